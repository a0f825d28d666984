"""The stage-wise superstructure of Yee and Grossmann (1990), which is what GAMS gets for `network = cheapest`.

In each stage every hot stream may meet every cold one, on parallel branches that mix isothermally. Heaters and coolers
follow the last stage. Areas use Chen's approximation of the log mean. The cascade stays in the model, as valid cuts.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np

from flowc.equations.expression import ZERO, Expr, lift, total
from flowc.lowering.heat.cascade import Cascade
from flowc.lowering.model import PlantModel
from flowc.lowering.networks.request import ExchangerCosts
from flowc.lowering.networks.streams import KILOWATT, HeatStream, may_match, process_streams, utility_streams
from flowc.measures import TIME, currency, parse_measure
from flowc.plant.heat import EXCHANGERS, CostLaw
from flowc.plant.plant import Plant
from flowc.tolerances import LEAST_APPROACH

STAGEWISE_REMARK = "The network is Yee and Grossmann's stage-wise model, with isothermal mixing and Chen's mean."
_MOST_STAGES = 5
_LEAST_AREA = 0.01
"""In m2, for a cost law that has no value at zero."""

_Ends = tuple[Expr, Expr]
"""The temperatures of one side of an exchanger, at the exchanger's hot end and at its cold end."""


def fixed_streams(plant: Plant, cascades: Sequence[Cascade]) -> list[HeatStream] | None:
    """The plant's streams if all are data, each with a constant heat capacity or at one temperature."""
    exchanges = [exchange for cascade in cascades for exchange in cascade.exchanges]
    if not all(exchange.is_data and exchange.curve is None for exchange in exchanges):
        return None
    streams = process_streams(plant, cascades, lambda expr: float(np.mean(expr.constant)), netted=False)
    return streams if all(len(stream.heats) == 2 for stream in streams) else None


def write_stagewise_model(model: PlantModel, cascades: Sequence[Cascade], costs: ExchangerCosts) -> None:
    """Adds the superstructure to a plant with `fixed_streams`, and ties its utilities and its cost to the plant's."""
    superstructure = _Superstructure(model, fixed_streams(model.plant, cascades) or [])
    superstructure.write()
    author = model.author(EXCHANGERS)
    for cascade in cascades:
        for name, draw in cascade.utilities.items():
            author.require(draw == total(superstructure.draws[cascade, name]), f"{name} used", model.power)
    money = currency(model.plant.economics.currency)
    for is_capital, parts in superstructure.costs.items():
        measure = model.plant.working_units.of(money if is_capital else money / TIME)
        variable = costs.capex if is_capital else costs.rate
        author.require(variable >= total(parts), "all capex" if is_capital else "all costs", measure)


