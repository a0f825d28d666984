"""A linear program that is asked many questions, each answered from the basis of the one before.

Every bound is a safe one: see `duality.py`.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from flowc.equations.form import Equations, Floats
from flowc.lp.safe_bounds import Polyhedron

_SETUP_ITERATIONS = 20
"""What a solve costs before its first iteration."""
DUAL_SIMPLEX = 1
_PRIMAL_SIMPLEX = 4
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "small_matrix_value": 1e-12,
    "simplex_scale_strategy": 4,
    # Each solve is a few pivots from the last, which neither steepest edge nor undoing a perturbation repays.
    "simplex_dual_edge_weight_strategy": 1,
    "primal_simplex_bound_perturbation_multiplier": 0.0,
}


@dataclass
class Budget:
    """Work is simplex iterations times rows: a measure of time that is the same in every run."""

    most_work: float = math.inf
    deadline: float = math.inf
    """On the clock of `time.monotonic`."""
    pause: float = math.inf
    """A time after which no new search begins, though a solve may still finish."""
    work: int = 0

    @property
    def is_spent(self) -> bool:
        return self.work > self.most_work or time.monotonic() > min(self.deadline, self.pause)


@dataclass(frozen=True, eq=False)
class Maximum:
    bound: float
    """inf if none was proved, and -inf if no point is feasible."""
    point: Floats | None = None
    prices: Floats | None = None


class LinearProgram:
    """For linear equations of one scenario, with no conditional rows. Whole numbers are relaxed."""

    def __init__(self, equations: Equations, budget: Budget | None = None) -> None:
        import highspy

        self.rows = rows = equations.rows
        self.lower = equations.variables.lower.base.copy()
        self.upper = equations.variables.upper.base.copy()
        self.budget = budget or Budget()
        self._is_warm = False
        self.solves = 0
        self.highs: Any = highspy.Highs()
        self._status = highspy.HighsModelStatus
        self._columns = np.arange(len(self.lower), dtype=np.int32)
        for name, value in (_OPTIONS | {"simplex_iteration_limit": 1000 + 5 * len(rows)}).items():
            self.highs.setOptionValue(name, value)
        self.highs.addVars(len(self.lower), self.lower, self.upper)
        matrix = rows.starts[:-1].astype(np.int32), rows.columns.astype(np.int32), rows.coefficients.base
        added = self.highs.addRows(len(rows), rows.lower.base, rows.upper.base, len(rows.columns), *matrix)
        self._is_loaded = added != highspy.HighsStatus.kError

    def start_from(self, basis: Any) -> None:
        """Takes the basis of a program that had the first of these rows."""
        import highspy

        longer = highspy.HighsBasis()
        statuses = basis.row_status
        longer.col_status = basis.col_status
        longer.valid = True
        longer.alien = False
        longer.row_status = statuses + [highspy.HighsBasisStatus.kBasic] * (len(self.rows) - len(statuses))
        self.highs.setBasis(longer)

    def narrow(self, column: int, lower: float, upper: float) -> None:
        self.lower[column] = lower
        self.upper[column] = upper
        self.highs.changeColBounds(column, lower, upper)

    def maximum(self, gains: Floats) -> Maximum:
        self.highs.changeColsCost(len(gains), self._columns, -gains)
        # A new objective leaves the old basis feasible, which suits the primal method.
        if not (self._is_warm and self.solved(_PRIMAL_SIMPLEX)) and not self.solved(DUAL_SIMPLEX):
            return Maximum(-math.inf if self.is_proved_empty() else math.inf)
        point, prices = self.solution()
        return Maximum(self.proved(gains, prices, point), point, prices)

    def solved(self, method: int) -> bool:
        if not self._is_loaded:
            return False
        self.highs.setOptionValue("simplex_strategy", method)
        if math.isfinite(left := self.budget.deadline - time.monotonic()):
            self.highs.setOptionValue("time_limit", self.highs.getRunTime() + max(left, 0.0))  # its clock runs on
        self.highs.run()
        iterations = max(self.highs.getInfoValue("simplex_iteration_count")[1], 0)
        self._is_warm = True
        self.solves = self.solves + 1
        self.budget.work += (_SETUP_ITERATIONS + iterations) * (len(self.rows) + 1)
        return bool(self.highs.getModelStatus() == self._status.kOptimal)

    def solution(self) -> tuple[Floats, Floats]:
        """The point, and the row prices."""
        solution = self.highs.getSolution()
        return np.array(solution.col_value), -np.array(solution.row_dual)

    def proved(self, gains: Floats, prices: Floats, point: Floats) -> float:
        """The most that gains . x can be. Valid for any prices; `point` stands in for bounds that only noise meets."""
        return self._region.most(gains, prices, point)

    def is_proved_empty(self) -> bool:
        """Whether the last solve ended with a certificate that no point is feasible."""
        return self._region.is_refuted_by(self.highs)

    @property
    def _region(self) -> Polyhedron:
        return Polyhedron.of(self.rows, (self.rows.lower.base, self.rows.upper.base), (self.lower, self.upper))
