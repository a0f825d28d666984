"""Costs a network and checks it, apart from the search: from its duties and splits alone, one stream at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from flowc.lowering.networks.stagewise import cost_law_of
from flowc.lowering.networks.streams import HeatStream, may_match
from flowc.plant.heat import CostLaw
from flowc.tolerances import NETWORK_APPROACH, NETWORK_BALANCE

from flowc_runtime.networks.specification import Specification
from flowc_runtime.networks.structure import COLD, HOT, Unit
from flowc_runtime.outcome import SolverFault


class Passage(NamedTuple):
    """One side of an exchanger."""

    stream: HeatStream
    stage: int
    """Counted from 1 at the stream's supply. Zero for a utility."""
    share: float
    """Of the stream's flow that takes this branch."""
    start: float
    end: float
    """The places on the stream's curve at which the branch enters and leaves."""

    def temperature(self, part: float) -> float:
        """The temperature once a part of the duty has passed. Past its target, a straight stream goes straight on."""
        stream = self.stream
        heat = self.start + part * (self.end - self.start)
        if stream.has_constant_cp:
            supply, target = stream.temperatures
            return float(supply + (target - supply) * heat / stream.heat)
        return float(np.interp(heat, stream.heats, stream.temperatures))

    def corners(self) -> list[float]:
        """The parts of the duty at which the curve bends."""
        return [
            (heat - self.start) / (self.end - self.start) for heat in self.stream.heats if self.start < heat < self.end
        ]


@dataclass(frozen=True, eq=False)
class CostedUnit:
    """An exchanger, heater or cooler that has passed the check. Its duty is in kW, and its cost in SI units."""

    hot: Passage
    cold: Passage
    duty: float
    area: float
    approach: float
    """The least temperature difference anywhere in it."""
    law: CostLaw
    cost: float

    @property
    def utility(self) -> HeatStream | None:
        """The utility of a heater or cooler."""
        return next((side.stream for side in (self.hot, self.cold) if side.stream.is_utility), None)


def checked_costing(specification: Specification, units: Sequence[Unit]) -> list[CostedUnit]:
    """Works out the temperatures, area and cost of each unit. Raises SolverFault if the network breaks any rule."""
    passages: dict[tuple[int, int], Passage] = {}
    for index, stream in enumerate(specification.sides):
        side = HOT if stream.hot else COLD
        own = {number: unit for number, unit in enumerate(units) if unit.stream(side) == index}
        passages |= {(number, side): passage for number, passage in _along(stream, side, own).items()}
    _require(len(passages) == 2 * len(units), "has a unit without a hot and a cold side")
    costed = [
        _costed(specification, passages[number, HOT], passages[number, COLD], unit.duty)
        for number, unit in enumerate(units)
    ]
    whole = sum(stream.heat for stream in specification.streams)
    for limit in specification.limits:
        used = sum(unit.duty * limit.factors.get(unit.utility.name, 0.0) for unit in costed if unit.utility)
        _require(used <= limit.most + NETWORK_BALANCE * whole, "passes a limit on its utilities")
    return costed


def weighted_cost(specification: Specification, units: Sequence[CostedUnit]) -> float:
    """What the search minimises: the exchangers and the utilities."""
    utilities = sum(unit.duty * specification.prices[unit.utility.name] for unit in units if unit.utility)
    return utilities + sum(unit.cost * specification.weight_of(unit.law) for unit in units)


def _along(stream: HeatStream, side: int, units: dict[int, Unit]) -> dict[int, Passage]:
    """Follows a stream from its supply through its stages."""
    _require(all(unit.duty > 0 for unit in units.values()), f"has a unit with no duty on `{stream.name}`")
    if stream.is_utility:
        return dict.fromkeys(units, Passage(stream, 0, 1.0, 0.0, 1.0))
    passages = {}
    reached = 0.0
    in_order = sorted(units, key=lambda number: units[number].stage(side))
    for stage, (_, group) in enumerate(groupby(in_order, lambda number: units[number].stage(side)), 1):
        branches = {number: units[number] for number in group}
        flows = {n: unit.duty * math.exp(unit.cold_bias if side else unit.hot_bias) for n, unit in branches.items()}
        for number, unit in branches.items():
            share = flows[number] / sum(flows.values())
            passages[number] = Passage(stream, stage, share, reached, reached + unit.duty / share)
            stays_on_curve = passages[number].end <= stream.heat * (1 + NETWORK_BALANCE)
            _require(stream.has_constant_cp or stays_on_curve, f"takes a branch of `{stream.name}` past its target")
        reached += sum(unit.duty for unit in branches.values())
    _require(abs(reached - stream.heat) <= NETWORK_BALANCE * stream.heat, f"does not balance `{stream.name}`")
    return passages


def _costed(specification: Specification, hot: Passage, cold: Passage, duty: float) -> CostedUnit:
    """Divides a counter-current unit into zones in which both sides are straight, and adds up their areas."""
    pair = f"`{hot.stream.name}` and `{cold.stream.name}`"
    _require(may_match(specification.plant, hot.stream, cold.stream), f"matches {pair}, which is forbidden")
    parts = sorted({0.0, 1.0, *hot.corners(), *(1 - part for part in cold.corners())})
    gaps = [hot.temperature(part) - cold.temperature(1 - part) for part in parts]
    allowed = hot.stream.approach_share + cold.stream.approach_share
    _require(min(gaps) > max(allowed - NETWORK_APPROACH, 0.0), f"brings {pair} within {min(gaps):.6g} K")
    resistance = sum(1 / (side.stream.film or math.nan) for side in (hot, cold))
    zones = zip(pairwise(parts), pairwise(gaps), strict=True)
    area = sum(duty * (end - start) * resistance / _log_mean(*ends) for (start, end), ends in zones)
    law = cost_law_of(specification.plant, hot.stream, cold.stream)
    cost = float(law.at(np.array([area]))[0])
    _require(0 <= cost < math.inf, f"has an area of {area:.4g} m2 between {pair}, for which the cost law fails")
    return CostedUnit(hot, cold, duty, area, min(gaps), law, cost)


def _log_mean(first: float, second: float) -> float:
    excess = first / second - 1
    return second * excess / math.log1p(excess) if excess else first


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise SolverFault(f"the network that was found {fault}, and is withheld")
