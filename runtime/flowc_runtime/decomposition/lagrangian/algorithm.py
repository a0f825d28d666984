"""Lagrangian branch and cut: a best-first search over boxes of designs.

A visit to a node takes these steps, and ends as soon as its bound reaches the cutoff:

1. Column generation. Local searches add columns, and the Dantzig-Wolfe master gives new multipliers.
2. The primal heuristic looks for a better incumbent.
3. The columns give an estimate of the bound that these multipliers can prove. Its excess over the cutoff is the margin.
4. With enough margin, the subproblems are bounded globally, no more closely than it needs. Their cuts prune the node.
5. Otherwise the box is split.
"""

from __future__ import annotations

import heapq
import itertools
import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from flowc.equations.form import Floats
from flowc.tolerances import LOST_MARGIN_NOISE, SUBPROBLEM_RESOLUTION

from flowc_runtime.decomposition.lagrangian.benders_master import bound_box, solve_with_mean_cut
from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.lagrangian.branching import Split, best_split, try_splits
from flowc_runtime.decomposition.lagrangian.coordinator import Coordinator, open_coordinator
from flowc_runtime.decomposition.lagrangian.dantzig_wolfe import MasterSolution
from flowc_runtime.decomposition.lagrangian.lower_bounding import BoxBounding
from flowc_runtime.decomposition.lagrangian.primal_heuristic import PrimalHeuristic
from flowc_runtime.decomposition.lagrangian.queries import GLOBAL, LONG_TREE, MOST_EFFORT, SHORT_TREE
from flowc_runtime.decomposition.lagrangian.settings import SETTINGS
from flowc_runtime.decomposition.master import bound_of
from flowc_runtime.decomposition.workspace import Stuck, Workers, Workspace


@dataclass(frozen=True)
class LagrangianBranchAndCut:
    """The algorithm of `--method ngbd`. Its fields switch parts off, to measure what each is worth."""

    share_columns: bool = True
    """Scenarios that differ only in prices use each other's columns."""
    share_bounds: bool = True
    """They use each other's cuts too."""
    use_tree: bool = True
    """Subproblems go to flowc's own spatial branch and bound before SCIP."""
    inexact: bool = True
    """Subproblems are solved only as exactly as the outer gap needs."""

    def __call__(self, workspace: Workspace, workers: Workers, start: Floats | None) -> None:
        """Runs until the workspace's gap is proved."""
        parts = {"share_columns": self.share_columns, "share_bounds": self.share_bounds, "use_tree": self.use_tree}
        with open_coordinator(workspace, workers, start, **parts) as coordinator:
            _BoxTree(coordinator, self.inexact).run()


@dataclass(eq=False)
class _BoxNode:
    """A box of designs, with its bound and its latest multipliers."""

    box: Box
    multipliers: Floats
    bound: float = -math.inf
    effort: int = LONG_TREE
    """What its subproblems may spend: see `queries.py`."""
    failures: int = 0
    """Long attempts that failed to prune it or its ancestors."""


