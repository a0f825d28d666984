"""The temperature at an outlet, also where the model carries only its enthalpy."""

from __future__ import annotations

from flowc.equations.form import Floats
from flowc.plant.symbols import Port
from flowc.thermo.flash import FlashedState

from flowc_runtime.answer.solution import Solution


def temperature(solution: Solution, port: Port) -> Floats:
    """Returns the temperature in kelvin in each case: NaN where it is unknown, or is not fixed and nothing flows."""
    return solution.readouts.states[port].temperature(solution.without_noise)


def heat_capacity_flow(solution: Solution, port: Port) -> Floats:
    """Returns W/K in each case, for an outlet whose enthalpy is a variable. It is zero where nothing flows."""

    def capacity(state: FlashedState) -> float:
        below, above = (state.medium.at(state.amounts, state.T + shift, state.P, state.stated) for shift in (-0.5, 0.5))
        return above.enthalpy - below.enthalpy

    return solution.readouts.states[port].of_each_unit(solution.without_noise, capacity)[..., 0]
