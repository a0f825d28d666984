"""A linear program as arrays, and its safe bounds by weak duality (Neumaier and Shcherbina, 2004).

A solver's `optimal` and `infeasible` hold only within its tolerances. So each is worked out again from the duals y:
c x = y A x + (c - y A) x, and the sides of the rows and the bounds of x limit the two parts. That is valid for any y.
With c = 0, a positive bound is Farkas's certificate that no point is feasible.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flowc.equations.form import Equations, Flags, Floats, Ints
from flowc.equations.intervals import FAR
from flowc.tolerances import DUAL_BOUND_ROUNDING, FARKAS_MARGIN, REDUCED_COST_NOISE


@dataclass(frozen=True, eq=False)
class LpData:
    """Minimise cost . x + constant, with row_lower <= A x <= row_upper and A in compressed sparse rows."""

    cost: Floats
    constant: float
    lower: Floats
    upper: Floats
    integer: Flags
    starts: Ints
    columns: Ints
    coefficients: Floats
    row_lower: Floats
    row_upper: Floats

    @staticmethod
    def of(equations: Equations) -> LpData:
        """The linear part of equations of one scenario: nonlinear terms are left out."""
        variables = equations.variables
        rows = equations.rows
        objective = equations.objective
        sense = -1.0 if objective.maximize else 1.0
        return LpData(
            sense * objective.coefficients.base,
            sense * objective.constant,
            variables.lower.base,
            variables.upper.base,
            variables.integer,
            rows.starts,
            rows.columns,
            rows.coefficients.base,
            rows.lower.base,
            rows.upper.base,
        )

    @cached_property
    def row_of_entry(self) -> Ints:
        """The row that each entry of A is in."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    @property
    def iteration_limit(self) -> int:
        """A limit on simplex iterations for programs so degenerate that the method now and then cycles."""
        return 1000 + 4 * len(self.row_lower)

    def continuous(self) -> LpData:
        """The LP relaxation: no variable has to be integer."""
        return replace(self, integer=np.zeros_like(self.integer))

    def without_objective(self) -> LpData:
        """The feasibility problem: every cost is zero."""
        return replace(self, cost=np.zeros_like(self.cost), constant=0.0)

    def holding(self, held: Flags, point: Floats) -> LpData:
        """The program with the flagged variables fixed at their values in `point`."""
        lower = np.where(held, point, self.lower)
        upper = np.where(held, point, self.upper)
        return replace(self, lower=lower, upper=upper, integer=self.integer & ~held)

    def dual_bound(self, cost: Floats, duals: Floats, point: Floats) -> float:
        """A safe lower bound on cost . x, from any duals; -inf if they show none. `point` is as for `dual_cut`."""
        return self.dual_cut(0, cost, duals, point)[0]

    def dual_cut(self, count: int, cost: Floats, duals: Floats, point: Floats) -> tuple[float, Floats]:
        """A constant and slopes, with cost . x >= constant + slopes . x[:count] whatever the bounds of x[:count].

        Where a variable has no bound and its reduced cost is rounding error, its value at `point` stands in.
        """
        sides = np.where(duals < 0, self.row_upper, self.row_lower)
        used = np.isfinite(sides)
        charged = (duals * used)[self.row_of_entry] * self.coefficients
        reduced = cost - np.bincount(self.columns, charged, len(cost))
        ends = np.where(reduced < 0, self.upper, self.lower)
        ends[:count] = 0.0
        far = np.abs(ends) >= FAR
        if far.any():
            size = np.abs(cost) + np.bincount(self.columns, np.abs(charged), len(cost))
            is_noise = np.abs(reduced) <= REDUCED_COST_NOISE * (size + 1e-3 * size.max())
            ends = np.where(far & is_noise, point, ends)
            if np.isinf(ends).any():
                return -math.inf, reduced[:count]
        parts = np.concatenate([duals[used] * sides[used], reduced * ends])
        return float(parts.sum() - DUAL_BOUND_ROUNDING * np.abs(parts).sum()), reduced[:count]

    def is_refuted_by(self, ray: Floats) -> bool:
        """Whether a nonzero dual ray is a Farkas certificate that no point is feasible."""
        zeros = np.zeros(len(self.cost))
        return self.dual_bound(zeros, ray / np.abs(ray).max(), zeros) > FARKAS_MARGIN

    def has_crossed_bounds(self) -> bool:
        """Whether a lower bound or side is above its upper one, or an empty row excludes zero."""
        is_empty = np.diff(self.starts) == 0
        excesses = [self.lower - self.upper, self.row_lower - self.row_upper]
        excesses += [self.row_lower[is_empty], -self.row_upper[is_empty]]
        return bool(np.concatenate(excesses).max(initial=0.0) > FARKAS_MARGIN)
