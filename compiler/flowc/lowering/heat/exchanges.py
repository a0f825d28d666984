"""The heat of each duty of a cascade, in the form that results, checks and networks read at an answer."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from flowc.equations.expression import ZERO, Derived, Expr, lift, maximum
from flowc.lowering.heat.duties import Duty, IsothermalDuty
from flowc.lowering.heat.free_streams import FreeLevel, FreeStream
from flowc.lowering.heat.pinch_location import CURVE_SPACING
from flowc.lowering.heat.real_curves import flashed_enthalpy


@dataclass(frozen=True, eq=False)
class Exchange:
    """Heat that a unit takes, or if negative gives, between two actual temperatures."""

    owner: str
    heat: Expr
    low: float | Expr
    high: float | Expr
    curve: Callable[[float, float], Expr] | None = None
    """Unless the heat is spread evenly: the amount between two of its temperatures, lower first, without its sign."""
    is_at_one_end: bool = False
    """Whether the heat is all taken at `high`, or all given at `low`."""

    knots: Sequence[float] = ()
    """Temperatures at which a free stream's curve bends."""

    @property
    def is_data(self) -> bool:
        """Whether no decision moves its heat or its temperatures."""
        return all(lift(part).is_constant for part in (self.heat, self.low, self.high))

    @staticmethod
    def of(owner: str, duty: Duty) -> Exchange:
        """The whole heat of a duty."""
        if isinstance(duty, IsothermalDuty):
            ends = duty.given_at, duty.taken_at
            return Exchange(owner, duty.heat, *ends, is_at_one_end=True)
        if isinstance(duty, FreeLevel):
            return Exchange(owner, duty.heat, duty.given_at.value, duty.taken_at.value, is_at_one_end=True)
        if isinstance(duty, FreeStream):
            return _exchange_of_free(owner, duty)
        heat = duty.between(duty.low, duty.high) * (-1.0 if duty.hot else 1.0)
        return Exchange(owner, heat, duty.low, duty.high, duty.between if duty.curved else None)


def _exchange_of_free(owner: str, stream: FreeStream) -> Exchange:
    """A real curve is straight between its knots, whose enthalpies are written now."""
    exchange = _straight(owner, stream)
    if stream.enthalpy is None or stream.entering is None:
        return exchange
    low, high = stream.range
    steps = np.arange(np.floor(low / CURVE_SPACING) + 1, np.ceil(high / CURVE_SPACING)) * CURVE_SPACING
    knots = sorted({low, high, *stream.knots, *steps.tolist()})
    values = [stream.enthalpy(T) for T in knots]
    coldest = stream.entering - maximum(-stream.heat, ZERO)

    def below(_: float, T: float) -> Expr:
        index = min(max(bisect_left(knots, T), 1), len(knots) - 1)
        share = (T - knots[index - 1]) / (knots[index] - knots[index - 1])
        return values[index - 1] * (1 - share) + values[index] * share - coldest

    return replace(exchange, curve=below, knots=knots)


def flashed_exchange(owner: str, stream: FreeStream, knots: Sequence[float]) -> Exchange:
    """A real curve that is flashed at the answer, and adds nothing to the equations."""
    at = stream.conditions
    assert at is not None and stream.entering is not None
    coldest = stream.entering - maximum(-stream.heat, ZERO)

    def below(_: float, T: float) -> Expr:
        return Expr.of(Derived(partial(flashed_enthalpy, at, T), lambda: None)) - coldest

    return replace(_straight(owner, stream), curve=below, knots=knots)


def _straight(owner: str, stream: FreeStream) -> Exchange:
    ends = stream.supply.value, stream.target.value
    return Exchange(owner, stream.heat, -maximum(*(-each for each in ends)), maximum(*ends))
