"""Range reduction: tightens a relaxation by rounds of OBBT and of RLT cuts, with FBBT after each.

Narrower ranges allow deeper cuts, which narrow the ranges again. With a cut-off (the `cutoff` pass), only designs with
a better objective are kept, and the ranges close in on them. Often none is left, and the incumbent is proved optimal
with no branching at all.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Set
from dataclasses import dataclass, replace
from itertools import cycle, islice

import numpy as np

from flowc.equations import intervals
from flowc.equations.editing import flags_at, keeping_rows, with_bounds, with_rows
from flowc.equations.form import Equations, Floats
from flowc.equations.points import row_values, term_values
from flowc.lp.maximum import Budget, LinearProgram
from flowc.lp.warm_start import WarmStart
from flowc.presolve.fbbt import Fbbt
from flowc.presolve.obbt import obbt_candidates, tighten_bounds
from flowc.relax.mccormick import linear_relaxation
from flowc.relax.product_families import families
from flowc.relax.rlt_cuts import rlt_cuts
from flowc.relax.subspace import Subspace, with_forms
from flowc.tolerances import NARROWEST_RANGE, TERM_ERROR_ZERO


@dataclass(frozen=True)
class RangeReductionSettings:
    """How long range reduction goes on. Work is that of a Budget."""

    most_turns: int = 12
    """Of OBBT and of cuts, which take turns."""
    most_obbt_rounds: int = 40
    """In one turn."""
    most_cut_rounds: int = 3
    """In one turn."""
    fbbt_rounds: int = 12
    work_of_whole_gap: int = 20_000_000
    """A round pays if it closes as large a share of the gap as it takes of this work."""
    least_gain: float = 0.02
    """A round that closes a smaller share of the gap never pays."""
    ample_gain: float = 0.15
    """A round that closes a larger share of the gap always pays."""
    usual_gap: float = 0.2
    """The gap that is assumed with no cut-off, as a share of the bound."""
    least_gap: float = 1e-6
    """Is added to that."""
    round_work: int = 5_000_000
    """What one round of OBBT aims to take."""
    fewest_variables: int = 8
    """In one round of OBBT, however dear."""
    building_work: int = 100_000
    """What it counts as to build a relaxation."""
    slack: float = 1e-2
    """A cut that the relaxation's solution clears by more is forgotten."""


_SETTINGS = RangeReductionSettings()


