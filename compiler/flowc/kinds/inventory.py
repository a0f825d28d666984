"""The kinds that carry something from one period to another: storage, transport, and equipment such as a battery."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flowc.diagnostics import Diagnostic, Span, listed
from flowc.equations.expression import Data, Expr, total
from flowc.frontend.instances import Instance
from flowc.frontend.readers.properties import Given
from flowc.frontend.readers.substances import component_of
from flowc.measures import DIMENSIONLESS, TIME, Dimension
from flowc.plant.behaviour import Behaviour, Names, Portless
from flowc.plant.plant import Asset


@dataclass(frozen=True, eq=False)
class Storage(Behaviour):
    holds: str | None
    counted_in: Dimension
    initial: Expr | None
    final: Expr | None
    """The least level at the end of the last period."""
    loss: Data
    """The share of the level that is lost in each period."""
    efficiency: Data
    """The share of what enters that is stored."""
    span: Span
    simultaneous: bool | None = None
    """Whether it may fill and empty in the same period. None where the flowsheet does not say."""

    @property
    def conserves(self) -> bool:
        return False

    @property
    def usual_load(self) -> tuple[str, Dimension]:
        return "", self.counted_in

    def leaving(self, arriving: Names) -> dict[str, Names]:
        return dict.fromkeys(self.outlets, {self.holds} if self.holds else arriving)

    def admits(self, component: str) -> bool:
        return self.holds in (None, component)

    def wanted(self, offered: Names) -> Names | None:
        return {self.holds} if self.holds else None

    def problems(self, name: str, arriving: Names) -> Iterator[Diagnostic]:
        if self.holds is None and len(arriving) > 1:
            message = f"`{name}` can hold one species or material, but {listed(sorted(arriving))} can arrive"
            yield Diagnostic(message, self.span, "separate them first, or treat the mixture as one `material`")

    def fixed_outlets(self, inlet: object) -> dict[str, dict[str, Data]]:
        return {}


def read_storage(unit: Instance) -> Storage:
    properties = unit.properties
    unit.scope.context.horizon(unit.span)
    held = (
        component_of(properties["holds"].value, properties["holds"].span, unit.scope) if "holds" in properties else None
    )
    counted_in = unit.level_dimension()

    def stock(given: Given) -> Expr:
        if given.expr(counted_in).is_constant:
            given.data(counted_in)
        return given.expr(counted_in)

    initial = properties.read("initial", stock)
    final = properties.read("final", stock)
    efficiency = properties.read("efficiency", Given.varying_share)
    kept = 1.0 if efficiency is None else efficiency
    simultaneous = properties.read("simultaneous", Given.flag)
    return Storage(held.name if held else None, counted_in, initial, final, _loss(unit), kept, unit.span, simultaneous)


@dataclass(frozen=True, eq=False)
class Equipment(Portless):
    simultaneous: bool | None
    """Whether it may use and produce one utility in the same period. None where the flowsheet does not say."""


def read_equipment(unit: Instance) -> Equipment:
    return Equipment(unit.properties.read("simultaneous", Given.flag))


@dataclass(frozen=True, eq=False)
class BusExchange:
    """The rates at which one asset draws on a utility and feeds the same one, as a battery does."""

    utility: str
    used: Expr
    produced: Expr


def bus_exchange(asset: Asset) -> BusExchange | None:
    for utility in dict.fromkeys(use.utility for use in asset.utilities):
        lines = [use for use in asset.utilities if use.utility == utility]
        used = [line.rate for line in lines if not line.produces]
        produced = [line.rate for line in lines if line.produces]
        if used and produced:
            return BusExchange(utility, total(used), total(produced))
    return None


@dataclass(frozen=True, eq=False)
class Transport(Behaviour):
    steps: int
    """The travel time, in periods."""
    loss: Data
    """The share that is lost of what sets out in each period."""
    span: Span

    @property
    def conserves(self) -> bool:
        return False

    def fixed_outlets(self, inlet: object) -> dict[str, dict[str, Data]]:
        return {}


def read_transport(unit: Instance) -> Transport:
    unit.scope.context.horizon(unit.span)
    given = unit.properties["travel_time"]
    return Transport(_travel_steps(given, unit), _loss(unit), given.span)


def _travel_steps(given: Given, unit: Instance) -> int:
    """A time is rounded to a whole number of periods of the mean length."""
    if given.quantity().dimension == DIMENSIONLESS:
        return given.whole(0)
    context = unit.scope.context
    seconds = given.number(TIME)
    lengths = np.asarray(context.period_lengths())
    steps = math.floor(min(seconds / float(lengths.mean()), sys.maxsize // 2) + 0.5)
    if not np.allclose(seconds / lengths, steps, rtol=0, atol=1e-6):
        periods = "1 period" if steps == 1 else f"{steps:,} periods"
        message = f"the travel time is not a whole number of equal periods, and is taken as {periods}"
        context.warn(message, given.span, f"give it as a number of periods: `travel_time = {steps}`")
    return steps


def _loss(unit: Instance) -> Data:
    loss = unit.properties.read("loss", Given.varying_share)
    return 0.0 if loss is None else loss
