"""What linear equalities imply, by sparse Gaussian elimination that takes them one at a time.

Rounding error must never pass for a coefficient, or a redundant row would seem to say that some flow is zero. So each
coefficient is a complex number. Its imaginary part starts as a disturbance the size of a rounding error, and complex
arithmetic then carries that along to first order: a number no larger than its disturbance is noise.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from flowc.equations.editing import flags_at, with_rows
from flowc.equations.form import NONE, Equations, Flags, Origin, Rows, RowScope
from flowc.tolerances import SUBSPACE_DOUBT, SUBSPACE_NOISE, SUBSPACE_ROUNDING

Form: TypeAlias = dict[int, complex]
"""A linear expression: the coefficient of each column, and of CONSTANT."""
CONSTANT = -1

_PIVOT_SHARE = 0.002
"""The smallest pivot, as a share of the largest coefficient in its row."""
_MOST_PEELS = 200
_LONGEST_ROW = 100
MOST_WORK = 2_000_000
"""Entries visited, after which no more is sought. About two seconds."""


def combined(parts: Iterable[tuple[complex, Mapping[int, complex]]]) -> Form:
    """The sum of factor * form over the parts, without the coefficients that cancel to noise."""
    sums: Form = {}
    for factor, form in parts:
        for column, value in form.items():
            part = factor * value
            if column not in sums:
                sums[column] = part
                continue
            total = sums[column] + part
            if abs(total) > SUBSPACE_NOISE * max(abs(total.imag), SUBSPACE_ROUNDING * abs(part)):
                sums[column] = total
            else:
                del sums[column]
    return {column: value for column, value in sums.items() if value}


def direction(form: Form) -> tuple[tuple[int, str], ...]:
    """A key that is equal for forms that are multiples of each other."""
    first = form[min(form)].real if form else 1.0
    return tuple((column, f"{form[column].real / first:.11e}") for column in sorted(form))


def steady_rows(rows: Rows) -> Flags:
    """Flags the rows that hold in each scenario with the same coefficients and sides."""
    varies = flags_at(len(rows), rows.row_of_entry[rows.coefficients.where], rows.lower.where, rows.upper.where)
    return np.asarray(~varies & (rows.scope != RowScope.MEAN))


class Subspace:
    """The points at which some forms are zero. Each solved column is kept as a form in the free ones."""

    def __init__(self) -> None:
        self.work = 0
        self._solved: dict[int, Form] = {}
        self._users: dict[int, set[int]] = defaultdict(set)
        self._rows_to_come: dict[int, int] = defaultdict(int)

    @staticmethod
    def of(equations: Equations) -> Subspace:
        """The subspace of the fixed variables, and of the steady equalities that bear on products."""
        space = Subspace()
        rows = equations.rows
        variables = equations.variables
        lower = variables.lower.lowest()
        for column in np.flatnonzero(lower == variables.upper.highest()).tolist():
            space.add({column: 1.0, CONSTANT: -float(lower[column])})
        steady = steady_rows(rows) & (rows.condition == NONE) & (rows.lower.base == rows.upper.base)
        steady = _without_free_rows(equations, steady & (np.diff(rows.starts) <= _LONGEST_ROW))
        chosen = np.flatnonzero(steady)
        starts = rows.starts.tolist()
        space._rows_to_come.update(enumerate(np.bincount(rows.columns[steady[rows.row_of_entry]]).tolist()))
        for row in chosen[np.argsort(np.diff(rows.starts)[chosen], kind="stable")].tolist():
            if space.work > MOST_WORK:
                break
            run = slice(starts[row], starts[row + 1])
            form = dict(zip(rows.columns[run].tolist(), rows.coefficients.base[run].tolist(), strict=True))
            for column in form:
                space._rows_to_come[column] -= 1
            space.add(form | {CONSTANT: -float(rows.lower.base[row])})
        return space

    def reduced(self, form: Form) -> Form:
        """Rewrites a form in the free columns alone, which keeps its value on the subspace."""
        rest = combined((value, self._solved.get(column, {column: 1.0})) for column, value in form.items())
        self.work += len(form) + len(rest)
        return rest

    def add(self, form: Form, below: float = math.inf) -> bool:
        """Sets a form to zero by solving it for a column, and says whether one `below` that number could be."""
        disturbed = {
            c: v * complex(1.0, SUBSPACE_ROUNDING * math.sin(self.work + 7 * c + 0.5)) for c, v in form.items()
        }
        rest = self.reduced(disturbed)
        sure = {c: abs(v) for c, v in rest.items() if CONSTANT < c < below and abs(v) > SUBSPACE_DOUBT * abs(v.imag)}
        if not sure:
            return False
        least = _PIVOT_SHARE * max(sure.values())
        candidates = [column for column, size in sure.items() if size >= least]
        pivot = min(candidates, key=lambda c: (len(self._users[c]) + self._rows_to_come[c], -c))  # least fill-in
        factor = -1 / rest.pop(pivot)
        solution = {column: value * factor for column, value in rest.items()}
        for user in self._users.pop(pivot):
            old = self._solved[user]
            if pivot in old:
                self._store(user, combined([(old.pop(pivot), solution), (1.0, old)]))
        self._store(pivot, solution)
        return True

    def _store(self, column: int, solution: Form) -> None:
        self._solved[column] = solution
        self.work += len(solution)
        for used in solution:
            self._users[used].add(column)


def _without_free_rows(equations: Equations, chosen: Flags) -> Flags:
    """Unflags the rows that a variable of their own can always satisfy."""
    rows = equations.rows
    terms = equations.terms
    variables = equations.variables
    loose = variables.lower.lowest() < variables.upper.highest()
    products = terms.take(terms.is_product)
    loose[np.concatenate([products.result, products.left, products.right])] = False
    for _ in range(_MOST_PEELS):
        live = chosen[rows.row_of_entry]
        alone = loose & (np.bincount(rows.columns[live], minlength=len(loose)) == 1)
        peeled = rows.row_of_entry[live & alone[rows.columns]]
        if not len(peeled):
            break
        chosen[peeled] = False
    return chosen


def with_forms(equations: Equations, forms: Sequence[tuple[Origin, Form]], upper: float) -> Equations:
    """Appends rows that hold each form between zero and `upper`."""
    entries = [(row, c, v.real) for row, (_, form) in enumerate(forms) for c, v in form.items() if c != CONSTANT]
    if not entries:
        return equations
    row, column, value = map(np.array, zip(*entries, strict=True))
    sides = np.array([0.0 - form.get(CONSTANT, 0.0).real for _, form in forms])
    period = np.full(len(forms), NONE)
    np.maximum.at(period, row, equations.variables.period[column])
    return with_rows(equations, [o for o, _ in forms], row, column, value, sides, sides + upper, period=period)
