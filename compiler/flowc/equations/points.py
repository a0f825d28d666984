"""Evaluates equations at a point, and recomputes the auxiliary and epigraph variables of a point."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from flowc.equations.editing import entries_of, flags_at
from flowc.equations.form import NONE, Equations, Flags, Floats, Ints, RowScope, Varying
from flowc.tolerances import EPIGRAPH_CONVERGENCE, SOLVER_FEASIBILITY

_BLOCK = 1 << 20
"""Products of coefficient and value held at one time."""
_MOST_ROUNDS = 100
_STAGES: WeakKeyDictionary[Equations, list[tuple[Ints, Ints]]] = WeakKeyDictionary()


def row_values(equations: Equations, point: Floats, chosen: Ints | None = None, *, unsigned: bool = False) -> Floats:
    """Returns A x as (scenarios, rows), for all rows or those chosen. A row of means has its mean in every scenario."""
    rows = equations.rows
    chosen = np.arange(len(rows)) if chosen is None else chosen
    entries = entries_of(rows, chosen)
    lengths = np.diff(rows.starts)[chosen]
    coefficients = rows.coefficients.take(entries)
    columns = rows.columns[entries]
    values = np.zeros((len(point), len(chosen)))
    step = max(1, _BLOCK // max(len(entries), 1))
    if not len(entries):
        return values
    for first in range(0, len(point), step):
        block = slice(first, first + step)
        products = point[block, columns] * coefficients.base
        if coefficients.where.size:
            products[:, coefficients.where] = point[block, columns[coefficients.where]] * coefficients.values[block]
        if unsigned:
            np.abs(products, out=products)
        values[block, lengths > 0] = np.add.reduceat(products, (np.cumsum(lengths) - lengths)[lengths > 0], axis=1)
    means = rows.scope[chosen] == RowScope.MEAN
    values[:, means] = equations.scenarios.weights @ values[:, means]
    return values


def applicable_rows(equations: Equations, point: Floats) -> Flags:
    """Flags, as (scenarios, rows), the rows that have no condition or whose condition is met."""
    rows = equations.rows
    conditional = np.flatnonzero(rows.condition != NONE)
    applies = np.ones((len(point), len(rows)), np.bool_)
    applies[:, conditional] = (point[:, rows.condition[conditional]] > 0.5) == rows.applies_at[conditional]
    return applies


def term_values(equations: Equations, point: Floats, chosen: Ints | None = None) -> Floats:
    """Returns the exact value of each term as (scenarios, terms). An argument that must not be negative is clipped."""
    terms = equations.terms
    curves = terms.curves if chosen is None else terms.curves_of(chosen)
    chosen = np.arange(len(terms)) if chosen is None else chosen
    values = curves.apply("value_in_domain", point[:, terms.left[chosen]])
    products = terms.is_product[chosen]
    values[:, products] *= point[:, terms.right[chosen[products]]]
    return values


def objective_value(equations: Equations, point: Floats) -> float:
    """Returns the objective at a point: the weighted mean over the scenarios."""
    costs = equations.objective.coefficients
    fixed = costs.base.copy()
    fixed[costs.where] = 0.0
    used = np.flatnonzero(fixed)
    by_scenario = point[:, used] @ fixed[used] + (point[:, costs.where] * costs.values).sum(axis=1)
    return float(equations.scenarios.weights @ by_scenario) + equations.objective.constant


def complete_point(equations: Equations, point: Floats) -> Floats:
    """Returns the point with every auxiliary variable recomputed from the others."""
    point = np.array(point, dtype=np.float64)
    for terms, defined in stages(equations):
        point[:, equations.terms.result[terms]] = term_values(equations, point, terms)
        point[:, defined] = 0.0
        rows = equations.variables.defined_by[defined]
        with np.errstate(invalid="ignore"):
            rest = compact(equations.rows.lower.take(rows)) - row_values(equations, point, rows)
        point[:, defined] = rest / own_coefficients(equations, defined)
    return point


def settle_epigraphs(equations: Equations, point: Floats) -> Floats:
    """Completes the point, and lowers each epigraph variable to the least value that its rows and bounds allow."""
    variables = equations.variables
    rows = equations.rows
    point = complete_point(equations, point)
    if not variables.epigraph.any():
        return point
    movable = variables.epigraph & ~_pinned(equations)
    columns = np.flatnonzero(movable)
    entries = np.flatnonzero(movable[rows.columns])
    lower = compact(variables.lower.take(columns))
    upper = compact(variables.upper.take(columns))
    slot = np.searchsorted(columns, rows.columns[entries])
    row = np.unique(rows.row_of_entry[entries], return_inverse=True)[1]

    def least(demands: Floats) -> Floats:
        values = np.broadcast_to(lower, (len(point), len(columns))).copy()
        np.fmax.at(values.T, slot, demands.T)
        values = np.where(variables.design[columns], values.max(axis=0), values)
        values = np.where(variables.integer[columns], np.ceil(values - SOLVER_FEASIBILITY) + 0.0, values)
        return np.where(np.isfinite(values), np.minimum(values, upper), point[:, columns])

    for _ in range(_MOST_ROUNDS if len(columns) else 0):
        current = point[:, rows.columns[entries]]
        slack = _slack(equations, point, entries)
        alone = least(current - slack)
        lowered = least(current - _shared(slack, current - alone[:, slot], row))
        if np.allclose(lowered, point[:, columns], rtol=EPIGRAPH_CONVERGENCE, atol=0.0):
            break
        point[:, columns] = lowered
        point = complete_point(equations, point)
    return point


def compact(vector: Varying) -> Floats:
    """Returns a table with one line for each scenario, or a single line if they are all the same."""
    return vector.table(len(vector.values)) if vector.where.size else vector.base[None]


def defined_variables(equations: Equations) -> Ints:
    """Returns, for each row, the variable that it defines, or NONE."""
    defined = np.flatnonzero(equations.variables.defined_by != NONE)
    variable = np.full(len(equations.rows), NONE)
    variable[equations.variables.defined_by[defined]] = defined
    return variable


def own_coefficients(equations: Equations, defined: Ints) -> Floats:
    """Returns the coefficient of each defined variable in its definition."""
    rows = equations.rows
    definitions = equations.variables.defined_by[defined]
    entries = entries_of(rows, definitions)
    own = entries[rows.columns[entries] == np.repeat(defined, np.diff(rows.starts)[definitions])]
    return compact(rows.coefficients.take(own))


def dependencies(equations: Equations) -> tuple[Ints, Ints]:
    """Returns pairs of an auxiliary variable and a variable that it is computed from."""
    rows = equations.rows
    terms = equations.terms
    variable = defined_variables(equations)[rows.row_of_entry]
    result = np.concatenate([variable, terms.result, terms.result])
    source = np.concatenate([rows.columns, terms.left, terms.right])
    real = (result != NONE) & (source != NONE) & (result != source)
    return result[real], source[real]


def with_sources(equations: Equations, flags: Flags) -> Flags:
    """Flags the flagged variables, and all that they are computed from."""
    result, source = dependencies(equations)
    flags = flags.copy()
    while (new := flags[result] & ~flags[source]).any():
        flags[source[new]] = True
    return flags


def stages(equations: Equations) -> list[tuple[Ints, Ints]]:
    """Sorts terms and defined variables topologically, into groups that depend on earlier groups alone."""
    if equations not in _STAGES:
        result, source = dependencies(equations)
        defined = equations.variables.defined_by != NONE
        pending = defined.copy()
        pending[equations.terms.result] = True
        groups = []
        while pending.any():
            ready = pending.copy()
            ready[result[pending[source]]] = False
            if not ready.any():
                raise ValueError("auxiliary variables are defined in a circle")
            groups.append((np.flatnonzero(ready[equations.terms.result]), np.flatnonzero(ready & defined)))
            pending &= ~ready
        _STAGES[equations] = groups
    return _STAGES[equations]


def _pinned(equations: Equations) -> Flags:
    """Variables that cannot move alone, being part of an equality that completion does not restore."""
    rows = equations.rows
    binding = (rows.lower.base == rows.upper.base) & (defined_variables(equations) == NONE) & (rows.condition == NONE)
    return with_sources(equations, flags_at(len(equations.variables), rows.columns[binding[rows.row_of_entry]]))


def _shared(slack: Floats, wanted: Floats, row: Ints) -> Floats:
    """Where variables that fall together would take more than a row's slack, each gets a part of what it wanted."""
    with np.errstate(all="ignore"):
        taken = np.where((slack > 0) & (wanted > 0), wanted / slack, 0.0)
        in_all = np.add.reduceat(taken, np.flatnonzero(np.diff(row, prepend=-1)), axis=1)[:, row] if len(row) else taken
        return np.where((in_all > 1) & (taken > 0), wanted / in_all, slack)


