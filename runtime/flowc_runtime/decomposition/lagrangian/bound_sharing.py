"""Passes Lagrangian cuts from one scenario to those that differ from it in prices alone.

They have the same feasible region. So a bound proved for one, cost - multipliers . links >= h, is a row that every
point in the box obeys, and it may join the LP relaxation of all the others. That helps even if their optima differ.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np
from flowc.equations.editing import with_rows
from flowc.equations.form import Equations, Floats
from flowc.lp.maximum import Budget, LinearProgram
from flowc.relax.mccormick import linear_relaxation
from flowc.tolerances import SCALED_ZERO, SHARED_CUT_SLACK

from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.lagrangian.coordinator import Coordinator
from flowc_runtime.decomposition.lagrangian.settings import SETTINGS
from flowc_runtime.decomposition.lagrangian.subproblem import LagrangianSubproblem, subproblem_for
from flowc_runtime.decomposition.master import ADDED, Cut
from flowc_runtime.workers import TaskContext


@dataclass(frozen=True, eq=False)
class SharingTask:
    """Asks for the LP bounds of some scenarios of one region, with that region's cuts as extra rows."""

    box: Box
    cuts: list[Cut]
    scenarios: list[int]
    multipliers: Floats
    """(scenarios, links)."""
    seconds: float


class BoundSharing:
    """Keeps track, in one box, of the scenarios that would gain from the cuts of others in their region."""

    def __init__(self, coordinator: Coordinator, box: Box, multipliers: Floats) -> None:
        self._coordinator = coordinator
        self._box = box
        self._multipliers = multipliers
        links = multipliers.shape[1]
        costs = coordinator.column_pool.costs
        self._used = np.flatnonzero(costs.any(axis=0) | (np.arange(costs.shape[1]) < links))
        """The variables that may have a cost, the links first."""
        self._costs = np.hstack([-multipliers, costs[:, self._used[links:]]])
        self._lp_points = np.full(self._costs.shape, np.nan)
        self._is_stale = coordinator.shares_bounds.copy()
        """Scenarios whose bound may rise by cuts that they have not had yet."""

    def gains(self, scenario: int, bound: float) -> Floats:
        """Estimates what each scenario would gain from a bound on this one: how far that cuts off its LP solution."""
        regions = self._coordinator.regions
        violations = np.nan_to_num(bound - self._lp_points @ self._costs[scenario]).clip(0.0)
        return np.where(regions == regions[scenario], violations, 0.0)

    def note_cut(self, scenario: int, bound: float, gaps: Floats) -> None:
        """Marks the scenarios that a new bound on this one should help."""
        if np.isfinite(bound):
            self._is_stale |= self.gains(scenario, bound) > SETTINGS.sharing_threshold * gaps + SCALED_ZERO

    def note_lp_point(self, scenario: int, point: Floats) -> None:
        """Keeps a scenario's LP solution. Only a cut that this violates can raise its bound."""
        self._lp_points[scenario] = point[self._used]

    def next_task(self, gaps: Floats, idle_workers: int) -> SharingTask | None:
        """Returns a batch of marked scenarios. The widest gap goes first, since the box's RLT cuts are made for it."""
        coordinator = self._coordinator
        stale = np.flatnonzero(self._is_stale & (gaps > 0))
        if not len(stale):
            return None
        stale = stale[np.argsort(-gaps[stale])]
        region = coordinator.regions[stale[0]]
        alike = stale[coordinator.regions[stale] == region]
        batch = alike[: min(math.ceil(len(alike) / idle_workers), SETTINGS.sharing_batch)].tolist()
        self._is_stale[batch] = False
        cuts = coordinator.cut_pool.shared_cuts(region, self._box)
        return SharingTask(self._box, cuts, batch, self._multipliers[batch], coordinator.workspace.seconds_left)


def bound_with_shared_cuts(context: TaskContext, task: SharingTask) -> list[tuple[float, Floats | None]]:
    """Returns the bound and the LP solution of each of the task's scenarios. Workers run this."""
    subproblem = subproblem_for(context, task.scenarios[0])
    deadline = time.monotonic() + task.seconds
    costs = list(map(subproblem.cost, task.scenarios, task.multipliers))
    equations = subproblem.with_cuts(task.box, costs[0], deadline)
    if task.cuts:
        equations = _with_shared_cuts(equations, subproblem, task.cuts)
    program = LinearProgram(linear_relaxation(equations), Budget(deadline=deadline))
    results: list[tuple[float, Floats | None]] = []
    for cost in costs:
        found = program.maximum(-subproblem.tight.cost(cost))
        if found.point is None or math.isinf(found.bound):  # rounding, since every scenario has a point
            results.append((subproblem.root(task.box, cost).bound, None))
        else:
            results.append((-found.bound, subproblem.tight.backward(found.point)))
    return results


def _with_shared_cuts(equations: Equations, subproblem: LagrangianSubproblem, cuts: list[Cut]) -> Equations:
    table = np.array([subproblem.tight.cost(subproblem.cost(cut.group, cut.slopes)) for cut in cuts])
    sides = np.array([cut.constant - SHARED_CUT_SLACK * (1 + abs(cut.constant)) for cut in cuts])
    sizes = np.maximum(np.abs(table).max(axis=1), 1.0)
    row, column = np.nonzero(table)
    return with_rows(equations, [ADDED] * len(cuts), row, column, table[row, column] / sizes[row], sides / sizes)
