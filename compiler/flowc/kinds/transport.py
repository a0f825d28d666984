"""A transport: what sets out now arrives later, less a loss. Nothing is sent that would arrive after the end."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass

import numpy as np

from flowc.equations.expression import Data
from flowc.frontend.evaluation.scope import ResolveContext
from flowc.frontend.instances import Instance
from flowc.frontend.properties import Given
from flowc.lowering.periods import positions, previous
from flowc.lowering.units import UnitWriter
from flowc.measures import DIMENSIONLESS, TIME
from flowc.plant.closure import NOTHING, Amount, UnitAnswer
from flowc.plant.kind import Kind
from flowc.plant.properties import SHARE, Property
from flowc.plant.symbols import INLET, OUTLET
from flowc.tolerances import WHOLE_PERIODS


@dataclass(frozen=True, eq=False)
class Transport(Kind):
    """A delay of a whole number of periods."""

    name = "transport"
    help = "delivers after a travel time"
    properties = (
        Property("travel_time", "time, or a whole number", "a time, or a number of periods"),
        Property("loss", SHARE, "the share lost on the way"),
    )
    links_periods = True
    conserves = False
    stops_with_its_inlet = True

    steps: int
    """The travel time, in periods."""
    loss: Data
    """The share that is lost of what sets out in each period."""

    @classmethod
    def read(cls, unit: Instance) -> Transport:
        unit.scope.context.horizon(unit.span)
        steps = _read_steps(unit.properties["travel_time"], unit.scope.context)
        return cls(steps, unit.properties.read_or("loss", Given.varying_share, 0.0))

    def equations(self, unit: UnitWriter) -> None:
        periods = unit.model.plant.periods
        lengths = unit.model.plant.period_lengths
        too_late = (positions(periods) >= len(periods) - self.steps).astype(np.float64)
        arriving = {}
        for name, sent in unit.at(INLET).items():
            arriving[name] = previous(sent * (lengths * (1 - self.loss)), self.steps) / lengths
            if not periods.cyclic:
                unit.require(sent * too_late <= 0.0, f"{name} arrives in time", unit.model.flow_measure(name))
        unit.balance(OUTLET, arriving)

    def check(self, answer: UnitAnswer) -> dict[str, Amount]:
        lengths = answer.period_lengths
        excesses = {}
        for name, sent in answer.entering.items():
            due = answer.earlier(sent * (lengths * (1 - self.loss)), self.steps)
            excesses[name] = answer.leaving.get(name, NOTHING) * lengths - due
        return excesses


def _read_steps(given: Given, context: ResolveContext) -> int:
    """The travel time in periods. A time is rounded to a whole number of periods of the mean length."""
    if given.quantity().dimension == DIMENSIONLESS:
        return given.whole(0)
    seconds = given.number(TIME)
    lengths = np.asarray(context.period_lengths())
    steps = math.floor(min(seconds / float(lengths.mean()), sys.maxsize // 2) + 0.5)
    if not np.allclose(seconds / lengths, steps, rtol=0, atol=WHOLE_PERIODS):
        periods = "1 period" if steps == 1 else f"{steps:,} periods"
        message = f"the travel time is not a whole number of equal periods, and is taken as {periods}"
        context.warn(message, given.span, f"give it as a number of periods: `travel_time = {steps}`")
    return steps
