"""Pictures of a study: curves over one param, a map of designs over two, a ranking, and a Pareto front."""

from __future__ import annotations

import math
import textwrap
import warnings
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import matplotlib
from flowc.diagnostics import did_you_mean, error, listed
from flowc.files.output import replacing
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from flowc_runtime.answer.data import Cell, Table
from flowc_runtime.records import Outline
from flowc_runtime.report.charts import LOOK
from flowc_runtime.report.screen import cell_text
from flowc_runtime.report.study_text import lettered
from flowc_runtime.report.text import printable

_COLOURS = ("#7fb2e0", "#f2b06b", "#8fcb9b", "#e68f8a", "#b9a3db", "#e6d56f", "#7fd0cf", "#e5a6cd", "#bfa088")
_OTHERS, _FAILED, _LINE, _INK = "#cfd4d9", "#f4f5f6", "#9aa5b0", "#26303a"
_MOST_LABELS = 12
_MOST_TICKS = 16
_MOST_PANELS = 8

Row = Sequence[Cell]


def check_plot(varied: int, show: Sequence[str], known: Sequence[str]) -> None:
    if varied > 2:
        raise error(f"a plot shows one or two params, and this sweep varies {varied}", hint="`-o` saves any number")
    if len(show) > (most := 1 if varied == 2 else _MOST_PANELS):
        raise error(f"this plot can show only {most} figure{'s' * (most > 1)}")
    for name in show:
        if name not in known:
            raise error(
                f"there is no figure `{name}` to plot", hint=did_you_mean(name, known, f"use {listed(known, 'or')}")
            )


def write_plot(table: Table, outline: Outline, path: Path, show: Sequence[str]) -> None:
    places = {table.columns[index].name: index for index in outline.figures}
    varied = [index for index in outline.inputs if len({row[index] for row in table.rows}) > 1]
    check_plot(len(varied), show, list(places))
    if not (table.rows and places):
        raise error("there is nothing to plot")
    shown = [places[name] for name in show] or [outline.figures[0]]
    with matplotlib.rc_context(LOOK), warnings.catch_warnings(), replacing(path) as draft:
        warnings.simplefilter("ignore")  # of glyphs that matplotlib's fonts lack
        plot = _Plot(table, outline)
        if outline.kind == "front":
            plot.curves(outline.figures[min(1, len(outline.figures) - 1)], shown, joined=False)
        elif len(varied) == 2:
            plot.map(varied[0], varied[1], shown[0])
        else:
            plot.curves(varied[0] if varied else 0, shown, joined=outline.kind == "sweep")
        plot.save(draft)


