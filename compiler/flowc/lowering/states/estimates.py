"""Estimates the range and the phase of a temperature that follows from a balance, from what is stated upstream.

Both are assumptions. If an answer lies at the end of such a range, or contradicts the phase, the plant is solved again
without them, so the range is no limit.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flowc.diagnostics import FlowError
from flowc.equations.expression import Expr
from flowc.lowering.model import PlantModel
from flowc.lowering.states.phases import StatedPhases, likely_phase
from flowc.lowering.states.pressures import Pressures
from flowc.lowering.states.ranges import Ranges
from flowc.lowering.states.reacting import Chemistry
from flowc.lowering.states.settling import SettledStates
from flowc.lowering.states.temperatures import StatedTemperatures, passes_its_temperature_on
from flowc.lowering.states.variables import StateVariable
from flowc.plant.fixed_point import reachable
from flowc.plant.plant import Unit
from flowc.plant.symbols import Phase, Port
from flowc.thermo.flash import HOTTEST
from flowc.thermo.pure import ATMOSPHERE, STANDARD_T

_UNKNOWN = Expr.of("a temperature with no variable")
_FLAME = 3273.15
_PERMANENT_LOG_K = 5.0
_RISE_MARGIN = 1.15
_MARGIN = 2.0
"""In kelvin, so that the temperature of a feed is not the end of a range."""
_EVAPORATION = 0.75
"""The share of its temperature that a stream keeps if part of it evaporates."""
_ISENTROPIC_EXPONENT = 0.4
"""(gamma - 1) / gamma of a monatomic gas, which no gas exceeds."""


@dataclass(frozen=True)
class Estimate:
    """Where a temperature is expected to lie, and the phase that is expected there."""

    low: float
    high: float
    usual: float
    phase: Phase | None
    is_certain: bool = False
    """It is a mixture of ideal gases, which lies between its parts."""

    def widened(self) -> Estimate:
        """With room for anything that the data cover."""
        return Estimate(max(self.low / 3, 10.0), min(max(self.high * 3, _FLAME), HOTTEST), self.usual, None)


@dataclass(frozen=True, eq=False)
class Estimator:
    """Looks upstream as far as the nearest temperatures that are fixed or have a range."""

    model: PlantModel
    stated: StatedTemperatures
    pressures: Pressures
    phases: StatedPhases
    settled: SettledStates
    ranges: Ranges

    def of(self, port: Port) -> Estimate:
        """The estimate for a port whose temperature is not fixed."""
        if self.stated.stated(port).vapour_fraction or not self.stated.sources(port):
            return self._boiling(port)
        anchors, _ = self._upstream(port, across_walls=False)
        every, units = self._upstream(port, across_walls=True)
        if not anchors:
            return self._boiling(port)
        low = min(each.low for each in every.values()) - _MARGIN
        high = max(each.high for each in every.values()) + _MARGIN
        usual = float(np.mean([each.usual for each in anchors.values()]))
        conditions = [self.settled.conditions(each, T) for each, T in anchors.items()]
        arriving = {self._phase(each, T) for each, T in anchors.items() if self.phases.medium(each).model.species}
        phase = next(iter(arriving)) if len(arriving) == 1 else None
        P = self.pressures.at(port)
        is_ideal_gas = arriving <= {"gas"} and all(at.medium.model.is_ideal for at in conditions)
        is_plain = is_ideal_gas or (phase == "liquid" and all(at.P.equals(P) for at in conditions))
        if not is_plain:
            low *= _EVAPORATION
            high += 10 * _MARGIN
        reacting = [unit for unit in units if unit.behaviour.reactions and _only_reacts(unit)]
        change = self._reaction_heat(reacting, usual, phase) if reacting else None
        if change:
            coolants = [
                end
                for unit in reacting
                for T in unit.behaviour.coolants()
                for end in self.ranges.ends(self.model.lowered(T))
            ]
            low = max(min([low, *coolants]) - change[0], 0.5 * low)
            high = min(max([high, *coolants]) + change[1], max(_FLAME, high))
        for unit in units:
            if not (change and unit in reacting):
                low, high = self._after(unit, low, high, phase)
        if any(unit.behaviour.transforms for unit in units) and phase != "liquid":
            phase = "gas"
        is_certain = is_ideal_gas and all(map(passes_its_temperature_on, units)) and not self.stated.stated(port).T
        low = max(low, 5.0)
        return Estimate(low, max(high, low + _MARGIN), min(max(usual, low), high), phase, is_certain)

    def _upstream(self, port: Port, *, across_walls: bool) -> tuple[dict[Port, StateVariable], list[Unit]]:
        """The nearest temperatures that are known, and the units on the way. An exchanger's wall may be crossed."""
        network = self.model.network
        anchors: dict[Port, StateVariable] = {}

        def look_upstream(each: Port) -> Iterator[Port]:
            anchor = None if each == port else self._anchor(each)
            if anchor is not None:
                anchors[each] = anchor
                return
            yield from self.stated.sources(each)
            unit = network.units[each.unit]
            if across_walls and unit.behaviour.facing and not unit.is_inlet(each):
                yield from self.stated.sources(unit.behaviour.facing)

        between = reachable([port], look_upstream) - anchors.keys()
        names = {each.unit for each in between if not network.units[each.unit].is_inlet(each)}
        return anchors, [network.units[name] for name in sorted(names)]

    def _reaction_heat(self, units: list[Unit], T: float, phase: Phase | None) -> tuple[float, float] | None:
        """The most that the reactions in these units can cool a stream, and heat it."""
        network = self.model.network
        known = [Chemistry.before(network, unit) for unit in units]
        if all(known):
            feeds = [feed for each in known if each for feed in each.feeds]
            reactions = [reaction for each in known if each for reaction in each.reactions]
        else:
            feeds = [{name: 1.0} for unit in units for name in network.present[unit.inlet]]
            reactions = [reaction for unit in units for reaction in unit.behaviour.reactions]
        pures = self.phases.package.pure
        names = {name for each in (*feeds, *reactions) for name in each}
        try:
            here, hotter = (
                {name: pures[name].enthalpy(at, ATMOSPHERE, phase or "gas") for name in names} for at in (T, T + 1)
            )
        except FlowError:
            return None
        capacities = {name: hotter[name] - here[name] for name in names}
        signed = ({name: sign * h for name, h in here.items()} for sign in (1.0, -1.0))
        cooling, heating = (Chemistry(feeds, reactions).most(each, capacities, is_change=True) for each in signed)
        return None if cooling is None or heating is None else (_RISE_MARGIN * cooling, _RISE_MARGIN * heating)

    def expected(self, port: Port) -> StateVariable:
        """A port's temperature if it is fixed, and otherwise its stated or estimated range, with no variable."""
        anchor = self._anchor(port)
        if anchor is not None:
            return anchor
        estimate = self.of(port)
        return StateVariable(_UNKNOWN, estimate.low, estimate.high, estimate.usual)

    def _after(self, unit: Unit, low: float, high: float, phase: Phase | None) -> tuple[float, float]:
        change = unit.behaviour.pressure_change
        if unit.behaviour.facing:
            return low, high
        if passes_its_temperature_on(unit) and not any(unit.stated_at(port).T for port in unit.outlets):
            return low, high
        if not change:
            return min(low, 0.8 * low, 273.15), max(high, _FLAME if phase != "liquid" else 2 * high)
        if "liquid" in (phase, self.phases.word(unit.outlets[0])):
            return low, high + 10 * _MARGIN
        entering, leaving = self.pressures.at(unit.inlet), self.pressures.at(unit.outlets[0])
        if change == "rises":
            return min(low, 273.15), min(
                high * (leaving.high / entering.low) ** _ISENTROPIC_EXPONENT * 1.1, max(_FLAME, high)
            )
        return low * max((leaving.low / entering.high) ** _ISENTROPIC_EXPONENT, 0.2), high

    def _anchor(self, port: Port) -> StateVariable | None:
        fixed = self.settled.temperature(port)
        if fixed is not None:
            return StateVariable.fixed(fixed)
        state = self.stated.stated(port)
        if state.vapour_fraction:
            boiling = self._boiling(port)
            return StateVariable(_UNKNOWN, boiling.low, boiling.high, boiling.usual)
        ends = [end for end in (state.T.low, state.T.high) if end is not None] if state.T else []
        if len(ends) < 2 or any(getattr(leaf, "aspect", "") != "decision" for end in ends for leaf in end.terms):
            return None
        low, high = (self.ranges.ends(self.model.lowered(end))[side] for side, end in enumerate(ends))
        return StateVariable(_UNKNOWN, low, high, (low + high) / 2) if 0 < low <= high < np.inf else None

    def _phase(self, port: Port, T: StateVariable) -> Phase | None:
        share = self.stated.stated(port).vapour_fraction
        flashed = self.settled.flashed.get(port)
        if share or (flashed and flashed.is_saturated):
            return None
        at = self.settled.conditions(port, T)
        stated = set(at.phases_of(at.stated).values()) if at.stated else {likely_phase(at)}
        if stated == {None} and np.any(at.medium.model.raoult_log_k(T.low, at.P.high) > _PERMANENT_LOG_K):
            return "gas"  # a vapour in a permanent gas, which is most often below its dew point
        return stated.pop() if len(stated) == 1 else None

    def _boiling(self, port: Port) -> Estimate:
        """Round the boiling points of a port's species."""
        P = self.pressures.at(port)
        unit = self.model.network.units[port.unit]
        species = self.phases.medium(unit.inlet if unit.behaviour.divides_phases else port).model.species
        points = [T for pure in species for each in (P.low, P.high) if (T := pure.boiling_point(each))]
        if not points or not self.stated.stated(port).vapour_fraction:
            return Estimate(200.0, _FLAME, STANDARD_T, "gas")
        return Estimate(max(0.9 * min(points), 0.35 * max(points)), 1.05 * max(points), float(np.mean(points)), None)


def _only_reacts(unit: Unit) -> bool:
    """Whether a unit is adiabatic, or has nothing but a coolant."""
    thermal = unit.thermal
    is_closed = thermal.heat is not None and (thermal.heat.is_zero or bool(unit.behaviour.coolants()))
    return is_closed and not thermal.has_work_or_loss
