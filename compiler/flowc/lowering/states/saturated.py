"""A product at its bubble or dew point, with local models of its temperature and enthalpy."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from flowc.equations.expression import Data, Expr, total
from flowc.lowering.model import PlantModel
from flowc.lowering.states.local_models import Approximations, Argument, LocalModel, share_arguments
from flowc.lowering.states.variables import Conditions
from flowc.thermo.flash import NoSuchState
from flowc.thermo.pure import ATMOSPHERE, STANDARD_T
from flowc.thermo.saturation import saturated
from flowc.tolerances import ENTHALPY_FIT

_CAPACITY = 30.0
"""In J/(mol K), near the least of any fluid. It turns the tolerance in kelvin into one of enthalpy."""


def write_saturated(
    model: PlantModel, approximations: Approximations, at: Conditions, guess: Mapping[str, Data], *, is_vapour: bool
) -> Expr:
    """Ties `at.T` to the flows, and returns their enthalpy. `guess` is the composition before there is an answer."""
    medium = at.medium
    formation = np.array([pure.enthalpy(STANDARD_T, ATMOSPHERE, "gas", at.span) for pure in medium.components])

    def rigorous(log_pressure: float, *shares: float) -> list[float]:
        amounts = np.array(shares) / sum(shares)
        try:
            state = saturated(medium, amounts, math.exp(log_pressure), is_vapour=is_vapour).state
        except NoSuchState:  # the check refuses an answer that stays here
            state = medium.at(amounts, at.T.usual, math.exp(log_pressure), "gas" if is_vapour else "liquid")
        return [state.T, (state.enthalpy - amounts @ formation) / _CAPACITY]

    def guessed(log_pressure: float, *_: float) -> list[float]:
        return rigorous(log_pressure, *(float(np.mean(guess.get(name, 0.0))) for name in at.flows))

    shares = share_arguments(at.flows, None if at.composition is None else at.proportions)
    arguments = [Argument(at.P.log, 1.0, np.log(at.P.nominal)), *shares]
    flow = total(at.flows.values())
    point = f"the {'dew' if is_vapour else 'bubble'} point"
    what = f"{point} of {at.name}"
    local = LocalModel(f"{at.name} saturation", what, rigorous, arguments, ENTHALPY_FIT, flow, True, guessed, size=2)
    author = model.author(at.unit, at.span)
    approximations.add(local, author)
    if at.composition is None and len(shares) > 1:
        author.require(at.T.value * flow / at.T.usual == local.extensive(0) / at.T.usual, point, model.molar_flow)
    else:
        author.require(at.T.value == local.intensive(0), point)
    return (
        total(each * h for each, h in zip(at.flows.values(), formation.tolist(), strict=True))
        + local.extensive(1) * _CAPACITY
    )
