"""One run of the search: a few chains of simulated annealing over structures, whose neighbours are sized together."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

import numpy as np
from flowc.tolerances import SAME_NETWORK_COST

from flowc_runtime.networks.batch import tabulate
from flowc_runtime.networks.moves import Neighbourhood, offspring
from flowc_runtime.networks.problem import Problem
from flowc_runtime.networks.settings import EXACT, ROUGH, SearchSettings
from flowc_runtime.networks.sizing import Sized, size
from flowc_runtime.networks.structure import Network, Structure
from flowc_runtime.workers import TaskContext


@dataclass(frozen=True)
class Run:
    """What one run is given. Its result depends on nothing else, unless it reaches the deadline."""

    seed: str
    parents: tuple[tuple[Network, Network | None], ...]
    """For each chain, the network that it starts from, and any other that it takes a part of."""
    temperature: float
    settings: SearchSettings
    deadline: float
    """On the clock of `time.time`, which all processes share."""


class RunResult(NamedTuple):
    """The best network of each chain, sized exactly, and how many structures were sized on the way."""

    networks: list[Network]
    structures: int


def anneal(context: TaskContext, run: Run) -> RunResult:
    """A task for a pool whose shared data are the Problem."""
    problem: Problem = context.shared
    if time.time() >= run.deadline:
        return RunResult([], 0)
    annealer = _Annealer(problem, run)
    settings = run.settings
    steps = min(settings.steps_per_stream * problem.streams, settings.most_steps)
    annealer.breed()
    quenching = math.ceil(settings.quench_share * steps)
    cooling = np.geomspace(run.temperature, run.temperature / settings.cooling, steps - quenching).tolist()
    for temperatures in (cooling, [settings.quench_temperature] * quenching):
        for temperature in temperatures:
            if time.time() < run.deadline:
                annealer.step(temperature)
        annealer.return_to_best()
    return RunResult(size_exactly(problem, annealer.finalists()), annealer.structures)


def size_exactly(problem: Problem, structures: Sequence[Structure], ceiling: float = math.inf) -> list[Network]:
    """Sizes structures to full accuracy on the fine curves, without their idle units if that is no dearer."""
    networks = []
    lean = []
    if structures:
        table, signatures = tabulate(problem, structures)
        sized = size(problem, problem.fine, table, np.full(len(table), ceiling), EXACT)
        for row in np.flatnonzero(np.isfinite(sized.cost)).tolist():
            networks.append(sized.network(problem, row, signatures[row]))
            lean.append(sized.without_idle(row, networks[-1]))
    for index, (network, units) in enumerate(zip(networks, lean, strict=True)):
        if 0 < len(units) < len(network.units):
            no_dearer = network.cost + SAME_NETWORK_COST * network.unit_cost
            networks[index] = next((each for each in size_exactly(problem, [units]) if each.cost <= no_dearer), network)
    return networks


def without_needless_units(problem: Problem, network: Network) -> Network:
    """Drops each unit that saves nothing. With no fixed charge, one exchanger costs as much as its two halves."""
    while len(network.units) > 1:
        fewer = [[unit for unit in network.units if unit is not dropped] for dropped in network.units]
        tried = size_exactly(problem, fewer, network.cost + 0.1 * network.unit_cost)
        best = min(tried, key=lambda each: each.cost, default=None)
        if best is None or best.cost > network.cost + SAME_NETWORK_COST * network.unit_cost:
            break
        network = best
    return network


@dataclass(eq=False)
class _Chain:
    """A chain's present network, and the better and better ones that it has met."""

    here: Neighbourhood
    records: list[Network]
    follow_ups: list[Structure] = field(default_factory=list)
    """Promising neighbours without their idle units, to be tried in the next step."""


class _Trial(NamedTuple):
    """A structure that a chain accepts if it costs less than the ceiling."""

    chain: _Chain
    structure: Structure
    ceiling: float


class _Annealer:
    """The chains of a run, and what has been learnt of each structure."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem = problem
        self._run = run
        self._random = Random(run.seed)
        self._chains = [_Chain(Neighbourhood(problem, base, self._random), []) for base, _ in run.parents]
        self._known: dict[int, tuple[Sized, int]] = {}
        """By signature, where the structure was sized."""
        self.structures = 0

    def breed(self) -> None:
        """Moves each chain that has a donor to the best of some offspring that differ from both parents."""
        trials = []
        for chain, (base, donor) in zip(self._chains, self._run.parents, strict=True):
            if donor:
                broods = (offspring(self._problem, base, donor, self._random) for _ in range(8))
                trials += [_Trial(chain, child, base.cost + 1e3 * base.unit_cost) for child in broods]
        self._try(trials, {parent.signature for pair in self._run.parents for parent in pair if parent})

    def step(self, temperature: float) -> None:
        """Tries neighbours by the Metropolis rule. Of those that it accepts, a chain takes the one with most room."""
        trials = []
        for chain in self._chains:
            network = chain.here.network
            for structure in (*chain.follow_ups, *chain.here.draw(self._run.settings.neighbours)):
                rise = temperature * network.unit_cost * self._random.expovariate(1.0)
                trials.append(_Trial(chain, structure, network.cost + rise))
            chain.follow_ups = []
        self._try(trials, set())

    def return_to_best(self) -> None:
        """Moves each chain back to the best network that it has met."""
        for chain in self._chains:
            if chain.records:
                chain.here = Neighbourhood(self._problem, chain.records[-1], self._random)

    def finalists(self) -> list[Structure]:
        """The best of each chain. On curves also the one before, since the fine curves may rule the best out."""
        count = 2 if self._problem.fine.is_curved.any() else 1
        best = {network.signature: network.units for chain in self._chains for network in chain.records[-count:]}
        return list(best.values())

    def _try(self, trials: list[_Trial], barred: set[int]) -> None:
        if not trials:
            return
        signatures = self._size(trials)
        chosen: dict[_Chain, tuple[float, int]] = {}
        for (chain, _, ceiling), signature in zip(trials, signatures, strict=True):
            sized, row = self._known[signature]
            cost = sized.cost[row]
            if cost == math.inf or signature == chain.here.network.signature or signature in barred:
                continue
            if sized.saving[row] and cost - sized.saving[row] < ceiling:
                lean = sized.without_idle(row, self._network(signature))
                chain.follow_ups += [lean] if lean else []
                continue
            if cost < ceiling and (not chain.records or cost < chain.records[-1].cost):
                chain.records.append(self._network(signature))
            if ceiling - cost > chosen.get(chain, (0.0, 0))[0]:
                chosen[chain] = ceiling - cost, signature
        for chain, (_, signature) in chosen.items():
            chain.here = Neighbourhood(self._problem, self._network(signature), self._random)

    def _size(self, trials: list[_Trial]) -> list[int]:
        """Sizes the structures that are new, or were given up under a lower ceiling. Returns every signature."""
        table, signatures = tabulate(self._problem, [trial.structure for trial in trials])
        fresh: dict[int, int] = {}
        for index, signature in enumerate(signatures):
            known = self._known.get(signature)
            if known is None or known[0].given_up_at[known[1]] < trials[index].ceiling:
                fresh.setdefault(signature, index)
        if fresh:
            rows = list(fresh.values())
            ceilings = np.array([trials[row].ceiling for row in rows])
            sized = size(self._problem, self._problem.coarse, table[rows], ceilings, ROUGH)
            self._known |= {signature: (sized, row) for row, signature in enumerate(fresh)}
            self.structures += len(rows)
        return signatures

    def _network(self, signature: int) -> Network:
        sized, row = self._known[signature]
        return sized.network(self._problem, row, signature)