class _Superstructure:
    """Writes the temperatures, the exchangers and the balances. Stage 1 is at the hot end."""

    def __init__(self, model: PlantModel, streams: list[HeatStream]) -> None:
        self._model = model
        self._streams = streams
        self._author = model.author(EXCHANGERS)
        self._kelvin = parse_measure("K")
        hot_count = sum(stream.hot for stream in streams)
        self._stages = min(max(hot_count, len(streams) - hot_count), _MOST_STAGES)
        self._duties: dict[tuple[HeatStream, int], list[Expr]] = defaultdict(list)
        """By stream and step. A stream's steps run from its supply: the stages, and then a step for each utility."""
        self.draws: dict[tuple[Cascade | None, str], list[Expr]] = defaultdict(list)
        self.costs: dict[bool, list[Expr]] = defaultdict(list)
        """By whether they are capital."""

    def write(self) -> None:
        """Writes every row."""
        utilities = utility_streams(self._model.plant)
        steps: dict[HeatStream, list[_Ends]] = {}
        for stream in self._streams:
            serving = [each for each in utilities if each.hot != stream.hot]
            serving.sort(key=lambda each: each.temperatures[0], reverse=stream.hot)
            steps[stream] = self._steps(stream, self._stages + len(serving))
            for step, utility in enumerate(serving, self._stages):
                self._write_utility(stream, step, steps[stream][step], utility)
        hots = [stream for stream in self._streams if stream.hot]
        colds = [stream for stream in self._streams if not stream.hot]
        for stage, hot, cold in product(range(self._stages), hots, colds):
            cold_step = self._stages - 1 - stage
            label = f"{hot.name} to {cold.name} in stage {stage + 1}"
            duty = self._exchanger(label, hot, cold, steps[hot][stage], steps[cold][cold_step])
            self._duties[hot, stage].append(duty)
            self._duties[cold, cold_step].append(duty)
        for stream, own in steps.items():
            self._write_balances(stream, own)

    def _steps(self, stream: HeatStream, count: int) -> list[_Ends]:
        supply, target = map(float, stream.temperatures)
        low, high = sorted((supply, target))
        between = [
            self._author.variable(f"{_title(stream)} after step {step}", self._kelvin, low, high)
            if low < high
            else lift(low)
            for step in range(1, count)
        ]
        along = pairwise([lift(supply), *between, lift(target)])
        return [(start, end) if stream.hot else (end, start) for start, end in along]

    def _write_utility(self, stream: HeatStream, step: int, ends: _Ends, utility: HeatStream) -> None:
        own = lift(float(utility.temperatures.max())), lift(float(utility.temperatures.min()))
        if stream.hot:
            duty = self._exchanger(f"{stream.name} to {utility.name}", stream, utility, ends, own)
        else:
            duty = self._exchanger(f"{utility.name} to {stream.name}", utility, stream, own, ends)
        self._duties[stream, step].append(duty)
        self.draws[stream.cascade, utility.name].append(duty)

    def _write_balances(self, stream: HeatStream, steps: list[_Ends]) -> None:
        power = self._model.power
        heat = stream.heat * KILOWATT
        duties = [total(self._duties[stream, step]) for step in range(len(steps))]
        self._author.require(total(duties) == heat, f"{_title(stream)} balance", power)
        if span := float(np.ptp(stream.temperatures)):
            for step, ((hotter, colder), duty) in enumerate(zip(steps, duties, strict=True), 1):
                self._author.require((hotter - colder) * (heat / span) == duty, f"{_title(stream)} step {step}", power)

    def _exchanger(self, label: str, hot: HeatStream, cold: HeatStream, hot_ends: _Ends, cold_ends: _Ends) -> Expr:
        """Writes one possible exchanger, and returns its duty."""
        model = self._model
        author = self._author
        approach = max(hot.approach_share + cold.approach_share, LEAST_APPROACH)
        differences = [hotter - colder for hotter, colder in zip(hot_ends, cold_ends, strict=True)]
        widest = [-float(model.builder.least_value(-difference)) for difference in differences]
        if min(widest) < approach or not may_match(model.plant, hot, cold):
            return ZERO
        most = min(stream.heat for stream in (hot, cold) if not stream.is_utility) * KILOWATT
        exists = author.binary(f"{label} exists")
        duty = author.variable(f"{label} duty", model.power, upper=most)
        author.require(duty <= exists * most, f"{label} off", model.power, "switch")
        gaps = []
        for end, difference, limit in zip(("hot", "cold"), differences, widest, strict=True):
            gaps.append(author.variable(f"{label} {end} end", self._kelvin, approach, limit))
            relief = max(0.0, approach - float(model.builder.least_value(difference)))
            author.require(gaps[-1] <= difference + (1.0 - exists) * relief, f"{label} {end} approach", self._kelvin)
        resistance = sum(1 / (stream.film or np.inf) for stream in (hot, cold)) / KILOWATT
        area = author.variable(f"{label} area", parse_measure("m2"), upper=most * resistance / approach)
        mean = (gaps[0] * gaps[1] * (gaps[0] + gaps[1]) / 2) ** (1 / 3)
        author.require(area * mean / resistance >= duty, f"{label} transfer", model.power)
        law = cost_law_of(model.plant, hot, cold)
        self.costs[law.is_capital].append(_cost_if_built(law, area, exists))
        return duty


def cost_law_of(plant: Plant, *sides: HeatStream) -> CostLaw:
    """The cost law of an exchanger with these sides: its utility's own, or else the plant's."""
    request = plant.heat.network
    assert request is not None and request.exchanger_cost is not None
    own = [plant.transfer_of(side.owner).exchanger_cost for side in sides]
    return next(filter(None, own), request.exchanger_cost)


def _cost_if_built(law: CostLaw, area: Expr, exists: Expr) -> Expr:
    fixed = float(law.at(np.zeros(1))[0])
    return law.of(area) - (1.0 - exists) * fixed if np.isfinite(fixed) else exists * law.of(area + _LEAST_AREA)


def _title(stream: HeatStream) -> str:
    return f"{'hot' if stream.hot else 'cold'} {stream.name}"
