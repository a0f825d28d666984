"""A higher heating value that is used as the lower one, for want of the hydrogen content that tells them apart."""

from __future__ import annotations

from collections.abc import Iterator

from flowc.diagnostics import Diagnostic, Span
from flowc.equations.expression import Expr
from flowc.frontend.declarations import Declarations
from flowc.frontend.lints.absent_components import counted_lines
from flowc.measures import ENERGY
from flowc.plant.plant import Plant
from flowc.plant.symbols import flows_in


def higher_heating_values_used_as_lower(plant: Plant, declared: Declarations) -> Iterator[Diagnostic]:
    """A warning for each such material that is counted by energy somewhere."""
    lines = dict(_higher_values_without_elements(declared))
    if not lines:
        return
    counted: set[str] = set()
    for expr in _expressions(plant):
        for flow in flows_in(expr):
            if flow.counted_in == ENERGY:
                there = set(plant.network.present_at(flow.place))
                counted |= there & {flow.component} if flow.component else there
    for name, line in lines.items():
        if name in counted:
            message = f"`{name}` has no `elements`, so this higher heating value is counted as its lower one"
            hint = "give its `elements`; or, to count its energy by this very figure, call it `lower_heating_value`"
            yield Diagnostic(message, line, hint, "warning")


def _higher_values_without_elements(declared: Declarations) -> Iterator[tuple[str, Span]]:
    for name, lazy in declared.components.items():
        value = lazy()
        component = value.component
        if value.properties.has("heating_value") and not component.atoms and component.measure.dimension != ENERGY:
            yield name, value.properties.line("heating_value")


def _expressions(plant: Plant) -> Iterator[Expr]:
    yield from (requirement.relation.difference for requirement in plant.all_requirements)
    yield from (each.value for each in plant.named_expressions)
    yield from (expr for asset in plant.assets.values() for _, expr in counted_lines(asset))
    for unit in plant.network.units.values():
        thermal = unit.thermal
        yield from (term for term in (thermal.heat, thermal.work, thermal.loss) if term is not None)
        yield from unit.behaviour.expressions()
