"""Finds the columns that say when each row of a table is, and reads them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

from flowc.files.cells import Cell, CellGrid, Heading
from flowc.files.timestamps.stamps import DAY, HOUR, YEARS, Stamp, TimeRange, has_clock, is_timestamp, read_time_range

_TIME_WORDS = (
    "time times timestamp timestamps timestep timesteps datetime date dates snapshot snapshots mtu hour hours day "
    "month period interval start begin from datum zeit zeitstempel zeitpunkt uhrzeit von anfang beginn fecha hora "
    "heure utc"
)
_END_WORDS = "end ending to until stop bis ende fin"
_QUALIFIERS = "local of stamp delivery settlement trading cet cest gmt dk mess index and beginning"
_HOUR_HEADING = re.compile(r"(?:delivery_)?(?:hours?|hr|h|he|stunde|h?ora|heure|uur|time)(?:_?ending|_of_day)?")
_COUNT_HEADING = re.compile(r"(?:settlement_?|trading_?)?(?:period|periodo|interval|step|slot|quarter)")
_HOUR_NUMBER = re.compile(r"(?:he? ?)?([0-9]{1,4})(?:\.0|[ab]| ?[-–] ?[0-9]{1,2})?", re.I)
_TIGHT_END = re.compile(r"(?<=[0-9])-([0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?)$")
_STEP_BY_COUNT = {range(23, 26): HOUR, range(46, 51): HOUR // 2, range(92, 101): HOUR // 4, range(276, 301): 300}
_UNIX_EPOCH = date(1970, 1, 1).toordinal()
_SHEET_EPOCH = date(1899, 12, 30).toordinal()
_LAST_SHEET_DAY = 80_000
_SOME_DAY = date(2001, 1, 1).toordinal()
"""For times of day with no date. No clocks change near it."""


@dataclass(frozen=True)
class Times:
    """When each row is, in seconds of local time."""

    columns: tuple[int, ...]
    """Those that the times were read from."""
    labels: list[str]
    """Each row's time as it is written."""
    starts: list[int]
    ends: list[int] | None = None
    offsets: list[int] | None = None
    """How far each is ahead of UTC, if every row says so."""
    counts_hours: bool = False
    """A day's rows are numbered, so that a clock change shows at the end of the day."""
    marks_ends: bool = False
    """Each timestamp is the end of its row's time."""

    @property
    def instants(self) -> list[int]:
        """When each row starts: in UTC if the offsets are known, and otherwise as written."""
        if self.offsets is None:
            return self.starts
        return [start - offset for start, offset in zip(self.starts, self.offsets, strict=True)]


class UnreadableTimeError(Exception):
    """A cell in a column of times that holds no time."""

    def __init__(self, cell: Cell) -> None:
        self.cell = cell


def read_times(grid: CellGrid, day_first: bool) -> Times | None:
    """Reads when each row is, or returns None if no column says. Raises UnreadableTimeError for a bad cell."""
    if not grid.rows:
        return None
    found = [index for index in range(len(grid.columns)) if _holds_times(grid, index)]
    if not found:
        return _from_calendar_columns(grid)
    end_columns = [index for index in found if _is_end(grid.columns[index])]
    start_columns = [index for index in found if index not in end_columns]
    if not start_columns:
        return replace(_from_columns(grid, end_columns, [], day_first), marks_ends=True)
    return _from_columns(grid, start_columns, end_columns, day_first)


def is_time_heading(name: str) -> bool:
    """Whether a heading is made only of words for time, such as `Date` or `Interval start`."""
    words = set(_words(name))
    known = {*_TIME_WORDS.split(), *_END_WORDS.split()}
    return bool(words & known) and words <= known | set(_QUALIFIERS.split())


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.partition("(")[0])
    return re.findall(r"[^\W_]+", spaced.lower())


def _is_end(column: Heading) -> bool:
    return not set(_words(column.name)).isdisjoint(_END_WORDS.split())


def _holds_times(grid: CellGrid, index: int) -> bool:
    """Whether a column says when the rows are.

    Beyond the first column only the heading tells that from data, such as the time of sunrise.
    """
    column = grid.columns[index]
    is_headed = is_time_heading(column.name)
    if not (is_headed or index == 0 or column.key == "name"):
        return False
    cells = [row[index] for row in grid.rows[:3] if row[index].text]
    if not cells:
        return False
    if all(cell.bare_number is not None for cell in cells):
        return is_headed and _are_numeric_times(cells, column)
    texts = [cell.unquoted for cell in cells]
    if all(map(_is_fiscal_year, texts)):
        return False
    return 2 * sum(is_timestamp(text) or has_clock(text) for text in texts) > len(texts)


