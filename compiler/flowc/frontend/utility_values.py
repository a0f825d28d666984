"""A utility as a value of the language, as in `power.bought`."""

from __future__ import annotations

from dataclasses import dataclass

from flowc.diagnostics import Span, error
from flowc.frontend.evaluation.scope import Label, Scope
from flowc.frontend.evaluation.values import BaseValue, Quantity
from flowc.frontend.properties import Given, Properties
from flowc.measures import ENERGY, TIME, Measure, default_measure, parse_measure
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

    @property
    def rate_measure(self) -> Measure:
        """The unit in which its rates are shown."""
        amount = self.measure
        if amount.dimension != ENERGY:
            return Measure(f"{amount.text}/h", amount.factor / 3600, amount.dimension / TIME)
        return parse_measure("kW") if amount.text == "kWh" else default_measure(ENERGY / TIME)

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


def bus_named(given: Given, scope: Scope) -> UtilityValue | None:
    """The utility that a line such as `supplies = power` names, if it names one."""
    utility = given.value
    if isinstance(utility, Label):
        binding = scope.root.binding(utility.name)
        utility = binding.get() if binding and binding.role == "thing" else utility
    if not isinstance(utility, UtilityValue):
        return None
    if utility.service and not scope.binding(utility.name, "component"):
        hint = "declare a bus for it instead, as in `utility heat: MWh`"
        raise error(f"{utility.service} is only bought, for the heat cascade", given.span, hint)
    return utility
