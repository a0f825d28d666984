"""Tightens a relaxation round by round: narrower ranges allow deeper cuts, which narrow the ranges again.

With a cut-off, only designs better than that figure are kept, and the ranges close in on them. Often none is left, and
the best design so far is proved with no branching at all.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Set
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from flowc.equations import intervals
from flowc.equations.editing import flagged, keeping_rows, with_bounds, with_rows
from flowc.equations.form import Equations, Floats
from flowc.equations.points import row_values, term_values
from flowc.lp.session import Budget, LinearProgram
from flowc.lp.warm_start import WarmStart
from flowc.presolve.fbbt import Propagation
from flowc.presolve.obbt import NARROWEST_RANGE, obbt_candidates, tighten_bounds
from flowc.relax.mccormick import linear_relaxation
from flowc.relax.product_families import families
from flowc.relax.rlt_cuts import composition_cuts
from flowc.relax.subspace import Subspace, with_forms

_MOST_TURNS = 12
_MOST_ROUNDS = 40
_MOST_CUT_ROUNDS = 3
_LEAST_GAIN = 0.02
_AMPLE_GAIN = 0.15
_USUAL_GAP = 0.2
_WORK_OF_A_WHOLE_GAP = 20_000_000
_PROPAGATION_ROUNDS = 12
_ROUND_WORK = 5_000_000
_LEAST_FOCUS = 8
_BUILDING_WORK = 100_000
_LEAST_GAP = 1e-6
_SLACK = 1e-2
"""A cut that the relaxation's solution clears by more is forgotten."""


