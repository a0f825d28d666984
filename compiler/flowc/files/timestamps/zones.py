"""Time zones: the one that a file names, conversion to UTC, and the days on which clocks change."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache

from flowc.files.cells import Heading, Row, column_key
from flowc.files.timestamps.stamps import as_datetime

_MARKET_ZONES = (
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "America/New_York", "America/Mexico_City"),
    *("America/Santiago", "America/Sao_Paulo", "Australia/Sydney", "Pacific/Auckland", "Asia/Jerusalem"),
)
"""One for each set of rules for summer time that an electricity market follows."""
_BY_HEADING = {"CET/CEST": "Europe/Berlin", "EET/EEST": "Europe/Helsinki", "WET/WEST": "Europe/Lisbon"}
_IN_A_COMMENT = re.compile(r"\b(\w{1,40}) in (UTC\b(?![-+])|[A-Z][a-z]+/[\w/-]+)")


def zone_named(name: str) -> tzinfo | None:
    """The zone `UTC`, or one of the time-zone database such as `Europe/Berlin`; None if it is unknown."""
    import zoneinfo

    if name == "UTC":
        return UTC
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return None


def with_zones(columns: dict[int, Heading], above: Sequence[Row]) -> dict[int, Heading]:
    """Gives columns the zone named in a heading, as in `MTU (CET/CEST)`, or above, as in `# Units: time in UTC`."""
    text = " ".join(cell.text for row in above for cell in row.values())
    commented = {column_key(name): zone for name, zone in _IN_A_COMMENT.findall(text)}
    return {
        index: replace(column, zone=_in_heading(column) or commented.get(column.key, ""))
        for index, column in columns.items()
    }


def in_utc(local_time: int, zone: tzinfo, is_repeat: bool) -> int:
    """Converts a local time to UTC. `is_repeat` marks the second pass through an hour when clocks go back."""
    return local_time - _offset(zone, as_datetime(local_time).replace(fold=int(is_repeat)))


def clocks_move(by: int, earliest: int, latest: int) -> bool:
    """Whether clocks somewhere go forward by that many seconds between two local times.

    This tells a change to or from summer time from a missing or repeated hour, where timestamps name no zone.
    """
    before = as_datetime(earliest)
    after = as_datetime(latest)
    return any(_offset(zone, after) - _offset(zone, before) == by for zone in _market_zones())


def _offset(zone: tzinfo, time: datetime) -> int:
    return int((zone.utcoffset(time) or timedelta()).total_seconds())


@cache
def _market_zones() -> list[tzinfo]:
    """With no time-zone database there are none, and a clock change is reported as a gap or a repeat."""
    return [zone for zone in map(zone_named, _MARKET_ZONES) if zone]


def _in_heading(column: Heading) -> str:
    return next((zone for words, zone in _BY_HEADING.items() if words in f"{column.name} {column.unit}"), "")
