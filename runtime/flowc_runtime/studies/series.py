"""A series of solves of one model, each with rows of its own, and what they leave unproved."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from flowc.compiled import Compiled
from flowc.diagnostics import error
from flowc.equations.editing import with_rows
from flowc.equations.form import Equations, Floats
from flowc.equations.points import compact
from flowc.presolve.scaling import typical_sizes

from flowc_runtime.solvers import Outcome, SolverFault
from flowc_runtime.studies.runner import Runner

_CANCELLED = 1e-6
"""What is left of a cost after a bonus of the same size is rounding, and would wreck the scaling of its row."""


class Series:
    def __init__(self, runner: Runner, doubt: str) -> None:
        """`doubt` says what follows for the study from a solve that is not proved."""
        self.notes: list[str] = []
        self._runner = runner
        self._doubt = doubt
        self._count = 0

    def solve(self, task: str, equations: Equations, start: Floats | None = None) -> Outcome:
        """A fault after the first solve must not cost the rows in hand. Raises KeyboardInterrupt after Ctrl-C."""
        self._count += 1
        try:
            outcome = self._runner.doing(task).solve(equations, start=start)
        except SolverFault as fault:
            if self._count == 1:
                raise
            self.notes.append(f"a solve failed ({fault}), so {self._doubt}")
            return Outcome("no_solution")
        if outcome.interrupted:
            raise KeyboardInterrupt
        if outcome.status not in ("optimal", "infeasible", "unbounded"):
            self.notes.append(f"not every solve is proved, so {self._doubt}")
        return outcome


def require_objective(model: Compiled, purpose: str) -> None:
    if model.plant.objective is None:
        raise error(f"the flowsheet has no objective {purpose}", hint="add a `maximize` or `minimize` line")


def why_no_answer(outcome: Outcome) -> str:
    if outcome.status == "no_solution":
        return "no design was found, which does not prove that there is none"
    return f"the flowsheet is {outcome.status}; `flowc solve` says why"


def merit(equations: Equations, outcome: Outcome) -> float:
    """The objective as the solver saw it, which may be piecewise, with the sign that makes more better."""
    value = outcome.objective if outcome.approximate_objective is None else outcome.approximate_objective
    assert value is not None
    return value if equations.objective.maximize else -value


def turnover(equations: Equations, point: Floats) -> float:
    """The size of the objective's terms, by which its rounding errors go."""
    costs = np.abs(equations.objective.coefficients.table(len(equations.scenarios)))
    weights = equations.scenarios.weights
    return float(weights @ (costs * np.abs(point)).sum(axis=1) or (weights @ costs @ typical_sizes(equations)) * 1e-2)


def with_least_merit(equations: Equations, least: float, bonus: Floats | float = 0.0) -> Equations:
    """A row: the merit, plus the bonus times the variables, is at least so much."""
    objective = equations.objective
    count = len(equations.variables)
    sense = 1.0 if objective.maximize else -1.0
    factors = sense * compact(objective.coefficients) + bonus
    return with_rows(
        equations,
        [replace(objective.origin, role="floor", purpose="limit")],
        np.zeros(count),
        np.arange(count),
        np.where(np.abs(factors) <= _CANCELLED * np.abs(bonus), 0.0, factors),
        least - sense * objective.constant,
        mean=len(equations.scenarios) > 1,
    )
