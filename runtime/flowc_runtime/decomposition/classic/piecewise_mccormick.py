"""The piecewise McCormick relaxation, as a mixed-integer program.

A fraction f lies in one of several pieces [p, q], chosen by binaries d. Each piece has its own copy of f and of each
flow w that f multiplies, which are zero unless it is chosen. McCormick's inequalities for z = f w then hold summed over
the pieces, each with its own ends.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from flowc.equations.editing import with_rows, with_variables
from flowc.equations.form import Equations, Floats, Ints
from flowc.relax.mccormick import linear_relaxation

from flowc_runtime.decomposition.master import ADDED
from flowc_runtime.spatial.nodes import fractions_and_flows

_NARROWEST_PIECE = 0.02
_MOST_PIECES = 16


def even_breakpoints(equations: Equations, pieces: int) -> dict[int, Floats]:
    lower = equations.variables.lower.base
    upper = equations.variables.upper.base
    fractions = np.unique(fractions_and_flows(equations)[0]).tolist()
    return {f: np.linspace(lower[f], upper[f], pieces + 1) for f in fractions if 0 < upper[f] - lower[f] < np.inf}


def with_breakpoints_at(breakpoints: Mapping[int, Floats], point: Floats) -> dict[int, Floats]:
    """The relaxation is exact at a breakpoint, so one goes wherever a good point is not yet near any."""
    return {
        fraction: np.sort(np.append(places, point[fraction]))
        if len(places) <= _MOST_PIECES and np.abs(places - point[fraction]).min() > _NARROWEST_PIECE * np.ptp(places)
        else places
        for fraction, places in breakpoints.items()
    }


def piecewise_relaxation(equations: Equations, breakpoints: Mapping[int, Floats]) -> Equations:
    """For equations of one scenario. Columns are only appended."""
    lower = equations.variables.lower.base
    upper = equations.variables.upper.base
    writer = _Writer(linear_relaxation(equations))
    products = list(zip(*(part.tolist() for part in fractions_and_flows(equations)), strict=True))
    for fraction, places in breakpoints.items():
        if len(places) < 3:
            continue
        starts = places[:-1]
        ends = places[1:]
        chosen = writer.columns(len(starts), integer=True)
        writer.row([(chosen, 1.0)], 1.0, 1.0)
        shares = writer.copies(fraction, chosen, starts, ends)
        for flow, result in ((w, z) for f, w, z in products if f == fraction and np.isfinite(upper[w] - lower[w])):
            low = lower[flow]
            high = upper[flow]
            flows = writer.copies(flow, chosen, np.full(len(starts), low), np.full(len(starts), high))
            for a, b, like in ((starts, low, True), (ends, high, True), (starts, high, False), (ends, low, False)):
                sides = (0.0, np.inf) if like else (-np.inf, 0.0)
                writer.row([(np.array([result]), 1.0), (flows, -a), (shares, -b), (chosen, a * b)], *sides)
    return writer.equations()


class _Writer:
    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        self._integer: list[bool] = []
        self._entries: list[tuple[int, int, float]] = []
        self._sides: list[tuple[float, float]] = []

    def columns(self, count: int, *, integer: bool) -> Ints:
        first = len(self._equations.variables) + len(self._integer)
        self._integer += [integer] * count
        return first + np.arange(count)

    def copies(self, column: int, chosen: Ints, lower: Floats, upper: Floats) -> Ints:
        copies = self.columns(len(chosen), integer=False)
        self.row([(copies, 1.0), (np.array([column]), -1.0)], 0.0, 0.0)
        for pair, low, high in zip(np.column_stack([copies, chosen]), lower, upper, strict=True):
            self.row([(pair, np.array([1.0, -low]))], 0.0, np.inf)
            self.row([(pair, np.array([1.0, -high]))], -np.inf, 0.0)
        return copies

    def row(self, parts: list[tuple[Ints, Floats | float]], lower: float, upper: float) -> None:
        for columns, factors in parts:
            self._entries += [(len(self._sides), c, f) for c, f in np.broadcast(columns, factors)]
        self._sides.append((lower, upper))

    def equations(self) -> Equations:
        if not self._sides:
            return self._equations
        whole = np.array(self._integer)
        bounds = np.where(whole, 0.0, -np.inf), np.where(whole, 1.0, np.inf)
        wider = with_variables(self._equations, [ADDED] * len(whole), *bounds, integer=whole)
        row, column, value = (np.array(part) for part in zip(*self._entries, strict=True))
        return with_rows(wider, [ADDED] * len(self._sides), row, column, value, *np.array(self._sides).T)
