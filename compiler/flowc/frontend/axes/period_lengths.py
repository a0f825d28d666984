"""How long each period lasts: as stated, by a column, by its timestamps, or by default."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from flowc.equations.form import Floats
from flowc.files.timestamps.stamps import DAY, HOUR
from flowc.frontend.axes.columns import AxisColumn, all_columns, column_named, stated_column
from flowc.frontend.axes.period_times import TimedRows
from flowc.frontend.tables.table import TableValue
from flowc.measures import TIME

TIMESTAMPS = "the timestamps"
SHARES_OF_A_YEAR = "equal shares of a year"

_LENGTH_BY_NAME = {"hour": "h", "day": "d", "week": "week", "month": "month", "year": "yr"}
_DURATION = re.compile(
    r"(?:(?:period|step|time_?step|block|slice)_)?(?:durations?|lengths?|dauer|dur[ée]e)(?:_(?:in_)?(?P<unit>[a-z]+))?"
    r"|(?:(?:n|no|num|number)_(?:of_)?)?(?P<counted>hours|days)(?:_per_y(?:ea)?r)?"
    r"|(?P<if_timed>weights?|weightings?|dt|delta_?t)"
)
_SECONDS = {"h": HOUR, "hr": HOUR, "hrs": HOUR, "hours": HOUR, "d": DAY, "days": DAY, "min": 60, "minutes": 60, "s": 1}


@dataclass(frozen=True)
class Lengths:
    """How long each period lasts, and what said so."""

    seconds: Floats
    source: str
    """For people: "the timestamps"."""
    column: AxisColumn | None = None


def period_lengths(rows: TimedRows) -> Lengths:
    """The lengths from the first that gives them: a `length` line, a column, the timestamps or the table's name.

    If none does, the periods share a year equally.
    """
    table = rows.table
    count = len(table.row_names)
    is_stated = "length" in table.properties
    column = stated_column(table, "length") if is_stated else column_named(table, "length")
    if column:
        seconds = _durations(column)
        if seconds is None:
            seconds = np.array([given.positive(TIME) for given in column.givens("length")])
        return Lengths(seconds, column.what, column)
    if is_stated:
        return Lengths(np.full(count, table.properties["length"].positive(TIME)), "`length`")
    timeline = rows.timeline
    lengths = _pypsa_lengths(table) or _from_durations(table, timeline.times.columns if timeline else ())
    if lengths:
        return lengths
    table.scope.context.diagnostics += rows.doubts
    if timeline and timeline.lengths:
        return Lengths(np.array(timeline.lengths, dtype=np.float64), TIMESTAMPS)
    unit = _LENGTH_BY_NAME.get(table.name.removesuffix("s"))
    if unit:
        return Lengths(np.full(count, table.scope.measure(unit, table.span).factor), f"the name `{table.name}`")
    return Lengths(np.full(count, table.scope.context.year() / count), SHARES_OF_A_YEAR)


def is_pypsa_snapshots(table: TableValue) -> bool:
    """Whether the table has the three weightings of PyPSA's snapshots.csv."""
    return all(table.column(name) is not None for name in ("objective", "stores", "generators"))


def _pypsa_lengths(table: TableValue) -> Lengths | None:
    """Reads PyPSA's `stores` weighting, the hours that pass in a snapshot. It is 1 where nobody has set it."""
    column = column_named(table, "stores")
    if column is None or not is_pypsa_snapshots(table):
        return None
    hours = column.numbers()
    if hours is None or not hours.all() or (hours == 1).all():
        return None
    return Lengths(hours * HOUR, column.what, column)


def _from_durations(table: TableValue, time_columns: tuple[int, ...]) -> Lengths | None:
    """Reads the first usable column with a heading such as `duration`. Those before it get a warning."""
    for column in all_columns(table):
        match = _DURATION.fullmatch(column.heading.key)
        if match is None or column.index in time_columns or _are_labels(column):
            continue
        seconds = _durations(column)
        unused = f"{column.what} does not set the lengths of `{table.name}`"
        if seconds is not None:
            if not column.is_mentioned():
                return Lengths(seconds, column.what, column)
            hint = f'write `length = "{column.heading.name}"` in their block, or state another `length`'
            column.warn(f"{unused}, since the flowsheet reads it", hint)
        elif not match["if_timed"] and (not match["unit"] or match["unit"] in _SECONDS):
            hint = "give it a unit such as `[h]` and name it in a line `length = ...`, or state another `length`"
            column.warn(f"{unused}, since it does not hold times above zero", hint)
    return None


def _are_labels(column: AxisColumn) -> bool:
    """Whether a column `hours` or `days` says when each row is, and not how long, as one that counts up evenly does."""
    if column.heading.key not in ("hours", "days"):
        return False
    numbers = [cell.number or 0.0 for cell in column.cells]
    steps = set(np.round(np.diff(numbers), 9))
    return column.index == 0 or (len(steps) == 1 and min(steps) > 0 and numbers[0] <= min(steps))


def _durations(column: AxisColumn) -> Floats | None:
    """The column in seconds, if all are above zero. The unit may be a word of the heading, as in `duration_h`."""
    seconds = column.numbers(TIME)
    match = _DURATION.fullmatch(column.heading.key)
    unit = _SECONDS.get(match["unit"] or match["counted"]) if match else None
    if seconds is None and unit and not column.heading.unit:
        numbers = [cell.bare_number for cell in column.cells]
        if None not in numbers:
            seconds = np.array(numbers) * unit
    return seconds if seconds is not None and (seconds > 0).all() else None
