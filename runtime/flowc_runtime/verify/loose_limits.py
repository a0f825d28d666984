"""Branches on the binaries of big-M rows whose M stands for "no limit", which a solver cannot be trusted with.

In flow <= 1e9 built, a solver takes built = 1e-8 for zero, and its presolve may cut off the optimum. So such a choice
is decided here, by branch and bound, and the solver sees each row only as the plain limit that it then is. Once there
is a design, no better one can have flows that large, and the rows are tightened to where a solver can be trusted.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np
from flowc.equations.editing import overwrite, with_bounds, with_entries, with_rows
from flowc.equations.form import Equations, Floats, Ints
from flowc.equations.points import row_values
from flowc.lp.maximum import Budget, LinearProgram
from flowc.presolve.coefficient_tightening import loose_entries, with_reach
from flowc.relax.mccormick import linear_relaxation
from flowc.tolerances import LOOSE_LIMIT_MARGIN, SCALED_ZERO

from flowc_runtime.backends.interface import Answer, BackEnd, SolverRequest, sense_of
from flowc_runtime.incumbent import Incumbent

_TOO_LOOSE = 1e5
"""In scaled equations, a big-M coefficient above this is kept from the solver."""


def too_loose_entries(equations: Equations) -> Ints:
    """The entries of scaled equations that are big-M coefficients too large for a solver to be trusted with."""
    return loose_entries(equations, np.ones(len(equations.variables)), _TOO_LOOSE)


def solve_with_loose_limits(back_end: BackEnd, equations: Equations, request: SolverRequest) -> Answer:
    """Runs the back end; if any big-M is too large, at each node of a branch and bound on its binary."""
    if not len(too_loose_entries(equations)):
        return back_end(equations, request)
    return _LooseLimitTree(back_end, equations, request).answer()


class _LooseLimitTree:
    """Depth-first branch and bound on the binaries of loose big-M rows. Values are costs: less is better."""

    def __init__(self, back_end: BackEnd, equations: Equations, request: SolverRequest) -> None:
        self._back_end = back_end
        self._request = request
        self._sense = sense_of(equations)
        self._incumbent = Incumbent[Answer](partial(_cost_of, equations))
        self._pose(equations)
        self._restart()

    def _pose(self, equations: Equations) -> None:
        """Takes the equations, and finds their loose entries."""
        self._equations = equations
        self._entries = too_loose_entries(equations)
        self._rows = equations.rows.row_of_entry[self._entries]
        self._binaries = equations.rows.columns[self._entries]
        has_upper = np.isfinite(equations.rows.upper.base[self._rows])
        self._openings = np.asarray(has_upper == (equations.rows.coefficients.base[self._entries] < 0), np.float64)
        """For each loose entry, the value of its binary at which its row is loose."""

    def _restart(self) -> None:
        """Starts a new tree, keeping the incumbent."""
        self._open: list[tuple[float, dict[int, float]]] = [(-math.inf, {})]
        """Each open node's bound, and the binaries fixed in it."""
        self._closed_bound = math.inf
        self._has_branched = False

    def answer(self) -> Answer:
        """Searches until the tree is closed or the time is up."""
        incumbent = self._incumbent
        while self._open and self._request.seconds_left:
            bound, choices = self._open.pop()
            if bound >= incumbent.cutoff(self._request.gap):
                self._closed_bound = min(self._closed_bound, bound)
            elif final := self._visit(bound, choices):
                return final
        bound = min([self._closed_bound, incumbent.cost, *(bound for bound, _ in self._open)])
        reported = self._sense * bound if math.isfinite(bound) else None
        if incumbent.best is None:
            return Answer("infeasible" if bound == math.inf else "no_solution", bound=reported)
        prover = "branch_and_bound" if self._has_branched else incumbent.best.proved_by
        is_proved = bound >= incumbent.cutoff(self._request.gap) - LOOSE_LIMIT_MARGIN
        return replace(incumbent.best, status="optimal" if is_proved else "feasible", bound=reported, proved_by=prover)

    def _visit(self, bound: float, choices: dict[int, float]) -> Answer | None:
        """Solves one node. Gives an answer only if that ends the search."""
        request = replace(self._request.without_bounds(start=None), on_point=self._pass_on)
        found = self._back_end(self._node_model(choices), request)
        if found.status == "unbounded":
            return found
        if found.status == "infeasible":
            return None
        if found.bound is not None:
            bound = max(bound, self._sense * found.bound)
        for binary, opening in self._leaks(found.point):
            if binary not in choices:
                self._open += [(bound, choices | {binary: 1 - opening}), (bound, choices | {binary: opening})]
                self._has_branched = True
                return None
        self._closed_bound = min(self._closed_bound, bound)
        if found.point is not None and self._incumbent.record(found):
            self._request.on_point(found.point)
            if self._open and self._tighten():
                return None
        is_local_solver = found.bound is None  # it proves nothing, so its first design is the answer
        return self._incumbent.best if is_local_solver and self._request.seconds_left else None

    def _node_model(self, choices: dict[int, float]) -> Equations:
        """The model with each loose row as the plain limit for its binary's value; if that is open, the looser one."""
        rows = self._equations.rows
        lower = self._equations.variables.lower.base.copy()
        upper = self._equations.variables.upper.base.copy()
        lower[list(choices)] = upper[list(choices)] = list(choices.values())
        values = np.clip(self._openings, lower[self._binaries], upper[self._binaries])
        shift = rows.coefficients.base[self._entries] * values
        plain = replace(
            rows,
            coefficients=overwrite(rows.coefficients, self._entries, 0.0),
            lower=overwrite(rows.lower, self._rows, rows.lower.base[self._rows] - shift),
            upper=overwrite(rows.upper, self._rows, rows.upper.base[self._rows] - shift),
        )
        model = with_bounds(replace(self._equations, rows=plain), lower, upper)
        return with_entries(model, self._rows[:0], self._binaries[:0], 0.0)  # adds nothing, but drops the zeros

    def _leaks(self, point: Floats | None) -> list[tuple[int, float]]:
        """The binaries whose rows the point breaks, the worst first, each with the value that would open its row."""
        if point is None:
            return []
        rows = self._equations.rows
        rounded = np.where(self._equations.variables.integer, np.round(point), point)
        values = row_values(self._equations, rounded[None], self._rows)[0]
        excess = np.maximum(values - rows.upper.base[self._rows], rows.lower.base[self._rows] - values)
        excess = np.where(rounded[self._binaries] == self._openings, 0.0, excess)
        return [(int(self._binaries[k]), self._openings[k]) for k in np.argsort(-excess) if excess[k] > SCALED_ZERO]

    def _pass_on(self, point: Floats) -> None:
        if not self._leaks(point):
            self._request.on_point(point)

    def _tighten(self) -> bool:
        """Shrinks each big-M to what a design as good as the incumbent could need, by OBBT on the linear relaxation.

        If that makes any small enough for the solver, starts a new tree and says so.
        """
        rows = self._equations.rows
        objective = self._equations.objective
        priced = np.flatnonzero(objective.coefficients.base)
        costs = self._sense * objective.coefficients.base[priced]
        best = self._incumbent.cost
        most = best - self._sense * objective.constant + LOOSE_LIMIT_MARGIN * (1 + abs(best))
        relaxed = linear_relaxation(self._node_model({}))
        as_good = with_rows(relaxed, [objective.origin], np.zeros(len(priced)), priced, costs, upper=most)
        program = LinearProgram(as_good, Budget(deadline=self._request.deadline))
        reach = np.empty(len(self._entries))
        for index, row in enumerate(self._rows):
            run = slice(*rows.starts[row : row + 2])
            sign = 1 if np.isfinite(rows.upper.base[row]) else -1
            activity = np.zeros(len(self._equations.variables))
            activity[rows.columns[run]] = sign * rows.coefficients.base[run]
            activity[self._binaries[index]] = 0.0
            reach[index] = program.maximum(activity).bound
        reach = np.where(np.isfinite(reach), reach + 0.01 * np.abs(reach) + 1.0, np.inf)
        tighter = with_reach(self._equations, self._entries, reach)
        is_mended = len(too_loose_entries(tighter)) < len(self._entries)
        self._pose(tighter)
        if is_mended:
            self._restart()
        return is_mended


def _cost_of(equations: Equations, answer: Answer) -> float:
    assert answer.point is not None
    objective = equations.objective
    return sense_of(equations) * (float(objective.coefficients.base @ answer.point) + objective.constant)
