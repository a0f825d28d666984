"""Tells a change to or from summer time from a missing or repeated hour, in timestamps that name no zone."""

from __future__ import annotations

from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from functools import cache

from flowc.files.timestamps.stamps import DAY

# One for each set of rules that an electricity market follows.
_ZONES = (
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "America/New_York", "America/Mexico_City"),
    *("America/Santiago", "America/Sao_Paulo", "Australia/Sydney", "Pacific/Auckland", "Asia/Jerusalem"),
)


def clocks_move(by: int, earliest: int, latest: int) -> bool:
    """Whether clocks somewhere go forward by that many seconds between two local times."""
    before = as_datetime(earliest)
    after = as_datetime(latest)
    for zone in _zones():
        shift = (zone.utcoffset(after) or timedelta()) - (zone.utcoffset(before) or timedelta())
        if shift.total_seconds() == by:
            return True
    return False


def as_datetime(seconds: int) -> datetime:
    """Converts a local time in seconds, whose days are counted as by `date.toordinal`."""
    return datetime.min + timedelta(seconds=seconds - DAY)


@cache
def _zones() -> list[tzinfo]:
    import zoneinfo

    zones: list[tzinfo] = []
    for name in _ZONES:
        # With no time-zone database, a clock change is reported as a gap or a repeat.
        with suppress(zoneinfo.ZoneInfoNotFoundError):
            zones.append(zoneinfo.ZoneInfo(name))
    return zones
