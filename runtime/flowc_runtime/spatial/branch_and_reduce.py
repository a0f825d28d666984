"""SCIP on tightened equations, which keep only the designs that beat the best so far by more than the gap.

Figures here are of sign * objective, so that more is better.
"""

from __future__ import annotations

import math
import time
from collections.abc import Set
from dataclasses import replace

import numpy as np
from flowc.equations.editing import with_bounds
from flowc.equations.form import Equations, Floats
from flowc.equations.reformulation import Reformulation
from flowc.lp.session import Budget
from flowc.presolve.range_reduction import Contraction
from flowc.presolve.scaling import scaled
from flowc.presolve.substitution import without_aliases
from flowc.presolve.switches import PASSES
from flowc.presolve.tightening import restated

from flowc_runtime.backends.highs import LpData
from flowc_runtime.backends.interface import Answer, Request, sense_of
from flowc_runtime.backends.scip import solve_with_scip
from flowc_runtime.local.restoration import restore_feasibility
from flowc_runtime.local.search import LocalSearch
from flowc_runtime.spatial.strong_branching import halves

FEWEST_TERMS = 12
"""SCIP alone is quicker on a smaller model."""
_MOST_TERMS = 1000
_MOST_ENTRIES = 50_000
"""A larger model is only restated."""
_SECONDS_AN_ENTRY = 2e-5
"""What restating takes."""
_ROOT_SHARE = 0.35
_ROOT_WORK = 400_000_000
"""Of the time and the work, the most that is spent before any range is split."""
_FIRST_REVIEW = 120_000_000
_PROGRESS = 0.75
"""Probing goes on while each doubling of its work leaves no more than this share of the gap."""
_SHORT_TURN = 0.3
_LONG_TURN = 3.0
"""SCIP's turn, as a share of the time so far."""
_FAR_SHORT = 0.3
"""A first design this far from the bound calls for a wider search."""
_LEAST_MARGIN = 1e-7
_WITH_A_DESIGN = {"heuristics/multistart/freq": -1, "heuristics/mpec/freq": -1, "heuristics/nlpdiving/freq": -1}


def solve_tightened(equations: Equations, request: Request, without: Set[str] = frozenset()) -> Answer:
    """Takes and gives what `solve_with_scip` does. `without` names passes to leave out."""
    has_time = _ROOT_SHARE * request.seconds_left > _SECONDS_AN_ENTRY * len(equations.rows.columns)
    if len(equations.terms) < FEWEST_TERMS or without >= set(PASSES) or not has_time or request.careful:
        return solve_with_scip(equations, request)
    # Tightening is exact, and so can find a model infeasible that holds within the solvers' tolerances.
    return _BranchAndReduce(equations, request, without).answer() or solve_with_scip(equations, request)


