"""Reliability branching: strong branching on a few candidates, which violations and pseudocosts choose.

A plant that could make either of two products has a relaxation that makes some of both, and pays for neither's
economy of scale. No bound or cut can mend that, but once the choice is made each child closes quickly.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from flowc.equations.form import Flags, Floats
from flowc.tolerances import BRANCHING_FRACTIONALITY, BRANCHING_VIOLATION, NARROWEST_BRANCHING_RANGE

from flowc_runtime.spatial.nodes import NodeRelaxation, TreeNode
from flowc_runtime.spatial.settings import TREE


class ReliabilityBranching:
    """The branching rule, with its pseudocosts: what branching on each variable has gained for each unit of score.

    A variable's score is the violation of the terms that it is branched on for. `dual_candidates` more are tried at
    each node: those whose violations are worth most at the shadow prices of their envelopes.
    """

    def __init__(self, variables: int, dual_candidates: int = 0) -> None:
        self._dual_candidates = dual_candidates
        self._observations = np.zeros(variables)
        self._pseudocosts = np.zeros(variables)

    def distrust(self) -> None:
        """Makes every pseudocost unreliable again, for a tree with other bounds and costs."""
        np.minimum(self._observations, TREE.reliability - 1, out=self._observations)

    def branch(self, relaxation: NodeRelaxation, cost: Floats, node: TreeNode, cutoff: float) -> list[TreeNode]:
        """Returns the two solved children of the best candidate, or none if there is nothing to branch on."""
        if node.point is None or node.duals is None:
            return []
        violations = relaxation.violations(node.point)
        scores = _scores(relaxation, node.point, violations)
        widths = node.upper - node.lower
        eligible = (scores > BRANCHING_VIOLATION) & (widths > NARROWEST_BRANCHING_RANGE) & np.isfinite(widths)
        is_reliable = self._observations >= TREE.reliability
        candidates = _highest(scores, eligible & ~is_reliable, TREE.unreliable_candidates)
        candidates += _highest(scores * self._pseudocosts, eligible & is_reliable, TREE.reliable_candidates)
        if self._dual_candidates:
            worth = _scores(relaxation, node.point, violations * relaxation.shadow_prices(node.duals))
            candidates = _highest(worth, eligible, self._dual_candidates) + candidates
        wanted = cutoff - node.bound if cutoff < math.inf else abs(node.bound) + 1
        best = []
        best_gain = -1.0
        for column in dict.fromkeys(candidates):
            halves = _halves(node, column, node.point[column], relaxation.integer[column])
            children = [relaxation.solve(cost, half) for half in halves]
            less, more = sorted(min(max(child.bound - node.bound, 0.005 * wanted), 1.1 * wanted) for child in children)
            gain = math.sqrt(less * more)
            self._observe(column, gain / scores[column])
            if gain > best_gain:
                best = children
                best_gain = gain
            if more >= wanted and less >= 0.1 * wanted:  # one child is pruned, and the other gains too
                break
        return best

    def _observe(self, column: int, unit_gain: float) -> None:
        self._observations[column] += 1
        weight = max(TREE.pseudocost_memory, 1 / self._observations[column])
        self._pseudocosts[column] += weight * (unit_gain - self._pseudocosts[column])


def _scores(relaxation: NodeRelaxation, point: Floats, of_terms: Floats) -> Floats:
    """Adds up the terms' scores by variable, and gives each fractional integer a share of the highest."""
    scores = np.bincount(relaxation.branched, of_terms, len(point))
    distances = np.abs(point - np.round(point))
    of_integers = (0.5 + distances) * TREE.integer_weight * max(scores.max(), BRANCHING_FRACTIONALITY)
    return np.where(relaxation.integer & (distances > BRANCHING_FRACTIONALITY), scores + of_integers, scores)


def _highest(scores: Floats, among: Flags, count: int) -> list[int]:
    columns = np.flatnonzero(among)
    return list(columns[np.argsort(-scores[columns])][:count])


def _halves(node: TreeNode, column: int, value: float, is_integer: bool) -> list[TreeNode]:
    """Splits a variable's range between its value and the middle."""
    middle = node.lower[column] + (node.upper[column] - node.lower[column]) / 2
    place = (1 - TREE.pull_to_middle) * value + TREE.pull_to_middle * middle
    lower = node.lower.copy()
    upper = node.upper.copy()
    upper[column] = math.floor(place) if is_integer else place
    lower[column] = math.floor(place) + 1 if is_integer else place
    return [replace(node, upper=upper, levels=node.levels + 1), replace(node, lower=lower, levels=node.levels + 1)]
