"""Feasibility-based bound tightening (FBBT): narrows bounds by what rows and terms imply, losing no feasible point.

A row l <= sum a_j x_j <= u gives a_k x_k <= u - (the least that the other entries can add up to), and likewise from l.
A term bounds its result by its arguments, and each argument by the result and the other argument. Each round looks
only at the rows and terms of variables that moved in the round before.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from flowc.equations import intervals
from flowc.equations.editing import entries_of, runs
from flowc.equations.form import NONE, Equations, Flags, Floats, Ints
from flowc.equations.intervals import Interval
from flowc.tolerances import FBBT_FEASIBILITY, FBBT_ROUNDING

_HUGE = 1e25
"""Such a bound is no better than none."""


@dataclass(frozen=True)
class FbbtSettings:
    """How much work one propagation may do, counted in visits to entries of the matrix."""

    worth_passing_on: float = 1e-3
    """The share of its range by which a bound must move to start another round."""
    most_rounds: int = 5000
    most_sweeps: int = 20
    """Visits to every entry, beyond `free_entries`."""
    free_entries: int = 1_000_000
    round_cost: int = 2000
    """The least that a round is charged, unless it gives some variable its first finite bound."""


_SETTINGS = FbbtSettings()


class Fbbt:
    """Runs FBBT on equations with one scenario, and holds the bounds. Conditional rows are ignored."""

    def __init__(self, equations: Equations, most_rounds: int = _SETTINGS.most_rounds) -> None:
        variables = equations.variables
        rows = equations.rows
        terms = equations.terms
        self._equations = equations
        self._most_rounds = most_rounds
        self.lower = variables.lower.base.copy()
        self.upper = variables.upper.base.copy()
        self.infeasible = bool((self.lower > self.upper).any())
        """Once it is set the bounds stay as they last were."""
        always = (rows.condition == NONE)[rows.row_of_entry]
        self._rows = _Users(rows.columns[always], rows.row_of_entry[always], len(variables))
        used = np.concatenate([terms.result, terms.left, terms.right])
        self._terms = _Users(used[used != NONE], np.tile(np.arange(len(terms)), 3)[used != NONE], len(variables))
        self._spread(np.arange(len(variables)))

    def narrow(self, columns: Ints, bounds: Interval) -> bool:
        """Takes in bounds found elsewhere and propagates them. Returns whether they were news."""
        moved, _ = self._update(columns, bounds)
        self._spread(moved)
        return bool(len(moved))

    def bounds_of(self, columns: Ints) -> Interval:
        """Returns the present bounds of some variables."""
        return self.lower[columns], self.upper[columns]

    def _spread(self, moved: Ints) -> None:
        allowance = work = _SETTINGS.most_sweeps * len(self._equations.rows.columns) + _SETTINGS.free_entries
        for _ in range(self._most_rounds):
            if not len(moved) or work < 0:
                return
            found = [self._from_rows(self._rows.of(moved)), *self._from_terms(self._terms.of(moved))]
            columns = np.concatenate([columns for columns, _ in found])
            lower, upper = (np.concatenate([bounds[side] for _, bounds in found]) for side in (0, 1))
            moved, closed = self._update(columns, (lower, upper))
            work -= len(columns) + (0 if closed else max(_SETTINGS.round_cost, allowance // 200))

    def _from_rows(self, chosen: Ints) -> tuple[Ints, Interval]:
        rows = self._equations.rows
        entries = entries_of(rows, chosen)
        row = np.repeat(np.arange(len(chosen)), rows.starts[chosen + 1] - rows.starts[chosen])
        columns = rows.columns[entries]
        sides = (rows.lower.base[chosen], rows.upper.base[chosen])
        return columns, implied_bounds(row, rows.coefficients.base[entries], self.bounds_of(columns), sides)

    def _from_terms(self, chosen: Ints) -> list[tuple[Ints, Interval]]:
        terms = self._equations.terms
        of = self.bounds_of
        is_product = terms.is_product[chosen]
        found = []
        if is_product.any():
            products = chosen[is_product]
            result, left, right = (columns[products] for columns in (terms.result, terms.left, terms.right))
            factors = np.concatenate([left, right])
            others = np.concatenate([right, left])
            found.append((result, intervals.product(of(left), of(right))))
            found.append((factors, intervals.other_factor(of(np.concatenate([result, result])), of(others))))
        if not is_product.all():
            result = terms.result[chosen[~is_product]]
            left = terms.left[chosen[~is_product]]
            curves = terms.curves_of(chosen[~is_product])
            found.append((result, tuple(curves.apply("image", of(left)))))
            found.append((left, tuple(curves.apply("preimage", of(result), of(left)))))
        return [(columns, intervals.widen(bounds, FBBT_ROUNDING)) for columns, bounds in found]

    def _update(self, columns: Ints, bounds: Interval) -> tuple[Ints, bool]:
        """Applies new bounds. Returns the variables that moved enough to matter, and whether one became bounded."""
        low = np.where(np.abs(bounds[0]) < _HUGE, bounds[0], -np.inf)
        high = np.where(np.abs(bounds[1]) < _HUGE, bounds[1], np.inf)
        better = np.flatnonzero((low > self.lower[columns]) | (high < self.upper[columns]))
        columns, slot = np.unique(columns[better], return_inverse=True)
        was_lower, was_upper = self.bounds_of(columns)
        lower, upper = self.bounds_of(columns)
        np.maximum.at(lower, slot, low[better])
        np.minimum.at(upper, slot, high[better])
        whole = self._equations.variables.integer[columns]
        lower[whole] = np.ceil(lower[whole] - FBBT_FEASIBILITY)
        upper[whole] = np.floor(upper[whole] + FBBT_FEASIBILITY)
        crossed = lower > upper
        excess = (lower - upper)[crossed]
        size = np.abs(lower[crossed])
        self.infeasible |= bool(((excess > FBBT_FEASIBILITY * (1 + size)) | whole[crossed]).any())
        if self.infeasible:
            return columns[:0], False
        lower, upper = (np.clip(end, was_lower, was_upper) for end in np.sort([lower, upper], axis=0))
        self.lower[columns] = lower
        self.upper[columns] = upper
        closed = (np.isinf(was_lower) & np.isfinite(lower)) | (np.isinf(was_upper) & np.isfinite(upper))
        width = was_upper - was_lower
        return columns[closed | _far(was_lower, lower, width) | _far(was_upper, upper, width)], bool(closed.any())


def implied_bounds(row: Ints, coefficients: Floats, bounds: Interval, sides: Interval) -> Interval:
    """Returns the bounds that each entry's row puts on its variable. `bounds` is by entry and `sides` by row."""
    least, most = _contributions(coefficients, bounds)
    top = sides[1][row] - _least_of_others(row, least)
    bottom = sides[0][row] + _least_of_others(row, -most)
    with np.errstate(all="ignore"):
        lower = np.where(coefficients > 0, bottom, top) / coefficients
        upper = np.where(coefficients > 0, top, bottom) / coefficients
    lower[coefficients == 0] = -np.inf
    upper[coefficients == 0] = np.inf
    return intervals.widen((lower, upper), FBBT_ROUNDING)


