"""Typical days, and the calendar that says which of them stands for each day of the year."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from flowc import limits
from flowc.diagnostics import did_you_mean, error, listed
from flowc.equations.form import Ints
from flowc.files.cells import Cell
from flowc.files.timestamps.stamps import DAY, HOUR
from flowc.frontend.axes.period_lengths import SHARES_OF_A_YEAR, Lengths
from flowc.frontend.evaluation.scope import Scope
from flowc.frontend.evaluation.values import UNLIMITED
from flowc.frontend.properties import Properties
from flowc.frontend.tables.sources import file_grid
from flowc.frontend.tables.table import TableValue
from flowc.syntax.lexemes import plain_name
from flowc.tolerances import WHOLE_PERIODS


@dataclass(frozen=True, eq=False)
class TypicalDays:
    """The rows of a table of periods that are run, day after day."""

    names: tuple[str, ...]
    rows: Ints
    period_names: tuple[str, ...]
    lengths: Lengths
    calendar: Ints
    """The position in `names` of the day that stands for each day of the year."""
    source: str
    """For people: what weighs the days."""


@dataclass(frozen=True)
class DaysToPick:
    """What `typical_days` asks for."""

    count: int
    steps: int
    """The periods in a day."""


def given_days(table: TableValue, lengths: Lengths, properties: Properties, scope: Scope) -> TypicalDays:
    """The days of a table with a column `day`, weighed by its `calendar`."""
    if "weight" in properties:
        raise error("the calendar weighs the days, so there can be no `weight` too", properties.line("weight"))
    rows_of = _rows_by_day(table, properties)
    cells = _calendar_cells(properties, scope)
    year = [plain_name(cell.unquoted) for cell in cells]
    for name, cell in zip(year, cells, strict=True):
        if name not in rows_of:
            hint = did_you_mean(name, list(rows_of), f"its days are {listed(rows_of)}")
            raise error(f"the calendar names the day `{name}`, which `{table.name}` does not have", cell.span, hint)
    if unused := sorted(rows_of.keys() - set(year)):
        message = f"the calendar never names {listed(unused)}, so those rows of `{table.name}` are left out"
        scope.warn(message, properties.line("calendar"), "remove them, or give each a day of the calendar")
    place = {name: position for position, name in enumerate(name for name in rows_of if name not in unused)}
    rows = np.array([rows_of[name] for name in place])
    if lengths.source == SHARES_OF_A_YEAR:
        lengths = Lengths(np.full(len(table.row_names), DAY / rows.shape[1]), "equal shares of a day")
    seconds = lengths.seconds[rows]
    if not np.allclose(seconds, seconds[0], rtol=WHOLE_PERIODS):
        raise error("every typical day must have steps of the same lengths", properties.line("calendar"))
    names = tuple(table.row_names[row] for row in rows.ravel())
    if table.column("name") is None:
        names = tuple(f"{name} {step + 1}" for name in place for step in range(rows.shape[1]))
    calendar = np.array([place[name] for name in year])
    source = f"a calendar of {len(year):,} days, of {len(place):,} kinds"
    return TypicalDays(tuple(place), rows.ravel(), names, replace(lengths, seconds=seconds.ravel()), calendar, source)


def _rows_by_day(table: TableValue, properties: Properties) -> dict[str, list[int]]:
    column = table.column("day")
    if column is None:
        message = f"with a calendar, `{table.name}` needs a column `day` that says which typical day each row is of"
        raise error(message, properties.line("calendar"))
    cells = table.grid.cells(column)
    rows_of: dict[str, list[int]] = {}
    for row, cell in enumerate(cells):
        rows_of.setdefault(plain_name(cell.unquoted), []).append(row)
    first, usual = next(iter(rows_of.items()))
    for name, rows in rows_of.items():
        if len(rows) != len(usual):
            message = f"the day `{name}` has {len(rows):,} steps, but `{first}` has {len(usual):,}"
            raise error(message, cells[rows[0]].span, "give every typical day the same steps")
    return rows_of


def _calendar_cells(properties: Properties, scope: Scope) -> list[Cell]:
    """The column `day` of the calendar, which is a declared table or a file."""
    given = properties["calendar"]
    written = properties.written("calendar")
    calendar = given.value.resolved()
    if isinstance(calendar, TableValue):
        grid = calendar.grid
    elif written is None:
        raise error("`calendar` needs a file or a table", given.span, 'as in `calendar = "calendar.csv"`')
    else:
        grid = file_grid(written, scope, Properties("the calendar", given.span, properties.declared))
    keys = [column.key for column in grid.columns]
    if "day" not in keys:
        raise error("the calendar needs a column `day`, with the typical day for each of its rows", given.span)
    if not 0 < len(grid.rows) <= limits.CALENDAR_DAYS:
        raise error(f"a calendar has from 1 to {limits.CALENDAR_DAYS:,} days, not {len(grid.rows):,}", given.span)
    return grid.cells(keys.index("day"))


def days_to_pick(lengths: Lengths, properties: Properties) -> DaysToPick | None:
    """None unless `typical_days` asks for fewer days than there are."""
    given = properties.get("typical_days")
    if given is None or given.value.resolved() is UNLIMITED:
        return None
    count = given.whole(1)
    seconds = lengths.seconds
    steps = round(DAY / seconds[0])
    if np.ptp(seconds) or not math.isclose(steps * seconds[0], DAY, rel_tol=WHOLE_PERIODS):
        hint = "state their `length`, as in `length = 1 h`"
        raise error("typical days are picked from periods of one length that divides a day", given.span, hint)
    days, left_over = divmod(len(seconds), steps)
    if left_over:
        message = f"the periods last {days:,} days and {left_over * seconds[0] / HOUR:.6g} h, and not whole days"
        raise error(message, given.span, "add or remove rows")
    if days > limits.CALENDAR_DAYS:
        raise error(f"typical days are picked from at most {limits.CALENDAR_DAYS:,} days", given.span)
    return DaysToPick(count, steps) if count < days else None


def picked_days(table: TableValue, lengths: Lengths, wanted: DaysToPick, stands_for: Ints) -> TypicalDays:
    """The days of the year that stand for others. They keep their own rows, and so their names and times."""
    days, calendar = np.unique(stands_for, return_inverse=True)
    rows = (days[:, None] * wanted.steps + np.arange(wanted.steps)).ravel()
    return TypicalDays(
        tuple(f"day {day + 1}" for day in days.tolist()),
        rows,
        tuple(table.row_names[row] for row in rows),
        replace(lengths, seconds=lengths.seconds[rows]),
        calendar,
        f"{len(days):,} typical days that flowc picked from {len(calendar):,}",
    )
