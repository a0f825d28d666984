"""Reads a result's tables by period as series in the order of time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from flowc.equations.form import Floats

from flowc_runtime.answer.data import Column, Table
from flowc_runtime.report.tables import cells, group

_LABELS = ("scenario", "day", "period")


@dataclass(frozen=True, eq=False)
class Timeline:
    """The steps of the horizon, with times in hours."""

    names: list[str]
    edges: Floats
    """The start of each step, and the end of the last."""
    shares: Floats
    """Of the time that each step stands for, in percent."""

    @staticmethod
    def of(timeline: Table) -> Timeline:
        """From the table `timeline`."""
        edges = np.concatenate([[0.0], np.cumsum(np.array(cells(timeline, "length"), float))])
        return Timeline(list(map(str, cells(timeline, "period"))), edges, np.array(cells(timeline, "share"), float))

    def series(self, content: Table, most_scenarios: int) -> dict[str, Mapping[Column, Floats]]:
        """For each of the first scenarios, each column of numbers at each step."""
        has_scenarios = content.columns[0].name == "scenario"
        first = sum(column.name in _LABELS for column in content.columns[:3])
        found: dict[str, Mapping[Column, Floats]] = {}
        for key, own in list(group(content, ["scenario"] if has_scenarios else []).items())[:most_scenarios]:
            numbers = np.array([row[first:] for row in own.rows], float)
            if len(own.rows) != len(self.names):  # typical days, each of which recurs
                place = {name: row for row, name in enumerate(cells(own, "period"))}
                numbers = numbers[[place[name] for name in self.names]]
            elif (names := cells(own, "period")) != self.names:
                numbers = numbers[[names.index(name) for name in self.names]]
            found["".join(map(str, key))] = dict(zip(content.columns[first:], numbers.T, strict=True))
        return found
