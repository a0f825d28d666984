"""The linear relaxation of the master problem, kept loaded as cuts arrive, and stepped within a trust region.

Unchecked, a cutting-plane method leaps between far corners, and every leap throws away the scenarios' bases.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from flowc.equations.form import NONE, Equations, Floats, Ints
from flowc.lp.highs import LpSolution
from flowc.lp.program import LpData
from flowc.relax.mccormick import linear_relaxation
from flowc.tolerances import BENDERS_FEASIBILITY

from flowc_runtime.backends.highs import SolverSession
from flowc_runtime.decomposition.benders.settings import BENDERS
from flowc_runtime.decomposition.master import Cut, covers_every_group, with_cuts
from flowc_runtime.decomposition.workspace import Stuck


class RelaxedMaster:
    """The master problem as a linear program, with a trust region on its links."""

    def __init__(self, first_stage: Equations, links: Ints, weights: Floats) -> None:
        self.first_stage = linear_relaxation(first_stage)
        self.cuts: list[Cut] = []
        self.radius = BENDERS.first_radius
        program = LpData.of(with_cuts(self.first_stage, links, weights, [])).continuous()
        self._session = SolverSession(program, presolve="off", primal_feasibility_tolerance=BENDERS_FEASIBILITY)
        self._links = links
        self._width = len(first_stage.variables)
        self._bounds = program.lower[links], program.upper[links]
        self._groups = len(weights)
        self._useful: set[int] = set()

    def add(self, cuts: Sequence[Cut]) -> None:
        """Adds cuts as rows. A group's first optimality cut frees its epigraph variable."""
        if not cuts:
            return
        costed = {cut.group for cut in self.cuts}
        columns = []
        values = []
        for cut in cuts:
            used = np.flatnonzero(cut.slopes)
            epigraph = np.array([] if cut.group == NONE else [self._width + cut.group], np.int64)
            columns.append(np.append(self._links[used], epigraph))
            values.append(np.append(-cut.slopes[used], np.ones(len(epigraph))))
            if cut.group not in costed:
                self._session.set_bounds(epigraph, -math.inf, math.inf)
        self._session.add_rows(columns, values, np.array([cut.constant for cut in cuts]), np.full(len(cuts), math.inf))
        self.cuts += cuts

    def useful_cuts(self) -> list[Cut]:
        """Returns the feasibility cuts, and the optimality cuts that have ever had a dual."""
        return [cut for index, cut in enumerate(self.cuts) if index in self._useful or cut.group == NONE]

    def bound(self) -> float:
        """Returns the safe lower bound that the duals prove, without the trust region: inf if no design is feasible."""
        if not self._solve(*self._bounds):
            return math.inf if self._session.is_proved_infeasible() else -math.inf
        bound = self._session.refined_dual_bound() if covers_every_group(self.cuts, self._groups) else None
        return -math.inf if bound is None else bound

    def step(self, centre: Floats) -> tuple[float, Floats]:
        """Returns the least cost that the cuts predict near the centre, and that design. One must be feasible."""
        while self.radius < BENDERS.largest_radius:
            reach = self.radius * (np.abs(centre) + 0.1)
            solution = self._solve(np.clip(centre - reach, *self._bounds), np.clip(centre + reach, *self._bounds))
            if solution:
                return solution.value, solution.point[: self._width]
            self.radius *= 4
        raise Stuck("the design problem has no finite optimum")

    def update_radius(self, gain: float, predicted: float) -> None:
        """Widens the trust region after a step that gained much of what was predicted, and narrows it after harm."""
        if gain > 0.6 * predicted:
            self.radius *= 2
        elif gain < -0.5 * predicted:
            self.radius = max(self.radius / 2, BENDERS.smallest_radius)

    def _solve(self, lower: Floats, upper: Floats) -> LpSolution | None:
        self._session.set_bounds(self._links, lower, upper)
        solution = self._session.solve(retry=True)
        if solution:
            self._useful.update(np.flatnonzero(solution.duals[len(self.first_stage.rows) :]).tolist())
        return solution
