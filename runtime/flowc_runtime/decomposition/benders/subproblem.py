"""The Benders subproblems: linear recourse, many scenarios to one program, each solved from its last basis."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from flowc.equations.editing import with_rows, with_variables
from flowc.equations.extensive import extensive_form, in_scenarios
from flowc.equations.form import NONE, Equations, Floats, Ints
from flowc.lp.highs import FEW_PIVOTS, Basis
from flowc.lp.program import LpData
from flowc.tolerances import BENDERS_FEASIBILITY, NEARLY_FEASIBLE_DESIGN

from flowc_runtime.backends.highs import SolverSession
from flowc_runtime.decomposition.master import ADDED, Cut
from flowc_runtime.decomposition.workspace import Stuck
from flowc_runtime.workers import TaskContext

_OPTIONS: dict[str, Any] = FEW_PIVOTS | {"primal_feasibility_tolerance": BENDERS_FEASIBILITY}


@dataclass(frozen=True, eq=False)
class Batching:
    """What every worker is sent once."""

    recourse: Equations
    groups: tuple[Ints, ...]
    """The scenarios of each batch. It yields one cut on their mean cost."""


@dataclass(frozen=True, eq=False)
class BatchSolution:
    """An optimality cut with the optimal recourse, or else a feasibility cut."""

    cut: Cut
    points: Floats | None = None
    """(scenarios, variables)"""


def solve_batches(context: TaskContext, task: tuple[list[int], Floats]) -> list[BatchSolution]:
    """Solves some batches at a design's links, in a worker, which keeps them loaded."""
    groups, links = task
    batching: Batching = context.shared
    for group in groups:
        if group not in context.state:
            context.state[group] = Batch(batching.recourse, batching.groups[group], group)
    bases = context.state.setdefault("bases", {})
    return [context.state[group].solve(links, bases) for group in groups]


class Batch:
    """The recourse of a group of scenarios as one linear program, whose first columns are the links."""

    def __init__(self, recourse: Equations, scenarios: Ints, group: int) -> None:
        self._group = group
        self._count = len(scenarios)
        self._flat = extensive_form(in_scenarios(recourse, scenarios))
        self._links = np.arange(recourse.variables.design.sum())
        program = LpData.of(self._flat.equations).continuous()
        # The costs of one scenario, rather than of the mean, keep clear of the solver's tolerance.
        self._session = SolverSession(replace(program, cost=program.cost * self._count), **_OPTIONS)
        self._is_warm = False

    def solve(self, links: Floats, bases: dict[int, Basis]) -> BatchSolution:
        """Returns the cut at a design. `bases` lends a new batch the basis of an earlier one of its size."""
        session = self._session
        if not self._is_warm:
            session.set_basis(bases.get(self._count))
        session.set_bounds(self._links, links, links)
        if not session.solve():
            distance, slopes, nearest = self._distance(links)
            if distance > NEARLY_FEASIBLE_DESIGN:
                return BatchSolution(Cut(NONE, distance - float(slopes @ links), slopes))
            session.set_bounds(self._links, nearest, nearest)
            if not session.solve(afresh=True):
                is_unbounded = session.may_be_unbounded
                raise Stuck("an operating problem is unbounded" if is_unbounded else "HiGHS failed on a scenario")
        if not self._is_warm:
            self._is_warm = True
            bases[self._count] = session.basis
        found = session.dual_cut(len(links))
        if found is None:
            raise Stuck("the duals of a scenario prove no bound")
        constant, slopes, solution = found
        cut = Cut(self._group, constant / self._count, slopes / self._count)
        return BatchSolution(cut, self._flat.point(solution.point))

    def _distance(self, links: Floats) -> tuple[float, Floats, Floats]:
        """Returns the distance to the nearest design with feasible recourse, its slopes, and that design's links.

        The distance is convex, so its tangent is a feasibility cut.
        """
        session = self._elastic
        rows = len(self._flat.equations.rows) + self._links
        session.set_row_bounds(rows, links, links)
        is_solved = session.solve(retry=True)
        if session.is_proved_infeasible():  # no design is feasible, which the cut 1 <= 0 says
            return 1.0, np.zeros(len(links)), links
        found = session.dual_cut(0) if is_solved else None
        if found is None:
            raise Stuck("HiGHS failed on a scenario")
        distance, _, solution = found
        return distance, solution.duals[rows], solution.point[self._links]

    @cached_property
    def _elastic(self) -> SolverSession:
        """The program that minimises rise + fall. Its last rows say: link + rise - fall = the design in question."""
        links = self._links
        count = len(links)
        width = len(self._flat.equations.variables)
        elastic = with_variables(self._flat.equations, [ADDED] * 2 * count, 0.0, math.inf)
        columns = np.concatenate([links, width + links, width + count + links])
        factors = np.repeat([1.0, 1.0, -1.0], count)
        elastic = with_rows(elastic, [ADDED] * count, np.tile(links, 3), columns, factors, 0.0, 0.0)
        cost = np.concatenate([np.zeros(width), np.ones(2 * count)])
        return SolverSession(replace(LpData.of(elastic).continuous(), cost=cost), **_OPTIONS)
