"""A process runs one recipe at any rate."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from flowc.diagnostics import Diagnostic, Span, error, listed
from flowc.equations.expression import Data
from flowc.frontend.evaluation.scope import Scope
from flowc.frontend.evaluation.values import Amounts, Conversion
from flowc.frontend.instances import Instance
from flowc.frontend.readers.properties import Given
from flowc.frontend.readers.substances import component_of
from flowc.measures import DIMENSIONLESS, MASS, Dimension
from flowc.plant.behaviour import Behaviour, Composition, Names


@dataclass(frozen=True, eq=False)
class Process(Behaviour):
    inputs: Composition
    outputs: Composition
    first_measure: Dimension
    span: Span
    optional: bool

    @property
    def outlets(self) -> tuple[str, ...]:
        return tuple(self.outputs)

    @property
    def conserves(self) -> bool:
        return False

    @property
    def transforms(self) -> bool:
        return True

    @property
    def usual_load(self) -> tuple[str, Dimension]:
        return next(iter(self.inputs)), self.first_measure

    def leaving(self, arriving: Names) -> Mapping[str, Names]:
        return {product: {product} for product in self.outputs}

    def admits(self, component: str) -> bool:
        return component in self.inputs

    def absorbs(self, component: str) -> bool:
        return component in self.inputs

    def wanted(self, offered: Names) -> Names:
        return self.inputs.keys()

    def problems(self, name: str, arriving: Names) -> Iterator[Diagnostic]:
        if missing := [component for component in self.inputs if component not in arriving]:
            message = f"the recipe of `{name}` needs {listed(missing)}, which cannot arrive"
            hint = "add a source of it, or a stream from a unit that makes it"
            yield Diagnostic(message, self.span, hint, "warning" if self.optional else "error")

    def fixed_outlets(self, inlet: Composition | None) -> Mapping[str, Composition]:
        return {}


def read_process(unit: Instance) -> Process:
    given = unit.properties["recipe"]
    recipe = given.value.resolved()
    if not isinstance(recipe, Conversion) or not recipe.inputs.entries:
        raise recipe.unlike("a recipe with an input, such as `1 t cane + 0.9 t straw -> 7.5 kL ethanol`", given.span)
    first = component_of(recipe.inputs.entries[0].key, given.span, unit.scope)
    inputs = _amounts(recipe.inputs, unit.scope)
    outputs = _amounts(recipe.outputs, unit.scope)
    return Process(inputs, outputs, MASS if first.is_species else first.measure.dimension, given.span, unit.optional)


def _amounts(side: Amounts, scope: Scope) -> dict[str, Data]:
    amounts: dict[str, Data] = {}
    for entry in side.entries:
        component = component_of(entry.key, entry.span, scope)
        dimension = entry.value.quantity(entry.span).dimension
        per_unit = 1 / component.measure.factor if dimension == DIMENSIONLESS else component.counted_in(dimension)
        if per_unit is None:
            message = f"`{component.name}` is counted in {component.measure.text}, but this is {dimension.describe()}"
            raise error(message, entry.span)
        amount = Given("recipe", entry.value, entry.span).data(dimension) / per_unit
        amounts[component.name] = amounts.get(component.name, 0.0) + amount
    return amounts
