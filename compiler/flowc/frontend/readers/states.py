"""Reads a unit's temperatures, pressures and phases, and the terms of its energy balance."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np

from flowc import limits
from flowc.diagnostics import did_you_mean, error, listed
from flowc.equations.expression import ZERO, Data, Expr
from flowc.frontend.instances import Instance
from flowc.frontend.properties import Given, Properties
from flowc.frontend.readers.thermo import read_model
from flowc.measures import DIMENSIONLESS, PRESSURE
from flowc.plant.kind import Kind
from flowc.plant.plant import PressureDrop, Range, State, Thermal
from flowc.plant.properties import INTEGRATE
from flowc.plant.symbols import Phase

_PHASES: dict[str, Phase] = {"gas": "gas", "vapour": "gas", "vapor": "gas", "liquid": "liquid", "solid": "solid"}


def read_thermal(unit: Instance, behaviour: Kind) -> Thermal:
    """A unit's outlet states, and the terms of its energy balance if it can have one."""
    properties = unit.properties
    exchanges = INTEGRATE in behaviour.properties or bool(behaviour.inlets and behaviour.outlets)
    integrated = not exchanges or properties.read("integrate", Given.flag) is not False
    if not behaviour.outlets:
        if unit.ports and not behaviour.is_composite:
            raise error(f"{unit.what} has no outlet", next(iter(unit.ports.values())).span)
        return Thermal(State(unit.span), {}, integrated=integrated)
    model = properties.read("thermo", read_model)
    thermal = Thermal(_state(properties), _outlet_states(unit, behaviour), integrated=integrated, model=model)
    if not exchanges:
        return thermal
    adiabatic = properties.read("adiabatic", Given.flag)
    if adiabatic:
        properties.one_of("adiabatic", "heat")
    heat = ZERO if adiabatic else properties.read("heat", Given.expr)
    ignored = bool(properties.read("ignore_heat", Given.flag))
    work = properties.read("work", Given.expr)
    loss = properties.read("heat_loss", Given.expr)
    properties.one_of("P", "pressure_drop")
    drop = properties.read("pressure_drop", _pressure_drop)
    stated = replace(thermal, heat=heat, work=work, loss=loss, ignored=ignored, pressure_drop=drop)
    return cast(Thermal, behaviour.thermal(unit, stated))


def _outlet_states(unit: Instance, behaviour: Kind) -> dict[str, State]:
    states = {port.name: State(unit.span, phase=port.phase) for port in behaviour.outlet_ports if port.phase}
    for name, line in unit.ports.items():
        if name not in behaviour.outlets or (line.value and behaviour.outlets_from != "outlet lines"):
            known = f"it has {listed(behaviour.outlets)}; a `separator` names its own"
            hint = did_you_mean(name, behaviour.outlets, known)
            raise error(f"{unit.what} cannot be given the outlet `{name}`", line.span, hint)
        state = _state(line.properties)
        states[name] = replace(state, phase=state.phase or states.get(name, state).phase)
        line.properties.refuse_others()
    return states


def _state(properties: Properties) -> State:
    setter = next((name for name in ("T", "vapour_fraction") if properties.has(name)), None)
    state = State(
        properties.line(setter) if setter else properties.span,
        properties.read("T", lambda given: given.range(_temperature)),
        properties.read("P", lambda given: given.range(_pressure)),
        properties.read("phase", read_phase),
        properties.read("vapour_fraction", lambda given: given.range(Given.share)),
        properties.line("P") if properties.has("P") else None,
    )
    if state.vapour_fraction:
        properties.one_of("phase", "vapour_fraction")
        if state.T and state.T.constant is not None and not (state.P and state.P.constant is None):
            hint = "remove `T`; or, to find the pressure, give `P` a range"
            message = "`T`, `P` and `vapour_fraction` cannot all be fixed"
            raise error(message, properties.line("vapour_fraction"), hint)
    return state


def _pressure(given: Given) -> Expr:
    pressure = given.absolute().expr()
    is_end_of_a_range = pressure.is_zero and given.quantity().fits_any
    if pressure.is_constant and np.any(pressure.constant <= 0) and not is_end_of_a_range:
        raise error("`P` must be above zero", given.span)
    return pressure


def _pressure_drop(given: Given) -> PressureDrop:
    quantity = given.quantity()
    if quantity.dimension == DIMENSIONLESS:
        return PressureDrop(given.span, share=given.share())
    amount = given.expr(PRESSURE)
    if quantity.measure and quantity.measure.offset:
        raise error("`pressure_drop` is a difference, not a gauge reading", given.span, "write it in `bar` or `psi`")
    if amount.is_constant:
        given.data(PRESSURE)
    return PressureDrop(given.span, amount)


def read_temperature_data(given: Given) -> Data:
    """A temperature that is no decision, and may vary by scenario and period."""
    _temperature(given)
    return given.data()


def read_temperature_range(given: Given) -> Range:
    """A temperature that may be a decision."""
    return given.range(_temperature)


def temperature_lines(properties: Properties) -> tuple[Given, Given]:
    """Where a duty or a utility starts and ends: `T`, or `T_in` and `T_out`."""
    properties.allow("T_out")
    if properties.one_of("T", "T_in") is None:
        raise properties.missing("T", "T_in")
    properties.one_of("T", "T_out")
    start, end = ("T", "T") if "T" in properties else ("T_in", "T_out")
    return properties[start], properties[end]


def read_fixed_temperature(given: Given) -> float:
    """One temperature, the same in every design, scenario and period."""
    if not given.expr().is_constant:
        raise error("this temperature cannot be a decision", given.span, "list the candidates")
    return given.absolute().positive()


def read_phase(given: Given) -> Phase:
    """A phase, by any of its names."""
    return _PHASES[given.choice(tuple(_PHASES))]


def _temperature(given: Given) -> Expr:
    temperature = given.absolute().expr()
    if temperature.is_constant and np.any(temperature.constant <= 0):
        raise error("`T` must be above absolute zero", given.span)
    if temperature.is_constant and np.any(temperature.constant > limits.KELVIN):
        raise error(f"`T` cannot be above {limits.KELVIN:,} K", given.span)
    return temperature
