"""Declarations of variables, and the statements that bound and start them."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

import numpy as np

from flowc.equations.expression import Data, always
from flowc.equations.form import NONE
from flowc.targets.formulas import entries
from flowc.targets.gams.data import GamsSymbol, Parameters
from flowc.targets.gams.indexing import IndexedModel
from flowc.targets.gams.names import axes_of, quote, reference
from flowc.targets.inlining import use_counts
from flowc.targets.text import WIDTH

_DEFAULT_BOUNDS = {"Positive": (0.0, inf), "Free": (-inf, inf), "Binary": (0.0, 1.0), "Integer": (0.0, inf)}
_ATTRIBUTES = {"lo": "lower bound", "up": "upper bound", "fx": "value", "l": "start level"}


class VariableSection:
    """Writes what GAMS has to know of the variables."""

    def __init__(self, model: IndexedModel, names: list[str], parameters: Parameters, has_start: bool) -> None:
        self._equations = equations = model.equations
        self._names = names
        self._parameters = parameters
        variables = equations.variables
        each = ~variables.design & (len(equations.scenarios) > 1)
        self._axes = axes = axes_of(each, variables.period)
        self.references = list(map(reference, names, axes))
        self.references += [reference(names[column], axes[column], lag) for column, lag in model.lagged]
        self._lower = entries(variables.lower)
        self._upper = entries(variables.upper)
        self._levels = entries(model.levels)
        self._wants_levels = has_start or not equations.is_linear
        self._kinds = {column: self._kind(column) for column, name in enumerate(names) if name}

    def declarations(self) -> dict[str, list[GamsSymbol]]:
        """Returns the declarations of each kind of variable."""
        found: dict[str, list[GamsSymbol]] = {kind: [] for kind in _DEFAULT_BOUNDS}
        for column, kind in self._kinds.items():
            origin = self._equations.variables.origins[column]
            found[kind].append(GamsSymbol(self.references[column].text, quote(str(origin), origin.unit)))
        return {kind: declared for kind, declared in found.items() if declared}

    def bounds(self) -> list[str]:
        """Returns the statements for the bounds that are not GAMS's defaults."""
        lines = []
        for column in self._kinds:
            statements = list(self._bounds(column))
            joined = "  ".join(statements)
            lines += [joined] if 0 < len(joined) <= WIDTH else statements
        return lines

    def levels(self) -> list[str]:
        """Returns the statements for start levels. A variable in no equation needs one, since a report may read it."""
        unused = ((use_counts(self._equations) == 0) & (self._equations.variables.defined_by == NONE)).tolist()
        return [
            self._assignment(column, "l", self._levels[column])
            for column in self._kinds
            if unused[column] or self._needs_level(column)
        ]

    def _needs_level(self, column: int) -> bool:
        fixed = always(self._lower[column] == self._upper[column])
        return self._wants_levels and not fixed and not always(self._levels[column] == 0)

    def _kind(self, column: int) -> str:
        positive = always(self._lower[column] >= 0)
        if self._equations.variables.integer[column]:
            return "Binary" if positive and always(self._upper[column] <= 1) else "Integer"
        return "Positive" if positive else "Free"

    def _bounds(self, column: int) -> Iterator[str]:
        lower = self._lower[column]
        upper = self._upper[column]
        kind = self._kinds[column]
        if always(lower == upper):
            yield self._assignment(column, "fx", lower)
            return
        # The default bounds of an integer have changed between versions of GAMS.
        for attribute, bound, default in zip(("lo", "up"), (lower, upper), _DEFAULT_BOUNDS[kind], strict=True):
            if kind == "Integer" or not always(bound == default):
                yield self._assignment(column, attribute, bound)

    def _assignment(self, column: int, attribute: str, value: Data) -> str:
        name = self._names[column]
        origin = self._equations.variables.origins[column]
        text = f"{_ATTRIBUTES[attribute]} of {origin}" if isinstance(value, np.ndarray) else ""
        data = self._parameters.refer_to(value, name, "start" if attribute == "l" else attribute, text)
        return f"{reference(f'{name}.{attribute}', self._axes[column]).text} = {data.text};"
