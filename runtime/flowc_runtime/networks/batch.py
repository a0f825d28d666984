"""Many structures as arrays, with their temperature differences as functions of their duties and splits.

NumPy costs more for each call than for each number, so the search sizes a hundred structures at a time. The axes of an
array are, as far as it has them: structure, side (hot, cold), variable, unit.

The variables of a structure are first its loop duties, which move heat without upsetting any stream's balance, and then
the biases of its branches.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
from flowc.equations.form import Flags, Floats, Ints
from flowc.tolerances import LEAST_APPROACH, NETWORK_BALANCE

from flowc_runtime.networks.curves import NO_PINCH, Curves
from flowc_runtime.networks.problem import Problem
from flowc_runtime.networks.structure import COLD, HOT, LAST_STAGE, Structure, Unit

SIDES = slice(0, 2)
STAGES = slice(2, 4)
DUTY = 4
BIASES = slice(5, 7)
"""Where the fields of a Unit are on the second axis of a table."""

_SPARE_LOOPS = 2
"""Each part of a network that balances by itself has one more loop than a count of units and streams shows."""


def tabulate(problem: Problem, structures: Sequence[Structure]) -> tuple[Floats, list[int]]:
    """The structures as a table of (structure, field, unit), padded with blanks; and the signature of each.

    Stages are numbered anew, by how many units come before.
    """
    width = max(map(len, structures))
    padded = chain.from_iterable([*units, *[problem.blank] * (width - len(units))] for units in structures)
    numbers = np.fromiter(chain.from_iterable(padded), np.float64, len(structures) * width * len(Unit._fields))
    table = np.ascontiguousarray(numbers.reshape(len(structures), width, -1).transpose(0, 2, 1))
    nodes = table[:, SIDES].astype(np.int64)
    stages = table[:, STAGES]
    earlier = (nodes[..., :, None] == nodes[..., None, :]) & (stages[..., None, :] < stages[..., :, None])
    ranks = np.count_nonzero(earlier, axis=-1) * problem.is_stream[nodes]
    table[:, STAGES] = np.where(stages >= LAST_STAGE, stages, ranks)
    places = (nodes * 4096 + ranks * problem.has_order[nodes]).astype(np.uint64)
    codes = ((places[:, HOT] << np.uint64(24)) + places[:, COLD] + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    codes = (codes ^ (codes >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    codes = (codes ^ (codes >> np.uint64(32))) * (nodes[:, HOT] != problem.blank.hot)
    return table, codes.sum(axis=1).tolist()


@dataclass(eq=False)
class Batch:
    """The structures whose streams can be balanced, each at its present duties and biases."""

    origin: Ints
    """The place of each structure in the table that it came from."""
    nodes: Ints
    duties: Floats
    biases: Floats
    loops: Floats
    """The derivatives of the duties."""
    branches: Floats
    """The derivatives of the biases."""
    before: Floats
    """Times the duties, the share of each stream's heat that is exchanged before each unit."""
    beside: Floats
    """The same for the share that is exchanged in the unit's own stage."""
    inlet_slopes: Floats
    """The derivatives of the shares before each unit."""
    inlet_gap_slopes: Floats
    """The derivatives of the difference between the inlets of each unit, if its streams are straight."""
    supply_gap: Floats
    spans: Floats
    on_utility: Floats
    approach: Floats
    resistance: Floats
    price: Floats
    law: Ints
    capacity: Floats
    """The heat of the smaller stream of each unit."""
    limit_factors: Floats

    @staticmethod
    def of(problem: Problem, table: Floats) -> Batch:
        """Balances the duties of each structure in a table, and leaves out those for which that cannot be done."""
        nodes = table[:, SIDES].astype(np.int64)
        capacity = problem.heat[nodes].min(axis=1)
        is_real = np.isfinite(capacity)
        capacity[~is_real] = 1.0
        guess = np.clip(table[:, DUTY], 1e-3 * capacity, capacity)
        duties, loops, is_balanced = _balance(problem, nodes, guess, (guess + 0.02 * capacity) * is_real)
        origin = np.flatnonzero(is_balanced)
        table, capacity, duties, loops = (each[origin] for each in (table, capacity, duties, loops))
        nodes = nodes[origin]
        stages = table[:, STAGES]
        same = nodes[..., :, None] == nodes[..., None, :]
        parallel = same & (stages[..., :, None] == stages[..., None, :])
        per_heat = 1 / problem.heat[nodes][..., None]
        before = (same & (stages[..., :, None] < stages[..., None, :])) * per_heat
        free = problem.mixes_freely[nodes]
        branches = _branches(parallel, free, loops.shape[1])
        loops = np.concatenate([loops, np.zeros_like(branches[:, HOT, loops.shape[1] :])], axis=1)
        spans = problem.span[nodes]
        inlet_slopes = loops[:, None] @ before
        return Batch(
            origin,
            nodes,
            duties,
            table[:, BIASES] * (free & (np.count_nonzero(parallel, axis=-1) > 1)),
            loops,
            branches,
            before,
            parallel * per_heat,
            inlet_slopes,
            -(inlet_slopes * spans[:, :, None]).sum(axis=1),
            problem.supply[nodes[:, HOT]] - problem.supply[nodes[:, COLD]],
            spans,
            np.where(problem.is_stream[nodes], 0.0, 1.0),
            np.maximum(problem.approach_share[nodes].sum(axis=1), LEAST_APPROACH),
            problem.resistance[nodes].sum(axis=1),
            problem.price[nodes].sum(axis=1),
            problem.law[nodes].max(axis=1),
            capacity,
            problem.limit_factors[:, nodes].sum(axis=2).transpose(1, 0, 2),
        )

    def differences(self, curves: Curves) -> Differences:
        """The temperature differences of every unit at the present point, with their derivatives."""
        weights = np.exp(self.biases)[:, :, None]
        duties = self.duties[:, None, None]
        weighted = duties * weights
        inlets = (duties @ self.before)[:, :, 0]
        changes = (weighted @ self.beside) / weights
        change_slopes = (self.loops[:, None] * weights + self.branches * weighted) @ self.beside
        change_slopes /= weights
        change_slopes -= self.branches * changes
        changes = changes[:, :, 0] + self.on_utility
        inlet_gap = self.supply_gap - (self.spans * inlets).sum(axis=1)
        # At the hot end, the cold side has changed; at the cold end, the hot side.
        gaps = inlet_gap[:, None] - (self.spans * changes)[:, ::-1]
        slopes = self.inlet_gap_slopes[:, None] - (change_slopes * self.spans[:, :, None])[:, ::-1]
        if not curves.is_curved.any():
            return Differences(gaps, slopes)
        return self._along_curves(curves, Differences(gaps, slopes), inlets, changes, change_slopes)

    def _along_curves(
        self, curves: Curves, straight: Differences, inlets: Floats, changes: Floats, change_slopes: Floats
    ) -> Differences:
        """Replaces the differences of each unit that has a curved side, and adds those inside."""
        gaps = np.concatenate([straight.gaps, np.full_like(straight.gaps[:, :1], NO_PINCH)], axis=1)
        slopes = np.concatenate([straight.slopes, np.zeros_like(straight.slopes[:, :1])], axis=1)
        bend = np.zeros_like(self.duties)
        bend_slopes = np.zeros_like(self.loops)
        rows, units = np.nonzero(curves.is_curved[self.nodes].any(axis=1))
        if not rows.size:
            return Differences(gaps, slopes, bend, bend_slopes)
        coordinates = np.concatenate([inlets[rows, :, units], changes[rows, :, units]], axis=1)
        found, derivatives = curves.profiles(self.nodes[rows, :, units], coordinates, 0.8 * self.approach[rows, units])
        by_variable = np.concatenate([self.inlet_slopes[rows, ..., units], change_slopes[rows, ..., units]], axis=1)
        chained = derivatives @ by_variable
        gaps[rows, :, units] = found[:, :3]
        slopes[rows, ..., units] = chained[:, :3]
        bend[rows, units] = found[:, 3]
        bend_slopes[rows, :, units] = chained[:, 3]
        return Differences(gaps, slopes, bend, bend_slopes)


