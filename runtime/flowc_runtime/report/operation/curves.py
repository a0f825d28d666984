"""Duration curves, and storage levels and other figures over a long horizon."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import islice

import numpy as np
from flowc.equations.form import Floats
from flowc.tolerances import CHART_FLATNESS
from matplotlib.axes import Axes

from flowc_runtime.answer.data import Column, Table
from flowc_runtime.report.charts import Chart, chart_svg, short_label
from flowc_runtime.report.operation.series import Timeline

_POINTS = 365
_MOST_LINES = 8
_MOST_CHARTS = 4
_MOST_SCENARIOS = 4
_WIDE_SPREAD = 20.0
"""Prices whose highest is this many times their mean are drawn on a logarithmic axis."""


def load_duration_chart(periods: Table, operation: Table, timeline: Timeline) -> Iterator[Chart]:
    """Draws each sized unit's load, as a share of its size, from the highest to the lowest."""
    sizes = {f"{row['name']}.load": row["size"] for row in operation.records()}
    for scenario, series in timeline.series(periods, 1).items():
        shares = {
            column.name.removesuffix(".load"): 100 * load / size
            for column, load in series.items()
            if isinstance(size := sizes.get(column.name), float) and size > 0 and _varies(load)
        }
        if shares:
            draw = partial(_draw_durations, dict(islice(shares.items(), _MOST_LINES)), timeline)
            yield Chart("Load duration curves", chart_svg(draw, "share of the time [%]", "load [% of size]"), scenario)


def price_duration_charts(prices: Table, timeline: Timeline) -> Iterator[Chart]:
    """Draws each marginal price that varies, from the highest to the lowest: a line for each scenario."""

    def draw(lines: Mapping[str, Floats], axes: Axes) -> None:
        _draw_durations(lines, timeline, axes)
        usual = float(np.nanmean(np.abs(list(lines.values()))))
        if np.nanmax(np.abs(list(lines.values()))) > _WIDE_SPREAD * usual:
            formatter = axes.yaxis.get_major_formatter()
            axes.set_yscale("symlog", linthresh=10.0 ** np.floor(np.log10(usual)))
            axes.yaxis.set_major_formatter(formatter)
            axes.set_ylim(bottom=min(0.0, 1.1 * float(np.nanmin(list(lines.values())))))

    for column, lines in islice(_varying(prices, timeline), _MOST_CHARTS // 2):
        svg = chart_svg(partial(draw, lines), "share of the time [%]", column.unit)
        yield Chart(f"Marginal price of {column.name}", svg, "duration curve")


def long_series_charts(content: Table, timeline: Timeline, title: str = "{}") -> Iterator[Chart]:
    """Draws the first columns that vary over a long horizon: the mean of each stretch, within its extremes."""
    steps = len(timeline.names)
    starts = np.unique(np.linspace(0, steps, min(steps, _POINTS), endpoint=False).round().astype(np.int64))
    lengths = np.diff(timeline.edges)
    days = (timeline.edges[starts] + np.add.reduceat(lengths, starts) / 2) / 24

    def draw(lines: Mapping[str, Floats], axes: Axes) -> None:
        for name, values in lines.items():
            means = np.add.reduceat(values * lengths, starts) / np.add.reduceat(lengths, starts)
            (line,) = axes.plot(days, means, linewidth=1.2, label=" " + short_label(name))
            low, high = (extreme.reduceat(values, starts) for extreme in (np.fmin, np.fmax))
            axes.fill_between(days, low, high, color=line.get_color(), alpha=0.25, linewidth=0)
        axes.set_xlim(0, timeline.edges[-1] / 24)
        if len(lines) > 1:
            axes.legend(fontsize=8)

    hours = timeline.edges[-1] / len(starts)
    remark = f"the mean of each {hours:.3g} h, with its lowest and highest" if len(starts) < steps else ""
    for column, lines in islice(_varying(content, timeline), _MOST_CHARTS):
        yield Chart(title.format(column.name), chart_svg(partial(draw, lines), "day", column.unit, 2.6), remark)


def _varying(content: Table, timeline: Timeline) -> Iterator[tuple[Column, dict[str, Floats]]]:
    scenarios = timeline.series(content, _MOST_SCENARIOS)
    for column in next(iter(scenarios.values()), dict[Column, Floats]()):
        lines = {scenario: series[column] for scenario, series in scenarios.items()}
        if any(map(_varies, lines.values())):
            yield column, lines


def _draw_durations(lines: Mapping[str, Floats], timeline: Timeline, axes: Axes) -> None:
    for name, values in lines.items():
        order = np.argsort(-values, kind="stable")
        reached = np.concatenate([[0.0], np.cumsum(timeline.shares[order])])
        ranked = np.append(values[order], values[order[-1]])
        shown = np.unique(np.linspace(0, len(order), _POINTS).round().astype(np.int64))
        style = "steps-post" if len(shown) > len(order) else "default"
        axes.plot(reached[shown], ranked[shown], drawstyle=style, label=" " + short_label(name))
    axes.set_xlim(0, 100)
    if any(lines):
        axes.legend(fontsize=8)


def _varies(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool(known.size and np.ptp(known) > CHART_FLATNESS * max(float(np.abs(known).max()), CHART_FLATNESS))
