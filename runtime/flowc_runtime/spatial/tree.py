"""Best-first spatial branch and bound, with OBBT at the nodes that would otherwise need many more branchings."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from flowc.equations.form import Floats

from flowc_runtime.backends.highs import solve_program
from flowc_runtime.backends.interface import SolverRequest
from flowc_runtime.spatial.branching import ReliabilityBranching
from flowc_runtime.spatial.nodes import NodeRelaxation, TreeNode
from flowc_runtime.spatial.settings import TREE

_NO_RANGES = np.empty(0)


@dataclass(eq=False)
class BranchAndBound:
    """The tree of one minimisation. Its caller adds the root, takes steps, and looks for solutions between them."""

    relaxation: NodeRelaxation
    branching: ReliabilityBranching
    cost: Floats
    uses_obbt: bool
    cutoff: float = math.inf
    """Points that cost more may be lost, so a bound above it proves only the cutoff. It may fall between steps."""
    incumbent: float = math.inf
    """The cost of the best known solution."""
    _leaves: list[tuple[float, int, TreeNode]] = field(default_factory=list)
    _order: Iterator[int] = field(default_factory=itertools.count)

    def add(self, nodes: list[TreeNode]) -> None:
        """Adds leaves to the tree. Of one that is pruned, only the bound is kept."""
        for node in nodes:
            kept = node if node.bound < self.cutoff else TreeNode(node.bound, _NO_RANGES, _NO_RANGES)
            heapq.heappush(self._leaves, (node.bound, next(self._order), kept))

    @property
    def lowest(self) -> TreeNode:
        """The leaf with the lowest bound, which is the tree's bound."""
        return self._leaves[0][2]

    def open_nodes(self) -> list[TreeNode]:
        """Returns the leaves below the cutoff, without their LP solutions, so that they can be sent elsewhere."""
        nodes = (node for bound, _, node in self._leaves if bound < self.cutoff)
        return [TreeNode(node.bound, node.lower, node.upper, levels=node.levels, is_solved=False) for node in nodes]

    def step(self) -> bool:
        """Solves, tightens or branches on the lowest leaf, which must be open. False if none of those can be done."""
        node = self.lowest
        if not node.is_solved:
            successors = [self.relaxation.solve_root(self.cost, node)]
        elif self._is_due_for_obbt(node):
            successors = [self.relaxation.tighten(self.cost, node, self.cutoff)]
        else:
            successors = self.branching.branch(self.relaxation, self.cost, node, self.cutoff) or self._recheck(node)
        if successors:
            heapq.heappop(self._leaves)
            self.add(successors)
        return bool(successors)

    def _is_due_for_obbt(self, node: TreeNode) -> bool:
        if not self.uses_obbt or node.point is None or node.levels < TREE.levels_between_obbt:
            return False
        leeway = self.incumbent - self.cutoff if self.incumbent < math.inf else 0.0
        return node.bound < self.cutoff - TREE.obbt_distance * leeway

    def _recheck(self, node: TreeNode) -> list[TreeNode]:
        """Prunes a node that only inexact duals kept open, by solving its LP from nothing and more exactly."""
        program = self.relaxation.program(self.cost, node.lower, node.upper)
        bound = solve_program(program, SolverRequest(deadline=self.relaxation.budget.deadline)).bound
        return [] if bound is None or bound < self.cutoff else [TreeNode(bound, node.lower, node.upper)]
