"""Bubble and dew points, by successive substitution for the phase that is about to form."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from flowc.equations.form import Floats
from flowc.thermo.flash import COLDEST, HOTTEST, FlashedState, Medium, NoSuchState
from flowc.thermo.ideal import LARGEST_LOG_K, IdealModel, Part
from flowc.thermo.pure import ABOVE_CRITICAL
from flowc.tolerances import FLASH_CONVERGENCE, FLASH_TEMPERATURE

_MOST_STEPS = 300
_TRIVIAL = 1e-3
_AZEOTROPE_SCAN = (1e-4, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 1 - 1e-4)


@dataclass(frozen=True, eq=False)
class Saturation:
    """A stream that is all liquid at its bubble point, or all vapour at its dew point."""

    state: FlashedState
    log_k: Floats
    """Of each fluid species."""


def saturated(medium: Medium, amounts: Floats, P: float, *, is_vapour: bool) -> Saturation:
    """Raises NoSuchState if there is no fluid, or if it is above its critical pressure."""
    moles = amounts[medium.is_fluid]
    if not moles.sum() > 0:
        raise NoSuchState
    T, log_k = _point(medium.model, moles / moles.sum(), P, is_vapour)
    return Saturation(FlashedState(medium, amounts, T, P, [Part("gas" if is_vapour else "liquid", moles)]), log_k)


def azeotrope(model: IdealModel, P: float) -> tuple[float, float] | None:
    """For a model of two species: the first one's mole fraction and the temperature at which they boil as one."""
    from fluids.numerics import brenth

    def log_volatility(x: float) -> float:
        return float(-np.diff(_point(model, np.array([x, 1 - x]), P, False)[1])[0])

    last: tuple[float, float] | None = None
    for x in _AZEOTROPE_SCAN:
        try:
            value = log_volatility(x)
        except NoSuchState:
            last = None
            continue
        if last and last[1] * value < 0:
            found = float(brenth(log_volatility, last[0], x, xtol=1e-6))
            return found, _point(model, np.array([found, 1 - found]), P, False)[0]
        last = x, value
    return None


def _point(model: IdealModel, z: Floats, P: float, is_vapour: bool) -> tuple[float, Floats]:
    from fluids.numerics import brenth

    sign = -1.0 if is_vapour else 1.0

    def excess(log_k: Floats) -> float:
        return sign * math.log(z @ np.exp(sign * log_k))

    def by_raoult(T: float) -> float:
        return excess(model.raoult_log_k(T, P))

    critical = max(
        pure.boiling_point(ABOVE_CRITICAL) or 0.0 for pure, share in zip(model.species, z, strict=True) if share
    )
    hottest = min(critical or HOTTEST, HOTTEST)
    if not by_raoult(COLDEST) < 0 < by_raoult(hottest):
        raise NoSuchState
    T = float(brenth(by_raoult, COLDEST, hottest, xtol=FLASH_TEMPERATURE))
    log_k = model.raoult_log_k(T, P)
    if model.obeys_raoult:
        return T, log_k

    def between(at: float, other: Floats) -> Floats:
        found = model.log_k_between(at, P, *((other, z) if is_vapour else (z, other)))
        return np.clip(found, -LARGEST_LOG_K, LARGEST_LOG_K)

    for _ in range(_MOST_STEPS):
        incipient = z * np.exp(sign * log_k)
        incipient /= incipient.sum()
        before = log_k
        log_k = between(T, incipient)
        slope = (excess(between(T + 0.01, incipient)) - excess(log_k)) / 0.01
        if np.abs(log_k[z > 0]).max() < _TRIVIAL and abs(slope) < _TRIVIAL / T:
            break
        if np.abs(log_k - before).max() < FLASH_CONVERGENCE and abs(excess(log_k)) < FLASH_CONVERGENCE:
            return T, log_k
        T -= float(np.clip(excess(log_k) / (slope or 1e-9), -0.03 * T, 0.03 * T))
    raise NoSuchState
