"""A separator sends a share of each component to each outlet."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from flowc.diagnostics import Span, error
from flowc.equations.expression import ONE, ZERO, Expr, total
from flowc.frontend.evaluation.scope import Label
from flowc.frontend.evaluation.values import Entries
from flowc.frontend.instances import Instance
from flowc.frontend.readers.properties import Given
from flowc.frontend.readers.substances import by_component, components_of, is_rest
from flowc.plant.behaviour import Behaviour, Composition, Names
from flowc.plant.plant import Range

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Separator(Behaviour):
    shares: Mapping[str, Mapping[str, Range]]
    """By outlet, then by component. The `rest` outlet has none."""
    rest: str | None
    spans: Mapping[str, Span]

    @property
    def outlets(self) -> tuple[str, ...]:
        return tuple(self.shares)

    def listed_for(self, component: str) -> dict[str, Range]:
        return {outlet: shares[component] for outlet, shares in self.shares.items() if component in shares}

    def least_listed(self, component: str) -> Expr:
        return total(ZERO if share.low is None else share.low for share in self.listed_for(component).values())

    def leaves_a_rest(self, component: str) -> bool:
        listed = self.least_listed(component)
        return self.rest is not None and not (listed.is_constant and np.all(listed.constant > 1 - _ROUNDING))

    def leaving(self, arriving: Names) -> Mapping[str, Names]:
        leaving = {outlet: arriving & shares.keys() for outlet, shares in self.shares.items()}
        if self.rest:
            leaving[self.rest] = set(filter(self.leaves_a_rest, arriving))
        return leaving

    def admits(self, component: str) -> bool:
        return self.rest is not None or bool(self.listed_for(component))

    def may_withhold(self, component: str) -> bool:
        return any(share.value is None or not share.value.is_constant for share in self.listed_for(component).values())

    def fixed_outlets(self, inlet: Composition | None) -> Mapping[str, Composition]:
        if inlet is None or any(map(self.may_withhold, inlet)):
            return {}
        fixed = {
            outlet: {
                name: amount * (shares[name].low or ZERO).constant for name, amount in inlet.items() if name in shares
            }
            for outlet, shares in self.shares.items()
        }
        if self.rest:
            left = filter(self.leaves_a_rest, inlet)
            fixed[self.rest] = {name: inlet[name] * (1 - self.least_listed(name).constant) for name in left}
        return fixed


def read_separator(unit: Instance) -> Separator:
    shares: dict[str, dict[str, Range]] = {}
    rest = None
    for outlet, line in unit.ports.items():
        if line.value is None:
            raise error(f"say what goes to `{outlet}`", line.span, f"`outlet {outlet} = {{A: 85 %}}`, or `= rest`")
        given = line.value()
        if is_rest(given.value) and rest:
            raise error("only one outlet can take the `rest`", given.span)
        rest = outlet if is_rest(given.value) else rest
        shares[outlet] = {} if is_rest(given.value) else _shares(given, unit)
    if not shares:
        raise unit.properties.missing("outlet", hint="such as `outlet top = {A: 85 %}` and `outlet bottom = rest`")
    separator = Separator(shares, rest, {outlet: line.span for outlet, line in unit.ports.items()})
    for component in dict.fromkeys(name for listed in shares.values() for name in listed):
        _check_sum(separator, component)
    return separator


def _shares(given: Given, unit: Instance) -> dict[str, Range]:
    value = given.value
    if isinstance(value, Label) and not unit.scope.binding(value.name, "component"):
        value = value.resolved()
    if not isinstance(value, Entries):
        return {component.name: Range(ONE, ONE) for component in components_of(value, given.span, unit.scope)}
    ranges = {c.name: part.range(Given.share) for c, part in by_component(given, unit.scope).items()}
    return {name: share for name, share in ranges.items() if share.high is None or not share.high.is_zero}


def _check_sum(separator: Separator, component: str) -> None:
    listed = separator.listed_for(component)
    least = separator.least_listed(component)
    most = total(ONE if share.high is None else share.high for share in listed.values())
    span = separator.spans[list(listed)[-1]]
    if least.is_constant and np.any(least.constant > 1 + _ROUNDING):
        raise error(f"the shares of `{component}` sum to {100 * np.max(least.constant):.6g} %, over 100 %", span)
    if separator.rest is None and most.is_constant and np.any(most.constant < 1 - _ROUNDING):
        message = f"the shares of `{component}` sum to {100 * np.min(most.constant):.6g} %, not 100 %"
        raise error(message, span, "let one outlet take the `rest`")
