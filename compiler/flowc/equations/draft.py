"""Variables, rows and terms as they are first written: once, for all scenarios and periods."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import cast

import numpy as np

from flowc.equations.expression import Data, Expr, Sense, always
from flowc.equations.form import NONE, Deviation, Origin, PiecewiseRequest, Scenarios
from flowc.equations.layout import Periods
from flowc.equations.operators import BUILT_IN, ElementaryFunction


class Level(IntEnum):
    """How often something is chosen, or has to hold."""

    DESIGN = 0
    SCENARIO = 1
    PERIOD = 2


@dataclass(slots=True)
class DraftVariable:
    """A variable that stands for all its periods."""

    origin: Origin
    lower: float
    upper: float
    level: Level
    integer: bool = False
    epigraph: bool = False
    defined_by: int = NONE
    earlier: tuple[int, int] | None = None
    """(variable, steps): no variable of its own, but that one some periods before."""


@dataclass(slots=True)
class DraftRow:
    """The constraint `linear sense 0`, which stands for all its periods."""

    origin: Origin
    linear: Expr
    sense: Sense
    level: Level
    averaged: bool = False
    """The row's value is averaged over the axes that `level` leaves out."""
    condition: int = NONE
    applies_at: bool = True


@dataclass
class Draft:
    """A model under construction. `assembly.py` turns it into arrays."""

    scenarios: Scenarios
    periods: Periods
    variables: list[DraftVariable] = field(default_factory=list)
    rows: list[DraftRow] = field(default_factory=list)
    terms: list[tuple[int, int, int, int, float]] = field(default_factory=list)
    """(operation, result, left, right, exponent)."""
    functions: tuple[type[ElementaryFunction], ...] = BUILT_IN
    approximations: dict[int, PiecewiseRequest] = field(default_factory=dict)
    deviations: list[Deviation] = field(default_factory=list)

    def add(self, variable: DraftVariable) -> int:
        """Appends a variable, and returns its index."""
        self.variables.append(variable)
        return len(self.variables) - 1

    def code_of(self, function: type[ElementaryFunction]) -> int:
        """Returns the operation code of a function, and gives it one if it has none."""
        if function not in self.functions:
            self.functions += (function,)
        return self.functions.index(function) + 1

    def variable(self, atom: Hashable) -> DraftVariable:
        """Returns the variable that is an atom of a linear expression."""
        return self.variables[cast(int, atom)]

    def level_of(self, linear: Expr) -> Level:
        """Returns the finest level of any variable or data in a linear expression."""
        level = level_of_data(linear.constant)
        for atom, factor in linear.terms.items():
            level = max(level, self.variable(atom).level, level_of_data(factor))
        return level

    def never_negative(self, expr: Expr) -> bool:
        """Whether the signs of coefficients and bounds alone show that the expression is not negative."""
        return always(expr.constant >= 0) and all(
            isinstance(atom, int) and always(factor >= 0) and self.variables[atom].lower >= 0
            for atom, factor in expr.terms.items()
        )

    def least_value(self, expr: Expr) -> Data:
        """Returns a lower bound from the variables' bounds; -inf if the expression is nonlinear."""
        least = expr.constant
        for atom, factor in expr.terms.items():
            if not isinstance(atom, int):
                return -np.inf
            variable = self.variables[atom]
            end = np.where(factor > 0, variable.lower, np.where(factor < 0, variable.upper, 0.0))
            least = least + factor * end
        return least


def level_of_data(data: Data) -> Level:
    """Returns the level that the shape of the data implies."""
    if not isinstance(data, np.ndarray) or data.size == 1:
        return Level.DESIGN
    return Level.PERIOD if data.shape[1] > 1 else Level.SCENARIO


def index_of(variable: Expr) -> int:
    """Returns the index of the one variable that an expression consists of."""
    (atom,) = variable.terms
    return cast(int, atom)
