"""The incumbent of a search: the best solution that has passed its check, and the best bound on the optimum."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from flowc.equations.form import Floats

Solution = TypeVar("Solution")


@dataclass(eq=False)
class Incumbent(Generic[Solution]):
    """The best solution and the best bound so far. Values are costs: a search that maximises negates its objective."""

    cost_of: Callable[[Solution], float]
    check: Callable[[Floats], Solution | None] = lambda point: None
    """Makes a solution of an offered point, which it may repair, or refuses it with None."""
    on_improvement: Callable[[Solution], None] = lambda solution: None
    """Is called with each new best solution, once that is recorded."""
    on_bound: Callable[[float], None] = lambda bound: None
    """Is called with `proved_bound` whenever the bound rises, if that is finite."""
    beats: Callable[[Solution, Solution], bool] | None = None
    """Whether a new solution replaces the best. By default it does if it costs strictly less."""
    best: Solution | None = None
    point: Floats | None = None
    """The point that `best` was made of, as it was offered."""
    cost: float = math.inf
    bound: float = -math.inf
    """A lower bound on the cost of any solution that is better than `best`."""

    def offer(self, point: Floats) -> Solution | None:
        """Checks a point and keeps it if it is the best. Returns its solution, best or not, or None if it fails."""
        solution = self.check(point)
        if solution is not None:
            self.record(solution, point)
        return solution

    def record(self, solution: Solution, point: Floats | None = None) -> bool:
        """Keeps a solution that is already checked if it is the best, and says whether it was."""
        if not self._is_best(solution):
            return False
        self.best = solution
        self.point = point
        self.cost = self.cost_of(solution)
        self.on_improvement(solution)
        return True

    def raise_bound(self, bound: float) -> None:
        """Keeps the bound if it is tighter than the last."""
        if bound > self.bound:
            self.bound = bound
            if math.isfinite(self.proved_bound):
                self.on_bound(self.proved_bound)

    @property
    def proved_bound(self) -> float:
        """The lower bound on the optimum, which is never above the cost of the best solution."""
        return min(self.bound, self.cost)

    def cutoff(self, gap: float, least_margin: float = 0.0) -> float:
        """The bound that proves the best solution optimal, within a relative gap or an absolute margin."""
        if self.best is None:
            return math.inf
        return self.cost - max(gap * abs(self.cost), least_margin)

    def _is_best(self, solution: Solution) -> bool:
        if self.beats is None:
            return self.cost_of(solution) < self.cost
        return self.best is None or self.beats(solution, self.best)
