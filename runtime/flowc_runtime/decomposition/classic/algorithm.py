"""Nonconvex generalised Benders decomposition (NGBD) as in Chen's thesis (MIT, 2013, chapters 5 and 6).

The master problem proposes a design. The primal bounding problems, which are convex relaxations of the recourse, give
Benders cuts for it, and an integer cut keeps it from coming again. Designs that the relaxation cannot rule out are
solved globally (the primal problems), the most promising first, by the subproblem solver of `lagrangian/`.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass, field, replace

import numpy as np
from flowc.equations.editing import with_fixed, with_rows
from flowc.equations.form import NONE, Floats
from flowc.presolve.fbbt import Fbbt
from flowc.tolerances import PRIMAL_PROBLEM_ROUNDING

from flowc_runtime.decomposition.classic.binary_designs import with_binary_digits
from flowc_runtime.decomposition.classic.bounding_problems import BoundingTask, bound_scenario, kkt_multipliers
from flowc_runtime.decomposition.classic.settings import ClassicSettings
from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.lagrangian.coordinator import Coordinator, open_coordinator
from flowc_runtime.decomposition.lagrangian.queries import GLOBAL, LONG_TREE, MOST_EFFORT
from flowc_runtime.decomposition.master import (
    ADDED,
    Cut,
    bound_of,
    cost_of,
    covers_every_group,
    exact_point,
    solve_master,
    with_cuts,
)
from flowc_runtime.decomposition.workspace import Stuck, Workers, Workspace


def solve_by_classic_ngbd(
    settings: ClassicSettings, workspace: Workspace, workers: Workers, start: Floats | None
) -> None:
    """Runs the thesis's algorithm, with the enhancements that the settings name, until the gap is proved."""
    with open_coordinator(workspace, workers, start, share_columns=False) as coordinator:
        _ClassicNgbd(coordinator, settings).run()


@dataclass(frozen=True, order=True)
class _Candidate:
    """A visited design that waits for its primal problems."""

    bound: float
    """On its whole cost, from the relaxation."""
    visit: int
    design: Floats = field(compare=False)
    first_stage_bound: float
    duals: Floats = field(compare=False)
    """(scenarios, links), from the relaxation."""


