"""What can be read off a solution: expressions over the model's variables, in SI units, for an Evaluator."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowc.diagnostics import Diagnostic
from flowc.equations.expression import Expr, total
from flowc.equations.form import Floats
from flowc.lowering.economics.projection import CashFlow, Projection
from flowc.lowering.economics.utilities import Rates
from flowc.lowering.guarding.ratios import LeastFlow
from flowc.lowering.heat.cascade import Cascade
from flowc.lowering.heat.energy import EnergyBalance
from flowc.lowering.networks.request import ExchangerCosts
from flowc.lowering.states.local_models import Approximations, Evaluate
from flowc.lowering.states.readout import OutletState
from flowc.measures import Dimension
from flowc.plant.assets import Requirement
from flowc.plant.plant import NamedExpression, Plant
from flowc.plant.symbols import BreakEven, Port
from flowc.thermo.package import PropertyPackage


@dataclass(frozen=True, eq=False)
class WrittenRequirement:
    """A requirement as the user wrote it, for checking an answer against."""

    requirement: Requirement
    difference: Expr
    """Its left side less its right, as written: a ratio is not multiplied through."""
    applies: Expr
    """1 where its owner is built and its condition holds, and otherwise 0."""


@dataclass(frozen=True, eq=False)
class Readouts:
    """Everything that results show, as expressions."""

    reports: tuple[NamedExpression, ...]
    """Unlike the rest, already in the unit that each is shown in."""
    objective: NamedExpression | None
    requirements: tuple[WrittenRequirement, ...]
    least_flows: tuple[LeastFlow, ...]
    flows: Mapping[str, Mapping[str, Expr]]
    """By stream, then by component."""
    built: Mapping[str, Expr]
    decisions: Mapping[str, Expr]
    sizes: Mapping[str, Expr]
    loads: Mapping[str, Expr]
    on: Mapping[str, Expr]
    """Of each unit that can stop or stand by."""
    standby: Mapping[str, Expr]
    kept: Mapping[str, Mapping[str, Expr]]
    """By unit and name: what its equations passed to `UnitWriter.keep`."""
    details: Mapping[str, object]
    fit_errors: Mapping[str, float]
    capex: Mapping[str, Expr]
    annuities: Mapping[str, Expr]
    """Empty where the flowsheet gives no terms for them."""
    cash: tuple[CashFlow, ...]
    totals: Mapping[str, Expr]
    """Those that are defined of revenue, operating_cost, total_capex, annuity, profit and npv."""
    projection: Projection | None
    """The cash flow year by year. None without a discount rate and a life that a table can hold."""
    break_evens: Mapping[BreakEven, Projection]
    """For each break-even price that the flowsheet asks for, the cash flow with that price left open."""
    utilities: Mapping[str, Rates]
    states: Mapping[Port, OutletState]
    energy: Mapping[str, EnergyBalance]
    cascades: tuple[Cascade, ...]
    exchanger_costs: ExchangerCosts
    engines: Mapping[str, Mapping[str, Expr]]
    """The power of each cycle."""
    package: PropertyPackage
    approximations: Approximations
    isothermal_separators: tuple[str, ...]
    """The units in `energy` whose heat no utility serves, since they state no temperature."""
    warnings: tuple[Diagnostic, ...]
    """Those that show only once there are equations."""

    @cached_property
    def levels(self) -> Mapping[str, Expr]:
        """The inventory of each unit that holds one, at the end of a period."""
        return {unit: own["level"] for unit, own in self.kept.items() if "level" in own}

    @cached_property
    def duties(self) -> Mapping[str, Expr]:
        """For each unit that joins a cascade: the net heat that it takes, negative if it gives."""
        parts: dict[str, list[Expr]] = {}
        for exchange in (exchange for cascade in self.cascades for exchange in cascade.exchanges):
            parts.setdefault(exchange.owner, []).append(exchange.heat)
        return {owner: total(heats) for owner, heats in parts.items()}


@dataclass(frozen=True, eq=False)
class UnitReadouts:
    """One unit of a compiled plant, as its kind sees it when it looks for caveats."""

    name: str
    plant: Plant
    readouts: Readouts

    def state(self, port: str) -> OutletState:
        """The state at one of its ports."""
        return self.readouts.states[Port(self.name, port)]

    def flows(self, port: str, names: Iterable[str], evaluate: Evaluate) -> dict[str, Floats]:
        """The flow of each of these components at a port, in an answer."""
        parts = [self.readouts.flows[each.name] for each in self.plant.network.streams_at(Port(self.name, port))]
        return {name: np.maximum(evaluate(total(part.get(name, 0.0) for part in parts)), 0.0) for name in names}

    def counted(self, port: str, dimension: Dimension) -> Expr:
        """The flow at a port, of the components that can be counted in this dimension."""
        network = self.plant.network
        return total(
            flow * (network.components[name].counted_in(dimension) or 0.0)
            for stream in network.streams_at(Port(self.name, port))
            for name, flow in self.readouts.flows[stream.name].items()
        )
