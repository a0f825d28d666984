"""The fewest matches at the utility targets: the transshipment MILP of Papoulias and Grossmann (1983).

Each utility is a stream with its target duty. A hot stream passes its heat down its own cascade, and gives some to cold
streams in each step. A pair that exchanges any heat counts once.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from flowc.equations.builder import Builder
from flowc.equations.draft import index_of
from flowc.equations.editing import with_fixed, with_objective
from flowc.equations.expression import ZERO, Expr, lift, total
from flowc.equations.form import Equations, Floats, Origin
from flowc.lowering.heat.cascade import Cascade
from flowc.lowering.networks.streams import (
    KILOWATT,
    HeatStream,
    distinct_temperatures,
    may_match,
    shifted_ends,
    utility_streams,
)
from flowc.lp.highs import HighsSession
from flowc.lp.program import LpData
from flowc.tolerances import NEGLIGIBLE_STREAM_HEAT, SAME_STREAM_TEMPERATURE, UNMATCHED_HEAT

from flowc_runtime.answer.solution import Solution
from flowc_runtime.outcome import SolverFault

_OWNER = "matches"
_MEAN_STREAM = 100.0
"""Heat is scaled so that the mean stream has this much."""


class Match(NamedTuple):
    """A pair that exchanges heat, in kW."""

    hot: str
    cold: str
    duty: float


class MatchModel:
    """The MILP of one cascade."""

    def __init__(self, solution: Solution, cascade: Cascade, streams: list[HeatStream]) -> None:
        plant = solution.plant
        value = solution.evaluate.mean
        negligible = NEGLIGIBLE_STREAM_HEAT * sum(stream.heat for stream in streams)
        duties = {utility: value(cascade.utilities[utility.name]) / KILOWATT for utility in utility_streams(plant)}
        used = [replace(each, heats=each.heats * duty) for each, duty in duties.items() if duty > negligible]
        sides = [*streams, *used]
        ends = [value(lift(T)) for interval in cascade.intervals for T in (interval.high, interval.low)]
        levels = distinct_temperatures(np.concatenate([shifted_ends(plant, cascade, value), ends]))[::-1]
        self._unit = sum(side.heat for side in sides) / len(sides) / _MEAN_STREAM
        self._heats = {side: _by_step(side, levels) / self._unit for side in sides}
        self._hots = [side for side in sides if side.hot]
        self._colds = [side for side in sides if not side.hot]
        self.least = max(len(self._hots), len(self._colds))
        """Every stream needs a match."""
        self._builder = Builder()
        self._flows: dict[tuple[HeatStream, HeatStream], dict[int, Expr]] = {}
        self._switches: dict[tuple[HeatStream, HeatStream], Expr] = {}
        self._unmatched: list[Expr] = []
        for hot, cold in product(self._hots, self._colds):
            if may_match(plant, hot, cold):
                self._write_pair(hot, cold)
        self._write_balances()
        self._builder.optimise(total(self._switches.values()), Origin(_OWNER, "count"), maximize=False)
        self._equations, layout = self._builder.finish()
        self._columns = layout.columns[0]

    def matchable(self) -> tuple[Equations, Floats] | None:
        """The MILP, and a point of it. None if the heat cannot be matched at the targets.

        The targets are a solver's answer. A linear program finds the rounding that they leave over, which is set aside.
        """
        columns = self._columns[[index_of(each) for each in self._unmatched]]
        cost = np.zeros(len(self._equations.variables))
        cost[columns] = 1.0
        found = HighsSession(LpData.of(with_objective(self._equations, cost)).continuous(), time_limit=60.0).solve()
        if found is None or found.value > UNMATCHED_HEAT * _MEAN_STREAM * len(self._heats):
            return None
        point = np.where(found.point > NEGLIGIBLE_STREAM_HEAT**2, found.point, 0.0)[None]
        for pair, switch in self._switches.items():
            point[0, self._columns[index_of(switch)]] = self._sent(pair, point).any()
        return with_fixed(self._equations, columns, point[0, columns]), point

    def checked_matches(self, point: Floats) -> list[Match]:
        """The matches at a point. Raises SolverFault unless they serve every stream, with heat flowing only down."""
        sent = {pair: self._sent(pair, point) for pair in self._flows}
        sent = {
            pair: heats for pair, heats in sent.items() if point[0, self._columns[index_of(self._switches[pair])]] > 0.5
        }
        allowed = UNMATCHED_HEAT * _MEAN_STREAM * len(self._heats)
        for side, heats in self._heats.items():
            left = heats - sum(exchanged for pair, exchanged in sent.items() if side in pair)
            misses = [-left.cumsum().min(), abs(left.sum())] if side.hot else np.abs(left)
            if max(misses) > allowed:
                raise SolverFault(f"the matches that were found do not serve `{side.name}`, and are withheld")
        duties = {pair: float(heats.sum()) for pair, heats in sent.items()}
        return [
            Match(hot.name, cold.name, duty * self._unit)
            for (hot, cold), duty in duties.items()
            if duty > NEGLIGIBLE_STREAM_HEAT * min(self._heats[hot].sum(), self._heats[cold].sum())
        ]

    def _sent(self, pair: tuple[HeatStream, HeatStream], point: Floats) -> Floats:
        heats = np.zeros_like(self._heats[pair[0]])
        for step, flow in self._flows[pair].items():
            heats[step] = point[0, self._columns[index_of(flow)]]
        return heats

    def _variable(self, role: str, upper: float = np.inf, *, integer: bool = False) -> Expr:
        return self._builder.variable(Origin(_OWNER, role), upper=upper, integer=integer)

    def _write_pair(self, hot: HeatStream, cold: HeatStream) -> None:
        """The big-M of a pair is the most that the two could exchange if they were alone."""
        given = self._heats[hot]
        taken = self._heats[cold]
        most = taken.sum() - max(0.0, (taken - given).cumsum().max())
        if most <= NEGLIGIBLE_STREAM_HEAT * min(given.sum(), taken.sum()):
            return
        label = f"{hot.name} to {cold.name}"
        switch = self._switches[hot, cold] = self._variable(label, 1.0, integer=True)
        flows = self._flows[hot, cold] = {}
        for step, limit in enumerate(np.minimum(given.cumsum(), taken).tolist()):
            if limit > 0:
                flows[step] = self._variable(f"{label} in step {step}", limit)
                if limit < most:
                    self._builder.require(flows[step] <= switch * limit, Origin(_OWNER, f"{label} off in step {step}"))
        self._builder.require(total(flows.values()) <= switch * float(most), Origin(_OWNER, f"{label} off"))

    def _write_balances(self) -> None:
        for hot in self._hots:
            passed = ZERO
            for step, heat, sent in self._steps(hot):
                onward = self._variable(f"{hot.name} below step {step}")
                self._builder.require(
                    onward == passed + heat - sent, Origin(_OWNER, f"{hot.name} gives in step {step}")
                )
                passed = onward
            self._unmatched.append(passed)
        for cold in self._colds:
            for step, heat, received in self._steps(cold):
                self._unmatched.append(self._variable(f"{cold.name} lacks in step {step}"))
                relation = received + self._unmatched[-1] == heat
                self._builder.require(relation, Origin(_OWNER, f"{cold.name} takes in step {step}"))

    def _steps(self, side: HeatStream) -> Iterator[tuple[int, float, Expr]]:
        """Each step in which a stream has heat or exchanges any: the two amounts."""
        own = [flows for pair, flows in self._flows.items() if side in pair]
        for step, heat in enumerate(self._heats[side].tolist()):
            exchanged = total(flows[step] for flows in own if step in flows)
            if heat or exchanged.terms:
                yield step, heat, exchanged


def _by_step(stream: HeatStream, levels: Floats) -> Floats:
    """A stream's heat at each shifted level, hottest first, with that between two levels in the steps between."""
    shifted = stream.temperatures + (-1.0 if stream.hot else 1.0) * stream.approach_share
    nearest = np.abs(shifted[:, None] - levels).argmin(axis=1)
    shifted = np.where(np.abs(shifted - levels[nearest]) <= 2 * SAME_STREAM_TEMPERATURE, levels[nearest], shifted)
    steps = np.zeros(2 * len(levels) - 1)
    for ends, heat, level in zip(pairwise(shifted), np.diff(stream.heats), nearest, strict=False):
        low, high = sorted(ends)
        if low == high:
            steps[2 * level] += heat
        else:
            steps[1::2] -= np.diff(np.clip(levels, low, high)) * heat / (high - low)
    return steps
