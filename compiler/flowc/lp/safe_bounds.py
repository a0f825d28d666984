"""Safe bounds for linear programs, by weak duality (Neumaier and Shcherbina, 2004).

A solver's `optimal` and `infeasible` hold only within its tolerances. So each is worked out again from the row prices
y: g x = y A x + (g - y A) x, and the sides of the rows and the bounds of x limit the two parts. That is valid for any
y. With g = 0, a negative bound is Farkas's certificate that no point is feasible.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from flowc.equations.form import Floats, Ints, Rows
from flowc.equations.intervals import FAR, Interval

_NOISE = 1e-7
"""A reduced cost within this share of the terms that it is the difference of is rounding error."""
_LEAST_CONTRADICTION = 1e-9


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """sides[0] <= A x <= sides[1] and bounds[0] <= x <= bounds[1], with A given entry by entry. It is scaled."""

    row_of_entry: Ints
    columns: Ints
    coefficients: Floats
    sides: Interval
    bounds: Interval

    @staticmethod
    def of(rows: Rows, sides: Interval, bounds: Interval) -> Polyhedron:
        return Polyhedron(rows.row_of_entry, rows.columns, rows.coefficients.base, sides, bounds)

    def most(self, gains: Floats, prices: Floats, point: Floats) -> float:
        """The most that gains . x can be; inf if these prices show no limit."""
        return self.most_beside(0, gains, prices, point)[0]

    def most_beside(self, count: int, gains: Floats, prices: Floats, point: Floats) -> tuple[float, Floats]:
        """A constant and slopes, with gains . x <= constant + slopes . x[:count] whatever the bounds of x[:count].

        Where a variable has no bound and its reduced cost is rounding error, its value at `point` stands in.
        """
        sides = np.where(prices > 0, self.sides[1], self.sides[0])
        used = np.isfinite(sides)
        charged = (prices * used)[self.row_of_entry] * self.coefficients
        reduced = gains - np.bincount(self.columns, charged, len(gains))
        ends = np.where(reduced > 0, self.bounds[1], self.bounds[0])
        ends[:count] = 0.0
        if (far := np.abs(ends) >= FAR).any():
            size = np.abs(gains) + np.bincount(self.columns, np.abs(charged), len(gains))
            is_noise = np.abs(reduced) <= _NOISE * (size + 1e-3 * size.max())
            ends = np.where(far & is_noise, point, ends)
            if np.isinf(ends).any():
                return math.inf, reduced[:count]
        parts = np.concatenate([prices[used] * sides[used], reduced * ends])
        return float(parts.sum() + 1e-13 * np.abs(parts).sum()), reduced[:count]

    def is_refuted_by(self, highs: Any) -> bool:
        """Whether HiGHS has found these rows infeasible, and its dual ray bears that out."""
        if highs.getModelStatus().name != "kInfeasible":
            return False
        _, found, ray = highs.getDualRay()
        if not (found and np.any(ray)):
            return self._has_crossed_ends()
        nothing = np.zeros(len(self.bounds[0]))
        return self.most(nothing, -np.asarray(ray) / np.abs(ray).max(), nothing) < -_LEAST_CONTRADICTION

    def _has_crossed_ends(self) -> bool:
        """The kinds of infeasibility for which HiGHS gives no ray."""
        is_empty = np.bincount(self.row_of_entry, minlength=len(self.sides[0])) == 0
        excesses = [low - high for low, high in (self.bounds, self.sides)]
        excesses += [self.sides[0][is_empty], -self.sides[1][is_empty]]
        return bool(np.concatenate(excesses).max(initial=0.0) > _LEAST_CONTRADICTION)
