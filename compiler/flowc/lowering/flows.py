"""The flow of each component in each stream, and the ways of counting it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

from flowc.diagnostics import Span, error
from flowc.equations.expression import ZERO, Expr, total
from flowc.equations.form import MIXTURE
from flowc.lowering.compositions import fixed_compositions
from flowc.lowering.model import PLAIN, PlantModel
from flowc.measures import AMOUNT, ENERGY, MASS, Dimension
from flowc.plant.plant import Stream, Unit
from flowc.plant.symbols import OUTLET, Flow, Place, Port
from flowc.thermo.package import PropertyPackage

ByComponent: TypeAlias = Mapping[str, Expr]


class Flows:
    """Makes the flow variables of the streams, and sums them at ports."""

    def __init__(self, model: PlantModel, package: PropertyPackage) -> None:
        self._model = model
        self._network = model.network
        self._package = package
        self.fixed = fixed_compositions(model.network)
        self.in_stream = {name: self._variables(stream) for name, stream in model.network.streams.items()}
        self._at_port: dict[Port, ByComponent] = {}
        self._mole_fractions: dict[tuple[Port, str], Expr] = {}
        model.flow_meaning = lambda flow: self.measured(flow, self.at(flow.place))

    def at(self, place: Place) -> ByComponent:
        """The flow of each component in a stream or at a port."""
        if isinstance(place, str):
            return self.in_stream[place]
        if place not in self._at_port:
            parts = [self.in_stream[stream.name] for stream in self.streams_at(place)]
            names = dict.fromkeys([*self._network.present.get(place, ()), *(name for part in parts for name in part)])
            self._at_port[place] = {name: total(part[name] for part in parts if name in part) for name in names}
        return self._at_port[place]

    def streams_at(self, port: Port) -> list[Stream]:
        """The streams at a port, or at all the outlets that a bare `outlet` stands for."""
        return [stream for each in self._network.ports_of(port) for stream in self._network.streams_at(each)]

    def leaving(self, unit: Unit) -> ByComponent:
        """The flow of each component out of a unit, by all its outlets."""
        parts = [self.at(port) for port in unit.outlets]
        names = dict.fromkeys(name for part in parts for name in part)
        return {name: total(part.get(name, ZERO) for part in parts) for name in names}

    def give_own_variables(self, port: Port) -> ByComponent:
        """Gives an outlet that is split one variable for each component, which its streams add up to."""
        author = self._model.author(port.unit)
        own = {}
        for name, summed in self.at(port).items():
            measure = self._model.flow_measure(name)
            own[name] = author.variable(f"{port.name} {name}", measure, substance=name)
            author.require(own[name] == summed, f"{port.name} {name} total", measure)
        self._at_port[port] = own
        return own

    def balance(self, port: Port, amounts: ByComponent, role: str = "balance") -> None:
        """Requires an outlet to carry these amounts. Where its composition already follows, one row is enough."""
        author = self._model.author(port.unit)
        flows = self.at(port)
        where = "" if port.name == OUTLET else f"{port.name} "
        if port in self.fixed and len(flows) > 1:
            relation = self.counted(flows, MASS) == self.counted(amounts, MASS)
            author.require(relation, f"{where}mass {role}", self._model.mass_flow)
            return
        for name, amount in amounts.items():
            author.require(flows.get(name, ZERO) == amount, f"{where}{name} {role}", self._model.flow_measure(name))

    def mole_fraction(self, port: Port, species: str) -> Expr:
        """A variable x with flow = x * total, which is free when nothing flows."""
        if (port, species) not in self._mole_fractions:
            author = self._model.author(port.unit)
            flows = self.at(port)
            x = self._mole_fractions[port, species] = author.variable(f"{port.name} x {species}", upper=1.0)
            relation = flows.get(species, ZERO) == x * self.moles_of_species(port)
            author.require(relation, f"{port.name} {species} mole fraction", self._model.molar_flow)
        return self._mole_fractions[port, species]

    def moles_of_species(self, port: Port) -> Expr:
        """The total molar flow at a port, without the materials."""
        moles = total(flow for name, flow in self.at(port).items() if self._network.components[name].is_species)
        self._model.builder.name_sum(moles, self._model.author(port.unit).origin(f"{port.name} moles", PLAIN))
        return moles

    def amount(self, flows: ByComponent) -> Expr:
        """A total in the variables' own units: of use only to tell whether anything flows, or in a ratio."""
        return total(flow / self._model.flow_measure(name).factor for name, flow in flows.items())

    def counted(self, flows: ByComponent, dimension: Dimension, span: Span | None = None) -> Expr:
        """The total of these flows by mass, by moles or in another dimension."""
        return total(flow * self._per_unit(name, dimension, span) for name, flow in flows.items())

    def atoms(self, flows: ByComponent, element: str, span: Span | None = None) -> Expr:
        """The molar flow of one element in these flows."""
        parts = []
        for name, flow in flows.items():
            atoms = self._network.components[name].atoms
            if atoms is None:
                hint = "give the material its `elements`"
                raise error(f"`{name}` can be here, and its atoms are unknown", span, hint)
            parts.append(flow * atoms.get(element, 0.0))
        return total(parts)

    def _variables(self, stream: Stream) -> ByComponent:
        author = self._model.author(stream.name)
        names = self._network.carried(stream)
        if len(names) > 1 and (composition := self.fixed.get(stream.source)):
            mass = author.variable("flow", self._model.mass_flow, substance=MIXTURE)
            return {name: mass * composition[name] for name in names}
        return {name: author.variable(name, self._model.flow_measure(name), substance=name) for name in names}

    def measured(self, flow: Flow, flows: ByComponent) -> Expr:
        """The part of these flows that `flow` asks for, counted as it says."""
        if flow.component:
            flows = {flow.component: flows.get(flow.component, ZERO)}
        if flow.element:
            return self.atoms(flows, flow.element, flow.span)
        return self.amount(flows) if flow.counted_in is None else self.counted(flows, flow.counted_in, flow.span)

    def _per_unit(self, name: str, dimension: Dimension, span: Span | None) -> float:
        component = self._network.components[name]
        if (per_unit := component.counted_in(dimension)) is not None:
            return per_unit
        if dimension == ENERGY:
            return self._package.pure[name].lower_heating_value(span)
        way = "in moles" if dimension == AMOUNT else f"by {dimension.describe()}"
        hint = f"it is counted in {component.measure.text}" + (": give it a `density`" if dimension == MASS else "")
        raise error(f"`{name}` can be here, and cannot be counted {way}", span, hint)
