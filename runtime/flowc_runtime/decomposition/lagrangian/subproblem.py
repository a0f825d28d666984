"""The ever dearer ways of answering a query, in a worker."""

from __future__ import annotations

import itertools
import math
import time
from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from flowc.equations.extensive import in_scenarios
from flowc.equations.form import Equations, Floats, Ints
from flowc.equations.reformulation import Reformulation
from flowc.lp.session import Budget
from flowc.presolve.range_reduction import Contraction
from flowc.presolve.tightening import restated

from flowc_runtime.backends.highs import LpData, solve_with_highs
from flowc_runtime.backends.interface import Request
from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.lagrangian.compact import Compact
from flowc_runtime.decomposition.lagrangian.queries import GLOBAL, TURN, Frontier, Query, Reply, most_solves
from flowc_runtime.decomposition.workspace import Stuck
from flowc_runtime.local.restoration import polished, restore_feasibility
from flowc_runtime.local.slp import run_slp
from flowc_runtime.spatial.branch_and_reduce import solve_tightened
from flowc_runtime.spatial.nodes import CellRelaxation, TreeNode, is_bilinear
from flowc_runtime.spatial.partition import DIVISIONS_A_NARROWING, Partition, Pseudocosts
from flowc_runtime.workers import Context

_FAR_OFF = 0.75
"""A cell is narrowed if it misses the target by this much of the target's distance from the best point."""
_FIRST_SECONDS = 5.0
"""For SCIP's first turn."""
_TIGHT = 1e-7
_CUT_ROUNDS = 2
_STRENGTHENING_WORK = 10_000_000
_LOOSE = 1e-2
_MOST_REGIONS_KEPT = 256
_MOST_BOXES_KEPT = 8
_NEARBY = 0.05
_AFAR = 0.3


@dataclass(frozen=True, eq=False)
class Operating:
    """What every worker is sent once."""

    equations: Equations
    regions: Ints
    """Scenarios with the same number differ in prices alone."""
    without: frozenset[str]
    """Tightening passes to leave out."""
    partition: bool


def answer(context: Context, query: Query) -> Reply:
    return operator_for(context, query.scenario).answer(query)


def operator_for(context: Context, scenario: int) -> LagrangianSubproblem:
    operating: Operating = context.shared
    kept: dict[int, LagrangianSubproblem] = context.state.setdefault("operators", {})
    if (region := int(operating.regions[scenario])) not in kept:
        if len(kept) >= _MOST_REGIONS_KEPT:
            kept.popitem()
        kept[region] = LagrangianSubproblem(operating, scenario)
    return kept[region]


