"""The heat cascade of pinch analysis, as a transshipment model.

With hot streams shifted down and cold ones up by half the approach, heat flows only down. Every temperature at which a
stream starts or ends is a pinch candidate. The heat passed down past each is a variable that cannot be negative, and
none is left at the bottom.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from flowc.equations.expression import ZERO, Expr, maximum, total
from flowc.lowering.heat.duties import IsothermalDuty, StreamSegment, linear_segment
from flowc.lowering.model import PlantModel, ScopedBuilder

BALANCE_ROLE = "heat at"
_CURVE_SPACING = 50
"""In kelvin. A heat capacity that varies can pinch between two streams' ends."""


@dataclass(frozen=True, eq=False)
class TemperatureInterval:
    """One step of the cascade. Its temperatures are shifted, and equal for heat given or taken at one."""

    high: float
    low: float
    given: Expr
    taken: Expr
    from_utilities: Expr
    """Heating less cooling."""


@dataclass(frozen=True, eq=False)
class Exchange:
    """Heat that a unit takes, or if negative gives, between two actual temperatures."""

    owner: str
    heat: Expr
    low: float
    high: float

    @staticmethod
    def of(owner: str, duty: StreamSegment | IsothermalDuty) -> Exchange:
        """The whole heat of a duty."""
        if isinstance(duty, IsothermalDuty):
            return Exchange(owner, duty.heat, duty.given_at, duty.taken_at)
        return Exchange(owner, duty.between(duty.low, duty.high) * (-1.0 if duty.hot else 1.0), duty.low, duty.high)


@dataclass(frozen=True, eq=False)
class Cascade:
    """One written cascade, as results show it."""

    owner: str
    approach: float
    intervals: tuple[TemperatureInterval, ...]
    """Hottest first."""
    utilities: dict[str, Expr]
    exchanges: tuple[Exchange, ...]


def write_cascade(
    model: PlantModel,
    author: ScopedBuilder,
    by_unit: Mapping[str, Sequence[StreamSegment | IsothermalDuty]],
    approach: float,
) -> Cascade:
    """Writes the heat balance of each temperature interval, with a variable for what each utility supplies."""
    duties = [duty for own in by_unit.values() for duty in own]
    draws = {}
    of_utilities = []
    for name, utility in model.plant.utilities.items():
        if utility.temperatures:
            draws[name] = author.variable(name, utility.measure)
            of_utilities.append(linear_segment(utility.service == "heating", *utility.temperatures, draws[name]))
    segments = [duty for duty in duties if isinstance(duty, StreamSegment)]
    isothermal = [duty for duty in duties if isinstance(duty, IsothermalDuty)]
    written = [segment for duty in isothermal for segment in _either_way(model, duty)]
    scale = _Scale([*segments, *written, *of_utilities], approach)
    given = scale.spread([segment for segment in segments if segment.hot])
    taken = scale.spread([segment for segment in segments if not segment.hot])
    at_one_level = scale.spread(written)
    bought = scale.spread(of_utilities)
    shown_given = scale.spread(_net_heats(isothermal, True, model))
    shown_taken = scale.spread(_net_heats(isothermal, False, model))
    used = [
        i for i in range(len(scale.steps)) if any(not part[i].is_zero for part in (given, taken, at_one_level, bought))
    ]
    passed = ZERO
    for index in used:
        high, low = scale.steps[index]
        where = f"{high - 273.15:.5g} degC" if high == low else f"{high - 273.15:.5g} to {low - 273.15:.5g} degC"
        onward = ZERO if index == used[-1] else author.variable(f"passed below {where}", model.power)
        net = given[index] + taken[index] + at_one_level[index] + bought[index]
        author.require(onward == passed + net, f"{BALANCE_ROLE} {where}", model.power)
        passed = onward
    intervals = (
        TemperatureInterval(*scale.steps[i], given[i] + shown_given[i], -(taken[i] + shown_taken[i]), bought[i])
        for i in used
    )
    exchanges = (Exchange.of(owner, duty) for owner, own in by_unit.items() for duty in own)
    return Cascade(author.owner, approach, tuple(intervals), draws, tuple(exchanges))


def _either_way(model: PlantModel, duty: IsothermalDuty) -> list[StreamSegment]:
    """An isothermal duty as segments. Taking and giving heat at once only degrades it, so that needs no binary."""
    if model.builder.never_negative(duty.heat):
        return [linear_segment(False, duty.taken_at, duty.taken_at, duty.heat)]
    if model.builder.never_negative(-duty.heat):
        return [linear_segment(True, duty.given_at, duty.given_at, -duty.heat)]
    author = model.author(duty.owner, duty.span)
    taken = author.variable("heat taken", model.power)
    given = author.variable("heat given", model.power)
    author.require(taken - given == duty.heat, "heat", model.power)
    return [
        linear_segment(False, duty.taken_at, duty.taken_at, taken),
        linear_segment(True, duty.given_at, duty.given_at, given),
    ]


def _net_heats(duties: Sequence[IsothermalDuty], hot: bool, model: PlantModel) -> list[StreamSegment]:
    """For showing: the net heat of each duty, where it falls on this side."""
    segments = []
    for duty in duties:
        heat, T = (-duty.heat, duty.given_at) if hot else (duty.heat, duty.taken_at)
        if not model.builder.never_negative(-heat):
            segments.append(linear_segment(hot, T, T, maximum(heat, ZERO)))
    return segments


class _Scale:
    """The shifted temperatures of a cascade, and the steps between them."""

    def __init__(self, segments: Sequence[StreamSegment], approach: float) -> None:
        self._half = approach / 2
        levels = {self._shifted(segment, T) for segment in segments for T in (segment.low, segment.high)}
        for segment in (segment for segment in segments if segment.curved):
            first, last = (int(self._shifted(segment, T)) // _CURVE_SPACING for T in (segment.low, segment.high))
            levels.update(float(step * _CURVE_SPACING) for step in range(first + 1, last + 1))
        self._levels = sorted(levels)
        # From the top: each level by itself, for heat at one temperature, and then the interval below it.
        self.steps = list(pairwise(T for level in reversed(self._levels) for T in (level, level)))

    def spread(self, segments: Sequence[StreamSegment]) -> list[Expr]:
        """The net heat that these give in each step."""
        parts: list[list[Expr]] = [[] for _ in self.steps]
        for segment in segments:
            sign = 1.0 if segment.hot else -1.0
            first, last = (bisect_left(self._levels, self._shifted(segment, T)) for T in (segment.low, segment.high))
            if first == last:
                parts[self._step_at(first)].append(segment.between(segment.low, segment.high) * sign)
            inner = [T + sign * self._half for T in self._levels[first + 1 : last]]
            for level, (low, high) in zip(
                range(first, last), pairwise([segment.low, *inner, segment.high]), strict=False
            ):
                parts[self._step_at(level) - 1].append(segment.between(low, high) * sign)
        return [total(part) for part in parts]

    def _step_at(self, level: int) -> int:
        return 2 * (len(self._levels) - 1 - level)

    def _shifted(self, segment: StreamSegment, T: float) -> float:
        return round(T - self._half if segment.hot else T + self._half, 7)