def _slack(equations: Equations, point: Floats, entries: Ints) -> Floats:
    """How far each entry's row lets its variable fall, while the other variables stay."""
    rows = equations.rows
    variables = equations.variables
    chosen, slot = np.unique(rows.row_of_entry[entries], return_inverse=True)
    values = row_values(equations, point, chosen)
    fall = values - compact(rows.lower.take(chosen))
    rise = compact(rows.upper.take(chosen)) - values
    defined = defined_variables(equations)[chosen]
    follows = defined != NONE
    defined = defined[follows]
    own = own_coefficients(equations, defined)
    room = [own * (compact(bound.take(defined)) - point[:, defined]) for bound in (variables.lower, variables.upper)]
    fall[:, follows] = np.maximum(*room)
    rise[:, follows] = -np.minimum(*room)
    coefficients = np.broadcast_to(compact(rows.coefficients.take(entries)), (len(point), len(entries))).copy()
    mean = rows.scope[chosen[slot]] == RowScope.MEAN
    columns = rows.columns[entries]
    coefficients[:, mean] = equations.scenarios.weights @ coefficients[:, mean]
    with np.errstate(all="ignore"):
        slack = np.where(coefficients > 0, fall[:, slot], rise[:, slot]) / np.abs(coefficients)
    spread = mean & ~variables.design[columns]  # a mean does not say which scenario should give way
    slack[:, spread] = np.where(follows[slot[spread]] | np.isinf(slack[:, spread]), np.inf, 0.0)
    applies = applicable_rows(equations, point)[:, chosen[slot]] & (coefficients != 0)
    return np.where(applies, slack, np.inf)
