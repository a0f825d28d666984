"""Benders decomposition, for linear operation under any kind of design problem.

The relaxation of the design problem is solved first, since its cuts are cheap and stay valid. Whole numbers and curved
costs then come back in.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

import numpy as np
from flowc.equations.editing import with_objective
from flowc.equations.extensive import extensive_form, in_scenarios
from flowc.equations.form import NONE, Floats
from flowc.relax.mccormick import linear_relaxation

from flowc_runtime.backends.highs import LpData, solve_program
from flowc_runtime.decomposition.benders.subproblem import Batching, operate_batches
from flowc_runtime.decomposition.benders.trust_region import Region
from flowc_runtime.decomposition.master import Cut, bound_of, cost_of, exact_point, solve_master, with_cuts
from flowc_runtime.decomposition.workspace import Stuck, Workers, Workspace
from flowc_runtime.workers import Pool, open_pool, usable_cores

_MOST_GROUPS = 40
_SAMPLE = 8
_ENTRIES_FOR_A_PROCESS = 1_000_000
"""With less work than this, a process takes longer to start than it saves."""
_EXACT = 1e-9
"""A linear program is solved to its optimum whatever the gap, as it would be in one piece."""
_RELAXED_GAP = 1e-3


def solve_by_benders(workspace: Workspace, workers: Workers, start: Floats | None) -> None:
    operation = workspace.stages.operation
    count = len(operation.scenarios)
    groups = tuple(np.array_split(np.arange(count), min(count, _MOST_GROUPS)))
    jobs = workers.jobs
    if jobs is None and workers.cluster is None:
        jobs = min(usable_cores(), 1 + count * len(operation.rows.columns) // _ENTRIES_FOR_A_PROCESS)
    with open_pool(Batching(operation, groups), jobs=jobs, cluster=workers.cluster) as pool:
        search = _Benders(workspace, pool, np.array([workspace.stages.weights[group].sum() for group in groups]))
        try:
            search.run(start)
        finally:
            search.report()


@dataclass(frozen=True, eq=False)
class _Trial:
    value: float
    design: Floats
    operations: Floats | None
    cuts: list[Cut]


class _Benders:
    def __init__(self, workspace: Workspace, pool: Pool, weights: Floats) -> None:
        self._workspace = workspace
        self._pool = pool
        self._weights = weights
        self._design = workspace.stages.design
        self._links = workspace.stages.links
        self._is_continuous = self._design.is_linear and not self._design.variables.integer.any()
        self._region = Region(self._design, self._links, weights)
        self._shares = [share.tolist() for share in np.array_split(np.arange(len(weights)), pool.size) if len(share)]
        self._unreported: _Trial | None = None
        self._next_report = 0.0

    def run(self, start: Floats | None) -> None:
        first = self._first_design() if start is None else start[0, self._workspace.stages.design_columns]
        if first is not None:
            self._solve_relaxation(first)
        if not self._is_continuous and not self._workspace.is_proved:
            self._solve_exactly()
        self.report()
        if not self._workspace.is_proved:
            raise Stuck("the cuts stopped improving before the gap closed")

    def report(self) -> None:
        """The check of a design costs as much as several iterations, so not every one is checked."""
        trial = self._unreported
        self._unreported = None
        if trial is not None and trial.operations is not None:
            began = time.monotonic()
            self._workspace.offer(trial.design, trial.operations)
            self._next_report = time.monotonic() + 10 * (time.monotonic() - began)

    def _first_design(self) -> Floats | None:
        """The best design for a few of the scenarios. None if there is provably none."""
        workspace = self._workspace
        count = len(workspace.equations.scenarios)
        sample = np.unique(np.random.default_rng(0).choice(count, _SAMPLE))
        flat = extensive_form(linear_relaxation(in_scenarios(workspace.equations, sample)))
        answer = solve_program(LpData.of(flat.equations).continuous(), workspace.request(0.0))
        if answer.point is not None:
            first: Floats = flat.point(answer.point)[0, workspace.stages.design_columns]
            return first
        answer = solve_program(
            LpData.of(with_objective(self._region.relaxed, 0.0)).continuous(), workspace.request(0.0)
        )
        workspace.check_time()
        if answer.status == "infeasible":
            workspace.raise_bound(math.inf)
        return answer.point

    def _solve_relaxation(self, first: Floats) -> None:
        workspace = self._workspace
        region = self._region
        gap = _EXACT if self._is_continuous else _RELAXED_GAP
        centre = first[self._links]
        best = math.inf
        region.add(self._try(first).cuts)  # it may break a design row, so only its cuts count
        while True:
            workspace.raise_bound(region.bound())
            if workspace.bound == math.inf or best - workspace.bound <= gap * abs(best) < math.inf:
                return
            hoped, design = region.step(centre)
            trial = self._try(design)
            if best < math.inf:
                region.judge(best - trial.value, best - hoped)
            if is_better := trial.value < best:
                centre = design[self._links]
                best = trial.value
                if self._is_continuous:
                    self._keep(trial)
            known = len(region.cuts)
            region.add(_violated(trial.cuts, region.cuts, design[self._links]))
            if len(region.cuts) == known and not is_better:
                if region.radius > 1 and workspace.bound > -math.inf:
                    return
                region.radius *= 10

    def _solve_exactly(self) -> None:
        workspace = self._workspace
        cuts = self._region.useful_cuts()
        gap = max(workspace.gap / 2, _RELAXED_GAP)
        while not workspace.is_proved:
            master = with_cuts(self._design, self._links, self._weights, cuts)
            # A design is wanted well before the time is up.
            request = workspace.request(gap, max(workspace.seconds_left / 4, 1.0))
            answer = solve_master(master, request)
            if len({cut.group for cut in cuts} - {NONE}) == len(self._weights) or answer.status == "infeasible":
                workspace.raise_bound(bound_of(answer))
            if workspace.is_proved:
                return
            workspace.check_time()
            if answer.point is None:
                raise Stuck("the design problem was not solved")
            design = exact_point(master, answer.point, workspace.request(0.0))[: len(self._design.variables)]
            trial = self._try(design)
            self._keep(trial)
            self.report()
            fresh = _violated(trial.cuts, cuts, design[self._links])
            cuts += fresh
            if not fresh and gap == 0 and answer.status == "optimal":
                return
            if not fresh or workspace.incumbent - workspace.bound < 3 * gap * abs(workspace.bound):
                gap = workspace.gap / 2 if gap > workspace.gap / 2 else gap if fresh else 0.0

    def _try(self, design: Floats) -> _Trial:
        self._workspace.check_time()
        links = design[self._links]
        orders = [(share, links) for share in self._shares]
        found = dict(self._pool.map(operate_batches, orders, sticky=True, tick=self._workspace.check_time))
        results = [result for index in range(len(orders)) for result in found[index]]
        trial = _Trial(math.inf, design, None, [result.cut for result in results])
        points = [result.points for result in results if result.points is not None]
        if len(points) < len(results):
            return trial
        value = cost_of(self._design, design) + float(self._weights @ [cut.at(links) for cut in trial.cuts])
        return replace(trial, value=value, operations=np.vstack(points))

    def _keep(self, trial: _Trial) -> None:
        self._unreported = trial
        if time.monotonic() >= self._next_report:
            self.report()


def _violated(new: list[Cut], old: list[Cut], links: Floats) -> list[Cut]:
    """The cuts that say more about this design than the old ones do."""
    known: dict[int, float] = {}
    if old:
        values = np.array([cut.constant for cut in old]) + np.array([cut.slopes for cut in old]) @ links
        for cut, value in zip(old, values.tolist(), strict=True):
            known[cut.group] = max(known.get(cut.group, -math.inf), value)
    return [cut for cut in new if cut.at(links) - 1e-10 * (1 + abs(cut.at(links))) > known.get(cut.group, -math.inf)]
