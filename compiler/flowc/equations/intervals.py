"""Interval arithmetic on arrays. An interval is a pair (lower, upper), and either end may be infinite."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from flowc.equations.form import Floats
from flowc.tolerances import BOUND_DIGIT_NOISE, SMALLEST_BOUND, ZERO_BOUND

Interval: TypeAlias = tuple[Floats, Floats]

FAR = 1e9
"""In scaled equations, a bound beyond this is too wide for a solver to calculate with."""

_DIGITS = 6


def times(first: Floats, second: Floats) -> Floats:
    """Multiplies arrays, taking zero times infinity for zero."""
    with np.errstate(all="ignore"):
        products = first * second
    return np.where(np.isnan(products), 0.0, products + 0.0)


def product(left: Interval, right: Interval) -> Interval:
    """Returns the range of a product."""
    corners = times(np.array(left)[:, None], np.array(right))
    return corners.min(axis=(0, 1)), corners.max(axis=(0, 1))


def other_factor(result: Interval, factor: Interval) -> Interval:
    """Divides intervals: returns where x can be, if x * factor = result."""
    low, high = factor
    nonzero = (result[0] > 0) | (result[1] < 0)
    known = (low > 0) | (high < 0) | (nonzero & ((low == 0) != (high == 0)))
    with np.errstate(all="ignore"):
        lower, upper = product(result, (np.where(high == 0, -np.inf, 1 / high), np.where(low == 0, np.inf, 1 / low)))
    return np.where(known, lower, -np.inf), np.where(known, upper, np.inf)


def widen(interval: Interval, share: float) -> Interval:
    """Moves each end outward by a share of its size."""
    lower, upper = interval
    return lower * (1 - share * np.sign(lower)), upper * (1 + share * np.sign(upper))


def round_outward(interval: Interval, sizes: Floats | float = 1.0) -> Interval:
    """Rounds outward to six digits.

    No end is left tiny beside its variable's size, since it may become a coefficient.
    """
    return -_rounded_up(-interval[0], sizes) + 0.0, _rounded_up(interval[1], sizes) + 0.0


def _rounded_up(values: Floats, sizes: Floats | float) -> Floats:
    tiny = SMALLEST_BOUND * sizes
    values = np.where(np.abs(values) < tiny, np.where(values > ZERO_BOUND * sizes, tiny, 0.0), values)
    real = np.isfinite(values) & (values != 0)
    places = _DIGITS - 1 - np.floor(np.log10(np.abs(values[real])))
    up = 10 ** np.maximum(places, 0)
    down = 10 ** np.maximum(-places, 0)  # whole powers of ten are exact
    digits = values[real] * up / down
    values[real] = np.ceil(digits - BOUND_DIGIT_NOISE * np.abs(digits)) * down / up
    return values
