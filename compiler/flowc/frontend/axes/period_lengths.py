"""How long each period lasts: as stated, by a column, by its timestamps, or by default."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from flowc.equations.form import Floats
from flowc.files.cells import column_key
from flowc.files.timestamps.stamps import DAY, HOUR
from flowc.frontend.axes.columns import givens, headed, is_mentioned, numbers_in, stated_column, warn_unused
from flowc.frontend.axes.period_times import TimedRows
from flowc.frontend.tables.table import Table
from flowc.measures import DIMENSIONLESS, TIME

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
    seconds: Floats
    """Of each period."""
    source: str
    """For people: "the timestamps"."""
    column: int | None = None


def period_lengths(rows: TimedRows) -> Lengths:
    table = rows.table
    count = len(table.row_names)
    if "length" in table.properties:
        column = stated_column(table, "length")
        if column is not None:
            return _from_column(table, column)
        return Lengths(np.full(count, table.properties["length"].positive(TIME)), "`length`")
    if (column := table.column("length")) is not None:
        return _from_column(table, column)
    timeline = rows.timeline
    if lengths := _pypsa_lengths(table) or _from_durations(table, timeline.times.columns if timeline else ()):
        return lengths
    table.scope.context.diagnostics += rows.doubts
    if timeline and timeline.lengths:
        return Lengths(np.array(timeline.lengths, dtype=np.float64), TIMESTAMPS)
    if unit := _LENGTH_BY_NAME.get(table.name.removesuffix("s")):
        return Lengths(np.full(count, table.scope.measure(unit, table.span).factor), f"the name `{table.name}`")
    return Lengths(np.full(count, table.scope.context.year() / count), SHARES_OF_A_YEAR)


def is_pypsa_snapshots(table: Table) -> bool:
    return all(table.column(name) is not None for name in ("objective", "stores", "generators"))


def _from_column(table: Table, column: int) -> Lengths:
    seconds = _durations(table, column)
    if seconds is None:
        seconds = np.array([given.positive(TIME) for given in givens(table, column, "length")])
    return _lengths(table, column, seconds)


def _lengths(table: Table, column: int, seconds: Floats) -> Lengths:
    return Lengths(seconds, f"the column `{table.grid.columns[column].name}`", column)


def _pypsa_lengths(table: Table) -> Lengths | None:
    """PyPSA's `stores` weighting is the hours that pass in a snapshot. It is 1 where nobody has set it."""
    column = table.column("stores")
    if column is None or not is_pypsa_snapshots(table):
        return None
    hours = numbers_in(table, column, DIMENSIONLESS)
    if hours is None or not hours.all() or (hours == 1).all():
        return None
    return _lengths(table, column, hours * HOUR)


def _from_durations(table: Table, time_columns: tuple[int, ...]) -> Lengths | None:
    for column in headed(table, _DURATION.fullmatch):
        match = _DURATION.fullmatch(column_key(table.grid.columns[column].name))
        if match is None or column in time_columns or _are_labels(table, column):
            continue
        seconds = _durations(table, column)
        if seconds is not None and not is_mentioned(table, column):
            return _lengths(table, column, seconds)
        if seconds is None and (match["if_timed"] or (match["unit"] and match["unit"] not in _SECONDS)):
            continue
        cause = ", since it does not hold times above zero" if seconds is None else ", since the flowsheet reads it"
        hint = "give it a unit such as `[h]` and name it in a line `length = ...`, or state another `length`"
        if seconds is not None:
            hint = f'write `length = "{table.grid.columns[column].name}"` in their block, or state another `length`'
        warn_unused(table, column, "lengths", cause, hint)
    return None


def _are_labels(table: Table, column: int) -> bool:
    """A column `hours` that counts up evenly says when each row is, and not how long."""
    if column_key(table.grid.columns[column].name) not in ("hours", "days"):
        return False
    numbers = [row[column].number or 0.0 for row in table.grid.rows]
    steps = set(np.round(np.diff(numbers), 9))
    return column == 0 or (len(steps) == 1 and min(steps) > 0 and numbers[0] <= min(steps))


def _durations(table: Table, column: int) -> Floats | None:
    """The unit may also be a word of the heading, as in `hours` or `duration_h`."""
    seconds = numbers_in(table, column, TIME)
    match = _DURATION.fullmatch(column_key(table.grid.columns[column].name))
    if seconds is None and match and (unit := _SECONDS.get(match["unit"] or match["counted"])):
        numbers = [row[column].number for row in table.grid.rows if not row[column].unit]
        if None not in numbers and len(numbers) == len(table.grid.rows) and not table.grid.columns[column].unit:
            seconds = np.array(numbers) * unit
    return seconds if seconds is not None and (seconds > 0).all() else None
