"""A utility as a value of the language, as in `power.bought`."""

from __future__ import annotations

from dataclasses import dataclass

from flowc.diagnostics import Span
from flowc.frontend.evaluation.scope import Scope
from flowc.frontend.evaluation.values import BaseValue, Quantity
from flowc.frontend.properties import Properties
from flowc.measures import TIME, Measure
from flowc.plant.plant import Service
from flowc.plant.symbols import symbol

_RATES = ("bought", "sold", "used", "produced")


@dataclass(frozen=True, eq=False)
class UtilityValue(BaseValue):
    """A declared utility, whose rates and properties expressions may ask for."""

    name: str
    span: Span
    measure: Measure
    service: Service | None
    properties: Properties
    scope: Scope

    @property
    def what(self) -> str:
        return f"the utility `{self.name}`"

    def key(self, span: Span) -> str:
        return self.name

    def quantity(self, span: Span) -> Quantity:
        raise self.unlike("a number", span, f"ask for `{self.name}.bought` or `{self.name}.sold`")

    def member(self, name: str, span: Span) -> BaseValue:
        if name in _RATES:
            return Quantity(symbol(name, self.name, span), self.measure.dimension / TIME)
        if self.properties.has(name):
            return self.properties.peek(name).value
        raise self.lacks(name, _RATES, span)
