"""Nonconvex generalised Benders decomposition, over boxes of designs.

Each box has its own design problem, with the cuts that hold in it. Local searches fill a repertoire of operating
points, and a forecast from those says whether the box can be ruled out, with which slopes, and with how much to spare.
Only then is anything proved, and no more exactly than that margin needs. A box that cannot be ruled out is split.
"""

from __future__ import annotations

import heapq
import itertools
import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from flowc.equations.form import Floats

from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.lagrangian.box_masters import BoxMasters
from flowc_runtime.decomposition.lagrangian.branching import Split, pays, splits_of, strongest
from flowc_runtime.decomposition.lagrangian.cut_pool import CutPool
from flowc_runtime.decomposition.lagrangian.dantzig_wolfe import Forecast, forecast
from flowc_runtime.decomposition.lagrangian.lower_bounding import LOST_MARGIN, BoxBounding
from flowc_runtime.decomposition.lagrangian.preparation import opened_ledger
from flowc_runtime.decomposition.lagrangian.primal_heuristic import Designer
from flowc_runtime.decomposition.lagrangian.queries import GLANCE, GLOBAL, MOST_EFFORT, THOROUGH
from flowc_runtime.decomposition.master import bound_of
from flowc_runtime.decomposition.workspace import Stuck, Workers, Workspace

_MOST_SURVEYS = 8
_SETTLED = 0.2
"""A survey that gains less than this share of the forecast's distance from the aim is the last."""
_HOPELESS = 0.04
"""A thin margin that is less than this share of what is left to prove is not even tried."""
_STAGE = 8
_PATIENCE = 2
"""Failed proofs, in a box and those that it came from, that are put down to their being too wide."""
_USED_MARGIN = 0.98
_AMPLE_MARGIN = 0.6


@dataclass(frozen=True)
class BoxSearch:
    """The fields switch parts of the method off, to measure what each is worth."""

    sharing: bool = True
    """Scenarios that differ only in prices use each other's points."""
    carrying: bool = True
    """They use each other's bounds too."""
    monotony: bool = True
    """A bound for one design holds for all with less capacity."""
    partition: bool = True
    """Bounds come from an adaptive partition of the fractions, before SCIP is asked."""
    laziness: bool = True
    """Scenarios are solved only as exactly as the outer gap needs."""

    def __call__(self, workspace: Workspace, workers: Workers, start: Floats | None) -> None:
        settings = {name: value for name, value in vars(self).items() if name != "laziness"}
        with opened_ledger(workspace, workers, start, **settings) as cut_pool:
            _BranchAndCut(cut_pool, self.laziness).run()


@dataclass(eq=False)
class _Node:
    box: Box
    slopes: Floats
    bound: float = -math.inf
    effort: int = THOROUGH
    failures: int = 0