class _BranchAndReduce:
    def __init__(self, equations: Equations, request: Request, without: Set[str]) -> None:
        self._request = request
        self._without = without
        self._sign = -sense_of(equations)
        self._began = time.monotonic()
        self._budget = Budget(_ROOT_WORK, request.deadline, self._began + _ROOT_SHARE * request.seconds_left)
        self._tight = _reduced(equations, without)
        self._designs = _Designs(equations, self._tight, request)
        self._bound = math.inf
        self._visits = 0
        self._prover = "branch_and_bound"

    def answer(self) -> Answer | None:
        """None if the plain equations must decide."""
        equations = self._tight.equations
        best = self._designs.best
        if not 0 < len(equations.terms) <= _MOST_TERMS or len(equations.rows.columns) > _MOST_ENTRIES:
            return self._by_scip(equations)
        root = Contraction(equations, self._budget)
        if root.is_closed or root.best < best - 1e-6 * (1 + abs(best)):
            return None
        self._bound = root.best
        self._contract(root, [], search=True)
        if root.is_closed:
            return self._none_better()
        may_probe = self._without.isdisjoint({"probing", "cutoff"})
        return self._by_turns(root) if may_probe else self._by_scip(root.equations)

    def _by_turns(self, root: Contraction) -> Answer | None:
        """Whenever probing slows down, SCIP has a turn on what is left: a long one, if its last got further."""
        boxes = [root]
        budget = self._budget
        contracted = {root}
        share = _SHORT_TURN
        budget.pause = math.inf
        budget.most_work = max(_FIRST_REVIEW, 2 * budget.work)
        while True:
            gap = max(box.best for box in boxes) - self._cutoff
            is_stuck = not self._probe(boxes, contracted)
            if not boxes:
                return self._none_better()
            if not self._request.seconds_left:
                return self._stopped(None)
            budget.most_work *= 2
            bound = max(box.best for box in boxes)
            if is_stuck or not bound - self._cutoff < _PROGRESS * gap:
                lower = np.min([box.equations.variables.lower.base for box in boxes], axis=0)
                upper = np.max([box.equations.variables.upper.base for box in boxes], axis=0)
                seconds = math.inf if is_stuck else share * (time.monotonic() - self._began)
                answer = self._by_scip(with_bounds(root.equations, lower, upper), seconds)
                if is_stuck or answer is None or answer.status not in ("feasible", "no_solution"):
                    return answer
                share = _LONG_TURN if self._bound < bound else _SHORT_TURN

    @property
    def _cutoff(self) -> float:
        best = self._designs.best
        if best == -math.inf or "cutoff" in self._without:
            return -math.inf
        return best + max(self._request.gap * abs(best), _LEAST_MARGIN)

    def _contract(self, box: Contraction, others: list[Contraction], search: bool) -> None:
        """A tight relaxation is a good start for a local search, whose design tightens it further."""
        while True:
            box.cut_off(self._cutoff)
            for _ in box.rounds(self._without):
                self._tell([box, *others])
            if not search or box.is_closed or box.point is None or "cutoff" in self._without:
                return None
            self._designs.search_from(box.point)
            if not self._visits and self._designs.best < box.best - _FAR_SHORT * abs(box.best):
                self._designs.explore(box.point, self._budget.pause)
            if self._cutoff <= box.cutoff + 0.01 * box.gap:
                return box.cut_off(self._cutoff)

    def _probe(self, boxes: list[Contraction], contracted: set[Contraction]) -> bool:
        """Splits and contracts the most promising of the boxes, until the budget is spent. False if it cannot."""
        while boxes and not self._budget.is_spent:
            boxes.sort(key=lambda box: -box.best)
            box, *others = boxes
            if box not in contracted:
                self._visits += 1
                contracted.add(box)
                self._contract(box, others, search=self._visits < 4 or self._visits % 5 == 0)
            elif (parts := halves(box)) is not None:
                boxes[:1] = parts
            elif box.point is not None:  # a solution with no error to blame may be a design
                self._designs.search_from(box.point)
                if box.best > self._cutoff:
                    return False
            else:
                return False
            boxes[:] = [box for box in boxes if box.best > self._cutoff]
            contracted.intersection_update(boxes)
            self._tell(boxes)
        return True

    def _by_scip(self, equations: Equations, seconds: float = math.inf) -> Answer | None:
        rescaled, scaling = scaled(equations)
        final = Reformulation(rescaled, (*self._tight.maps, scaling))
        unit = self._sign * scaling.objective
        designs = self._designs
        cutoff = self._cutoff
        outer = self._request

        def bounded(bound: float | None) -> float | None:
            most = self._bound if bound is None else min(self._bound, max(bound * unit, cutoff))
            return self._sign * most if math.isfinite(most) else None

        request = replace(
            outer,
            deadline=min(outer.deadline, time.monotonic() + seconds),
            start=None if outer.start is None or cutoff > -math.inf else final.forward(outer.start),
            on_point=lambda point: outer.on_point(final.backward(point)),
            on_bound=lambda bound: None if (figure := bounded(bound)) is None else outer.on_bound(figure),
        )
        if cutoff == -math.inf:
            answer = solve_with_scip(rescaled, request)
        else:
            answer = solve_with_scip(rescaled, request, _WITH_A_DESIGN, cutoff / unit)
        if answer.status == "infeasible":
            self._prover = "scip"
            return self._none_better()
        if answer.bound is not None:
            self._prover = "scip" if answer.bound * unit < self._bound else self._prover
            self._bound = min(self._bound, max(answer.bound * unit, cutoff))
        point = None if answer.point is None else final.backward(answer.point)
        if answer.status == "unbounded":
            return replace(answer, point=point)
        if point is not None and answer.status != "optimal":
            designs.consider(point, "scip")
        stopped = self._stopped(point)
        return replace(stopped, status="optimal") if answer.status == "optimal" else stopped

    def _stopped(self, point: Floats | None) -> Answer:
        if point is None or self._designs.value(point) < self._designs.best:
            point = self._designs.point
        bound = self._sign * self._bound if math.isfinite(self._bound) else None
        return Answer("no_solution" if point is None else "feasible", point, bound, proved_by=self._prover)

    def _none_better(self) -> Answer | None:
        if self._cutoff == -math.inf:
            return None
        bound = self._sign * min(self._bound, self._cutoff)
        return Answer("optimal", self._designs.point, bound, proved_by=self._prover)

    def _tell(self, boxes: list[Contraction]) -> None:
        bound = max([self._cutoff, *(box.best for box in boxes)])
        if math.isfinite(bound):
            self._prover = "branch_and_bound" if bound < self._bound else self._prover
            self._bound = min(self._bound, bound)
            self._request.on_bound(self._sign * self._bound)