def _is_fiscal_year(text: str) -> bool:
    """Whether the text is a year such as `2010/11`, which would pass for a November."""
    match = re.fullmatch(r"[0-9]{2}([0-9]{2})[-/]([0-9]{2})", text)
    return match is not None and int(match[2]) == int(match[1]) + 1


def _are_numeric_times(cells: list[Cell], column: Heading) -> bool:
    """Whether numbers are timestamps.

    Whole numbers near 45,000 may as well be seconds as a spreadsheet's days, unless the heading says `date`.
    """
    if not all(map(_numeric_time, cells)):
        return False
    numbers = [cell.number or 0.0 for cell in cells]
    may_be_seconds = all(number.is_integer() and number < _LAST_SHEET_DAY for number in numbers)
    return not may_be_seconds or re.search("dat|stamp", column.name.lower()) is not None


def _numeric_time(cell: Cell) -> TimeRange | None:
    """Reads a date and hour with no separators, Unix time in seconds or milliseconds, or a spreadsheet's days."""
    if cell.text.isdigit() and (compact := read_time_range(cell.text)):
        return compact
    number = cell.number or 0.0
    seconds = number / 1000 if number > 1e11 else number
    if 6e8 < seconds < 5e9:
        days, clock = divmod(round(seconds), DAY)
        return TimeRange(Stamp(_UNIX_EPOCH + days, clock, 0))
    if 30_000 < number < _LAST_SHEET_DAY:
        minutes = round(number * DAY / 60)
        days, clock = divmod(60 * minutes, DAY)
        return TimeRange(Stamp(_SHEET_EPOCH + days, clock))
    return None


def _read_column(grid: CellGrid, index: int, day_first: bool, fill_down: bool = False) -> list[TimeRange]:
    """Reads a column of times. With `fill_down`, an empty cell repeats the one above."""
    cells = grid.cells(index)
    texts = _with_ranges_spaced([cell.unquoted for cell in cells])
    ranges: list[TimeRange] = []
    for cell, text in zip(cells, texts, strict=True):
        if cell.bare_number is not None:
            time = _numeric_time(cell)
        elif fill_down and ranges and not text:
            time = ranges[-1]
        elif text == "1900-01-01" and ranges and ranges[0].start.day is None:
            time = TimeRange(Stamp(None, DAY))  # how a workbook stores 24:00
        else:
            time = read_time_range(text, day_first)
        if time is None or (ranges and (time.start.day is None) != (ranges[0].start.day is None)):
            raise UnreadableTimeError(cell)
        ranges.append(time)
    return ranges


def _with_ranges_spaced(texts: list[str]) -> list[str]:
    """Puts spaces in ranges such as `01:00-02:00`, unless the `-02:00` stays from row to row as an offset does."""
    if not _TIGHT_END.search(texts[0]):
        return texts
    tails = [match[1] for match in map(_TIGHT_END.search, texts) if match]
    changes = sum(before != after for before, after in pairwise(tails))
    if len(tails) > 1 and 2 * changes <= len(tails) - 1:
        return texts
    return [_TIGHT_END.sub(r" - \1", text) for text in texts]


def _from_columns(grid: CellGrid, start_columns: list[int], end_columns: list[int], day_first: bool) -> Times:
    """Puts each row's time together from columns of dates, of times of day or numbered hours, and of ends."""
    clocks = [index for index in start_columns if _is_clock(grid.rows[0][index])]
    dates = [index for index in start_columns if index not in clocks]
    first = (dates or clocks)[0]
    counter = _counter_column(grid, first)
    ranges = _read_column(grid, first, day_first, fill_down=bool(dates and (clocks or counter is not None)))
    columns = [first]
    counts_hours = False
    if dates and not any(start.clock or end for start, end in ranges):  # the time of day is in another column
        days = [start.day for start, _ in ranges]
        hours = None
        if clocks or (end_columns and _is_clock(grid.rows[0][end_columns[0]])):
            columns.append(clocks[0] if clocks else end_columns.pop(0))
            hours = _read_column(grid, columns[-1], day_first)
        elif counter is not None and len(set(days)) < len(days):
            hours = _read_counter(grid, counter)
            if hours:
                columns.append(counter)
                counts_hours = True
        if hours:
            ranges = [TimeRange(start._replace(day=day), end) for day, (start, end) in zip(days, hours, strict=True)]
    labels = _labels(grid, columns)
    if end_columns:
        end_column = next((index for index in end_columns if has_clock(grid.rows[0][index].text)), end_columns[0])
        ends = _read_column(grid, end_column, day_first)
        ranges = [TimeRange(own.start, end.start) for own, end in zip(ranges, ends, strict=True)]
        columns.append(end_column)
    starts = _starts([start for start, _ in ranges])
    offsets = [start.offset for start, _ in ranges if start.offset is not None]
    if len(offsets) < len(starts):
        is_utc = "utc" in _words(f"{grid.columns[first].name} {grid.columns[first].unit}")
        offsets = [0] * len(starts) if is_utc else []
    return Times(tuple(columns), labels, starts, _ends(ranges, starts), offsets or None, counts_hours)


