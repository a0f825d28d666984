"""Charts of a result's tables, each as one `<svg>` element."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import matplotlib
import numpy as np
from flowc.equations.form import Floats
from flowc.tolerances import CHART_FLATNESS
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from flowc_runtime.answer.data import Cell, Table
from flowc_runtime.report.tables import cells, columns_of, group
from flowc_runtime.report.text import counted, number_text, printable

_BLUE = "#2f6fae"
_RED = "#c8503f"
_INK = "#55626f"
_LOOK: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "flowc",
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e3e7eb",
    "legend.frameon": False,
    **dict.fromkeys(("axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color", "text.color"), _INK),
}
_MOST_LINES = 12
_MOST_BARS = 24
_MOST_CHARTS = 4
_LONGEST_LABEL = 40


@dataclass(frozen=True)
class Chart:
    """One chart of the page, with its caption."""

    title: str
    svg: str
    remark: str = ""


@contextmanager
def chart_style() -> Iterator[None]:
    """Gives the charts that are drawn inside it flowc's look."""
    with matplotlib.rc_context(_LOOK), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of glyphs that matplotlib's fonts lack
        yield


def heat_charts_by_zone(composite: Table, grand: Table) -> Iterator[Chart]:
    """Draws the heat charts of each zone, or of the whole plant if it has no zones."""
    if "zone" not in columns_of(composite):
        yield from heat_charts(composite, grand)
        return
    grands = group(grand, ["zone"])
    for (zone,), own in group(composite, ["zone"]).items():
        for chart in heat_charts(own, grands.get((zone,), replace(grand, rows=()))):
            yield replace(chart, title=f"{chart.title}, zone {zone}")


def heat_charts(composite: Table, grand: Table) -> Iterator[Chart]:
    """Draws the composite curves and the grand composite curve: the first case in full, and some others faintly."""
    for table, temperature, draw in ((composite, "T", _draw_composite), (grand, "shifted T", _draw_grand)):
        columns = columns_of(table)
        cases = group(table, [name for name in ("scenario", "period") if name in columns])
        if cases:
            shown = list(cases.values())[:_MOST_LINES]
            first = ", ".join(map(str, next(iter(cases))))
            remark = f"{first}; {counted(len(shown) - 1, 'other case')} faint" if len(cases) > 1 else ""
            yield Chart(
                table.title, chart_svg(partial(draw, shown), str(columns["heat"]), str(columns[temperature])), remark
            )


def cash_flow_charts(cash_flow: Table) -> Iterator[Chart]:
    """Draws the cumulative cash flow, with and without discounting, and the cash flow of each year."""
    years = _numbers(cash_flow, "year")
    flows = _numbers(cash_flow, "cash flow")

    def frame(axes: Axes) -> None:
        axes.axhline(0.0, color=_INK, linewidth=0.8)
        axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=True))

    def cumulative(axes: Axes) -> None:
        axes.plot(years, _numbers(cash_flow, "cumulative"), color=_BLUE, linewidth=2, label="as paid")
        axes.plot(years, _numbers(cash_flow, "cumulative present value"), color=_RED, linewidth=2, label="discounted")
        axes.legend()
        frame(axes)

    def yearly(axes: Axes) -> None:
        axes.bar(years, flows, 0.75, color=[_RED if flow < 0 else _BLUE for flow in flows])
        frame(axes)

    if flows.any():
        unit = columns_of(cash_flow)["cash flow"].unit
        yield Chart(
            "Cumulative cash flow", chart_svg(cumulative, "year", unit, 3.0), "the discounted line ends at the NPV"
        )
        yield Chart("Cash flow in each year", chart_svg(yearly, "year", unit, 3.0), "the owners', after tax")


