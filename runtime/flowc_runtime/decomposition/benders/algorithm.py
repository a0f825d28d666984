"""Benders decomposition (the multicut L-shaped method), for linear recourse under any kind of first stage.

The relaxation of the master problem is solved first, since its cuts are cheap and stay valid. Integers and curved costs
then come back in.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np
from flowc.equations.extensive import extensive_form, in_scenarios
from flowc.equations.form import Floats
from flowc.lp.program import LpData
from flowc.relax.mccormick import linear_relaxation
from flowc.tolerances import BENDERS_CUT_VIOLATION, SCALED_ZERO

from flowc_runtime.backends.highs import solve_program
from flowc_runtime.decomposition.benders.settings import BENDERS
from flowc_runtime.decomposition.benders.subproblem import Batching, solve_batches
from flowc_runtime.decomposition.benders.trust_region import RelaxedMaster
from flowc_runtime.decomposition.master import (
    Cut,
    bound_of,
    cost_of,
    covers_every_group,
    exact_point,
    solve_master,
    with_cuts,
)
from flowc_runtime.decomposition.workspace import Stuck, Workers, Workspace
from flowc_runtime.workers import Pool, open_pool, usable_cores


def solve_by_benders(workspace: Workspace, workers: Workers, start: Floats | None) -> None:
    """Runs Benders decomposition until the workspace's gap is proved."""
    recourse = workspace.stages.recourse
    count = len(recourse.scenarios)
    groups = tuple(np.array_split(np.arange(count), min(count, BENDERS.most_batches)))
    jobs = workers.jobs
    if jobs is None and workers.cluster is None:
        jobs = min(usable_cores(), 1 + count * len(recourse.rows.columns) // BENDERS.entries_per_process)
    with open_pool(Batching(recourse, groups), jobs=jobs, cluster=workers.cluster) as pool:
        search = _Benders(workspace, pool, np.array([workspace.stages.weights[group].sum() for group in groups]))
        try:
            search.run(start)
        finally:
            search.report()


@dataclass(frozen=True, eq=False)
class _TrialDesign:
    """A design with what its subproblems gave. If one is infeasible, it has no recourse and an infinite cost."""

    design: Floats
    cuts: list[Cut]
    cost: float = math.inf
    recourse: Floats | None = None


class _Benders:
    """One run. `weights` are the probabilities of the batches."""

    def __init__(self, workspace: Workspace, pool: Pool, weights: Floats) -> None:
        self._workspace = workspace
        self._pool = pool
        self._weights = weights
        self._first_stage = workspace.stages.first_stage
        self._links = workspace.stages.links
        self._is_continuous = self._first_stage.is_linear and not self._first_stage.variables.integer.any()
        self._relaxed = RelaxedMaster(self._first_stage, self._links, weights)
        self._shares = [share.tolist() for share in np.array_split(np.arange(len(weights)), pool.size) if len(share)]
        self._unreported: _TrialDesign | None = None
        self._next_report = 0.0

    def run(self, start: Floats | None) -> None:
        """Solves the relaxed master problem, and then the exact one if that differs."""
        first = self._first_design() if start is None else start[0, self._workspace.stages.first_stage_columns]
        if first is not None:
            self._solve_relaxation(first)
        if not self._is_continuous and not self._workspace.is_proved:
            self._solve_exactly()
        self.report()
        if not self._workspace.is_proved:
            raise Stuck("the cuts stopped improving before the gap closed")

    def report(self) -> None:
        """Offers the design that was last kept. Its check costs as much as several iterations, so the next waits."""
        trial = self._unreported
        self._unreported = None
        if trial is not None and trial.recourse is not None:
            began = time.monotonic()
            if not self._workspace.offer(trial.design, trial.recourse):
                # Rounding error alone breaks the balance of an idle unit, by the whole of its size.
                self._workspace.offer(_without_noise(trial.design), _without_noise(trial.recourse))
            self._next_report = time.monotonic() + 10 * (time.monotonic() - began)

    def _first_design(self) -> Floats | None:
        """Returns the best design for a sample of the scenarios, or else any design. None if there is none."""
        workspace = self._workspace
        count = len(workspace.equations.scenarios)
        sample = np.unique(np.random.default_rng(0).choice(count, BENDERS.sample))
        flat = extensive_form(linear_relaxation(in_scenarios(workspace.equations, sample)))
        answer = solve_program(LpData.of(flat.equations).continuous(), workspace.request(0.0))
        if answer.point is not None:
            first: Floats = flat.point(answer.point)[0, workspace.stages.first_stage_columns]
            return first
        feasibility = LpData.of(self._relaxed.first_stage).continuous().without_objective()
        answer = solve_program(feasibility, workspace.request(0.0))
        workspace.check_time()
        if answer.status == "infeasible":
            workspace.raise_bound(math.inf)
        return answer.point

    def _solve_relaxation(self, first: Floats) -> None:
        """Adds cuts, within a trust region around the best design, until the relaxed master problem is solved."""
        workspace = self._workspace
        master = self._relaxed
        gap = BENDERS.linear_gap if self._is_continuous else BENDERS.relaxed_gap
        centre = first[self._links]
        best = math.inf
        master.add(self._solve_subproblems(first).cuts)  # it may break a first-stage row, so only its cuts count
        while True:
            workspace.raise_bound(master.bound())
            if workspace.bound == math.inf or best - workspace.bound <= gap * abs(best) < math.inf:
                return
            predicted, design = master.step(centre)
            trial = self._solve_subproblems(design)
            if best < math.inf:
                master.update_radius(best - trial.cost, best - predicted)
            is_better = trial.cost < best
            if is_better:
                centre = design[self._links]
                best = trial.cost
                if self._is_continuous:
                    self._keep(trial)
            new_cuts = _violated(trial.cuts, master.cuts, design[self._links])
            master.add(new_cuts)
            if not new_cuts and not is_better:
                if master.radius > 1 and workspace.bound > -math.inf:
                    return
                master.radius *= 10

    def _solve_exactly(self) -> None:
        """Adds cuts to the master problem with its integers and curved costs, solved ever more exactly."""
        workspace = self._workspace
        cuts = self._relaxed.useful_cuts()
        gap = max(workspace.gap / 2, BENDERS.relaxed_gap)
        while not workspace.is_proved:
            master = with_cuts(self._first_stage, self._links, self._weights, cuts)
            # A design is wanted well before the time is up.
            answer = solve_master(master, workspace.request(gap, max(workspace.seconds_left / 4, 1.0)))
            if covers_every_group(cuts, len(self._weights)) or answer.status == "infeasible":
                workspace.raise_bound(bound_of(answer))
            if workspace.is_proved:
                return
            workspace.check_time()
            if answer.point is None:
                raise Stuck("the design problem was not solved")
            design = exact_point(master, answer.point, workspace.request(0.0))[: len(self._first_stage.variables)]
            trial = self._solve_subproblems(design)
            self._unreported = trial
            self.report()
            new_cuts = _violated(trial.cuts, cuts, design[self._links])
            cuts += new_cuts
            if not new_cuts and gap == 0 and answer.status == "optimal":
                return
            is_close = workspace.incumbent - workspace.bound < 3 * gap * abs(workspace.bound)
            if gap > workspace.gap / 2 and (is_close or not new_cuts):
                gap = workspace.gap / 2
            elif not new_cuts:
                gap = 0.0

    def _solve_subproblems(self, design: Floats) -> _TrialDesign:
        self._workspace.check_time()
        links = design[self._links]
        tasks = [(share, links) for share in self._shares]
        found = dict(self._pool.map(solve_batches, tasks, sticky=True, tick=self._workspace.check_time))
        solutions = [solution for index in range(len(tasks)) for solution in found[index]]
        cuts = [solution.cut for solution in solutions]
        points = [solution.points for solution in solutions if solution.points is not None]
        if len(points) < len(solutions):
            return _TrialDesign(design, cuts)
        cost = cost_of(self._first_stage, design) + float(self._weights @ [cut.at(links) for cut in cuts])
        return _TrialDesign(design, cuts, cost, np.vstack(points))

    def _keep(self, trial: _TrialDesign) -> None:
        self._unreported = trial
        if time.monotonic() >= self._next_report:
            self.report()


def _without_noise(values: Floats) -> Floats:
    return np.where(np.abs(values) < SCALED_ZERO, 0.0, values)


def _violated(new: list[Cut], old: list[Cut], links: Floats) -> list[Cut]:
    """Returns the new cuts that say more about this design than the old ones do."""
    known = {cut.group: -math.inf for cut in new}
    if old:
        values = np.array([cut.constant for cut in old]) + np.array([cut.slopes for cut in old]) @ links
        for cut, value in zip(old, values.tolist(), strict=True):
            known[cut.group] = max(known.get(cut.group, -math.inf), value)
    return [cut for cut in new if cut.at(links) - BENDERS_CUT_VIOLATION * (1 + abs(cut.at(links))) > known[cut.group]]
