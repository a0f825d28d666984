"""The flows of one structure in one scenario and period. What is left out has no variables and no equations."""

import math
from dataclasses import dataclass

from differential.plant import Figure, Plant, Stream, Switched, Uncertain, Unit, Varying
from differential.reference.laws import CEILING, curve_at, variable_for
from pyscipopt import Model, exp, quicksum

# A trace below this level is given no mass. At parts per million, that moves a flow by less than 5e-6 of itself.
WEIGHTLESS = 1e-5


@dataclass
class Structure:
    """A SCIP model of a plant without the units and streams in `absent`, and the variables of its design."""

    model: Model
    plant: Plant
    absent: frozenset[str]
    sizes: dict
    settings: dict

    def units(self) -> list[Unit]:
        """The units that are there."""
        return [unit for unit in self.plant.units.values() if unit.name not in self.absent]

    def streams(self) -> list[Stream]:
        """The streams that are not left out themselves, although a unit at either end may be."""
        return [stream for stream in self.plant.streams if stream.name not in self.absent]


class Operation:
    """Adds the flows, balances and limits of one case.

    `incomes` are its money terms, with costs negative, and `swings` are the ranges of the uncertain ones.
    """

    def __init__(self, structure: Structure, scenario: int, period: int):
        self.structure = structure
        self.model = structure.model
        self.plant = structure.plant
        self.scenario = scenario
        self.period = period
        self.weight = self.plant.weights[scenario] * self.plant.lengths[period] / sum(self.plant.lengths)
        level = self.plant.levels[0]
        self.masses = dict.fromkeys(self.plant.components, level if level > WEIGHTLESS else 0.0)
        self.masses[self.plant.components[0]] = 1.0
        self.incomes = []
        self.swings = []
        self.inlets = {}
        self.withdrawals = {}
        self.flows = {name: self.model.addVar(ub=CEILING) for name in self.plant.units}
        self.carried = {stream.name: self._mixture() for stream in structure.streams()}
        for name in structure.absent & self.flows.keys():
            self.model.chgVarUb(self.flows[name], 0)
        for stream in structure.streams():
            self._add_stream(stream)
        for unit in structure.units():
            self._add_unit(unit)

    def value(self, figure: Figure) -> float:
        """A figure in this case, or its nominal value."""
        match figure:
            case Varying(table, values):
                return values[self.scenario if table == "market" else self.period]
            case Switched(unit, if_built, otherwise):
                return otherwise if unit in self.structure.absent else if_built
            case Uncertain(nominal, _):
                return nominal
        return figure

    def total(self, mixture: dict):
        """The whole flow of a mixture."""
        return quicksum(self.masses[component] * flow for component, flow in mixture.items())

    def _mixture(self) -> dict:
        return {component: self.model.addVar(ub=10 * CEILING) for component in self.plant.components}

    def _limit(self, flow, low: Figure | None, high: Figure | None) -> None:
        if low is not None:
            self.model.addCons(flow >= self.value(low))
        if high is not None:
            self.model.addCons(flow <= self.value(high))

    def _add_stream(self, stream: Stream) -> None:
        mixture = self.carried[stream.name]
        if {stream.origin, stream.target} & self.structure.absent:
            for flow in mixture.values():
                self.model.chgVarUb(flow, 0)
        self._limit(self.total(mixture), stream.low, stream.high)
        self.incomes.append(-stream.fixed_cost)

    def _add_unit(self, unit: Unit) -> None:
        flow = self.flows[unit.name]
        self._limit(flow, unit.low, unit.high)
        self._limit(flow, unit.flow, unit.flow)
        self.incomes.append(-unit.fixed_cost - unit.running_cost * flow)
        if unit.price is not None:
            sign = -1 if unit.kind == "source" else 1
            self.incomes.append(sign * self.value(unit.price) * flow)
        if isinstance(unit.price, Uncertain):
            self.swings.append(unit.price.deviation * flow)
        if unit.setting is not None:
            self._add_setting(unit)
        if unit.kind == "source":
            self._supply(unit.name, flow, unit.qualities)
            return
        entering = [self.carried[stream.name] for stream in self.structure.streams() if stream.target == unit.name]
        inlet = self._mixture()
        self.inlets[unit.name] = inlet
        for component, amount in inlet.items():
            self.model.addCons(amount == quicksum(mixture[component] for mixture in entering))
        self.model.addCons(flow == self.total(inlet))
        self._add_balance(unit, inlet)

    def _add_balance(self, unit: Unit, inlet: dict) -> None:
        match unit.kind:
            case "sink":
                self.incomes.extend(price * inlet[component] for component, price in unit.component_prices.items())
            case "mixer":
                self._split(unit.name, inlet)
            case "separator":
                cut = {component: unit.shares.get(component, 0.0) * flow for component, flow in inlet.items()}
                self._split(f"{unit.name}.cut", cut)
                self._split(f"{unit.name}.main", {component: inlet[component] - cut[component] for component in inlet})
            case "reactor":
                self._split(unit.name, self._react(unit, inlet))
            case "storage":
                self.withdrawals[unit.name] = self.model.addVar(ub=CEILING)
                self._supply(unit.name, self.withdrawals[unit.name], {})

    def _branches(self, outlet: str, whole) -> list[Stream]:
        """The streams that leave an outlet, each held to its range of the outlet's whole flow."""
        streams = [stream for stream in self.structure.streams() if stream.outlet == outlet]
        for stream in streams:
            if stream.fraction is not None:
                flow = self.total(self.carried[stream.name])
                self.model.addCons(flow >= stream.fraction[0] * whole)
                self.model.addCons(flow <= stream.fraction[1] * whole)
        return streams

    def _supply(self, outlet: str, whole, qualities: dict[str, float]) -> None:
        """Divides a flow of known composition."""
        composition = dict(qualities)
        composition[self.plant.components[0]] = 1 - sum(self.masses[name] * qualities[name] for name in qualities)
        parts = []
        for stream in self._branches(outlet, whole):
            part = self.model.addVar(ub=CEILING)
            parts.append(part)
            for component, flow in self.carried[stream.name].items():
                self.model.addCons(flow == composition.get(component, 0.0) * part)
        self.model.addCons(whole == quicksum(parts))

    def _split(self, outlet: str, mixture: dict) -> None:
        """Divides a mixture among streams that share its composition."""
        branches = [self.carried[stream.name] for stream in self._branches(outlet, self.total(mixture))]
        for component, flow in mixture.items():
            self.model.addCons(flow == quicksum(branch[component] for branch in branches))
        if len(branches) < 2 or len(mixture) < 2:
            return
        fractions = [self.model.addVar(ub=1) for _ in branches]
        self.model.addCons(quicksum(fractions) == 1)
        for fraction, branch in zip(fractions, branches, strict=True):
            for component, flow in mixture.items():
                self.model.addCons(branch[component] == fraction * flow)

    def _add_setting(self, unit: Unit) -> None:
        setting = unit.setting
        flow = self.flows[unit.name]
        if setting.is_design:
            chosen = self.structure.settings[unit.name]
        else:
            chosen = self.model.addVar(lb=setting.low, ub=setting.high)
        self.incomes.append(-variable_for(self.model, curve_at(setting.fixed_cost, chosen)))
        if setting.running_cost is not None:
            rate = variable_for(self.model, curve_at(setting.running_cost, chosen))
            self.incomes.append(-variable_for(self.model, rate * flow))
        if setting.capacity is not None:
            self.model.addCons(flow <= curve_at(setting.capacity, chosen))

    def _react(self, unit: Unit, inlet: dict) -> dict:
        """A reactor's outlet. The decision is hottest / T, in which the logarithm of a rate constant is linear."""
        kinetics = unit.kinetics
        flow = self.flows[unit.name]
        coldness = self.model.addVar(lb=1, ub=kinetics.hottest / kinetics.coldest)
        if kinetics.heating_cost:
            rise = variable_for(self.model, kinetics.hottest * coldness**-1.0 - kinetics.coldest)
            self.incomes.append(-kinetics.heating_cost * variable_for(self.model, rise * flow))
        outlet = self._mixture()
        balance = {component: inlet[component] - outlet[component] for component in inlet}
        for reaction in kinetics.reactions:
            exponent = math.log(reaction.factor) - reaction.activation / kinetics.hottest * coldness
            constant = variable_for(self.model, exp(variable_for(self.model, exponent)))
            extent = self.model.addVar(ub=CEILING)
            if reaction.regime == "stirred":
                self.model.addCons(extent == constant * outlet[reaction.reactant])
            else:
                conversion = variable_for(self.model, 1 - exp(-constant))
                self.model.addCons(extent == conversion * inlet[reaction.reactant])
            balance[reaction.reactant] -= extent
            balance[reaction.product] += extent
        for residual in balance.values():
            self.model.addCons(residual == 0)
        return outlet
