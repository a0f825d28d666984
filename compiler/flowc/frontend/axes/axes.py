"""The scenario and period axes, from the `scenarios` and `periods` tables."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from math import prod

import numpy as np

from flowc import limits
from flowc.diagnostics import FlowError, Span, error
from flowc.equations.expression import Data, Expr
from flowc.equations.form import ONE_SCENARIO, Floats, Scenarios
from flowc.equations.layout import Periods
from flowc.files.timestamps.stamps import DAY, HOUR
from flowc.frontend.axes.period_lengths import SHARES_OF_A_YEAR, Lengths, period_lengths
from flowc.frontend.axes.period_times import series_of, timed_rows
from flowc.frontend.axes.resampling import resample
from flowc.frontend.axes.time_matching import TimeSeries, rows_at_same_times
from flowc.frontend.axes.typical_days import DaysToPick, TypicalDays, days_to_pick, given_days, picked_days
from flowc.frontend.axes.weights import Weights, how_to_weigh, period_weights, scenario_weights, sum_to_one
from flowc.frontend.evaluation.logic import truth
from flowc.frontend.evaluation.scope import Scope
from flowc.frontend.evaluation.values import BaseValue, Quantity, plain
from flowc.frontend.properties import Given, Properties
from flowc.frontend.tables.row_labels import holds_only_values
from flowc.frontend.tables.table import CurrentRow, TableValue, VaryingName
from flowc.measures import TIME
from flowc.plant.assumptions import PeriodBasis, ScenarioBasis
from flowc.plant.properties import CYCLE


class _AxisRow(CurrentRow):
    """The current row of a `scenarios` or `periods` table."""

    is_reordered = False

    def row_in(self, table: TableValue, span: Span) -> CurrentRow:
        """The matching row of another table: by a key column that both have, by name, or else by position."""
        as_written = VaryingName(self.table.written_names, self.index)
        has_keys = not self.table.grid.is_bare and len(set(as_written.names)) == len(self.names)
        shares_first_column = table.column(self.table.grid.columns[0].name) == 0
        if has_keys and shares_first_column and len(table.grid.columns) > 1:
            with suppress(FlowError):
                return as_written.row_in(table, span)
        try:
            return super().row_in(table, span)
        except FlowError:
            if has_keys and all(map(table.has_row, as_written.names)) and not table.grid.is_bare:
                return as_written.row_in(table, span)
            if not holds_only_values(table):
                raise
        return self._row_by_position(table, span)

    def _row_by_position(self, table: TableValue, span: Span) -> CurrentRow:
        name = self.table.name
        count = len(table.grid.rows)
        hint = f"give `{table.name}` a first column with the names or times of `{name}`"
        if count != len(self.names):
            message = f"`{table.name}` has {count:,} values with no names, but `{name}` has {len(self.names):,} rows"
            raise error(message, span, hint)
        if self.is_reordered:
            message = f"the rows of `{name}` were sorted, so the order of those of `{table.name}` is in doubt"
            raise error(message, span, f"{hint}; if they are in order of time, write `{table.name}[{name}.position]`")
        return CurrentRow(table, self.index)


def current_scenario(table: TableValue, tables: Sequence[TableValue]) -> CurrentRow:
    """The row of one of the tables in each scenario. Several tables multiply, and the last varies fastest."""
    counts = _scenario_counts(tables)
    index = np.unravel_index(np.arange(prod(counts)), counts)[tables.index(table)]
    return _AxisRow(table, index.astype(np.int64)[:, None])


def scenario_axis(tables: Sequence[TableValue]) -> tuple[Scenarios, tuple[ScenarioBasis, ...]]:
    """The scenarios, and what was assumed about each table."""
    if not tables:
        return ONE_SCENARIO, ()
    _scenario_counts(tables)
    weights = np.ones(1)
    bases = []
    for table in tables:
        own = scenario_weights(table)
        weights = np.outer(weights, own.values).ravel()
        extremes = float(own.values.min()), float(own.values.max())
        bases.append(ScenarioBasis(table.name, len(own.values), *extremes, own.source))
    names = tuple(", ".join(names) for names in product(*(table.row_names for table in tables)))
    return Scenarios(names, weights), tuple(bases)


def _scenario_counts(tables: Sequence[TableValue]) -> list[int]:
    """The number of rows of each table. Refuses too many scenarios in all."""
    counts = [_count(table) for table in tables]
    if prod(counts) > limits.SCENARIOS:
        raise error(f"these tables multiply to more than {limits.SCENARIOS:,} scenarios", tables[-1].span)
    return counts


def _count(table: TableValue) -> int:
    """The number of rows. Refuses a table with none, or with a row that lacks a name of its own."""
    if not table.row_names:
        raise error(f"`{table.name}` has no rows", table.span)
    for row in table.items(table.span):
        table.row_named(row.key(table.span), table.span)
    return len(table.row_names)


def _time_counted(lengths: Floats, weights: Floats) -> Floats:
    """The time that each period stands for. Weights are numbers of repeats, or else shares of the whole time."""
    if sum_to_one(weights):
        return weights * (float(lengths.sum()) / float(weights.sum()))
    return weights * lengths


class CurrentPeriod(_AxisRow):
    """The current row of the `periods` table, with the lengths, the weights and the horizon of the periods."""

    def __init__(self, table: TableValue, properties: Properties, scope: Scope) -> None:
        if len(table.grid.rows) > limits.PERIODS:
            raise error(f"there are more than {limits.PERIODS:,} periods", table.span)
        rows = timed_rows(table)
        table = rows.table
        count = _count(table)
        super().__init__(table, np.arange(count)[None])
        self.is_reordered = rows.is_reordered
        self._series = TimeSeries(table, rows.timeline) if rows.timeline else None
        self._rows_in: dict[TableValue, CurrentRow] = {}
        self._repeats = Weights(np.ones(count))
        self.usual_cycle = properties.read("cycle", lambda given: given.choice(CYCLE.choices))
        """What `cycle` a storage has unless it says."""
        self.days_to_pick: DaysToPick | None = None
        lengths = period_lengths(rows)
        cyclic = properties.read("cyclic", Given.flag)
        properties.one_of("calendar", "typical_days")
        if "calendar" in properties:
            self._run_days(given_days(table, lengths, properties, scope), cyclic)
        elif (wanted := days_to_pick(lengths, properties)) and scope.context.chosen_days is not None:
            self._run_days(picked_days(table, lengths, wanted, scope.context.chosen_days), cyclic)
        else:
            self.days_to_pick = None if scope.context.runs_whole_year else wanted
            self._run_rows(lengths, "typical_days" in properties if cyclic is None else cyclic)
            if wanted and (cyclic is False or self.basis.weights_from):
                message = "typical days are picked from a cyclic year whose rows have no weights"
                raise error(message, properties.line("typical_days"))

    def _run_rows(self, lengths: Lengths, cyclic: bool) -> None:
        """Makes each row a period."""
        table = self.table
        weights = period_weights(table, lengths)
        weights_from = weights.source
        if lengths.source == SHARES_OF_A_YEAR and weights_from:
            shares = weights.values / weights.values.sum()
            lengths = Lengths(shares * table.scope.context.year(), f"shares of a year by {weights_from}")
        else:
            self._repeats = weights
        counted = _time_counted(lengths.seconds, self._repeats.values)
        self._set_times(lengths, counted, weights_from)
        self.axis = Periods(table.row_names, counted / self.horizon, cyclic)

    def _run_days(self, days: TypicalDays, cyclic: bool | None) -> None:
        """Makes a period of each step of each typical day."""
        if cyclic is False:
            raise error("typical days end the year where they began", self.table.properties.line("cyclic"))
        super().__init__(self.table, days.rows[None])
        steps = len(days.rows) // len(days.names)
        counted = days.lengths.seconds * np.repeat(np.bincount(days.calendar), steps)
        self._set_times(days.lengths, counted, days.source)
        self.axis = Periods(days.period_names, counted / self.horizon, True, days.names, days.calendar)

    def _set_times(self, lengths: Lengths, counted: Floats, weights_from: str) -> None:
        seconds = lengths.seconds
        self.lengths: Data = seconds[None] if np.ptp(seconds) else float(seconds[0])
        self.horizon = float(counted.sum())
        shortest, longest = (float(length) / HOUR for length in (seconds.min(), seconds.max()))
        self.basis = PeriodBasis(len(seconds), shortest, longest, self.horizon / HOUR, lengths.source, weights_from)

    @property
    def start_times(self) -> Floats | None:
        """When each row starts, in seconds of local time, if timestamps with dates tell that."""
        timeline = self._series.timeline if self._series else None
        if timeline is None or timeline.lengths is None or min(timeline.times.starts) < DAY:
            return None
        stamps = np.array(timeline.times.starts, np.float64)
        lengths = np.array(timeline.lengths, np.float64)
        return stamps - lengths if timeline.times.marks_ends else stamps

    def member(self, name: str, span: Span) -> BaseValue:
        match name:
            case "first" | "last":
                return truth(self.index == (0 if name == "first" else len(self.names) - 1))
            case "cyclic":
                return truth(self.axis.cyclic)
            case "position":
                return plain((self.index + 1).astype(np.float64))
            case "length":
                return Quantity(Expr(constant=self.lengths), TIME)
        return super().member(name, span)

    def row_in(self, table: TableValue, span: Span) -> CurrentRow:
        if table not in self._rows_in:
            self._rows_in[table] = self._row_at_same_time(table, span) or super().row_in(table, span)
        return self._rows_in[table]

    def _row_at_same_time(self, table: TableValue, span: Span) -> CurrentRow | None:
        other = series_of(table) if self._series else None
        if self._series is None or other is None:
            return None
        named = None
        with suppress(FlowError):
            named = table.rows_named(self.names, span)
        rows = rows_at_same_times(self._series, other, named, span)
        if not rows:
            return None
        row = resample(self._series, other, rows, span)
        return row if self.axis.calendar is None else row.in_periods(self.index[0])

    def warn_of_stores(self, unit: str) -> None:
        """Warns of unequal weights, for a unit that carries something from one period to the next."""
        column = self._repeats.column
        if column is None or not np.ptp(self._repeats.values) or self.table.properties.has("weight"):
            return
        effect = f"weighs the periods unequally in money and means, but `{unit}` sees each one once"
        column.warn(f"`{column.heading.name}` {effect}", how_to_weigh(column))
