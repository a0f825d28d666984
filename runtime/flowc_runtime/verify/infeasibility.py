"""Confirms that equations have no feasible point: by a certificate, or else by a second solve along another route."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from flowc.equations.editing import with_objective
from flowc.equations.form import Equations
from flowc.lp.maximum import Budget, LinearProgram
from flowc.relax.mccormick import linear_relaxation

from flowc_runtime.backends.interface import Answer, SolverRequest
from flowc_runtime.backends.scip import solve_with_scip
from flowc_runtime.verify.loose_limits import solve_with_loose_limits


def has_farkas_certificate(equations: Equations, request: SolverRequest) -> bool:
    """Whether a sum of the linear relaxation's rows, which flowc has added up itself, is a contradiction."""
    program = LinearProgram(linear_relaxation(equations), Budget(deadline=request.deadline))
    return program.maximum(np.zeros(len(equations.variables))).bound == -np.inf


def second_opinion(equations: Equations, request: SolverRequest) -> Answer:
    """Looks for any feasible point, by SCIP with no presolve and none of flowc's tightening."""
    careful = replace(request.without_bounds(start=None), careful=True)
    return solve_with_loose_limits(solve_with_scip, with_objective(equations, 0.0), careful)