class RangeReduction:
    """A problem whose ranges are being reduced, with the bound and the solution of its relaxation.

    For prepared, scaled equations of one scenario. Columns stay as they are, and cuts follow the given rows.
    """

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
        """How many rounds of cuts to skip, after one that was dear and did little."""
        self._focus = len(equations.variables)
        """How many variables one round of OBBT can afford."""
        self._take_bounds(equations.variables.lower.base, equations.variables.upper.base)

    @property
    def is_closed(self) -> bool:
        """Whether no design is left that beats the cut-off."""
        return self.best <= self.cutoff

    @property
    def gap(self) -> float:
        """How far the bound is above the cut-off; with no cut-off, a guess."""
        if self.cutoff == -math.inf:
            return _SETTINGS.usual_gap * abs(self.best) + _SETTINGS.least_gap
        return self.best - self.cutoff

    def cut_off(self, value: float) -> None:
        """Raises the cut-off on sign * objective, and solves the relaxation again."""
        if value > self.cutoff:
            self.cutoff = value
            if not self.is_closed:
                self._solve()

    def _violation_scores(self) -> Floats:
        """A score for each variable: the errors of the terms that it is in, weighted by their duals."""
        terms = self.equations.terms
        point = self.point
        scores = np.zeros(len(self.equations.variables) + 1)  # NONE writes the last
        if point is not None and self._duals is not None:
            rows = self._program.rows
            envelopes = slice(rows.starts[len(self.equations.rows)], None)
            by_entry = np.abs(self._duals[rows.row_of_entry] * rows.coefficients.base)[envelopes]
            weights = np.bincount(rows.columns[envelopes], by_entry, len(point))[terms.result] + 1e-6
            values = term_values(self.equations, point[None])[0]
            errors = np.nan_to_num(np.abs(values - point[terms.result]), posinf=1e9)
            by_term = np.where(errors > TERM_ERROR_ZERO, errors * weights, 0.0)
            np.add.at(scores, np.concatenate([terms.left, terms.right]), np.tile(by_term, 2))
        return scores[:-1]

    def rounds(self, without: Set[str]) -> Iterator[None]:
        """Runs OBBT while that pays, then cuts while that pays, until neither does. Yields after each round."""
        steps = []
        if "bounds" not in without:
            steps.append((self._obbt_round, _SETTINGS.most_obbt_rounds))
        if "compositions" not in without and self._families:
            steps.append((self._cut_round, _SETTINGS.most_cut_rounds))
        idle = 0
        for step, repeats in islice(cycle(steps), _SETTINGS.most_turns):
            idle += 1
            for _ in range(repeats):
                if self.point is None or self.is_closed or self.budget.is_spent:
                    return
                best = self.best
                work = self.budget.work
                step(self.point)
                yield
                effort = (self.budget.work - work) / _SETTINGS.work_of_whole_gap
                enough = min(max(effort, _SETTINGS.least_gain), _SETTINGS.ample_gain)
                if self.is_closed or best - self.best <= enough * self.gap:
                    break
                idle = 1
            if idle >= len(steps):
                return

    def _obbt_round(self, point: Floats) -> None:
        wanted = np.flatnonzero(obbt_candidates(self.equations))
        before = self.budget.work
        wanted = wanted[np.argsort(-self._violation_scores()[wanted], kind="stable")[: self._focus]]
        if tighten_bounds(self.equations, self._program, point, flags_at(len(point), wanted)):
            affordable = len(wanted) * _SETTINGS.round_work // (self.budget.work - before + 1)
            self._focus = max(_SETTINGS.fewest_variables, affordable)
            self.equations = self.without_slack_cuts(_SETTINGS.slack)
            self._take_bounds(self._program.lower, self._program.upper)
        else:
            self._close()

    def _cut_round(self, point: Floats) -> None:
        if self._turns_off > 0:
            self._turns_off -= 1
            return
        best = self.best
        work = self.budget.work
        cuts = rlt_cuts(self.equations, self._families, self._program, point)
        self.equations = with_forms(self.equations, cuts, np.inf)
        self._solve()
        if not self.is_closed and best - self.best < _SETTINGS.least_gain * self.gap:
            self._turns_off = 2 * (self.budget.work - work) // _SETTINGS.round_work

    def without_slack_cuts(self, slack: float) -> Equations:
        """The equations without the cuts that the relaxation's solution clears by `slack` or more."""
        if self.point is None:
            return self.equations
        keep = row_values(self.equations, self.point[None])[0] - self.equations.rows.lower.base < slack
        keep[: self._given] = True
        return keeping_rows(self.equations, keep)

    def _take_bounds(self, lower: Floats, upper: Floats) -> None:
        """Propagates bounds by FBBT, keeps them wide enough for a solver's tolerances, and solves the relaxation."""
        variables = self.equations.variables
        box = Fbbt(self._with_cutoff(with_bounds(self.equations, lower, upper)), _SETTINGS.fbbt_rounds)
        if box.infeasible:
            self._close()
            return
        lower, upper = intervals.round_outward((box.lower, box.upper))
        room = np.where(variables.integer | (upper == 0), 0.0, np.maximum(NARROWEST_RANGE - (upper - lower), 0.0))
        lower = np.maximum(lower - room, variables.lower.base)
        upper = np.minimum(upper + room, variables.upper.base)
        self.equations = with_bounds(self.equations, lower, upper)
        self._solve()

    def _solve(self) -> None:
        objective = self.equations.objective
        program = LinearProgram(linear_relaxation(self._with_cutoff(self.equations)), self.budget)
        if self._start is not None:
            self._start.give_to(program)
        found = program.maximum(self.sign * objective.coefficients.base)
        self._start = None if found.point is None else WarmStart.of(program)
        self.budget.work += _SETTINGS.building_work
        self._program = program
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
        costs = self.sign * objective.coefficients.base[columns]
        size = np.abs(costs).max()
        origin = replace(objective.origin, role="cut-off", purpose="cut")
        least = (self.cutoff - self.sign * objective.constant) / size
        return with_rows(equations, [origin], np.zeros(len(columns)), columns, costs / size, least)
