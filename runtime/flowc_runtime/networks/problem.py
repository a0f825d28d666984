"""A specification as arrays, for the search. Heat is in kW.

The nodes are the streams, the utilities, two shortfalls and two blanks. A shortfall is a dear utility that can serve
anything, so that the search always has a network to start from. Blanks are the sides of the units that pad a batch.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np
from flowc.equations.form import Floats, Ints
from flowc.lowering.networks.stagewise import cost_law_of
from flowc.lowering.networks.streams import HeatStream, may_match
from flowc.tolerances import LEAST_APPROACH, SAME_STREAM_TEMPERATURE

from flowc_runtime.networks.curves import Curves
from flowc_runtime.networks.settings import SEARCH
from flowc_runtime.networks.specification import Specification
from flowc_runtime.networks.structure import LAST_STAGE, Unit

_LOG_AREAS = np.linspace(-14.0, 26.0, 20_001)
_SHORTFALL_LEAD = 100.0
"""In kelvin: how far beyond every stream a shortfall is."""


class CostTable:
    """Cost laws of any form, tabulated against the logarithm of the area."""

    def __init__(self, costs: Floats) -> None:
        """`costs` has a row for each law."""
        self._step = _LOG_AREAS[1] - _LOG_AREAS[0]
        slopes = np.gradient(costs, self._step, axis=1)
        self._costs = costs.ravel()
        self._slopes = slopes.ravel()

    def at(self, laws: Ints, areas: Floats) -> tuple[Floats, Floats]:
        """The cost of each unit, and its derivative by the logarithm of the area."""
        place = np.clip((np.log(areas) - _LOG_AREAS[0]) / self._step, 0.0, len(_LOG_AREAS) - 2.0)
        below = place.astype(np.int64)
        beyond = place - below
        below += laws * len(_LOG_AREAS)
        slope = self._slopes[below]
        gain = (self._slopes[below + 1] - slope) * beyond
        return self._costs[below] + (slope + gain / 2) * beyond * self._step, slope + gain


class Problem:
    """Arrays by node, and what the moves may choose from. It holds nothing of the plant, so a worker can have it."""

    def __init__(self, specification: Specification) -> None:
        self.streams = len(specification.streams)
        self.first_shortfall = len(specification.sides)
        extremes = _extremes(specification)
        nodes = [*specification.sides, *extremes, *extremes]
        self.blank = Unit(len(nodes) - 2, len(nodes) - 1, 0.0, 0.0, 1.0)
        self.is_stream = np.arange(len(nodes)) < self.streams
        self.is_hot = [node.hot for node in nodes]
        self.heat = np.where(self.is_stream, [node.heat for node in nodes], np.inf)
        self.supply = np.array([node.temperatures[0] for node in nodes])
        self.span = np.array([np.ptp(node.temperatures) for node in nodes])
        self.has_order = self.is_stream & (self.span > SAME_STREAM_TEMPERATURE)
        """On a stream at one temperature, the order of the units makes no difference."""
        self.mixes_freely = self.has_order & [node.has_constant_cp for node in nodes]
        self.approach_share = np.array([node.approach_share for node in nodes])
        self.resistance = np.array([1 / (node.film or np.inf) for node in nodes])
        self.fine = Curves(nodes)
        self.coarse = Curves([_coarse(node) for node in nodes])
        self._set_costs(specification)
        self.limit_factors = np.zeros((len(specification.limits), len(nodes)))
        for (row, limit), (node, utility) in product(
            enumerate(specification.limits), enumerate(specification.utilities, self.streams)
        ):
            self.limit_factors[row, node] = limit.factors.get(utility.name, 0.0)
        self.limits = np.array([limit.most for limit in specification.limits])
        self._set_choices(specification)

    def shortfall_of(self, stream: int) -> int:
        """The shortfall that can serve a stream."""
        return self.first_shortfall + self.is_hot[stream]

    def is_short(self, unit: Unit) -> bool:
        """Whether a unit draws on a shortfall."""
        return max(unit.hot, unit.cold) >= self.first_shortfall

    def _set_costs(self, specification: Specification) -> None:
        """The first law is the plant's, so that a unit has the later of the laws of its two sides."""
        plant = specification.plant
        laws = [cost_law_of(plant), *(cost_law_of(plant, utility) for utility in specification.utilities)]
        costs = np.array([_defined(law.at(np.exp(_LOG_AREAS))) * specification.weight_of(law) for law in laws])
        prices = [specification.prices[utility.name] for utility in specification.utilities]
        heats = self.heat[: self.streams]
        close_areas = heats * 2 * self.resistance[: self.streams] / max(plant.approach or 0.0, 1.0)
        dear_unit = np.interp(np.log(close_areas), _LOG_AREAS, costs.max(axis=0)).sum()
        dearest = max([dear_unit / heats.sum(), *np.abs(prices)]) or 1.0
        price = SEARCH.shortfall_markup * dearest
        shortfall = np.full_like(_LOG_AREAS, price * heats.mean() / 10)
        self.costs = CostTable(np.vstack([costs, shortfall, np.zeros_like(_LOG_AREAS)]))
        count = len(laws)
        self.law = np.array([0] * self.streams + [*range(1, count), count, count, count + 1, count + 1])
        self.price = np.array([0.0] * self.streams + [*prices, price, price, 0.0, 0.0])
        self.least_unit_cost = dearest * float(heats.mean()) * 1e-9

    def _set_choices(self, specification: Specification) -> None:
        sides = specification.sides
        self.partners: list[list[int]] = [[] for _ in specification.streams]
        """For each stream, the streams that it can exchange heat with."""
        self.utilities: list[list[int]] = [[] for _ in specification.streams]
        self.first_utility: list[int] = []
        """For each stream, the cheapest utility that can serve all of it, or else a shortfall."""
        self.last_stage: dict[tuple[int, int], float] = {}
        """By stream and utility, the stage of a unit that must be the last on its stream."""
        for index, stream in enumerate(specification.streams):
            sole = sum(utility.hot != stream.hot for utility in specification.utilities) == 1
            whole = []
            for other, side in enumerate(sides):
                hot, cold = (stream, side) if stream.hot else (side, stream)
                if side.hot == stream.hot or not may_match(specification.plant, hot, cold):
                    continue
                if not side.is_utility and _lead(stream, 0, side, 0) > 0:
                    self.partners[index].append(other)
                elif side.is_utility and _lead(stream, 0, side, -1) >= -SAME_STREAM_TEMPERATURE:
                    self.utilities[index].append(other)
                    if _lead(stream, -1, side, 0) >= -SAME_STREAM_TEMPERATURE:
                        whole.append(other)
            if sole and whole:
                self.last_stage[index, whole[0]] = LAST_STAGE
            shortfall = self.shortfall_of(index)
            self.last_stage[index, shortfall] = 2 * LAST_STAGE
            self.first_utility.append(min(whole, key=lambda utility: self.price[utility], default=shortfall))
            if not whole or self.limit_factors[:, whole].any(axis=0).all():
                self.utilities[index].append(shortfall)


