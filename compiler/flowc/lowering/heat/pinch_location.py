"""Duran and Grossmann's pinch-location rows, for a cascade in which some temperatures are free.

At each candidate for the pinch, the heat given above it is at least the heat taken above it. The streams at fixed
temperatures enter by their running surplus, which is linear. Every max(0, x) is exact. It takes a binary variable only
where a larger one would be a gain, and nothing where the ranges of the temperatures settle it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, permutations

import numpy as np

from flowc.equations.draft import Level
from flowc.equations.expression import ONE, ZERO, Expr, maximum, total
from flowc.lowering.heat.free_streams import FreeLevel, FreeStream
from flowc.lowering.model import PlantModel, ScopedBuilder
from flowc.lowering.states.variables import StateVariable
from flowc.measures import TEMPERATURE
from flowc.thermo.cases import as_data
from flowc.tolerances import SAME_STREAM_TEMPERATURE

CURVE_SPACING = 50.0
"""In kelvin. A heat capacity that varies can pinch between two streams' ends."""


@dataclass(frozen=True, eq=False)
class Point:
    """A shifted temperature."""

    name: str
    value: Expr
    low: float
    high: float

    @staticmethod
    def of(name: str, T: StateVariable, shift: float) -> Point:
        """A temperature, shifted up."""
        return Point(name, T.value + shift, T.low + shift, T.high + shift)


@dataclass(frozen=True, eq=False)
class Side:
    """A free duty as heat that is only given (`hot`) or only taken, from its `supply` point to its `target`."""

    owner: str
    hot: bool
    shift: float
    supply: Point
    target: Point
    """The supply itself, for heat at one temperature."""
    heat: Expr
    """Never negative."""
    stream: FreeStream | None = None
    enthalpies: tuple[Expr, Expr] | None = None
    """For a real curve: at its two ends."""
    ends_are_variables: tuple[bool, bool] = (True, True)
    candidate: Point | None = None
    """Where it can make a pinch, if that is not its supply."""

    @property
    def range(self) -> tuple[float, float]:
        """Of its shifted temperatures."""
        return min(self.supply.low, self.target.low), max(self.supply.high, self.target.high)

    def levels(self) -> list[float]:
        """The shifted temperatures inside its range at which its curve may bend."""
        if self.stream is None or self.enthalpies is None:
            return []
        low, high = self.range
        steps = range(math.floor(low / CURVE_SPACING) + 1, math.ceil(high / CURVE_SPACING))
        return sorted(
            {*(step * CURVE_SPACING for step in steps), *(round(T + self.shift, 7) for T in self.stream.knots)}
        )


def sides_of(model: PlantModel, owner: str, duty: FreeLevel | FreeStream) -> Iterator[Side]:
    """Heat that may go either way is both. Taking and giving it at once only degrades it, so that needs no binary."""
    share = model.plant.approach_share(owner)
    if isinstance(duty, FreeLevel):
        yield from _levels(model, owner, duty, share)
        return
    last = None if duty.entering is None else duty.entering + duty.heat
    if duty.hot is not None:
        shift = -share if duty.hot else share
        ends = Point.of(f"{owner} in", duty.supply, shift), Point.of(f"{owner} out", duty.target, shift)
        enthalpies = None if duty.entering is None or last is None else (duty.entering, last)
        heat = -duty.heat if duty.hot else duty.heat
        yield Side(owner, duty.hot, shift, *ends, heat, duty, enthalpies, (True, duty.target_is_variable))
        return
    assert duty.entering is not None and last is not None
    taken, given = _both_ways(model.author(owner), model, duty.heat)
    coldest = duty.entering - given
    turn = StateVariable(ZERO, duty.range[0], min(duty.supply.high, duty.target.high), duty.range[0])
    cooled = Point.of(f"{owner} in, if cooled", duty.supply, -share), Point.of(f"{owner} coldest", turn, -share)
    yield Side(owner, True, -share, *cooled, given, duty, (duty.entering, coldest), (True, False))
    heated = Point.of(f"{owner} coldest", turn, share), Point.of(f"{owner} out", duty.target, share)
    candidate = Point.of(f"{owner} in, if heated", duty.supply, share)
    yield Side(owner, False, share, *heated, taken, duty, (coldest, last), (False, False), candidate)


def _levels(model: PlantModel, owner: str, duty: FreeLevel, share: float) -> Iterator[Side]:
    builder = model.builder
    if duty.takes or builder.never_negative(duty.heat):
        taken, given = duty.heat, ZERO
    elif duty.takes is False or builder.never_negative(-duty.heat):
        taken, given = ZERO, -duty.heat
    else:
        taken, given = _both_ways(model.author(owner, duty.span), model, duty.heat)
    for hot, heat, T, shift in ((False, taken, duty.taken_at, share), (True, given, duty.given_at, -share)):
        if not heat.is_zero:
            point = Point.of(f"{owner} {'giving' if hot else 'taking'}", T, shift)
            yield Side(owner, hot, shift, point, point, heat)