def _reduced(equations: Equations, without: Set[str]) -> Reformulation:
    if "aliases" in without:
        return restated(equations, without)
    sized = restated(equations, {"balances", "basis", *without})
    return sized.then(without_aliases).then(lambda small: restated(small, without)).then(without_aliases)


class _Designs:
    """The best design of the plain equations. Only one that is right to rounding error may cut others off."""

    def __init__(self, plain: Equations, tight: Reformulation, request: Request) -> None:
        self._plain = plain
        self._tight = tight
        self._request = request
        self.best = -math.inf
        self.point: Floats | None = None
        self._search: LocalSearch | None = None
        self._may_explore = request.start is None
        if request.start is not None:
            self.consider(request.start, "start")

    def value(self, point: Floats) -> float:
        objective = self._plain.objective
        return -sense_of(self._plain) * (float(objective.coefficients.base @ point) + objective.constant)

    def search_from(self, point: Floats) -> None:
        """From a point of the tightened equations."""
        equations = self._tight.equations
        self._search = self._search or LocalSearch(
            equations, Request(self._request.gap, self._request.deadline, quick=True)
        )
        target = -self.best - sense_of(equations) * equations.objective.constant
        if (found := self._search.follow(self._search.program, point, target)) is not None:
            self.consider(self._tight.backward(found), "search")

    def explore(self, point: Floats, deadline: float) -> None:
        """From several starts, once, unless the caller has searched already."""
        if self._may_explore:
            self._may_explore = False
            search = LocalSearch(self._tight.equations, Request(self._request.gap, deadline, quick=True))
            search.explore(point)
            for found in search.designs[:1]:
                self.consider(self._tight.backward(found), "search")

    def consider(self, point: Floats, finder: str) -> None:
        program = LpData.of(self._plain)
        point = np.clip(np.where(program.integer, np.round(point), point), program.lower, program.upper)
        request = Request(deadline=self._request.deadline)
        exact = restore_feasibility(self._plain, program.holding(program.integer, point), point, request)
        if exact is not None and (value := self.value(exact)) > self.best:
            self.best = value
            self.point = exact
            self._request.credit(finder)
            self._request.on_point(exact)
