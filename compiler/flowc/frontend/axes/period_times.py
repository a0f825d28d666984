"""Places the rows of a `periods` table in time, and warns of what its timestamps leave in doubt."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise

from flowc.diagnostics import Diagnostic, FlowError
from flowc.files.cells import Cell
from flowc.files.timestamps.columns import Times, UnreadableTimeError, read_times
from flowc.files.timestamps.stamps import DAY
from flowc.files.timestamps.timeline import Timeline, is_skipped_hour, timeline_of
from flowc.frontend.axes.time_matching import Series
from flowc.frontend.tables.row_labels import axis_labels, numbered_repeats
from flowc.frontend.tables.table import Table

_EITHER_ORDER = re.compile(r"(?<![0-9/-])[0-9]{1,2}([-/])[0-9]{1,2}\1[0-9]{2}")
_WEEK = re.compile(r"[0-9]{4}[-/][0-9]{2}")
_STATE_LENGTH = "state `length` in the block of the periods"


@dataclass(frozen=True)
class TimedRows:
    table: Table
    """With its rows named, and in the order in which they are run."""
    timeline: Timeline | None = None
    doubts: tuple[Diagnostic, ...] = ()
    """They matter only if the lengths are not stated."""
    is_reordered: bool = False


def timed_rows(table: Table) -> TimedRows:
    order = table.properties.read("order", lambda given: given.choice(("time", "rows")))
    try:
        timeline, doubts = _best_timeline(table)
        if timeline and (skipped := _skipped_rows(table, timeline.times)):
            table = table.with_rows([row for row in range(len(table.grid.rows)) if row not in skipped])
            timeline, doubts = _best_timeline(table)
    except UnreadableTimeError as error:
        what = f"`{error.cell.text[:60]}` cannot be read as a time" if error.cell.text else "this time is missing"
        doubts = [_doubt(f"{what}, so the timestamps do not set the periods' lengths", error.cell, "mend it, or ")]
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


def series_of(table: Table) -> Series | None:
    """None unless the table's rows have timestamps that can be read."""
    try:
        timeline, _ = _best_timeline(table)
    except (UnreadableTimeError, FlowError):
        return None
    return Series(table, timeline) if timeline else None


def _best_timeline(table: Table) -> tuple[Timeline | None, list[Diagnostic]]:
    """Of the two readings of dates such as 01/02/2024, the one that runs most evenly."""
    stated = table.properties.read("dates", lambda given: given.choice(("day_first", "month_first")))
    name = table.name.removesuffix("s")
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
    best = sorted((each for each in found if each.faults == fewest), key=lambda each: sum(each.lengths or ()))
    if best[0].lengths == best[-1].lengths or name == "month":
        return best[-1], []
    lengths = set(best[0].lengths or [DAY])
    if len(lengths) == 1 and max(lengths) < DAY:  # no even run of hours has a month among them
        return best[0], []
    cell = table.grid.rows[-1][best[0].times.columns[0]]
    message = f"`{cell.text}` is read with the {'day' if best[0] is found[0] else 'month'} first, but could be either"
    hint = "write `dates = day_first` or `dates = month_first` in the block of the periods"
    return best[0], [Diagnostic(message, cell.span, hint, "warning")]


def _skipped_rows(table: Table, times: Times) -> set[int]:
    """ENTSO-E lists the hour that clocks skip in spring, with no values."""
    values = [index for index in range(len(table.grid.columns)) if index not in times.columns]
    empty = [row for row, cells in enumerate(table.grid.rows) if all(_is_blank(table, cells[i]) for i in values)]
    if len(empty) == len(table.grid.rows):
        return set()
    return {row for row in empty if is_skipped_hour(times, row)}


def _is_blank(table: Table, cell: Cell) -> bool:
    """In the flowsheet, a cell that is not a number may be an expression."""
    return not cell.text if table.is_inline else cell.number is None


def _labels(table: Table, times: Times) -> tuple[str, ...]:
    names = table.row_names
    is_named = table.column("name") is not None and table.column("name") not in times.columns
    if is_named or (all(names) and len(set(names)) == len(names)):
        return names
    return numbered_repeats(times.labels)


def _faults(table: Table, timeline: Timeline) -> list[Diagnostic]:
    def doubt(rows: list[int], message: str, remedy: str) -> Diagnostic:
        more = f" (and so at {len(rows) - 1:,} more)" if len(rows) > 1 else ""
        return _doubt(message.format(more), table.grid.rows[rows[0]][timeline.times.columns[0]], remedy)

    doubts = []
    if timeline.gaps:
        message = "time is missing before this row{}, and is left out of the periods"
        doubts.append(doubt(timeline.gaps, message, "add the missing rows or a column `length`, or "))
    if timeline.repeats:
        outcome = "each row is still a period" if timeline.lengths else "the timestamps do not set the periods' lengths"
        message = "this row's time is already covered by another{}; " + outcome
        doubts.append(doubt(timeline.repeats, message, "keep one row for each time, or "))
    return doubts


def _missing_values(table: Table) -> list[Diagnostic]:
    """In a file with one column of numbers, an empty line is a period with no value."""
    cells = [row[0] for row in table.grid.rows]
    if table.is_inline or len(table.grid.columns) > 1 or any(cell.number is None for cell in cells):
        return []
    after = [cell for above, cell in pairwise(cells) if cell.span.line > above.span.line + 1]
    if not 0 < len(after) < max(len(cells) - 1, 2):
        return []
    return [_doubt("the empty line above this value is left out of the periods", after[0], "fill it in, or ")]


def _doubt(message: str, cell: Cell, remedy: str) -> Diagnostic:
    return Diagnostic(message, cell.span, remedy + _STATE_LENGTH, "warning")
