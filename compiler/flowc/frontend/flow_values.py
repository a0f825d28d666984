"""What can be asked of a port or a named stream: `inlet[CO]`, `.mass`, `.x[CO]`, `.T`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from flowc.diagnostics import Span, error
from flowc.equations.expression import Expr, total
from flowc.frontend.evaluation.scope import Scope
from flowc.frontend.evaluation.values import BaseValue, Items, Quantity, only_key
from flowc.frontend.substances import components_of, element_of
from flowc.measures import AMOUNT, DIMENSIONLESS, ENERGY, MASS, POWER, PRESSURE, TEMPERATURE, TIME, VOLUME, Dimension
from flowc.plant.plant import Component
from flowc.plant.symbols import Flow, Place, symbol

_TOTALS = {"mass": MASS, "moles": AMOUNT, "volume": VOLUME, "heating_value": ENERGY}
_FRACTIONS = {"w": MASS, "x": AMOUNT}
STATE = {"T": TEMPERATURE, "P": PRESSURE, "vapour_fraction": DIMENSIONLESS}
MEMBERS = (*_TOTALS, *_FRACTIONS, "atoms", "enthalpy", *STATE)


@dataclass(frozen=True, eq=False)
class FlowValue(BaseValue):
    """The flow through a port or a named stream: the sum over its `places`."""

    name: str
    places: tuple[Place, ...]
    scope: Scope

    @property
    def what(self) -> str:
        return f"the flow `{self.name}`"

    def quantity(self, span: Span) -> Quantity:
        raise self.unlike("a number", span, "say how it is counted: `.mass`, `.moles`, or one component, as in `[CO]`")

    def item(self, keys: Sequence[BaseValue], span: Span) -> BaseValue:
        components = self._components(keys, span)
        dimensions = {component.measure.dimension for component in components} or {MASS}
        if len(dimensions) > 1:
            raise error("these are counted in different measures", span, "ask for their `.mass[...]`")
        return self._of(components, dimensions.pop(), span)

    def member(self, name: str, span: Span) -> BaseValue:
        if name in _TOTALS:
            return _Total(self.counted_in(_TOTALS[name], span), _TOTALS[name] / TIME, flow=self)
        if name in _FRACTIONS:
            return Indexed(name, lambda keys, at: self._fraction(keys, _FRACTIONS[name], at))
        if name == "atoms":
            return Indexed(name, self._atoms)
        if name == "enthalpy":
            return Quantity(total(symbol("enthalpy", place, span) for place in self.places), POWER)
        if name in STATE and len(self.places) == 1:
            return Quantity(symbol(name, self.places[0], span), STATE[name], point=True if name == "T" else None)
        raise self.lacks(name, MEMBERS, span)

    def counted_in(self, dimension: Dimension | None, span: Span, component: str = "", element: str = "") -> Expr:
        """The flow by mass, moles, volume or energy: all of it, or that of one component or element."""
        return total(Expr.of(Flow(place, dimension, component, element, span)) for place in self.places)

    def part(self, keys: Sequence[BaseValue], dimension: Dimension, span: Span) -> Quantity:
        """The flow of the components that the keys name."""
        return self._of(self._components(keys, span), dimension, span)

    def _components(self, keys: Sequence[BaseValue], span: Span) -> list[Component]:
        return components_of(Items(tuple(keys)), span, self.scope)

    def _of(self, components: Sequence[Component], dimension: Dimension, span: Span) -> Quantity:
        return Quantity(total(self.counted_in(dimension, span, part.name) for part in components), dimension / TIME)

    def _fraction(self, keys: Sequence[BaseValue], dimension: Dimension, span: Span) -> Quantity:
        return Quantity(self.part(keys, dimension, span).expr / self.counted_in(dimension, span), basis=dimension)

    def _atoms(self, keys: Sequence[BaseValue], span: Span) -> Quantity:
        return Quantity(self.counted_in(AMOUNT, span, element=element_of(only_key(keys, span), span)), AMOUNT / TIME)


@dataclass(frozen=True, eq=False)
class _Total(Quantity):
    """A total flow that can also be indexed: `.mass` is a number, and `.mass[CO]` a part of it."""

    flow: FlowValue = field(kw_only=True)

    def item(self, keys: Sequence[BaseValue], span: Span) -> BaseValue:
        return self.flow.part(keys, self.dimension * TIME, span)


@dataclass(frozen=True, eq=False)
class Indexed(BaseValue):
    """A member such as `.x` or `.atoms`, which has a value only with an index."""

    name: str
    pick: Callable[[Sequence[BaseValue], Span], BaseValue]

    @property
    def what(self) -> str:
        return f"`.{self.name}` without its index, as in `.{self.name}[C]`"

    def item(self, keys: Sequence[BaseValue], span: Span) -> BaseValue:
        return self.pick(keys, span)
