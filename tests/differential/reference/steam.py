"""Rankine cycles, from the IAPWS-95 steam tables."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from chemicals.iapws import iapws95_properties, iapws95_Tsat
from differential.plant import Duty
from scipy.optimize import brentq

# Kelvin either side of saturation at which the liquid and the vapour are looked up.
OFF_SATURATION = 1e-5
PROFILE_POINTS = 25
HOTTEST = 1200.0


@dataclass(frozen=True)
class State:
    """Water at a temperature in K, with its enthalpy in MJ/kg, entropy in MJ/(kg K) and volume in m3/kg."""

    temperature: float
    enthalpy: float
    entropy: float
    volume: float


@dataclass(frozen=True)
class Cycle:
    """The net work and the duties of a cycle, in MJ for each kilogram of steam."""

    work: float
    duties: tuple[Duty, ...]


def state(temperature: float, bar: float) -> State:
    """Water in one phase."""
    density, _, entropy, enthalpy, *_ = iapws95_properties(temperature, bar * 1e5)
    return State(temperature, enthalpy / 1e6, entropy / 1e6, 1 / density)


@cache
def saturated(bar: float) -> tuple[float, State, State]:
    """The boiling point, the liquid and the vapour."""
    boiling = iapws95_Tsat(bar * 1e5)
    return boiling, state(boiling - OFF_SATURATION, bar), state(boiling + OFF_SATURATION, bar)


def _state_with(quantity: str, value: float, bar: float, within: tuple[float, float]) -> State:
    """Water of a given enthalpy or entropy, within a range of temperature that has one phase."""
    temperature = brentq(lambda guess: getattr(state(guess, bar), quantity) - value, *within)
    return state(temperature, bar)


def _isentropic_enthalpy(entropy: float, bar: float) -> float:
    _, liquid, vapour = saturated(bar)
    if entropy > vapour.entropy:
        return _state_with("entropy", entropy, bar, (vapour.temperature, HOTTEST)).enthalpy
    dryness = (entropy - liquid.entropy) / (vapour.entropy - liquid.entropy)
    return liquid.enthalpy + dryness * (vapour.enthalpy - liquid.enthalpy)


@cache
def _exchanger(name: str, start: State, end: State, bar: float) -> Duty:
    """The duty that takes water from one state to another in one phase, along its true enthalpy curve."""
    temperatures = np.linspace(*sorted([start.temperature, end.temperature]), PROFILE_POINTS)
    enthalpies = np.array([state(temperature, bar).enthalpy for temperature in temperatures])
    profile = tuple((enthalpies - enthalpies[0]) / (enthalpies[-1] - enthalpies[0]))
    heat = end.enthalpy - start.enthalpy
    return Duty(name, start.temperature, end.temperature, abs(heat), is_hot=heat < 0, profile=profile)


@cache
def rankine(boiler: float, condenser: float, inlet: float, turbine_efficiency: float, pump_efficiency: float) -> Cycle:
    """A cycle between two pressures in bar, whose steam enters the turbine at the temperature `inlet`."""
    boiling, water, steam = saturated(boiler)
    condensing, condensate, dew = saturated(condenser)
    live = state(inlet, boiler)
    expansion = turbine_efficiency * (live.enthalpy - _isentropic_enthalpy(live.entropy, condenser))
    pumping = condensate.volume * (boiler - condenser) / 10 / pump_efficiency
    exhaust = live.enthalpy - expansion
    pumped = _state_with("enthalpy", condensate.enthalpy + pumping, boiler, (condensing - 5, water.temperature))
    duties = [
        _exchanger("economiser", pumped, water, boiler),
        Duty("boiler", boiling, boiling, steam.enthalpy - water.enthalpy, is_hot=False),
        _exchanger("superheater", steam, live, boiler),
        Duty("condenser", condensing, condensing, min(exhaust, dew.enthalpy) - condensate.enthalpy, is_hot=True),
    ]
    if exhaust > dew.enthalpy:
        superheated = _state_with("enthalpy", exhaust, condenser, (dew.temperature, HOTTEST))
        duties.append(_exchanger("precooler", superheated, dew, condenser))
    return Cycle(expansion - pumping, tuple(duties))
