"""The column pool: the feasible recourse points found so far, each with the box of designs in which it is feasible.

A point that works with one size works with any larger, unless a row says otherwise. Scenarios that differ only in
prices can all use each other's points.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from flowc.equations.editing import flags_at
from flowc.equations.extensive import in_scenarios
from flowc.equations.form import Equations, Flags, Floats, Ints
from flowc.equations.points import row_values
from flowc.tolerances import COLUMN_COST_RESOLUTION, COLUMN_FIT, SCALED_ZERO

from flowc_runtime.decomposition.lagrangian.box import Box


@dataclass(frozen=True, eq=False)
class UsableColumns:
    """The columns that one scenario can use somewhere in a box."""

    indices: Ints
    costs: Floats
    lower: Floats
    upper: Floats
    """(columns, links): the part of the box where each is feasible."""

    def values(self, multipliers: Floats) -> Floats:
        """Returns the least of cost - multipliers . links, for each column."""
        return self.costs + Box(self.lower, self.upper).least(-multipliers)

    def take(self, chosen: Ints | Flags) -> UsableColumns:
        """Returns the columns that are listed or flagged."""
        return UsableColumns(self.indices[chosen], self.costs[chosen], self.lower[chosen], self.upper[chosen])

    def fit(self, box: Box) -> Flags:
        """Flags the columns that are feasible somewhere in a box."""
        return np.asarray(((self.lower <= box.upper + COLUMN_FIT) & (self.upper >= box.lower - COLUMN_FIT)).all(axis=1))


class ColumnPool:
    """The columns of every region. A scenario's best column bounds its subproblem from above."""

    def __init__(self, recourse: Equations, regions: Ints) -> None:
        self.costs = recourse.objective.coefficients.table(len(regions))
        """(scenarios, variables): the recourse objective."""
        pinned = _pinned_links(recourse)
        members = (np.flatnonzero(regions == region) for region in range(regions.max() + 1))
        own = [_RegionColumns(recourse, scenarios, pinned) for scenarios in members]
        self._regions: list[_RegionColumns] = [own[region] for region in regions]
        """For each scenario, the columns of its region."""

    def add(self, scenario: int, point: Floats) -> None:
        """Adds a feasible point of a scenario, unless another column dominates it."""
        region = self._regions[scenario]
        region.add(point, self.costs[region.scenarios] @ point)

    def usable(self, scenario: int, box: Box) -> UsableColumns:
        """Returns the columns that a scenario can use in a box."""
        region = self._regions[scenario]
        found = region.within(box)
        return replace(found, costs=found.costs[:, np.searchsorted(region.scenarios, scenario)])

    def best(self, scenario: int, box: Box, multipliers: Floats) -> tuple[float, Floats | None]:
        """Returns the subproblem's value at its best column, and that point: inf and None if no column fits."""
        columns = self.usable(scenario, box)
        if not len(columns.indices):
            return np.inf, None
        values = columns.values(multipliers)
        return float(values.min()), self._regions[scenario].points[columns.indices[values.argmin()]]

    def upper_bounds(self, box: Box, multipliers: Floats) -> Floats:
        """Returns the value of each scenario's subproblem at its best column."""
        return np.array([self.best(scenario, box, own)[0] for scenario, own in enumerate(multipliers)])

    def nearest(self, scenario: int, box: Box) -> Floats | None:
        """Returns a point that is cheap and misses the box by little, if the scenario has any point."""
        region = self._regions[scenario]
        if not region.points:
            return None
        misses = np.maximum(np.maximum(region.lower - box.upper, box.lower - region.upper), 0.0)
        costs = region.costs[:, np.searchsorted(region.scenarios, scenario)]
        sizes = np.maximum(np.abs(np.nan_to_num(region.lower, neginf=0.0)).max(axis=0), SCALED_ZERO)
        return region.points[int((costs + np.abs(costs).max() * (misses / sizes).sum(axis=1)).argmin())]


class _RegionColumns:
    """The points of one region: the range of the links in which each is feasible, and its cost in each scenario."""

    def __init__(self, recourse: Equations, scenarios: Ints, pinned: Flags) -> None:
        self.scenarios = scenarios
        self.points: list[Floats] = []
        self.lower = np.empty((0, len(pinned)))
        self.upper = np.empty((0, len(pinned)))
        self.costs = np.empty((0, len(scenarios)))
        self._recourse = recourse
        self._pinned = pinned
        self._last: tuple[Box, UsableColumns] | None = None

    def add(self, point: Floats, costs: Floats) -> None:
        """Adds a point, unless another is feasible wherever it is and costs no more in any scenario."""
        lower, upper = self._feasible_range(point)
        covers = (self.lower <= lower + COLUMN_FIT / 10) & (self.upper >= upper - COLUMN_FIT / 10)
        is_as_cheap = self.costs <= costs + COLUMN_COST_RESOLUTION * np.abs(costs)
        if not (covers.all(axis=1) & is_as_cheap.all(axis=1)).any():
            self.points.append(point)
            self.lower = np.vstack([self.lower, lower])
            self.upper = np.vstack([self.upper, upper])
            self.costs = np.vstack([self.costs, costs])
            self._last = None

    def within(self, box: Box) -> UsableColumns:
        """Returns the columns that fit a box, with costs for all scenarios. Those ask in turn, so the last is kept."""
        if self._last is None or self._last[0] is not box:
            every = UsableColumns(np.arange(len(self.points)), self.costs, self.lower, self.upper)
            kept = every.take(every.fit(box))
            lower, upper = np.clip([kept.lower, kept.upper], box.lower, box.upper)
            self._last = box, replace(kept, lower=lower, upper=upper)
        return self._last[1]

    @cached_property
    def _equations(self) -> Equations:
        return in_scenarios(self._recourse, self.scenarios[:1])

    def _feasible_range(self, point: Floats) -> tuple[Floats, Floats]:
        """How far each link can move, with the rest of the point as it is, before a row is violated."""
        links = point[: len(self._pinned)]
        rows = self._equations.rows
        is_link = rows.columns < len(links)
        linking = np.unique(rows.row_of_entry[is_link])
        values = np.zeros(len(rows))
        values[linking] = row_values(self._equations, point[None], linking)[0]
        entries = np.flatnonzero(is_link & (rows.coefficients.base != 0))
        link = rows.columns[entries]
        room = np.array([np.minimum(rows.lower.base - values, 0), np.maximum(rows.upper.base - values, 0)])
        moves = room[:, rows.row_of_entry[entries]] / rows.coefficients.base[entries]
        lower = np.where(self._pinned, links, -np.inf)
        upper = np.where(self._pinned, links, np.inf)
        np.maximum.at(lower, link, links[link] + moves.min(axis=0))
        np.minimum.at(upper, link, links[link] + moves.max(axis=0))
        return lower, upper


def _pinned_links(recourse: Equations) -> Flags:
    """Flags the links that a point holds at one value: those in a term, and all but one of those that share a row."""
    rows = recourse.rows
    links = int(recourse.variables.design.sum())
    entries = np.flatnonzero(rows.columns < links)
    row = rows.row_of_entry[entries]
    link = rows.columns[entries]
    order = np.lexsort((recourse.variables.integer[link], row))
    sharing = link[order][1:][np.diff(row[order]) == 0]
    return flags_at(len(recourse.variables), recourse.terms.left, recourse.terms.right, sharing)[:links]