class Contraction:
    """For prepared, scaled equations of one scenario. Columns stay as they are, and cuts follow the given rows."""

    def __init__(self, equations: Equations, budget: Budget) -> None:
        self.equations = equations
        self.budget = budget
        self.sign = 1.0 if equations.objective.maximize else -1.0
        self.best = math.inf
        """The most that sign * objective can be, for a design that is kept. -inf if there is none."""
        self.point: Floats | None = None
        """The solution of the relaxation."""
        self.cutoff = -math.inf
        """Designs whose sign * objective is below this may be lost."""
        self._given = len(equations.rows)
        self._families = families(equations, Subspace())
        self._program: LinearProgram
        self._duals: Floats | None = None
        self._start: WarmStart | None = None
        self._turns_off = 0
        """Cuts that were dear and did little are not sought again for a while."""
        self._focus = len(equations.variables)
        """How many variables one round of narrowing can afford."""
        self._take_bounds(equations.variables.lower.base, equations.variables.upper.base)

    @property
    def is_closed(self) -> bool:
        return self.best <= self.cutoff

    @property
    def gap(self) -> float:
        """With no cut-off, a guess."""
        return self.best - self.cutoff if self.cutoff > -math.inf else _USUAL_GAP * abs(self.best) + _LEAST_GAP

    def cut_off(self, figure: float) -> None:
        if figure > self.cutoff:
            self.cutoff = figure
            if not self.is_closed:
                self._solve()

    def within(self, column: int, lower: float, upper: float) -> Contraction:
        part = copy.copy(self)
        variables = self.equations.variables
        lowest = variables.lower.base.copy()
        highest = variables.upper.base.copy()
        lowest[column] = lower
        highest[column] = upper
        part.equations = with_bounds(self.equations, lowest, highest)
        part._take_bounds(lowest, highest)
        return part

    def blame(self) -> Floats:
        """For each variable, what the errors of the terms that it is an argument of are worth to the relaxation."""
        terms = self.equations.terms
        point = self.point
        blame = np.zeros(len(self.equations.variables) + 1)  # NONE writes the last
        if point is not None and self._duals is not None:
            rows = self._program.rows
            envelopes = slice(rows.starts[len(self.equations.rows)], None)
            leaning = np.abs(self._duals[rows.row_of_entry] * rows.coefficients.base)[envelopes]
            prices = np.bincount(rows.columns[envelopes], leaning, len(point))[terms.result]
            errors = np.nan_to_num(
                np.abs(term_values(self.equations, point[None])[0] - point[terms.result]), posinf=1e9
            )
            worth = np.where(errors > 1e-7, errors * (prices + 1e-6), 0.0)
            np.add.at(blame, np.concatenate([terms.left, terms.right]), np.tile(worth, 2))
        return blame[:-1]

    def rounds(self, without: Set[str]) -> Iterator[None]:
        """Narrows while that pays, then cuts while that pays, until neither does. Yields after each step."""
        steps = [] if "bounds" in without else [(self._narrow, _MOST_ROUNDS)]
        steps += [] if "compositions" in without or not self._families else [(self._cut, _MOST_CUT_ROUNDS)]
        idle = 0
        for step, repeats in islice(cycle(steps), _MOST_TURNS):
            idle += 1
            for _ in range(repeats):
                if self.point is None or self.is_closed or self.budget.is_spent:
                    return
                best = self.best
                work = self.budget.work
                step(self.point)
                yield
                # A cheap step need close little of the gap.
                enough = min(max((self.budget.work - work) / _WORK_OF_A_WHOLE_GAP, _LEAST_GAIN), _AMPLE_GAIN)
                if self.is_closed or best - self.best <= enough * self.gap:
                    break
                idle = 1
            if idle >= len(steps):
                return

    def _narrow(self, point: Floats) -> None:
        wanted = np.flatnonzero(obbt_candidates(self.equations))
        before = self.budget.work
        wanted = wanted[np.argsort(-self.blame()[wanted], kind="stable")[: self._focus]]
        if tighten_bounds(self.equations, self._program, point, flagged(len(point), wanted)):
            self._focus = max(_LEAST_FOCUS, len(wanted) * _ROUND_WORK // (self.budget.work - before + 1))
            self.equations = self.without_slack_cuts(_SLACK)
            self._take_bounds(self._program.lower, self._program.upper)
        else:
            self._close()

    def _cut(self, point: Floats) -> None:
        if self._turns_off > 0:
            self._turns_off -= 1
            return
        best = self.best
        work = self.budget.work
        cuts = composition_cuts(self.equations, self._families, self._program, point)
        self.equations = with_forms(self.equations, cuts, np.inf)
        self._solve()
        if not self.is_closed and best - self.best < _LEAST_GAIN * self.gap:
            self._turns_off = 2 * (self.budget.work - work) // _ROUND_WORK

    def without_slack_cuts(self, slack: float) -> Equations:
        if self.point is None:
            return self.equations
        keep = row_values(self.equations, self.point[None])[0] - self.equations.rows.lower.base < slack
        keep[: self._given] = True
        return keeping_rows(self.equations, keep)

    def _take_bounds(self, lower: Floats, upper: Floats) -> None:
        """Propagated, and then kept wide enough for a solver's tolerances."""
        variables = self.equations.variables
        box = Propagation(self._with_cutoff(with_bounds(self.equations, lower, upper)), _PROPAGATION_ROUNDS)
        if box.infeasible:
            self._close()
            return
        lower, upper = intervals.rounded((box.lower, box.upper))
        room = np.where(variables.integer | (upper == 0), 0.0, np.maximum(NARROWEST_RANGE - (upper - lower), 0.0))
        lower = np.maximum(lower - room, variables.lower.base)
        upper = np.minimum(upper + room, variables.upper.base)
        self.equations = with_bounds(self.equations, lower, upper)
        self._solve()

    def _solve(self) -> None:
        objective = self.equations.objective
        self._program = program = LinearProgram(linear_relaxation(self._with_cutoff(self.equations)), self.budget)
        if self._start is not None:
            self._start.give_to(program)
        found = program.maximum(self.sign * objective.coefficients.base)
        self._start = None if found.point is None else WarmStart.of(program)
        self.budget.work += _BUILDING_WORK
        self._duals = found.duals
        self.best = min(self.best, found.bound + self.sign * objective.constant)
        self.point = found.point

    def _close(self) -> None:
        self.best = -math.inf
        self.point = None

    def _with_cutoff(self, equations: Equations) -> Equations:
        objective = equations.objective
        columns = np.flatnonzero(objective.coefficients.base)
        if self.cutoff == -math.inf or not len(columns):
            return equations
        gains = self.sign * objective.coefficients.base[columns]
        size = np.abs(gains).max()
        origin = replace(objective.origin, role="cut-off", purpose="cut")
        least = (self.cutoff - self.sign * objective.constant) / size
        return with_rows(equations, [origin], np.zeros(len(columns)), columns, gains / size, least)
