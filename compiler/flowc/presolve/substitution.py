"""Removes variables that are fixed, or that an equality of two ties to another: x = a y + b.

Such rows are most of a flowsheet, since a species passes most units unchanged. Variables of nonlinear terms and whole
numbers stay. The bounds of a removed variable pass to the one that stands for it, and so does a row of one variable.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from flowc.equations.editing import keeping_rows, picked
from flowc.equations.form import NONE, Equations, Flags, Floats, Ints, Variables, Varying
from flowc.equations.reformulation import Reformulation

_CANCELLED = 1e-12
_LARGEST_RATIO = 1e4
"""A larger factor would magnify the solver's tolerance."""
_MOST_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Aliases:
    """Each old variable is factor * new[column] + offset."""

    kept: Ints
    column: Ints
    factor: Floats
    offset: Floats

    def backward(self, point: Floats) -> Floats:
        return point[..., self.column] * self.factor + self.offset

    def forward(self, point: Floats) -> Floats:
        return point[..., self.kept]


def without_aliases(equations: Equations) -> Reformulation:
    """For prepared equations of one scenario. The result has no `defined_by` rows and no epigraph variables."""
    result = Reformulation(equations)
    for _ in range(_MOST_ROUNDS):
        count = len(result.equations.variables)
        result = result.then(_one_round)
        if len(result.equations.variables) == count:
            break
    return result


def _one_round(equations: Equations) -> Reformulation:
    variables = equations.variables
    terms = equations.terms
    objective = equations.objective
    aliases = _found(equations)
    kept = aliases.kept
    column = aliases.column
    factor = aliases.factor
    lower = np.full(len(kept), -np.inf)
    upper = np.full(len(kept), np.inf)
    real = factor != 0
    ends = (np.array([variables.lower.base, variables.upper.base]) - aliases.offset)[:, real] / factor[real]
    np.maximum.at(lower, column[real], np.where(factor[real] > 0, *ends))
    np.minimum.at(upper, column[real], np.where(factor[real] > 0, *ends[::-1]))
    equations = _substituted(equations, aliases)
    equations = _without_short_rows(equations, lower, upper)
    touching = (lower > upper) & np.isclose(lower, upper, rtol=1e-9, atol=1e-9)
    lower[touching] = upper[touching]
    costs = objective.coefficients.base
    reduced = replace(
        equations,
        variables=Variables(
            picked(variables.origins, kept),
            Varying.constant(lower),
            Varying.constant(upper),
            variables.integer[kept],
            variables.design[kept],
            np.zeros(len(kept), np.bool_),
            np.full(len(kept), NONE),
            variables.period[kept],
        ),
        terms=replace(
            terms,
            result=column[terms.result],
            left=column[terms.left],
            right=np.where(terms.right == NONE, NONE, column[terms.right]),
        ),
        objective=replace(
            objective,
            coefficients=Varying.constant(np.bincount(column, costs * factor, len(kept)).astype(np.float64)),
            constant=objective.constant + float(costs @ aliases.offset),
        ),
    )
    return Reformulation(reduced, (aliases,))


def _found(equations: Equations) -> Aliases:
    variables = equations.variables
    rows = equations.rows
    terms = equations.terms
    count = len(variables)
    stays = variables.integer.copy()
    stays[np.concatenate([terms.result, terms.left, terms.right[terms.right != NONE]])] = True
    stays[0] |= not stays.any()
    constant: Flags = (variables.lower.base == variables.upper.base) & ~stays
    parent = list(range(count))
    factor = [1.0] * count
    offset = [0.0] * count

    def root(variable: int) -> tuple[int, float, float]:
        times = 1.0
        plus = 0.0
        top = variable
        while parent[top] != top:
            times, plus, top = times * factor[top], plus + times * offset[top], parent[top]
        parent[variable] = top
        factor[variable] = times
        offset[variable] = plus
        return top, times, plus

    pairs = np.flatnonzero((np.diff(rows.starts) == 2) & (rows.lower.base == rows.upper.base))
    entries = rows.starts[pairs, None] + np.arange(2)
    columns = rows.columns[entries].tolist()
    values = rows.coefficients.base[entries].tolist()
    for (x, y), (a, b), side in zip(columns, values, rows.lower.base[pairs].tolist(), strict=True):
        (x, x_times, x_plus) = root(x)
        (y, y_times, y_plus) = root(y)
        side = side - a * x_plus - b * y_plus
        a = a * x_times
        b = b * y_times
        if stays[x] or (not stays[y] and abs(a) < abs(b)):
            x, y, a, b = y, x, b, a
        if x != y and not (stays[x] or constant[x] or constant[y]) and 0 < abs(b) <= _LARGEST_RATIO * abs(a):
            parent[x] = y
            factor[x] = -b / a
            offset[x] = side / a
    top, times, plus = (np.array(part) for part in zip(*map(root, range(count)), strict=True))
    kept = np.flatnonzero((top == np.arange(count)) & ~constant)
    column = np.where(constant, 0, np.searchsorted(kept, top))
    return Aliases(kept, column, np.where(constant, 0.0, times), np.where(constant, variables.lower.base, plus))


def _substituted(equations: Equations, aliases: Aliases) -> Equations:
    """Only the rows are rewritten."""
    rows = equations.rows
    width = len(aliases.kept)
    values = rows.coefficients.base
    owner = rows.row_of_entry
    places, slot = np.unique(owner * width + aliases.column[rows.columns], return_inverse=True)
    parts = values * aliases.factor[rows.columns]
    sums = np.bincount(slot, parts).astype(np.float64)
    keep = np.abs(sums) > _CANCELLED * np.bincount(slot, np.abs(parts))
    shift = np.bincount(owner, values * aliases.offset[rows.columns], len(rows))
    size = np.bincount(owner, np.abs(values * aliases.offset[rows.columns]), len(rows))
    lower, upper = (
        Varying.constant(np.where(np.abs(side.base - shift) > _CANCELLED * size, side.base - shift, 0.0))
        for side in (rows.lower, rows.upper)
    )
    rewritten = replace(
        rows,
        starts=np.searchsorted(places[keep] // width, np.arange(len(rows) + 1)),
        columns=places[keep] % width,
        coefficients=Varying.constant(sums[keep]),
        lower=lower,
        upper=upper,
    )
    return replace(equations, rows=rewritten)


def _without_short_rows(equations: Equations, lower: Floats, upper: Floats) -> Equations:
    """Narrows `lower` and `upper` in place. An empty row that fails stays, for the solver to report."""
    rows = equations.rows
    lengths = np.diff(rows.starts)
    single = np.flatnonzero(lengths == 1)
    single = single[np.abs(rows.coefficients.base[rows.starts[single]]) >= 1 / _LARGEST_RATIO]
    columns = rows.columns[rows.starts[single]]
    values = rows.coefficients.base[rows.starts[single]]
    ends = np.array([rows.lower.base[single], rows.upper.base[single]]) / values + 0.0
    np.maximum.at(lower, columns, np.where(values > 0, *ends))
    np.minimum.at(upper, columns, np.where(values > 0, *ends[::-1]))
    keep = (lengths > 0) | (rows.lower.base > 0) | (rows.upper.base < 0)
    keep[single] = False
    return keeping_rows(equations, keep)