def _is_clock(cell: Cell) -> bool:
    """Whether the cell holds a time of day with no date."""
    time = read_time_range(cell.unquoted)
    return time is not None and time.start.day is None


def _labels(grid: CellGrid, columns: Sequence[int]) -> list[str]:
    return [" ".join([row[index].unquoted for index in columns]).strip() for row in grid.rows]


def _counter_column(grid: CellGrid, beside: int) -> int | None:
    """The column that numbers the hours or intervals of a day, if any."""
    for heading in (_HOUR_HEADING, _COUNT_HEADING):
        for index, column in enumerate(grid.columns):
            if index != beside and heading.fullmatch(column.key):
                return index
    return None


def _read_counter(grid: CellGrid, index: int) -> list[TimeRange] | None:
    """Times of day from the numbers of hours, or of a market's intervals. They count from 0 or from 1."""
    matches = [_HOUR_NUMBER.fullmatch(row[index].text) for row in grid.rows]
    numbers = [int(match[1]) for match in matches if match]
    if len(numbers) < len(matches):
        return None
    first = min(*numbers, 1)
    count = max(numbers) - first + 1
    is_hours = _HOUR_HEADING.fullmatch(grid.columns[index].key) is not None
    if is_hours and max(numbers) >= 100 and all(number % 100 < 60 for number in numbers):  # 1330 is 13:30
        return [TimeRange(Stamp(None, number // 100 * HOUR + number % 100 * 60)) for number in numbers]
    step = next((step for counts, step in _STEP_BY_COUNT.items() if count in counts), None)
    if is_hours and count <= 25:
        step = HOUR
    return [TimeRange(Stamp(None, (number - first) * step)) for number in numbers] if step else None


def _starts(stamps: list[Stamp]) -> list[int]:
    """The stamps in seconds."""
    starts = [(stamp.day or _SOME_DAY) * DAY + (stamp.clock or 0) for stamp in stamps]
    steps = [after - before for before, after in pairwise(starts)]
    falls = sum(step < 0 for step in steps)
    if stamps[0].day is not None or (2 * falls > len(steps) and min(steps) > -DAY // 2):
        return starts
    # With no dates, a time well before the last one is on the next day.
    days = 0
    for row, step in enumerate(steps, 1):
        if step < -HOUR:
            days += 1
        starts[row] += days * DAY
    return starts


def _ends(ranges: list[TimeRange], starts: list[int]) -> list[int] | None:
    """When each row ends, on the clock of its start. None unless every row says."""
    ends = []
    for (start, end), seconds in zip(ranges, starts, strict=True):
        if end is None:
            return None
        length = (end.clock or 0) - (start.clock or 0)
        if start.day is not None and end.day is not None:
            length += (end.day - start.day) * DAY
        elif length < -HOUR or not end.clock:  # going back an hour or less is a clock change, and not midnight
            length += DAY
        if start.offset is not None and end.offset is not None:
            length -= end.offset - start.offset
        ends.append(seconds + length)
    return ends


def _from_calendar_columns(grid: CellGrid) -> Times | None:
    """Reads times from columns `Year, Month, Day, Hour, Minute`, as weather files have them."""
    by_key = {column.key: index for index, column in enumerate(grid.columns)}
    if not {"year", "month", "day"} <= by_key.keys():
        return None
    columns = [by_key[key] for key in ("year", "month", "day")]
    within = {by_key[key]: seconds for key, seconds in (("hour", HOUR), ("minute", 60)) if key in by_key}
    starts = []
    for row in grid.rows:
        try:
            day = date(*(int(row[index].text) for index in columns))
            clock = sum(int(row[index].text) * seconds for index, seconds in within.items())
        except (ValueError, OverflowError):
            return None
        if not (day.year in YEARS and 0 <= clock <= 2 * DAY):
            return None
        starts.append(day.toordinal() * DAY + clock)
    return Times((*columns, *within), _labels(grid, [*columns, *within]), starts)
