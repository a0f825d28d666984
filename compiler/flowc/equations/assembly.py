"""Writes a draft out as arrays, repeating it over the periods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, pairwise, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowc.equations.draft import Draft, DraftRow, Level
from flowc.equations.editing import merge_entries
from flowc.equations.expression import Data, Expr
from flowc.equations.form import (
    NONE,
    Equations,
    Floats,
    Ints,
    Objective,
    Origin,
    Rows,
    RowScope,
    Terms,
    Variables,
    Varying,
)
from flowc.equations.layout import Layout

_BATCH = 50_000
"""Matrix entries that are written out at a time, so that the work on them stays in the processor's cache."""


class _Copies:
    """Items, such as rows, that are each written out a number of times in one run."""

    def __init__(self, counts: Sequence[int] | Ints) -> None:
        self.counts = np.asarray(counts, dtype=np.int64)
        self.first = np.cumsum(self.counts) - self.counts

    def __len__(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def position(self) -> Ints:
        return np.arange(len(self)) - np.repeat(self.first, self.counts)

    def places(self, item: int) -> range:
        return range(self.first[item], self.first[item] + self.counts[item])

    def spread(self, values: Sequence[Any] | NDArray[Any], dtype: type = np.int64) -> Any:
        """Repeats each item's value for each of its copies."""
        each: NDArray[Any] = np.array(values, dtype=dtype)
        return np.repeat(each, self.counts) if each.any() else np.zeros(len(self), dtype)  # zeros take no memory

    def labels(self, values: Sequence[Any], dtype: type = np.int64) -> Any:
        """As `spread`, but read-only if all are alike, which then takes no memory."""
        if len(set(values)) == 1:
            return np.broadcast_to(np.array(values[0], dtype), len(self))
        return self.spread(values, dtype)

    def origins(self, origins: Sequence[Origin]) -> tuple[Origin, ...]:
        return tuple(chain.from_iterable(map(repeat, origins, self.counts.tolist())))

    def periods(self) -> Ints:
        """The period of each copy, or NONE. In 32 bits, since each variable and each row has one."""
        return np.where(self.spread(self.counts > 1, np.bool_), self.position.astype(np.int32), NONE)

    def data(self, data: Sequence[Data], scenarios: int) -> Varying:
        """Each item's data, with its periods written out."""
        base = self.spread([0.0 if isinstance(value, np.ndarray) else value for value in data], np.float64)
        where = []
        values = []
        for item, value in enumerate(data):
            if isinstance(value, np.ndarray):
                first = int(self.first[item])
                count = int(self.counts[item])
                base[first : first + count] = value[0]
                if len(value) > 1 and (value != value[0]).any():
                    where.append(np.arange(first, first + count))
                    values.append(np.broadcast_to(value, (scenarios, count)))
        return _varying(base, where, values)


def assemble(draft: Draft, goal: Expr, origin: Origin, maximize: bool) -> tuple[Equations, Layout]:
    """Returns the equations of a draft with this objective, and the column of each variable in each period."""
    variables = _Copies([0 if v.earlier else _copies_at(draft, v.level) for v in draft.variables])
    rows = _row_copies(draft, draft.rows)
    columns = np.outer(variables.counts > 1, np.arange(len(draft.periods))).T
    columns += variables.first
    for index, variable in enumerate(draft.variables):
        if variable.earlier:
            columns[:, index] = columns[draft.periods.before(variable.earlier[1]), variable.earlier[0]]
    approximations = [
        replace(approximation, result=int(result))
        for approximation in draft.approximations.values()
        for result in np.unique(columns[:, approximation.result])
    ]
    deviations = []
    for deviation in draft.deviations:
        own_rows = [NONE] if deviation.row == NONE else rows.places(deviation.row)
        for period, row in enumerate(own_rows):
            deviations.append(replace(deviation, row=row, variable=int(columns[period, deviation.variable])))
    equations = Equations(
        _variables(draft, variables, rows),
        _rows(draft, rows, columns),
        _terms(draft, variables, columns),
        _objective(draft, goal, origin, maximize, columns, len(variables)),
        draft.scenarios,
        draft.periods.names,
        tuple(approximations),
        tuple(deviations),
    )
    return equations, Layout(columns, draft.scenarios, draft.periods)


def _variables(draft: Draft, copies: _Copies, rows: _Copies) -> Variables:
    drafts = draft.variables
    definition = copies.labels([NONE if v.defined_by == NONE else rows.first[v.defined_by] for v in drafts])
    if (definition != NONE).any():
        definition = np.where(definition != NONE, definition + copies.position, NONE)
    return Variables(
        origins=copies.origins([v.origin for v in drafts]),
        lower=Varying.constant(copies.spread([v.lower for v in drafts], np.float64)),
        upper=Varying.constant(copies.labels([v.upper for v in drafts], np.float64)),
        integer=copies.spread([v.integer for v in drafts], np.bool_),
        design=copies.spread([v.level is Level.DESIGN for v in drafts], np.bool_),
        epigraph=copies.spread([v.epigraph for v in drafts], np.bool_),
        defined_by=definition,
        period=copies.periods(),
    )


def _rows(draft: Draft, copies: _Copies, columns: Ints) -> Rows:
    drafts = draft.rows
    starts, entry_columns, coefficients = _matrix(draft, drafts, columns)
    sides = [-_averaged_constant(draft, row) for row in drafts]
    condition = copies.labels([row.condition for row in drafts])
    if (condition != NONE).any():
        condition = np.where(condition != NONE, columns[copies.position, condition], NONE)

    def bound(open_sense: str, infinity: float) -> Varying:
        data = [infinity if row.sense == open_sense else side + 0.0 for row, side in zip(drafts, sides, strict=True)]
        return copies.data(data, len(draft.scenarios))

    return Rows(
        origins=copies.origins([row.origin for row in drafts]),
        starts=starts,
        columns=entry_columns,
        coefficients=coefficients,
        lower=bound("<=", -np.inf),
        upper=bound(">=", np.inf),
        scope=copies.labels([_scope(row) for row in drafts]),
        condition=condition,
        applies_at=copies.spread([row.applies_at for row in drafts], np.bool_),
        period=copies.periods(),
    )


def _scope(row: DraftRow) -> RowScope:
    if row.level is not Level.DESIGN:
        return RowScope.EACH
    return RowScope.MEAN if row.averaged else RowScope.ONCE


def _averaged_constant(draft: Draft, row: DraftRow) -> Data:
    constant = row.linear.constant
    if not row.averaged or not isinstance(constant, np.ndarray):
        return constant
    by_scenario: Floats = np.broadcast_to(constant, (len(draft.scenarios), len(draft.periods))) @ draft.periods.weights
    return float(draft.scenarios.weights @ by_scenario) if row.level is Level.DESIGN else by_scenario[:, None]


def _matrix(draft: Draft, rows: Sequence[DraftRow], columns: Ints) -> tuple[Ints, Ints, Varying]:
    """The start of each row, and the column and coefficient of each entry."""
    most = np.cumsum([len(row.linear.terms) * _width_in_periods(draft, row) for row in rows], dtype=np.int64)
    cuts = [0, *(np.flatnonzero(np.diff(most // _BATCH)) + 1).tolist(), len(rows)]
    width = int(columns.max(initial=0)) + 1
    copies = _row_copies(draft, rows)
    starts = np.zeros(len(copies) + 1, np.int64)
    entries = np.empty(most.max(initial=0), np.int64)
    base = np.empty(most.max(initial=0))
    where = []
    values = []
    row = 0
    filled = 0
    for first, end in pairwise(cuts):
        lengths, used, part = _entries(draft, rows[first:end], columns, width)
        starts[row + 1 : row + 1 + len(lengths)] = filled + np.cumsum(lengths)
        entries[filled : filled + len(used)] = used
        base[filled : filled + len(used)] = part.base
        if part.where.size:
            where.append(filled + part.where)
            values.append(part.values)
        row += len(lengths)
        filled += len(used)
    return starts, entries[:filled], _varying(base[:filled], where, values)


def _width_in_periods(draft: Draft, row: DraftRow) -> int:
    return len(draft.periods) if row.averaged or row.level is Level.PERIOD else 1


def _varying(base: Floats, where: list[Ints], values: list[Floats]) -> Varying:
    return Varying(base, np.concatenate(where), np.hstack(values)) if where else Varying.constant(base)


def _entries(draft: Draft, rows: Sequence[DraftRow], columns: Ints, width: int) -> tuple[Ints, Ints, Varying]:
    """The length of each row, and the column and coefficient of each entry."""
    copies = _row_copies(draft, rows)
    owner = np.repeat(np.arange(len(rows)), [len(row.linear.terms) for row in rows]).astype(np.int64)
    averaged = np.array([row.averaged for row in rows], dtype=np.bool_)[owner]
    entries = _Copies(np.where(averaged, len(draft.periods), copies.counts[owner]))
    values = entries.data([factor for row in rows for factor in row.linear.terms.values()], len(draft.scenarios))
    row_index = entries.spread(copies.first[owner]) + entries.position
    if averaged.any():
        averaged = entries.spread(averaged, np.bool_)
        values = values.times(np.where(averaged, draft.periods.weights[entries.position], 1.0))
        row_index -= np.where(averaged, entries.position, 0)
    column = columns[entries.position, entries.spread([atom for row in rows for atom in row.linear.terms])]
    places, values = merge_entries(row_index * width + column, values)
    row_index = places // width
    return np.bincount(row_index, minlength=len(copies)), places - row_index * width, values


def _row_copies(draft: Draft, rows: Sequence[DraftRow]) -> _Copies:
    return _Copies([_copies_at(draft, row.level) for row in rows])


def _copies_at(draft: Draft, level: Level) -> int:
    return len(draft.periods) if level is Level.PERIOD else 1


def _terms(draft: Draft, variables: _Copies, columns: Ints) -> Terms:
    copies = _Copies([variables.counts[term[1]] for term in draft.terms])

    def column(position: int) -> Ints:
        drafted = copies.spread([term[position] for term in draft.terms])
        return np.where(drafted == NONE, NONE, columns[copies.position, drafted])

    operation = copies.spread([term[0] for term in draft.terms])
    exponent = copies.spread([term[4] for term in draft.terms], np.float64)
    return Terms(operation, column(1), column(2), column(3), exponent, draft.functions)


def _objective(draft: Draft, goal: Expr, origin: Origin, maximize: bool, columns: Ints, width: int) -> Objective:
    row = DraftRow(origin, goal, "==", Level.DESIGN, averaged=True)
    _, used, values = _matrix(draft, [row], columns)
    base = np.zeros(width)
    base[used] = values.base
    constant = float(_averaged_constant(draft, row))
    return Objective(origin, Varying(base, used[values.where], values.values), constant, maximize)
