"""Cheap designs that may refute a solver's bound, or its claim that a model is infeasible."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from flowc.equations.form import Equations, Floats
from flowc.lp.program import LpData

from flowc_runtime.backends.apopt_presolve import live_part
from flowc_runtime.backends.highs import solve_program
from flowc_runtime.backends.interface import SolverRequest
from flowc_runtime.backends.problem import ScaledProblem
from flowc_runtime.local.search import LocalSearch
from flowc_runtime.verify.rescaling import WorkingUnits

_QUICK = SolverRequest(quick=True)
_SECONDS = 2.0
_MOST_NODES = 100
_MAGNIFICATIONS = (1e5, 1e10)


def zero_flow_point(equations: Equations, to_beat: float = np.inf) -> Floats | None:
    """The cheapest point of the rows at which nothing flows, if it costs less than `to_beat`. It may miss a term."""
    program = LpData.of(equations)
    flows = equations.variables.is_flow
    if not flows.any() or (program.lower[flows] > 0).any():
        return None
    live = live_part(equations, replace(program, upper=np.where(flows, 0.0, program.upper)))
    if live is None:
        return None
    point = solve_program(live[1], _QUICK.within(_SECONDS), mip_max_nodes=_MOST_NODES).point
    return point if point is not None and program.cost @ point + program.constant < to_beat else None


def small_designs(problem: ScaledProblem) -> Iterator[tuple[WorkingUnits, Floats]]:
    """Designs whose flows are too small for a solver to see, as when a convex cost stops far short of every limit."""
    equations = problem.equations
    if equations.terms.is_product.all() or not equations.variables.is_flow.any():
        return
    for factor in _MAGNIFICATIONS:
        units = WorkingUnits.magnified(problem, factor)
        search = LocalSearch(units.equations, _QUICK.within(_SECONDS))
        search.follow(search.program, np.ones(len(equations.variables)))
        if search.designs:
            yield units, search.designs[0]
