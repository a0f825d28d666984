"""Scaling: counts every variable, row and the objective in a unit near its own size, whatever the flowsheet uses.

The sizes come from `size_fit.py`. Scales are powers of two, which lose no digits, except for what follows from a
fractional power.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from flowc.diagnostics import error
from flowc.equations.editing import with_bounds
from flowc.equations.folding import fold_periods
from flowc.equations.form import NONE, Equations, Flags, Floats, Ints, Rows, Terms, Varying
from flowc.presolve.size_fit import SizeFit, magnitudes
from flowc.tolerances import RESIDUE_BESIDE_INTEGER

_WIDEST_LOG = 800
"""Floating point ends at 2^1024."""
_MOST_PERIODS = 48
"""With more, each variable gets one size for all periods, which is fitted on a sample of this many."""
_TYPICAL_COST = 4
_LARGEST_COST = 24
"""As powers of two. Costs well above 1 keep the small ones clear of solvers' dual tolerances."""


@dataclass(frozen=True, eq=False)
class Scaling:
    """The scale factors: what one scaled unit is worth in the units of the equations."""

    columns: Floats
    objective: float
    rows: Floats

    def backward(self, point: Floats) -> Floats:
        """Unscales a point."""
        return point * self.columns

    def forward(self, point: Floats) -> Floats:
        """Scales a point."""
        return point / self.columns


def scale_model(
    equations: Equations, columns: Floats | None = None, unit: float | None = None
) -> tuple[Equations, Scaling]:
    """Scales equations. The units of the variables (`columns`) and the objective (`unit`) are fitted unless given."""
    columns = typical_sizes(equations) if columns is None else columns
    row_sizes = sizes_of_rows(equations, columns)
    objective = equations.objective
    unit = _objective_unit(magnitudes(objective.coefficients) * columns) if unit is None else unit
    costs = objective.coefficients.times(columns / unit)
    objective = replace(objective, coefficients=costs, constant=objective.constant / unit)
    by_entry = columns[equations.rows.columns]
    by_entry *= np.repeat(1 / row_sizes, np.diff(equations.rows.starts))
    rows = multiply_rows(equations.rows, 1 / row_sizes, by_entry)
    lower, upper = (_over(bounds, columns) for bounds in (equations.variables.lower, equations.variables.upper))
    return replace(with_bounds(equations, lower, upper), rows=rows, objective=objective), Scaling(
        columns, unit, row_sizes
    )


def multiply_rows(rows: Rows, by_row: Floats, by_entry: Floats) -> Rows:
    """Multiplies the sides of each row, and each entry of the matrix, by its factor."""
    coefficients = rows.coefficients.times(by_entry)
    return replace(rows, coefficients=coefficients, lower=rows.lower.times(by_row), upper=rows.upper.times(by_row))


def carry_through_terms(terms: Terms, logs: Floats, chosen: Iterable[int]) -> None:
    """Sets each chosen result's log scale, in place, so that z = x y or z = x^p needs no extra coefficient."""
    for term in chosen:
        left = logs[terms.left[term]]
        right = logs[terms.right[term]]
        logs[terms.result[term]] = left + right if terms.is_product[term] else left * terms.exponent[term]


def typical_sizes(equations: Equations) -> Floats:
    """Returns a size for each variable, such that every term keeps its form when counted in these sizes."""
    return _fitted_to_terms(equations, fitted_logs(equations, _unscalable))


def fitted_logs(equations: Equations, pinned: Callable[[Equations], Flags]) -> Floats:
    """Returns the base-2 logarithm of each variable's size, with the `pinned` ones at size 1."""
    few, moved = _sample(equations)
    return SizeFit(few, ~pinned(few)).solve()[moved]


