"""What a kind of unit writes its equations with, and the rows that every kind has."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from flowc.diagnostics import Span
from flowc.equations.expression import Data, Expr, Relation
from flowc.lowering.existence import Existence
from flowc.lowering.flows import ByComponent, Flows
from flowc.lowering.heat.energy import Energy
from flowc.lowering.model import PLAIN, PlantModel, ScopedBuilder
from flowc.lowering.states.states import States
from flowc.lowering.states.variables import StateVariable
from flowc.measures import MASS, TEMPERATURE, Measure
from flowc.plant.plant import Range, Unit
from flowc.plant.symbols import INLET, Port
from flowc.thermo.flash import COLDEST, HOTTEST


@dataclass(frozen=True, eq=False)
class UnitWriter:
    """One unit while its equations are written. Expressions are in SI units."""

    resolved: Unit
    model: PlantModel
    flows: Flows
    existence: Existence
    energy: Energy

    @property
    def name(self) -> str:
        """The unit's name."""
        return self.resolved.name

    @property
    def states(self) -> States:
        """The temperatures, pressures and enthalpies of the plant's streams."""
        return self.energy.states

    def at(self, port: str) -> ByComponent:
        """The flow of each component at a port. The bare `inlet` is all the inlets together."""
        return self.flows.at(Port(self.name, port))

    def mass(self, port: str) -> Expr:
        """The mass flow at a port."""
        return self.flows.counted(self.at(port), MASS, self.resolved.asset.span)

    def balance(self, outlet: str, amounts: ByComponent, role: str = "balance") -> None:
        """Requires an outlet to carry these amounts."""
        self.flows.balance(Port(self.name, outlet), amounts, role)

    def require(self, relation: Relation, role: str, measure: Measure = PLAIN) -> None:
        """Writes one of the unit's laws. `role` names the row, and `measure` is the unit that it is counted in."""
        self.author().require(relation, role, measure)

    def author(self, span: Span | None = None) -> ScopedBuilder:
        """Writes variables and rows in the unit's name, and by default at its line."""
        return self.model.author(self.name, span)

    def when_built(self, expr: Expr) -> Expr:
        """An expression of the flowsheet in the model's variables, and zero if the unit is left out."""
        return self.existence.when_built(self.name, self.model.lowered(expr))

    def as_variable(self, expr: Expr, role: str, measure: Measure) -> Expr:
        """A variable for an expression that is nonlinear and not negative, and is zero if the unit is left out."""
        if not expr.nodes:
            return expr
        variable = self.author().variable(role, measure)
        self.existence.vanishes_with(self.name, variable)
        self.require(variable == expr, role, measure)
        return variable

    def own_temperature(self, name: str, allowed: Range) -> StateVariable:
        """A temperature of the unit that belongs to no stream, with a variable if it is a range."""
        own = self.states.own_temperatures
        if (self.name, name) not in own:
            kelvin = self.model.plant.working_units.of(TEMPERATURE)
            span = self.resolved.asset.span
            own[self.name, name] = self.states.ranges.state(
                Port(self.name, ""), name, allowed, kelvin, (COLDEST, HOTTEST), span
            )
        return own[self.name, name]

    def keep(self, name: str, expr: Expr) -> None:
        """Keeps an expression for the unit's balance check and for the results."""
        self.model.kept.setdefault(self.name, {})[name] = expr

    def declare(self) -> None:
        """Says what the unit's own quantities stand for, and makes the variables that it needs from the start."""
        behaviour = self.resolved.behaviour
        for quantity in (*behaviour.quantities, *behaviour.hideable_quantities):
            self.model.own_symbols[self.name, quantity.name] = partial(behaviour.quantity, self)
        behaviour.declare(self)

    def write(self) -> None:
        """Writes the unit's equations. Its limits, sizes and costs are those of any asset, and are not among them."""
        behaviour = self.resolved.behaviour
        for name, flow in self.at(INLET).items():
            if not behaviour.admits(name):
                self.author().require(flow <= 0.0, f"takes no {name}", self.model.flow_measure(name), "limit")
        self._write_mixtures()
        behaviour.equations(self)

    def _write_mixtures(self) -> None:
        """Keeps the components of an outlet with `mass_fractions` or `mole_fractions` in proportion.

        Most such outlets have one variable for their whole flow, and need no rows. These are for the rest: those that
        feed the pools of `connect materials`, or carry a material with no mass.
        """
        measure_of = self.model.flow_measure
        for outlet, composition in self.resolved.behaviour.fixed_outlets(None).items():
            if Port(self.name, outlet) in self.flows.fixed:
                continue
            leaving = self.at(outlet)
            whole: Data = sum((composition.get(name, 0.0) / measure_of(name).factor for name in leaving), 0.0)
            if not np.all(whole > 0):
                continue  # none of its components can arrive
            amount = self.flows.amount(leaving)
            for name in list(leaving)[1:]:  # the first is what the others leave
                share = composition.get(name, 0.0) / whole
                self.require(leaving[name] == amount * share, f"{outlet} {name} share", measure_of(name))
