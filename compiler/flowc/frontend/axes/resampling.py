"""Brings a time series with shorter steps to the periods: by its mean, its sum, or its first row in each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from flowc.diagnostics import Span
from flowc.equations.expression import total
from flowc.equations.form import Floats, Ints
from flowc.files.timestamps.stamps import DAY, HOUR
from flowc.files.timestamps.timeline import is_month_end
from flowc.frontend.axes.time_matching import TimeSeries
from flowc.frontend.evaluation.arithmetic import common_dimension
from flowc.frontend.evaluation.values import BaseValue, Quantity
from flowc.frontend.tables.table import CurrentRow, TableValue

_SHORTEST_MONTH = 28 * DAY


class _CombinedRows(CurrentRow):
    """Several rows to a period. A number is their weighted sum; a name is that of the row at the period's time."""

    def __init__(self, table: TableValue, index: Ints, rows: Ints, weights: Floats) -> None:
        super().__init__(table, index)
        self._rows = rows
        self._weights = weights

    def in_periods(self, chosen: Ints) -> CurrentRow:
        return _CombinedRows(self.table, self.index[:, chosen], self._rows[:, chosen], self._weights[:, chosen])

    def _gather(self, column: int, span: Span) -> BaseValue:
        first = super()._gather(column, span)
        if not isinstance(first, Quantity):
            return first
        parts = [CurrentRow(self.table, rows[None])._gather(column, span).quantity(span) for rows in self._rows]
        dimension = common_dimension(parts, [span] * len(parts), "have in one column both")
        expr = total(part.expr * weights[None] for part, weights in zip(parts, self._weights, strict=True))
        return replace(first, expr=expr, dimension=dimension, fits_any=all(part.fits_any for part in parts))


def resample(periods: TimeSeries, other: TimeSeries, rows: Sequence[int], span: Span) -> CurrentRow:
    """The other table's values in each period. `rows` holds its row at each period's timestamp."""
    table = other.table
    index = np.array(rows)[None]
    rule = table.resampling_rule()
    if rule == "first" or periods.timeline.lengths is None or other.timeline.lengths is None:
        return CurrentRow(table, index)
    groups = list(_rows_within(periods, other, rows))
    most = max(map(len, groups))
    if most == 1:
        return CurrentRow(table, index)
    if rule is None:
        message = f"`{table.name}` has up to {most:,} rows in a period, but only the one at its timestamp is read"
        hint = (
            f"in the block of `{table.name}`, write `resample = mean` for rates and prices, "
            "`resample = sum` for amounts, or `resample = first` to keep this"
        )
        table.scope.context.warn(message, span, hint)
        return CurrentRow(table, index)
    members = np.repeat(index, most, axis=0)
    seconds = np.zeros(members.shape)
    for period, group in enumerate(groups):
        members[: len(group), period] = group
        seconds[: len(group), period] = [other.timeline.lengths[row] for row in group]
    covered = seconds.sum(axis=0)
    _warn_of_missing_rows(periods, table, covered, span)
    return _CombinedRows(table, index, members, seconds / covered if rule == "mean" else np.sign(seconds))


def _rows_within(periods: TimeSeries, other: TimeSeries, rows: Sequence[int]) -> Iterator[list[int]]:
    """The other table's rows that lie in each period, starting with the one at its timestamp."""
    order = other.timeline.order
    places = {row: place for place, row in enumerate(order)}
    instants = other.timeline.times.instants
    taken = set(rows)
    for row, window in zip(rows, _windows(periods), strict=True):
        group = [row]
        for step in (-1, 1) if window.start < 0 else (1,):
            place = places[row] + step
            while 0 <= place < len(order) and order[place] not in taken:
                if instants[order[place]] - instants[row] not in window:
                    break
                group.append(order[place])
                place += step
        yield group


def _windows(periods: TimeSeries) -> list[range]:
    """The seconds that each period covers, counted from its timestamp."""
    times = periods.timeline.times
    lengths = periods.timeline.lengths or []
    if times.marks_ends:
        return [range(1 - length, 1) for length in lengths]
    if min(lengths) >= _SHORTEST_MONTH and all(map(is_month_end, times.starts)):
        return [range(DAY - length, DAY) for length in lengths]
    return [range(length) for length in lengths]


def _warn_of_missing_rows(periods: TimeSeries, table: TableValue, covered: Floats, span: Span) -> None:
    lengths = np.array(periods.timeline.lengths)
    clock_change = np.where(lengths >= DAY, HOUR, 0)
    short = np.flatnonzero(covered < lengths - clock_change)
    if short.size:
        message = f"the rows of `{table.name}` cover only part of the period `{periods.table.row_names[short[0]]}`"
        table.scope.context.warn(message, span, "add the missing rows")
