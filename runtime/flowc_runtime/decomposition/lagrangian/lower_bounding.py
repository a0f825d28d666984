"""Raises the scenarios' bounds in one box until their mean is high enough, with as few global solves as it can.

Each solve's bound is carried to the scenarios that share its operating points. So a scenario that stands for many is
bounded more closely than it needs itself, and most of those many are never solved.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from flowc.equations.form import Floats, Ints

from flowc_runtime.decomposition.lagrangian.bound_sharing import Relaxed, Transfer, transferred
from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.lagrangian.cut_pool import CutPool
from flowc_runtime.decomposition.lagrangian.peers import Peers
from flowc_runtime.decomposition.lagrangian.queries import GLOBAL, Query, Reply, most_solves
from flowc_runtime.decomposition.lagrangian.subproblem import answer
from flowc_runtime.decomposition.lagrangian.turns import SharedSolve

LOST_MARGIN = 0.5
"""The share of its margin that a proof may lose to better points."""
_GENEROSITY = 0.6
_CANDIDATES = 16
_CLOSEST = 0.4
"""The least share of its own allowance that a scenario gets, however many it stands for."""
_KEPT_PROMISE = 0.7
_SUCCESSES_A_FAILURE = 2


def allowances(gaps: Floats, weights: Floats, margin: float) -> Floats:
    """The gap that each scenario may be left with, for a weighted mean of `margin`: more for those further off."""
    finite = np.isfinite(gaps)
    gaps = np.where(finite, gaps, gaps[finite].max(initial=0.0) + 10 * margin).clip(0.0)
    shares = gaps**_GENEROSITY
    low = 0.0
    high = float(gaps.max()) ** (1 - _GENEROSITY)
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if weights @ np.minimum(gaps, middle * shares) <= margin else (low, middle)
    return np.minimum(gaps, low * shares)


class BoxBounding:
    """Every scenario must have a point in the box."""

    def __init__(self, cut_pool: CutPool, box: Box, slopes: Floats) -> None:
        self._cut_pool = cut_pool
        self._box = box
        self._slopes = slopes
        self._weights = cut_pool.weights
        self._take_stock(0.0, math.inf)
        self._peers = Peers(cut_pool, box, slopes)
        self._effort = 0
        self._solves: dict[int, SharedSolve] = {}
        self._wanted: dict[int, float] = {}
        """For each solve that is under way, the least bound that counts as a success."""
        self._running: dict[int, Callable[[Any], None]] = {}

    def relax(self) -> None:
        """Bounds every scenario by one linear program."""
        self._cut_pool.ask([self._query(scenario) for scenario in np.flatnonzero(~self._cut_pool.has_peers).tolist()])
        self._work(self._carry, lambda: False)

    def run(self, margin: float, effort: int, most: float = math.inf) -> None:
        """Until the bounds are within `margin` of the best points on average, and each is within `most`.

        Gives up once solves fail, or find better points: the box will then be split, or looked at afresh.
        """
        self._take_stock(margin, most)
        self._effort = effort
        self._solves = {s: solve for s, solve in self._solves.items() if solve.has_turns and not solve.is_busy}
        self._work(lambda: self._carry() or self._take_turn(), self._is_enough)

    @property
    def lost(self) -> float:
        """How much margin went to better points in the last run."""
        return float(self._weights @ (self._first_reached - self._reached))

    def _take_stock(self, margin: float, most: float) -> None:
        self._reached, self._proved = (
            f(self._box, self._slopes) for f in (self._cut_pool.reached, self._cut_pool.proved)
        )
        self._first_margin = margin
        self._first_reached = self._reached.copy()
        self._most = most
        self._asked = np.zeros(len(self._slopes), np.bool_)
        self._credit = 0

    def _work(self, start_a_task: Callable[[], bool], is_done: Callable[[], bool]) -> None:
        pool = self._cut_pool.pool
        workspace = self._cut_pool.workspace
        self._running = {}
        self._wanted = {}
        while not is_done():
            while len(self._running) < pool.size and start_a_task():
                pass
            if not self._running:
                return
            if (finished := pool.wait()) is not None and finished.ticket in self._running:
                self._running.pop(finished.ticket)(finished.result())
            workspace.check_time()

    @property
    def _margin(self) -> float:
        return self._first_margin - self.lost

    def _gaps(self, proved: Floats) -> Floats:
        return np.clip(self._reached - proved, 0.0, None)

    def _is_enough(self) -> bool:
        gaps = self._gaps(self._proved)
        return bool(np.isfinite(gaps).all() and self._weights @ gaps <= self._margin and gaps.max() <= self._most)

    def _carry(self) -> bool:
        pool = self._cut_pool.pool
        transfer = self._peers.next_transfer(self._gaps(self._proved), pool.size - len(self._running))
        if transfer is not None:
            self._running[pool.submit(transferred, transfer)] = partial(self._carried, transfer)
        return transfer is not None

    def _carried(self, transfer: Transfer, answers: list[Relaxed]) -> None:
        for scenario, relaxed in zip(transfer.scenarios, answers, strict=True):
            bound = min(relaxed.bound, float(self._reached[scenario]))
            self._cut_pool.record(self._query(scenario), Reply(bound))
            self._proved[scenario] = max(self._proved[scenario], bound)
            if relaxed.point is not None:
                self._peers.note(scenario, relaxed.point)

    def _take_turn(self) -> bool:
        if self._credit < 0 or self._margin < (1 - LOST_MARGIN) * self._first_margin:
            return False
        solves = (self._solves[scenario] for scenario in self._wanted)
        if (solve := next(filter(self._goes_on, solves), None) or self._begun()) is None:
            return False
        pool = self._cut_pool.pool
        turn = solve.next_turn(pool.size, self._cut_pool.workspace.seconds_left)
        self._running[pool.submit(answer, turn)] = partial(self._turned, solve, turn)
        return True

    def _goes_on(self, solve: SharedSolve) -> bool:
        is_in_reach = solve.query.target <= self._reached[solve.query.scenario]
        return bool(solve.has_turns and is_in_reach and solve.work < most_solves(self._effort))

    def _begun(self) -> SharedSolve | None:
        gaps = self._gaps(self._expected())
        allowed = self._allowed(gaps)
        if not len(short := np.flatnonzero(~self._asked & (gaps > allowed))):
            return None
        scenario, others = self._choice(short, gaps, allowed)
        enough = float(self._reached[scenario] - allowed[scenario])
        solve = self._solves.get(scenario)
        if solve is None or solve.query.target < enough or self._effort >= GLOBAL or not self._goes_on(solve):
            target = self._reached[scenario] - max(_CLOSEST, (1 + others) ** -0.5) * allowed[scenario]
            query = self._cut_pool.from_best(scenario, self._box, self._slopes[scenario])
            solve = SharedSolve(replace(query, target=target, effort=self._effort, in_turns=self._effort < GLOBAL))
        self._asked[scenario] = True
        self._solves[scenario] = solve
        self._wanted[scenario] = (enough + solve.query.target) / 2
        return solve

    def _turned(self, solve: SharedSolve, turn: Query, reply: Reply) -> None:
        cut_pool = self._cut_pool
        scenario = turn.scenario
        solve.hear(turn, reply)
        cut_pool.record(turn, replace(reply, bound=(bound := solve.bound)))
        if reply.value < self._reached[scenario]:
            for peer in np.flatnonzero(cut_pool.regions == cut_pool.regions[scenario]).tolist():
                self._reached[peer] = cut_pool.column_pool.best(peer, self._box, self._slopes[peer])[0]
        self._proved[scenario] = max(self._proved[scenario], bound)
        for each in [self._solves[wanted] for wanted in self._wanted]:
            if not (each.is_busy or self._goes_on(each)):
                self._end(each)

    def _end(self, solve: SharedSolve) -> None:
        scenario = solve.query.scenario
        self._peers.announce(scenario, solve.bound, self._gaps(self._proved))
        wanted = self._wanted.pop(scenario)
        if self._reached[scenario] < solve.query.target:  # a better point has put the target out of reach
            self._asked[scenario] = False
            del self._solves[scenario]
        else:
            self._credit += 1 if solve.bound >= wanted else -_SUCCESSES_A_FAILURE

    def _expected(self) -> Floats:
        """The bounds, if the solves under way succeed."""
        expected = self._proved.copy()
        for scenario in self._wanted:
            target = self._solves[scenario].query.target
            expected = np.maximum(expected, self._proved + _KEPT_PROMISE * self._peers.promise(scenario, target))
            expected[scenario] = max(expected[scenario], target)
        return expected

    def _allowed(self, gaps: Floats) -> Floats:
        """A scenario is asked once, and the others share what it has left."""
        asked = self._asked
        weights = self._weights
        left = self._margin - float(weights[asked] @ np.nan_to_num(gaps[asked], posinf=self._margin))
        return np.minimum(allowances(np.where(asked, 0.0, gaps), weights, max(left, 0.0)), self._most)

    def _choice(self, short: Ints, gaps: Floats, allowed: Floats) -> tuple[int, float]:
        """The scenario whose bound promises most, and the promise to others as a multiple of that to itself."""
        best = (-math.inf, 0, 0.0)
        for scenario in short[np.argsort(-gaps[short])][:_CANDIDATES].tolist():
            if math.isinf(own := float(gaps[scenario] - allowed[scenario])):
                return scenario, 0.0
            promise = self._peers.promise(scenario, self._reached[scenario] - _CLOSEST * allowed[scenario])
            promise = np.minimum(promise, np.clip(gaps - _CLOSEST * allowed, 0.0, None))
            promise[scenario] = 0.0
            weight = float(self._weights[scenario]) + 1e-9
            others = float(self._weights @ promise)
            best = max(best, (weight * own + others, scenario, others / (weight * own)))
        return best[1], best[2]

    def _query(self, scenario: int) -> Query:
        return self._cut_pool.query(scenario, self._box, self._slopes[scenario])