class _ClassicNgbd:
    """One run: the master problem with its cuts, and the queue of visited designs."""

    def __init__(self, coordinator: Coordinator, settings: ClassicSettings) -> None:
        self._coordinator = coordinator
        self._workspace = coordinator.workspace
        self._settings = settings
        self._links = coordinator.designs.links
        self._first_stage = with_binary_digits(coordinator.designs.within(coordinator.designs.whole))
        self._unvisited = self._first_stage
        variables = self._first_stage.variables
        self._binaries = np.flatnonzero(variables.integer & (variables.lower.base == 0) & (variables.upper.base == 1))
        self._weights = coordinator.weights if settings.multicuts else np.ones(1)
        self._cuts: list[Cut] = []
        self._waiting: list[_Candidate] = []
        self._optima: list[list[Floats]] = [[] for _ in coordinator.scenarios]
        """For each scenario, the recourse found so far, where adaptive breakpoints go."""

    def run(self) -> None:
        """Works on whichever has the lowest bound: the best waiting design, or those not yet visited."""
        workspace = self._workspace
        solved_bound = math.inf
        unvisited_bound = -math.inf
        design = None
        while True:
            if design is None and unvisited_bound < workspace.cutoff():
                unvisited_bound, design = self._solve_master(unvisited_bound)
            waiting_bound = self._waiting[0].bound if self._waiting else math.inf
            workspace.raise_bound(min(solved_bound, waiting_bound, unvisited_bound))
            if workspace.is_proved:
                return
            workspace.check_time()
            if waiting_bound <= unvisited_bound and waiting_bound < workspace.cutoff():
                solved_bound = min(solved_bound, self._solve_primal(heapq.heappop(self._waiting)))
            elif design is not None and unvisited_bound < workspace.cutoff():
                self._visit(design)
                design = None
            else:
                raise Stuck("a scenario could not be bounded closely enough")

    def _solve_master(self, bound: float) -> tuple[float, Floats | None]:
        """Returns a bound, no lower than the last, on the designs not yet visited, and the most promising of them."""
        master = with_cuts(self._unvisited, self._links, self._weights, self._cuts)
        found = solve_master(master, self._workspace.request(self._workspace.gap * self._settings.master_gap_share))
        if found.status == "infeasible" or covers_every_group(self._cuts, len(self._weights)):
            bound = max(bound, bound_of(found))
        if found.point is None:
            return bound, None
        return bound, exact_point(master, found.point, self._workspace.request(0.0))[: len(self._unvisited.variables)]

    def _visit(self, design: Floats) -> None:
        """Solves a design's primal bounding problems, adds their cuts, and queues the design if they are feasible."""
        coordinator = self._coordinator
        workspace = self._workspace
        links = design[self._links]
        first_stage_bound = self._exclude(design)
        tasks = [
            BoundingTask(scenario, links, workspace.seconds_left, self._settings, optima)
            for scenario, optima in enumerate(self._optima)
        ]
        found = dict(coordinator.pool.map(bound_scenario, tasks, tick=workspace.check_time))
        replies = [found[scenario] for scenario in coordinator.scenarios]
        self._add_cuts([reply.cuts[0] for reply in replies])
        if any(len(reply.cuts) > 1 for reply in replies):
            self._add_cuts([reply.cuts[-1] for reply in replies])
        bounds = [reply.bound for reply in replies]
        if math.inf not in bounds:
            bound = first_stage_bound + float(coordinator.weights @ bounds)
            duals = np.array([reply.cuts[0].slopes for reply in replies])
            visit = len(self._unvisited.rows)
            heapq.heappush(self._waiting, _Candidate(bound, visit, design, first_stage_bound, duals))

    def _exclude(self, design: Floats) -> float:
        """Adds the integer cut against a design's binaries, and returns a bound on the first-stage cost that they have.

        The cut rules out every design with those binaries. All must have the same links, but they may differ in cost.
        """
        chosen = np.round(design[self._binaries])
        alike = with_fixed(self._first_stage, self._binaries, chosen)
        links = design[self._links]
        implied = Fbbt(alike)
        lower, upper = implied.bounds_of(self._links)
        if Box(np.minimum(lower, links), np.maximum(upper, links)).is_open.any():
            raise Stuck("the designs are not made of yes/no choices alone")
        row = np.zeros(len(chosen))
        self._unvisited = with_rows(self._unvisited, [ADDED], row, self._binaries, 1 - 2 * chosen, 1 - chosen.sum())
        cost = cost_of(alike, design)
        if not Box(*implied.bounds_of(np.flatnonzero(alike.objective.coefficients.base))).is_open.any():
            return cost
        request = self._workspace.request(self._workspace.gap * self._settings.master_gap_share)
        return min(cost, bound_of(solve_master(alike, request)))

    def _add_cuts(self, cuts: list[Cut]) -> None:
        """Adds a cut from each scenario: all of them, or only the feasibility cuts, or else their mean."""
        feasibility_cuts = [cut for cut in cuts if cut.group == NONE]
        weights = self._coordinator.weights
        if self._settings.multicuts:
            self._cuts += cuts
        elif feasibility_cuts:
            self._cuts += feasibility_cuts
        else:
            constant = float(weights @ [cut.constant for cut in cuts])
            self._cuts.append(Cut(0, constant, weights @ [cut.slopes for cut in cuts]))

    def _solve_primal(self, candidate: _Candidate) -> float:
        """Solves each scenario globally at a design, offers the result, and returns the bound on the design's cost."""
        coordinator = self._coordinator
        stages = self._workspace.stages
        links = candidate.design[self._links]
        box = Box.at(links)
        incumbent = self._workspace.incumbent
        bounds = self._global_bounds(box, coordinator.zero_multipliers, candidate.first_stage_bound)
        coordinator.offer_design(candidate.design[: len(stages.first_stage_columns)])
        if np.isinf(bounds).any():
            return math.inf if np.isposinf(bounds).any() else -math.inf
        optima = coordinator.best_points(box, coordinator.zero_multipliers)
        if self._settings.adaptive and optima is not None:
            self._optima = [[*old, point] for old, point in zip(self._optima, optima, strict=True)]
        if self._settings.dual_cuts and optima is not None and self._workspace.incumbent < incumbent:
            self._add_dual_cuts(candidate, optima)
        return candidate.first_stage_bound + float(coordinator.weights @ bounds)

    def _add_dual_cuts(self, candidate: _Candidate, optima: Floats) -> None:
        """Adds Lagrangian cuts from the nonconvex recourse, with the relaxation's duals and the KKT multipliers."""
        coordinator = self._coordinator
        tasks = [(scenario, candidate.design[self._links], point) for scenario, point in enumerate(optima)]
        local = dict(coordinator.pool.map(kkt_multipliers, tasks, tick=self._workspace.check_time))
        for duals in (candidate.duals, np.array([local[scenario] for scenario in coordinator.scenarios])):
            bounds = self._global_bounds(coordinator.designs.whole, duals, None)
            if np.isfinite(bounds).all():
                self._add_cuts([Cut(s, float(bounds[s]), duals[s]) for s in coordinator.scenarios])

    def _global_bounds(self, box: Box, duals: Floats, first_stage_cost: float | None) -> Floats:
        """Bounds cost - duals . links over a box for each scenario, to within the gap.

        For a design, whose first-stage cost is given, it tries ever harder. A cut is valid however weak it is.
        """
        coordinator = self._coordinator
        workspace = self._workspace
        coordinator.generate_columns(box, duals)
        for effort in range(LONG_TREE, GLOBAL if first_stage_cost is None else MOST_EFFORT):
            reached = coordinator.column_pool.upper_bounds(box, duals)
            proved = coordinator.cut_pool.lower_bounds(box, duals)
            best = workspace.incumbent
            if first_stage_cost is not None and np.isfinite(reached).all():
                best = min(best, first_stage_cost + float(coordinator.weights @ reached))
            margin = self._settings.primal_gap_share * workspace.gap * abs(best) if math.isfinite(best) else 0.0
            targets = reached - margin - PRIMAL_PROBLEM_ROUNDING * np.abs(np.nan_to_num(reached, posinf=0.0))
            unproved = np.flatnonzero(proved < targets).tolist()
            if np.isposinf(proved).any() or not unproved:
                break
            queries = []
            for s in unproved:
                _, start = coordinator.column_pool.best(s, box, duals[s])
                queries.append(replace(coordinator.query(s, box, duals), start=start, target=targets[s], effort=effort))
            coordinator.solve(queries)
        return coordinator.cut_pool.lower_bounds(box, duals)