def sizes_at(equations: Equations, values: Floats) -> Floats:
    """Returns sizes near the values that are not zero. The rest are fitted to those, and not to the model's limits."""
    few, moved = _sample(equations)
    largest = np.zeros(len(few.variables))
    np.maximum.at(largest, moved, values)
    return _fitted_to_terms(equations, SizeFit(few, ~_unscalable(few), largest).near_observed()[moved])


def _sample(equations: Equations) -> tuple[Equations, Ints]:
    """The equations to fit sizes on, and the column that each variable has in them."""
    if len(equations.periods) <= _MOST_PERIODS:
        return equations, np.arange(len(equations.variables))
    return fold_periods(equations, _MOST_PERIODS)


def _fitted_to_terms(equations: Equations, logs: Floats) -> Floats:
    """Sizes near these base-2 logarithms, and within the bounds, in which every term keeps its form."""
    variables = equations.variables
    free = ~_unscalable(equations)
    reach = np.maximum(magnitudes(variables.lower), magnitudes(variables.upper))
    logs = np.where(free, np.minimum(np.round(logs), np.ceil(np.log2(np.where(reach > 0, reach, np.inf)))), 0.0)
    carry_through_terms(equations.terms, logs, np.flatnonzero(free[equations.terms.result]))
    beyond = np.flatnonzero(np.abs(logs) > _WIDEST_LOG)
    if beyond.size:
        origin = variables.origins[beyond[0]]
        size = "large" if logs[beyond[0]] > 0 else "small"
        raise error(f"{origin} would be too {size} to work with", origin.span, "check the figures and powers in it")
    return np.exp2(logs)


def _unscalable(equations: Equations) -> Flags:
    """Integers, the argument and result of a function that is not homogeneous, and the factors of any of these."""
    terms = equations.terms
    pinned = equations.variables.integer.copy()
    pinned[terms.result[terms.curves.where(lambda f: not f.is_homogeneous)]] = True
    result = np.tile(terms.result, 2)
    source = np.concatenate([terms.left, terms.right])
    while (new := pinned[result] & (source != NONE) & ~pinned[source]).any():
        pinned[source[new]] = True
    return pinned


def _over(bounds: Varying, sizes: Floats) -> Varying:
    """Most bounds are zero or infinite, and need no copy."""
    return bounds.times(1 / sizes) if bounds.where.size or bounds.base[np.isfinite(bounds.base)].any() else bounds


def sizes_of_rows(equations: Equations, columns: Floats) -> Floats:
    """Returns the size of each row's largest continuous entry, so that a big-M does not shrink the flow beside it."""
    rows = equations.rows
    filled = np.flatnonzero(np.diff(rows.starts))

    def largest(sizes: Floats) -> Floats:
        terms = magnitudes(rows.coefficients)
        found = np.zeros(len(rows))
        terms *= sizes[rows.columns]
        found[filled] = np.maximum.reduceat(terms, rows.starts[filled])
        return found

    size = largest(np.where(equations.variables.integer, 0.0, columns))
    if equations.variables.integer.any():
        with_integers = largest(columns)
        # In an inequality, the huge coefficient of a lone integer is a loose limit.
        count = np.bincount(rows.row_of_entry, equations.variables.integer[rows.columns], len(rows))
        is_switch = (count == 1) & (rows.lower.base != rows.upper.base)
        size = np.where(size > np.where(is_switch, 0.0, RESIDUE_BESIDE_INTEGER * with_integers), size, with_integers)
    if len(filled) < len(rows):  # an empty row that fails must not pass for one that nearly holds
        excess = np.maximum(rows.lower.highest(), -rows.upper.lowest())
        size = np.where(size > 0, size, excess)
    return np.exp2(np.round(np.log2(np.where(size > 0, size, 1.0))))


def _objective_unit(costs: Floats) -> float:
    if not costs.any():
        return 1.0
    logs = np.log2(costs[costs > 0])
    return float(np.exp2(np.round(max(np.quantile(logs, 0.75) - _TYPICAL_COST, logs.max() - _LARGEST_COST))))
