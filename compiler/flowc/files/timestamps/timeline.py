"""Works out how long each row of a time series lasts, and finds its gaps, repeats and rows out of order."""

from __future__ import annotations

import calendar
from collections import Counter
from dataclasses import dataclass
from itertools import groupby, pairwise

from flowc.files.timestamps.columns import Times
from flowc.files.timestamps.stamps import DAY, HOUR, as_datetime
from flowc.files.timestamps.zones import clocks_move


@dataclass(frozen=True)
class GapSettings:
    """How a gap in a series is told from a change of resolution."""

    gap_ratio: float = 1.5
    """A step that is longer than the usual one by less than this is a logger's jitter, or a day of 25 hours."""
    jump_ratio: float = 8
    """Among uneven steps, a gap is at least this many times its neighbours."""
    nearly_all: float = 0.8
    """With this share of its steps the same, a series is even."""
    most_in_a_row: int = 3
    """In an even series, a longer run of long steps is a change of resolution."""


_GAPS = GapSettings()


@dataclass(frozen=True)
class Timeline:
    """The rows of a time series in order, with their lengths and the faults among them."""

    times: Times
    order: list[int]
    """The rows, earliest first."""
    lengths: list[int] | None
    """Of each row, in seconds. None where the timestamps do not tell."""
    gaps: list[int]
    """The rows that come after missing time."""
    repeats: list[int]
    """The rows that start before the one before them has ended."""

    @property
    def out_of_order(self) -> int | None:
        """The first row that is earlier than the one above it."""
        return min((before for before, after in pairwise(self.order) if after < before), default=None)

    @property
    def faults(self) -> int:
        """The number of gaps and repeats, and one more if the rows are out of order."""
        return len(self.gaps) + len(self.repeats) + (0 if self.out_of_order is None else 1)


def timeline_of(times: Times, are_days: bool = False) -> Timeline:
    """Orders the rows and finds their lengths. With `are_days`, dates far apart are single days with gaps between."""
    are_days = are_days and times.ends is None and all(start % DAY == 0 for start in times.starts)
    months = None if are_days or times.ends else _month_numbers(times.starts)
    order, steps = _order_rows(times, months or times.instants)
    lengths = _stated_lengths(times, order, steps)
    if lengths is None:
        lengths = [DAY] * len(order) if are_days else _lengths_from(steps, times.marks_ends)
    if lengths is None:
        return Timeline(times, order, None, [], [row for row, step in zip(order[1:], steps, strict=True) if not step])
    covered = lengths[1:] if times.marks_ends else lengths[:-1]
    joints = list(zip(order[1:], steps, covered, strict=True))
    gaps = [row for row, step, length in joints if step > length]
    repeats = [row for row, step, length in joints if step < length]
    by_row = [length for _, length in sorted(zip(order, lengths, strict=True))]
    if months:
        by_row = [_calendar_length(start, count) for start, count in zip(times.starts, by_row, strict=True)]
    return Timeline(times, order, by_row, gaps, repeats)


def is_skipped_hour(times: Times, row: int) -> bool:
    """Whether the row is in the hour that clocks skip in spring."""
    hour = times.starts[row] // HOUR * HOUR
    return times.offsets is None and clocks_move(HOUR, hour, hour + HOUR)


def _order_rows(times: Times, positions: list[int]) -> tuple[list[int], list[int]]:
    """The rows in order of time, and the step from each to the next."""

    def steps_along(order: list[int]) -> list[int]:
        steps = [positions[after] - positions[before] for before, after in pairwise(order)]
        return _without_clock_changes(steps, [times.starts[row] for row in order], times)

    rows = list(range(len(positions)))
    # Sorting is the last resort, since it would interleave the two hours that share their times in autumn.
    for order in (rows, rows[::-1]):
        steps = steps_along(order)
        if min(steps, default=0) >= 0:
            return order, steps
    order = sorted(rows, key=positions.__getitem__)
    return order, steps_along(order)


