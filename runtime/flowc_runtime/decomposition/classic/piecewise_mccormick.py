"""The piecewise McCormick relaxation, as a mixed-integer program.

A fraction f lies in one of several pieces [p, q], chosen by binaries d. Each piece has its own copy of f and of each
flow w that f multiplies, which are zero unless it is chosen. McCormick's inequalities for z = f w then hold summed over
the pieces, each with its own ends.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from flowc.equations.editing import with_rows, with_variables
from flowc.equations.form import Equations, Floats, Ints
from flowc.relax.mccormick import IS_BELOW, linear_relaxation, mccormick_envelope
from numpy.typing import ArrayLike

from flowc_runtime.decomposition.master import ADDED
from flowc_runtime.spatial.nodes import fractions_and_flows

_NARROWEST_PIECE = 0.02
"""As a share of a fraction's range."""
_MOST_PIECES = 16


def even_breakpoints(equations: Equations, pieces: int) -> dict[int, Floats]:
    """Returns, for each fraction with a finite range, the ends of equal pieces of it."""
    lower = equations.variables.lower.base
    upper = equations.variables.upper.base
    fractions = np.unique(fractions_and_flows(equations)[0]).tolist()
    return {f: np.linspace(lower[f], upper[f], pieces + 1) for f in fractions if 0 < upper[f] - lower[f] < np.inf}


def with_breakpoints_at(breakpoints: Mapping[int, Floats], point: Floats) -> dict[int, Floats]:
    """Adds a breakpoint, at which the relaxation is exact, for each fraction of a point that is not yet near one."""
    refined = dict(breakpoints)
    for fraction, places in breakpoints.items():
        if len(places) <= _MOST_PIECES and np.abs(places - point[fraction]).min() > _NARROWEST_PIECE * np.ptp(places):
            refined[fraction] = np.sort(np.append(places, point[fraction]))
    return refined


def piecewise_relaxation(equations: Equations, breakpoints: Mapping[int, Floats]) -> Equations:
    """Returns the piecewise McCormick relaxation of equations of one scenario. Columns are only appended."""
    lower = equations.variables.lower.base
    upper = equations.variables.upper.base
    writer = _PieceWriter(linear_relaxation(equations))
    products = list(zip(*(part.tolist() for part in fractions_and_flows(equations)), strict=True))
    for fraction, places in breakpoints.items():
        if len(places) < 3:
            continue
        starts = places[:-1]
        ends = places[1:]
        chosen = writer.columns(len(starts), integer=True)
        writer.row([(chosen, 1.0)], 1.0, 1.0)
        shares = writer.copies(fraction, chosen, starts, ends)
        for factor, flow, result in products:
            if factor != fraction or not np.isfinite(upper[flow] - lower[flow]):
                continue
            flow_bounds = np.full(len(starts), lower[flow]), np.full(len(starts), upper[flow])
            flows = writer.copies(flow, chosen, *flow_bounds)
            planes = mccormick_envelope((starts, ends), flow_bounds)
            for is_below, share_slopes, flow_slopes, least, most in zip(IS_BELOW, *planes, strict=True):
                intercepts = least if is_below else most
                parts = [(result, 1.0), (flows, -flow_slopes), (shares, -share_slopes), (chosen, -intercepts)]
                writer.row(parts, *((0.0, np.inf) if is_below else (-np.inf, 0.0)))
    return writer.equations()


class _PieceWriter:
    """Collects new columns and rows, to append them all at once."""

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        self._integer: list[bool] = []
        self._entries: list[tuple[int, int, float]] = []
        self._sides: list[tuple[float, float]] = []

    def columns(self, count: int, *, integer: bool) -> Ints:
        """Returns new columns: binaries, or else free variables."""
        first = len(self._equations.variables) + len(self._integer)
        self._integer += [integer] * count
        return first + np.arange(count)

    def copies(self, column: int, chosen: Ints, lower: Floats, upper: Floats) -> Ints:
        """Returns copies of a column that add up to it, each within its bounds if its piece is chosen and else zero."""
        copies = self.columns(len(chosen), integer=False)
        self.row([(copies, 1.0), (column, -1.0)], 0.0, 0.0)
        for pair, low, high in zip(np.column_stack([copies, chosen]), lower, upper, strict=True):
            self.row([(pair, np.array([1.0, -low]))], 0.0, np.inf)
            self.row([(pair, np.array([1.0, -high]))], -np.inf, 0.0)
        return copies

    def row(self, parts: Sequence[tuple[ArrayLike, ArrayLike]], lower: float, upper: float) -> None:
        """Adds a row, given as pairs of columns and coefficients."""
        for columns, factors in parts:
            self._entries += [(len(self._sides), c, f) for c, f in np.broadcast(columns, factors)]
        self._sides.append((lower, upper))

    def equations(self) -> Equations:
        """Returns the equations with all that was collected."""
        if not self._sides:
            return self._equations
        whole = np.array(self._integer)
        bounds = np.where(whole, 0.0, -np.inf), np.where(whole, 1.0, np.inf)
        wider = with_variables(self._equations, [ADDED] * len(whole), *bounds, integer=whole)
        row, column, value = (np.array(part) for part in zip(*self._entries, strict=True))
        return with_rows(wider, [ADDED] * len(self._sides), row, column, value, *np.array(self._sides).T)
