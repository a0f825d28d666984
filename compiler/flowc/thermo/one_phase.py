"""Finds many states of one ideal phase at once, so that a year of hours needs no flash for each."""

from __future__ import annotations

from functools import cache

import numpy as np

from flowc.equations.form import Floats
from flowc.plant.symbols import Phase
from flowc.thermo.cases import by_case
from flowc.thermo.flash import Medium, Stated
from flowc.tolerances import TEMPERATURE_CONVERGED

_STEP = 2.0
"""In kelvin. Properties are taken as straight between its multiples, so that cases share their look-ups."""
_RANGE = (20.0, 5000.0)
_ROUNDS = 25


def one_phase_states(
    medium: Medium, amounts: Floats, given: Floats, P: Floats, stated: Stated, *, is_enthalpy: bool
) -> Floats:
    """The temperature and vapour fraction of each case, from its temperature or its enthalpy, under Raoult's law.

    They are NaN in a case that is not plainly one phase.
    """
    found = np.full((*given.shape, 2), np.nan)
    candidates: tuple[Stated, ...] = (stated,) if stated else ("gas", "liquid")
    for candidate in candidates:
        is_open = np.isnan(found[..., 0]) & amounts.any(axis=-1)
        if not is_open.any():
            break
        phases = candidate if isinstance(candidate, tuple) else (candidate or "gas",) * len(medium.names)
        T = _inverted(medium, phases, amounts[is_open], given[is_open], P[is_open]) if is_enthalpy else given[is_open]
        moles = amounts[is_open][:, medium.is_fluid]
        if not stated and moles.size:
            T = np.where(
                _is_stable(medium, moles, np.nan_to_num(T, nan=300.0), P[is_open], candidate == "gas"), T, np.nan
            )
        with np.errstate(invalid="ignore"):
            vapour = moles @ (np.array(phases) == "gas")[medium.is_fluid] / moles.sum(axis=-1)
        found[is_open] = np.stack([T, vapour], axis=-1)
    return found


def _is_stable(medium: Medium, moles: Floats, T: Floats, P: Floats, is_gas: bool) -> np.typing.NDArray[np.bool_]:
    """Whether a gas is above its dew point, or a liquid below its bubble point, with up to a step to spare."""
    rounded = (np.floor if is_gas else np.ceil)(T / _STEP) * _STEP
    log_k = by_case(medium.model.raoult_log_k, rounded, P)
    return np.asarray((moles * np.exp(-log_k if is_gas else log_k)).sum(axis=-1) <= moles.sum(axis=-1))


def _inverted(medium: Medium, phases: tuple[Phase, ...], amounts: Floats, H: Floats, P: Floats) -> Floats:
    """The temperatures with these enthalpies, by Newton's method."""

    @cache
    def specific(T: float, pressure: float) -> list[float]:
        return [medium.specific_enthalpy(*each, None, T, pressure) for each in zip(medium.names, phases, strict=True)]

    T = np.full(len(H), 300.0)
    moved = np.zeros(len(H))
    for _ in range(_ROUNDS):
        below = np.floor(T / _STEP) * _STEP
        start, end = ((by_case(specific, each, P) * amounts).sum(axis=-1) for each in (below, below + _STEP))
        with np.errstate(all="ignore"):
            moved = below + _STEP * (H - start) / (end - start) - T
        T = np.clip(T + np.clip(np.nan_to_num(moved), -50.0, 400.0), *_RANGE)
        if (np.abs(moved) < TEMPERATURE_CONVERGED).all():
            break
    return np.where(np.abs(moved) < TEMPERATURE_CONVERGED, T, np.nan)
