"""Reads what a storage holds: one component, a mixture or a utility."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from flowc.diagnostics import Span, error, listed
from flowc.equations.expression import Data, Expr, total
from flowc.equations.form import Floats
from flowc.frontend.declarations import declarations_of
from flowc.frontend.evaluation.scope import NotYetError
from flowc.frontend.evaluation.values import BaseValue, Entries, Items, Quantity, from_measure
from flowc.frontend.instances import Instance
from flowc.frontend.properties import Given
from flowc.frontend.substances import by_component, components_of, usual_measure
from flowc.frontend.utility_values import UtilityValue, bus_named
from flowc.measures import Dimension, parse_measure
from flowc.plant.plant import Component
from flowc.plant.properties import CYCLE
from flowc.plant.symbols import symbol

WHOLE = ""
"""In place of a component: all that a store holds, where that is no mixture."""


@dataclass(frozen=True)
class Contents:
    """What a storage `holds`. With neither components nor a utility, it holds the one component that arrives."""

    components: tuple[Component, ...] = ()
    utility: UtilityValue | None = None

    @property
    def counted_in(self) -> Dimension:
        """The dimension of its level."""
        return self.utility.measure.dimension if self.utility else usual_measure(self.components)


def read_contents(unit: Instance) -> Contents:
    """What the unit holds. A name that is both a component and a utility means the component."""
    given = unit.properties.get("holds")
    if given is None:
        return Contents()
    utility = bus_named(given, unit.scope)
    if utility and not unit.scope.binding(utility.name, "component"):
        if unit.scope.context.expanding:
            raise NotYetError
        return Contents(utility=utility)
    components = components_of(given.value, given.span, unit.scope)
    if not components:
        raise error("a storage must hold something", given.span)
    return Contents(tuple(components))


def refuse_streams(unit: Instance, utility: UtilityValue) -> None:
    """Raises an error at any stream that touches a storage on a utility."""
    for stream, source, target in declarations_of(unit.scope).streams.values():
        if unit.name in (source.unit, target.unit):
            message = f"`{unit.name}` holds the utility `{utility.name}`, so no stream can enter or leave it"
            raise error(message, stream.span, "remove the stream: it draws on the utility and feeds it by itself")


def read_stock(given: Given, counted_in: Dimension) -> Expr:
    """An amount in store, which may depend on a size."""
    if given.expr(counted_in).is_constant:
        given.data(counted_in)  # refuses a negative one
    return given.expr(counted_in)


def read_initial(given: Given, unit: Instance, contents: Contents) -> dict[str, Expr]:
    """The level at the start: of each component of a mixture, or else of the WHOLE."""
    if len(contents.components) < 2:
        return {WHOLE: read_stock(given, contents.counted_in)}
    names = [component.name for component in contents.components]
    if not isinstance(given.value.resolved(), Entries):
        if read_stock(given, contents.counted_in).is_zero:
            return {}
        raise error("say how much of each component is there at the start", given.span, f"as in `{{{names[0]}: 5 t}}`")
    parts = by_component(given, unit.scope)
    for component, part in parts.items():
        if component.name not in names:
            raise error(f"`{unit.name}` holds {listed(names)}, and no `{component.name}`", part.span)
    return {component.name: read_stock(part, contents.counted_in) for component, part in parts.items()}


def read_positive_share(given: Given) -> Data:
    """A share that can be divided by."""
    share = given.varying_share()
    if np.any(share == 0):
        raise error(f"`{given.name}` must be above zero", given.span)
    return share


def read_duration(given: Given, unit: Instance, counted_in: Dimension) -> float:
    """The time that a full charge or discharge takes at least."""
    size = unit.member("size", given.span).quantity(given.span)
    if size.dimension != counted_in:
        raise error(f"`duration` needs a size that is what `{unit.name}` holds", given.span, "remove its `load`")
    return given.positive()


def read_cycle(unit: Instance, contents: Contents) -> Floats | None:
    """With `cycle = daily`: 1 in the last period of each day, and 0 in the others."""
    properties = unit.properties
    period = declarations_of(unit.scope).axes["periods"][0]()
    axis = period.axis
    is_daily = properties.read_or("cycle", lambda given: given.choice(CYCLE.choices), period.usual_cycle) == "daily"
    if axis.calendar is not None and "final" in properties:
        raise error("typical days have no last period, so there is no `final` level", properties.line("final"))
    if not is_daily:
        if axis.calendar is not None and len(contents.components) > 1:
            message = "a well-mixed tank cannot carry over typical days, as its blend would differ from day to day"
            raise error(message, properties.line("holds"), "write `cycle = daily`")
        return None
    starts = np.arange(0, len(axis), axis.cycle)
    if axis.calendar is None:
        span = properties.line("cycle") if "cycle" in properties else unit.span
        starts = np.array(unit.scope.context.windows(from_measure(1.0, parse_measure("d")), span, True))
    ends = np.zeros((1, len(axis)))
    ends[0, starts - 1] = 1.0
    return ends


@dataclass(frozen=True, eq=False)
class StoredLevel(Quantity):
    """The level of a storage. That of a well-mixed tank can be indexed, as in `level[A]`."""

    unit: Instance = field(kw_only=True)

    def item(self, keys: Sequence[BaseValue], span: Span) -> BaseValue:
        held = read_contents(self.unit).components
        if len(held) < 2:
            return super().item(keys, span)
        asked = [each for each in components_of(Items(tuple(keys)), span, self.unit.scope) if each in held]
        return Quantity(total(symbol("level", self.unit.name, span, each.name) for each in asked), self.dimension)
