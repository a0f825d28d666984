"""The primal bounding problem: a convex relaxation of one scenario's recourse, at a fixed design."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np
from flowc.equations.editing import continuous, with_fixed, with_objective
from flowc.equations.form import NONE, Equations, Floats
from flowc.lp.program import LpData
from flowc.relax.mccormick import linear_relaxation

from flowc_runtime.backends.highs import SolverSession
from flowc_runtime.backends.interface import SolverRequest
from flowc_runtime.decomposition.benders.subproblem import Batch, BatchSolution
from flowc_runtime.decomposition.classic.lift_and_project import with_lifted_cut
from flowc_runtime.decomposition.classic.piecewise_mccormick import (
    even_breakpoints,
    piecewise_relaxation,
    with_breakpoints_at,
)
from flowc_runtime.decomposition.classic.settings import ClassicSettings
from flowc_runtime.decomposition.lagrangian.subproblem import subproblem_for
from flowc_runtime.decomposition.master import Cut, bound_of, solve_master
from flowc_runtime.local.slp import tangent_model
from flowc_runtime.workers import TaskContext

_KKT_RADIUS = 1e-3
"""How far the tangents at a local optimum are trusted."""


@dataclass(frozen=True, eq=False)
class BoundingTask:
    """A scenario to bound at a design's links."""

    scenario: int
    links: Floats
    seconds: float
    settings: ClassicSettings
    optima: list[Floats]
    """Points of the recourse at which to add breakpoints."""


@dataclass(frozen=True, eq=False)
class RecourseBound:
    """A lower bound on a scenario's cost at one design, which is inf if it is infeasible, and cuts for all designs."""

    bound: float
    cuts: list[Cut]
    """From the linear relaxation, and then perhaps from the piecewise one."""


def bound_scenario(context: TaskContext, task: BoundingTask) -> RecourseBound:
    """Solves a primal bounding problem in a worker, which keeps the lift-and-project cuts for later designs."""
    settings = task.settings
    subproblem = subproblem_for(context, task.scenario)
    request = SolverRequest(settings.piecewise_gap, time.monotonic() + task.seconds)
    lifted = context.state.setdefault("lifted", {})
    cost = subproblem.tight.cost(subproblem.cost(task.scenario, np.zeros(len(task.links))))
    problem = with_objective(lifted.get(subproblem, subproblem.tight.equations), cost)
    breakpoints = even_breakpoints(problem, settings.pieces)
    for point in task.optima:
        breakpoints = with_breakpoints_at(breakpoints, subproblem.tight.forward(point))
    found = _solve_relaxation(problem, task)
    for _ in range(settings.lifts_per_visit):
        if settings.lift_and_project and found.points is not None:
            lifted[subproblem] = problem = with_lifted_cut(problem, found.points[0], breakpoints, request)
            found = _solve_relaxation(problem, task)
    if found.cut.group == NONE:
        return RecourseBound(math.inf, [found.cut])
    linear = RecourseBound(found.cut.at(task.links), [found.cut])
    if settings.lift_and_project or all(len(places) < 3 for places in breakpoints.values()):
        return linear
    return _bound_by_pieces(piecewise_relaxation(problem, breakpoints), task, linear, request)


def kkt_multipliers(context: TaskContext, task: tuple[int, Floats, Floats]) -> Floats:
    """Returns the multipliers of the links at a local optimum of a scenario's recourse, or zeros if none are found."""
    scenario, links, point = task
    subproblem = subproblem_for(context, scenario)
    cost = subproblem.tight.cost(subproblem.cost(scenario, np.zeros(len(links))))
    problem = with_fixed(with_objective(subproblem.tight.equations, cost), np.arange(len(links)), links)
    radii = np.full(len(cost), _KKT_RADIUS)
    tangent = tangent_model(problem, LpData.of(problem).continuous(), subproblem.tight.forward(point), radii)
    solution = SolverSession(tangent).solve()
    return solution.reduced_costs[: len(links)] if solution else np.zeros(len(links))


def _solve_relaxation(problem: Equations, task: BoundingTask) -> BatchSolution:
    return Batch(continuous(linear_relaxation(problem)), np.zeros(1, np.int64), task.scenario).solve(task.links, {})


def _bound_by_pieces(
    relaxed: Equations, task: BoundingTask, linear: RecourseBound, request: SolverRequest
) -> RecourseBound:
    """Tightens a bound by a piecewise relaxation.

    Its cut takes its slopes from the best pieces, and its constant from all of them, with the links set free.
    """
    best = solve_master(with_fixed(relaxed, np.arange(len(task.links)), task.links), request)
    bound = max(linear.bound, bound_of(best))
    if best.point is None:
        return RecourseBound(bound, linear.cuts)
    integers = np.flatnonzero(relaxed.variables.integer)
    slopes = _solve_relaxation(with_fixed(relaxed, integers, np.round(best.point[integers])), task).cut.slopes
    cost = relaxed.objective.coefficients.base.copy()
    cost[: len(slopes)] -= slopes
    constant = bound_of(solve_master(with_objective(relaxed, cost), request))
    if not math.isfinite(constant):
        return RecourseBound(bound, linear.cuts)
    return RecourseBound(bound, [*linear.cuts, Cut(task.scenario, constant, slopes)])
