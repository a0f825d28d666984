"""The linear relaxation of nonlinear terms: McCormick envelopes, secants and tangents.

A product z = x y gets McCormick's inequalities: (x - a)(y - b) has a known sign for each bound a of x and b of y. Each
needs those two bounds alone, so a fraction in [0.02, 1] times a flow in [0, inf) still gives z >= 0.02 flow. A function
that is convex or concave over its argument's range lies between its secant and its tangents.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowc.equations.editing import Part, keeping_terms, relabel, with_bounds, with_sums
from flowc.equations.form import Equations, Floats, Ints, Purpose
from flowc.equations.intervals import FAR, Interval
from flowc.equations.operators import TermFunctions
from flowc.equations.points import compact

_TANGENT_PLACES = np.array([0.0, 0.02, 0.15, 0.5, 1.0])
"""As shares of the argument's range."""
_SLOPES = (1e-8, 1e9)
"""Outside this range a solver would drop or refuse the coefficient."""

X_END = np.array([0, 1, 0, 1])
Y_END = np.array([0, 1, 1, 0])
"""Which bound of x and of y each of McCormick's four planes touches: 0 is the lower and 1 the upper."""
IS_BELOW = X_END == Y_END
"""Which of the four planes lie below the product."""


class Envelope(NamedTuple):
    """McCormick's inequalities for products z = x y, as rows: lower <= z - x_slope x - y_slope y <= upper.

    Each array is (4, products). A plane that lacks a bound has slopes of zero and infinite sides, and keeps its place.
    """

    x_slope: Floats
    y_slope: Floats
    lower: Floats
    upper: Floats


def mccormick_envelope(x: Interval, y: Interval, far: float = np.inf) -> Envelope:
    """Returns the four planes around each product, from the bounds of its factors. Those from `far` on are unused."""
    a = np.asarray(x)[X_END]
    b = np.asarray(y)[Y_END]
    usable = (np.abs(a) < far) & (np.abs(b) < far)
    a = np.where(usable, a, 0.0)
    b = np.where(usable, b, 0.0)
    intercept = -a * b
    below = IS_BELOW[:, None]
    return Envelope(b, a, np.where(usable & below, intercept, -np.inf), np.where(usable & ~below, intercept, np.inf))


def curve_envelope(curves: TermFunctions, x: Interval) -> tuple[Floats, Floats, Floats]:
    """Returns the secant and five tangents of each curve z = f(x), as rows: lower <= z - slope x <= upper.

    Each of (slope, lower, upper) is (6, curves). A line that cannot be used has no slope and infinite sides.
    """
    low, high = ends = _within_domain(curves, x)
    curvature = curves.apply("curvature", ends)[0]
    with np.errstate(all="ignore"):
        start = np.where(np.isfinite(low), low, np.minimum(high, 0.0) - 1)
        end = np.where(np.isfinite(high), high, start + np.maximum(np.abs(start), 1.0) * 10)
        places = np.vstack([low, start + _TANGENT_PLACES[:, None] * (end - start)])
        values = curves.apply("value_in_domain", np.vstack([places, high]))
        slope = curves.apply("derivative", places)
        slope[0] = (values[-1] - values[0]) / (high - low)
        intercept = values[:-1] - slope * places
    side = np.tile(curvature, (len(places), 1))  # 1 where the curve lies above the line
    side[0] = -curvature
    usable = (side != 0) & np.isfinite(intercept) & (np.abs(slope) > _SLOPES[0]) & (np.abs(slope) < _SLOPES[1])
    lower = np.where(usable & (side > 0), intercept, -np.inf)
    upper = np.where(usable & (side < 0), intercept, np.inf)
    return np.where(usable, slope, 0.0), lower, upper


def linear_relaxation(equations: Equations) -> Equations:
    """Replaces every term by its envelope. Columns and rows keep their places, and integers stay integers.

    It is as tight as the bounds of the terms' arguments: derive those first.
    """
    if equations.is_linear:
        return equations
    terms = equations.terms
    lower = equations.variables.lower.lowest()
    upper = equations.variables.upper.highest()
    near = np.where(lower > -FAR, lower, -np.inf), np.where(upper < FAR, upper, np.inf)
    relaxed = with_mccormick_rows(equations, np.flatnonzero(terms.is_product), near, "cut")
    if not terms.is_product.all():
        relaxed = _with_secants_and_tangents(relaxed, np.flatnonzero(~terms.is_product), (lower, upper))
    return keeping_terms(relaxed, np.zeros(len(terms), np.bool_))


def with_mccormick_rows(equations: Equations, products: Ints, bounds: Interval, purpose: Purpose) -> Equations:
    """Adds the McCormick envelope of the chosen product terms, over the given bounds of all variables."""
    terms = equations.terms
    result = terms.result[products]
    left = terms.left[products]
    right = terms.right[products]
    ends = np.array(bounds)
    fixed = ends[0] == ends[1]
    # With one factor fixed, the other's bound cancels: any number will do for it.
    x = np.where(np.isinf(ends[:, left]) & fixed[right], 0.0, ends[:, left])
    y = np.where(np.isinf(ends[:, right]) & fixed[left], 0.0, ends[:, right])
    x_slope, y_slope, lower, upper = mccormick_envelope((x[0], x[1]), (y[0], y[1]))
    is_nonnegative = equations.variables.lower.lowest()[result] >= 0
    repeats_bound = IS_BELOW[:, None] & (x_slope == 0) & (y_slope == 0) & is_nonnegative
    keep = (np.isfinite(lower) | np.isfinite(upper)) & ~repeats_bound
    _, term = np.nonzero(keep)
    slopes: list[Part] = [(left[term], -x_slope[keep]), (right[term], -y_slope[keep])]
    return _with_planes(equations, result[term], slopes, (lower[keep], upper[keep]), purpose)


def _with_secants_and_tangents(equations: Equations, chosen: Ints, bounds: Interval) -> Equations:
    """Adds the envelope of the chosen curves, and bounds each result by the image of its argument."""
    variables = equations.variables
    curves = equations.terms.curves_of(chosen)
    result = equations.terms.result[chosen]
    argument = equations.terms.left[chosen]
    x = bounds[0][argument], bounds[1][argument]
    slope, lower, upper = curve_envelope(curves, x)
    keep = slope != 0
    _, term = np.nonzero(keep)
    slopes: list[Part] = [(argument[term], -slope[keep])]
    equations = _with_planes(equations, result[term], slopes, (lower[keep], upper[keep]), "cut")
    least, most = curves.apply("image", _within_domain(curves, x))
    lower = compact(variables.lower).copy()
    upper = compact(variables.upper).copy()
    lower[:, result] = np.maximum(lower[:, result], np.where(np.isfinite(least), least, -np.inf))
    upper[:, result] = np.minimum(upper[:, result], np.where(np.isfinite(most), most, np.inf))
    return with_bounds(equations, lower, upper)


def _within_domain(curves: TermFunctions, x: Interval) -> Floats:
    return np.maximum(x, np.where(curves.where(lambda f: f.needs_nonnegative), 0.0, -np.inf))


def _with_planes(
    equations: Equations, result: Ints, slopes: list[Part], sides: Interval, purpose: Purpose
) -> Equations:
    """Adds rows that hold each result, plus the other parts, between the sides."""
    if not len(result):
        return equations
    origins = relabel(equations.variables.origins, result, "envelope", purpose)
    period = equations.variables.period[result]
    return with_sums(equations, origins, [(result, 1.0), *slopes], sides[0] + 0.0, sides[1] + 0.0, period)
