"""The grid diagram of a network of exchangers as SVG, drawn from a result's tables.

Hot streams run to the right at the top, and cold ones to the left below, so the hot end is on the left. An exchanger is
two circles and a link; a heater or a cooler is one circle.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from itertools import count

from flowc_runtime.answer.data import Table
from flowc_runtime.report.tables import Row
from flowc_runtime.report.text import number_text, printable

_COLUMN = 84
_LANE = 44
_STREAM_GAP = 17
_RADIUS = 13
_LETTER = 7.4
"""About the width of a letter of a stream's name."""
_LONGEST_NAME = 32
_INK = "#33414e"
_COLOURS = {"hot": "#c8503f", "cold": "#2f6fae"}
_TINTS = {"hot": "#fce3df", "cold": "#e0edfa"}
_OTHER = {"hot": "cold", "cold": "hot"}


@dataclass(eq=False)
class _Circle:
    """One side of a unit on a stream."""

    unit: Row
    side: str
    y: float = 0.0
    column: int = -1
    """Negative until it is placed."""
    after: list[_Circle] = field(default_factory=list)
    """The circles of the stage to its left."""

    @property
    def is_ready(self) -> bool:
        """Whether it is the next to be placed on its stream."""
        return self.column < 0 and all(circle.column >= 0 for circle in self.after)


@dataclass(frozen=True, eq=False)
class _Line:
    """A stream, and its stages from left to right."""

    stream: Row
    side: str
    y: float
    stages: list[list[_Circle]]


def grid_diagram(network: Table, streams: Table) -> str:
    """Draws the units of the table `network` on the streams of the table `network_streams`."""
    units = network.records()
    lines, height = _lay_out_lines(units, streams.records())
    circles = [circle for line in lines for stage in line.stages for circle in stage]
    by_unit = [[circle for circle in circles if circle.unit is unit] for unit in units]
    columns = _assign_columns(by_unit)
    for line in lines:
        last = line.stages[-1]
        if line.side == "hot" and len(last) == 1 and last[0].unit["cold stage"] is None:
            last[0].column = columns
    columns = max(circle.column for circle in circles) + 1
    left = 84 + _LETTER * max(len(_name(line.stream["name"])) for line in lines)
    canvas = _Canvas(left, left + _COLUMN * columns + _COLUMN / 2)
    parts = [part for line in lines for part in canvas.stream(line)]
    parts += [part for own in by_unit for part in canvas.unit(own)]
    width = canvas.right + 64
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}pt" height="{height:.0f}pt" role="img" '
        f'viewBox="0 0 {width:.0f} {height:.0f}" aria-label="Grid diagram" font-size="11" fill="{_INK}">'
        f"{''.join(parts)}</svg>"
    )


def _lay_out_lines(units: list[Row], streams: list[Row]) -> tuple[list[_Line], float]:
    """Gives each stream its height, with a lane for each branch. Returns the lines and the height of the drawing."""
    lines = []
    y = 30.0
    for side in ("hot", "cold"):
        own_streams = [stream for stream in streams if stream["side"] == side]
        for stream in sorted(own_streams, key=lambda each: -max(_number(each["supply"]), _number(each["target"]))):
            by_stage: dict[float, list[_Circle]] = {}
            for unit in units:
                if unit[side] == stream["name"] and unit[f"{side} stage"] is not None:
                    by_stage.setdefault(_number(unit[f"{side} stage"]), []).append(_Circle(unit, side))
            stages = [by_stage[stage] for stage in sorted(by_stage, reverse=side == "cold")]
            for before, stage in zip([[], *stages], stages, strict=False):
                for lane, circle in enumerate(stage):
                    circle.y = y + lane * _LANE
                    circle.after = before
            lines.append(_Line(stream, side, y, stages))
            y += _LANE * max(map(len, stages)) + _STREAM_GAP
        y += _STREAM_GAP
    return lines, y - _LANE / 2


def _assign_columns(by_unit: list[list[_Circle]]) -> int:
    """Puts each unit in the first free column that keeps every stream's order, and returns the last column used.

    Where two streams meet in opposite orders, one side of a unit is placed ahead of the other, and its link slants.
    """
    taken: dict[int, list[tuple[float, float]]] = {}
    while waiting := [left for own in by_unit if (left := [circle for circle in own if circle.column < 0])]:
        whole = (own for own in waiting if all(circle.is_ready for circle in own))
        chosen = next(whole, None) or [next(circle for own in waiting for circle in own if circle.is_ready)]
        top = min(circle.y for circle in chosen)
        bottom = max(circle.y for circle in chosen)
        first = max((before.column + 1 for circle in chosen for before in circle.after), default=0)
        column = next(c for c in count(first) if all(high < top or low > bottom for low, high in taken.get(c, ())))
        taken.setdefault(column, []).append((top, bottom))
        for circle in chosen:
            circle.column = column
    return max(taken)


