"""Makes changed copies of equations. Columns never move: variables are only appended."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from flowc.equations.form import (
    NONE,
    Equations,
    Flags,
    Ints,
    Objective,
    Origin,
    Purpose,
    Rows,
    RowScope,
    Variables,
    Varying,
)

Numbers: TypeAlias = Varying | ArrayLike
"""One number for all entries, a vector, or a (scenarios, entries) table."""
Part: TypeAlias = tuple[Ints, ArrayLike]
"""A column in each of several rows, and its coefficients."""


def varying(numbers: Numbers, count: int) -> Varying:
    """Turns numbers of any shape into a vector of `count` entries."""
    if isinstance(numbers, Varying):
        return numbers
    table = np.atleast_2d(np.asarray(numbers, dtype=np.float64))
    return Varying.of(np.broadcast_to(table, (len(table), count)))


def overwrite(vector: Varying, entries: Ints, numbers: Numbers) -> Varying:
    """Returns the vector with new numbers in some entries."""
    source = np.arange(len(vector.base))
    source[entries] = len(source) + np.arange(len(entries))
    return Varying.joined([vector, varying(numbers, len(entries))]).take(source)


def with_bounds(equations: Equations, lower: Numbers, upper: Numbers) -> Equations:
    """Replaces the bounds of all variables."""
    count = len(equations.variables)
    variables = replace(equations.variables, lower=varying(lower, count), upper=varying(upper, count))
    return replace(equations, variables=variables)


def with_fixed(equations: Equations, columns: ArrayLike, values: Numbers) -> Equations:
    """Fixes the chosen variables at the given values."""
    chosen = np.asarray(columns, dtype=np.int64).ravel()
    lower = overwrite(equations.variables.lower, chosen, values)
    return with_bounds(equations, lower, overwrite(equations.variables.upper, chosen, values))


def continuous(equations: Equations) -> Equations:
    """Relaxes every integer variable to a continuous one."""
    variables = equations.variables
    return replace(equations, variables=replace(variables, integer=np.zeros_like(variables.integer)))


def with_objective(
    equations: Equations, coefficients: Numbers, constant: float = 0.0, *, maximize: bool = False
) -> Equations:
    """Replaces the objective by one with no uncertainty.

    It must not reward an epigraph variable, if those are to be relied on.
    """
    costs = varying(coefficients, len(equations.variables))
    objective = Objective(equations.objective.origin, costs, constant, maximize)
    return replace(equations, objective=objective, deviations=tuple(d for d in equations.deviations if d.row != NONE))


def with_variables(
    equations: Equations,
    origins: Sequence[Origin],
    lower: Numbers = 0.0,
    upper: Numbers = np.inf,
    *,
    integer: ArrayLike = False,
    design: ArrayLike = False,
    epigraph: ArrayLike = False,
    defined_by: ArrayLike = NONE,
    period: ArrayLike = NONE,
    cost: Numbers = 0.0,
) -> Equations:
    """Appends variables, from column `len(equations.variables)` on. `cost` is their coefficient in the objective."""
    old = equations.variables
    count = len(origins)
    variables = Variables(
        old.origins + tuple(origins),
        Varying.joined([old.lower, varying(lower, count)]),
        Varying.joined([old.upper, varying(upper, count)]),
        _extended(old.integer, integer, count),
        _extended(old.design, design, count),
        _extended(old.epigraph, epigraph, count),
        _extended(old.defined_by, defined_by, count),
        _extended(old.period, period, count),
    )
    costs = Varying.joined([equations.objective.coefficients, varying(cost, count)])
    return replace(equations, variables=variables, objective=replace(equations.objective, coefficients=costs))


def with_rows(
    equations: Equations,
    origins: Sequence[Origin],
    row: ArrayLike,
    column: ArrayLike,
    coefficients: Numbers,
    lower: Numbers = -np.inf,
    upper: Numbers = np.inf,
    *,
    mean: ArrayLike = False,
    condition: ArrayLike = NONE,
    applies_at: ArrayLike = True,
    period: ArrayLike = NONE,
) -> Equations:
    """Appends rows given as entries (row, column, coefficient) in any order, `row` counting from 0.

    Entries in one place are added up, and zeros left out. A row that is no `mean` holds once if it can, else in each
    scenario.
    """
    old = equations.rows
    count = len(origins)
    width = max(len(equations.variables), 1)
    places = np.asarray(row, dtype=np.int64) * width + np.asarray(column, dtype=np.int64)
    places, values = merge_entries(places, varying(coefficients, len(places)))
    owner, columns = np.divmod(places, width)
    lowest = varying(lower, count)
    highest = varying(upper, count)
    conditions = np.broadcast_to(np.asarray(condition, dtype=np.int64), count)
    design = np.append(equations.variables.design, True)  # NONE reads the last
    each = ~design[conditions]
    each[np.concatenate([owner[~design[columns]], owner[values.where], lowest.where, highest.where])] = True
    rows = Rows(
        old.origins + tuple(origins),
        np.concatenate([old.starts, old.starts[-1] + np.searchsorted(owner, np.arange(1, count + 1))]),
        np.concatenate([old.columns, columns]),
        Varying.joined([old.coefficients, values]),
        Varying.joined([old.lower, lowest]),
        Varying.joined([old.upper, highest]),
        _extended(old.scope, np.where(mean, RowScope.MEAN, np.where(each, RowScope.EACH, RowScope.ONCE)), count),
        _extended(old.condition, conditions, count),
        _extended(old.applies_at, applies_at, count),
        _extended(old.period, period, count),
    )
    return replace(equations, rows=rows)


def with_sums(
    equations: Equations, origins: Sequence[Origin], parts: Sequence[Part], lower: Numbers, upper: Numbers, period: Ints
) -> Equations:
    """Appends rows of one shape. Row i is the sum, over the parts, of coefficients[i] * x[columns[i]]."""
    row = np.tile(np.arange(len(origins)), len(parts))
    column = np.concatenate([columns for columns, _ in parts])
    coefficients = np.concatenate([np.broadcast_to(factors, len(origins)) for _, factors in parts])
    return with_rows(equations, origins, row, column, coefficients, lower, upper, period=period)


def with_entries(equations: Equations, row: Ints, column: Ints, coefficients: Numbers) -> Equations:
    """Adds entries to existing rows. Each keeps its scope, so one that holds once may gain design variables only."""
    old = equations.rows
    width = len(equations.variables)
    places, values = merge_entries(
        np.concatenate([old.row_of_entry, row]) * width + np.concatenate([old.columns, column]),
        Varying.joined([old.coefficients, varying(coefficients, len(row))]),
    )
    starts = np.searchsorted(places // width, np.arange(len(old) + 1))
    return replace(equations, rows=replace(old, starts=starts, columns=places % width, coefficients=values))


def with_terms(
    equations: Equations,
    operation: ArrayLike,
    result: ArrayLike,
    left: ArrayLike,
    right: ArrayLike = NONE,
    exponent: ArrayLike = 0.0,
) -> Equations:
    """Appends nonlinear terms, whose results are variables already."""
    old = equations.terms
    count = np.size(result)
    terms = replace(
        old,
        operation=_extended(old.operation, operation, count),
        result=_extended(old.result, result, count),
        left=_extended(old.left, left, count),
        right=_extended(old.right, right, count),
        exponent=_extended(old.exponent, exponent, count),
    )
    return replace(equations, terms=terms)


def keeping_rows(equations: Equations, keep: Flags | Ints) -> Equations:
    """Keeps the rows that are flagged or listed, in that order. A variable that loses its definition stays."""
    old = equations.rows
    kept = np.arange(len(old))[keep]
    entries = entries_of(old, kept)
    rows = Rows(
        take_origins(old.origins, kept),
        np.concatenate([[0], np.cumsum(np.diff(old.starts)[kept])]),
        old.columns[entries],
        old.coefficients.take(entries),
        old.lower.take(kept),
        old.upper.take(kept),
        old.scope[kept],
        old.condition[kept],
        old.applies_at[kept],
        old.period[kept],
    )
    moved = np.full(len(old) + 1, NONE)  # NONE reads the last
    moved[kept] = np.arange(len(kept))
    deviations = tuple(
        replace(d, row=int(moved[d.row])) for d in equations.deviations if d.row == NONE or moved[d.row] != NONE
    )
    variables = replace(equations.variables, defined_by=moved[equations.variables.defined_by])
    return replace(equations, variables=variables, rows=rows, deviations=deviations)


def keeping_terms(equations: Equations, keep: Flags | Ints) -> Equations:
    """Keeps the terms that are flagged or listed. The results of the others stay, as ordinary variables."""
    terms = equations.terms.take(keep)
    results = set(terms.result.tolist()) if equations.approximations else set()
    approximations = tuple(a for a in equations.approximations if a.result in results)
    return replace(equations, terms=terms, approximations=approximations)


def with_row_variables(equations: Equations, chosen: Ints, left_out: Sequence[Ints] = ()) -> Equations:
    """Appends a free variable for each chosen row, defined as the row's value.

    Each array in `left_out` names, for each chosen row, a variable whose entry does not count, or NONE.
    """
    rows = equations.rows
    count = len(chosen)
    entries = entries_of(rows, chosen)
    row = np.repeat(np.arange(count), np.diff(rows.starts)[chosen])
    counts = np.ones(len(entries), np.bool_)
    for columns in left_out:
        counts &= rows.columns[entries] != columns[row]
    origins = take_origins(rows.origins, chosen)
    own = np.arange(count)
    period = rows.period[chosen]
    design = rows.scope[chosen] != RowScope.EACH
    mean = rows.scope[chosen] == RowScope.MEAN
    wider = with_variables(equations, origins, -np.inf, design=design, defined_by=len(rows) + own, period=period)
    row = np.concatenate([row[counts], own])
    column = np.concatenate([rows.columns[entries[counts]], len(equations.variables) + own])
    coefficients = Varying.joined([rows.coefficients.take(entries[counts]), varying(-1.0, count)])
    return with_rows(wider, origins, row, column, coefficients, 0.0, 0.0, mean=mean, period=period)


def relabel(origins: Sequence[Origin], chosen: Ints, suffix: str, purpose: Purpose) -> tuple[Origin, ...]:
    """Returns origins for what a pass adds on behalf of the chosen rows or variables."""
    sources = take_origins(origins, chosen)
    distinct = {id(origin): origin for origin in sources}
    new = {key: replace(o, role=f"{o.role} {suffix}".strip(), purpose=purpose) for key, o in distinct.items()}
    return tuple(new[id(origin)] for origin in sources)


def entries_of(rows: Rows, chosen: Ints) -> Ints:
    """Returns where the entries of the chosen rows are, row after row."""
    return runs(rows.starts, chosen)


def runs(starts: Ints, chosen: Ints) -> Ints:
    """Returns starts[i], ..., starts[i + 1] - 1 for each chosen i."""
    lengths = starts[chosen + 1] - starts[chosen]
    places: Ints = np.repeat(starts[chosen] - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
    return places


def flags_at(count: int, *columns: Ints) -> Flags:
    """Returns `count` flags, of which those listed are set. NONE is passed over."""
    flags = np.zeros(count + 1, np.bool_)  # NONE writes the last
    flags[np.concatenate(columns)] = True
    return flags[:-1]


def take_origins(origins: Sequence[Origin], chosen: Ints) -> tuple[Origin, ...]:
    """Returns the listed origins."""
    return tuple(map(origins.__getitem__, chosen.tolist()))


def _extended(old: Any, new: ArrayLike, count: int) -> Any:
    return np.concatenate([old, np.broadcast_to(np.asarray(new, dtype=old.dtype), count)])


def merge_entries(places: Ints, values: Varying) -> tuple[Ints, Varying]:
    """Sorts entries by place, adds up those in one place, and leaves out zeros."""
    order = np.argsort(places, kind="stable")  # they come in sorted runs, of which `np.unique` makes no use
    is_first = np.diff(places[order], prepend=places[order[:1]] - 1) != 0
    slot = np.empty(len(places), np.int64)
    unique = places[order[is_first]]
    slot[order] = np.cumsum(is_first) - 1
    fixed = values.base.copy()
    fixed[values.where] = 0.0
    base = np.bincount(slot, weights=fixed, minlength=len(unique)).astype(np.float64)
    where, varied_slot = np.unique(slot[values.where], return_inverse=True)
    table = np.tile(base[where], (len(values.values), 1))
    if len(where) == len(varied_slot):
        table[:, varied_slot] += values.values
    else:
        np.add.at(table.T, varied_slot, values.values.T)
    base[where] = table[0]
    keep = base != 0
    keep[where] = table.any(axis=0)
    return unique[keep], Varying(base, where, table).take(np.flatnonzero(keep))
