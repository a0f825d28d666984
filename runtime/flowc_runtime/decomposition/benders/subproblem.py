"""Linear operating problems, many scenarios to one program, each solved from its last basis."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flowc.equations.editing import with_rows, with_variables
from flowc.equations.extensive import extensive_form, in_scenarios
from flowc.equations.form import NONE, Equations, Floats, Ints

from flowc_runtime.backends.highs import LpData, loaded
from flowc_runtime.backends.interface import Request
from flowc_runtime.decomposition.master import ADDED, Cut
from flowc_runtime.decomposition.workspace import Stuck
from flowc_runtime.workers import Context

REPEATED: dict[str, Any] = {
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "primal_feasibility_tolerance": 1e-9,
}
"""HiGHS's options for a program that is solved again and again, a few pivots at a time."""
_NEAR = 1e-8
"""A design this close to one that can be operated differs from it by a solver's tolerance."""


@dataclass(frozen=True, eq=False)
class Batching:
    operation: Equations
    groups: tuple[Ints, ...]
    """The scenarios of each batch. It yields one cut on their mean cost."""


@dataclass(frozen=True, eq=False)
class Operated:
    cut: Cut
    points: Floats | None = None
    """(scenarios, variables), if the design can be operated."""


def operate_batches(context: Context, order: tuple[list[int], Floats]) -> list[Operated]:
    groups, links = order
    batching: Batching = context.shared
    results = []
    for group in groups:
        if group not in context.state:
            context.state[group] = Batch(batching.operation, batching.groups[group], group)
        results.append(context.state[group].operate(links, context.state.setdefault("bases", {})))
    return results


class Batch:
    def __init__(self, operation: Equations, scenarios: Ints, group: int) -> None:
        self._group = group
        self._count = len(scenarios)
        self._flat = extensive_form(in_scenarios(operation, scenarios))
        self._links = np.arange(operation.variables.design.sum(), dtype=np.int32)
        program = LpData.of(self._flat.equations).continuous()
        # The costs of one scenario, rather than of the mean, keep clear of the solver's tolerance.
        self._program = replace(program, cost=program.cost * self._count)
        self._highs = loaded(self._program, Request(), **REPEATED)
        self._nearest: Any = None
        self._nearest_program: LpData
        self._is_warm = False

    def operate(self, links: Floats, bases: dict[int, Any]) -> Operated:
        """`bases` lends a new batch the basis of an earlier one of its size."""
        if not self._is_warm and self._count in bases:
            self._highs.setBasis(bases[self._count])
        status = self._run_at(links)
        if status != "kOptimal":
            distance, slopes, nearest = self._distance(links)
            if distance > _NEAR:
                return Operated(Cut(NONE, distance - float(slopes @ links), slopes))
            links = nearest
            status = self._run_at(links, afresh=True)
        if status != "kOptimal":
            raise Stuck("an operating problem is unbounded" if "Unbounded" in status else "HiGHS failed on a scenario")
        if not self._is_warm:
            self._is_warm = True
            bases[self._count] = self._highs.getBasis()
        if (found := _safe_cut(self._highs, self._program, len(links))) is None:
            raise Stuck("the duals of a scenario prove no bound")
        constant, slopes, point = found
        return Operated(Cut(self._group, constant / self._count, slopes / self._count), self._flat.point(point))

    def _run_at(self, links: Floats, afresh: bool = False) -> str:
        self._highs.changeColsBounds(len(links), self._links, links, links)
        return _run(self._highs, afresh)

    def _distance(self, links: Floats) -> tuple[float, Floats, Floats]:
        """To the nearest design that can be operated: a convex function, so its tangent is a cut."""
        first = len(self._flat.equations.rows)
        if self._nearest is None:
            self._nearest_program = _nearest_design(self._flat.equations, len(links))
            self._nearest = loaded(self._nearest_program, Request(), **REPEATED)
        for row, value in enumerate(links.tolist(), first):
            self._nearest.changeRowBounds(row, value, value)
        if (status := _run(self._nearest)) != "kOptimal":
            status = _run(self._nearest, afresh=True)
        program = self._nearest_program
        program.row_lower[first:] = program.row_upper[first:] = links
        if program.region.is_refuted_by(self._nearest):
            return 1.0, np.zeros(len(links)), links
        if status != "kOptimal" or (found := _safe_cut(self._nearest, program, 0)) is None:
            raise Stuck("HiGHS failed on a scenario")
        distance, _, point = found
        return distance, np.array(self._nearest.getSolution().row_dual[first:]), point[: len(links)]


def _safe_cut(highs: Any, program: LpData, links: int) -> tuple[float, Floats, Floats] | None:
    """A constant and slopes in the first columns, which the cost never falls below; and the solution."""
    for _ in range(2):
        solution = highs.getSolution()
        point = np.array(solution.col_value)
        duals = np.array(solution.row_dual)
        most, slopes = program.region.most_beside(links, -program.cost, -duals, point)
        if math.isfinite(most):
            return program.constant - most, -slopes, point
        highs.setOptionValue("dual_feasibility_tolerance", 1e-10)
        highs.run()
    return None


def _run(highs: Any, afresh: bool = False) -> str:
    if afresh:
        highs.clearSolver()
    highs.run()
    return str(highs.getModelStatus().name)


def _nearest_design(equations: Equations, links: int) -> LpData:
    """Its last rows say link + rise - fall = the design in question."""
    width = len(equations.variables)
    own = np.arange(links)
    elastic = with_rows(
        with_variables(equations, [ADDED] * 2 * links, 0.0, math.inf),
        [ADDED] * links,
        np.tile(own, 3),
        np.concatenate([own, width + own, width + links + own]),
        np.repeat([1.0, 1.0, -1.0], links),
        0.0,
        0.0,
    )
    cost = np.concatenate([np.zeros(width), np.ones(2 * links)])
    return replace(LpData.of(elastic).continuous(), cost=cost)