def _without_clock_changes(spans: list[int], starts: list[int], times: Times) -> list[int]:
    """Sets each span that differs from a neighbour by just the hour that clocks move to that neighbour's length."""
    if times.offsets is not None:
        return spans
    # Where hours are numbered, the change shows only at the end of its day.
    lead = DAY + HOUR if times.counts_hours else HOUR
    stated = [end - start for start, end in zip(times.starts, times.ends or (), strict=False)]
    usual = [_commonest(stated)] if stated else []
    spans = spans.copy()
    for place, span in enumerate(spans):
        for beside in (*spans[max(place - 1, 0) : place + 2], *usual):
            if abs(span - beside) != HOUR or beside <= 0:
                continue
            if clocks_move(span - beside, starts[place] - lead, starts[place] + max(span, 0) + HOUR):
                spans[place] = beside
    return spans


def _stated_lengths(times: Times, order: list[int], steps: list[int]) -> list[int] | None:
    """The lengths of the rows in order of time, if their ends are written."""
    if times.ends is None:
        return None
    starts = [times.starts[row] for row in order]
    lengths = [times.ends[row] - times.starts[row] for row in order]
    lengths = _without_clock_changes(lengths, starts, times)
    # An end may be the last second, minute or day that is included, as in `00:00 - 00:59`.
    shortfall = _commonest([step - length for step, length in zip(steps, lengths, strict=False)] or [0])
    are_dates = all(seconds % DAY == 0 for seconds in (*starts, *times.ends))
    if shortfall in (1, 60) or (shortfall == DAY and are_dates):
        lengths = [length + shortfall for length in lengths]
    return lengths if min(lengths) > 0 else None


def _lengths_from(steps: list[int], marks_ends: bool) -> list[int] | None:
    """The lengths that the steps imply.

    A row lasts until the next, unless a gap follows it. The last is as long as the one before.
    """
    forward = [step for step in steps if step]
    if 2 * len(forward) <= len(steps):
        return None
    usual = _commonest(forward)
    lengths = _without_gaps([step or usual for step in steps], usual)
    return [lengths[0], *lengths] if marks_ends else [*lengths, lengths[-1]]


def _without_gaps(steps: list[int], usual: int) -> list[int]:
    """Shortens each gap to an ordinary step. A gap is a long step among even ones, and no change of resolution."""
    share = steps.count(usual) / len(steps)
    longest_run = 1 if share >= 0.5 else 0
    if share >= _GAPS.nearly_all:
        longest_run = _GAPS.most_in_a_row
    lengths: list[int] = []
    for is_long, group in groupby(steps, key=lambda step: step >= _GAPS.gap_ratio * usual):
        run = list(group)
        lengths += [usual] * len(run) if is_long and len(run) <= longest_run else run
    for place in range(1, len(steps) - 1):
        before, step, after = lengths[place - 1 : place + 2]
        is_among_even = before == after and lengths[max(place - 2, 0) : place + 3].count(before) > 2
        if step >= (_GAPS.gap_ratio if is_among_even else _GAPS.jump_ratio) * max(before, after):
            lengths[place] = before
    return lengths


def _commonest(spans: list[int]) -> int:
    counts = Counter(spans)
    return min(counts, key=lambda span: (-counts[span], span))


def _month_numbers(starts: list[int]) -> list[int] | None:
    """Each row's month as a running number, if all are on the same day of a month, or all on its last."""
    if len({start % DAY for start in starts}) > 1:
        return None
    dates = list(map(as_datetime, starts))
    if len({date.day for date in dates}) > 1 and not all(map(is_month_end, starts)):
        return None
    return [12 * date.year + date.month - 1 for date in dates]


def is_month_end(start: int) -> bool:
    """Whether the time is on the last day of a month."""
    return as_datetime(start + DAY).day == 1


def _calendar_length(start: int, months: int) -> int:
    """The seconds in so many months. A month's last day stands for the months that end with it, as in pandas."""
    date = as_datetime(start)
    first = 12 * date.year + date.month - 1
    if is_month_end(start):
        first -= months - 1
    return DAY * sum(calendar.monthrange(month // 12, month % 12 + 1)[1] for month in range(first, first + months))
