"""The temperature at an outlet, also where the model carries only its enthalpy."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from flowc.diagnostics import FlowError
from flowc.equations.expression import ZERO
from flowc.equations.form import Floats
from flowc.plant.symbols import Port

from flowc_runtime.answer.solution import Solution

TEMPERATURE_CONVERGED = 1e-3  # tolerance
"""In kelvin: the step at which the search for the temperature that gives an enthalpy stops."""
TEMPERATURE_ACCEPTED = 1e-2  # tolerance
"""In kelvin: a temperature whose last step was larger is unknown."""
_STEP = 5.0
"""In kelvin. Enthalpies are taken as straight between its multiples, so that scenarios share their look-ups."""
_RANGE = (100.0, 5000.0)
_ROUNDS = 20


def temperature(solution: Solution, port: Port) -> Floats:
    """Returns the temperature in kelvin in each case: NaN where it is unknown, or is not fixed and nothing flows."""
    state = solution.readouts.states[port]
    if state.T is not None and state.T.is_constant:
        return solution.evaluate(state.T)
    unknown = np.full(solution.weights.shape, np.nan)
    if state.T is None and state.enthalpy is None:
        return unknown
    flows = _flows(solution, port)
    flowing = np.zeros(unknown.shape, np.bool_)
    for flow in flows.values():
        flowing |= flow > 0
    if state.T is not None:
        return np.where(flowing, solution.evaluate(state.T), np.nan)
    if state.enthalpy is not None and flowing.any():
        with suppress(FlowError), np.errstate(all="ignore"):
            moving = {name: flow[flowing] for name, flow in flows.items()}
            unknown[flowing] = _invert_enthalpy(solution, port, moving, solution.evaluate(state.enthalpy)[flowing])
    return unknown


def heat_capacity_flow(solution: Solution, port: Port) -> Floats:
    """Returns W/K in each case, for an outlet whose enthalpy is a variable. It is zero where nothing flows."""
    state = solution.readouts.states[port]
    thermo = solution.readouts.thermo
    T = temperature(solution, port)
    capacity = np.zeros(T.shape)
    known = np.isfinite(T)
    levels, places = np.unique(np.round(T[known]), return_inverse=True)
    for name, flow in _flows(solution, port).items():
        above, below = (
            np.array([thermo.enthalpy(name, level + side, state.P, state.phases[name]) for level in levels.tolist()])
            for side in (0.5, -0.5)
        )
        capacity[known] += flow[known] * (above - below)[places]
    return capacity


def _flows(solution: Solution, port: Port) -> dict[str, Floats]:
    network = solution.plant.network
    flows = solution.flows_in(stream.name for stream in network.streams_at(port))
    return {name: solution.without_noise(flows.get(name, ZERO)) for name in network.present[port]}


def _invert_enthalpy(solution: Solution, port: Port, flows: dict[str, Floats], wanted: Floats) -> Floats:
    """Finds the temperatures with the wanted enthalpies by Newton's method. Raises FlowError out of range."""
    state = solution.readouts.states[port]
    thermo = solution.readouts.thermo

    def enthalpy(temperatures: Floats) -> Floats:
        levels, places = np.unique(temperatures, return_inverse=True)
        specific = [[thermo.enthalpy(n, T, state.P, state.phases[n]) for T in levels.tolist()] for n in flows]
        summed: Floats = (np.array(specific)[:, places] * list(flows.values())).sum(axis=0)
        return summed

    T = np.full(len(wanted), 300.0)
    moved = np.zeros(len(wanted))
    for _ in range(_ROUNDS):
        below = np.floor(T / _STEP) * _STEP
        start = enthalpy(below)
        moved = below + _STEP * (wanted - start) / (enthalpy(below + _STEP) - start) - T
        T = np.clip(T + np.clip(np.nan_to_num(moved), -50.0, 400.0), *_RANGE)
        if (np.abs(moved) < TEMPERATURE_CONVERGED).all():
            break
    return np.where(np.abs(moved) < TEMPERATURE_ACCEPTED, T, np.nan)
