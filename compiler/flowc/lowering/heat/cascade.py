"""The heat cascade. With hot streams shifted down and cold ones up by half the approach, heat flows only down.

Every temperature at which a stream starts or ends is a pinch candidate. The heat passed down past each is a variable
that cannot be negative, and none is left at the bottom.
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
class Interval:
    """Shifted temperatures, equal for heat given or taken at one temperature."""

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
        if isinstance(duty, IsothermalDuty):
            return Exchange(owner, duty.heat, duty.given_at, duty.taken_at)
        return Exchange(owner, duty.between(duty.low, duty.high) * (-1.0 if duty.hot else 1.0), duty.low, duty.high)


@dataclass(frozen=True, eq=False)
class Cascade:
    owner: str
    approach: float
    intervals: tuple[Interval, ...]
    """Hottest first."""
    utilities: dict[str, Expr]
    exchanges: tuple[Exchange, ...]


def write_cascade(
    model: PlantModel,
    author: ScopedBuilder,
    by_unit: Mapping[str, Sequence[StreamSegment | IsothermalDuty]],
    approach: float,
) -> Cascade:
    duties = [duty for own in by_unit.values() for duty in own]
    draws = {}
    utility_glides = []
    for name, utility in model.plant.utilities.items():
        if utility.temperatures:
            draws[name] = author.variable(name, utility.measure)
            utility_glides.append(linear_segment(utility.service == "heating", *utility.temperatures, draws[name]))
    glides = [duty for duty in duties if isinstance(duty, StreamSegment)]
    lumps = [duty for duty in duties if isinstance(duty, IsothermalDuty)]
    written = [glide for lump in lumps for glide in _either_way(model, lump)]
    scale = _Scale([*glides, *written, *utility_glides], approach)
    given, taken, lumped = (
        scale.spread(some) for some in ([g for g in glides if g.hot], [g for g in glides if not g.hot], written)
    )
    bought = scale.spread(utility_glides)
    exact = [_exactly(lump, hot, model) for hot in (True, False) for lump in lumps]
    shown_given, shown_taken = (scale.spread([g for g in exact if g and g.hot == hot]) for hot in (True, False))
    used = [i for i in range(len(scale.steps)) if any(not part[i].is_zero for part in (given, taken, lumped, bought))]
    passed = ZERO
    for index in used:
        high, low = scale.steps[index]
        where = f"{high - 273.15:.5g} degC" if high == low else f"{high - 273.15:.5g} to {low - 273.15:.5g} degC"
        onward = ZERO if index == used[-1] else author.variable(f"passed below {where}", model.power)
        net = given[index] + taken[index] + lumped[index] + bought[index]
        author.require(onward == passed + net, f"{BALANCE_ROLE} {where}", model.power)
        passed = onward
    intervals = (
        Interval(*scale.steps[i], given[i] + shown_given[i], -(taken[i] + shown_taken[i]), bought[i]) for i in used
    )
    exchanges = (Exchange.of(owner, duty) for owner, own in by_unit.items() for duty in own)
    return Cascade(author.owner, approach, tuple(intervals), draws, tuple(exchanges))


def _either_way(model: PlantModel, lump: IsothermalDuty) -> list[StreamSegment]:
    """Taking and giving heat at once only degrades it, so the two need no binary between them."""
    if model.builder.never_negative(lump.heat):
        return [linear_segment(False, lump.taken_at, lump.taken_at, lump.heat)]
    if model.builder.never_negative(-lump.heat):
        return [linear_segment(True, lump.given_at, lump.given_at, -lump.heat)]
    author = model.author(lump.owner, lump.span)
    taken = author.variable("heat taken", model.power)
    given = author.variable("heat given", model.power)
    author.require(taken - given == lump.heat, "heat", model.power)
    return [
        linear_segment(False, lump.taken_at, lump.taken_at, taken),
        linear_segment(True, lump.given_at, lump.given_at, given),
    ]


def _exactly(lump: IsothermalDuty, hot: bool, model: PlantModel) -> StreamSegment | None:
    """For showing: the net heat, on the side where it falls."""
    heat, T = (-lump.heat, lump.given_at) if hot else (lump.heat, lump.taken_at)
    return None if model.builder.never_negative(-heat) else linear_segment(hot, T, T, maximum(heat, ZERO))


class _Scale:
    def __init__(self, glides: Sequence[StreamSegment], approach: float) -> None:
        self._half = approach / 2
        levels = {self._shifted(glide, T) for glide in glides for T in (glide.low, glide.high)}
        for glide in (glide for glide in glides if glide.curved):
            first, last = (int(self._shifted(glide, T)) // _CURVE_SPACING for T in (glide.low, glide.high))
            levels.update(float(step * _CURVE_SPACING) for step in range(first + 1, last + 1))
        self._levels = sorted(levels)
        falling = self._levels[::-1]
        self.steps = [(T, T) for T in falling[:1]] + [
            s for high, low in pairwise(falling) for s in ((high, low), (low, low))
        ]

    def spread(self, glides: Sequence[StreamSegment]) -> list[Expr]:
        """The net heat that these give in each step."""
        parts: list[list[Expr]] = [[] for _ in self.steps]
        for glide in glides:
            sign = 1.0 if glide.hot else -1.0
            first, last = (bisect_left(self._levels, self._shifted(glide, T)) for T in (glide.low, glide.high))
            if first == last:
                parts[self._step_at(first)].append(glide.between(glide.low, glide.high) * sign)
            inner = [T + sign * self._half for T in self._levels[first + 1 : last]]
            for level, (low, high) in zip(range(first, last), pairwise([glide.low, *inner, glide.high]), strict=False):
                parts[self._step_at(level) - 1].append(glide.between(low, high) * sign)
        return [total(part) for part in parts]

    def _step_at(self, level: int) -> int:
        return 2 * (len(self._levels) - 1 - level)

    def _shifted(self, glide: StreamSegment, T: float) -> float:
        return round(T - self._half if glide.hot else T + self._half, 7)
