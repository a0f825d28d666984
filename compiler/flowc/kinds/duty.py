"""A duty gives or takes heat with no flow modelled, as a stream does in pinch analysis."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flowc.diagnostics import error
from flowc.equations.expression import Expr
from flowc.frontend.instances import Instance
from flowc.frontend.readers.states import read_temperatures
from flowc.lowering.heat.duties import StreamSegment, linear_segment
from flowc.lowering.units import UnitWriter
from flowc.measures import POWER, TEMPERATURE
from flowc.plant.kind import VIOLET, Kind
from flowc.plant.properties import INTEGRATE, TEMPERATURE_SPAN, Property


@dataclass(frozen=True, eq=False)
class Duty(Kind):
    """A hot or cold stream with a constant heat capacity flow, or heat at one temperature."""

    name = "duty"
    help = "heat with no flow modelled"
    inlet_ports = ()
    outlet_ports = ()
    properties = (
        *TEMPERATURE_SPAN,
        Property("CP", POWER / TEMPERATURE, "heat capacity flow"),
        Property("heat", POWER, "the heat between T_in and T_out"),
        Property("releases", POWER, "the heat given at T"),
        Property("absorbs", POWER, "the heat taken at T"),
        INTEGRATE,
    )
    colours = VIOLET
    needs_cascade = True

    low: float
    high: float
    hot: bool
    heat: Expr

    @classmethod
    def read(cls, unit: Instance) -> Duty:
        properties = unit.properties
        amount = properties.one_of("CP", "heat", "releases", "absorbs")
        start, end = read_temperatures(properties)
        usual = ("releases", "absorbs") if start == end else ("CP", "heat")
        if amount is None:
            raise properties.missing(*usual)
        given = properties[amount]
        line = properties.line(amount)
        if start == end and amount not in usual:
            raise error("at one temperature, say whether it `releases` or `absorbs` the heat", line)
        hot = start > end or (start == end and amount == "releases")
        if amount == ("absorbs" if hot else "releases"):
            raise error(f"a duty that is {'cooled' if hot else 'heated'} cannot have `{amount}`", line)
        heat = given.expr() * abs(end - start) if amount == "CP" else given.expr()
        if heat.is_constant and np.any(heat.constant < 0):
            raise error(f"`{amount}` cannot be negative", given.span, "the temperatures say which way the heat goes")
        return cls(min(start, end), max(start, end), hot, heat)

    def expressions(self) -> Iterator[Expr]:
        yield self.heat

    def equations(self, unit: UnitWriter) -> None:
        """None: its heat enters the cascade."""

    def duties(self, unit: UnitWriter) -> Iterator[StreamSegment]:
        yield linear_segment(self.hot, self.low, self.high, unit.when_built(self.heat))
