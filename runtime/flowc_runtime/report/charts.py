"""Charts of a result's tables, each as one `<svg>` element."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import matplotlib
import numpy as np
from flowc.equations.form import Floats
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from flowc_runtime.answer.data import Cell, Table
from flowc_runtime.report.text import counted, figure, printable

_BLUE, _RED, _INK, _RULE = "#2f6fae", "#c8503f", "#55626f", "#e3e7eb"
LOOK: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "flowc",
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": _RULE,
    "legend.frameon": False,
    **dict.fromkeys(("axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color", "text.color"), _INK),
}
_MOST_LINES = 12
_MOST_BARS = 24
_MOST_CHARTS = 4
_LONGEST_LABEL = 40

Row = Sequence[Cell]


@dataclass(frozen=True)
class Chart:
    title: str
    svg: str
    remark: str = ""


def heat_charts(composite: Table, grand: Table) -> Iterator[Chart]:
    """The first scenario and period in full, and some others faintly."""
    for table, own, draw in ((composite, 3, _composite), (grand, 2, _grand)):
        cases = _grouped(table.rows, len(table.columns) - own)
        if cases:
            shown = list(cases.values())[:_MOST_LINES]
            first = ", ".join(map(str, next(iter(cases))))
            others = counted(len(shown) - 1, "other case")
            labels = (str(table.columns[-1]), str(table.columns[-2]))
            yield Chart(table.title, _svg(partial(draw, shown), *labels), f"{first}; {others} faint" * (len(cases) > 1))


def scenario_charts(scenarios: Table) -> Iterator[Chart]:
    """Of the first figures that vary, beginning with the objective: a bar for each, or if many their distribution."""
    rows = scenarios.rows
    weights = _numbers(scenarios.rows, 1)

    def bars(outcomes: Floats, axes: Axes) -> None:
        axes.barh(range(len(rows)), outcomes, 0.6, color=_BLUE, tick_label=[_short(row[0]) for row in rows])
        axes.axvline(float(weights @ outcomes), color=_RED, linestyle="--")
        axes.invert_yaxis()
        axes.grid(False, axis="y")

    def distribution(outcomes: Floats, axes: Axes) -> None:
        order = np.argsort(outcomes)
        axes.step(outcomes[order], 100 * np.cumsum(weights[order]), where="post", color=_BLUE)

    varying = (index for index in range(2, len(scenarios.columns)) if _varies(rows, index))
    for index in islice(varying, _MOST_CHARTS):
        column = scenarios.columns[index]
        outcomes = _numbers(rows, index)
        if len(rows) <= _MOST_BARS:
            svg = _svg(partial(bars, outcomes), column.unit, "", 0.9 + 0.22 * len(rows))
            yield Chart(column.name, svg, "by scenario; the dashed line is the mean")
        else:
            svg = _svg(partial(distribution, outcomes), column.unit, "probability of no more [%]", 2.8)
            yield Chart(column.name, svg, f"over {counted(len(rows), 'scenario')}")


def period_charts(periods: Table) -> Iterator[Chart]:
    """Of the figures that vary, with levels first: a line for each scenario."""
    at = [column.name for column in periods.columns].index("period")
    cases = dict(list(_grouped(periods.rows, at).items())[:_MOST_LINES])
    names = [_short(row[0]) for row in next(iter(cases.values()), [])]

    def steps(index: int, axes: Axes) -> None:
        for case, rows in cases.items():
            values = _numbers(rows, index)
            edges = np.arange(len(rows) + 1) - 0.5
            label = " " + _short("".join(map(str, case)))
            axes.plot(edges, [*values, values[-1]], drawstyle="steps-post", color=None if at else _BLUE, label=label)
        axes.xaxis.set_major_locator(MaxNLocator(max(2, min(12, 60 // max(map(len, names)))), integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: names[int(x)] if 0 <= x < len(names) else ""))
        if 1 < len(cases) <= _MOST_LINES // 2:
            axes.legend(fontsize=8)

    varying = (i for i in range(1, len(periods.columns) - at) if any(_varies(rows, i) for rows in cases.values()))
    for index in sorted(varying, key=lambda i: not periods.columns[at + i].name.endswith(".level"))[:_MOST_CHARTS]:
        column = periods.columns[at + index]
        yield Chart(column.name, _svg(partial(steps, index), "period", column.unit, 2.4))


def _composite(cases: list[list[Row]], axes: Axes) -> None:
    for place, rows in enumerate(cases):
        for (curve,), points in _grouped(rows, 1).items():
            label = None if place else f"{curve} streams"
            axes.plot(
                _numbers(points, 1),
                _numbers(points, 0),
                color=_RED if curve == "hot" else _BLUE,
                label=label,
                **_weight(place),
            )
    axes.legend(loc="upper left")


def _grand(cases: list[list[Row]], axes: Axes) -> None:
    for place, rows in enumerate(cases):
        axes.plot(_numbers(rows, 1), _numbers(rows, 0), color=_BLUE, **_weight(place))
    axes.fill_betweenx(_numbers(cases[0], 0), _numbers(cases[0], 1), color=_BLUE, alpha=0.08)
    axes.set_xlim(left=0)


def _weight(place: int) -> dict[str, Any]:
    return {"linewidth": 1, "alpha": 0.25} if place else {"linewidth": 2}


def _svg(draw: Callable[[Axes], None], across: str, up: str, inches_high: float = 3.6) -> str:
    with matplotlib.rc_context(LOOK), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of glyphs that matplotlib's fonts lack; the browser draws the text
        chart = Figure((6.4, inches_high), layout="constrained")
        axes = chart.add_subplot(xlabel=_short(across), ylabel=_short(up))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: figure(round(value, 12), 6)))
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        draw(axes)
        chart.savefig(
            text := io.StringIO(), format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    svg = text.getvalue()
    # Its style sheet would apply to the whole page, and the ids of its groups recur in every chart.
    return re.sub(r'<style.*?</style>|(?<=<g) id="[^"]*"', "", svg[svg.index("<svg") :])


def _grouped(rows: Sequence[Row], leading: int) -> dict[tuple[Cell, ...], list[Row]]:
    groups: dict[tuple[Cell, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[:leading]), []).append(row[leading:])
    return groups


def _numbers(rows: Sequence[Row], index: int) -> Floats:
    return np.array([row[index] for row in rows], float)


def _varies(rows: Sequence[Row], index: int) -> bool:
    values = _numbers(rows, index)
    known = values[np.isfinite(values)]
    return bool(known.size and np.ptp(known) > 1e-6 * np.abs(known).max())


def _short(text: Cell) -> str:
    shown = printable(str(text))
    return shown if len(shown) <= _LONGEST_LABEL else f"{shown[: _LONGEST_LABEL - 1]}…"
