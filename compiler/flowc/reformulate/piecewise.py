"""Replaces a curve r = f(x) by straight pieces between breakpoints, as a mixed-integer linear model.

With m pieces over [l, u], each (1 + q) times as long as the one before, the breakpoints are

    b_p = l + (u - l) ((1 + q)^p - 1) / ((1 + q)^m - 1),    p = 0..m

so that they crowd where a cost curve bends most. One piece is chosen (y_p binary, summing to 1) and a share t_p <= y_p
of it is filled:

    x = sum b_p y_p + (b_p+1 - b_p) t_p        r = sum f(b_p) y_p + (f(b_p+1) - f(b_p)) t_p

This is the multiple-choice formulation, whose LP relaxation is the convex hull of the pieces.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from flowc.diagnostics import Diagnostic
from flowc.equations.editing import flags_at, keeping_terms, take_origins, with_rows, with_sums, with_variables
from flowc.equations.form import Equations, Flags, Floats, Ints, Origin, PiecewiseRequest
from flowc.equations.intervals import Interval
from flowc.equations.points import complete_point
from flowc.equations.reformulation import Auxiliaries, Reformulation
from flowc.tolerances import SHORTEST_PIECE

_HUGE = 1e15
"""Solvers take no coefficient this many times another."""


@dataclass(frozen=True, eq=False)
class _Curve:
    """One term as a table of breakpoints and values."""

    argument: int
    result: int
    breakpoints: Floats
    values: Floats


@dataclass(frozen=True, eq=False)
class _Pieces(Auxiliaries):
    """The columns after the first `width` are every curve's choices, then every curve's shares."""

    curves: tuple[_Curve, ...]

    def forward(self, point: Floats) -> Floats:
        added = len(self.equations.variables) - self.width
        point = self.pad(point)
        scenarios = np.arange(len(point))
        for _ in self.curves:  # one curve may be the argument of another
            before = point.copy()
            first = self.width
            point[:, first:] = 0.0
            for curve in self.curves:
                pieces = len(curve.breakpoints) - 1
                argument = point[:, curve.argument]
                place = np.interp(argument, curve.breakpoints, np.arange(pieces + 1))
                piece = np.minimum(np.nan_to_num(place).astype(np.int64), pieces - 1)
                point[scenarios, first + piece] = 1.0
                point[scenarios, first + piece + added // 2] = place - piece
                point[:, curve.result] = np.interp(argument, curve.breakpoints, curve.values)
                first += pieces
            point = complete_point(self.equations, point)
            if np.array_equal(point, before, equal_nan=True):
                break
        return point


def breakpoints(lower: float, upper: float, pieces: int, growth: float) -> Floats:
    """Returns the ends of the pieces, each longer than the last by the share `growth`."""
    exponents = np.arange(pieces) * np.log1p(growth)
    ends = np.cumsum(np.exp(exponents - exponents.max()))
    shares = ends / ends[-1]
    inner = shares[(shares > SHORTEST_PIECE) & (shares < 1 - SHORTEST_PIECE) & (upper > lower)]
    return np.concatenate([[lower], lower + (upper - lower) * inner, [upper]])


def unlimited_ranges(equations: Equations, bounds: Interval) -> list[Diagnostic]:
    """Returns an error for each curve that cannot be cut into pieces, since its argument or its value is unbounded."""
    chosen = _approximated(equations)
    bounded, finite = _usable(equations, chosen, bounds)
    origins = take_origins(equations.variables.origins, equations.terms.result[chosen])
    return [_no_range(origins[item], bounded[item]) for item in np.flatnonzero(~(bounded & finite))]


def piecewise_linear(equations: Equations, bounds: Interval) -> Reformulation:
    """Replaces the curves that the user asked for by pieces. A curve with no usable range stays exact."""
    chosen = _approximated(equations)
    usable = np.flatnonzero(np.logical_and(*_usable(equations, chosen, bounds)))
    curves = tuple(_curve(equations, chosen[item], equations.approximations[item], bounds) for item in usable)
    exact = ~flags_at(len(equations.terms), chosen[usable])
    linear = keeping_terms(replace(equations, approximations=()), exact)
    if not curves:
        return Reformulation(linear)
    linear = _with_pieces(linear, curves)
    return Reformulation(linear, (_Pieces(linear, len(equations.variables), curves),))


def _approximated(equations: Equations) -> Ints:
    term = np.empty(len(equations.variables), np.int64)
    term[equations.terms.result] = np.arange(len(equations.terms))
    return term[[approximation.result for approximation in equations.approximations]]


def _usable(equations: Equations, chosen: Ints, bounds: Interval) -> tuple[Flags, Flags]:
    """Whether each term's argument, and its value, has a finite range."""
    terms = equations.terms
    argument = bounds[0][terms.left[chosen]], bounds[1][terms.left[chosen]]
    least, most = terms.curves_of(chosen).apply("image", argument)
    with np.errstate(all="ignore"):
        midway = np.abs((argument[0] + argument[1]) / 2) ** terms.exponent[chosen]
        # A power may be large only because its argument is counted in a small unit.
        widest = _HUGE * np.fmax(midway, 1.0)
    return np.isfinite(argument[0]) & np.isfinite(argument[1]), (least > -widest) & (most < widest)


