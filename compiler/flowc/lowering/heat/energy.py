"""Energy balances: heat + work = enthalpy out - enthalpy in + losses."""

from __future__ import annotations

from dataclasses import dataclass

from flowc.diagnostics import Span
from flowc.equations.expression import ZERO, Expr, total
from flowc.lowering.existence import Existence
from flowc.lowering.model import PlantModel
from flowc.lowering.states.states import States
from flowc.plant.plant import Unit


@dataclass(frozen=True, eq=False)
class EnergyBalance:
    """The heat and the work that are put into a unit, and the heat that it loses."""

    heat: Expr
    work: Expr
    loss: Expr


class Energy:
    """Writes the energy balance of each unit that needs one."""

    def __init__(self, model: PlantModel, existence: Existence, states: States) -> None:
        self.model = model
        self.states = states
        self._existence = existence
        self._network = model.network
        self.balances: dict[str, EnergyBalance] = {}
        model.symbol_table["heat"] = lambda symbol: (
            self.balance(self._network.units[str(symbol.owner)], symbol.span).heat
        )

    def states_temperatures(self, unit: Unit) -> bool:
        """Whether a unit's own lines set the state of what leaves, or its heat."""
        if not (unit.inlets and unit.outlets):
            return False
        states = [unit.stated_at(port) for port in unit.outlets]
        changes_phase = any(state.phase for state in states) and not self.states.stated.lacking(unit.outlets[0])
        return unit.thermal.heat is not None or changes_phase or any(state.sets_temperature for state in states)

    def write_balances(self) -> None:
        """For every unit that must have one, or that has all the temperatures for one."""
        for unit in self._network.units.values():
            if self.states_temperatures(unit) or unit.behaviour.pressure_change:
                ports = [*self.states.stated.sources(unit.inlet), *unit.outlets]
                must = unit.behaviour.needs_energy_balance or unit.thermal.heat is not None
                if must or not (unit.thermal.ignored or any(map(self.states.stated.lacking, ports))):
                    with self.model.reporting():
                        self.balance(unit, unit.asset.span)

    def finish(self) -> None:
        """An enthalpy variable needs its unit's balance, which may in turn bring more."""
        while self.states.unbalanced:
            unit = self.states.unbalanced.pop()
            with self.model.reporting():
                self.balance(unit, unit.asset.span)

    def isothermal_separators(self) -> dict[str, EnergyBalance]:
        """The heat that it takes to part streams at the temperature they come with, where that changes their phase."""
        found = {}
        for unit in self._network.units.values():
            ports = [*self.states.stated.sources(unit.inlet), *filter(self._network.present.get, unit.outlets)]
            is_unstated = len(unit.outlets) > 1 and not any(map(self.states.stated.is_set_at, unit.outlets))
            if is_unstated and not self.states_temperatures(unit) and all(map(self.states.has_enthalpy, ports)):
                found[unit.name] = EnergyBalance(self._rise(unit, None), ZERO, ZERO)
        return found

    def balance(self, unit: Unit, span: Span | None) -> EnergyBalance:
        """Writes a row where the heat is given. Otherwise the heat is whatever the balance needs."""
        if unit.name not in self.balances:
            thermal = unit.thermal
            rise = self._rise(unit, span)
            work, loss, heat = (self._term(unit, term) for term in (thermal.work, thermal.loss, thermal.heat))
            if self._heat_follows(unit):
                heat = rise - work + loss
            elif not self._is_settled(unit):
                self.model.author(unit.name).require(heat + work == rise + loss, "energy balance", self.model.power)
            self.balances[unit.name] = EnergyBalance(heat, work, loss)
        return self.balances[unit.name]

    def _rise(self, unit: Unit, span: Span | None) -> Expr:
        leaving = total(self.states.enthalpy(port, span) for port in unit.outlets)
        return leaving - self.states.enthalpy(unit.inlet, span)

    def _heat_follows(self, unit: Unit) -> bool:
        """Whether every outlet's temperature is stated or handed on, with no heat given that it has to match."""
        states = self.states
        handed_on = [port for port in unit.outlets if not states.stated.is_set_at(port)]
        if not handed_on:
            return unit.thermal.heat is None
        mixes = any(port in states.enthalpy_variables or port in states.settled.flashed for port in handed_on)
        is_given = unit.thermal.heat is not None and len(handed_on) < len(unit.outlets)
        return states.follows_upstream(unit) or not (mixes or is_given)

    def _is_settled(self, unit: Unit) -> bool:
        """Whether the outlets' state was worked out from this very balance, so that a row would only repeat it."""
        if any(unit.stated_at(port).sets_temperature for port in unit.outlets):
            return False
        if unit.behaviour.divides_phases:
            return self.states.settled.division(unit) is not None
        return all(port in self.states.settled.flashed for port in unit.outlets)

    def _term(self, unit: Unit, term: Expr | None) -> Expr:
        return ZERO if term is None else self._existence.when_built(unit.name, self.model.lowered(term))
