"""Spatial branch and reduce for a whole model, with SCIP for what it leaves open.

The equations are reformulated, and range reduction at the root keeps only the designs that beat the incumbent by more
than the gap. Often none is left. Otherwise the branch and bound of `tree.py` goes on from there, and SCIP has a turn
whenever that slows down, unless it has a core of its own. Values here are costs: a maximised objective is negated.
"""

from __future__ import annotations

import math
import time
from collections.abc import Set
from dataclasses import replace
from typing import Any

import numpy as np
from flowc.equations.editing import with_bounds
from flowc.equations.form import Equations, Floats
from flowc.equations.reformulation import Reformulation
from flowc.lp.maximum import Budget
from flowc.lp.program import LpData
from flowc.presolve.range_reduction import RangeReduction
from flowc.presolve.scaling import scale_model
from flowc.presolve.switches import PASSES
from flowc.tolerances import LEAST_CUTOFF_MARGIN, ROOT_BOUND_SLACK

from flowc_runtime.backends.interface import Answer, SolverRequest, sense_of
from flowc_runtime.backends.scip import solve_with_scip
from flowc_runtime.local.search import SearchSettings
from flowc_runtime.spatial.branching import ReliabilityBranching
from flowc_runtime.spatial.formulation import formulate
from flowc_runtime.spatial.heuristics import Heuristics
from flowc_runtime.spatial.nodes import NodeRelaxation, TreeNode
from flowc_runtime.spatial.settings import BRANCH_AND_REDUCE as SETTINGS
from flowc_runtime.spatial.tree import BranchAndBound

FEWEST_TERMS = 12
"""SCIP alone is quicker on a smaller model."""
_WITH_A_START = {"heuristics/multistart/freq": -1}
_WITH_AN_INCUMBENT = _WITH_A_START | {"heuristics/mpec/freq": -1, "heuristics/nlpdiving/freq": -1}
_FOR_NETWORKS = {
    "nlp/disable": True,
    "propagating/obbt/freq": -1,
    "separating/rlt/freq": -1,
    "separating/minor/freq": -1,
    "constraints/nonlinear/tightenlpfeastol": False,
    **{f"heuristics/{name}/freq": -1 for name in ("undercover", "rens", "alns", "rins")},
}
"""The formulation has its cuts and bounds already, and flowc's search finds the designs."""


def solve_tightened(
    equations: Equations,
    request: SolverRequest,
    without: Set[str] = frozenset(),
    is_second: bool = False,
    may_be_network: bool = True,
) -> Answer:
    """Solves equations globally, as `solve_with_scip` does. `without` names tightening passes to leave out.

    Of two processes on one model, one runs flowc's tree and the other SCIP. The first takes whichever suits the model.
    `may_be_network` is false where the caller has found that the formulations for networks do not suit it.
    """
    has_time = SETTINGS.root_share * request.seconds_left > SETTINGS.seconds_an_entry * len(equations.rows.columns)
    if len(equations.terms) < FEWEST_TERMS or without >= set(PASSES) or not has_time or request.careful:
        return solve_with_scip(equations, request, _WITH_A_START if request.start is not None else None)
    # Tightening is exact, and so can find a model infeasible that holds within the solvers' tolerances.
    search = _BranchAndReduce(equations, request, without, is_second, may_be_network)
    return search.solve() or solve_with_scip(equations, request)


