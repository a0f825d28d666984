"""Sends queries to the Lagrangian subproblems in the workers, and files their replies as columns and cuts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np
from flowc.equations.editing import with_bounds
from flowc.equations.form import Flags, Floats
from flowc.equations.points import compact
from flowc.lp.threads import one_highs_thread
from flowc.tolerances import LEAST_DESIGN_GAIN

from flowc_runtime.decomposition.lagrangian.box import Box, DesignSpace
from flowc_runtime.decomposition.lagrangian.column_pool import ColumnPool
from flowc_runtime.decomposition.lagrangian.cut_pool import CutPool
from flowc_runtime.decomposition.lagrangian.dantzig_wolfe import DantzigWolfeMaster
from flowc_runtime.decomposition.lagrangian.queries import Query, Reply
from flowc_runtime.decomposition.lagrangian.settings import SETTINGS
from flowc_runtime.decomposition.lagrangian.subproblem import SubproblemData, solve_subproblem
from flowc_runtime.decomposition.master import cost_of
from flowc_runtime.decomposition.stages import regions_of
from flowc_runtime.decomposition.workspace import Workers, Workspace
from flowc_runtime.workers import Strands, open_pool, usable_cores


class Coordinator:
    """The workers, the column pool and the cut pool of one solve. Its `multipliers` are (scenarios, links)."""

    def __init__(
        self, workspace: Workspace, pool: Strands, data: SubproblemData, designs: DesignSpace, share_bounds: bool
    ) -> None:
        self.workspace = workspace
        self.pool = pool
        self.designs = designs
        self.weights = workspace.stages.weights
        self.scenarios = range(len(self.weights))
        self.regions = data.regions
        self.column_pool = ColumnPool(data.equations, data.regions)
        self.cut_pool = CutPool(data.regions)
        self.zero_multipliers = np.zeros((len(self.weights), len(designs.links)))
        self.incumbent_links: Floats | None = None
        self.shares_bounds: Flags = (np.bincount(self.regions) > 1)[self.regions] & share_bounds
        """Scenarios that can use the cuts of others."""
        self._samples = 0

    def query(self, scenario: int, box: Box, multipliers: Floats) -> Query:
        """Returns a query for one LP bound."""
        shares_bounds = bool(self.shares_bounds[scenario])
        return Query(scenario, box, multipliers[scenario], self.workspace.seconds_left, shares_bounds=shares_bounds)

    def warm_query(self, scenario: int, box: Box, multipliers: Floats) -> Query:
        """Returns a query that also searches from the scenario's best column."""
        value, point = self.column_pool.best(scenario, box, multipliers[scenario])
        return replace(self.query(scenario, box, multipliers), start=point, incumbent=value)

    def solve(self, queries: Sequence[Query]) -> None:
        """Has the workers answer the queries, and records the replies."""
        self.workspace.check_time()
        for index, reply in self.pool.map(solve_subproblem, queries, tick=self.workspace.check_time):
            self.record(queries[index], reply)
            self.workspace.check_time()

    def record(self, query: Query, reply: Reply) -> None:
        """Files a reply's points as columns, and its bound as a cut."""
        for point in reply.points:
            self.column_pool.add(query.scenario, point)
        self.cut_pool.add(query, reply.bound)

    def dantzig_wolfe_master(self, box: Box) -> DantzigWolfeMaster:
        """Returns the master of a box, over the columns found so far."""
        columns = [self.column_pool.usable(scenario, box) for scenario in self.scenarios]
        return DantzigWolfeMaster(self.designs.within(box), self.designs.links, box, self.weights, columns)

    def best_points(self, box: Box, multipliers: Floats) -> Floats | None:
        """Returns the best column of each scenario, or None if a scenario has none in the box."""
        points = [self.column_pool.best(scenario, box, multipliers[scenario])[1] for scenario in self.scenarios]
        return None if any(point is None for point in points) else np.array(points)

    def generate_columns(self, box: Box, multipliers: Floats) -> None:
        """Runs a local search and an LP for every scenario. A sample goes first, and the rest start from its finds."""
        rest = sorted(set(self.scenarios) - self.generate_sample_columns(box, multipliers))
        self.solve([self._search_query(scenario, box, multipliers, is_sampled=False) for scenario in rest])

    def generate_sample_columns(self, box: Box, multipliers: Floats) -> set[int]:
        """Runs local searches for a few scenarios of each region, which stand for the rest, and returns those."""
        queries = []
        for sample in self._sample(self.scenarios, box, multipliers):
            for rank, scenario in enumerate(sample[: SETTINGS.sampled_scenarios]):
                query = self._search_query(scenario, box, multipliers)
                queries.append(replace(query, explore=query.explore or rank < SETTINGS.exploring_scenarios))
        self.solve(sorted(queries, key=lambda query: not query.explore))
        return {query.scenario for query in queries}

    def generate_smaller_columns(self, design: Box, smaller: Sequence[Box]) -> None:
        """Fits the columns of a design into smaller designs, for a sample of the scenarios that would lose by each."""
        zero = self.zero_multipliers
        before = self.column_pool.upper_bounds(design, zero)
        queries = []
        for box in smaller:
            losers = np.flatnonzero(self.column_pool.upper_bounds(box, zero) > before).tolist()
            for sample in self._sample(losers, design, zero):
                queries += [self._search_query(each, box, zero) for each in sample[: SETTINGS.exploring_scenarios]]
        self.solve(queries)

    def generate_columns_from(self, solution: Floats) -> None:
        """Makes columns of a checked point of the whole model. A local search first makes each part exact."""
        stages = self.workspace.stages
        box = Box.at(solution[0, stages.first_stage_columns[stages.links]])
        parts = solution[:, stages.recourse_columns]
        self.solve(
            [replace(self.query(each, box, self.zero_multipliers), start=parts[each]) for each in self.scenarios]
        )

    def offer_design(self, design: Floats) -> None:
        """Offers a design with each scenario's best column as the incumbent, if together they would beat it."""
        box = Box.at(design[self.designs.links])
        costs = self.column_pool.upper_bounds(box, self.zero_multipliers)
        if np.isinf(costs).any():
            return
        value = cost_of(self.workspace.stages.first_stage, design) + self.weights @ costs
        if value < self.workspace.incumbent - LEAST_DESIGN_GAIN * abs(value):
            points = self.best_points(box, self.zero_multipliers)
            if points is not None and self.workspace.offer(design, points):
                self.incumbent_links = box.lower

    def _search_query(self, scenario: int, box: Box, multipliers: Floats, *, is_sampled: bool = True) -> Query:
        """A query for a local search. At a single design, a sampled scenario starts from a column that nearly fits."""
        query = self.warm_query(scenario, box, multipliers)
        query = replace(query, explore=query.start is None)
        if is_sampled and np.array_equal(box.lower, box.upper):
            return replace(query, start=self.column_pool.nearest(scenario, box))
        return query

    def _sample(self, scenarios: Sequence[int], box: Box, multipliers: Floats) -> list[list[int]]:
        """For each region, scenarios with different best columns, in an order that changes from call to call."""
        self._samples += 1
        samples: dict[int, list[int]] = defaultdict(list)
        seen = set()
        for scenario in np.random.default_rng(self._samples).permutation(np.array(scenarios, np.int64)).tolist():
            _, point = self.column_pool.best(scenario, box, multipliers[scenario])
            if point is None or id(point) not in seen:
                seen.add(id(point))
                samples[self.regions[scenario]].append(scenario)
        return list(samples.values())


@contextmanager
def open_coordinator(
    workspace: Workspace,
    workers: Workers,
    start: Floats | None,
    *,
    share_columns: bool = True,
    share_bounds: bool = True,
    use_tree: bool = True,
) -> Iterator[Coordinator]:
    """Starts the workers, sends them the recourse problem once, and makes the first columns of a feasible `start`."""
    stages = workspace.stages
    recourse = stages.recourse
    count = len(stages.weights)
    regions = regions_of(recourse) if share_columns else np.arange(count)
    jobs = workers.jobs
    if jobs is None and workers.cluster is None:
        jobs = min(usable_cores(), count)
    designs = DesignSpace(stages.first_stage, stages.links)
    bounds = designs.whole.confine(compact(recourse.variables.lower), compact(recourse.variables.upper))
    data = SubproblemData(with_bounds(recourse, *bounds), regions, workspace.without, use_tree)
    with (
        one_highs_thread(),
        open_pool(data, jobs=jobs, cluster=workers.cluster) as pool,
        closing(Strands(pool)) as strands,
    ):
        coordinator = Coordinator(workspace, strands, data, designs, share_bounds)
        if start is not None and workspace.incumbent < np.inf:
            coordinator.generate_columns_from(start)
        yield coordinator
