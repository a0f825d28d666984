"""Keeps a limit that stands for "no limit" away from a solver's yes/no choices.

In flow <= 1e9 built, a solver takes built = 1e-8 for zero, and its presolve may cut off the optimum. So such a choice
is decided here, by branch and bound, and the solver sees each row only as the plain limit that it then is. Once there
is a design, no better one can have flows that large, and the rows are tightened to where a solver can be trusted.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from flowc.equations.editing import overwritten, with_bounds, with_entries, with_rows
from flowc.equations.form import Equations, Floats, Ints
from flowc.equations.points import row_values
from flowc.lp.session import Budget, LinearProgram
from flowc.presolve.coefficient_tightening import loose_entries, with_reach
from flowc.relax.mccormick import linear_relaxation

from flowc_runtime.backends.interface import Answer, BackEnd, Request, sense_of
from flowc_runtime.outcome import Status

_TOO_LOOSE = 1e5
_LEAK = 1e-9
_MARGIN = 1e-6


def too_loose_entries(equations: Equations) -> Ints:
    """For scaled equations."""
    return loose_entries(equations, np.ones(len(equations.variables)), _TOO_LOOSE)


def solve_with_loose_limits(back_end: BackEnd, equations: Equations, request: Request) -> Answer:
    """Takes and gives what the back end does."""
    if not len(too_loose_entries(equations)):
        return back_end(equations, request)
    return _Tree(back_end, equations, request).answer()


class _Tree:
    """A depth-first search. Values are costs: less is better."""

    def __init__(self, back_end: BackEnd, equations: Equations, request: Request) -> None:
        self._back_end = back_end
        self._equations = equations
        self._request = request
        self._sense = sense_of(equations)
        self._best: Answer | None = None
        self._value = math.inf
        self._open: list[tuple[float, dict[int, float]]] = [(-math.inf, {})]
        """Each node's bound, and the choices made in it."""
        self._closed = math.inf
        """The least bound of the nodes that are done with."""
        self._has_branched = False

    def answer(self) -> Answer:
        while self._open and self._request.seconds_left:
            bound, choices = self._open.pop()
            if bound >= self._cutoff:
                self._closed = min(self._closed, bound)
            elif (final := self._visit(bound, choices)) is not None:
                return final
        bound = min([self._closed, self._value, *(bound for bound, _ in self._open)])
        known = self._sense * bound if math.isfinite(bound) else None
        if self._best is None:
            return Answer("infeasible" if bound == math.inf else "no_solution", bound=known)
        prover = "branch_and_bound" if self._has_branched else self._best.proved_by
        status: Status = "optimal" if bound >= self._cutoff - _MARGIN else "feasible"
        return replace(self._best, status=status, bound=known, proved_by=prover)

    @property
    def _cutoff(self) -> float:
        return self._value - self._request.gap * abs(self._value) if self._best else math.inf

    def _visit(self, bound: float, choices: dict[int, float]) -> Answer | None:
        """Solves one node. Gives an answer only if that ends the search."""
        entries = too_loose_entries(self._equations)
        request = replace(self._request, on_point=lambda point: self._hear(entries, point), on_bound=lambda _: None)
        found = self._back_end(self._posed(entries, choices), replace(request, start=None))
        if found.status == "unbounded":
            return found
        if found.status == "infeasible":
            return None
        if found.bound is not None:
            bound = max(bound, self._sense * found.bound)
        leaks = [] if found.point is None else [c for c in self._leaks(entries, found.point) if c[0] not in choices]
        if leaks:
            column, opening = leaks[0]
            self._open += [(bound, choices | {column: 1 - opening}), (bound, choices | {column: opening})]
            self._has_branched = True
            return None
        self._closed = min(self._closed, bound)
        if found.point is not None and (value := self._cost(found.point)) < self._value:
            self._best = found
            self._value = value
            self._request.on_point(found.point)
            if self._open and self._tighten(entries):
                self._open = [(-math.inf, {})]
                self._closed = math.inf
                self._has_branched = False
                return None
        is_local = found.bound is None and self._best is not None
        return self._best if is_local and self._request.seconds_left else None

    def _posed(self, entries: Ints, choices: dict[int, float]) -> Equations:
        """Each loose row as the plain limit for its choice; where that is still open, as the looser of the two."""
        equations = self._equations
        rows = self._equations.rows
        lower = equations.variables.lower.base.copy()
        upper = equations.variables.upper.base.copy()
        lower[list(choices)] = upper[list(choices)] = list(choices.values())
        row = rows.row_of_entry[entries]
        column = rows.columns[entries]
        shift = rows.coefficients.base[entries] * np.clip(self._openings(entries), lower[column], upper[column])
        plain = replace(
            rows,
            coefficients=overwritten(rows.coefficients, entries, 0.0),
            lower=overwritten(rows.lower, row, rows.lower.base[row] - shift),
            upper=overwritten(rows.upper, row, rows.upper.base[row] - shift),
        )
        return with_entries(with_bounds(replace(equations, rows=plain), lower, upper), row[:0], column[:0], 0.0)

    def _openings(self, entries: Ints) -> Floats:
        """The value of each entry's choice at which its row is loose."""
        rows = self._equations.rows
        has_upper = np.isfinite(rows.upper.base[rows.row_of_entry[entries]])
        return np.asarray(has_upper == (rows.coefficients.base[entries] < 0), np.float64)

    def _leaks(self, entries: Ints, point: Floats) -> list[tuple[int, float]]:
        """The choices whose rows the point breaks, the worst first, each with the value that would open its row."""
        rows = self._equations.rows
        row = self._equations.rows.row_of_entry[entries]
        column = rows.columns[entries]
        opening = self._openings(entries)
        rounded = np.where(self._equations.variables.integer, np.round(point), point)
        values = row_values(self._equations, rounded[None], row)[0]
        excess = np.maximum(values - rows.upper.base[row], rows.lower.base[row] - values) * (rounded[column] != opening)
        return [(int(column[each]), opening[each]) for each in np.argsort(-excess) if excess[each] > _LEAK]

    def _hear(self, entries: Ints, point: Floats) -> None:
        if not self._leaks(entries, point):
            self._request.on_point(point)

    def _cost(self, point: Floats) -> float:
        objective = self._equations.objective
        return self._sense * (float(objective.coefficients.base @ point) + objective.constant)

    def _tighten(self, entries: Ints) -> bool:
        """Limits each loose row to what a design as good as the best could need. Says whether that mended any."""
        equations = self._equations
        rows = self._equations.rows
        objective = self._equations.objective
        priced = np.flatnonzero(objective.coefficients.base)
        costs = self._sense * objective.coefficients.base[priced]
        most = self._value - self._sense * objective.constant + _MARGIN * (1 + abs(self._value))
        relaxed = linear_relaxation(self._posed(entries, {}))
        as_good = with_rows(relaxed, [objective.origin], np.zeros(len(priced)), priced, costs, upper=most)
        program = LinearProgram(as_good, Budget(deadline=self._request.deadline))
        reach = np.empty(len(entries))
        for index, (entry, row) in enumerate(zip(entries, rows.row_of_entry[entries], strict=True)):
            run = slice(*rows.starts[row : row + 2])
            gains = np.zeros(len(equations.variables))
            gains[rows.columns[run]] = rows.coefficients.base[run] * (1 if np.isfinite(rows.upper.base[row]) else -1)
            gains[rows.columns[entry]] = 0.0
            reach[index] = program.maximum(gains).bound
        reach = np.where(np.isfinite(reach), reach + 0.01 * np.abs(reach) + 1.0, np.inf)
        self._equations = with_reach(equations, entries, reach)
        return len(too_loose_entries(self._equations)) < len(entries)
