"""How large an uncertainty set must be, and how likely a design is to fail, for independent z uniform on [-1, 1].

A priori (Matthews, Guzman, Onel, Niziolek and Floudas, 2018, Table S2): Chernoff's bound says that the mean of n such
z exceeds a with a probability of at most exp(n min_t [ln(sinh t / t) - a t]). With a(n) making that the probability
accepted, the sizes are a(1) for the box, sqrt(n) a(n) for the ellipsoid and n a(n) for the polyhedron.

A posteriori: the distribution of sum z_j d_j itself, for the swings d of one design.
"""

from __future__ import annotations

import math
from typing import Literal, TypeAlias

import numpy as np

from flowc.equations.form import Floats
from flowc.tolerances import NEGLIGIBLE_HARMONIC, NEGLIGIBLE_SWING

Kind: TypeAlias = Literal["box", "ellipsoidal", "polyhedral"]

_MOST_EXACT = 10
_HARMONICS = 1 << 15


def a_priori_size(kind: Kind, violation: float, parameters: int) -> float:
    """The size at which a row with that many uncertain parameters fails with at most that probability."""
    if not 0 <= violation <= 1:
        raise ValueError(f"a probability lies between 0 and 1, and {violation} does not")
    count = 1 if kind == "box" else parameters
    if count == 0:
        return 0.0
    return (math.sqrt(count) if kind == "ellipsoidal" else count) * _chernoff_level(violation, count)


def worst_case(kind: Kind, size: float, swings: Floats) -> float:
    """The largest sum z_j swings_j over the set, which never reaches outside |z_j| <= 1."""
    ordered = np.sort(np.abs(np.asarray(swings, dtype=np.float64)))[::-1]
    if kind == "box":
        return float(min(size, 1.0) * ordered.sum())
    if kind == "polyhedral":
        return float(np.clip(size - np.arange(len(ordered)), 0.0, 1.0) @ ordered)
    # The largest swings have z = 1, and the rest share what is left of the radius in proportion to their sizes.
    for full, swing in enumerate(ordered.tolist()):
        radius = math.sqrt(max(size**2 - full, 0.0))
        rest = float(np.linalg.norm(ordered[full:]))
        if radius * swing <= rest:
            return float(ordered[:full].sum()) + radius * rest
    return float(ordered.sum())


def violation_probability(swings: Floats, margin: float) -> float:
    """The probability that sum z_j swings_j exceeds `margin`: exact up to ten swings, and else within 1e-5."""
    sizes = np.abs(np.asarray(swings, dtype=np.float64)).ravel()
    total = float(sizes.sum())
    if margin >= total or margin <= -total:
        return 0.0 if margin >= total else 1.0
    sizes = sizes[sizes > NEGLIGIBLE_SWING * total]
    if len(sizes) <= _MOST_EXACT:
        return _by_corners(sizes, margin)
    return _by_fourier_series(sizes / total, margin / total)


def _chernoff_level(violation: float, count: int) -> float:
    """At the best t, a = coth t - 1/t, and the exponent falls steadily with t: bisect on it."""
    if violation in (0, 1):
        return 1.0 - violation

    def level(t: float) -> float:
        return 1 / math.tanh(t) - 1 / t if t > 1e-3 else t / 3

    def exponent(t: float) -> float:
        if t <= 1e-3:
            return -t * t / 6
        return math.log(-math.expm1(-2 * t) / (2 * t)) + 1 - 2 * t * math.exp(-2 * t) / -math.expm1(-2 * t)

    low = 1e-12
    high = 1e18
    for _ in range(60):
        middle = math.sqrt(low * high)
        if count * exponent(middle) > math.log(violation):
            low = middle
        else:
            high = middle
    return level(high)


def _by_corners(sizes: Floats, margin: float) -> float:
    """The volume that a plane cuts off a box, by inclusion and exclusion; in whole numbers, as the terms cancel."""
    ratios = [float(value).as_integer_ratio() for value in (*sizes, margin)]
    denominator = max(bottom for _, bottom in ratios)
    *widths, level = (top * (denominator // bottom) for top, bottom in ratios)
    corners = [(sum(widths) - level, 1)]
    for width in widths:
        corners += [(depth - 2 * width, -sign) for depth, sign in corners if depth > 2 * width]
    volume: int = sum(sign * depth ** len(widths) for depth, sign in corners if depth > 0)
    return volume / (math.factorial(len(widths)) * math.prod(2 * width for width in widths))


def _by_fourier_series(shares: Floats, margin: float) -> float:
    """The sum lies in [-1, 1], where its density has the Fourier coefficients prod sinc(k share_j)."""
    harmonics = np.arange(1.0, _HARMONICS)
    coefficients = np.ones(_HARMONICS - 1)
    for share in np.sort(shares)[::-1]:
        coefficients *= np.sinc(harmonics * share)
        matters = np.abs(coefficients) > NEGLIGIBLE_HARMONIC
        harmonics = harmonics[matters]
        coefficients = coefficients[matters]
    series = coefficients @ (np.sin(np.pi * harmonics * margin) / (np.pi * harmonics))
    return float(np.clip((1 - margin) / 2 - series, 0.0, 1.0))
