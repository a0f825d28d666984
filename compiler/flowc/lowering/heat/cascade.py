"""The heat cascade of pinch analysis, as a transshipment model.

With hot streams shifted down and cold ones up by their shares of the approach, heat flows only down. Every temperature
at which a stream starts or ends is a pinch candidate. The heat passed down past each is a variable that cannot be
negative, and none is left at the bottom. Where some temperatures are free, pinch_location.py writes the rows instead.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, pairwise
from typing import TypeAlias

import numpy as np

from flowc.diagnostics import error
from flowc.equations.draft import Level
from flowc.equations.expression import ZERO, Expr, maximum, total
from flowc.lowering.heat.duties import Duty, IsothermalDuty, StreamSegment, linear_segment
from flowc.lowering.heat.exchanges import Exchange, flashed_exchange
from flowc.lowering.heat.forbidden import Heats, write_restricted_balances
from flowc.lowering.heat.free_streams import FreeLevel, FreeStream
from flowc.lowering.heat.pinch_generation import PinchGeneration
from flowc.lowering.heat.pinch_location import CURVE_SPACING, PinchLocation, Side, sides_of
from flowc.lowering.model import PlantModel, ScopedBuilder
from flowc.lowering.states.local_models import Approximations
from flowc.lowering.states.variables import StateVariable
from flowc.plant.plant import Utility
from flowc.thermo.cases import as_data
from flowc.thermo.pure import STANDARD_T
from flowc.tolerances import GENERATED_PINCH

BALANCE_ROLE = "heat at"
_MOST_ORDERS = 16
"""How many binary variables may place free temperatures on real curves, before their rows are generated instead."""

_Owned: TypeAlias = tuple[str, StreamSegment]
"""A segment, with the name of its unit or utility."""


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
class Cascade:
    """One written cascade, as results show it."""

    owner: str
    approach: float
    intervals: tuple[TemperatureInterval, ...]
    """Hottest first."""
    utilities: dict[str, Expr]
    exchanges: tuple[Exchange, ...]
    zone: str | None = None
    """The zone whose units it integrates: "" for those that name none. None for a unit that is kept out."""
    free: tuple[Exchange, ...] = ()
    """Those of the exchanges, and of the utilities, that are not in the intervals."""
    tolerance: float = 0.0
    """The share of its heat within which it holds, if its rows are generated."""


def write_cascade(
    model: PlantModel,
    author: ScopedBuilder,
    by_unit: Mapping[str, Sequence[Duty]],
    zone: str | None,
    approximations: Approximations,
) -> Cascade:
    """Writes the heat balance of each temperature interval, with a variable for what each utility supplies."""
    plant = model.plant
    duties = [(owner, duty) for owner, own in by_unit.items() for duty in own]
    draws = {}
    of_utilities = []
    free = [(owner, duty) for owner, duty in duties if isinstance(duty, FreeLevel | FreeStream)]
    for name, utility in plant.utilities.items():
        if utility.temperatures:
            draws[name] = author.variable(name, utility.measure)
            if utility.varying_temperatures:
                free.append((name, _varying_utility(utility, draws[name])))
            else:
                of_utilities.append(
                    (name, linear_segment(utility.service == "heating", *utility.temperatures, draws[name]))
                )
    is_generated = bool(free) and (approximations.is_approximate or _are_too_many(free))
    real = [(owner, duty) for owner, duty in free if is_generated and isinstance(duty, FreeStream) and duty.conditions]
    sides = [side for owner, duty in free if (owner, duty) not in real for side in sides_of(model, owner, duty)]
    has_bans = bool(plant.heat.forbidden) and any(
        plant.heat.forbids(*pair) for pair in combinations_with_replacement([*by_unit, *draws], 2)
    )
    segments = [(owner, duty) for owner, duty in duties if isinstance(duty, StreamSegment)]
    isothermal = [(owner, duty) for owner, duty in duties if isinstance(duty, IsothermalDuty)]
    written = [(owner, segment) for owner, duty in isothermal for segment in _either_way(model, duty, has_bans)]
    everything = [*segments, *written, *of_utilities]
    scale = _Scale(
        everything,
        plant.approach_share,
        [T for side in sides for T in side.levels()] or [STANDARD_T] * bool(free and not everything),
    )
    given = scale.spread([each for each in segments if each[1].hot])
    taken = scale.spread([each for each in segments if not each[1].hot])
    at_one_level = scale.spread(written)
    bought = scale.spread(of_utilities)
    shown_given = scale.spread(_net_heats(isothermal, True, model))
    shown_taken = scale.spread(_net_heats(isothermal, False, model))
    used = [
        i for i in range(len(scale.steps)) if any(not part[i].is_zero for part in (given, taken, at_one_level, bought))
    ]
    places = [scale.place(index) for index in used]
    last = None
    if free and has_bans:
        message = f"`forbid` needs fixed temperatures, and one of `{free[0][0]}` is a decision or varies"
        raise error(message, plant.heat_span, "fix it, or keep the units apart with a `zone` for each")
    if free:
        nets = [total(parts) for parts in zip(given, taken, at_one_level, bought, strict=True)]
        taken_freely = total([*(-side.heat if side.hot else side.heat for side in sides), *(s.heat for _, s in real)])
        tables = _write_surplus(model, author, scale, nets, taken_freely)
        if is_generated:
            generation = PinchGeneration(model, author, sides, *tables, streams=real)
            levels = {T for each in of_utilities for T in scale.shifted_ends(*each)}
            generation.write_generated(approximations, sorted(levels))
            last = generation.last
        else:
            PinchLocation(model, author, sides, *tables).write(*_reach(scale, sides, everything))
    elif has_bans:
        heats = (scale.by_owner(everything, hot, used) for hot in (True, False))
        write_restricted_balances(model, author, BALANCE_ROLE, places, *heats)
    else:
        passed = ZERO
        for index, where in zip(used, places, strict=True):
            onward = ZERO if index == used[-1] else author.variable(f"passed below {where}", model.power)
            net = given[index] + taken[index] + at_one_level[index] + bought[index]
            author.require(onward == passed + net, f"{BALANCE_ROLE} {where}", model.power)
            passed = onward
    intervals = (
        TemperatureInterval(*scale.steps[i], given[i] + shown_given[i], -(taken[i] + shown_taken[i]), bought[i])
        for i in used
    )
    flashed = {
        stream: flashed_exchange(owner, stream, last.knots(number) if last else ())
        for number, (owner, stream) in enumerate(real)
    }
    exchanges = {
        duty: flashed[duty] if isinstance(duty, FreeStream) and duty in flashed else Exchange.of(owner, duty)
        for owner, duty in (*duties, *(each for each in free if each[0] in draws))
    }
    return Cascade(
        owner=author.owner,
        approach=plant.approach or 0.0,
        intervals=tuple(intervals),
        utilities=draws,
        exchanges=tuple(exchanges[duty] for _, duty in duties),
        zone=zone,
        free=tuple(exchanges[duty] for _, duty in free),
        tolerance=GENERATED_PINCH if is_generated else 0.0,
    )


def _are_too_many(free: Sequence[tuple[str, FreeLevel | FreeStream]]) -> bool:
    """Whether the exact rows for the real curves would be too many to lead to a proof."""
    real = [duty for _, duty in free if isinstance(duty, FreeStream) and duty.conditions]
    starts = [duty.supply if isinstance(duty, FreeStream) else duty.taken_at for _, duty in free]
    bends = {T for duty in real for T in duty.knots}
    orders = sum((T.high - T.low) / CURVE_SPACING + sum(T.low < each < T.high for each in bends) for T in starts)
    return bool(real) and (orders > _MOST_ORDERS or any(duty.is_costly for duty in real))


def _varying_utility(utility: Utility, draw: Expr) -> FreeLevel | FreeStream:
    assert utility.varying_temperatures is not None
    supply, target = map(StateVariable.fixed, utility.varying_temperatures)
    hot = utility.service == "heating"
    change = np.abs(supply.nominal - target.nominal)
    if not change.any():
        return FreeLevel(utility.name, utility.span, -draw if hot else draw, supply, supply, not hot)
    if not change.all():
        raise error(
            f"`{utility.name}` must change its temperature in every scenario and period, or in none", utility.span
        )
    return FreeStream(supply, target, hot, -draw if hot else draw, draw / as_data(np.asarray(change)))


def _write_surplus(
    model: PlantModel, author: ScopedBuilder, scale: _Scale, nets: Sequence[Expr], taken_freely: Expr
) -> tuple[dict[float, tuple[Expr, Expr]], dict[float, tuple[Expr, Expr]]]:
    """Adds up the fixed streams from the top. Returns the `surplus` and the `nets` of a PinchLocation."""

    def onward(passed: Expr, net: Expr, where: str) -> Expr:
        variable = author.variable(f"surplus below {where}", model.power, -math.inf)
        author.require(variable == passed + net, f"{BALANCE_ROLE} {where}", model.power)
        return variable

    surplus = {}
    by_level = {}
    passed = onward(ZERO, ZERO, "the top")
    for index in range(0, len(scale.steps), 2):
        level = scale.steps[index][0]
        by_level[level] = nets[index], total(nets[index + 1 : index + 2])
        above = passed
        if not nets[index].is_zero:
            passed = onward(passed, nets[index], scale.place(index))
        surplus[level] = above, passed
        if not by_level[level][1].is_zero:
            passed = onward(passed, nets[index + 1], scale.place(index + 1))
    author.require(taken_freely - passed == 0.0, f"{BALANCE_ROLE} the bottom", model.power)
    return surplus, by_level


def _reach(scale: _Scale, sides: Sequence[Side], fixed: Sequence[_Owned]) -> tuple[float, float]:
    """The shifted temperatures of the hottest sink and of the coldest source."""
    spans = [(side.hot, *side.range) for side in sides]
    spans += [(segment.hot, *scale.shifted_ends(owner, segment)) for owner, segment in fixed]
    hottest_sink = max((high for hot, _, high in spans if not hot), default=-math.inf)
    coldest_source = min((low for hot, low, _ in spans if hot), default=math.inf)
    return hottest_sink, coldest_source


def _either_way(model: PlantModel, duty: IsothermalDuty, has_bans: bool) -> list[StreamSegment]:
    """An isothermal duty as segments.

    Taking and giving heat at once only degrades it, so that needs no binary, unless it could carry heat round a ban.
    """
    if model.builder.never_negative(duty.heat):
        return [linear_segment(False, duty.taken_at, duty.taken_at, duty.heat)]
    if model.builder.never_negative(-duty.heat):
        return [linear_segment(True, duty.given_at, duty.given_at, -duty.heat)]
    author = model.author(duty.owner, duty.span)
    taken = author.variable("heat taken", model.power)
    given = author.variable("heat given", model.power)
    author.require(taken - given == duty.heat, "heat", model.power)
    if has_bans:
        takes = author.binary("takes heat", Level.PERIOD)
        author.require(taken == takes * duty.heat, "heat one way", model.power)
    return [
        linear_segment(False, duty.taken_at, duty.taken_at, taken),
        linear_segment(True, duty.given_at, duty.given_at, given),
    ]


def _net_heats(duties: Sequence[tuple[str, IsothermalDuty]], hot: bool, model: PlantModel) -> list[_Owned]:
    """For showing: the net heat of each duty, where it falls on this side."""
    segments = []
    for owner, duty in duties:
        heat, T = (-duty.heat, duty.given_at) if hot else (duty.heat, duty.taken_at)
        if not model.builder.never_negative(-heat):
            segments.append((owner, linear_segment(hot, T, T, maximum(heat, ZERO))))
    return segments


class _Scale:
    """The shifted temperatures of a cascade, and the steps between them."""

    def __init__(self, segments: Sequence[_Owned], share_of: Callable[[str], float], others: Sequence[float]) -> None:
        self._share_of = share_of
        levels = set(others)
        for owner, segment in segments:
            ends = self.shifted_ends(owner, segment)
            levels.update(ends)
            if segment.curved:
                first, last = (int(T // CURVE_SPACING) for T in ends)
                levels.update(float(step * CURVE_SPACING) for step in range(first + 1, last + 1))
        self._levels = sorted(levels)
        # From the top: each level by itself, for heat at one temperature, and then the interval below it.
        self.steps = list(pairwise(T for level in reversed(self._levels) for T in (level, level)))

    def place(self, step: int) -> str:
        """Names a step by its shifted temperatures."""
        high, low = self.steps[step]
        return f"{high - 273.15:.5g} degC" if high == low else f"{high - 273.15:.5g} to {low - 273.15:.5g} degC"

    def spread(self, segments: Sequence[_Owned]) -> list[Expr]:
        """The net heat that these give in each step."""
        parts: list[list[Expr]] = [[] for _ in self.steps]
        for owner, segment in segments:
            sign = 1.0 if segment.hot else -1.0
            first, last = (bisect_left(self._levels, T) for T in self.shifted_ends(owner, segment))
            if first == last:
                parts[self._step_at(first)].append(segment.between(segment.low, segment.high) * sign)
            inner = [T + sign * self._share_of(owner) for T in self._levels[first + 1 : last]]
            for level, (low, high) in zip(
                range(first, last), pairwise([segment.low, *inner, segment.high]), strict=False
            ):
                parts[self._step_at(level) - 1].append(segment.between(low, high) * sign)
        return [total(part) for part in parts]

    def by_owner(self, segments: Sequence[_Owned], hot: bool, steps: Sequence[int]) -> Heats:
        """What each unit or utility gives (`hot`) or takes in each of these steps."""
        own: dict[str, list[_Owned]] = {}
        for owner, segment in segments:
            if segment.hot == hot:
                own.setdefault(owner, []).append((owner, segment))
        spread = {owner: self.spread(parts) for owner, parts in own.items()}
        return {owner: [heats[step] * (1.0 if hot else -1.0) for step in steps] for owner, heats in spread.items()}

    def _step_at(self, level: int) -> int:
        return 2 * (len(self._levels) - 1 - level)

    def shifted_ends(self, owner: str, segment: StreamSegment) -> tuple[float, float]:
        shift = -self._share_of(owner) if segment.hot else self._share_of(owner)
        return round(segment.low + shift, 7), round(segment.high + shift, 7)