def activity(row: Ints, coefficients: Floats, bounds: Interval, count: int) -> Interval:
    """Returns the least and greatest activity of each row: the range of its value."""
    least, most = _contributions(coefficients, bounds)
    return np.bincount(row, least, count).astype(np.float64), np.bincount(row, most, count).astype(np.float64)


def stated_range(equations: Equations, chosen: Ints, left_out: Ints | None = None) -> Interval:
    """Returns the activity of the chosen rows in any scenario by stated bounds, each perhaps without one variable."""
    rows = equations.rows
    variables = equations.variables
    entries = entries_of(rows, chosen)
    row = np.repeat(np.arange(len(chosen)), np.diff(rows.starts)[chosen])
    coefficients = rows.coefficients.take(entries)
    columns = rows.columns[entries]
    if left_out is not None:
        coefficients = coefficients.times(np.where(columns == left_out[row], 0.0, 1.0))
    bounds = variables.lower.lowest()[columns], variables.upper.highest()[columns]
    contributions = intervals.product((coefficients.lowest(), coefficients.highest()), bounds)
    return activity(row, np.ones(len(row)), contributions, len(chosen))


def _contributions(coefficients: Floats, bounds: Interval) -> Interval:
    first = intervals.times(coefficients, bounds[0])
    second = intervals.times(coefficients, bounds[1])
    return np.minimum(first, second), np.maximum(first, second)


def _least_of_others(row: Ints, least: Floats) -> Floats:
    unbounded = np.isinf(least)
    finite = np.where(unbounded, 0.0, least)
    sums = np.bincount(row, finite - FBBT_ROUNDING * np.abs(finite))  # taking an entry out again loses digits
    others = sums[row] - (finite - FBBT_ROUNDING / 2 * np.abs(finite))
    return np.where(np.bincount(row, unbounded)[row] > unbounded, -np.inf, others)


def _far(old: Floats, new: Floats, width: Floats) -> Flags:
    """Whether a bound has moved far enough to be passed on."""
    with np.errstate(invalid="ignore"):
        least = np.maximum(
            _SETTINGS.worth_passing_on * np.minimum(width, np.abs(old)), FBBT_FEASIBILITY * (0.1 + np.abs(old))
        )
        return np.asarray(np.abs(new - old) > least)


class _Users:
    """The rows, or the terms, in which each variable stands."""

    def __init__(self, columns: Ints, users: Ints, width: int) -> None:
        self._users = users[np.argsort(columns, kind="stable")]
        self._starts = np.concatenate([[0], np.cumsum(np.bincount(columns, minlength=width))])
        self._seen_at = np.empty(users.max(initial=0) + 1, np.int64)

    def of(self, columns: Ints) -> Ints:
        users: Ints = self._users[runs(self._starts, columns)]
        places = np.arange(len(users))
        self._seen_at[users] = places
        return np.compress(self._seen_at[users] == places, users)