class _BoxTree:
    """The tree of one solve."""

    def __init__(self, coordinator: Coordinator, inexact: bool) -> None:
        self._coordinator = coordinator
        self._workspace = coordinator.workspace
        self._column_pool = coordinator.column_pool
        self._heuristic = PrimalHeuristic(coordinator)
        self._inexact = inexact
        self._order = itertools.count()
        self._leaves: list[tuple[float, int, _BoxNode]] = []
        self._in_progress: set[_BoxNode] = set()

    def run(self) -> None:
        """Visits the lowest nodes, several at once, since each alone leaves workers idle between its steps."""
        strands = self._coordinator.pool
        self._add([_BoxNode(self._coordinator.designs.whole, self._coordinator.zero_multipliers)])
        while not self._workspace.is_proved:
            self._workspace.check_time()
            if not self._in_progress or (strands.has_room and self._leaves and self._leaves[0][0] < self._cutoff):
                _, _, node = heapq.heappop(self._leaves)
                self._in_progress.add(node)
                strands.begin(partial(lambda node: (node, self._visit(node)), node))
            else:
                node, successors = strands.next_result()
                self._in_progress.remove(node)
                self._add(successors)

    @property
    def _cutoff(self) -> float:
        """The bound to aim for. The gap closes in stages, so that a time limit finds all boxes about equally far on."""
        workspace = self._workspace
        if not workspace.incumbent or math.isinf(workspace.incumbent - workspace.bound):
            return workspace.cutoff()
        stage = (workspace.incumbent - workspace.bound) / abs(workspace.incumbent) / SETTINGS.gap_stage
        return workspace.cutoff(stage if stage > 2 * workspace.gap else None)

    def _add(self, nodes: list[_BoxNode]) -> None:
        for node in nodes:
            heapq.heappush(self._leaves, (node.bound, next(self._order), node))
        self._report_bound()

    def _report_bound(self) -> None:
        lowest = self._leaves[0][0] if self._leaves else math.inf
        self._workspace.raise_bound(min([lowest, *(node.bound for node in self._in_progress)]))

    def _visit(self, node: _BoxNode) -> list[_BoxNode]:
        """Returns the node's children, or the node itself with a higher bound or more effort allowed."""
        self._update_bound(node)
        if node.bound >= self._cutoff or not self._find_first_columns(node):
            return [node]
        solution = self._generate_columns(node)
        if solution is None:
            _raise_effort(node)
            return _children(node, try_splits(self._coordinator, node.box, None), math.inf)
        self._heuristic.improve(node.box, solution)
        if node.bound >= self._cutoff:
            return [node]
        bounding = self._solve_relaxations(node)
        if node.bound >= self._cutoff:
            return [node]
        return self._bound_or_branch(node, solution, bounding)

    def _find_first_columns(self, node: _BoxNode) -> bool:
        """Tries ever harder to give every scenario a column in the box. False if that fails, or prunes the node."""
        coordinator = self._coordinator
        zero = coordinator.zero_multipliers

        def lacking() -> list[int]:
            return list(np.flatnonzero(np.isinf(self._column_pool.upper_bounds(node.box, zero))).tolist())

        if lacking():
            coordinator.generate_sample_columns(node.box, zero)
        if lacking():
            coordinator.generate_columns(node.box, zero)
            self._update_bound(node)
        if lacking() and node.bound < self._cutoff:
            queries = [coordinator.query(scenario, node.box, zero) for scenario in lacking()]
            coordinator.solve([replace(query, effort=node.effort) for query in queries])
            if lacking():
                self._update_bound(node)
                _raise_effort(node)
                return False
        return node.bound < self._cutoff

    def _generate_columns(self, node: _BoxNode) -> MasterSolution | None:
        """Alternates the Dantzig-Wolfe master and local searches until they gain little. Sets the multipliers."""
        coordinator = self._coordinator
        workspace = self._workspace
        allowed = workspace.incumbent - workspace.cutoff() if workspace.incumbent < math.inf else 0.0
        solution = None
        for _ in range(SETTINGS.generation_rounds):
            solution = coordinator.dantzig_wolfe_master(node.box).solve(node.multipliers, allowed / 200)
            if solution is None:
                return None
            node.multipliers = solution.multipliers
            before = self._column_pool.upper_bounds(node.box, node.multipliers)
            if solution.value > workspace.incumbent + allowed:  # far off: LP bounds may be enough
                self._solve_relaxations(node)
                if node.bound >= self._cutoff:
                    break
            coordinator.generate_sample_columns(node.box, node.multipliers)
            gain = coordinator.weights @ (before - self._column_pool.upper_bounds(node.box, node.multipliers))
            scale = abs(solution.value)
            distance = max(abs(solution.value - self._cutoff), allowed or workspace.gap * scale)
            if gain <= max(SETTINGS.settled_gain * min(distance, 0.02 * scale), SUBPROBLEM_RESOLUTION * scale):
                break
        return solution

    def _bound_or_branch(self, node: _BoxNode, solution: MasterSolution, bounding: BoxBounding) -> list[_BoxNode]:
        """Tries short solves of the subproblems, then a split that pays, then long solves, and last any split."""
        estimate = self._estimate(node)
        margin = estimate - self._cutoff
        if not node.box.is_open.any():
            margin = max(margin, 0.0) if margin > -math.inf else abs(estimate) * 1e-3
            if not self._is_decided(node, bounding, estimate, margin, node.effort):
                _raise_effort(node)
            return [node]
        ample = SETTINGS.ample_margin * (self._workspace.incumbent - self._cutoff)
        if margin <= 0:
            self._bound_roughly(node, bounding, estimate, -margin)
            return _children(node, try_splits(self._coordinator, node.box, solution), max(-margin, 4 * ample))
        is_hopeless = margin < min(ample, SETTINGS.hopeless_margin * (estimate - node.bound))
        if not is_hopeless and self._is_decided(node, bounding, estimate, margin, SHORT_TREE):
            return [node]
        splits = try_splits(self._coordinator, node.box, solution)
        if paying := [split for split in splits if split.pays(margin)]:
            return _children(node, paying, 4 * ample)
        estimate = self._estimate(node)  # better columns may have come since
        margin = estimate - self._cutoff
        if margin >= ample:
            if self._is_decided(node, bounding, estimate, margin, node.effort):
                return [node]
            node.failures += 1
            if node.failures > SETTINGS.patience:
                _raise_effort(node)
        return _children(node, splits, 4 * ample)

    def _estimate(self, node: _BoxNode) -> float:
        """The bound that the node's multipliers would give if no column better than the known ones exists."""
        design = self._coordinator.designs.within(node.box)
        values = self._column_pool.upper_bounds(node.box, node.multipliers)
        found = solve_with_mean_cut(self._coordinator, design, values, node.multipliers)
        if found.point is not None:
            self._heuristic.offer(design, found.point)
        return bound_of(found)

    def _is_decided(self, node: _BoxNode, bounding: BoxBounding, estimate: float, margin: float, effort: int) -> bool:
        """Solves subproblems, and says whether that pruned the node or found columns that call for new multipliers."""
        cutoff = self._cutoff
        self._solve_subproblems(node, bounding, margin, effort)
        tolerable = SETTINGS.lost_margin * SETTINGS.used_margin * margin + LOST_MARGIN_NOISE * abs(estimate)
        return node.bound >= cutoff or bounding.lost_margin > tolerable

    def _bound_roughly(self, node: _BoxNode, bounding: BoxBounding, estimate: float, shortfall: float) -> None:
        """Gives a box that must be split the bound that is cheap to have, since time may run out."""
        distance = estimate - node.bound
        if 3 * max(shortfall, self._workspace.gap * abs(estimate)) < distance < math.inf:
            self._solve_subproblems(node, bounding, distance / 3, SHORT_TREE)

    def _solve_relaxations(self, node: _BoxNode) -> BoxBounding:
        """Begins to bound the subproblems at the node's multipliers, as far as LPs go."""
        bounding = BoxBounding(self._coordinator, node.box, node.multipliers)
        bounding.solve_relaxations()
        self._update_bound(node)
        return bounding

    def _solve_subproblems(self, node: _BoxNode, bounding: BoxBounding, margin: float, effort: int) -> None:
        widest_gap = math.inf if self._inexact else self._workspace.gap / 10 * abs(self._workspace.cutoff())
        bounding.run(SETTINGS.used_margin * margin, effort, widest_gap)
        self._update_bound(node)

    def _update_bound(self, node: _BoxNode) -> None:
        node.bound = max(node.bound, bound_box(self._coordinator, node.box, node.multipliers, self._cutoff))
        self._report_bound()


def _children(node: _BoxNode, splits: list[Split], wanted: float) -> list[_BoxNode]:
    """The nodes of the best of the splits, or the node itself if there is no split."""
    if not splits:
        return [node]
    return [replace(node, box=box, effort=min(node.effort, GLOBAL)) for box in best_split(splits, wanted).children]


def _raise_effort(node: _BoxNode) -> None:
    if node.effort >= MOST_EFFORT:
        raise Stuck("a scenario could not be bounded closely enough")
    node.effort += 1
