"""The HiGHS back end, for linear models and for the linear steps of other methods."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from flowc.equations.form import Equations, Floats
from flowc.lp.highs import Basis, HighsSession
from flowc.lp.program import LpData
from flowc.tolerances import CAREFUL_MIP_FEASIBILITY

from flowc_runtime.backends.interface import Answer, SolverRequest, sense_of
from flowc_runtime.outcome import SolverFault

_WIDEST_SPAN = 1e8
"""Where coefficients span more than this, presolve has been seen to cut off the optimum of a mixed-integer model."""


class SolverSession(HighsSession):
    """A HiGHS session with a request's gap and time limit. It raises SolverFault if HiGHS refuses a program."""

    def __init__(self, program: LpData, request: SolverRequest | None = None, **options: Any) -> None:
        request = request or SolverRequest()
        usual: dict[str, Any] = {"mip_rel_gap": request.gap, "time_limit": request.seconds_left}
        if program.integer.any() and _spans_widely(program.coefficients):
            usual["presolve"] = "off"
        super().__init__(program, **usual | options)

    def load(self, program: LpData, basis: Basis = None) -> None:
        super().load(program, basis)
        if not self.is_loaded:
            raise SolverFault("refused the model, whose figures may span too many orders of magnitude")


def solve_with_highs(equations: Equations, request: SolverRequest) -> Answer:
    """Solves linear equations, with or without integers."""
    sense = sense_of(equations)
    session = SolverSession(LpData.of(equations), request)
    if request.careful:
        session.set_options(presolve="off", mip_feasibility_tolerance=CAREFUL_MIP_FEASIBILITY)
    if session.program.integer.any():
        session.watch(request.on_point, lambda bound: request.on_bound(sense * bound))
        if request.start is not None:
            session.set_incumbent(request.start)
    answer = _answer(session, request)
    return answer if answer.bound is None else replace(answer, bound=sense * answer.bound)


def solve_program(program: LpData, request: SolverRequest, **options: Any) -> Answer:
    """Solves a program that its caller can do without: numerical trouble is `no_solution` here, not a fault."""
    try:
        return _answer(SolverSession(program, request, **options), request)
    except SolverFault:
        return Answer("no_solution")


def _spans_widely(coefficients: Floats) -> bool:
    sizes = np.abs(coefficients)
    return bool(sizes.max(initial=0.0) > _WIDEST_SPAN * sizes.min(initial=math.inf, where=sizes > 0))


def _answer(session: HighsSession, request: SolverRequest) -> Answer:
    """Solves the session's program. The bound of a continuous one is a safe dual bound."""
    is_integer = session.program.integer.any()
    if session.solve():
        bound = session.mip_bound if is_integer else session.refined_dual_bound()
        return Answer("optimal", session.solution().point, bound)
    if session.status == "infeasible":
        return Answer("infeasible")
    if session.may_be_unbounded:
        return _unbounded_if_feasible(session.program, request)
    if session.status not in ("time_limit", "other_limit"):
        raise SolverFault(f"stopped with the status `{session.status_text}`")
    bound = session.mip_bound if is_integer else None
    if session.has_feasible_point:
        return Answer("feasible", session.solution().point, bound)
    return Answer("no_solution", bound=bound)


def _unbounded_if_feasible(program: LpData, request: SolverRequest) -> Answer:
    if not program.cost.any():
        return Answer("infeasible")
    answer = solve_program(program.without_objective(), request)
    return Answer(answer.status if answer.point is None else "unbounded")
