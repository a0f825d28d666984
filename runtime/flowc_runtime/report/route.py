"""The superstructure with a result's route drawn on it, and its stream table divided the same way."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from flowc.graph.drawing import Highlight, can_draw, draw_sheets
from flowc.graph.picture import OVERVIEW, picture_of

from flowc_runtime.answer.data import Table
from flowc_runtime.answer.solution import Solution
from flowc_runtime.records import STREAM_CONDITIONS, ResultData
from flowc_runtime.report.tables import active_rows, cells, with_rows
from flowc_runtime.report.text import number_text

_MOST_AMOUNTS = 2
"""On one arrow. With more, it gets no label."""


class ChosenRoute:
    """The streams that flow and the units that work in a result."""

    def __init__(self, result: ResultData) -> None:
        self._tables = result.tables
        self._solution: Solution | None = result._solution
        every = result.tables["streams"] if "streams" in result.tables else Table("Streams", (), ())
        self._streams = active_rows(every, ignoring=STREAM_CONDITIONS)
        self.idle_streams = len(every.rows) - len(self._streams.rows)

    def drawings(self, page_width: float) -> dict[str, str]:
        """Draws the plant as SVG, by title. There is none of a saved result, which no longer knows its plant."""
        solution = self._solution
        if solution is None or not can_draw(solution.plant):
            return {}
        if not self._streams.columns and not any(unit.behaviour.bus for unit in solution.plant.network.units.values()):
            return {}
        flowing = set(map(str, cells(self._streams, "stream"))) if self._streams.columns else set()
        streams = [solution.plant.network.streams[name] for name in flowing]
        working = {port.unit for stream in streams for port in (stream.source, stream.target)}
        for name in self._tables.keys() & {"duties", "engines", "utility_users"}:
            working.update(map(str, cells(active_rows(self._tables[name]), "name")))
        return draw_sheets(solution.plant, Highlight(working, flowing, partial(_flow_label, solution)), page_width)

    def stream_tables(self) -> dict[str, Table]:
        """Divides the streams that flow by the title of their drawing. One between two sections is in both."""
        picture = picture_of(self._solution.plant) if self._solution else None
        if picture is None or not picture.sheets:
            return {"": self._streams}
        rows = self._streams.records()
        tables = {}
        for sheet, title in picture.sheets.items():
            if sheet != OVERVIEW:
                names = {stream.name for arrow in picture.sheet(sheet).arrows for stream in arrow.streams}
                tables[title] = with_rows(self._streams, (row for row in rows if row["stream"] in names))
        return tables


def _flow_label(solution: Solution, streams: Sequence[str]) -> str:
    values = (solution.value(*amount) for amount in solution.amounts("", solution.flows_in(streams)).values())
    labels = [f"{number_text(each.value, 3)} {each.unit}" for each in values if each.value]
    return ", ".join(labels) if len(labels) <= _MOST_AMOUNTS else ""
