"""Chooses the charts of operation for a result's periods, or for those of its real year."""

from __future__ import annotations

from collections.abc import Iterator

from flowc_runtime.records import ResultData
from flowc_runtime.report.charts import Chart, period_charts
from flowc_runtime.report.operation.curves import load_duration_chart, long_series_charts, price_duration_charts
from flowc_runtime.report.operation.dispatch import DispatchChart, dispatch_charts
from flowc_runtime.report.operation.series import Timeline
from flowc_runtime.report.tables import zero_noise

_MOST_STEPS = 400
"""Up to so many periods are drawn one by one."""
_FEWEST_FOR_A_CURVE = 12


def stacked_charts(result: ResultData, prefix: str = "") -> list[DispatchChart]:
    """The charts of dispatch. Where there is a real year, only that gets them."""
    tables = result.tables
    if f"{prefix}dispatch" not in tables or (not prefix and "real_year_dispatch" in tables):
        return []
    return list(dispatch_charts(tables[f"{prefix}dispatch"], Timeline.of(tables[f"{prefix}timeline"])))


def time_charts(result: ResultData, prefix: str = "") -> Iterator[Chart]:
    """The storage levels and other figures over time, and then the duration curves."""
    tables = result.tables
    if f"{prefix}periods" not in tables:
        return
    periods = tables[f"{prefix}periods"]
    if f"{prefix}timeline" not in tables:  # a result that an earlier version saved
        yield from period_charts(zero_noise(periods))
        return
    timeline = Timeline.of(tables[f"{prefix}timeline"])
    levels = tables.get(f"{prefix}storage_year") or tables.get(f"{prefix}storage")
    if len(timeline.names) <= _MOST_STEPS and f"{prefix}storage_year" not in tables:
        yield from period_charts(zero_noise(periods))
    elif levels:
        yield from long_series_charts(levels, timeline, "Level of {}")
    else:
        yield from long_series_charts(periods, timeline)
    if len(timeline.names) >= _FEWEST_FOR_A_CURVE:
        if f"{prefix}operation" in tables:
            yield from load_duration_chart(periods, tables[f"{prefix}operation"], timeline)
        if f"{prefix}prices" in tables:
            yield from price_duration_charts(tables[f"{prefix}prices"], timeline)
