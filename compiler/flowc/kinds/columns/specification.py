"""Reads a column's keys, recoveries and volatilities, and works out where its components can go."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from flowc.diagnostics import FlowError, Span, error
from flowc.equations.expression import Expr
from flowc.frontend.declarations import declarations_of
from flowc.frontend.evaluation.values import UNLIMITED, Entries, Items, Quantity
from flowc.frontend.instances import Instance
from flowc.frontend.properties import Given
from flowc.frontend.substances import by_component, component_of, components_of
from flowc.measures import AMOUNT
from flowc.plant.plant import Component, Range
from flowc.thermo.pure import ATMOSPHERE, Pure
from flowc.tolerances import SHARE_ROUNDING

_HIGHEST_RECOVERY = 1 - 1e-6
"""The upper end of a range that is given as 100 %."""
_INCONDENSABLE = 1e12


@dataclass(frozen=True, eq=False)
class Key:
    """A key component, and the share of it that goes to its own product."""

    name: str
    span: Span
    recovery: Range
    recovery_span: Span

    @property
    def is_sharp(self) -> bool:
        """Whether all of it does."""
        constant = self.recovery.constant
        return constant is not None and bool(np.all(constant > 1 - SHARE_ROUNDING))


@dataclass(frozen=True, eq=False)
class Specification:
    """A column's split."""

    light: Key
    heavy: Key
    volatilities: Mapping[str, float] | None
    ranks: Mapping[str, float]
    """For a sharp split: a figure that rises with volatility, for each component for which one is known."""
    has_species: bool
    """Whether its keys are species, so that it can have temperatures."""

    @property
    def is_sharp(self) -> bool:
        """Whether either key goes wholly to its product. The other components then do too."""
        return self.light.is_sharp or self.heavy.is_sharp

    def side_of(self, name: str) -> str:
        """For a sharp split, the one outlet of a component: `top`, `bottom`, or empty if it has both or is in doubt."""
        for key, side in ((self.light, "top"), (self.heavy, "bottom")):
            if name == key.name:
                return side if key.is_sharp else ""
        ranks = self.ranks
        if not self.is_sharp or not {name, self.light.name, self.heavy.name} <= ranks.keys():
            return ""
        return (
            "top" if ranks[name] > ranks[self.light.name] else "bottom" if ranks[name] < ranks[self.heavy.name] else ""
        )


def read_specification(unit: Instance) -> Specification:
    """Refuses keys that cannot be separated as asked."""
    properties = unit.properties
    components = [
        component_of(properties[name].value, properties[name].span, unit.scope) for name in ("light_key", "heavy_key")
    ]
    light, heavy = (
        Key(
            component.name,
            properties.line(f"{side}_key"),
            _recovery(properties[f"{side}_recovery"]),
            properties.line(f"{side}_recovery"),
        )
        for side, component in zip(("light", "heavy"), components, strict=True)
    )
    if light.name == heavy.name:
        raise error("the two keys must be different components", heavy.span)
    for key, component in zip((light, heavy), components, strict=True):
        if component.measure.dimension != AMOUNT:
            raise error(f"`{key.name}` is not counted in moles, so it cannot be a key", key.span)
    least = (light.recovery.low or Expr()) + (heavy.recovery.low or Expr())
    if least.is_constant and np.any(least.constant <= 1):
        hint = "each is the share of a key that goes to its own product, as in `99 %`"
        raise error("recoveries that sum to 100 % or less separate nothing", properties.line("light_recovery"), hint)
    volatilities = properties.read("volatilities", lambda given: _volatilities(given, unit))
    order = properties.read("order", lambda given: components_of(given.value, given.span, unit.scope))
    found = Specification(light, heavy, volatilities, {}, all(component.is_species for component in components))
    if volatilities:
        _check_order(volatilities, light, heavy)
        return replace(found, ranks=volatilities)
    if order:
        ranks = {component.name: -float(place) for place, component in enumerate(order)}
        _check_order(ranks, light, heavy)
        return replace(found, ranks={**_involatile(unit, -np.inf), **ranks})
    if not found.has_species:
        raise properties.missing("volatilities", hint="its keys have no formula, so the data bank has none for them")
    return replace(found, ranks=_vapour_pressures(unit, components)) if found.is_sharp else found


def _recovery(given: Given) -> Range:
    allowed = given.range(Given.share)
    constant = allowed.constant
    if constant is not None and np.any(constant > 1 - SHARE_ROUNDING) != np.all(constant > 1 - SHARE_ROUNDING):
        raise error("a split cannot be sharp in only some scenarios or periods", given.span, "write `99.99 %`")
    if allowed.value is None and allowed.high is not None and allowed.high.is_constant:
        return Range(allowed.low, Expr(constant=np.minimum(allowed.high.constant, _HIGHEST_RECOVERY)))
    return allowed


def _volatilities(given: Given, unit: Instance) -> dict[str, float] | None:
    """An empty list or mapping stands for the model's."""
    value = given.value.resolved()
    if isinstance(value, Entries | Items) and not value.items(given.span):
        return None
    found = {}
    for component, part in by_component(given, unit.scope).items():
        found[component.name] = _INCONDENSABLE if part.value.resolved() is UNLIMITED else part.number()
        if found[component.name] and component.measure.dimension != AMOUNT:
            raise error(f"`{component.name}` is not counted in moles, so its volatility can only be 0", part.span)
    return found


def _check_order(ranks: Mapping[str, float], light: Key, heavy: Key) -> None:
    for key in (light, heavy):
        if key.name not in ranks or (not ranks[key.name] and min(ranks.values()) >= 0):
            raise error(f"the key `{key.name}` has no volatility", key.span, "list it with the others")
    if ranks[light.name] <= ranks[heavy.name]:
        raise wrong_order(light, heavy)


def wrong_order(light: Key, heavy: Key, where: str = "") -> FlowError:
    """The error for a light key that is not the more volatile."""
    return error(
        f"the light key `{light.name}` is no more volatile than `{heavy.name}`{where}",
        light.span,
        "swap the keys; a sequence lists its components lightest first",
    )


def _declared(unit: Instance) -> list[Component]:
    return [value().component for value in declarations_of(unit.scope).components.values()]


def _involatile(unit: Instance, rank: float) -> dict[str, float]:
    return {each.name: rank for each in _declared(unit) if each.measure.dimension != AMOUNT}


def _vapour_pressures(unit: Instance, keys: list[Component]) -> dict[str, float]:
    """The logarithm of each species' vapour pressure, between the boiling points of the keys."""
    stated = unit.properties.peek("P").value.resolved() if unit.properties.has("P") else None
    is_fixed = isinstance(stated, Quantity) and stated.expr.is_constant and np.all(stated.expr.constant > 0)
    P = float(np.mean(stated.expr.constant)) if isinstance(stated, Quantity) and is_fixed else ATMOSPHERE
    points = [T for key in keys if (T := Pure(key).boiling_point(P))]
    ranks = {}
    for component in _declared(unit):
        with suppress(FlowError):  # one that the bank lacks may never arrive
            pure = Pure(component)
            ranks[component.name] = (
                pure.log_vapour_pressure(float(np.mean(points or [300.0]))) if pure.is_fluid else -np.inf
            )
    return ranks