def scenario_charts(scenarios: Table) -> Iterator[Chart]:
    """Draws the first values that vary, from the objective on: a bar for each scenario, or their distribution."""
    count = len(scenarios.rows)
    weights = _numbers(scenarios, "weight")

    def bars(outcomes: Floats, axes: Axes) -> None:
        axes.barh(
            range(count), outcomes, 0.6, color=_BLUE, tick_label=list(map(short_label, cells(scenarios, "scenario")))
        )
        axes.axvline(float(weights @ outcomes), color=_RED, linestyle="--")
        axes.invert_yaxis()
        axes.grid(False, axis="y")

    def distribution(outcomes: Floats, axes: Axes) -> None:
        order = np.argsort(outcomes)
        axes.step(outcomes[order], 100 * np.cumsum(weights[order]), where="post", color=_BLUE)

    values = (column for column in scenarios.columns if column.name not in ("scenario", "weight"))
    for column in islice((each for each in values if _varies(scenarios, each.name)), _MOST_CHARTS):
        outcomes = _numbers(scenarios, column.name)
        if count <= _MOST_BARS:
            svg = chart_svg(partial(bars, outcomes), column.unit, "", 0.9 + 0.22 * count)
            yield Chart(column.name, svg, "by scenario; the dashed line is the mean")
        else:
            svg = chart_svg(partial(distribution, outcomes), column.unit, "probability of no more [%]", 2.8)
            yield Chart(column.name, svg, f"over {counted(count, 'scenario')}")


def period_charts(periods: Table) -> Iterator[Chart]:
    """Draws the first values that vary over the periods, with storage levels first: a line for each scenario."""
    keys = ["scenario"] if periods.columns[0].name == "scenario" else []
    cases = dict(islice(group(periods, keys).items(), _MOST_LINES))
    labels = list(map(short_label, cells(next(iter(cases.values()), periods), "period")))

    def steps(name: str, axes: Axes) -> None:
        for case, rows in cases.items():
            values = _numbers(rows, name)
            edges = np.arange(len(values) + 1) - 0.5
            label = " " + short_label("".join(map(str, case)))
            axes.plot(edges, [*values, values[-1]], drawstyle="steps-post", color=None if keys else _BLUE, label=label)
        axes.xaxis.set_major_locator(MaxNLocator(max(2, min(12, 60 // max(map(len, labels)))), integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: labels[int(x)] if 0 <= x < len(labels) else ""))
        if 1 < len(cases) <= _MOST_LINES // 2:
            axes.legend(fontsize=8)

    numeric = (column for column in periods.columns if column.name not in (*keys, "period"))
    varying = (column for column in numeric if any(_varies(rows, column.name) for rows in cases.values()))
    for column in sorted(varying, key=lambda each: not each.name.endswith(".level"))[:_MOST_CHARTS]:
        yield Chart(column.name, chart_svg(partial(steps, column.name), "period", column.unit, 2.4))


def _draw_composite(cases: list[Table], axes: Axes) -> None:
    for place, rows in enumerate(cases):
        for (curve,), points in group(rows, ["curve"]).items():
            label = None if place else f"{curve} streams"
            colour = _RED if curve == "hot" else _BLUE
            axes.plot(_numbers(points, "heat"), _numbers(points, "T"), color=colour, label=label, **_weight(place))
    axes.legend(loc="upper left")


def _draw_grand(cases: list[Table], axes: Axes) -> None:
    for place, rows in enumerate(cases):
        axes.plot(_numbers(rows, "heat"), _numbers(rows, "shifted T"), color=_BLUE, **_weight(place))
    axes.fill_betweenx(_numbers(cases[0], "shifted T"), _numbers(cases[0], "heat"), color=_BLUE, alpha=0.08)
    axes.set_xlim(left=0)


def _weight(place: int) -> dict[str, Any]:
    return {"linewidth": 1, "alpha": 0.25} if place else {"linewidth": 2}


def chart_svg(draw: Callable[[Axes], None], across: str, up: str, inches_high: float = 3.6) -> str:
    """Draws one chart, with these labels on its axes."""
    text = io.StringIO()
    with chart_style():
        chart = Figure((6.4, inches_high), layout="constrained")
        axes = chart.add_subplot(xlabel=short_label(across), ylabel=short_label(up))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: number_text(round(value, 12), 6)))
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        draw(axes)
        chart.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = text.getvalue()
    # Its style sheet would apply to the whole page, and the ids of its groups recur in every chart.
    return re.sub(r'<style.*?</style>|(?<=<g) id="[^"]*"', "", svg[svg.index("<svg") :])


def _numbers(table: Table, name: str) -> Floats:
    return np.array(cells(table, name), float)


def _varies(table: Table, name: str) -> bool:
    values = _numbers(table, name)
    known = values[np.isfinite(values)]
    return bool(known.size and np.ptp(known) > CHART_FLATNESS * np.abs(known).max())


def short_label(text: Cell) -> str:
    """A user's text, cut to fit a chart."""
    shown = printable(str(text))
    return shown if len(shown) <= _LONGEST_LABEL else f"{shown[: _LONGEST_LABEL - 1]}…"