def _both_ways(author: ScopedBuilder, model: PlantModel, heat: Expr) -> tuple[Expr, Expr]:
    taken, given = (author.variable(f"heat {word}", model.power) for word in ("taken", "given"))
    author.require(taken - given == heat, "heat", model.power)
    return taken, given


@dataclass(eq=False)
class PinchLocation:
    """Writes the rows of one cascade."""

    model: PlantModel
    author: ScopedBuilder
    sides: Sequence[Side]
    surplus: Mapping[float, tuple[Expr, Expr]]
    """By fixed level, from the top: what the fixed streams have to spare just above it, and just below."""
    nets: Mapping[float, tuple[Expr, Expr]]
    """By level: their net heat at it, and in the interval below it."""
    _fixed: dict[float, Point] = field(default_factory=dict)
    _excesses: dict[tuple[Point, Point], Expr] = field(default_factory=dict)
    _exact: set[tuple[Point, Point]] = field(default_factory=set)
    _orders: dict[tuple[Point, Point], Expr] = field(default_factory=dict)
    _steps: set[Point] = field(default_factory=set)

    def write(self, hottest_sink: float, coldest_source: float) -> None:
        """No pinch can lie above all that takes heat, or below all that gives it."""
        has_levels = any(side.supply is side.target for side in self.sides)
        for level, spare in self.surplus.items():
            if coldest_source <= level <= hottest_sink:
                is_step = not self.nets[level][0].is_zero or has_levels
                for is_below in (False, True) if is_step else (False,):
                    self._require(self._level(level), is_below, spare[is_below], None)
        for side in self.sides:
            point = side.candidate or side.supply
            if point.low <= hottest_sink and point.high >= coldest_source:
                self._require(point, not side.hot, self._fixed_surplus(point, not side.hot), side)
        self._keep_orders_consistent()

    def _require(self, point: Point, is_below: bool, fixed: Expr, own: Side | None) -> None:
        """A stream gives nothing above its own supply temperature, or takes all that it takes."""
        parts = [fixed]
        for side in self.sides:
            parts.append(self._above(side, point, is_below) if side is not own else ZERO if side.hot else -side.heat)
        where = f"just {'below' if is_below else 'above'} {point.name}"
        self.author.require(total(parts) >= 0.0, f"pinch {where}", self.model.power)

    def _above(self, side: Side, point: Point, is_below: bool) -> Expr:
        """The net heat that a side gives above a point."""
        whole = side.heat if side.hot else -side.heat
        if side.supply is side.target:
            self._steps.add(side.supply)
            return whole * self._is_above(side.supply, point, is_below)
        low, high = side.range
        if high <= point.low or low >= point.high:
            return whole if low >= point.high else ZERO
        assert side.stream is not None
        if side.enthalpies is None:
            assert side.stream.capacity is not None
            span = self._excess(side.supply, point, is_exact=True) - self._excess(side.target, point, is_exact=False)
            return side.stream.capacity * span
        there = self._enthalpy(side, point)
        first, last = (each - there for each in side.enthalpies)
        gained = first * self._share_counted(side.supply, point, side.ends_are_variables[0])
        return gained - self._at_least(last, side.target, point, side.ends_are_variables[1])

    def _enthalpy(self, side: Side, point: Point) -> Expr:
        """Of a real stream at a candidate. Where that is a decision, the curve is straight between its levels."""
        assert side.stream is not None and side.stream.enthalpy is not None
        low, high = side.range
        if point.value.is_constant:
            return side.stream.enthalpy(as_data(np.clip(point.value.constant, low, high) - side.shift))
        low, high = max(low, point.low), min(high, point.high)
        levels = [high, *(each for each in reversed(side.levels()) if low < each < high), low]
        values = [side.stream.enthalpy(level - side.shift) for level in levels]
        falls = (
            (upper - lower) * self._covered(top, bottom, point)
            for (top, upper), (bottom, lower) in pairwise(zip(levels, values, strict=True))
        )
        return values[0] - total(falls)

    def _fixed_surplus(self, point: Point, is_below: bool) -> Expr:
        """What the fixed streams have to spare at a point that is no fixed level."""
        levels = list(self.surplus)
        parts = [self.surplus[levels[0]][0]]
        for level, below in zip(levels, [*levels[1:], None], strict=True):
            at_level, in_interval = self.nets[level]
            if level > point.high + SAME_STREAM_TEMPERATURE:
                parts = [self.surplus[level][1]]
            elif not at_level.is_zero:
                self._steps.add(self._level(level))
                parts.append(at_level * self._is_above(self._level(level), point, is_below))
            if below is not None and not in_interval.is_zero:
                parts.append(in_interval * self._covered(level, below, point))
        return total(parts)

    def _covered(self, top: float, bottom: float, point: Point) -> Expr:
        """The share of a fixed interval that lies above a point."""
        upper, lower = (self._excess(self._level(each), point, is_exact=True) for each in (top, bottom))
        return (upper - lower) / (top - bottom)

    def _level(self, T: float) -> Point:
        return self._fixed.setdefault(round(T, 7), Point(f"{T - 273.15:.5g} degC", Expr(constant=T), T, T))

    def _excess(self, first: Point, second: Point, *, is_exact: bool) -> Expr:
        """max(0, first - second). Unless it `is_exact` it may be larger, from which nothing must gain."""
        difference = first.value - second.value
        if difference.is_constant or first.high <= second.low:
            return maximum(difference, ZERO) if difference.is_constant else ZERO
        if first.low >= second.high:
            return difference
        if (second, first) in self._excesses:
            return self._excess(second, first, is_exact=is_exact) + difference
        kelvin = self.model.plant.working_units.of(TEMPERATURE)
        role = f"{first.name} over {second.name}"
        if (first, second) not in self._excesses:
            self._excesses[first, second] = self.author.variable(role, kelvin, upper=first.high - second.low)
            self.author.require(self._excesses[first, second] >= difference, role, kelvin)
        excess = self._excesses[first, second]
        if is_exact and (first, second) not in self._exact:
            self._exact.add((first, second))
            is_above = self._is_above(first, second, False)
            self.author.require(excess <= is_above * (first.high - second.low), f"{role}, if below", kelvin)
            self.author.require(
                excess <= difference + (1.0 - is_above) * (second.high - first.low), f"{role}, if above", kelvin
            )
        return excess

    def _is_above(self, first: Point, second: Point, counts_ties: bool) -> Expr:
        """1 or 0. Where two decisions tie, the solver puts one above the other, the same way for every row."""
        difference = first.value - second.value
        margin = -SAME_STREAM_TEMPERATURE if counts_ties else SAME_STREAM_TEMPERATURE
        if difference.is_constant:
            return Expr(constant=as_data(np.asarray(difference.constant > margin, np.float64)))
        if first.low > second.high or first.high < second.low:
            return ONE if first.low > second.high else ZERO
        if (second, first) in self._orders:
            return 1.0 - self._orders[second, first]
        if (first, second) not in self._orders:
            kelvin = self.model.plant.working_units.of(TEMPERATURE)
            role = f"{first.name} is above {second.name}"
            is_above = self._orders[first, second] = self.author.binary(role, Level.PERIOD)
            self.author.require(difference <= is_above * (first.high - second.low), f"unless {role}", kelvin)
            self.author.require(difference >= (is_above - 1.0) * (second.high - first.low), f"if {role}", kelvin)
        return self._orders[first, second]

    def _share_counted(self, end: Point, point: Point, is_variable: bool) -> Expr:
        """The factor that makes max(0, x) of an end's enthalpy above a point. A wrong one only loses heat."""
        if end.low >= point.high or end.high <= point.low:
            return ONE if end.low >= point.high else ZERO
        if is_variable:
            return self._is_above(end, point, False)
        return self.author.binary(f"{end.name} is above {point.name}", Level.PERIOD)

    def _at_least(self, enthalpy: Expr, end: Point, point: Point, is_variable: bool) -> Expr:
        """max(0, an end's enthalpy above a point), or more."""
        is_settled = end.low >= point.high or end.high <= point.low
        if is_settled or (is_variable and (end.value - point.value).is_constant):
            return enthalpy * self._share_counted(end, point, is_variable)
        role = f"heat of {end.name} over {point.name}"
        excess = self.author.variable(role, self.model.power)
        self.author.require(excess >= enthalpy, role, self.model.power)
        return excess

    def _keep_orders_consistent(self) -> None:
        """Three duties at one temperature must not each count itself as the first."""
        known = {pair: each for pair, each in self._orders.items() if self._steps.issuperset(pair)}
        known |= {(second, first): 1.0 - each for (first, second), each in list(known.items())}
        points = list(dict.fromkeys(first for first, _ in known))
        for trio in permutations(range(len(points)), 3):
            pairs = [(points[a], points[b]) for a, b in pairwise((*trio, trio[0]))]
            if trio[0] == min(trio) and all(pair in known for pair in pairs):
                self.author.require(total(known[pair] for pair in pairs) <= 2.0, "order of temperatures")
