"""Places the rows of a `periods` table in time, and warns of what its timestamps leave in doubt."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise

from flowc.diagnostics import Diagnostic, FlowError, warning
from flowc.files.cells import Cell
from flowc.files.timestamps.columns import Times, UnreadableTimeError, read_times
from flowc.files.timestamps.stamps import DAY
from flowc.files.timestamps.timeline import Timeline, is_skipped_hour, timeline_of
from flowc.frontend.axes.time_matching import TimeSeries, occurrences
from flowc.frontend.tables.row_labels import axis_labels
from flowc.frontend.tables.table import TableValue

_EITHER_ORDER = re.compile(r"(?<![0-9/-])[0-9]{1,2}([-/])[0-9]{1,2}\1[0-9]{2}")
_WEEK = re.compile(r"[0-9]{4}[-/][0-9]{2}")


@dataclass(frozen=True)
class TimedRows:
    """A table of periods, with what its timestamps say."""

    table: TableValue
    """With its rows named, and in the order in which they are run."""
    timeline: Timeline | None = None
    doubts: tuple[Diagnostic, ...] = ()
    """Warnings that apply only if the block states no `length`."""
    is_reordered: bool = False


def timed_rows(table: TableValue) -> TimedRows:
    """Names the rows of a table of periods by their times, and sorts them if its block says `order = time`."""
    order = table.properties.read("order", lambda given: given.choice(("time", "rows")))
    try:
        timeline, doubts = _best_timeline(table)
        skipped = _skipped_rows(table, timeline.times) if timeline else set()
        if skipped:
            table = table.with_rows([row for row in range(len(table.grid.rows)) if row not in skipped])
            timeline, doubts = _best_timeline(table)
    except UnreadableTimeError as error:
        what = f"`{error.cell.text[:60]}` cannot be read as a time" if error.cell.text else "this time is missing"
        doubts = [_doubt(f"{what}, so the timestamps do not set the periods' lengths", error.cell, "mend it")]
        timeline = None
    if timeline is None:
        doubts += _missing_values(table)
        return TimedRows(table.with_names(axis_labels(table, are_periods=True)), doubts=tuple(doubts))
    doubts += _faults(table, timeline)
    named = table.with_names(_labels(table, timeline.times))
    if timeline.out_of_order is not None and order == "time":
        in_order = named.with_rows(timeline.order)
        sorted_timeline, _ = _best_timeline(in_order)
        assert sorted_timeline is not None
        return TimedRows(in_order, sorted_timeline, tuple(doubts), is_reordered=True)
    if timeline.out_of_order is not None and order is None:
        cell = table.grid.rows[timeline.out_of_order][timeline.times.columns[0]]
        message = "this row is earlier than the one above it, but periods follow the order of the rows"
        hint = "write `order = time` in the block of the periods to sort them, or `order = rows` to keep them so"
        table.scope.context.warn(message, cell.span, hint)
    return TimedRows(named, timeline, tuple(doubts))


def series_of(table: TableValue) -> TimeSeries | None:
    """The table as a time series. None unless its rows have timestamps that can be read."""
    try:
        timeline, _ = _best_timeline(table)
    except (UnreadableTimeError, FlowError):
        return None
    return TimeSeries(table, timeline) if timeline else None


def _best_timeline(table: TableValue) -> tuple[Timeline | None, list[Diagnostic]]:
    """The timeline and the doubts about it. Dates such as 01/02/2024 are read in the way that runs most evenly."""
    stated = table.properties.read("dates", lambda given: given.choice(("day_first", "month_first")))
    name = table.name.removesuffix("s")
    # In a table of weeks, `2024-01` is no month.
    if name == "week" and table.row_names and _WEEK.fullmatch(table.row_names[0]):
        return None, []
    found: list[Timeline] = []
    errors: list[UnreadableTimeError] = []
    for day_first in [stated == "day_first"] if stated else [True, False]:
        try:
            times = read_times(table.grid, day_first)
        except UnreadableTimeError as error:
            errors.append(error)
            continue
        if times is None:
            return None, []
        found.append(timeline_of(times, are_days=name == "day"))
        if not _EITHER_ORDER.search(times.labels[0]):
            break
    if not found:
        raise max(errors, key=lambda error: error.cell.span.line)
    fewest = min(timeline.faults for timeline in found)
    # Of those with the fewest faults, the one that covers least time comes first.
    best = sorted((each for each in found if each.faults == fewest), key=lambda each: sum(each.lengths or ()))
    if best[0].lengths == best[-1].lengths or name == "month":
        return best[-1], []
    lengths = set(best[0].lengths or [DAY])
    if len(lengths) == 1 and max(lengths) < DAY:  # the other reading would jump by a month
        return best[0], []
    cell = table.grid.rows[-1][best[0].times.columns[0]]
    message = f"`{cell.text}` is read with the {'day' if best[0] is found[0] else 'month'} first, but could be either"
    hint = "write `dates = day_first` or `dates = month_first` in the block of the periods"
    return best[0], [warning(message, cell.span, hint)]


def _skipped_rows(table: TableValue, times: Times) -> set[int]:
    """The rows with no values in the hour that clocks skip in spring, which ENTSO-E lists."""
    values = [index for index in range(len(table.grid.columns)) if index not in times.columns]
    empty = [row for row, cells in enumerate(table.grid.rows) if all(_is_blank(table, cells[i]) for i in values)]
    if len(empty) == len(table.grid.rows):
        return set()
    return {row for row in empty if is_skipped_hour(times, row)}


def _is_blank(table: TableValue, cell: Cell) -> bool:
    """Whether the cell holds no value. In the flowsheet, one that is not a number may be an expression."""
    return not cell.text if table.is_inline else cell.number is None


def _labels(table: TableValue, times: Times) -> tuple[str, ...]:
    """The names of the rows: their own if those tell them apart, and otherwise their times."""
    names = table.row_names
    is_named = table.column("name") is not None and table.column("name") not in times.columns
    if is_named or (all(names) and len(set(names)) == len(names)):
        return names
    # The second `02:00` of an autumn night is `02:00 (2)`.
    return tuple(label if turn == 1 else f"{label} ({turn})" for label, turn in occurrences(times.labels))


def _faults(table: TableValue, timeline: Timeline) -> list[Diagnostic]:
    """The warnings of gaps and repeats."""

    def doubt(rows: list[int], message: str, remedy: str) -> Diagnostic:
        more = f" (and so at {len(rows) - 1:,} more)" if len(rows) > 1 else ""
        return _doubt(message.format(more), table.grid.rows[rows[0]][timeline.times.columns[0]], remedy)

    doubts = []
    if timeline.gaps:
        message = "time is missing before this row{}, and is left out of the periods"
        doubts.append(doubt(timeline.gaps, message, "add the missing rows or a column `length`"))
    if timeline.repeats:
        outcome = "each row is still a period" if timeline.lengths else "the timestamps do not set the periods' lengths"
        message = "this row's time is already covered by another{}; " + outcome
        doubts.append(doubt(timeline.repeats, message, "keep one row for each time"))
    return doubts


def _missing_values(table: TableValue) -> list[Diagnostic]:
    """Warns of an empty line in a file with one column of numbers: it is a period with no value."""
    cells = table.grid.cells(0)
    if table.is_inline or len(table.grid.columns) > 1 or any(cell.number is None for cell in cells):
        return []
    after = [cell for above, cell in pairwise(cells) if cell.span.line > above.span.line + 1]
    is_double_spaced = len(after) >= max(len(cells) - 1, 2)
    if not after or is_double_spaced:
        return []
    return [_doubt("the empty line above this value is left out of the periods", after[0], "fill it in")]


def _doubt(message: str, cell: Cell, remedy: str) -> Diagnostic:
    return warning(message, cell.span, f"{remedy}, or state `length` in the block of the periods")
