"""The time zone that a file names for its timestamps, and those times in UTC."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, timedelta, tzinfo

from flowc.files.cells import Heading, Row, column_key
from flowc.files.timestamps.clock_changes import as_datetime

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
    offset = zone.utcoffset(as_datetime(local_time).replace(fold=int(is_repeat))) or timedelta()
    return local_time - int(offset.total_seconds())


def _in_heading(column: Heading) -> str:
    return next((zone for words, zone in _BY_HEADING.items() if words in f"{column.name} {column.unit}"), "")
