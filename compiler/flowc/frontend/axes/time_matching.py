"""Finds, for each period, the row of another table that starts at the same time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import cached_property
from itertools import accumulate
from typing import TypeVar

from flowc.diagnostics import Span, error
from flowc.files.cells import CellGrid
from flowc.files.timestamps.columns import UnreadableTimeError, read_times
from flowc.files.timestamps.stamps import DAY
from flowc.files.timestamps.timeline import Timeline
from flowc.files.timestamps.zones import in_utc, zone_named
from flowc.frontend.tables.table import TableValue

T = TypeVar("T")
_LOCAL_HEADINGS = ("local_time", "time_local", "local_timestamp", "local_datetime")


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """A table whose rows are placed in time."""

    table: TableValue
    timeline: Timeline

    @cached_property
    def zone(self) -> tzinfo | None:
        """The time zone that the block states, or else the one that the file names."""
        written = self.table.grid.columns[self.timeline.times.columns[0]].zone
        return self.table.stated_zone() or (zone_named(written) if written else None)

    @cached_property
    def utc(self) -> list[int] | None:
        """When each row starts in UTC, if the zone is known."""
        timeline = self.timeline
        times = timeline.times
        if times.offsets is not None:
            return times.instants
        if self.zone is None:
            return None
        keys = self.time_keys(times.starts)
        instants = [in_utc(start, self.zone, is_repeat=turn > 1) for start, turn in keys]
        # A day's numbered hours do not follow the clock on a day when it changes.
        if times.counts_hours and timeline.lengths and not timeline.faults:
            return list(accumulate(timeline.lengths[:-1], initial=instants[0]))
        return instants

    @cached_property
    def local(self) -> list[int] | None:
        """When each row starts in local time: by its timestamp, or by a column `local_time` beside it."""
        times = self.timeline.times
        grid = self.table.grid
        for index, column in enumerate(grid.columns):
            if column.key in _LOCAL_HEADINGS and index not in times.columns:
                return _starts_in(CellGrid((column,), tuple((row[index],) for row in grid.rows)))
        return times.starts if times.offsets is None and self.zone is not UTC else None

    @property
    def is_local(self) -> bool:
        """Whether the timestamps are in local time."""
        return self.local == self.timeline.times.starts

    @property
    def is_named_by_time(self) -> bool:
        """Whether the rows' names are their timestamps."""
        return (self.table.column("name") or 0) in self.timeline.times.columns

    @property
    def is_daily_or_longer(self) -> bool:
        """Whether every row starts at midnight."""
        return all(start % DAY == 0 for start in self.timeline.times.starts)

    def time_keys(self, starts: Sequence[int]) -> list[tuple[int, int]]:
        """Each row's start, and how often that time has come so far: twice on a night when clocks go back."""
        order = self.timeline.order
        by_row = dict(zip(order, occurrences(starts[row] for row in order), strict=True))
        return [by_row[row] for row in range(len(starts))]


def occurrences(items: Iterable[T]) -> Iterator[tuple[T, int]]:
    """Each item, with how often it has come so far."""
    seen: Counter[T] = Counter()
    for item in items:
        seen[item] += 1
        yield item, seen[item]


def rows_at_same_times(periods: TimeSeries, other: TimeSeries, named: list[int] | None, span: Span) -> list[int] | None:
    """The other table's row for each period, or None if some are missing.

    `named` holds the rows with the periods' own names, if all are there. Known zones overrule those.
    """
    if named and not (periods.is_named_by_time and other.is_named_by_time):
        return named
    starts = periods.timeline.times.starts
    as_written = named or _match(periods, starts, other, other.timeline.times.starts)
    by_utc = _match(periods, periods.utc, other, other.utc)
    if periods.is_daily_or_longer and other.is_daily_or_longer:
        return as_written or by_utc
    if periods.utc and other.utc:
        return by_utc or _despite_zones(periods, other, named, span)
    if periods.is_local == other.is_local:
        return as_written
    return _across_unknown_zone(periods, other, named, span)


def _despite_zones(periods: TimeSeries, other: TimeSeries, named: list[int] | None, span: Span) -> list[int] | None:
    """Falls back on the names where the zones are known, but the other table does not cover the periods."""
    assert periods.utc and other.utc
    if named is None or [other.utc[row] for row in named] == periods.utc:
        return named
    message = f"`{other.table.name}` is in another time zone and lacks some periods, so times are matched as written"
    periods.table.scope.context.warn(message, span, "add the missing rows, or give both blocks the same `zone`")
    return named


def _across_unknown_zone(periods: TimeSeries, other: TimeSeries, named: list[int] | None, span: Span) -> list[int]:
    """Matches, with a warning, a table in local time to one in UTC or with offsets."""
    unknown, known = (periods, other) if periods.utc is None else (other, periods)
    name = unknown.table.name
    hint = f'state the time zone in the block of `{name}`, as in `zone = "Europe/Berlin"` or `zone = "UTC"`'
    rows = named or _match(periods, periods.local, other, other.local)
    if rows is None:
        raise error(f"the times of `{name}` have no time zone, so they do not match `{known.table.name}`", span, hint)
    reading = "are matched as written" if named else "are matched by the column of local times"
    message = f"the times of `{name}` have no time zone, and {reading} with those of `{known.table.name}`"
    periods.table.scope.context.warn(message, span, hint)
    return rows


def _match(
    periods: TimeSeries, wanted: list[int] | None, other: TimeSeries, offered: list[int] | None
) -> list[int] | None:
    """The row that is `offered` at each time that is `wanted`, or None unless all are."""
    # Repeats other than an autumn night's leave it open which row is meant.
    if wanted is None or offered is None or other.timeline.repeats:
        return None
    rows = {key: row for row, key in enumerate(other.time_keys(offered))}
    keys = periods.time_keys(wanted)
    return [rows[key] for key in keys] if all(key in rows for key in keys) else None


def _starts_in(grid: CellGrid) -> list[int] | None:
    try:
        times = read_times(grid, day_first=True)
    except UnreadableTimeError:
        return None
    return times.starts if times else None
