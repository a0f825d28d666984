"""The temperature at an outlet, also where the model carries only its enthalpy."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from flowc.diagnostics import FlowError
from flowc.equations.expression import ZERO
from flowc.equations.form import Floats
from flowc.plant.symbols import Port
from flowc.tolerances import TEMPERATURE_ACCEPTED, TEMPERATURE_CONVERGED

from flowc_runtime.answer.solution import Solution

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
    T = temperature(solution, port)
    known = np.isfinite(T)
    above = _enthalpies(solution, port, np.round(T[known]) + 0.5)
    below = _enthalpies(solution, port, np.round(T[known]) - 0.5)
    capacity = np.zeros(T.shape)
    for name, flow in _flows(solution, port).items():
        capacity[known] += flow[known] * (above[name] - below[name])
    return capacity


def _enthalpies(solution: Solution, port: Port, temperatures: Floats) -> dict[str, Floats]:
    """Looks up the specific enthalpy of each component at an outlet, once for each different temperature."""
    state = solution.readouts.states[port]
    enthalpy = solution.readouts.thermo.enthalpy
    levels, places = np.unique(temperatures, return_inverse=True)
    return {
        name: np.array([enthalpy(name, T, state.P, state.phases[name]) for T in levels.tolist()])[places]
        for name in solution.plant.network.present[port]
    }


def _flows(solution: Solution, port: Port) -> dict[str, Floats]:
    network = solution.plant.network
    flows = solution.flows_in(stream.name for stream in network.streams_at(port))
    return {name: solution.without_noise(flows.get(name, ZERO)) for name in network.present[port]}


def _invert_enthalpy(solution: Solution, port: Port, flows: dict[str, Floats], wanted: Floats) -> Floats:
    """Finds the temperatures with the wanted enthalpies by Newton's method. Raises FlowError out of range."""

    def enthalpy(temperatures: Floats) -> Floats:
        specific = _enthalpies(solution, port, temperatures)
        return sum((specific[name] * flow for name, flow in flows.items()), np.zeros(len(wanted)))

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
