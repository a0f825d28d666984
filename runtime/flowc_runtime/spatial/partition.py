"""Bounds one operating problem over an adaptive partition of its fractions.

Once every split fraction is fixed the problem is linear, so only their ranges are divided, and only where the bound is
too low. A general solver would divide the flows too, and there are ten times as many of those. Their ranges are
narrowed instead, in the cells that would otherwise need many more divisions.
"""

from __future__ import annotations

import heapq
import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from flowc.equations.form import Floats

from flowc_runtime.spatial.nodes import CellRelaxation, TreeNode

_SMALLEST_ERROR = 1e-7
_NARROWEST = 1e-6
_PULL = 0.6
"""How far a division is moved from the relaxation's solution towards the middle of the range."""
_TRIALS = 3
"""A fraction is divided on trial until it has been this many times."""
_NEW_CANDIDATES = 6
_KNOWN_CANDIDATES = 2
_MEMORY = 0.2
DIVISIONS_A_NARROWING = 3
_NO_RANGES = np.empty(0)


class Pseudocosts:
    """For each variable: how often it was divided, and what that gained for each unit of its products' error."""

    def __init__(self, variables: int) -> None:
        self.trials, self.yields = np.zeros((2, variables))

    def doubt(self) -> None:
        """What paid under other bounds and prices may not pay here."""
        np.minimum(self.trials, _TRIALS - 1, out=self.trials)

    def note(self, column: int, gain: float) -> None:
        self.trials[column] += 1
        self.yields[column] += max(_MEMORY, 1 / self.trials[column]) * (gain - self.yields[column])


@dataclass(frozen=True, eq=False)
class Partition:
    """Points that cost more than the target may be lost, so a bound above it proves only the target."""

    relaxation: CellRelaxation
    experience: Pseudocosts
    cost: Floats
    target: float
    narrowed_below: float
    """Only a cell with a lower bound than this is worth narrowing."""
    deadline: float
    _open: list[tuple[float, int, TreeNode]] = field(default_factory=list)

    def refined(self, cells: list[TreeNode]) -> Iterator[TreeNode]:
        """The cell with the lowest bound, after each step. Ends at the target, or when that cell cannot be divided."""
        order = itertools.count()
        while cells:
            for cell in cells:
                kept = cell if cell.bound < self.target else TreeNode(cell.bound, _NO_RANGES, _NO_RANGES)
                heapq.heappush(self._open, (cell.bound, next(order), kept))
            yield (lowest := self._open[0][2])
            if lowest.bound >= self.target or time.monotonic() > self.deadline:
                return
            cells = self._parts(heapq.heappop(self._open)[2])

    def open_cells(self) -> list[TreeNode]:
        """Those below the target, in a form that can be sent elsewhere."""
        below = (cell for bound, _, cell in self._open if bound < self.target)
        return [replace(cell, point=None, basis=None, is_solved=False) for cell in below]

    def _parts(self, cell: TreeNode) -> list[TreeNode]:
        if not cell.is_solved:
            return [self.relaxation.afresh(self.cost, cell)]
        if cell.point is None:
            return []
        if cell.divisions >= DIVISIONS_A_NARROWING and cell.bound < self.narrowed_below:
            return [self.relaxation.narrowed(self.cost, cell, self.target, self.deadline)]
        return self._divided(replace(cell, divisions=cell.divisions + 1), cell.point)

    def _divided(self, cell: TreeNode, point: Floats) -> list[TreeNode]:
        relaxation = self.relaxation
        experience = self.experience
        widths = cell.upper - cell.lower
        errors = np.bincount(relaxation.fraction, relaxation.errors(point), len(point))
        open_ = np.flatnonzero((errors > _SMALLEST_ERROR) & (widths > _NARROWEST) & np.isfinite(widths))
        is_new = experience.trials[open_] < _TRIALS
        new = open_[is_new]
        known = open_[~is_new]
        candidates = [*new[np.argsort(-errors[new])][:_NEW_CANDIDATES]]
        candidates += [*known[np.argsort(-(errors * experience.yields)[known])][:_KNOWN_CANDIDATES]]
        places = (1 - _PULL) * point[candidates] + _PULL * (cell.lower[candidates] + widths[candidates] / 2)
        best = []
        best_score = -1.0
        wanted = self.target - cell.bound if self.target < math.inf else abs(cell.bound) + 1
        for column, place in zip(candidates, places.tolist(), strict=True):
            lower = cell.lower.copy()
            upper = cell.upper.copy()
            lower[column] = upper[column] = place
            sides = replace(cell, upper=upper), replace(cell, lower=lower)
            parts = [relaxation.solved(self.cost, side) for side in sides]
            gains = [min(max(part.bound - cell.bound, 0.005 * wanted), 1.1 * wanted) for part in parts]
            score = math.sqrt(gains[0] * gains[1])
            experience.note(column, score / errors[column])
            if score > best_score:
                best = parts
                best_score = score
            if max(gains) >= wanted and min(gains) >= 0.1 * wanted:
                break
        return best
