"""Solves variations of a model, within one budget of time."""

from __future__ import annotations

import time

import numpy as np
from flowc.diagnostics import FlowError
from flowc.equations.editing import keeping_rows, with_objective
from flowc.equations.form import Equations, Floats

from flowc_runtime.solvers import Options, Outcome, SolverFault, SolverName, Status, solve_equations

_SHARE_FOR_ONE = 0.1
_LINEAR_GAP = 1e-6
_NONLINEAR_GAP = 0.2
"""The local solver has found the exact figure long before it could be proved."""


class Trials:
    def __init__(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds
        self._longest = seconds * _SHARE_FOR_ONE

    @property
    def is_over(self) -> bool:
        return time.monotonic() >= self._deadline

    def solve(self, equations: Equations, solver: SolverName = "auto") -> Outcome:
        """Raises FlowError if the variation has lost a bound that a yes/no choice needs."""
        left = self._deadline - time.monotonic()
        if left <= 0:
            return Outcome("no_solution")
        rows = equations.rows
        gap = _LINEAR_GAP if equations.is_linear else _NONLINEAR_GAP
        equations = keeping_rows(equations, np.isfinite(rows.lower.base) | np.isfinite(rows.upper.base))
        try:
            outcome = solve_equations(equations, Options(solver, gap, min(left, self._longest)))
        except SolverFault:
            return Outcome("no_solution")
        if outcome.interrupted:
            self._deadline = 0.0
        return outcome

    def feasibility(self, equations: Equations) -> Status:
        """A local solver proves nothing, so it is not asked."""
        return self.solve(with_objective(equations, 0.0), "auto" if equations.is_linear else "scip").status

    def point_of_minimum(self, equations: Equations, costs: Floats) -> Floats | None:
        try:
            return self.solve(with_objective(equations, costs)).point
        except FlowError:
            return None
