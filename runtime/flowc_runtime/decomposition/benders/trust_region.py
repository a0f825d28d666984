"""The linear relaxation of the design problem, kept loaded as cuts arrive, and stepped within a trust region.

Unchecked, a cutting-plane method leaps between far corners, and every leap throws away the scenarios' bases.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from flowc.equations.form import NONE, Equations, Floats, Ints
from flowc.relax.mccormick import linear_relaxation

from flowc_runtime.backends.highs import LpData, loaded, safe_bound
from flowc_runtime.backends.interface import Request
from flowc_runtime.decomposition.master import Cut, with_cuts
from flowc_runtime.decomposition.workspace import Stuck

_FIRST_RADIUS = 0.1
_SMALLEST_RADIUS = 1e-3
_LARGEST_RADIUS = 1e7


class Region:
    def __init__(self, design: Equations, links: Ints, weights: Floats) -> None:
        self.relaxed = linear_relaxation(design)
        self.cuts: list[Cut] = []
        self.radius = _FIRST_RADIUS
        """How far a link may move, as a share of its size."""
        program = LpData.of(with_cuts(self.relaxed, links, weights, [])).continuous()
        self._highs = loaded(program, Request(), presolve="off", primal_feasibility_tolerance=1e-9)
        self._links = links.astype(np.int32)
        self._width = len(design.variables)
        self._bounds = program.lower[links], program.upper[links]
        self._weights = weights
        self._uncut = set(range(len(weights)))
        self._useful: set[int] = set()

    def add(self, cuts: Sequence[Cut]) -> None:
        for cut in cuts:
            used = np.flatnonzero(cut.slopes)
            columns = self._links[used]
            values = -cut.slopes[used]
            if cut.group != NONE:
                columns = np.append(columns, np.int32(self._width + cut.group))
                values = np.append(values, 1.0)
            if cut.group in self._uncut:
                self._uncut.remove(cut.group)
                self._highs.changeColBounds(self._width + cut.group, -math.inf, math.inf)
            self._highs.addRow(cut.constant, math.inf, len(columns), columns, values)
        self.cuts += cuts

    def useful_cuts(self) -> list[Cut]:
        """Those that have ever held up the relaxation."""
        return [cut for index, cut in enumerate(self.cuts) if index in self._useful or cut.group == NONE]

    def bound(self) -> float:
        """What the duals prove: inf if no design is feasible."""
        _, point = self._solve(*self._bounds)
        program = LpData.of(with_cuts(self.relaxed, self._links.astype(np.int64), self._weights, self.cuts))
        if point is None:
            return math.inf if program.region.is_refuted_by(self._highs) else -math.inf
        if self._uncut:
            return -math.inf
        bound = safe_bound(self._highs, program)
        return -math.inf if bound is None else bound

    def step(self, centre: Floats) -> tuple[float, Floats]:
        """The best design near the centre, and its value by the cuts. The relaxation must be feasible."""
        while self.radius < _LARGEST_RADIUS:
            reach = self.radius * (np.abs(centre) + 0.1)
            value, point = self._solve(*(np.clip(centre + way * reach, *self._bounds) for way in (-1, 1)))
            if point is not None:
                return value, point[: self._width]
            self.radius *= 4
        raise Stuck("the design problem has no finite optimum")

    def judge(self, gain: float, promised: float) -> None:
        """Widens the region after a step that kept its promise, and narrows it after one that did harm."""
        if gain > 0.6 * promised:
            self.radius *= 2
        elif gain < -0.5 * promised:
            self.radius = max(self.radius / 2, _SMALLEST_RADIUS)

    def _solve(self, lower: Floats, upper: Floats) -> tuple[float, Floats | None]:
        highs = self._highs
        highs.changeColsBounds(len(self._links), self._links, lower, upper)
        highs.run()
        if highs.getModelStatus().name != "kOptimal":
            highs.clearSolver()
            highs.run()
        if (status := highs.getModelStatus().name) != "kOptimal":
            return math.inf if status == "kInfeasible" else -math.inf, None
        solution = highs.getSolution()
        self._useful.update(np.flatnonzero(solution.row_dual[len(self.relaxed.rows) :]).tolist())
        return highs.getObjectiveValue(), np.array(solution.col_value)
