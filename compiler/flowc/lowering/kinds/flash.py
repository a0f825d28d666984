"""Vapour and liquid leave in equilibrium: y = K x for each species.

Where a phase flows, its fractions sum to 1 by their definition. Where it does not, they need only sum to at most 1,
which is the condition for a subcooled liquid or a superheated vapour. So no binary is needed for a single phase.
A K value may depend on the composition of either phase. For one that is absent, that is of its first drop or bubble.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping

from flowc.equations.expression import ZERO, Expr, Node, Op, Substitution, atoms_in, is_zero, rebuilt, total
from flowc.kinds.flash import Flash
from flowc.lowering.parts import Parts
from flowc.plant.plant import Unit
from flowc.plant.symbols import Flow, Port


def lower_flash(unit: Unit, flash: Flash, parts: Parts) -> None:
    flows = parts.flows
    author = parts.model.author(unit.name, flash.span)
    measure = parts.model.molar_flow
    vapour, liquid = unit.outlets
    for species, fed in flows.at(unit.inlet).items():
        leaving = flows.at(vapour).get(species, ZERO) + flows.at(liquid).get(species, ZERO)
        author.require(leaving == fed, f"{species} balance", measure)
    x = {species: flows.mole_fraction(liquid, species) for species in flows.at(liquid)}
    phases = {liquid: x}
    if any(_phase_of(atom, unit, parts) == vapour for value in flash.k_values.values() for atom in atoms_in(value)):
        phases[vapour] = {species: flows.mole_fraction(vapour, species) for species in flows.at(vapour)}
    K = {species: _k_value(value, unit, phases, parts) for species, value in flash.k_values.items()}
    y = {
        species: x[species] * K[species] if species in x else flows.mole_fraction(vapour, species)
        for species in flows.at(vapour)
    }
    for species, flow in flows.at(vapour).items():
        if species in x and vapour in phases:
            author.require(phases[vapour][species] == y[species], f"{species} equilibrium")
        elif species in x:
            author.require(flow == y[species] * flows.moles_of_species(vapour), f"{species} equilibrium", measure)
    author.require(total(x.values()) <= 1.0, "liquid fractions sum")
    author.require(total(y.values()) <= 1.0, "vapour fractions sum")


def _k_value(value: Expr, unit: Unit, phases: Mapping[Port, Mapping[str, Expr]], parts: Parts) -> Expr:
    """A ratio of a phase's flows is taken from its mole fractions, which have a value even if the phase is absent."""

    def in_fractions(atom: Hashable) -> Expr:
        if not isinstance(atom, Node):
            return Expr.of(atom)
        if atom not in done:
            if (port := _phase_of(atom, unit, parts)) is None:
                done[atom] = rebuilt(atom, tuple(map(rewritten, atom.arguments)))
            else:
                done[atom] = Substitution(lambda flow: _part_of(flow, phases[port], parts))(Expr.of(atom))
        return done[atom]

    def rewritten(expr: Expr) -> Expr:
        return total([expr.constant, *(in_fractions(atom) * factor for atom, factor in expr.terms.items())])

    done: dict[Node, Expr] = {}
    return parts.model.lowered(rewritten(value))


def _phase_of(atom: Hashable, unit: Unit, parts: Parts) -> Port | None:
    """The outlet, if this is a ratio of the flows at one place that has its composition."""
    if not (isinstance(atom, Node) and atom.op is Op.QUOTIENT):
        return None
    leaves = [leaf for argument in atom.arguments for leaf in argument.terms]
    places = {leaf.place if isinstance(leaf, Flow) else None for leaf in leaves}
    if len(places) != 1 or (place := places.pop()) is None or not all(is_zero(a.constant) for a in atom.arguments):
        return None
    streams = [parts.model.network.streams[place]] if isinstance(place, str) else parts.flows.streams_at(place)
    sources = {stream.source for stream in streams}
    return next((port for port in unit.outlets if sources == {port}), None)


def _part_of(flow: Hashable, fractions: Mapping[str, Expr], parts: Parts) -> Expr | None:
    """What the flow would be in one mole of the phase."""
    return parts.flows.measured(flow, fractions) if isinstance(flow, Flow) else None