class _Plot:
    def __init__(self, table: Table, outline: Outline) -> None:
        self._table = table
        self._outline = outline
        self._rows = table.rows
        self._letters = lettered(row[outline.design] for row in table.rows)
        self._colours = dict(zip(self._letters, _COLOURS, strict=False))
        self._figure = Figure(layout="constrained")

    def curves(self, across: int, figures: Sequence[int], *, joined: bool) -> None:
        """A line joins neighbours of one design. It is dotted where nothing is known of the plants between them."""
        self._figure.set_size_inches(7.0, 1.6 + 2.6 * len(figures) ** 0.8)
        panels = self._figure.subplots(len(figures), sharex=True, squeeze=False)[:, 0]
        is_numeric = self._outline.kind != "structures" and not any(isinstance(r[across], str) for r in self._rows)
        places = [_number(row[across]) if is_numeric else float(i) for i, row in enumerate(self._rows)]
        points = sorted(zip(places, self._rows, strict=True), key=lambda pair: pair[0])
        for axes, index in zip(panels, figures, strict=True):
            for (x0, first), (x1, second) in pairwise(points) if is_numeric else ():
                style = "-" if joined and self._design(first) == self._design(second) else ":"
                axes.plot([x0, x1], [_number(first[index]), _number(second[index])], style, color=_LINE, zorder=1)
            self._dots(axes, points, index)
            axes.set_ylabel(_wrapped(str(self._table.columns[index]), 30))
            _plain_numbers(axes.yaxis)
        panels[-1].set_xlabel(_wrapped(str(self._table.columns[across]), 70))
        if is_numeric:
            _plain_numbers(panels[-1].xaxis)
        else:
            _ticks(panels[-1].xaxis, [row[across] for row in self._rows])
            panels[-1].set_xlim(-0.5, len(points) - 0.5)
        panels[0].set_title(_wrapped(self._table.title, 70), loc="left")

    def map(self, across: int, up: int, index: int) -> None:
        self._figure.set_size_inches(7.0, 5.2)
        axes = self._figure.add_subplot()
        (xs, ys) = (self._values(across), self._values(up))
        cells = [(xs[row[across]], ys[row[up]], row) for row in self._rows]
        is_coarse = max(len(xs), len(ys)) <= _MOST_LABELS
        corners = [
            [(x - 0.5, y - 0.5), (x + 0.5, y - 0.5), (x + 0.5, y + 0.5), (x - 0.5, y + 0.5)] for x, y, _ in cells
        ]
        fills = [self._colour(row) for row in self._rows]
        axes.add_collection(PolyCollection(corners, facecolors=fills, edgecolors="white" if is_coarse else "face"))
        for x, y, row in cells:
            if self._design(row) is None:
                axes.plot(x, y, "x", color=_LINE, markersize=8 if is_coarse else 3)
            elif is_coarse:
                label = f"{self._letters[self._design(row)]}\n{_compact(row[index], 3)}"
                axes.text(x, y, label, ha="center", va="center", color=_INK, fontsize=9 if len(xs) <= 8 else 7)
        for axis, values, column in ((axes.xaxis, xs, across), (axes.yaxis, ys, up)):
            _ticks(axis, list(values))
            axis.set_label_text(_wrapped(str(self._table.columns[column]), 50))
        axes.set(xlim=(-0.5, len(xs) - 0.5), ylim=(-0.5, len(ys) - 0.5))
        axes.grid(False)
        shown = f": the best design, and its {self._table.columns[index]}" if is_coarse else ": the best design"
        axes.set_title(_wrapped(self._table.title + shown, 75), loc="left", fontsize=11)

    def save(self, path: Path) -> None:
        entries: list[Artist] = [
            Patch(color=colour, label=_wrapped(f"{self._letters[design]}: {design}", 95))
            for design, colour in self._colours.items()
        ]
        if len(self._letters) > len(self._colours):
            entries.append(Patch(color=_OTHERS, label=f"{len(self._letters) - len(self._colours)} other designs"))
        if any(self._design(row) is None for row in self._rows):
            entries.append(Line2D([], [], linestyle="", marker="x", color=_LINE, label="no answer"))
        lines = sum(str(entry.get_label()).count("\n") + 1 for entry in entries)
        self._figure.set_figheight(self._figure.get_figheight() + 0.18 * lines)
        title = f"Design ({self._outline.trait})"
        self._figure.legend(handles=entries, loc="outside lower left", title=title, alignment="left", fontsize=9)
        undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(path.suffix.lower())
        self._figure.savefig(path, dpi=130, metadata=undated)

    def _dots(self, axes: Axes, points: Sequence[tuple[float, Row]], index: int) -> None:
        solved = [(x, row) for x, row in points if row[index] is not None]
        is_coarse = len(points) <= 2 * _MOST_LABELS
        xs = [x for x, _ in solved]
        ys = [_number(row[index]) for _, row in solved]
        axes.scatter(xs, ys, 150 if is_coarse else 24, [self._colour(row) for _, row in solved], zorder=2)
        for x, row in solved if is_coarse else ():
            letter = self._letters[self._design(row)]
            axes.text(x, _number(row[index]), letter, ha="center", va="center_baseline", color=_INK, fontsize=8)
        if failed := [x for x, row in points if self._design(row) is None]:
            axes.plot(failed, [0.04] * len(failed), "x", color=_LINE, transform=axes.get_xaxis_transform())
        axes.margins(0.06, 0.1)

    def _values(self, index: int) -> dict[Cell, int]:
        values = list(dict.fromkeys(row[index] for row in self._rows))
        if not any(isinstance(value, str) for value in values):
            values.sort(key=_number)
        return {value: place for place, value in enumerate(values)}

    def _design(self, row: Row) -> Cell:
        return row[self._outline.design]

    def _colour(self, row: Row) -> str:
        return _FAILED if self._design(row) is None else self._colours.get(self._design(row), _OTHERS)


def _number(cell: Cell) -> float:
    return cell if isinstance(cell, float) else math.nan


def _compact(cell: Cell, digits: int) -> str:
    """Millions and more as 250e6, so that neighbours do not overlap."""
    if not isinstance(cell, float) or abs(cell) < 1e6:
        return cell_text(cell, digits)
    power = 3 * int(math.log10(abs(cell)) // 3)
    return f"{cell_text(cell / 10.0**power, digits)}e{power}"


def _plain_numbers(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: _compact(round(value, 12), 7)))


def _ticks(axis: Axis, values: Sequence[Cell]) -> None:
    places = range(0, len(values), math.ceil(len(values) / _MOST_TICKS))
    labels = [_wrapped(_compact(values[place], 4), 24) for place in places]
    if isinstance(axis, XAxis) and len(labels) * (2 + max(map(len, labels))) > 75:
        axis.set_ticks(places, labels, rotation=40, ha="right")
    else:
        axis.set_ticks(places, labels)


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(printable(text), width, max_lines=3, placeholder=" …")
