"""The points of a sweep, and the neighbour that each starts from."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import TypeAlias

from flowc import limits
from flowc.diagnostics import Span, error
from flowc.measures import Measure, MeasureError, parse_measure
from flowc.sheet import Flowsheet
from flowc.syntax import tree
from flowc.syntax.parser import parse_expression

from flowc_runtime.answer.data import Cell, Column

Values: TypeAlias = str | Iterable[str | float]
"""`a,b,c`, `lo:hi:n`, or the values themselves."""

_TILE = 5
"""Along each axis, so many points share one cold start. Tiles do not wait for each other, so workers stay busy."""
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^()\[\]]*[)\]])")
_FORMS = "write `NAME=a,b,c`, or `NAME=lo:hi:n` for n evenly spaced values"


@dataclass(frozen=True)
class SweepAxis:
    """The values of one param."""

    column: Column
    texts: tuple[str, ...]
    """Each value as `--set` takes it."""
    cells: tuple[Cell, ...]


@dataclass(frozen=True)
class SweepGrid:
    """Every combination of the params' values. Points are numbered with the last axis changing fastest."""

    axes: tuple[SweepAxis, ...]

    def __len__(self) -> int:
        return math.prod(len(axis.texts) for axis in self.axes)

    def overrides(self, point: int) -> dict[str, str]:
        """Returns a point's values as `--set` takes them."""
        return {axis.column.name: axis.texts[place] for axis, place, _ in self._places(point)}

    def cells(self, point: int) -> tuple[Cell, ...]:
        """Returns a point's values as the table shows them."""
        return tuple(axis.cells[place] for axis, place, _ in self._places(point))

    def parent(self, point: int) -> int | None:
        """Returns the point to start from: one step towards the middle of its tile, or None in the middle.

        That rests on the grid alone, never on which worker is faster.
        """
        for axis, place, stride in reversed(list(self._places(point))):
            first = place - place % _TILE
            middle = (first + min(first + _TILE, len(axis.texts)) - 1) // 2
            if place != middle:
                return point + (stride if place < middle else -stride)
        return None

    def _places(self, point: int) -> Iterator[tuple[SweepAxis, int, int]]:
        stride = len(self)
        for axis in self.axes:
            stride //= len(axis.texts)
            yield axis, point // stride % len(axis.texts), stride


def grid_of(sheet: Flowsheet, vary: Mapping[str, Values]) -> SweepGrid:
    """Reads and checks the values of each param that is varied."""
    if not vary:
        raise error("a sweep needs a param to vary", hint=_FORMS)
    axes = tuple(_AxisReader(sheet, name).read(values) for name, values in vary.items())
    _check_count(math.prod(len(axis.texts) for axis in axes))
    return SweepGrid(axes)


def _check_count(points: int) -> None:
    if points > limits.STUDY_POINTS:
        raise error(f"this sweep has more points than the limit of {limits.STUDY_POINTS:,}")


class _AxisReader:
    """Reads the values of one param from a list or a range, and checks their units."""

    def __init__(self, sheet: Flowsheet, name: str) -> None:
        declared = sheet.params[name]
        self._name = name
        self._year = sheet._plant.economics.year
        self._is_label = isinstance(declared.value, str)
        self._unit = declared.unit
        self._fits_any = declared.value == 0 and not declared.unit

    def read(self, values: Values) -> SweepAxis:
        if isinstance(values, str) and ":" in values and not self._is_label:
            texts = self._range(values)
        elif isinstance(values, str):
            texts = _COMMA_OUTSIDE_BRACKETS.split(values)
        else:
            texts = list(map(_as_text, values if isinstance(values, Iterable) else [values]))
        texts = list(dict.fromkeys(text.strip() for text in texts))
        if not texts or not all(texts):
            raise error(f"a value for `{self._name}` is missing", hint=_FORMS)
        quantities = None if self._is_label else self._in_one_unit(texts)
        if quantities is None:
            return SweepAxis(Column(self._name), tuple(texts), tuple(texts))
        numbers, unit = quantities
        return SweepAxis(Column(self._name, unit or self._unit), tuple(texts), tuple(numbers))

    def _range(self, text: str) -> list[str]:
        *ends, count = (part.strip() for part in text.split(":"))
        quantities = self._in_one_unit(ends) if len(ends) == 2 and all(ends) else None
        if quantities is None:
            raise error(f"`{self._name}={text}` is not a range", hint=_FORMS)
        if not re.fullmatch(r"[0-9]{1,12}", count) or int(count) < 2:
            hint = "it is no step; units go with the ends, as in `10 USD/t:50 USD/t:5`"
            raise error(f"the last part of `{self._name}={text}` must be a number of values, 2 or more", hint=hint)
        _check_count(int(count))
        (low, high), unit = quantities
        steps = int(count) - 1
        return [f"{(low * (steps - step) + high * step) / steps:.12g} {unit}" for step in range(steps + 1)]

    def _in_one_unit(self, texts: list[str]) -> tuple[list[float], str] | None:
        """Converts to the first unit that is written, if one is. Returns None unless all are plain quantities."""
        readings = list(filter(None, map(self._reading, texts)))
        unit = next((own for _, own in readings if own), "")
        measures = {own: self._measure(own) for _, own in readings if own}
        if len(readings) < len(texts):
            return None
        if not unit:
            return [number for number, _ in readings], ""
        declared = self._measure(self._unit)
        shown = measures[unit]
        is_declared = (shown.factor, shown.offset) == (declared.factor, declared.offset)
        if not is_declared and any(not own and (number or declared.offset) for number, own in readings):
            hint = f"a bare number would be in {self._unit or 'no unit'}, not {unit}: give every value its unit"
            raise error(f"only some values for `{self._name}` have a unit", hint=hint)
        return [_convert(number, measures.get(own, declared), shown) for number, own in readings], unit

    def _reading(self, text: str) -> tuple[float, str] | None:
        shown = f"{self._name}={text}"
        node = parse_expression(text, Span("--vary", 1, len(self._name) + 2, len(shown) + 1, shown))
        if isinstance(node, tree.Unary) and node.operator == "-" and isinstance(node.operand, tree.Number):
            return -node.operand.value, node.operand.measure
        return (node.value, node.measure) if isinstance(node, tree.Number) else None

    def _measure(self, unit: str) -> Measure:
        try:
            measure = parse_measure(unit).with_year(self._year)
        except MeasureError as caught:
            raise error(f"in the values for `{self._name}`: {caught.message}", hint=caught.hint) from None
        with suppress(MeasureError):
            if not self._fits_any and measure.dimension != parse_measure(self._unit).dimension:
                declared = f"in {self._unit}" if self._unit else "a plain number"
                raise error(f"`{self._name}` is {declared}, so it cannot be varied in {unit}")
        return measure


def _convert(number: float, own: Measure, shown: Measure) -> float:
    return number if own == shown else float(f"{(number * own.factor + own.offset - shown.offset) / shown.factor:.12g}")


def _as_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return repr(float(value)).removesuffix(".0") if isinstance(value, Real) else str(value)