class LagrangianSubproblem:
    """Answers for the scenarios of one region."""

    def __init__(self, operating: Operating, scenario: int) -> None:
        self._prices = operating.equations.objective.coefficients
        self._without = operating.without
        one = in_scenarios(operating.equations, np.array([scenario]))
        links = int(one.variables.design.sum())
        self._plain = Compact(Reformulation(one), links)
        self.tight = Compact(restated(one, operating.without), links)
        """The same points, with a stronger relaxation."""
        if "bounds" not in operating.without and not one.is_linear:
            self.tight.narrow()
        width = len(self.tight.equations.variables)
        terms = self.tight.equations.terms
        self._relaxation = CellRelaxation(self.tight.equations)
        self._experience = Pseudocosts(width)
        self._layout = hash((width, *np.concatenate([terms.result, terms.left, terms.right]).tolist()))
        self._strengthened: dict[bytes, Equations] = {}
        self._has_choices = bool(self._plain.equations.variables.integer.any())
        self._can_divide = bool(operating.partition and is_bilinear(one).all() and not self._has_choices)

    def cost(self, scenario: int, slopes: Floats) -> Floats:
        cost = self._prices.at(scenario).copy()
        cost[: len(slopes)] = -slopes
        return cost

    def root(self, cost: Floats, box: Box) -> TreeNode:
        lower, upper = self.tight.bounds(box)
        if (lower > upper).any():
            return TreeNode(math.inf, lower, upper)
        return self._relaxation.root(self.tight.cost(cost), lower, upper)

    def strengthened(self, box: Box, cost: Floats, deadline: float) -> Equations:
        """The equations in a box, with cuts that hold at any prices. The first `cost` says where to look for those."""
        if (key := np.concatenate([box.lower, box.upper]).tobytes()) not in self._strengthened:
            problem = self.tight.posed(cost, box)
            if not problem.is_linear:
                contraction = Contraction(problem, Budget(_STRENGTHENING_WORK, deadline))
                deque(itertools.islice(contraction.rounds(self._without | {"bounds"}), _CUT_ROUNDS), maxlen=0)
                problem = problem if contraction.is_closed else contraction.without_slack_cuts(_LOOSE)
            self._strengthened = dict([*self._strengthened.items(), (key, problem)][-_MOST_BOXES_KEPT:])
        return self._strengthened[key]

    def _cost(self, query: Query) -> Floats:
        return self.cost(query.scenario, query.slopes)

    def answer(self, query: Query) -> Reply:
        request = Request(deadline=time.monotonic() + query.seconds)
        root = self.root(self._cost(query), query.box)
        reply = Reply(root.bound)
        if root.bound >= query.target:
            return reply
        if query.frontier is not None:
            reply.value = query.known
        else:
            if query.start is not None:
                self._descend(query, query.start, _NEARBY, request, reply)
            if query.explore and not _is_tight(reply):
                self._descend_from(root, query, request, reply)
        if query.effort and self._can_divide and root.point is not None and not _is_settled(query, reply):
            self._divide(query, request, reply)
        is_last_resort = query.effort >= GLOBAL or (query.effort and (not self._can_divide or root.point is None))
        needs_point = query.explore and self._has_choices and not _is_tight(reply)
        if (is_last_resort or needs_point) and not _is_settled(query, reply):
            self._solve_globally(query, request, reply)
        return reply

    def _divide(self, query: Query, request: Request, reply: Reply) -> None:
        cost = self._cost(query)
        if query.has_peers:
            problem = self.strengthened(query.box, cost, request.deadline)
        else:
            problem = self.tight.posed(cost, query.box)
        relaxation = CellRelaxation(problem)
        cost = self.tight.cost(cost)
        leeway = best - query.target if (best := min(reply.value, query.known)) < math.inf else 0.0
        narrowed_below = -math.inf if "cutoff" in self._without else query.target - _FAR_OFF * leeway
        partition = Partition(relaxation, self._experience, cost, query.target, narrowed_below, request.deadline)
        if query.frontier is not None and query.frontier.layout == self._layout:
            cells = query.frontier.cells
            search = 0 if query.explore else math.inf
        else:
            self._experience.doubt()
            root = relaxation.root(cost, problem.variables.lower.base, problem.variables.upper.base)
            cells = [replace(root, divisions=DIVISIONS_A_NARROWING)]
            search = TURN if reply.value < math.inf else 0
        for cell in partition.refined(cells):
            reply.bound = max(reply.bound, min(cell.bound, query.target))
            reply.work = relaxation.work
            if _is_settled(query, reply):
                return
            if reply.work > (TURN if query.in_turns else most_solves(query.effort)):
                reply.frontier = Frontier(self._layout, partition.open_cells()) if query.in_turns else None
                return
            if reply.work >= search and cell.point is not None:
                self._descend_from(cell, query, request, reply)
                search = 2 * (reply.work + TURN)
        if query.effort < GLOBAL and request.seconds_left:  # nothing is left to divide
            self._solve_globally(query, request, reply)

    def _descend_from(self, cell: TreeNode, query: Query, request: Request, reply: Reply) -> None:
        if cell.point is not None:
            self._descend(query, self.tight.expanded(self._relaxation.implied(cell, cell.point)), _AFAR, request, reply)

    def _descend(self, query: Query, start: Floats, radius: float, request: Request, reply: Reply) -> None:
        problem = self._plain.posed(self._cost(query), query.box)
        start = self._plain.shrunk(start)
        program = LpData.of(problem)
        program = program.holding(program.integer, start.clip(program.lower, program.upper).round())
        point = run_slp(problem, program, start, request, radius=radius)
        if abs(program.cost @ point - query.known) <= _TIGHT * abs(query.known) < math.inf:
            reply.value = min(reply.value, query.known)
        elif (exact := restore_feasibility(problem, program, point, request)) is not None:
            _note(reply, self._plain.expanded(exact), self._cost(query))

    def _solve_globally(self, query: Query, request: Request, reply: Reply) -> None:
        cost = self._cost(query)
        problem = self._plain.posed(cost, query.box)
        wanted = (reply.value - query.target) / max(abs(query.target), abs(reply.value), 1e-9)
        gap = 0.9 * wanted if 0 <= wanted < 1 else 1e-3 / 10**query.effort
        seconds = min(request.seconds_left, _FIRST_SECONDS * 3 ** max(query.effort - GLOBAL, 0))
        start = min(reply.points, key=lambda point: float(cost @ point), default=query.start)
        asked = Request(gap, time.monotonic() + seconds, None if start is None else self._plain.shrunk(start))
        found = (
            solve_with_highs(problem, asked) if problem.is_linear else solve_tightened(problem, asked, self._without)
        )
        if found.status == "unbounded":
            raise Stuck("an operating problem is unbounded")
        if found.status == "infeasible" and reply.value == math.inf:
            reply.bound = math.inf
        if found.point is not None:
            _note(reply, self._plain.expanded(next(polished(problem, found.point, request, final=True))), cost)
        if found.bound is not None:
            reply.bound = max(reply.bound, min(found.bound, reply.value))


def _note(reply: Reply, point: Floats, cost: Floats) -> None:
    reply.points.append(point)
    reply.value = min(reply.value, float(cost @ point))


def _is_tight(reply: Reply) -> bool:
    return reply.value - reply.bound <= _TIGHT * abs(reply.value) < math.inf


def _is_settled(query: Query, reply: Reply) -> bool:
    return reply.bound >= query.target or reply.value < query.target or _is_tight(reply)
