"""Narrows the bounds of variables by what rows and terms imply, without losing a feasible point.

A row l <= sum a_j x_j <= u gives a_k x_k <= u - (the least that the other entries can add up to), and likewise from l.
A term bounds its result by its arguments, and each argument by the result and the other argument. Each round looks
only at the rows and terms of variables that moved in the round before.
"""

from __future__ import annotations

import numpy as np

from flowc.equations import intervals
from flowc.equations.editing import entries_of, runs
from flowc.equations.form import NONE, Equations, Flags, Floats, Ints
from flowc.equations.intervals import Interval

HUGE = 1e25
"""Such a bound is no better than none."""
_ROUNDING = 1e-14
_TOLERANCE = 1e-6
_WORTH_PASSING_ON = 1e-3
_MOST_ROUNDS = 5000
_MOST_SWEEPS = 20
"""Work allowed for one call, in visits to every entry, beyond `_FREE_ENTRIES`."""
_FREE_ENTRIES = 1_000_000
_ROUND_COST = 2000
"""In entries."""


class Propagation:
    """For equations with one scenario. Conditional rows are ignored."""

    def __init__(self, equations: Equations, most_rounds: int = _MOST_ROUNDS) -> None:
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
        """Takes in bounds found elsewhere, and says whether they were news."""
        moved, _ = self._update(columns, bounds)
        self._spread(moved)
        return bool(len(moved))

    def bounds_of(self, columns: Ints) -> Interval:
        return self.lower[columns], self.upper[columns]

    def _spread(self, moved: Ints) -> None:
        allowance = work = _MOST_SWEEPS * len(self._equations.rows.columns) + _FREE_ENTRIES
        for _ in range(self._most_rounds):
            if not len(moved) or work < 0:
                return
            found = [self._from_rows(self._rows.of(moved)), *self._from_terms(self._terms.of(moved))]
            columns = np.concatenate([columns for columns, _ in found])
            lower, upper = (np.concatenate([bounds[side] for _, bounds in found]) for side in (0, 1))
            moved, closed = self._update(columns, (lower, upper))
            work -= len(columns) + (0 if closed else max(_ROUND_COST, allowance // 200))

    def _from_rows(self, chosen: Ints) -> tuple[Ints, Interval]:
        rows = self._equations.rows
        entries = entries_of(rows, chosen)
        row = np.repeat(np.arange(len(chosen)), rows.starts[chosen + 1] - rows.starts[chosen])
        columns = rows.columns[entries]
        sides = (rows.lower.base[chosen], rows.upper.base[chosen])
        return columns, implied(row, rows.coefficients.base[entries], self.bounds_of(columns), sides)

    def _from_terms(self, chosen: Ints) -> list[tuple[Ints, Interval]]:
        terms = self._equations.terms
        of = self.bounds_of
        is_product = terms.is_product[chosen]
        found = []
        if len(part := chosen[is_product]):
            result = terms.result[part]
            left = terms.left[part]
            right = terms.right[part]
            factors = np.concatenate([left, right])
            others = np.concatenate([right, left])
            found += [
                (result, intervals.product(of(left), of(right))),
                (factors, intervals.other_factor(of(np.concatenate([result, result])), of(others))),
            ]
        if len(part := chosen[~is_product]):
            result = terms.result[part]
            left = terms.left[part]
            curves = terms.curves_of(part)
            found += [
                (result, tuple(curves.apply("image", of(left)))),
                (left, tuple(curves.apply("preimage", of(result), of(left)))),
            ]
        return [(columns, intervals.widened(bounds, _ROUNDING)) for columns, bounds in found]

    def _update(self, columns: Ints, bounds: Interval) -> tuple[Ints, bool]:
        """The variables that moved enough to matter, and whether one gained its first finite bound."""
        low = np.where(np.abs(bounds[0]) < HUGE, bounds[0], -np.inf)
        high = np.where(np.abs(bounds[1]) < HUGE, bounds[1], np.inf)
        better = np.flatnonzero((low > self.lower[columns]) | (high < self.upper[columns]))
        columns, slot = np.unique(columns[better], return_inverse=True)
        was_lower, was_upper = self.bounds_of(columns)
        lower, upper = self.bounds_of(columns)
        np.maximum.at(lower, slot, low[better])
        np.minimum.at(upper, slot, high[better])
        whole = self._equations.variables.integer[columns]
        lower[whole] = np.ceil(lower[whole] - _TOLERANCE)
        upper[whole] = np.floor(upper[whole] + _TOLERANCE)
        crossed = lower > upper
        excess = (lower - upper)[crossed]
        size = np.abs(lower[crossed])
        self.infeasible |= bool(((excess > _TOLERANCE * (1 + size)) | whole[crossed]).any())
        if self.infeasible:
            return columns[:0], False
        lower, upper = (np.clip(end, was_lower, was_upper) for end in np.sort([lower, upper], axis=0))
        self.lower[columns] = lower
        self.upper[columns] = upper
        closed = (np.isinf(was_lower) & np.isfinite(lower)) | (np.isinf(was_upper) & np.isfinite(upper))
        width = was_upper - was_lower
        return columns[closed | _far(was_lower, lower, width) | _far(was_upper, upper, width)], bool(closed.any())


def implied(row: Ints, coefficients: Floats, bounds: Interval, sides: Interval) -> Interval:
    """For each entry, the bounds that its row puts on its variable. `bounds` is by entry and `sides` by row."""
    least, most = _contributions(coefficients, bounds)
    top = sides[1][row] - _least_of_others(row, least)
    bottom = sides[0][row] + _least_of_others(row, -most)
    with np.errstate(all="ignore"):
        lower = np.where(coefficients > 0, bottom, top) / coefficients
        upper = np.where(coefficients > 0, top, bottom) / coefficients
    lower[coefficients == 0] = -np.inf
    upper[coefficients == 0] = np.inf
    return intervals.widened((lower, upper), _ROUNDING)


def activity(row: Ints, coefficients: Floats, bounds: Interval, count: int) -> Interval:
    """The range of each row's value."""
    least, most = _contributions(coefficients, bounds)
    return np.bincount(row, least, count).astype(np.float64), np.bincount(row, most, count).astype(np.float64)


def stated_range(equations: Equations, chosen: Ints, left_out: Ints | None = None) -> Interval:
    """The range of the chosen rows in any scenario by stated bounds alone, each perhaps without one variable."""
    rows = equations.rows
    variables = equations.variables
    entries = entries_of(rows, chosen)
    row = np.repeat(np.arange(len(chosen)), np.diff(rows.starts)[chosen])
    coefficients = rows.coefficients.take(entries)
    columns = rows.columns[entries]
    if left_out is not None:
        coefficients = coefficients.times(np.where(columns == left_out[row], 0.0, 1.0))
    bounds = variables.lower.lowest()[columns], variables.upper.highest()[columns]
    return activity(
        row, np.ones(len(row)), intervals.product((coefficients.lowest(), coefficients.highest()), bounds), len(chosen)
    )


def _contributions(coefficients: Floats, bounds: Interval) -> Interval:
    first = intervals.times(coefficients, bounds[0])
    second = intervals.times(coefficients, bounds[1])
    return np.minimum(first, second), np.maximum(first, second)


def _least_of_others(row: Ints, least: Floats) -> Floats:
    unbounded = np.isinf(least)
    finite = np.where(unbounded, 0.0, least)
    sums = np.bincount(row, finite - _ROUNDING * np.abs(finite))  # taking an entry out again loses digits
    others = sums[row] - (finite - _ROUNDING / 2 * np.abs(finite))
    return np.where(np.bincount(row, unbounded)[row] > unbounded, -np.inf, others)


def _far(old: Floats, new: Floats, width: Floats) -> Flags:
    with np.errstate(invalid="ignore"):
        least = np.maximum(_WORTH_PASSING_ON * np.minimum(width, np.abs(old)), _TOLERANCE * (0.1 + np.abs(old)))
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
