"""A presolve that keeps all columns: it fixes variables, and finds redundant rows and dependent equalities.

APOPT stumbles on all three, and the local searches use it after they fix integers. Unlike `flowc.presolve.substitution`
it solves no row for a variable, so points need no mapping.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from flowc.equations.editing import flags_at, keeping_terms
from flowc.equations.form import NONE, Equations, Flags, Floats
from flowc.equations.points import term_values
from flowc.lp.program import LpData
from flowc.presolve.substitution import rows_by_column
from flowc.tolerances import DEPENDENT_ROW, LP_FEASIBILITY, SCALED_ZERO, SOLVER_FEASIBILITY

from flowc_runtime.backends.linearisation import linearise

_MOST_ROUNDS = 50
_SMALLEST_PIVOT = 0.1
"""As a share of the largest coefficient in its row."""


def fix_forced_variables(equations: Equations, program: LpData) -> LpData:
    """Turns singleton rows into bounds, and fixes the variables that forcing rows or settled terms leave no freedom."""
    for _ in range(_MOST_ROUNDS):
        lower, upper = _through_terms(equations, *_through_rows(program))
        lower = np.where(program.integer, np.ceil(lower - SOLVER_FEASIBILITY) + 0.0, lower)
        upper = np.where(program.integer, np.floor(upper + SOLVER_FEASIBILITY), upper)
        upper = np.where(upper - lower < SCALED_ZERO, lower, upper)
        before = program
        program = replace(program, lower=lower, upper=upper)
        if np.array_equal(before.lower == before.upper, lower == upper):
            break
    return program


def live_part(equations: Equations, program: LpData) -> tuple[Equations, LpData] | None:
    """Drops the terms, rows and entries that the bounds switch off. None if the bounds cannot be met."""
    given = program
    program = fix_forced_variables(equations, program)
    least, most = _activities(program)
    excess = (given.lower - program.upper, program.lower - given.upper, least - given.row_upper, given.row_lower - most)
    if np.concatenate(excess).max(initial=0.0) > LP_FEASIBILITY:
        return None
    rows = live_rows(program)
    row = program.row_of_entry
    free = (program.lower < program.upper)[program.columns]
    fixed = _summed(program, program.coefficients * np.where(free, 0.0, program.lower[program.columns]))
    entries = free & rows[row]
    live = replace(
        program,
        integer=program.integer & (program.lower < program.upper),
        starts=np.append(0, np.cumsum(np.bincount(row[entries], minlength=len(rows))[rows])),
        columns=program.columns[entries],
        coefficients=program.coefficients[entries],
        row_lower=(program.row_lower - fixed)[rows],
        row_upper=(program.row_upper - fixed)[rows],
    )
    return keeping_terms(equations, live_terms(equations, program)), live


def live_rows(program: LpData) -> Flags:
    """Flags the rows that the bounds do not already satisfy."""
    least, most = _activities(program)
    has_freedom = _summed(program, (program.lower < program.upper)[program.columns]) > 0
    live: Flags = has_freedom & ((least < program.row_lower - SCALED_ZERO) | (most > program.row_upper + SCALED_ZERO))
    return live


def live_terms(equations: Equations, program: LpData) -> Flags:
    """Flags the terms whose value is not settled by their arguments being fixed."""
    left = equations.terms.left
    right = equations.terms.right
    fixed = np.append(program.lower == program.upper, True)  # NONE reads the last
    zero = fixed & (np.append(program.lower, 1.0) == 0)
    live: Flags = ~((fixed[left] & fixed[right]) | ((right != NONE) & (zero[left] | zero[right])))
    return live


def surplus_equalities(equations: Equations, program: LpData, point: Floats) -> tuple[Flags, Flags]:
    """The rows, and the terms, that near the point follow from the other equalities.

    The rest are independent, and so never outnumber the free variables. If they did, APOPT would corrupt its memory.
    """
    tangent = linearise(equations, program, point, np.ones(len(point)))
    count = len(program.row_lower)
    equalities = np.flatnonzero(live_rows(program) & (program.row_lower == program.row_upper))
    shortest_first = equalities[np.argsort(np.diff(program.starts)[equalities], kind="stable")]
    order = np.concatenate([count + np.flatnonzero(live_terms(equations, program)), shortest_first])
    used = (program.lower < program.upper)[tangent.columns] & (np.abs(tangent.coefficients) > SCALED_ZERO)
    rows: dict[int, dict[int, float]] = {row: {} for row in order.tolist()}
    entries = (array[used].tolist() for array in (tangent.row_of_entry, tangent.columns, tangent.coefficients))
    for row, column, factor in zip(*entries, strict=True):
        if row in rows:
            rows[row][column] = factor
    surplus = flags_at(len(tangent.row_lower), np.fromiter(_dependent(rows), np.int64))
    return surplus[:count], surplus[count:]


def _dependent(rows: dict[int, dict[int, float]]) -> Iterator[int]:
    """Yields the rows that follow from earlier ones, by Gaussian elimination. Pivots in few rows keep it sparse."""
    sizes = {index: max(map(abs, row.values()), default=0.0) for index, row in rows.items()}
    users = rows_by_column(rows)
    for index, row in rows.items():
        for column in row:
            users[column].remove(index)
        largest = max(map(abs, row.values()), default=0.0)
        if largest <= DEPENDENT_ROW * sizes[index]:
            yield index
            continue
        candidates = [column for column in row if abs(row[column]) >= _SMALLEST_PIVOT * largest]
        pivot = min(candidates, key=lambda column: len(users[column]))
        divisor = row.pop(pivot)
        for later in users.pop(pivot):
            other = rows[later]
            multiple = other.pop(pivot) / divisor
            for column, factor in row.items():
                other[column] = other.get(column, 0.0) - multiple * factor
                users[column].add(later)


def _summed(program: LpData, by_entry: Floats | Flags) -> Floats:
    return np.bincount(program.row_of_entry, by_entry, len(program.row_lower)).astype(np.float64)


def _activities(program: LpData) -> tuple[Floats, Floats]:
    """The least and the most that each row can be within the bounds."""
    factor = program.coefficients
    ends = [factor * np.where(factor == 0, 0.0, bound[program.columns]) for bound in (program.lower, program.upper)]
    return _summed(program, np.minimum(*ends)), _summed(program, np.maximum(*ends))


def _through_rows(program: LpData) -> tuple[Floats, Floats]:
    """The bounds that singleton rows and forcing rows give."""
    row = program.row_of_entry
    column = program.columns
    factor = program.coefficients
    lower = program.lower.copy()
    upper = program.upper.copy()
    free = (lower < upper)[column] & (factor != 0)
    telling = free & (np.abs(factor) > SCALED_ZERO)  # a row that holds to rounding error says nothing of the others
    alone = telling & (_summed(program, free) == 1)[row]
    rest = _summed(program, factor * np.where(free | (factor == 0), 0.0, lower[column]))
    ends = [(side - rest)[row[alone]] / factor[alone] for side in (program.row_lower, program.row_upper)]
    np.maximum.at(lower, column[alone], np.minimum(*ends))
    np.minimum.at(upper, column[alone], np.maximum(*ends))
    least, most = _activities(program)
    for forced, direction in ((least >= program.row_upper, 1), (most <= program.row_lower, -1)):
        down = column[telling & forced[row] & (direction * factor > 0)]
        up = column[telling & forced[row] & (direction * factor < 0)]
        upper[down] = program.lower[down]
        lower[up] = program.upper[up]
    return lower, upper


def _through_terms(equations: Equations, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Fixes the results of settled terms, in place."""
    settled = np.flatnonzero(~live_terms(equations, replace(LpData.of(equations), lower=lower, upper=upper)))
    values = term_values(equations, np.where(lower == upper, lower, 1.0)[None], settled)[0]
    results = equations.terms.result[settled]
    lower[results] = upper[results] = np.nan_to_num(values)
    return lower, upper
