"""Disjunctive bounds: bounds the value of a conditional row by looking at both values of its binary variable.

While the row applies, its own sides bound it. While it does not, the rows conditional on the opposite value do apply,
and bound their variables. So `flow <= 0 unless built` with `flow + other <= 50 when built` gives flow <= 50.
"""

from __future__ import annotations

import numpy as np

from flowc.equations.editing import entries_of
from flowc.equations.form import Equations, Flags, Ints, Rows
from flowc.equations.intervals import Interval
from flowc.presolve.fbbt import activity, implied_bounds


def disjunctive_range(rows: Rows, conditional: Ints, bounds: Interval) -> Interval:
    """The range of each conditional row's value, for rows of one scenario."""
    entries = entries_of(rows, conditional)
    width = len(bounds[0])
    row = np.repeat(np.arange(len(conditional)), np.diff(rows.starts)[conditional])
    columns = rows.columns[entries]
    coefficients = rows.coefficients.base[entries]
    switch = rows.condition[conditional]
    applies_at = rows.applies_at[conditional]
    sides = rows.lower.base[conditional], rows.upper.base[conditional]
    lower = bounds[0][columns]
    upper = bounds[1][columns]

    # What the rows of each case (a binary variable and its value) imply for each of their variables.
    case = (2 * switch + applies_at)[row]
    keys, slot = np.unique(np.concatenate([case * width + columns, (case ^ 1) * width + columns]), return_inverse=True)
    own, opposite = np.split(slot, 2)
    low, high = implied_bounds(row, coefficients, (lower, upper), sides)
    case_lower = np.full(len(keys), -np.inf)
    case_upper = np.full(len(keys), np.inf)
    np.maximum.at(case_lower, own, low)
    np.minimum.at(case_upper, own, high)
    lower = np.maximum(lower, case_lower[opposite])
    upper = np.minimum(upper, case_upper[opposite])

    # The range of each row while it lapses, and while it applies.
    least, most = activity(row, coefficients, (lower, upper), len(conditional))
    when_least, when_most = activity(row, coefficients, (case_lower[own], case_upper[own]), len(conditional))
    can_lapse = np.where(applies_at, bounds[0][switch] < 0.5, bounds[1][switch] > 0.5)
    least = np.where(can_lapse, least, np.inf)
    most = np.where(can_lapse, most, -np.inf)
    return np.minimum(least, np.maximum(sides[0], when_least)), np.maximum(most, np.minimum(sides[1], when_most))


def possibilities(equations: Equations, conditional: Ints) -> tuple[Flags, Flags]:
    """Whether the stated bounds of its binary variable let each conditional row apply, and let it lapse."""
    variables = equations.variables
    switch = equations.rows.condition[conditional]
    at_one = equations.rows.applies_at[conditional]
    zero = variables.lower.lowest()[switch] < 0.5
    one = variables.upper.highest()[switch] > 0.5
    return np.where(at_one, one, zero), np.where(at_one, zero, one)


def switched_sides(equations: Equations, conditional: Ints) -> tuple[Flags, Flags]:
    """The lower and the upper sides that may or may not apply, and so need a bound on the row's value."""
    rows = equations.rows
    undecided = np.logical_and(*possibilities(equations, conditional))
    return (
        undecided & np.isfinite(rows.lower.highest()[conditional]),
        undecided & np.isfinite(rows.upper.lowest()[conditional]),
    )
