"""Reads a unit's temperatures, pressures and phases, and the terms of its energy balance."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowc import limits
from flowc.diagnostics import did_you_mean, error, listed
from flowc.equations.expression import ZERO, Expr
from flowc.frontend.instances import SECTION, Instance
from flowc.frontend.readers.properties import Given, Properties
from flowc.kinds.flash import LIQUID, VAPOUR
from flowc.measures import POWER, PRESSURE, TEMPERATURE
from flowc.plant.behaviour import Behaviour
from flowc.plant.plant import Phase, State, Thermal

_PHASES: dict[str, Phase] = {"gas": "gas", "vapour": "gas", "vapor": "gas", "liquid": "liquid", "solid": "solid"}


def read_thermal(unit: Instance, behaviour: Behaviour) -> Thermal:
    properties = unit.properties
    exchanges = unit.kind == "duty" or (behaviour.has_inlet and bool(behaviour.outlets))
    integrated = not exchanges or properties.read("integrate", Given.flag) is not False
    if not behaviour.outlets:
        if unit.ports and unit.kind != SECTION:
            raise error(f"{unit.what} has no outlet", next(iter(unit.ports.values())).span)
        return Thermal(State(unit.span), {}, integrated=integrated)
    thermal = Thermal(_state(properties), _outlet_states(unit, behaviour), integrated=integrated)
    if not exchanges:
        return thermal

    def power(name: str) -> Expr | None:
        return properties.read(name, lambda given: given.expr(POWER))

    adiabatic = properties.read("adiabatic", Given.flag)
    if adiabatic:
        properties.one_of("adiabatic", "heat")
    heat = ZERO if adiabatic else power("heat")
    ignored = bool(properties.read("ignore_heat", Given.flag))
    return replace(thermal, heat=heat, work=power("work"), loss=power("heat_loss"), ignored=ignored)


def _outlet_states(unit: Instance, behaviour: Behaviour) -> dict[str, State]:
    states = {}
    if unit.kind == "flash":
        states = {VAPOUR: State(unit.span, phase="gas"), LIQUID: State(unit.span, phase="liquid")}
    for name, line in unit.ports.items():
        if name not in behaviour.outlets or (line.value and unit.kind not in ("separator", "block")):
            hint = did_you_mean(
                name, behaviour.outlets, f"it has {listed(behaviour.outlets)}; a `separator` names its own"
            )
            raise error(f"{unit.what} cannot be given the outlet `{name}`", line.span, hint)
        state = _state(line.properties)
        states[name] = replace(state, phase=state.phase or states.get(name, state).phase)
        line.properties.refuse_others()
    return states


def _state(properties: Properties) -> State:
    return State(
        properties.line("T") if "T" in properties else properties.span,
        properties.read("T", lambda given: given.range(_temperature)),
        properties.read("P", lambda given: given.absolute(PRESSURE).positive(PRESSURE)),
        properties.read("phase", read_phase),
    )


def read_phase(given: Given) -> Phase:
    return _PHASES[given.choice(tuple(_PHASES))]


def _temperature(given: Given) -> Expr:
    temperature = given.absolute(TEMPERATURE).expr(TEMPERATURE)
    if temperature.is_constant and np.any(temperature.constant <= 0):
        raise error("`T` must be above absolute zero", given.span)
    if temperature.is_constant and np.any(temperature.constant > limits.KELVIN):
        raise error(f"`T` cannot be above {limits.KELVIN:,} K", given.span)
    return temperature