class _BranchAndReduce:
    """One solve. Where a method returns None for an answer, SCIP must decide on the plain equations."""

    def __init__(
        self, equations: Equations, request: SolverRequest, without: Set[str], is_second: bool, may_be_network: bool
    ) -> None:
        self._request = request
        self._without = without
        self._sense = sense_of(equations)
        self._began = time.monotonic()
        pause = self._began + SETTINGS.root_share * request.seconds_left
        formulation = formulate(equations, without, request.deadline, may_be_network)
        self._tight = formulation.tight
        self._is_network = formulation.is_network
        root_work = SETTINGS.network_root_work if self._is_network else SETTINGS.root_work
        self._budget = Budget(root_work, request.deadline, pause)
        is_mostly_choices = self._is_network and equations.variables.integer.any() and equations.terms.is_product.all()
        self._prefers_scip = is_mostly_choices != is_second
        self._heuristics = Heuristics(equations, formulation, request)
        self._incumbent = self._heuristics.incumbent
        self._prover = "branch_and_bound"
        self._may_explore = request.start is None and not request.has_partner  # or there has been a search
        self._may_move = not request.has_partner and len(equations.terms) <= SearchSettings.few_terms
        if request.start is not None:
            self._heuristics.offer(request.start, "start")

    def solve(self) -> Answer | None:
        """Reduces the root, and branches if that leaves a gap."""
        equations = self._tight.equations
        is_large = len(equations.terms) > SETTINGS.most_terms or len(equations.rows.columns) > SETTINGS.most_entries
        self._heuristics.listen()
        if not len(equations.terms) or (is_large and not self._is_network):
            return self._run_scip(equations)
        root = RangeReduction(equations, self._budget)  # it maximises the negative of the cost
        cost = self._incumbent.cost
        if root.is_closed or -root.best > cost + ROOT_BOUND_SLACK * (1 + abs(cost)):
            return None
        self._incumbent.raise_bound(-root.best)
        self._report_bound(-root.best)
        return self._solve_from(root)

    def _solve_from(self, root: RangeReduction) -> Answer | None:
        self._reduce_root(root)
        if root.is_closed:
            return self._proved()
        if root.point is None or "probing" in self._without or "cutoff" in self._without or self._prefers_scip:
            return self._run_scip(root.equations)
        return self._branch(root)

    @property
    def _cutoff(self) -> float:
        return math.inf if "cutoff" in self._without else self._incumbent.cutoff(self._request.gap, LEAST_CUTOFF_MARGIN)

    def _reduce_root(self, root: RangeReduction) -> None:
        """Alternates range reduction and local search: a tight relaxation is a good start, and a design tightens it."""
        while True:
            root.cut_off(-self._cutoff)
            for _ in root.rounds(self._without):
                self._report_bound(-root.best)
                self._heuristics.listen()
                root.cut_off(-self._cutoff)
            if root.is_closed or root.point is None or "cutoff" in self._without:
                return
            self._heuristics.search_from(root.point)
            if self._may_explore and self._incumbent.cost > -root.best + SETTINGS.multistart_gap * abs(root.best):
                self._may_explore = False
                self._heuristics.multistart(root.point, self._budget.pause)
            if -self._cutoff <= root.cutoff + 0.01 * root.gap:  # too little gain for another round
                root.cut_off(-self._cutoff)
                return

    def _branch(self, root: RangeReduction) -> Answer | None:
        """Runs the tree. Whenever it slows down, SCIP has a turn on what is left: a long one if its last got further.

        An early incumbent that closes much of the root's gap causes a restart, since the root can be reduced further.
        """
        self._may_explore = False
        budget = self._budget
        budget.pause = math.inf
        budget.most_work = max(SETTINGS.first_review, 2 * budget.work)
        program = LpData.of(root.equations)
        relaxation = NodeRelaxation(root.equations, budget)
        branching = ReliabilityBranching(len(program.cost), SETTINGS.dual_candidates)
        tree = BranchAndBound(relaxation, branching, program.cost, uses_obbt="bounds" not in self._without)
        tree.add([TreeNode(-root.best, program.lower, program.upper, is_solved=False)])
        restart_below = -root.best + SETTINGS.restart_gap * (self._cutoff + root.best)
        share = SETTINGS.short_turn
        while True:
            gap = self._cutoff - tree.lowest.bound
            is_stuck = not self._grow(tree, restart_below)
            bound = tree.lowest.bound
            if bound >= self._cutoff:
                return self._proved()
            if not self._request.seconds_left:
                return self._unproved(None)
            if self._cutoff < restart_below:
                return self._solve_from(root)
            restart_below = math.inf if self._cutoff == math.inf else -math.inf
            budget.most_work *= 2
            if not is_stuck and self._cutoff - bound > SETTINGS.stalled * gap:
                self._heuristics.search_pools(SETTINGS.long_turn * (time.monotonic() - self._began))
            is_gaining = self._cutoff - bound < SETTINGS.progress * gap
            if not is_stuck and (is_gaining or self._request.has_partner):
                continue
            nodes = tree.open_nodes()
            lower = np.min([node.lower for node in nodes], axis=0)
            upper = np.max([node.upper for node in nodes], axis=0)
            seconds = math.inf if is_stuck else share * (time.monotonic() - self._began)
            answer = self._run_scip(with_bounds(root.equations, lower, upper), seconds)
            if is_stuck or answer is None or answer.status not in ("feasible", "no_solution"):
                return answer
            share = SETTINGS.long_turn if self._incumbent.bound > bound else SETTINGS.short_turn

    def _grow(self, tree: BranchAndBound, restart_below: float) -> bool:
        """Takes steps until the tree is closed, a restart is due or the budget is spent. False if it is stuck."""
        next_search: float = tree.relaxation.solves + SETTINGS.first_search
        while True:
            self._heuristics.listen()
            if self._may_move and self._budget.work > SETTINGS.work_before_moves:
                self._may_move = False
                self._heuristics.make_moves()
            tree.cutoff = self._cutoff
            tree.incumbent = self._incumbent.cost
            node = tree.lowest
            self._report_bound(node.bound)
            if node.bound >= tree.cutoff or tree.cutoff < restart_below or self._budget.is_spent:
                return True
            is_stuck = not tree.step()
            # A solution with no violation to branch on may be a design.
            if node.point is not None and (is_stuck or tree.relaxation.solves >= next_search):
                self._heuristics.search_from(node.point)
                next_search = SETTINGS.search_growth * tree.relaxation.solves + SETTINGS.first_search
            if is_stuck and node.bound < self._cutoff:
                return False

    def _run_scip(self, equations: Equations, seconds: float = math.inf) -> Answer | None:
        """Has SCIP look for a design below the cutoff, in the reformulated equations with any bounds and cuts."""
        rescaled, scaling = scale_model(equations)
        final = Reformulation(rescaled, (*self._tight.maps, scaling))
        unit = self._sense * scaling.objective
        incumbent = self._incumbent
        outer = self._request

        def report(bound: float) -> None:
            best = max(incumbent.bound, min(bound * unit, self._cutoff))
            if math.isfinite(best):
                outer.on_bound(self._sense * best)

        def limit() -> float:
            self._heuristics.listen()
            return self._cutoff / unit

        request = replace(
            outer.within(seconds),
            start=None if outer.start is None or self._cutoff < math.inf else final.forward(outer.start),
            on_point=lambda point: outer.on_point(final.backward(point)),
            on_bound=report,
        )
        settings: dict[str, Any] = {}
        if self._cutoff < math.inf or outer.has_partner:
            settings = _FOR_NETWORKS if self._is_network else _WITH_AN_INCUMBENT
        answer = solve_with_scip(rescaled, request, settings, limit)
        if answer.status == "infeasible":
            self._prover = "scip"
            return self._proved()
        if answer.bound is not None and answer.bound * unit > incumbent.bound:
            self._prover = "scip"
            incumbent.raise_bound(min(answer.bound * unit, self._cutoff))
        point = None if answer.point is None else final.backward(answer.point)
        if answer.status == "unbounded":
            return replace(answer, point=point)
        if answer.status == "optimal":
            return replace(self._unproved(point), status="optimal")
        if point is not None:
            self._heuristics.offer(point, "scip")
        return self._unproved(point)

    def _unproved(self, point: Floats | None) -> Answer:
        """The answer with the bound so far, and the better of the incumbent and SCIP's point."""
        incumbent = self._incumbent
        if point is None or incumbent.cost_of(point) > incumbent.cost:
            point = incumbent.best
        bound = self._sense * incumbent.bound if math.isfinite(incumbent.bound) else None
        return Answer("no_solution" if point is None else "feasible", point, bound, proved_by=self._prover)

    def _proved(self) -> Answer | None:
        """The answer once no design is left below the cutoff."""
        if self._cutoff == math.inf:
            return None
        bound = self._sense * max(self._incumbent.bound, self._cutoff)
        return Answer("optimal", self._incumbent.best, bound, proved_by=self._prover)

    def _report_bound(self, bound: float) -> None:
        """Takes a bound on the designs below the cutoff, and tells the caller the best bound."""
        bound = min(bound, self._cutoff)
        if math.isfinite(bound):
            if bound > self._incumbent.bound:
                self._prover = "branch_and_bound"
            self._incumbent.raise_bound(bound)
            self._request.on_bound(self._sense * self._incumbent.bound)
