"""The search for the cheapest network: a population that is bred and annealed in rounds (a memetic algorithm).

The runs of a round are fixed by the seed and by the rounds before, so the answer does not depend on how many cores
there are, nor on which run ends first.
"""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from random import Random

from flowc_runtime.networks.annealing import Run, anneal, size_exactly, without_needless_units
from flowc_runtime.networks.moves import utilities_alone
from flowc_runtime.networks.problem import Problem
from flowc_runtime.networks.settings import SEARCH, SearchSettings
from flowc_runtime.networks.structure import Network
from flowc_runtime.outcome import SolverFault
from flowc_runtime.workers import Pool, open_pool, usable_cores


@dataclass(frozen=True)
class SearchResult:
    """The best network, which draws on a shortfall only if every one that was found does, and how the search ended."""

    best: Network
    structures: int
    """How many were sized."""
    timed_out: bool
    interrupted: bool


def search_cheapest(
    problem: Problem,
    seed: int,
    seconds: float | None,
    jobs: int | None,
    report: Callable[[float | None], None],
    settings: SearchSettings = SEARCH,
) -> SearchResult:
    """Searches until the gains stop, or the time or the work budget is spent. `report` gets the best cost so far."""
    search = _Search(problem, seed, seconds, report, settings)
    interrupted = False
    try:
        with open_pool(problem, jobs=min(jobs or usable_cores(), search.runs)) as pool:
            search.run(pool)
    except KeyboardInterrupt:
        interrupted = True
    timed_out = time.time() >= search.deadline
    return SearchResult(without_needless_units(problem, search.best), search.structures, timed_out, interrupted)


class _Search:
    """The population, and the best network so far."""

    def __init__(
        self,
        problem: Problem,
        seed: int,
        seconds: float | None,
        report: Callable[[float | None], None],
        settings: SearchSettings,
    ) -> None:
        self._problem = problem
        self._seed = seed
        self._report = report
        self._settings = settings
        self._random = Random(seed)
        self._temperatures = itertools.cycle(settings.temperatures)
        self.deadline = math.inf if seconds is None else time.time() + seconds
        self.runs = min(max(problem.streams // settings.streams_per_run, 1), settings.most_runs)
        self.structures = 0
        choices = (problem.first_utility, map(problem.shortfall_of, range(problem.streams)))
        starts = size_exactly(problem, [utilities_alone(problem, utilities) for utilities in choices])
        if not starts:
            raise SolverFault("the search for a network found nothing to start from")
        self._bare = self.best = min(starts, key=self._rank)
        self._population: list[Network] = []

    def run(self, pool: Pool) -> None:
        """Runs the rounds."""
        settings = self._settings
        patience = settings.patience_per_stream * self._problem.streams
        rounds: Iterable[int] = range(settings.most_rounds)
        work = self._problem.streams * (settings.curved_work if self._problem.coarse.is_curved.any() else 1.0)
        most_structures = settings.most_work / work
        if self.deadline < math.inf:
            most_structures = math.inf
            patience *= settings.patience_with_limit
            rounds = itertools.count()
        last_gain = 0
        for number in rounds:
            if time.time() >= self.deadline or number - last_gain > patience or self.structures >= most_structures:
                return
            before = self.best
            self._round(pool, number)
            if self.best.cost < before.cost - settings.least_gain * before.unit_cost:
                last_gain = number

    def _round(self, pool: Pool, number: int) -> None:
        runs = []
        for index in range(self.runs):
            parents = tuple(self._parents() for _ in range(self._settings.chains))
            temperature = next(self._temperatures)
            runs.append(Run(f"{self._seed} {number} {index}", parents, temperature, self._settings, self.deadline))
        found = list(self._population)
        for _, result in pool.map(anneal, runs, tick=self._tick):
            found += result.networks
            self.structures += result.structures
            self.best = min([self.best, *result.networks], key=self._rank)
            self._tick()
        self._population = self._survivors(found)

    def _tick(self) -> None:
        self._report(None if self._rank(self.best)[0] else self.best.cost)

    def _rank(self, network: Network) -> tuple[bool, float, int]:
        return any(map(self._problem.is_short, network.units)), network.cost, network.signature

    def _parents(self) -> tuple[Network, Network | None]:
        random = self._random
        if not self._population or random.random() < self._settings.fresh_share:
            return self._bare, None
        base = min(random.choices(self._population, k=2), key=self._rank)
        donor = random.choice(self._population)
        return base, self._bare if donor is base or random.random() < 0.2 else donor

    def _survivors(self, networks: list[Network]) -> list[Network]:
        """The best networks that differ from one another by more than a pair or two."""
        kept: list[tuple[Network, set[tuple[int, int]]]] = []
        least = 1 + self._problem.streams // 5
        for network in sorted(networks, key=self._rank):
            pairs = {(unit.hot, unit.cold) for unit in network.units}
            if all(len(pairs ^ others) >= least for _, others in kept):
                kept.append((network, pairs))
        return [network for network, _ in kept[: self._settings.population]]
