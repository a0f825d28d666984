"""Reads one timestamp, or a range of two, as people and programs write them.

dateutil guesses the order of day and month for each cell by itself, and pandas is slow to load.
"""

from __future__ import annotations

import re
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

HOUR = 3600
DAY = 24 * HOUR
YEARS = range(1800, 2301)
"""A date in any other year is taken for something else."""

_LONGEST = 100
_MONTH_NAMES = (
    "jan january januar jän janv",
    "feb february februar févr",
    "mar march mär märz mrz mars",
    "apr april avr",
    "may mai",
    "jun june juni juin",
    "jul july juli juil",
    "aug august août",
    "sep sept september",
    "oct october okt oktober",
    "nov november",
    "dec december dez dezember déc",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_WEEKDAY = re.compile(r"(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?|mo|di|mi|do|fr|sa|so)\b\W*")
_CLOCK_START = re.compile(r"(?<![0-9])[0-9]{1,2}(?::[0-9]{2}|h[0-9]{2}| ?[ap]m\b)", re.I)
_CLOCK = re.compile(
    r"(?P<hour>[0-9]{1,2})(?:[:h](?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9](?:[.,][0-9]+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?m\b\.?)?\s*(?P<utc>z|utc|gmt)?"
    r"\s*(?:(?P<sign>[-+])(?P<ahead>[0-9]{1,2})(?::?(?P<and_minutes>[0-9]{2}))?)?"
    r"\s*(?:[a-z]{1,5}|[(\[][a-z_/ ]+[)\]])?"
)
_USUAL = re.compile(r"[0-9./-]{10}[ T][0-9]{2}:[0-9]{2}(?::[0-9]{2})?")
_COMPACT = re.compile(r"((?:19|20)[0-9]{6})[T :_]?([0-9]{2})([0-9]{2})?([0-9]{2})?(Z|[-+][0-9]{4})?")
_ELAPSED = re.compile(r"([0-9]{1,5}) days?")
_RANGE = re.compile(r"\s+(?:-|to|bis)\s+|\s*[–—]\s*|/(?=[0-9]{4}-)")
_FIELD = re.compile(r"[0-9]+|[^\W\d_]+")
_DATE_MARKS = re.compile(r"[\w\s,./-]+")
_NO_DATE = re.compile(r"[0-9]+[.,][0-9]+|[^\W\d]+\.? [0-9]{2}")
"""A decimal; or `Jan 15`, which is more likely a day than a month of 2015."""


class Stamp(NamedTuple):
    """A date, a time of day, or both."""

    day: int | None
    """As `date.toordinal` counts; None for a time of day alone."""
    clock: int | None
    """Seconds since midnight; None for a date alone."""
    offset: int | None = None
    """Seconds ahead of UTC, where that is written."""


class TimeRange(NamedTuple):
    """When a row starts and, if that is written, when it ends."""

    start: Stamp
    end: Stamp | None = None


def read_time_range(text: str, day_first: bool = True) -> TimeRange | None:
    """Reads a timestamp, or two with a dash between them. `day_first` settles dates such as 01/02/2024."""
    if len(text) > _LONGEST:
        return None
    if _USUAL.fullmatch(text):  # for speed
        day = _day(text[:10], day_first)
        time = _time(text[11:])
        return TimeRange(Stamp(day, time[0])) if day and time else None
    first, *others = _RANGE.split(text)
    start = _stamp(first, day_first)
    if start is None or len(others) > 1:
        return None
    if not others:
        return TimeRange(start)
    end = _stamp(others[0], day_first)
    return TimeRange(start, end) if end else None


def is_timestamp(text: str) -> bool:
    """Whether the text is a date or a time. Digits alone are not."""
    return not text.isdigit() and any(read_time_range(text, day_first) for day_first in (True, False))


def has_clock(text: str) -> bool:
    """Whether the text holds a time of day."""
    return _CLOCK_START.search(text) is not None


def as_datetime(seconds: int) -> datetime:
    """Converts a local time in seconds, whose days are counted as by `date.toordinal`."""
    return datetime.min + timedelta(seconds=seconds - DAY)


def _stamp(text: str, day_first: bool) -> Stamp | None:
    if compact := _COMPACT.fullmatch(text):
        day_text, hour, minute, second, zone = compact.groups("")
        text = f"{day_text} {hour}:{minute or '00'}:{second or '00'}{zone}"
    found = _CLOCK_START.search(text)
    if found is None:
        day = _day(text, day_first)
        return None if day is None else Stamp(day, None)
    time = _time(text[found.start() :])
    if time is None:
        return None
    clock, offset = time
    before = text[: found.start()].rstrip("T_,:- ")
    day = _day(before, day_first)
    if day is not None:
        return Stamp(day, clock, offset)
    if elapsed := _ELAPSED.fullmatch(before):
        return Stamp(None, int(elapsed[1]) * DAY + clock)
    if not before or _WEEKDAY.fullmatch(before.lower()):
        return Stamp(None, clock, offset)
    return None


@lru_cache(maxsize=4096)
def _time(text: str) -> tuple[int, int | None] | None:
    """Reads a time of day: seconds since midnight, and the offset from UTC.

    A zone's abbreviation is passed over, since many are shared.
    """
    match = _CLOCK.fullmatch(text.lower())
    if match is None:
        return None
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    second = float((match["second"] or "0").replace(",", "."))
    clock = hour * HOUR + int(match["minute"] or 0) * 60 + round(second)
    if not match["sign"]:
        return clock, 0 if match["utc"] else None
    offset = int(match["ahead"]) * HOUR + int(match["and_minutes"] or 0) * 60
    return clock, -offset if match["sign"] == "-" else offset


@lru_cache(maxsize=4096)
def _day(text: str, day_first: bool) -> int | None:
    """Reads a date, as its ordinal."""
    text = text.lower()
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    if not _DATE_MARKS.fullmatch(text) or _NO_DATE.fullmatch(text):
        return None
    fields = _year_month_day(_FIELD.findall(text), day_first)
    if fields is None:
        return None
    year, month, day = fields
    if len(year) not in (2, 4):
        return None
    try:
        if len(year) == 2:
            year = ("20" if int(year) < 70 else "19") + year
        found = date(int(year), _MONTHS.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return found.toordinal() if found.year in YEARS else None


def _year_month_day(fields: list[str], day_first: bool) -> tuple[str, str, str] | None:
    match fields:
        case [digits] if len(digits) == 8:
            return digits[:4], digits[4:6], digits[6:]
        case [year, month] if len(year) == 4 and year.isdigit() and len(month) > 1:
            return year, month, "1"
        case [month, year] if month in _MONTHS or (len(year) == 4 and len(month) == 2):
            return year, month, "1"
        case [year, month, day] if len(year) == 4 and year.isdigit():
            return year, month, day
        case [first, second, year] if first in _MONTHS or not (day_first or second in _MONTHS):
            return year, first, second
        case [day, month, year]:
            return year, month, day
    return None
