"""Safe maxima of many objectives over one set of linear rows, each from the last basis, within a budget of work."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np

from flowc.equations.form import Equations, Floats
from flowc.lp.highs import DEVEX, DUAL_SIMPLEX, MAX_VALUE_SCALING, PRIMAL_SIMPLEX, Basis, HighsSession, LpSolution
from flowc.lp.program import LpData

_SETUP_ITERATIONS = 20
"""What a solve costs before its first iteration."""
_OPTIONS = DEVEX | MAX_VALUE_SCALING | {"presolve": "off", "primal_simplex_bound_perturbation_multiplier": 0.0}
"""Each solve is a few pivots from the last, which neither steepest edge nor undoing a perturbation repays."""


@dataclass
class Budget:
    """A limit on work and on time. Work is simplex iterations times rows, which is the same in every run."""

    most_work: float = math.inf
    deadline: float = math.inf
    """On the clock of `time.monotonic`."""
    pause: float = math.inf
    """A time after which no new search begins, though a solve may still finish."""
    work: int = 0

    @property
    def is_spent(self) -> bool:
        """Whether no new search may begin."""
        return self.work > self.most_work or time.monotonic() > min(self.deadline, self.pause)


@dataclass(frozen=True, eq=False)
class Maximum:
    """A safe upper bound on an objective, with the LP's solution if it has one."""

    bound: float
    """inf if none was proved, and -inf if no point is feasible."""
    point: Floats | None = None
    duals: Floats | None = None
    """Those of minimising the objective's negative."""


class LinearProgram:
    """The LP relaxation of linear equations of one scenario, which have no conditional rows."""

    def __init__(self, equations: Equations, budget: Budget | None = None) -> None:
        self.rows = equations.rows
        self.budget = budget or Budget()
        self.solves = 0
        program = LpData.of(equations).continuous().without_objective()
        self.session = HighsSession(program, simplex_iteration_limit=1000 + 5 * len(self.rows), **_OPTIONS)
        self.lower = self.session.program.lower
        self.upper = self.session.program.upper
        """The bounds, which follow `session.set_bounds`."""

    def start_from(self, basis: Basis) -> None:
        """Takes the basis of a program that had the first of these rows."""
        statuses = basis.row_status
        self.session.set_statuses(basis.col_status, statuses + [None] * (len(self.rows) - len(statuses)), repair=False)

    def maximum(self, objective: Floats) -> Maximum:
        """Maximises objective . x."""
        self.session.set_costs(np.arange(len(objective)), -objective)
        # A new objective leaves the old basis feasible, which suits the primal method.
        solution = self.solve(PRIMAL_SIMPLEX) if self.solves else None
        solution = solution or self.solve(DUAL_SIMPLEX)
        if solution is None:
            return Maximum(-math.inf if self.session.is_proved_infeasible() else math.inf)
        return Maximum(-self.session.dual_bound(solution), solution.point, solution.duals)

    def solve(self, method: int) -> LpSolution | None:
        """Solves by the primal or the dual simplex method, and charges the work to the budget."""
        if not self.session.is_loaded:
            return None
        self.session.set_options(simplex_strategy=method)
        solution = self.session.solve(deadline=self.budget.deadline)
        self.solves += 1
        self.budget.work += (_SETUP_ITERATIONS + self.session.iterations) * (len(self.rows) + 1)
        return solution