class _BranchAndCut:
    def __init__(self, cut_pool: CutPool, laziness: bool) -> None:
        self._cut_pool = cut_pool
        self._workspace = cut_pool.workspace
        self._designs = cut_pool.designs
        self._designer = Designer(cut_pool)
        self._masters = BoxMasters(cut_pool)
        self._laziness = laziness
        self._order = itertools.count()
        self._open: list[tuple[float, int, _Node]] = []
        self._in_hand: set[_Node] = set()

    def run(self) -> None:
        """Several boxes are worked on at once, since each alone leaves workers idle between its steps."""
        workspace = self._workspace
        strands = self._cut_pool.pool
        self._put([_Node(self._designs.whole, self._cut_pool.flat)])
        while not workspace.is_proved:
            workspace.check_time()
            if not self._in_hand or (strands.has_room and self._open and self._open[0][0] < self._aim()):
                self._in_hand.add(node := heapq.heappop(self._open)[2])
                strands.begin(partial(self._step, node))
            else:
                node, parts = strands.next_result()
                self._in_hand.remove(node)
                self._put(parts)

    def _step(self, node: _Node) -> tuple[_Node, list[_Node]]:
        return node, self._refined(node)

    def _put(self, nodes: list[_Node]) -> None:
        for node in nodes:
            heapq.heappush(self._open, (node.bound, next(self._order), node))
        self._report()

    def _report(self) -> None:
        lowest = self._open[0][0] if self._open else math.inf
        self._workspace.raise_bound(min([lowest, *(node.bound for node in self._in_hand)]))

    def _refined(self, node: _Node) -> list[_Node]:
        """The node with a higher bound or more effort allowed, or its parts."""
        self._bound(node)
        if node.bound >= self._aim() or not self._stocked(node):
            return [node]
        box = node.box
        if (outlook := self._outlook(node)) is None:
            self._try_harder(node)
            return self._parts(node, None, math.inf)
        self._designer.improve(box, outlook)
        if node.bound >= self._aim():
            return [node]
        proof = self._relaxed(node)
        if node.bound >= self._aim():
            return [node]
        hoped = self._hoped(node)
        aim = self._aim()
        margin = hoped - aim
        ample = _AMPLE_MARGIN * (self._workspace.incumbent - aim)
        if not box.is_open.any():
            margin = max(margin, 0.0) if margin > -math.inf else abs(hoped) * 1e-3
            ample = 0.0
        elif margin <= 0:
            self._bound_roughly(node, proof, hoped, -margin)
            return self._parts(node, outlook, max(-margin, 4 * ample))
        return self._proved_or_split(node, outlook, proof, hoped, margin, ample)

    def _proved_or_split(
        self, node: _Node, outlook: Forecast, proof: BoxBounding, hoped: float, margin: float, ample: float
    ) -> list[_Node]:
        """A short proof comes first, then a split that pays, then a long proof, and last any split."""
        box = node.box
        splits = []
        if box.is_open.any():
            is_hopeless = margin < min(ample, _HOPELESS * (hoped - node.bound))
            if not is_hopeless and self._is_decided(node, proof, hoped, margin, GLANCE):
                return [node]
            splits = splits_of(self._cut_pool, box, outlook)
            if paying := [split for split in splits if pays(split, margin)]:
                return self._sides(node, strongest(paying, 4 * ample))
            hoped = self._hoped(node)  # better points may have come since
            margin = hoped - self._aim()
        if margin >= ample:
            if self._is_decided(node, proof, hoped, margin, node.effort):
                return [node]
            node.failures += 1
            if not box.is_open.any() or node.failures > _PATIENCE:
                self._try_harder(node)
        return self._sides(node, strongest(splits, 4 * ample)) if splits else [node]

    def _is_decided(self, node: _Node, proof: BoxBounding, hoped: float, margin: float, effort: int) -> bool:
        """Whether a proof rules the box out, or finds points that call for a new forecast."""
        aim = self._aim()
        self._prove(node, proof, margin, effort)
        return node.bound >= aim or proof.lost > LOST_MARGIN * _USED_MARGIN * margin + 1e-9 * abs(hoped)

    def _bound_roughly(self, node: _Node, proof: BoxBounding, hoped: float, lack: float) -> None:
        """A box that must be split still gets the bound that is cheap to have, since time may run out."""
        margin = max((hoped - node.bound) / 3, lack, self._workspace.gap * abs(hoped))
        if hoped - node.bound > 3 * max(lack, self._workspace.gap * abs(hoped)) and margin < math.inf:
            self._prove(node, proof, margin, GLANCE)

    def _parts(self, node: _Node, outlook: Forecast | None, wanted: float) -> list[_Node]:
        if not (splits := splits_of(self._cut_pool, node.box, outlook)):
            return [node]
        return self._sides(node, strongest(splits, wanted))

    def _sides(self, node: _Node, split: Split) -> list[_Node]:
        return [replace(node, box=side, effort=min(node.effort, GLOBAL)) for side in split.sides]

    def _aim(self) -> float:
        """The gap closes in stages, so that a time limit finds all boxes about equally far on."""
        workspace = self._workspace
        if not workspace.incumbent or math.isinf(workspace.incumbent - workspace.bound):
            return workspace.cutoff()
        stage = (workspace.incumbent - workspace.bound) / abs(workspace.incumbent) / _STAGE
        return workspace.cutoff(stage if stage > 2 * workspace.gap else None)

    def _bound(self, node: _Node) -> None:
        node.bound = max(node.bound, self._masters.bound(node.box, node.slopes, self._aim()))
        self._report()

    def _hoped(self, node: _Node) -> float:
        """The bound that the node's slopes would give if no point better than the known ones exists."""
        design = self._designs.within(node.box)
        found = self._masters.by_one_cut(design, self._cut_pool.reached(node.box, node.slopes), node.slopes)
        if found.point is not None:
            self._designer.take(design, found.point)
        return bound_of(found)

    def _stocked(self, node: _Node) -> bool:
        """Whether every scenario has a point in the box. Tries ever harder to find one, or to show there is none."""
        cut_pool = self._cut_pool
        box = node.box
        if np.isinf(cut_pool.reached(box, cut_pool.flat)).any():
            cut_pool.scout(box, cut_pool.flat)
        if np.isinf(cut_pool.reached(box, cut_pool.flat)).any():
            cut_pool.survey(box, cut_pool.flat)
            self._bound(node)
        lacking = np.flatnonzero(np.isinf(cut_pool.reached(box, cut_pool.flat))).tolist()
        if lacking and node.bound < self._aim():
            queries = [cut_pool.query(scenario, box, cut_pool.flat[0]) for scenario in lacking]
            cut_pool.ask([replace(query, effort=node.effort) for query in queries])
            if np.isinf(cut_pool.reached(box, cut_pool.flat)).any():
                self._bound(node)
                self._try_harder(node)
                return False
        return node.bound < self._aim()

    def _outlook(self, node: _Node) -> Forecast | None:
        """Searches for points at the forecast's slopes until they no longer change it much. Sets the node's slopes."""
        cut_pool = self._cut_pool
        workspace = self._workspace
        outlook = None
        allowed = workspace.incumbent - workspace.cutoff() if workspace.incumbent < math.inf else 0.0
        design = self._designs.within(node.box)
        links = self._designs.links
        for _ in range(_MOST_SURVEYS):
            options = [cut_pool.column_pool.options(scenario, node.box) for scenario in cut_pool.scenarios]
            outlook = forecast(design, links, node.box, cut_pool.weights, options, node.slopes, allowed / 200)
            if outlook is None:
                return None
            node.slopes = outlook.slopes
            before = cut_pool.reached(node.box, outlook.slopes)
            if outlook.value > workspace.incumbent + allowed:  # far off: linear programs may be enough
                self._relaxed(node)
                if node.bound >= self._aim():
                    break
            cut_pool.scout(node.box, node.slopes)
            gain = cut_pool.weights @ (before - cut_pool.reached(node.box, node.slopes))
            scale = abs(outlook.value)
            room = max(abs(outlook.value - self._aim()), allowed if allowed else workspace.gap * scale)
            if gain <= max(_SETTLED * min(room, 0.02 * scale), 1e-7 * scale):
                break
        return outlook

    def _relaxed(self, node: _Node) -> BoxBounding:
        """A proof at the node's slopes, taken as far as linear programs go."""
        proof = BoxBounding(self._cut_pool, node.box, node.slopes)
        proof.relax()
        self._bound(node)
        return proof

    def _prove(self, node: _Node, proof: BoxBounding, margin: float, effort: int) -> None:
        most = math.inf if self._laziness else self._workspace.gap / 10 * abs(self._workspace.cutoff())
        proof.run(_USED_MARGIN * margin, effort, most)
        self._bound(node)

    def _try_harder(self, node: _Node) -> None:
        if node.effort >= MOST_EFFORT:
            raise Stuck("a scenario could not be bounded closely enough")
        node.effort += 1
