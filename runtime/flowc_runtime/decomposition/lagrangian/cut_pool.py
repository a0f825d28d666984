"""Puts questions to the scenarios, and keeps all that their answers prove: cuts, points and designs."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from flowc.equations.form import NONE, Flags, Floats, Ints

from flowc_runtime.decomposition.lagrangian.box import Box, DesignSpace
from flowc_runtime.decomposition.lagrangian.column_pool import ColumnPool
from flowc_runtime.decomposition.lagrangian.queries import Query, Reply
from flowc_runtime.decomposition.lagrangian.subproblem import Operating, answer
from flowc_runtime.decomposition.master import Cut, cost_of
from flowc_runtime.decomposition.stages import harmless_rises
from flowc_runtime.decomposition.workspace import Workspace
from flowc_runtime.workers import Strands

_CUTS_A_SCENARIO = 4
_MOST_SHARED_CUTS = 100
_MOST_SCOUTS = 8
_MOST_EXPLORERS = 4
"""Of scenarios that share their points, how many search in one survey, and how many of those from afar too."""


class CutPool:
    def __init__(
        self,
        workspace: Workspace,
        pool: Strands,
        operating: Operating,
        designs: DesignSpace,
        monotony: bool,
        carrying: bool,
    ) -> None:
        stages = workspace.stages
        self.workspace = workspace
        self.pool = pool
        self.weights = stages.weights
        self.designs = designs
        self.column_pool = ColumnPool(operating.equations, operating.regions)
        self.scenarios = range(len(self.weights))
        self.flat = np.zeros((len(self.weights), len(stages.links)))
        """Slopes of zero."""
        self.best_links: Floats | None = None
        self.regions = operating.regions
        self.has_peers: Flags = (np.bincount(self.regions) > 1)[self.regions] & carrying
        """Scenarios that can use the bounds of others."""
        prices = operating.equations.objective.coefficients.table(len(self.weights))
        self.priced: Ints = np.flatnonzero(prices.any(axis=0) | (np.arange(prices.shape[1]) < len(stages.links)))
        """The columns that may have a cost, the links first."""
        self._prices = prices[:, self.priced]
        self._harmless = harmless_rises(operating.equations)[: len(stages.links)] & monotony
        self._cuts: list[dict[bytes, tuple[Cut, Box]]] = [{} for _ in self.scenarios]
        self._global_cuts: dict[int, dict[tuple[int, bytes], tuple[Cut, Box]]] = defaultdict(dict)
        """By region, those that say more than the relaxation does."""
        self._surveys = 0

    def query(self, scenario: int, box: Box, slopes: Floats) -> Query:
        return Query(scenario, box, slopes, self.workspace.seconds_left, has_peers=bool(self.has_peers[scenario]))

    def costs(self, slopes: Floats) -> Floats:
        """For each scenario, the coefficients of cost - slopes . links, on the priced columns."""
        return np.hstack([-slopes, self._prices[:, slopes.shape[1] :]])

    def ask(self, queries: Sequence[Query]) -> dict[int, Reply]:
        """A reply for each scenario asked."""
        self.workspace.check_time()
        replies = {}
        for index, reply in self.pool.map(answer, queries, tick=self.workspace.check_time):
            replies[queries[index].scenario] = reply
            self.record(queries[index], reply)
            self.workspace.check_time()
        return replies

    def record(self, query: Query, reply: Reply) -> None:
        """Where more never hurts and costs nothing, a bound holds for every smaller design too."""
        for point in reply.points:
            self.column_pool.add(query.scenario, point)
        box = query.box
        cuts = self._cuts[query.scenario]
        reach = Box(np.where(self._harmless & (query.slopes == 0), self.designs.whole.lower, box.lower), box.upper)
        key = np.concatenate([query.slopes, reach.lower, reach.upper]).tobytes()
        if reply.bound > (cuts[key][0].constant if key in cuts else -math.inf):
            cuts.pop(key, None)
            cuts[key] = Cut(query.scenario, reply.bound, query.slopes), reach
            if query.effort and query.has_peers and reply.bound < math.inf:
                self._global_cuts[self.regions[query.scenario]][query.scenario, key] = cuts[key]

    def proved_for_peers(self, scenario: int, box: Box) -> list[Cut]:
        """The newest cuts from global solves in the scenario's region that hold in the box."""
        known = self._global_cuts[self.regions[scenario]].values()
        return [cut for cut, reach in known if reach.holds(box)][-_MOST_SHARED_CUTS:]

    def cuts(self, box: Box) -> list[Cut] | None:
        """The newest that hold in the box. None if it is known to hold no feasible design."""
        cuts = []
        for scenario in self.scenarios:
            valid = self._valid(scenario, box)
            if any(cut.constant == math.inf for cut in valid):
                return None
            best = {cut.slopes.tobytes(): cut for cut in sorted(valid, key=lambda cut: cut.constant)}
            newest = dict.fromkeys(cut.slopes.tobytes() for cut in reversed(valid))
            cuts += [best[key] for key in list(newest)[:_CUTS_A_SCENARIO]]
        return cuts

    def proved(self, box: Box, slopes: Floats) -> Floats:
        """For each scenario, a bound on cost - slopes . links that follows from the cuts."""
        bounds = np.full(len(slopes), -math.inf)
        for scenario in self.scenarios:
            if valid := self._valid(scenario, box):
                tilts = box.least(np.array([cut.slopes for cut in valid]) - slopes[scenario])
                bounds[scenario] = max(
                    math.inf if c.constant == math.inf else c.constant + t for c, t in zip(valid, tilts, strict=True)
                )
        return bounds

    def reached(self, box: Box, slopes: Floats) -> Floats:
        """For each scenario, the least cost - slopes . links of any known point."""
        return np.array([self.column_pool.best(scenario, box, slopes[scenario])[0] for scenario in self.scenarios])

    def survey(self, box: Box, slopes: Floats) -> None:
        """Local searches, and a first bound. A few scenarios go ahead, and the others start from what those find."""
        others = sorted(set(self.scenarios) - self.scout(box, slopes).keys())
        self.ask([self._local(s, box, slopes[s], scout=False) for s in others])

    def scout(self, box: Box, slopes: Floats) -> dict[int, Reply]:
        """Local searches for scenarios that stand for the rest. The first in each region also start from afar."""
        queries = [
            replace(query, explore=query.explore or rank < _MOST_EXPLORERS)
            for scouts in self._scouts(self.scenarios, box, slopes)
            for rank, query in enumerate(self._local(s, box, slopes[s], scout=True) for s in scouts[:_MOST_SCOUTS])
        ]
        return self.ask(sorted(queries, key=lambda query: not query.explore))

    def squeeze(self, links: Floats, smaller: Sequence[Box]) -> None:
        """Fits points of a design into smaller ones, for some of the scenarios that would lose by each."""
        before = self.reached(Box(links, links), self.flat)
        queries = []
        for box in smaller:
            losers = np.flatnonzero(self.reached(box, self.flat) > before).tolist()
            for scouts in self._scouts(losers, Box(links, links), self.flat):
                queries += [self._local(s, box, self.flat[s], scout=True) for s in scouts[:_MOST_EXPLORERS]]
        self.ask(queries)

    def offer(self, design: Floats) -> None:
        """Runs the design with the best known point for each scenario, if that would be the best so far."""
        links = design[self.designs.links]
        box = Box(links, links)
        best = [self.column_pool.best(scenario, box, self.flat[0]) for scenario in self.scenarios]
        if any(index == NONE for _, index in best):
            return
        value = cost_of(self.workspace.stages.design, design) + self.weights @ [cost for cost, _ in best]
        if value >= self.workspace.incumbent - 1e-9 * abs(value):
            return
        if self.workspace.offer(design, np.array([self.column_pool.point(s, i) for s, (_, i) in enumerate(best)])):
            self.best_links = links

    def learn(self, point: Floats) -> None:
        """From a sound point of the whole model. Each scenario's part is improved, and so made exact, first."""
        stages = self.workspace.stages
        links = point[0, stages.design_columns[stages.links]]
        parts = point[:, stages.operation_columns]
        self.ask([replace(self.query(s, Box(links, links), self.flat[s]), start=parts[s]) for s in self.scenarios])

    def from_best(self, scenario: int, box: Box, slopes: Floats) -> Query:
        known, index = self.column_pool.best(scenario, box, slopes)
        start = None if index == NONE else self.column_pool.point(scenario, index)
        return replace(self.query(scenario, box, slopes), start=start, known=known)

    def start_for(self, scenario: int, box: Box, slopes: Floats) -> Floats | None:
        return self.from_best(scenario, box, slopes).start

    def _local(self, scenario: int, box: Box, slopes: Floats, *, scout: bool) -> Query:
        query = self.from_best(scenario, box, slopes)
        query = replace(query, explore=query.start is None)
        if scout and np.array_equal(box.lower, box.upper) and (near := self.column_pool.nearest(scenario, box)) != NONE:
            return replace(query, start=self.column_pool.point(scenario, near))
        return query

    def _scouts(self, scenarios: Sequence[int], box: Box, slopes: Floats) -> list[list[int]]:
        """In each region, scenarios that favour different points, and different ones each time."""
        self._surveys += 1
        order: Ints = np.random.default_rng(self._surveys).permutation(np.array(scenarios, np.int64))
        kinds: dict[int, dict[int, int]] = {}
        for scenario in order.tolist():
            index = self.column_pool.best(scenario, box, slopes[scenario])[1]
            kinds.setdefault(self.regions[scenario], {}).setdefault(-1 - scenario if index == NONE else index, scenario)
        return [list(kind.values()) for kind in kinds.values()]

    def _valid(self, scenario: int, box: Box) -> list[Cut]:
        return [cut for cut, reach in self._cuts[scenario].values() if reach.holds(box)]
