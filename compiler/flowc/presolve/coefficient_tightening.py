"""Coefficient tightening: a loose limit that multiplies a binary variable is replaced by what can be reached.

`max_size = 1e9 t/h` on an optional unit is the row size <= 1e9 built. A solver takes built = 1e-8 for zero, and so has
ten tonnes an hour for nothing. If the size can be at most U, then size <= U built says the same.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowc.equations import intervals
from flowc.equations.editing import entries_of, overwrite
from flowc.equations.form import NONE, Equations, Floats, Ints, RowScope
from flowc.equations.intervals import Interval
from flowc.equations.points import compact
from flowc.presolve.scaling import sizes_of_rows
from flowc.presolve.size_fit import magnitudes

_LOOSE = 1e3
"""An entry that is this many times the other terms of its row is loose."""


def loose_entries(equations: Equations, sizes: Floats, ratio: float = _LOOSE) -> Ints:
    """Entries of binary variables that are `ratio` times the other terms of their inequality; one for each row."""
    rows = equations.rows
    variables = equations.variables
    is_binary = variables.integer & (variables.lower.lowest() >= 0) & (variables.upper.highest() <= 1)
    if not is_binary.any():
        return np.empty(0, np.int64)
    one_sided = np.isinf(rows.lower.highest()) != np.isinf(rows.upper.lowest())
    plain = one_sided & (rows.condition == NONE)
    entries = np.flatnonzero(is_binary[rows.columns] & plain[rows.row_of_entry])
    row = rows.row_of_entry[entries]
    sized = sizes_of_rows(equations, sizes)[row]
    entries = entries[magnitudes(rows.coefficients)[entries] > ratio * sized]
    _, first, count = np.unique(rows.row_of_entry[entries], return_index=True, return_counts=True)
    return np.asarray(entries[first[count == 1]])


def with_tight_coefficients(equations: Equations, bounds: Interval, sizes: Floats) -> Equations:
    """Tightens the loose entries by the bounds of the other variables in their rows."""
    rows = equations.rows
    chosen = loose_entries(equations, sizes)
    chosen = chosen[rows.scope[rows.row_of_entry[chosen]] != RowScope.MEAN]
    if not len(chosen):
        return equations
    row = rows.row_of_entry[chosen]
    entries = entries_of(rows, row)
    owner = np.repeat(np.arange(len(row)), np.diff(rows.starts)[row])
    sign = np.where(np.isfinite(rows.upper.base[row]), 1.0, -1.0)
    others = rows.coefficients.take(entries).times(sign[owner] * (entries != chosen[owner]))
    columns = rows.columns[entries]
    _, most = intervals.product((others.lowest(), others.highest()), (bounds[0][columns], bounds[1][columns]))
    return with_reach(equations, chosen, np.bincount(owner, most, len(row)).astype(np.float64))


def with_reach(equations: Equations, chosen: Ints, reach: Floats) -> Equations:
    """Tightens the chosen entries c, where each row is `rest + c y <= b` and its rest need never exceed `reach`."""
    rows = equations.rows
    row = rows.row_of_entry[chosen]
    has_upper = np.isfinite(rows.upper.base[row])
    sign = np.where(has_upper, 1.0, -1.0)
    at_zero = np.where(has_upper, compact(rows.upper.take(row)), -compact(rows.lower.take(row)))
    at_one = at_zero - sign * compact(rows.coefficients.take(chosen))
    tighter = np.minimum(at_zero, at_one)
    at_zero, at_one = (np.minimum(side, np.maximum(reach, tighter)) for side in (at_zero, at_one))
    coefficients = overwrite(rows.coefficients, chosen, sign * (at_zero - at_one))
    lower = overwrite(rows.lower, row, np.where(has_upper, -np.inf, -at_zero + 0.0))
    upper = overwrite(rows.upper, row, np.where(has_upper, at_zero, np.inf))
    return replace(equations, rows=replace(rows, coefficients=coefficients, lower=lower, upper=upper))