def _curve(equations: Equations, term: int, approximation: PiecewiseRequest, bounds: Interval) -> _Curve:
    terms = equations.terms
    argument = int(terms.left[term])
    places = breakpoints(bounds[0][argument], bounds[1][argument], approximation.pieces, approximation.growth)
    values = terms.curves_of(np.array([term])).apply("value_in_domain", places[:, None])[:, 0]
    return _Curve(argument, approximation.result, places, values)


def _with_pieces(equations: Equations, curves: tuple[_Curve, ...]) -> Equations:
    variables = equations.variables
    counts = [len(curve.breakpoints) - 1 for curve in curves]
    result, argument = np.array([[curve.result, curve.argument] for curve in curves]).T
    sources = take_origins(variables.origins, result)
    own = np.arange(len(curves))
    curve = np.repeat(range(len(curves)), counts)
    period = variables.period[result]
    design = variables.design[result]
    choice = len(variables) + np.arange(len(curve))
    share = choice + len(curve)

    def by_piece(name: str) -> list[Origin]:
        return [o.auxiliary(f"{name} {piece + 1}") for o, n in zip(sources, counts, strict=True) for piece in range(n)]

    for name, integer in (("piece", True), ("share of piece", False)):
        equations = with_variables(
            equations, by_piece(name), 0.0, 1.0, integer=integer, design=design[curve], period=period[curve]
        )
    origins = [origin.auxiliary("one piece") for origin in sources]
    equations = with_rows(equations, origins, curve, choice, 1.0, 1.0, 1.0, period=period)
    for name, total, tables in (
        ("along pieces", argument, [each.breakpoints for each in curves]),
        ("by pieces", result, [each.values for each in curves]),
    ):
        origins = [origin.auxiliary(name) for origin in sources]
        row = np.concatenate([own, curve, curve])
        column = np.concatenate([total, choice, share])
        factors = np.concatenate([-np.ones(len(own)), *(table[:-1] for table in tables), *map(np.diff, tables)])
        equations = with_rows(equations, origins, row, column, factors, 0.0, 0.0, period=period)
    return with_sums(equations, by_piece("within piece"), [(share, 1.0), (choice, -1.0)], -np.inf, 0.0, period[curve])


def _no_range(origin: Origin, has_range: bool) -> Diagnostic:
    if has_range:
        message = f"the curve in `{origin.owner}` goes to infinity within its range, so it cannot be cut into pieces"
        return Diagnostic(message, origin.span, "narrow the range of its argument, keeping it away from zero")
    return Diagnostic(
        f"nothing limits the argument of the curve in `{origin.owner}`, so it cannot be cut into pieces",
        origin.span,
        origin.advice or "give it a limit such as `max_size`, or limit what feeds it",
    )
