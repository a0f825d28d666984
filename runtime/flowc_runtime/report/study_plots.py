"""Charts of a study: curves over one param, a map of designs over two, a ranking, and a Pareto front."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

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
from flowc_runtime.report.charts import chart_style
from flowc_runtime.report.grids import cell_text, letters_for
from flowc_runtime.report.tables import Row, cells, columns_of
from flowc_runtime.report.text import counted, printable

_COLOURS = ("#7fb2e0", "#f2b06b", "#8fcb9b", "#e68f8a", "#b9a3db", "#e6d56f", "#7fd0cf", "#e5a6cd", "#bfa088")
_OTHERS = "#cfd4d9"
_FAILED = "#f4f5f6"
_LINE = "#9aa5b0"
_INK = "#26303a"
_CORNERS = ((-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5))
_MOST_LABELS = 12
_MOST_TICKS = 16
_MOST_PANELS = 8


def check_plot(varied: int, show: Sequence[str], known: Sequence[str]) -> None:
    """Refuses a plot of more than two params, or of too many values, or of a value that is not known."""
    if varied > 2:
        raise error(f"a plot shows one or two params, and this sweep varies {varied}", hint="`-o` saves any number")
    most = 1 if varied == 2 else _MOST_PANELS
    if len(show) > most:
        raise error(f"this plot can show only {counted(most, 'figure')}")
    for name in show:
        if name not in known:
            hint = did_you_mean(name, known, f"use {listed(known, 'or')}")
            raise error(f"there is no figure `{name}` to plot", hint=hint)


def write_plot(table: Table, outline: Outline, path: Path, show: Sequence[str]) -> None:
    """Draws the named values of a study, or else its objective, in the kind of chart that suits the study."""
    varied = [name for name in outline.inputs if len(set(cells(table, name))) > 1]
    check_plot(len(varied), show, outline.values)
    if not (table.rows and outline.values):
        raise error("there is nothing to plot")
    shown = show or outline.values[:1]
    with chart_style(), replacing(path) as draft:
        plot = _StudyPlot(table, outline)
        if outline.kind == "front":
            plot.curves(outline.values[:2][-1], shown)
        elif len(varied) == 2:
            plot.map(varied[0], varied[1], shown[0])
        else:
            plot.curves((varied or outline.inputs)[0], shown)
        plot.save(draft)


class _StudyPlot:
    """One figure, in which each design has a letter and a colour."""

    def __init__(self, table: Table, outline: Outline) -> None:
        self._title = table.title
        self._outline = outline
        self._columns = columns_of(table)
        self._rows = table.records()
        self._letters = letters_for(map(self._design, self._rows))
        self._colours = dict(zip(self._letters, _COLOURS, strict=False))
        self._figure = Figure(layout="constrained")

    def curves(self, across: str, names: Sequence[str]) -> None:
        """Draws a panel for each value. A line is dotted where nothing is known of the plants between its ends."""
        self._figure.set_size_inches(7.0, 1.6 + 2.6 * len(names) ** 0.8)
        panels = self._figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
        inputs = [row[across] for row in self._rows]
        is_numeric = self._outline.kind != "structures" and not any(isinstance(cell, str) for cell in inputs)
        places = map(_number, inputs) if is_numeric else map(float, range(len(inputs)))
        points = sorted(zip(places, self._rows, strict=True), key=lambda pair: pair[0])
        for axes, name in zip(panels, names, strict=True):
            if is_numeric:
                self._lines(axes, points, name)
            self._dots(axes, points, name)
            axes.set_ylabel(_wrap(str(self._columns[name]), 30))
            _plain_numbers(axes.yaxis)
        panels[-1].set_xlabel(_wrap(str(self._columns[across]), 70))
        if is_numeric:
            _plain_numbers(panels[-1].xaxis)
        else:
            _ticks(panels[-1].xaxis, inputs)
            panels[-1].set_xlim(-0.5, len(points) - 0.5)
        panels[0].set_title(_wrap(self._title, 70), loc="left")

    def map(self, across: str, up: str, name: str) -> None:
        """Draws a square for each point of a sweep over two params, in the colour of its best design."""
        self._figure.set_size_inches(7.0, 5.2)
        axes = self._figure.add_subplot()
        xs = self._places(across)
        ys = self._places(up)
        points = [(xs[row[across]], ys[row[up]], row) for row in self._rows]
        is_coarse = max(len(xs), len(ys)) <= _MOST_LABELS
        squares = [[(x + right, y + top) for right, top in _CORNERS] for x, y, _ in points]
        fills = [self._colour(row) for row in self._rows]
        axes.add_collection(PolyCollection(squares, facecolors=fills, edgecolors="white" if is_coarse else "face"))
        for x, y, row in points:
            if self._design(row) is None:
                axes.plot(x, y, "x", color=_LINE, markersize=8 if is_coarse else 3)
            elif is_coarse:
                label = f"{self._letters[self._design(row)]}\n{_compact(row[name], 3)}"
                axes.text(x, y, label, ha="center", va="center", color=_INK, fontsize=9 if len(xs) <= 8 else 7)
        for axis, values, param in ((axes.xaxis, xs, across), (axes.yaxis, ys, up)):
            _ticks(axis, list(values))
            axis.set_label_text(_wrap(str(self._columns[param]), 50))
        axes.set(xlim=(-0.5, len(xs) - 0.5), ylim=(-0.5, len(ys) - 0.5))
        axes.grid(False)
        labelled = f", and its {self._columns[name]}" if is_coarse else ""
        axes.set_title(_wrap(f"{self._title}: the best design{labelled}", 75), loc="left", fontsize=11)

    def save(self, path: Path) -> None:
        """Adds the legend of designs and writes the file, with no date in it."""
        entries: list[Artist] = [
            Patch(color=colour, label=_wrap(f"{self._letters[design]}: {design}", 95))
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

    def _lines(self, axes: Axes, points: Sequence[tuple[float, Row]], name: str) -> None:
        for (x0, first), (x1, second) in pairwise(points):
            is_known = self._outline.kind == "sweep" and self._design(first) == self._design(second)
            ys = [_number(first[name]), _number(second[name])]
            axes.plot([x0, x1], ys, "-" if is_known else ":", color=_LINE, zorder=1)

    def _dots(self, axes: Axes, points: Sequence[tuple[float, Row]], name: str) -> None:
        solved = [(x, row) for x, row in points if row[name] is not None]
        is_coarse = len(points) <= 2 * _MOST_LABELS
        xs = [x for x, _ in solved]
        ys = [_number(row[name]) for _, row in solved]
        axes.scatter(xs, ys, 150 if is_coarse else 24, [self._colour(row) for _, row in solved], zorder=2)
        if is_coarse:
            for x, row in solved:
                letter = self._letters[self._design(row)]
                axes.text(x, _number(row[name]), letter, ha="center", va="center_baseline", color=_INK, fontsize=8)
        failed = [x for x, row in points if self._design(row) is None]
        if failed:
            axes.plot(failed, [0.04] * len(failed), "x", color=_LINE, transform=axes.get_xaxis_transform())
        axes.margins(0.06, 0.1)

    def _places(self, param: str) -> dict[Cell, int]:
        """Numbers the values of a param along an axis: numbers in rising order, and labels as they came."""
        values = list(dict.fromkeys(row[param] for row in self._rows))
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
    """Formats millions and more as 250e6, so that neighbours do not overlap."""
    if not isinstance(cell, float) or abs(cell) < 1e6:
        return cell_text(cell, digits)
    power = 3 * int(math.log10(abs(cell)) // 3)
    return f"{cell_text(cell / 10.0**power, digits)}e{power}"


def _plain_numbers(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: _compact(round(value, 12), 7)))


def _ticks(axis: Axis, values: Sequence[Cell]) -> None:
    places = range(0, len(values), math.ceil(len(values) / _MOST_TICKS))
    labels = [_wrap(_compact(values[place], 4), 24) for place in places]
    if isinstance(axis, XAxis) and len(labels) * (2 + max(map(len, labels))) > 75:
        axis.set_ticks(places, labels, rotation=40, ha="right")
    else:
        axis.set_ticks(places, labels)


def _wrap(text: str, width: int) -> str:
    return textwrap.fill(printable(text), width, max_lines=3, placeholder=" …")
