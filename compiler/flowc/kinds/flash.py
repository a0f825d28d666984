"""A flash drum, with a K value for each species."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from flowc.diagnostics import Diagnostic, Span, error, listed
from flowc.equations.expression import Expr
from flowc.frontend.evaluation.values import UNLIMITED
from flowc.frontend.instances import Instance
from flowc.frontend.readers.properties import Given
from flowc.frontend.readers.substances import by_component
from flowc.measures import DIMENSIONLESS
from flowc.plant.behaviour import Behaviour, Composition, Names

VAPOUR = "vapour"
LIQUID = "liquid"


@dataclass(frozen=True, eq=False)
class Flash(Behaviour):
    k_values: Mapping[str, Expr]
    incondensable: Names
    """K = inf: all of it goes to the vapour."""
    span: Span

    @property
    def outlets(self) -> tuple[str, ...]:
        return VAPOUR, LIQUID

    def leaving(self, arriving: Names) -> Mapping[str, Names]:
        volatile = {name for name in arriving if name not in self.k_values or not self.k_values[name].is_zero}
        return {VAPOUR: volatile, LIQUID: arriving - self.incondensable}

    def problems(self, name: str, arriving: Names) -> Iterator[Diagnostic]:
        if missing := sorted(arriving - self.k_values.keys() - self.incondensable):
            hint = "add each; `inf` keeps a gas out of the liquid, and 0 keeps a species out of the vapour"
            yield Diagnostic(f"`{name}` has no K value for {listed(missing)}, which can arrive", self.span, hint)

    def fixed_outlets(self, inlet: Composition | None) -> Mapping[str, Composition]:
        return {}


def read_flash(unit: Instance) -> Flash:
    given = unit.properties["K"]
    parts = by_component(given, unit.scope)
    for component, part in parts.items():
        if not component.is_species:
            raise error(f"`{component.name}` has no formula, so it has no mole fraction in a flash", part.span)
    gases = {component.name for component, part in parts.items() if part.value.resolved() is UNLIMITED}
    return Flash({c.name: _k_value(part) for c, part in parts.items() if c.name not in gases}, gases, given.span)


def _k_value(given: Given) -> Expr:
    """It may depend on a decision, such as a temperature."""
    value = given.expr(DIMENSIONLESS)
    return Expr(constant=given.data()) if value.is_constant else value