@dataclass(frozen=True)
class _Canvas:
    """Writes the elements. `left` and `right` are where the streams end."""

    left: float
    right: float

    def stream(self, line: _Line) -> Iterator[str]:
        """A stream's name, its line with an arrow, its branches, and its temperatures."""
        colour = _COLOURS[line.side]
        y = line.y
        path = f"M{self.left:.0f} {y:.0f}H{self.right:.0f}"
        for stage in line.stages:
            start = min(map(self._x, stage)) - (_COLUMN / 2 - 10 if line.side == "hot" else _COLUMN / 2 + 6)
            end = max(map(self._x, stage)) + (_COLUMN / 2 + 6 if line.side == "hot" else _COLUMN / 2 - 10)
            path += "".join(f"M{start:.0f} {y:.0f}V{circle.y:.0f}H{end:.0f}V{y:.0f}" for circle in stage[1:])
        yield f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="1.8" stroke-linejoin="round"/>'
        tip, back = (self.right + 4, -10) if line.side == "hot" else (self.left - 4, 10)
        yield f'<path d="M{tip:.0f} {y:.0f}l{back} -5v10z" fill="{colour}"/>'
        yield _text(6, y + 4, _name(line.stream["name"]), "start", f'font-size="13" font-weight="600" fill="{colour}"')
        colder, hotter = sorted(_number(line.stream[end]) for end in ("supply", "target"))
        yield _text(self.left - 9, y + 4, f"{_degrees(hotter)} °C", "end")
        yield _text(self.right + 9, y + 4, f"{_degrees(colder)} °C", "start")
        for stage in line.stages:
            for circle in stage:
                is_last = len(stage) == 1 and stage is line.stages[-1 if line.side == "hot" else 0]
                yield from () if is_last else self._outlet(circle)

    def unit(self, circles: list[_Circle]) -> Iterator[str]:
        """A unit's circles with its name, the link between them, and its duty."""
        unit = circles[0].unit
        duty = f"{number_text(_number(unit['duty']))} kW"
        about = f"{unit['name']}: {unit['hot']} to {unit['cold']}, {duty}, {number_text(_number(unit['area']))} m2"
        yield f"<g><title>{escape(printable(about))}</title>"
        fill = "#fff"
        outline = _INK
        lowest = circles[-1]
        if len(circles) == 2:
            points = " ".join(f"{self._x(circle):.0f},{circle.y:.0f}" for circle in circles)
            yield f'<polyline points="{points}" stroke="{_INK}" stroke-width="1.3"/>'
        else:
            service = _OTHER[lowest.side]
            fill = _TINTS[service]
            outline = _COLOURS[service]
            yield _text(self._x(lowest), lowest.y - _RADIUS - 3, _name(unit[service], 12), style=f'fill="{outline}"')
        for circle in circles:
            place = f'cx="{self._x(circle):.0f}" cy="{circle.y:.0f}" r="{_RADIUS}"'
            yield f'<circle {place} fill="{fill}" stroke="{outline}" stroke-width="1.4"/>'
            yield _text(self._x(circle), circle.y + 3.5, _name(unit["name"]), style='font-size="10" font-weight="600"')
        yield _text(self._x(lowest), lowest.y + _RADIUS + 11, duty, style='font-size="10.5"')
        yield "</g>"

    def _outlet(self, circle: _Circle) -> Iterator[str]:
        """The temperature at which a branch leaves a unit."""
        offset, anchor = (_RADIUS + 2, "start") if circle.side == "hot" else (-_RADIUS - 2, "end")
        degrees = _degrees(_number(circle.unit[f"{circle.side} out"]))
        style = f'font-size="10" fill="{_COLOURS[circle.side]}"'
        yield _text(self._x(circle) + offset, circle.y - 4, degrees, anchor, style)

    def _x(self, circle: _Circle) -> float:
        return self.left + _COLUMN * (circle.column + 0.75)


def _text(x: float, y: float, content: str, anchor: str = "middle", style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.1f}" text-anchor="{anchor}" {style}>{escape(content)}</text>'


def _name(cell: object, longest: int = _LONGEST_NAME) -> str:
    name = printable(str(cell))
    return name if len(name) <= longest else f"…{name[1 - longest :]}"


def _number(cell: object) -> float:
    return cell if isinstance(cell, float) else 0.0


def _degrees(temperature: float) -> str:
    return f"{round(temperature + 1e-6, 1) + 0.0:g}"
