"""Substitutes away the variables that a linear balance defines, which is most of a flowsheet's.

A local search solves hundreds of linear programs, each from the basis of the last, where a solver's own presolve does
not run. So this is done once beforehand. Whole numbers and the variables of nonlinear terms all stay.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from flowc.equations.editing import keeping_rows, picked
from flowc.equations.form import NONE, Equations, Floats, Ints, Variables, Varying

_SMALLEST_PIVOT = 1e-3
"""As a share of the largest coefficient in its row."""
_CANCELLED = 1e-12
_LONG_ROW = 50
"""Rows longer than this, such as those of a heat cascade, are dense already: their growth is not counted."""
_GROWTHS = (0, 0, 8, 24, 24)
"""In each sweep over the rows, the entries that one substitution may add."""

_Row = dict[int, float]


@dataclass(frozen=True, eq=False)
class Condensed:
    equations: Equations
    kept: Ints
    """The columns that remain: `point[kept]` is a point of the new equations."""
    definitions: list[tuple[int, float, _Row]]
    """Each eliminated column, as a constant plus multiples of columns that were kept or eliminated later."""

    def expanded(self, point: Floats) -> Floats:
        values = dict(zip(self.kept.tolist(), point.tolist(), strict=True))
        for column, constant, row in reversed(self.definitions):
            values[column] = constant + sum(factor * values[other] for other, factor in row.items())
        return np.array([values[column] for column in range(len(values))])


def condensed(equations: Equations) -> Condensed:
    """For prepared equations of one scenario. The objective keeps its value."""
    system = _System(equations)
    for growth in _GROWTHS:
        for index in sorted(system.equalities(), key=lambda index: len(system.rows[index])):
            system.try_to_eliminate(index, growth)
    return system.result()


class _System:
    """The objective is the last row, and both its sides hold the negative of its constant."""

    def __init__(self, equations: Equations) -> None:
        variables = equations.variables
        rows = equations.rows
        terms = equations.terms
        objective = equations.objective
        self._equations = equations
        entries = list(zip(rows.columns.tolist(), rows.coefficients.base.tolist(), strict=True))
        spans = zip(rows.starts[:-1].tolist(), rows.starts[1:].tolist(), strict=True)
        lines = [*(entries[first:end] for first, end in spans), enumerate(objective.coefficients.base.tolist())]
        self.rows = {index: {j: factor for j, factor in line if factor} for index, line in enumerate(lines)}
        self._least, self._most = ([*side.base.tolist(), -objective.constant] for side in (rows.lower, rows.upper))
        self._lower = variables.lower.base.tolist()
        self._upper = variables.upper.base.tolist()
        self._staying = set(np.concatenate([terms.result, terms.left, terms.right, np.flatnonzero(variables.integer)]))
        self._users: list[set[int]] = [set() for _ in range(len(variables))]
        for index, row in self.rows.items():
            for column in row:
                self._users[column].add(index)
        self._definitions: list[tuple[int, float, _Row]] = []

    def equalities(self) -> list[int]:
        return [index for index in list(self.rows)[:-1] if self._least[index] == self._most[index]]

    def try_to_eliminate(self, index: int, growth: int) -> None:
        row = self.rows[index]
        if len(row) > _LONG_ROW:
            return
        smallest = _SMALLEST_PIVOT * max(map(abs, row.values()), default=0.0)
        pivots = [column for column, factor in row.items() if column not in self._staying and abs(factor) >= smallest]
        for added, column in sorted((self._added_entries(column, len(row)), column) for column in pivots):
            if added > growth:
                return
            constant = self._least[index] / row[column]
            others = {other: -factor / row[column] for other, factor in row.items() if other != column}
            if self._bounds_follow(column, constant, others) or self._passes_bounds_on(column, constant, others):
                for each in self.rows.pop(index):
                    self._users[each].remove(index)
                self._substitute(column, constant, others)
                return

    def result(self) -> Condensed:
        old = self._equations
        costs = self.rows.pop(len(self._equations.rows))
        gone = {column for column, _, _ in self._definitions}
        kept = np.array([column for column in range(len(old.variables)) if column not in gone], np.int64)
        place = np.full(len(old.variables) + 1, NONE)  # NONE reads the last
        place[kept] = np.arange(len(kept))
        chosen = np.array(list(self.rows), np.int64)
        lines = [sorted(row.items()) for row in self.rows.values()]
        rows = replace(
            keeping_rows(old, chosen).rows,
            starts=np.cumsum([0, *map(len, lines)]),
            columns=place[[column for line in lines for column, _ in line]],
            coefficients=Varying.constant([factor for line in lines for _, factor in line]),
            lower=Varying.constant(np.array(self._least)[chosen]),
            upper=Varying.constant(np.array(self._most)[chosen]),
        )
        variables = Variables(
            picked(old.variables.origins, kept),
            Varying.constant(np.array(self._lower)[kept]),
            Varying.constant(np.array(self._upper)[kept]),
            old.variables.integer[kept],
            old.variables.design[kept],
            old.variables.epigraph[kept],
            np.full(len(kept), NONE),
            old.variables.period[kept],
        )
        terms = old.terms
        terms = replace(terms, result=place[terms.result], left=place[terms.left], right=place[terms.right])
        cost = Varying.constant([costs.get(column, 0.0) for column in kept.tolist()])
        objective = replace(old.objective, coefficients=cost, constant=-self._least[-1])
        new = replace(old, variables=variables, rows=rows, terms=terms, objective=objective)
        return Condensed(new, kept, self._definitions)

    def _added_entries(self, column: int, length: int) -> int:
        users = sum(len(self.rows[index]) <= _LONG_ROW for index in self._users[column]) - 1
        return users * (length - 2) - length

    def _bounds_follow(self, column: int, constant: float, others: _Row) -> bool:
        least = most = constant
        for other, factor in others.items():
            ends = factor * self._lower[other], factor * self._upper[other]
            least = least + min(ends)
            most = most + max(ends)
        return bool(least >= self._lower[column] - _CANCELLED and most <= self._upper[column] + _CANCELLED)

    def _passes_bounds_on(self, column: int, constant: float, others: _Row) -> bool:
        """A variable that follows from one other can hand that one its bounds."""
        if len(others) != 1:
            return False
        ((other, factor),) = others.items()
        low, high = sorted((bound - constant) / factor for bound in (self._lower[column], self._upper[column]))
        low = max(low, self._lower[other])
        high = min(high, self._upper[other])
        if not low <= high or low == math.inf or self._equations.variables.integer[other]:
            return False
        self._lower[other] = low + 0.0
        self._upper[other] = high + 0.0
        return True

    def _substitute(self, column: int, constant: float, others: _Row) -> None:
        self._definitions.append((column, constant, others))
        for index in self._users[column]:
            row = self.rows[index]
            multiple = row.pop(column)
            self._least[index] = _less(self._least[index], multiple * constant)
            self._most[index] = _less(self._most[index], multiple * constant)
            for other, factor in others.items():
                row[other] = _less(row.get(other, 0.0), -multiple * factor)
                self._users[other].add(index)
                if not row[other]:
                    del row[other]
                    self._users[other].remove(index)


def _less(value: float, amount: float) -> float:
    """The difference, which is zero if only rounding error is left."""
    return 0.0 if abs(value - amount) <= _CANCELLED * abs(amount) else value - amount
