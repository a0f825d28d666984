"""The superstructure with a result's route drawn on it, and its stream table divided the same way."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from flowc.equations.expression import Expr, total
from flowc.graph.drawing import Highlight, can_draw, draw_sheets
from flowc.graph.picture import OVERVIEW, picture_of

from flowc_runtime.answer.data import Table
from flowc_runtime.answer.solution import Solution
from flowc_runtime.records import CONDITIONS, ResultData
from flowc_runtime.report.tables import denoised
from flowc_runtime.report.text import figure

_MOST_NAMED = 2


class Route:
    def __init__(self, result: ResultData) -> None:
        self._result = result
        self._solution: Solution | None = result._solution
        every = denoised(result.tables["streams"]) if "streams" in result.tables else Table("Streams", (), ())
        self.streams = replace(every, rows=tuple(row for row in every.rows if any(row[CONDITIONS:])))
        """Those that flow."""
        self.idle_streams = len(every.rows) - len(self.streams.rows)

    def drawings(self, page_width: float) -> dict[str, str]:
        """Empty for a plant that cannot be drawn, and for a result that was saved and no longer knows its plant."""
        solution = self._solution
        if solution is None or not self.streams.columns or not can_draw(solution.plant):
            return {}
        flowing = {str(row[0]) for row in self.streams.rows}
        highlight = Highlight(set(self._working(solution, flowing)), flowing, lambda names: _flow(solution, names))
        return draw_sheets(solution.plant, highlight, page_width)

    def stream_tables(self) -> dict[str, Table]:
        """By the title of its drawing. A stream between two sections is in the table of each."""
        picture = picture_of(self._solution.plant) if self._solution else None
        if picture is None or not picture.sheets:
            return {"": self.streams}
        tables = {}
        for sheet, title in picture.sheets.items():
            if sheet != OVERVIEW:
                names = {stream.name for arrow in picture.sheet(sheet).arrows for stream in arrow.streams}
                tables[title] = replace(self.streams, rows=tuple(row for row in self.streams.rows if row[0] in names))
        return tables

    def _working(self, solution: Solution, flowing: set[str]) -> Iterator[str]:
        network = solution.plant.network
        tables = self._result.tables
        for name in flowing:
            yield from (network.streams[name].source.unit, network.streams[name].target.unit)
        for name in ("duties", "engines"):
            for row in denoised(tables[name]).rows if name in tables else ():
                if any(cell for cell in row if isinstance(cell, float)):
                    yield str(row[0])


def _flow(solution: Solution, streams: Sequence[str]) -> str:
    parts: dict[str, list[Expr]] = {}
    for stream in streams:
        for component, flow in solution.readouts.flows[stream].items():
            parts.setdefault(component, []).append(flow)
    flows = {component: total(each) for component, each in parts.items()}
    summed = solution.total_flow(flows)
    amounts = [summed] if summed else [(flow, solution.flow_measure(name)) for name, flow in flows.items()]
    values = [value for value in (solution.value(*amount) for amount in amounts) if value.value]
    return ", ".join(f"{figure(value.value, 3)} {value.unit}" for value in values) * (len(values) <= _MOST_NAMED)
