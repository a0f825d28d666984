"""Raises the bounds of a box's subproblems until their mean is high enough, with as few global solves as it can.

A scenario's gap is the distance from its best column down to its bound, and the mean gap may be as large as the box's
margin. Each solve's cut is shared with the scenarios of its region. So a scenario that stands for many is bounded more
closely than it needs itself, and most of those many take only an LP.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from flowc.equations.form import Floats, Ints

from flowc_runtime.decomposition.lagrangian.bound_sharing import BoundSharing, bound_with_shared_cuts
from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.lagrangian.coordinator import Coordinator
from flowc_runtime.decomposition.lagrangian.queries import GLOBAL, Query, Reply, most_solves
from flowc_runtime.decomposition.lagrangian.settings import SETTINGS
from flowc_runtime.decomposition.lagrangian.shared_solve import SharedSolve
from flowc_runtime.decomposition.lagrangian.subproblem import solve_subproblem


def allowances(gaps: Floats, weights: Floats, margin: float) -> Floats:
    """Returns the gap that each scenario may be left with, for a weighted mean of `margin`: more for wider gaps."""
    finite = np.isfinite(gaps)
    gaps = np.where(finite, gaps, gaps[finite].max(initial=0.0) + 10 * margin).clip(0.0)
    shares = gaps**SETTINGS.allowance_exponent
    low = 0.0
    high = float(gaps.max()) ** (1 - SETTINGS.allowance_exponent)
    for _ in range(60):  # bisection on the multiple of the shares
        middle = (low + high) / 2
        if weights @ np.minimum(gaps, middle * shares) <= margin:
            low = middle
        else:
            high = middle
    return np.minimum(gaps, low * shares)


class BoxBounding:
    """Schedules the solves of the subproblems for one box and its multipliers. Each must have a column in the box."""

    def __init__(self, coordinator: Coordinator, box: Box, multipliers: Floats) -> None:
        self._coordinator = coordinator
        self._box = box
        self._multipliers = multipliers
        self._weights = coordinator.weights
        self._sharing = BoundSharing(coordinator, box, multipliers)
        self._solves: dict[int, SharedSolve] = {}
        self._wanted: dict[int, float] = {}
        """For each solve that is under way, the least bound that counts as a success."""
        self._running: dict[int, Callable[[Any], None]] = {}
        """For the ticket of each task in the workers, what takes its result."""
        self._reset(0.0, 0, math.inf)

    def solve_relaxations(self) -> None:
        """Bounds every scenario by one LP."""
        alone = np.flatnonzero(~self._coordinator.shares_bounds).tolist()
        self._coordinator.solve([self._query(scenario) for scenario in alone])
        self._keep_workers_busy(self._start_sharing, lambda: False)

    def run(self, margin: float, effort: int, widest_gap: float = math.inf) -> None:
        """Solves subproblems globally until the mean gap is within `margin`, and each is within `widest_gap`.

        Gives up once solves fail, or find better columns: the box will then be split, or get new multipliers.
        """
        self._reset(margin, effort, widest_gap)
        self._solves = {key: solve for key, solve in self._solves.items() if solve.has_turns and not solve.is_busy}
        self._keep_workers_busy(lambda: self._start_sharing() or self._start_turn(), self._is_enough)

    @property
    def lost_margin(self) -> float:
        """How much margin went to better columns in the last run."""
        return float(self._weights @ (self._first_upper - self._upper))

    def _reset(self, margin: float, effort: int, widest_gap: float) -> None:
        self._upper = self._coordinator.column_pool.upper_bounds(self._box, self._multipliers)
        self._lower = self._coordinator.cut_pool.lower_bounds(self._box, self._multipliers)
        self._first_upper = self._upper.copy()
        self._first_margin = margin
        self._effort = effort
        self._widest_gap = widest_gap
        self._is_asked = np.zeros(len(self._weights), np.bool_)
        self._credit = 0
        """Successful solves, less a multiple of the failed ones."""

    def _keep_workers_busy(self, start_task: Callable[[], bool], is_done: Callable[[], bool]) -> None:
        pool = self._coordinator.pool
        self._running = {}
        self._wanted = {}
        while not is_done():
            while len(self._running) < pool.size and start_task():
                pass
            if not self._running:
                return
            finished = pool.wait()
            if finished is not None and finished.ticket in self._running:
                self._running.pop(finished.ticket)(finished.result())
            self._coordinator.workspace.check_time()

    @property
    def _margin(self) -> float:
        return self._first_margin - self.lost_margin

    def _gaps(self, lower: Floats) -> Floats:
        return np.clip(self._upper - lower, 0.0, None)

    def _is_enough(self) -> bool:
        gaps = self._gaps(self._lower)
        return bool(np.isfinite(gaps).all() and self._weights @ gaps <= self._margin and gaps.max() <= self._widest_gap)

    def _start_sharing(self) -> bool:
        """Starts the LPs of scenarios that may gain from new cuts. False if there are none."""
        pool = self._coordinator.pool
        task = self._sharing.next_task(self._gaps(self._lower), pool.size - len(self._running))
        if task is not None:
            self._running[pool.submit(bound_with_shared_cuts, task)] = partial(self._record_sharing, task.scenarios)
        return task is not None

    def _record_sharing(self, scenarios: list[int], results: list[tuple[float, Floats | None]]) -> None:
        for scenario, (lp_bound, point) in zip(scenarios, results, strict=True):
            bound = min(lp_bound, float(self._upper[scenario]))
            self._coordinator.cut_pool.add(self._query(scenario), bound)
            self._lower[scenario] = max(self._lower[scenario], bound)
            if point is not None:
                self._sharing.note_lp_point(scenario, point)

    def _start_turn(self) -> bool:
        """Starts a turn of a solve that is under way, or else of a new one. False if none is worth it."""
        if self._credit < 0 or self._margin < (1 - SETTINGS.lost_margin) * self._first_margin:
            return False
        under_way = (self._solves[scenario] for scenario in self._wanted)
        solve = next(filter(self._can_go_on, under_way), None) or self._begin_solve()
        if solve is None:
            return False
        pool = self._coordinator.pool
        turn = solve.next_turn(pool.size, self._coordinator.workspace.seconds_left)
        self._running[pool.submit(solve_subproblem, turn)] = partial(self._record_turn, solve, turn)
        return True

    def _can_go_on(self, solve: SharedSolve) -> bool:
        is_in_reach = solve.query.target <= self._upper[solve.query.scenario]
        return bool(solve.has_turns and is_in_reach and solve.solves < most_solves(self._effort))

    def _begin_solve(self) -> SharedSolve | None:
        """Chooses a scenario whose gap is too wide and sets its target, or resumes its solve from an earlier run."""
        gaps = self._gaps(self._expected_bounds())
        allowed = self._allowances(gaps)
        too_wide = np.flatnonzero(~self._is_asked & (gaps > allowed))
        if not len(too_wide):
            return None
        scenario, others = self._choose_scenario(too_wide, gaps, allowed)
        enough = float(self._upper[scenario] - allowed[scenario])
        solve = self._solves.get(scenario)
        if solve is None or solve.query.target < enough or self._effort >= GLOBAL or not self._can_go_on(solve):
            target = self._upper[scenario] - max(SETTINGS.least_allowance, (1 + others) ** -0.5) * allowed[scenario]
            query = self._coordinator.warm_query(scenario, self._box, self._multipliers)
            solve = SharedSolve(replace(query, target=target, effort=self._effort, in_turns=self._effort < GLOBAL))
        self._is_asked[scenario] = True
        self._solves[scenario] = solve
        self._wanted[scenario] = (enough + solve.query.target) / 2
        return solve

    def _record_turn(self, solve: SharedSolve, turn: Query, reply: Reply) -> None:
        coordinator = self._coordinator
        solve.record(turn, reply)
        coordinator.record(turn, replace(reply, bound=solve.bound))
        if reply.value < self._upper[turn.scenario]:
            for other in np.flatnonzero(coordinator.regions == coordinator.regions[turn.scenario]).tolist():
                self._upper[other], _ = coordinator.column_pool.best(other, self._box, self._multipliers[other])
        self._lower[turn.scenario] = max(self._lower[turn.scenario], solve.bound)
        for each in [self._solves[scenario] for scenario in self._wanted]:
            if not (each.is_busy or self._can_go_on(each)):
                self._end_solve(each)

    def _end_solve(self, solve: SharedSolve) -> None:
        scenario = solve.query.scenario
        self._sharing.note_cut(scenario, solve.bound, self._gaps(self._lower))
        wanted = self._wanted.pop(scenario)
        if self._upper[scenario] < solve.query.target:  # a better column has put the target out of reach
            self._is_asked[scenario] = False
            del self._solves[scenario]
        else:
            self._credit += 1 if solve.bound >= wanted else -SETTINGS.failure_weight

    def _expected_bounds(self) -> Floats:
        """The bounds, if the solves under way succeed."""
        expected = self._lower.copy()
        for scenario in self._wanted:
            target = self._solves[scenario].query.target
            expected = np.maximum(expected, self._lower + SETTINGS.trusted_gain * self._sharing.gains(scenario, target))
            expected[scenario] = max(expected[scenario], target)
        return expected

    def _allowances(self, gaps: Floats) -> Floats:
        """A scenario is asked once, and the others share the margin that it leaves."""
        asked = self._is_asked
        left = self._margin - float(self._weights[asked] @ np.nan_to_num(gaps[asked], posinf=self._margin))
        return np.minimum(allowances(np.where(asked, 0.0, gaps), self._weights, max(left, 0.0)), self._widest_gap)

    def _choose_scenario(self, candidates: Ints, gaps: Floats, allowed: Floats) -> tuple[int, float]:
        """Returns the scenario whose cut should gain most, and the gain to others as a multiple of its own."""
        closest = SETTINGS.least_allowance * allowed
        best = (-math.inf, 0, 0.0)
        for scenario in candidates[np.argsort(-gaps[candidates])][: SETTINGS.solve_candidates].tolist():
            if math.isinf(gaps[scenario]):
                return scenario, 0.0
            gains = self._sharing.gains(scenario, self._upper[scenario] - closest[scenario])
            gains = np.minimum(gains, np.clip(gaps - closest, 0.0, None))
            gains[scenario] = 0.0
            others = float(self._weights @ gains)
            weight = float(self._weights[scenario]) + 1e-9  # a scenario may weigh nothing
            own = weight * float(gaps[scenario] - allowed[scenario])
            best = max(best, (own + others, scenario, others / own))
        return best[1], best[2]

    def _query(self, scenario: int) -> Query:
        return self._coordinator.query(scenario, self._box, self._multipliers)
