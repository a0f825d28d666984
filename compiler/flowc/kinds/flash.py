"""A flash drum. Vapour and liquid leave in equilibrium: y = K x for each species.

Where a phase flows, its fractions sum to 1 by their definition. Where it does not, they need only sum to at most 1,
which is the condition for a subcooled liquid or a superheated vapour. So no binary is needed for a single phase.
A K value may depend on the composition of either phase. For one that is absent, that is of its first drop or bubble.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache

from flowc.diagnostics import Diagnostic, Span, error, listed
from flowc.equations.expression import ZERO, Expr, LeafSubstitution, Node, Op, atoms_in, is_zero, rebuild_node, total
from flowc.frontend.evaluation.values import UNLIMITED
from flowc.frontend.instances import Instance
from flowc.frontend.properties import Given
from flowc.frontend.substances import by_component
from flowc.lowering.flows import ByComponent
from flowc.lowering.units import UnitWriter
from flowc.plant.kind import BLUE, DeclaredPort, Kind, Names
from flowc.plant.plant import Plant
from flowc.plant.properties import BY_COMPONENT, Property
from flowc.plant.symbols import INLET, Flow, Port


@dataclass(frozen=True, eq=False)
class Flash(Kind):
    """An equilibrium stage with a K value for each species."""

    name = "flash"
    help = "vapour and liquid in equilibrium, by K values"
    outlet_ports = (
        DeclaredPort("vapour", "the vapour that leaves", "gas"),
        DeclaredPort("liquid", "the liquid that leaves", "liquid"),
    )
    properties = (Property("K", BY_COMPONENT, "each species' K value: {C3H8: 4.2, H2: inf}"),)
    colours = BLUE

    k_values: Mapping[str, Expr]
    incondensable: Names
    """K = inf: all of it goes to the vapour."""
    span: Span

    @classmethod
    def read(cls, unit: Instance) -> Flash:
        given = unit.properties["K"]
        parts = {}
        for component, part in by_component(given, unit.scope).items():
            if not component.is_species:
                raise error(f"`{component.name}` has no formula, so it has no mole fraction in a flash", part.span)
            parts[component.name] = part
        gases = {name for name, part in parts.items() if part.value.resolved() is UNLIMITED}
        return cls({name: _read_k_value(part) for name, part in parts.items() if name not in gases}, gases, given.span)

    def lint(self, unit: Instance, plant: Plant) -> Iterator[Diagnostic]:
        reason = "the outlets of a flash are a gas and a liquid"
        return unit.properties.without_effect(("phase",), reason, "give it to one `outlet`")

    def leaving(self, arriving: Mapping[str, Names]) -> Mapping[str, Names]:
        involatile = {name for name, value in self.k_values.items() if value.is_zero}
        return {"vapour": arriving[INLET] - involatile, "liquid": arriving[INLET] - self.incondensable}

    def problems(self, name: str, arriving: Names) -> Iterator[Diagnostic]:
        if missing := sorted(arriving - self.k_values.keys() - self.incondensable):
            hint = "add each; `inf` keeps a gas out of the liquid, and 0 keeps a species out of the vapour"
            yield Diagnostic(f"`{name}` has no K value for {listed(missing)}, which can arrive", self.span, hint)

    def equations(self, unit: UnitWriter) -> None:
        flows = unit.flows
        author = unit.author(self.span)
        measure = unit.model.molar_flow
        vapour, liquid = unit.resolved.outlets
        for species, fed in unit.at(INLET).items():
            leaving = flows.at(vapour).get(species, ZERO) + flows.at(liquid).get(species, ZERO)
            author.require(leaving == fed, f"{species} balance", measure)

        # The vapour's fractions are variables only if a K value depends on them.
        x = {species: flows.mole_fraction(liquid, species) for species in flows.at(liquid)}
        fractions = {liquid: x}
        if any(_phase_of(atom, unit) == vapour for value in self.k_values.values() for atom in atoms_in(value)):
            fractions[vapour] = {species: flows.mole_fraction(vapour, species) for species in flows.at(vapour)}
        K = {species: _in_mole_fractions(value, fractions, unit) for species, value in self.k_values.items()}
        y = {}
        for species in flows.at(vapour):
            y[species] = x[species] * K[species] if species in x else flows.mole_fraction(vapour, species)

        for species, flow in flows.at(vapour).items():
            if species in x and vapour in fractions:
                author.require(fractions[vapour][species] == y[species], f"{species} equilibrium")
            elif species in x:
                author.require(flow == y[species] * flows.moles_of_species(vapour), f"{species} equilibrium", measure)
        author.require(total(x.values()) <= 1.0, "liquid fractions sum")
        author.require(total(y.values()) <= 1.0, "vapour fractions sum")


def _read_k_value(given: Given) -> Expr:
    """A constant that is not negative, or an expression in a decision such as a temperature."""
    value = given.expr()
    return Expr(constant=given.data()) if value.is_constant else value


def _in_mole_fractions(k_value: Expr, fractions: Mapping[Port, ByComponent], unit: UnitWriter) -> Expr:
    """Lowers a K value, taking each ratio of a phase's flows from its mole fractions, which exist even with no flow."""

    def in_one_mole(ratio: Node, phase: ByComponent) -> Expr:
        substitute = LeafSubstitution(lambda leaf: unit.flows.measured(leaf, phase) if isinstance(leaf, Flow) else None)
        return substitute(Expr.of(ratio))

    @cache
    def rewrite_atom(atom: Hashable) -> Expr:
        if not isinstance(atom, Node):
            return Expr.of(atom)
        if port := _phase_of(atom, unit):
            return in_one_mole(atom, fractions[port])
        return rebuild_node(atom, tuple(map(rewrite, atom.arguments)))

    def rewrite(expr: Expr) -> Expr:
        return total([expr.constant, *(rewrite_atom(atom) * factor for atom, factor in expr.terms.items())])

    return unit.model.lowered(rewrite(k_value))


def _phase_of(atom: Hashable, unit: UnitWriter) -> Port | None:
    """The outlet, if this is a ratio of the flows at one place that has that outlet's composition."""
    if not (isinstance(atom, Node) and atom.op is Op.QUOTIENT):
        return None
    places = {leaf.place if isinstance(leaf, Flow) else None for side in atom.arguments for leaf in side.terms}
    place = places.pop() if len(places) == 1 else None
    if place is None or not all(is_zero(side.constant) for side in atom.arguments):
        return None
    streams = [unit.model.network.streams[place]] if isinstance(place, str) else unit.flows.streams_at(place)
    sources = {stream.source for stream in streams}
    return next((port for port in unit.resolved.outlets if sources == {port}), None)
