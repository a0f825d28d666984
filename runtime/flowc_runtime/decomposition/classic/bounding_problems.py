"""One scenario's convex bounding problems at a fixed design, in the forms that Chen's thesis compares."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np
from flowc.equations.editing import continuous, fixed, with_objective
from flowc.equations.form import NONE, Equations, Floats
from flowc.relax.mccormick import linear_relaxation

from flowc_runtime.backends.highs import LpData, loaded
from flowc_runtime.backends.interface import Request
from flowc_runtime.decomposition.benders.subproblem import Batch, Operated
from flowc_runtime.decomposition.classic.lift_and_project import with_lifted_cut
from flowc_runtime.decomposition.classic.piecewise_mccormick import (
    even_breakpoints,
    piecewise_relaxation,
    with_breakpoints_at,
)
from flowc_runtime.decomposition.lagrangian.subproblem import operator_for
from flowc_runtime.decomposition.master import Cut, bound_of, solve_master
from flowc_runtime.local.slp import tangent_model
from flowc_runtime.workers import Context

_LIFTS_A_VISIT = 2
_PIECEWISE_GAP = 1e-3
_KKT_RADIUS = 1e-3


@dataclass(frozen=True, eq=False)
class Visit:
    scenario: int
    links: Floats
    seconds: float
    pieces: int
    lift: bool
    """Whether the pieces give cuts for the linear program, rather than a mixed-integer one."""
    landmarks: list[Floats]
    """Operating points at which to add breakpoints."""


@dataclass(frozen=True, eq=False)
class Bounded:
    value: float
    cuts: list[Cut]


def bound_scenario(context: Context, visit: Visit) -> Bounded:
    operator = operator_for(context, visit.scenario)
    links = visit.links
    request = Request(_PIECEWISE_GAP, time.monotonic() + visit.seconds)
    lifted = context.state.setdefault("lifted", {})
    cost = operator.tight.cost(operator.cost(visit.scenario, np.zeros(len(links))))
    problem = with_objective(lifted.get(operator, operator.tight.equations), cost)
    breakpoints = even_breakpoints(problem, visit.pieces)
    for landmark in visit.landmarks:
        breakpoints = with_breakpoints_at(breakpoints, operator.tight.shrunk(landmark))
    found = _operated(problem, visit)
    for _ in range(_LIFTS_A_VISIT if visit.lift else 0):
        if found.points is not None:
            lifted[operator] = problem = with_lifted_cut(problem, found.points[0], breakpoints, request)
            found = _operated(problem, visit)
    plain = Bounded(math.inf if found.cut.group == NONE else found.cut.at(links), [found.cut])
    if visit.lift or found.points is None or all(len(places) < 3 for places in breakpoints.values()):
        return plain
    return _by_pieces(piecewise_relaxation(problem, breakpoints), visit, plain, request)


def kkt_slopes(context: Context, order: tuple[int, Floats, Floats]) -> Floats:
    """What each link is worth at a local optimum for a design."""
    scenario, links, point = order
    operator = operator_for(context, scenario)
    cost = operator.tight.cost(operator.cost(scenario, np.zeros(len(links))))
    problem = fixed(with_objective(operator.tight.equations, cost), np.arange(len(links)), links)
    program = LpData.of(problem).continuous()
    radii = np.full(len(cost), _KKT_RADIUS)
    highs = loaded(tangent_model(problem, program, operator.tight.shrunk(point), radii), Request())
    highs.run()
    is_solved = highs.getModelStatus().name == "kOptimal"
    return np.array(highs.getSolution().col_dual[: len(links)]) if is_solved else np.zeros(len(links))


def _operated(problem: Equations, visit: Visit) -> Operated:
    batch = Batch(continuous(linear_relaxation(problem)), np.zeros(1, np.int64), visit.scenario)
    return batch.operate(visit.links, {})


def _by_pieces(relaxed: Equations, visit: Visit, plain: Bounded, request: Request) -> Bounded:
    """The cut takes its slopes from the best pieces, and its height from all of them, with the links set free."""
    links = visit.links
    best = solve_master(fixed(relaxed, np.arange(len(links)), links), request)
    value = max(plain.value, bound_of(best))
    whole = np.flatnonzero(relaxed.variables.integer)
    if best.point is None:
        return Bounded(value, plain.cuts)
    tangent = _operated(fixed(relaxed, whole, np.round(best.point[whole])), visit).cut
    cost = relaxed.objective.coefficients.base.copy()
    cost[: len(links)] -= tangent.slopes
    height = bound_of(solve_master(with_objective(relaxed, cost), request))
    return Bounded(
        value, [*plain.cuts, Cut(visit.scenario, height, tangent.slopes)] if math.isfinite(height) else plain.cuts
    )
