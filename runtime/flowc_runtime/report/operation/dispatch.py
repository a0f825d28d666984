"""Dispatch as stacked areas: what feeds a utility or a pool above the axis, and what draws on it below.

A long horizon has a drawing for each week, of which the page shows the chosen one. There are too many for matplotlib
to draw quickly, so the SVG is written here.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from html import escape
from itertools import cycle, islice, pairwise

import numpy as np
from flowc.equations.form import Floats
from flowc.tolerances import CHART_FLATNESS
from matplotlib.ticker import MaxNLocator

from flowc_runtime.answer.data import Column, Table
from flowc_runtime.records import DISPATCH_SEPARATOR
from flowc_runtime.report.operation.series import Timeline
from flowc_runtime.report.text import number_text, printable

_COLOURS = ("#4c8fcb", "#f0b93b", "#59a869", "#8e72bd", "#d9695a", "#4db6b0", "#a9805b", "#e08fb8", "#9aa63b")
_GREY = "#aab3bc"
_WEEK = 168.0
_MOST_WEEKS = 60
_MOST_STEPS = 200
"""In one drawing. More are averaged."""
_MOST_CHARTS = 4
_MOST_SCENARIOS = 2
_LONGEST_LABEL = 24
_WIDTH = 1344
_HEIGHT = 280
_LEFT = 64
_TOP = 10


@dataclass(frozen=True)
class DispatchChart:
    """The drawings of one utility or pool, with their caption and legend."""

    title: str
    remark: str
    legend: list[tuple[str, str]]
    """Each name, with its colour."""
    drawings: list[str]
    chosen: int
    """The drawing that is shown first."""


def dispatch_charts(dispatch: Table, timeline: Timeline) -> Iterator[DispatchChart]:
    """Draws the first utilities and pools whose dispatch varies, in the first scenarios."""
    buses: dict[tuple[str, str, str], dict[str, Floats]] = {}
    scenarios = timeline.series(dispatch, _MOST_SCENARIOS)
    for column in next(iter(scenarios.values()), dict[Column, Floats]()):
        bus, _, owner = column.name.partition(DISPATCH_SEPARATOR)
        for scenario, series in scenarios.items():
            buses.setdefault((bus, column.unit, scenario), {})[owner] = np.nan_to_num(series[column])
    varying = (each for each in buses.items() if _varies(each[1]))
    for (bus, unit, scenario), rates in islice(varying, _MOST_CHARTS):
        yield _chart(f"Dispatch of {bus}", f"{unit}, in {scenario}" if scenario else unit, rates, timeline)


def _varies(rates: Mapping[str, Floats]) -> bool:
    table = np.array(list(rates.values()))
    return bool(np.ptp(table, axis=1).max() > CHART_FLATNESS * np.abs(table).max())


def _chart(title: str, unit: str, rates: Mapping[str, Floats], timeline: Timeline) -> DispatchChart:
    layers = _main_layers(rates)
    colours = list(islice(cycle((*_COLOURS, _GREY)), len(layers)))
    table = np.array(list(layers.values()))
    supply = np.maximum(table, 0.0).sum(axis=0)
    reach = max(float(supply.max()), float(np.maximum(-table, 0.0).sum(axis=0).max()))
    spans, word = _spans(timeline.edges)
    drawings = [_drawing(table[:, a:b], colours, reach, timeline, a) for a, b in spans]
    leanest = int(np.argmin([supply[a:b].mean() for a, b in spans]))
    remark = f"{unit}; supply is above the axis, and use below"
    if len(spans) > 1:
        remark += f". Choose a {word}: {leanest + 1} has the least supply"
    return DispatchChart(title, remark, list(zip(layers, colours, strict=True)), drawings, leanest)


def _main_layers(rates: Mapping[str, Floats]) -> dict[str, Floats]:
    """The units that do anything, with stores outermost. Past as many as there are colours, the rest are summed."""
    sizes = {name: float(np.abs(rate).sum()) for name, rate in rates.items()}
    active = [name for name in rates if sizes[name] > CHART_FLATNESS * max(sizes.values())]
    main = sorted(active, key=lambda name: -sizes[name])[: len(_COLOURS)]
    in_order = sorted(main, key=lambda name: (rates[name].min() < 0 < rates[name].max(), active.index(name)))
    layers = {name: rates[name] for name in in_order}
    if others := [rates[name] for name in active if name not in main]:
        layers[f"{len(others)} others"] = np.sum(others, axis=0)
    return layers


def _spans(edges: Floats) -> tuple[list[tuple[int, int]], str]:
    """The first step of each drawing and the one past its last, and what such a stretch is called."""
    steps = len(edges) - 1
    if steps <= _MOST_STEPS or np.diff(edges).mean() > _WEEK / 14:
        return [(0, steps)], ""
    weeks = math.ceil(edges[-1] / _WEEK / _MOST_WEEKS)
    starts = np.unique(np.searchsorted(edges, np.arange(0.0, edges[-2] - weeks * _WEEK / 3, weeks * _WEEK) - 1e-6))
    return list(pairwise([*(starts.tolist() or [0]), steps])), "week" if weeks == 1 else f"stretch of {weeks} weeks"


def _drawing(table: Floats, colours: list[str], reach: float, timeline: Timeline, first: int) -> str:
    edges = timeline.edges[first : first + table.shape[1] + 1]
    starts = np.arange(0, table.shape[1], math.ceil(table.shape[1] / _MOST_STEPS))
    lengths = np.diff(edges)
    means = np.add.reduceat(table * lengths, starts, axis=1) / np.add.reduceat(lengths, starts)
    across = _LEFT + np.round((edges - edges[0]) / (edges[-1] - edges[0]) * _WIDTH).astype(np.int64)
    corners = np.append(across[starts], across[-1])
    axis = _TOP + _HEIGHT // 2
    scale = _HEIGHT / 2 / reach
    parts = [f'<svg viewBox="0 0 {_LEFT + _WIDTH + 16} {_TOP + _HEIGHT + 28}" font-size="13" fill="#55626f">']
    for tick in MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(-reach, reach):
        if abs(tick) <= reach:
            y = round(axis - tick * scale)
            parts.append(f'<path d="M{_LEFT} {y}h{_WIDTH}" stroke="#e3e7eb"/>')
            parts.append(f'<text x="{_LEFT - 6}" y="{y + 4}" text-anchor="end">{number_text(round(tick, 12))}</text>')
    for sign in (1.0, -1.0):
        own = np.maximum(sign * means, 0.0)
        tops = np.round(axis - sign * scale * np.cumsum(own, axis=0)).astype(np.int64)
        # Each layer reaches to the axis, and the inner ones are painted over it.
        for layer in reversed(np.flatnonzero(own.any(axis=1))):
            parts.append(f'<path d="{_steps(corners, tops[layer], axis)}" fill="{colours[layer]}"/>')
    parts.append(f'<path d="M{_LEFT} {axis}h{_WIDTH}" stroke="#1c2733"/>')
    for step, label in _time_labels(timeline, first, table.shape[1]):
        parts.append(f'<path d="M{across[step]} {_TOP}v{_HEIGHT + 20}" stroke="#1c273326"/>')
        parts.append(f'<text x="{across[step] + 4}" y="{_TOP + _HEIGHT + 18}">{escape(printable(label))}</text>')
    return "".join([*parts, "</svg>"])


def _steps(corners: Floats, heights: Floats, axis: int) -> str:
    """The outline of a staircase that stands on the axis."""
    changes = np.flatnonzero(np.diff(heights, prepend=heights[0] - 1))
    ends = corners[np.append(changes[1:], len(heights))]
    stairs = "".join(f"V{y}H{x}" for y, x in zip(heights[changes].tolist(), ends.tolist(), strict=True))
    return f"M{corners[0]} {axis}{stairs}V{axis}z"


def _time_labels(timeline: Timeline, first: int, count: int) -> Iterator[tuple[int, str]]:
    """Some steps of a drawing, each with its label: the start of each day if there are a few, or else even steps."""
    times = timeline.edges[first : first + count]
    days = np.flatnonzero(np.abs(times / 24 - np.round(times / 24)) < 1e-6)
    if 2 <= len(days) <= 14 and len(days) < count:
        for step in days.tolist():
            name = timeline.names[first + step]
            is_dated = "-" in name or "/" in name
            yield step, name[:_LONGEST_LABEL] if is_dated else f"day {round(times[step] / 24) + 1}"
        return
    for step in range(0, count, math.ceil(count / 8)):
        yield step, timeline.names[first + step][:_LONGEST_LABEL]