@dataclass(frozen=True, eq=False)
class Differences:
    """For each unit, the temperature difference at its hot end and its cold end; with curves, also at a corner."""

    gaps: Floats
    slopes: Floats
    bend: Floats | None = None
    """The logarithm of the area along the curves, over the area by the log mean of the two ends."""
    bend_slopes: Floats | None = None


def keep_rows(arrays: Any, kept: Flags) -> None:
    """Keeps some structures in a dataclass whose fields are all arrays by structure."""
    for field in fields(arrays):
        setattr(arrays, field.name, getattr(arrays, field.name)[kept])


def _balance(problem: Problem, nodes: Ints, guess: Floats, weights: Floats) -> tuple[Floats, Floats, Flags]:
    """The balanced duties nearest to a guess, directions that span the loops, and whether there are such duties."""
    streams = np.arange(problem.streams)[:, None]
    incidence = ((nodes[:, HOT, None] == streams) | (nodes[:, COLD, None] == streams)).astype(np.float64)
    heats = problem.heat[: problem.streams, None]
    weighted = incidence * weights[:, None]
    normal = weighted @ incidence.transpose(0, 2, 1) + np.diag(1e-13 * heats[:, 0])
    count = max(np.count_nonzero(weights, axis=1).max() - problem.streams, 0) + _SPARE_LOOPS
    directions = _directions(guess.shape[1], int(count))
    lacking = heats - incidence @ guess[..., None]
    multipliers = np.linalg.solve(normal, np.concatenate([lacking, weighted @ directions], axis=2))
    moves = multipliers.transpose(0, 2, 1) @ weighted
    duties = guess + moves[:, 0]
    is_balanced = (np.abs(incidence @ duties[..., None] - heats) <= 0.1 * NETWORK_BALANCE * heats).all(axis=(1, 2))
    return duties, directions.T * weights[:, None] - moves[:, 1:], is_balanced


@lru_cache(maxsize=256)
def _directions(units: int, count: int) -> Floats:
    """Directions in general position, so that their projections span every loop."""
    return np.random.default_rng(0).standard_normal((units, count))


def _branches(parallel: Flags, free: Flags, first: int) -> Floats:
    """Gives a variable, from `first` on, to the bias of every branch of a split but one."""
    count, _, width = free.shape
    varies = (parallel & np.tri(width, k=-1, dtype=np.bool_)).any(axis=-1) & free
    slots = np.cumsum(varies.reshape(count, 2 * width), axis=1).reshape(varies.shape)
    branches = np.zeros((count, 2, first + slots.max(initial=0), width))
    rows, sides, units = np.nonzero(varies)
    branches[rows, sides, first - 1 + slots[varies], units] = 1.0
    return branches
