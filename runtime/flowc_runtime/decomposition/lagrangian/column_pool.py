"""The operating points found so far, and for each the box of designs that it works in.

A point that works with one size works with any larger, unless a row says otherwise. Scenarios that differ only in
prices can all use each other's points.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from flowc.equations.editing import entries_of
from flowc.equations.extensive import in_scenarios
from flowc.equations.form import NONE, Equations, Flags, Floats, Ints
from flowc.equations.points import row_values

from flowc_runtime.decomposition.lagrangian.box import TOLERANCE, Box

_ALIKE = 1e-7


@dataclass(frozen=True, eq=False)
class UsableColumns:
    """The points that one scenario can use somewhere in a box."""

    indices: Ints
    costs: Floats
    lower: Floats
    upper: Floats
    """(points, links): the part of the box where each works."""

    def priced(self, slopes: Floats) -> Floats:
        """The least of cost - slopes . links, for each point."""
        return self.costs + Box(self.lower, self.upper).least(-slopes)

    def take(self, chosen: Ints) -> UsableColumns:
        return UsableColumns(self.indices[chosen], self.costs[chosen], self.lower[chosen], self.upper[chosen])

    def fit(self, box: Box) -> Flags:
        return np.asarray(((self.lower <= box.upper + TOLERANCE) & (self.upper >= box.lower - TOLERANCE)).all(axis=1))

    def within(self, box: Box) -> UsableColumns:
        kept = self.take(np.flatnonzero(self.fit(box)))
        return UsableColumns(
            kept.indices, kept.costs, *(np.clip(e, box.lower, box.upper) for e in (kept.lower, kept.upper))
        )


class _Shelf:
    def __init__(self, links: int, scenarios: int) -> None:
        self.points: list[Floats] = []
        self.lower = np.empty((0, links))
        self.upper = np.empty((0, links))
        self.costs = np.empty((0, scenarios))
        self._last: tuple[Box, int, UsableColumns] | None = None

    def within(self, box: Box) -> UsableColumns:
        """With a column of costs for each scenario. They ask in turn, so the last answer is kept."""
        if self._last is None or self._last[:2] != (box, len(self.points)):
            every = UsableColumns(np.arange(len(self.points)), self.costs, self.lower, self.upper)
            self._last = box, len(self.points), every.within(box)
        return self._last[2]


class ColumnPool:
    def __init__(self, operation: Equations, regions: Ints) -> None:
        self._operation = operation
        self._regions = regions
        self._links = int(operation.variables.design.sum())
        self._pinned = _pinned(operation, self._links)
        rows = operation.rows
        self._rows = np.unique(rows.row_of_entry[rows.columns < self._links])
        self._members = [np.flatnonzero(regions == region) for region in range(regions.max() + 1)]
        self._shelves = [_Shelf(self._links, len(members)) for members in self._members]
        self._prices = operation.objective.coefficients.table(len(regions))
        self._equations: dict[int, Equations] = {}

    def add(self, scenario: int, point: Floats) -> None:
        region = int(self._regions[scenario])
        shelf = self._shelves[region]
        costs = self._prices[self._members[region]] @ point
        lower, upper = self._reach(region, point)
        covers = (shelf.lower <= lower + TOLERANCE / 10) & (shelf.upper >= upper - TOLERANCE / 10)
        if (covers.all(axis=1) & (shelf.costs <= costs + _ALIKE * np.abs(costs)).all(axis=1)).any():
            return
        shelf.points.append(point)
        shelf.lower = np.vstack([shelf.lower, lower])
        shelf.upper = np.vstack([shelf.upper, upper])
        shelf.costs = np.vstack([shelf.costs, costs])

    def point(self, scenario: int, index: int) -> Floats:
        return self._shelves[int(self._regions[scenario])].points[index]

    def options(self, scenario: int, box: Box) -> UsableColumns:
        region = self._regions[scenario]
        found = self._shelves[region].within(box)
        place = np.searchsorted(self._members[region], scenario)
        return UsableColumns(found.indices, found.costs[:, place], found.lower, found.upper)

    def best(self, scenario: int, box: Box, slopes: Floats) -> tuple[float, int]:
        """The value and index of the best point: inf and NONE if none fits."""
        options = self.options(scenario, box)
        if not len(options.indices):
            return np.inf, NONE
        values = options.priced(slopes)
        return float(values.min()), int(options.indices[values.argmin()])

    def nearest(self, scenario: int, box: Box) -> int:
        """Of the points that do not fit, one that is cheap and misses by little. NONE if there is no point at all."""
        region = self._regions[scenario]
        shelf = self._shelves[region]
        if not shelf.points:
            return NONE
        misses = np.maximum(np.maximum(shelf.lower - box.upper, box.lower - shelf.upper), 0.0)
        costs = shelf.costs[:, np.searchsorted(self._members[region], scenario)]
        sizes = np.maximum(np.abs(np.nan_to_num(shelf.lower, neginf=0.0)).max(axis=0), 1e-9)
        return int((costs + np.abs(costs).max() * (misses / sizes).sum(axis=1)).argmin())

    def _reach(self, region: int, point: Floats) -> tuple[Floats, Floats]:
        if region not in self._equations:
            self._equations[region] = in_scenarios(self._operation, self._members[region][:1])
        equations = self._equations[region]
        links = point[: self._links]
        rows = equations.rows
        values = np.zeros(len(equations.rows))
        values[self._rows] = row_values(equations, point[None], self._rows)[0]
        entries = entries_of(rows, self._rows)
        entries = entries[(rows.columns[entries] < self._links) & (rows.coefficients.base[entries] != 0)]
        row = rows.row_of_entry[entries]
        link = rows.columns[entries]
        room = np.array([np.minimum(rows.lower.base - values, 0), np.maximum(rows.upper.base - values, 0)])
        moves = room[:, row] / rows.coefficients.base[entries]
        lower = np.where(self._pinned, links, -np.inf)
        upper = np.where(self._pinned, links, np.inf)
        np.maximum.at(lower, link, links[link] + moves.min(axis=0))
        np.minimum.at(upper, link, links[link] + moves.max(axis=0))
        return lower, upper


def _pinned(operation: Equations, links: int) -> Flags:
    """Links that a point holds at one value: those in a term, and all but one of those that share a row."""
    rows = operation.rows
    terms = operation.terms
    pinned = np.isin(np.arange(links), np.concatenate([terms.left, terms.right]))
    entries = np.flatnonzero(rows.columns < links)
    row = rows.row_of_entry[entries]
    link = rows.columns[entries]
    order = np.lexsort((operation.variables.integer[link], row))
    pinned[link[order][1:][np.diff(row[order]) == 0]] = True
    return pinned
