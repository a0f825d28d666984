"""Rankine cycles from IAPWS-95, per kg of water."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from flowc.chemistry.errors import ChemistryError

_TRIPLE_P = 611.657
_CRITICAL_P = 22.064e6
_HIGHEST_T = 1273.15
_SATURATED = 1e-4  # K from the boiling point within which water counts as saturated
_STRAIGHT = 2.0  # K by which a segment's middle may miss the true curve
_MAX_HALVINGS = 3


@dataclass(frozen=True)
class HeatSegment:
    """A straight piece of the cycle's temperature-heat curve. Its heat is in J/kg, positive when absorbed."""

    T_start: float
    T_end: float
    heat: float


@dataclass(frozen=True)
class Cycle:
    """A Rankine cycle: its net work, and the heat that it absorbs and rejects."""

    work: float
    segments: tuple[HeatSegment, ...]


class _State(NamedTuple):
    """A state of water."""

    T: float
    density: float
    enthalpy: float
    entropy: float


def _state(T: float, density: float) -> _State:
    from chemicals import iapws

    tau = iapws.iapws95_Tc / T
    delta = density / iapws.iapws95_rhoc
    energy = tau * (iapws.iapws95_dA0_dtau(tau, delta) + iapws.iapws95_dAr_dtau(tau, delta))
    enthalpy = iapws.iapws95_R * T * (1 + energy + delta * iapws.iapws95_dAr_ddelta(tau, delta))
    entropy = iapws.iapws95_R * (energy - iapws.iapws95_A0(tau, delta) - iapws.iapws95_Ar(tau, delta))
    return _State(T, density, enthalpy, entropy)


class _Isobar:
    """The states of water at one pressure."""

    def __init__(self, P: float) -> None:
        from chemicals import iapws

        self.P = P
        self.boiling: float = iapws.iapws95_Tsat(P)
        self.liquid = _state(self.boiling, iapws.iapws95_rhol_sat(self.boiling))
        self.vapour = _state(self.boiling, iapws.iapws95_rhog_sat(self.boiling))

    def at(self, T: float, saturated: _State) -> _State:
        """The state at a temperature, or `saturated` at the boiling point."""
        from chemicals import iapws

        return saturated if abs(T - self.boiling) <= _SATURATED else _state(T, iapws.iapws95_rho(T, self.P))

    def where(self, excess: Callable[[_State], float], saturated: _State, limit: float) -> _State:
        """The one-phase state, between saturation and a limiting temperature, whose excess is zero."""
        from scipy.optimize import brentq

        return self.at(brentq(lambda T: excess(self.at(T, saturated)), self.boiling, limit), saturated)

    def segments(self, start: _State, end: _State, halvings: int = _MAX_HALVINGS) -> list[HeatSegment]:
        """The curve between two states, halved until each piece is nearly straight."""
        heat = end.enthalpy - start.enthalpy
        if halvings and abs(end.T - start.T) > 2 * _STRAIGHT:
            middle = self.at((start.T + end.T) / 2, start)
            if abs((end.T - start.T) * ((middle.enthalpy - start.enthalpy) / heat - 0.5)) > _STRAIGHT:
                return self.segments(start, middle, halvings - 1) + self.segments(middle, end, halvings - 1)
        return [HeatSegment(start.T, end.T, heat)] if heat else []

    def path(self, *states: _State) -> list[HeatSegment]:
        return [segment for start, end in pairwise(states) for segment in self.segments(start, end)]


def rankine_cycle(
    boiler_pressure: float,
    condenser_pressure: float,
    turbine_inlet_T: float,
    turbine_efficiency: float,
    pump_efficiency: float,
) -> Cycle | None:
    """Works out a Rankine cycle. None if the conditions make no cycle, or one whose pump takes all the work."""
    _check((boiler_pressure, condenser_pressure), turbine_inlet_T, (turbine_efficiency, pump_efficiency))
    if condenser_pressure >= boiler_pressure:
        return None
    boiler = _Isobar(boiler_pressure)
    condenser = _Isobar(condenser_pressure)
    if turbine_inlet_T < boiler.boiling - _SATURATED:
        return None
    steam = boiler.at(turbine_inlet_T, boiler.vapour)
    exhaust = _expand(steam, condenser, turbine_efficiency)
    pumping = (boiler_pressure - condenser_pressure) / condenser.liquid.density / pump_efficiency
    work = steam.enthalpy - exhaust.enthalpy - pumping
    pumped = condenser.liquid.enthalpy + pumping
    if work <= 0 or pumped >= boiler.liquid.enthalpy:
        return None
    # Water near freezing cools a little as it is compressed.
    feed = boiler.where(lambda state: state.enthalpy - pumped, boiler.liquid, condenser.boiling - 1)
    heating = boiler.path(feed._replace(enthalpy=pumped), boiler.liquid, boiler.vapour, steam)
    dew = condenser.vapour if exhaust.enthalpy > condenser.vapour.enthalpy else exhaust
    return Cycle(work, (*heating, *condenser.path(exhaust, dew, condenser.liquid)))


def _expand(steam: _State, condenser: _Isobar, efficiency: float) -> _State:
    """The turbine's exhaust, for an isentropic efficiency."""
    liquid = condenser.liquid
    vapour = condenser.vapour
    if steam.entropy <= vapour.entropy:
        ideal = liquid.enthalpy + condenser.boiling * (steam.entropy - liquid.entropy)
    else:
        ideal = condenser.where(lambda state: state.entropy - steam.entropy, vapour, steam.T + 1).enthalpy
    actual = steam.enthalpy - efficiency * (steam.enthalpy - ideal)
    if actual <= vapour.enthalpy:
        return vapour._replace(enthalpy=actual)
    return condenser.where(lambda state: state.enthalpy - actual, vapour, steam.T + 1)._replace(enthalpy=actual)


def _check(pressures: tuple[float, float], T: float, efficiencies: tuple[float, float]) -> None:
    for P in pressures:
        if not _TRIPLE_P <= P < _CRITICAL_P:
            raise ChemistryError(
                f"water does not boil at {P / 1e5:g} bar",
                f"a steam cycle's pressures must lie between {_TRIPLE_P / 1e5:g} bar and {_CRITICAL_P / 1e5:g} bar",
            )
    if not 0 < T <= _HIGHEST_T:
        raise ChemistryError(f"steam properties are known up to {_HIGHEST_T:g} K, not at {T:g} K")
    for efficiency in efficiencies:
        if not 0 < efficiency <= 1:
            raise ChemistryError(f"an efficiency must be above 0 and at most 1, not {efficiency:g}")