def _lead(stream: HeatStream, end: int, other: HeatStream, other_end: int) -> float:
    """By how much more than their approach two ends of a hot and a cold side differ."""
    difference = (stream.temperatures[end] - other.temperatures[other_end]) * (1.0 if stream.hot else -1.0)
    return float(difference) - max(stream.approach_share + other.approach_share, LEAST_APPROACH)


def _extremes(specification: Specification) -> list[HeatStream]:
    """A hot and a cold utility beyond every stream."""
    streams = specification.streams
    lead = _SHORTFALL_LEAD + max(stream.approach_share for stream in streams)
    hottest = max(stream.temperatures.max() for stream in streams) + lead
    coldest = min(stream.temperatures.min() for stream in streams) - lead
    shares = np.array([0.0, 1.0])
    hot = HeatStream("", "", True, shares, np.full(2, hottest), 0.0, 1.0)
    return [hot, replace(hot, hot=False, temperatures=np.full(2, coldest))]


def _coarse(stream: HeatStream) -> HeatStream:
    tolerance = SEARCH.coarse_curve
    while len((coarse := stream.simplified(tolerance)).heats) > SEARCH.coarse_points:
        tolerance *= 1.5
    return coarse


def _defined(costs: Floats) -> Floats:
    """A tabulated law, with the nearest usable value wherever it is negative, enormous or undefined."""
    ordinary = np.interp(np.log([1.0, 1000.0]), _LOG_AREAS, costs).max()
    usable = (costs >= 0) & (costs <= 1e12 * ordinary)
    return np.asarray(np.interp(_LOG_AREAS, _LOG_AREAS[usable], costs[usable]))
