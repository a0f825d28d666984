"""Writes all scenarios out as one model, the extensive form, or keeps only some of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from flowc.equations.editing import take_origins
from flowc.equations.form import NONE, Equations, Flags, Floats, Ints, Rows, RowScope, Scenarios, Variables, Varying


@dataclass(frozen=True, eq=False)
class Extensive:
    """The deterministic equivalent: one scenario, and no row of means."""

    equations: Equations
    columns: Ints
    """(scenarios, variables): where each variable of the original is."""
    rows: Ints
    """(scenarios, rows): where each row of the original is."""

    def point(self, flat: Floats) -> Floats:
        """Turns a point of the extensive form into one of the original equations."""
        return flat.ravel()[self.columns]

    def flat(self, point: Floats) -> Floats:
        """Turns a point of the original equations into one of the extensive form."""
        vector = np.empty(len(self.equations.variables))
        vector[self.columns] = point
        return vector


def extensive_form(equations: Equations) -> Extensive:
    """Writes out every scenario. Shared variables and rows come first, then those of each scenario in turn."""
    variables = equations.variables
    rows = equations.rows
    terms = equations.terms
    count = len(equations.scenarios)
    if count == 1:
        means = rows.scope == RowScope.MEAN
        if means.any():
            equations = replace(equations, rows=replace(rows, scope=np.where(means, RowScope.EACH, rows.scope)))
        places = np.arange(max(len(variables), len(rows)))[None]
        return Extensive(equations, places[:, : len(variables)], places[:, : len(rows)])
    columns, variable, variable_scenario = _places(variables.design, count)
    row_places, row, row_scenario = _places(rows.scope != RowScope.EACH, count)
    _, term, term_scenario = _places(variables.design[terms.result], count)

    def moved(places: Ints, scenario: Ints, index: Ints) -> Ints:
        found = np.full(len(index), NONE)
        real = index != NONE
        found[real] = places[scenario[real], index[real]]
        return found

    def in_scenario(vector: Varying, scenario: Ints, index: Ints) -> Varying:
        return Varying.constant(vector.table(count)[scenario, index] if vector.where.size else vector.base[index])

    starts, entries, coefficients = _matrix(equations, columns)
    weighted = equations.objective.coefficients.table(count) * equations.scenarios.weights[:, None]
    cost = np.bincount(columns.ravel(), weighted.ravel(), len(variable)).astype(np.float64)
    flat = Equations(
        Variables(
            take_origins(variables.origins, variable),
            in_scenario(variables.lower, variable_scenario, variable),
            in_scenario(variables.upper, variable_scenario, variable),
            variables.integer[variable],
            variables.design[variable],
            variables.epigraph[variable],
            moved(row_places, variable_scenario, variables.defined_by[variable]),
            variables.period[variable],
        ),
        Rows(
            take_origins(rows.origins, row),
            starts,
            entries,
            Varying.constant(coefficients),
            in_scenario(rows.lower, row_scenario, row),
            in_scenario(rows.upper, row_scenario, row),
            np.where(rows.scope[row] == RowScope.ONCE, RowScope.ONCE, RowScope.EACH),
            moved(columns, row_scenario, rows.condition[row]),
            rows.applies_at[row],
            rows.period[row],
        ),
        terms.take(term).renumber(partial(moved, columns, term_scenario)),
        replace(equations.objective, coefficients=Varying.constant(cost)),
        periods=equations.periods,
    )
    return Extensive(flat, columns, row_places)


def in_scenarios(equations: Equations, chosen: Ints) -> Equations:
    """Keeps only the chosen scenarios, with their weights scaled to sum to 1."""
    variables = equations.variables
    rows = equations.rows
    objective = equations.objective
    weights = equations.scenarios.weights[chosen]
    weights = weights / weights.sum() if weights.any() else np.full(len(chosen), 1 / len(chosen))
    lower, upper = (bounds.in_scenarios(chosen) for bounds in (variables.lower, variables.upper))
    row_lower, row_upper = (side.in_scenarios(chosen) for side in (rows.lower, rows.upper))
    return replace(
        equations,
        variables=replace(variables, lower=lower, upper=upper),
        rows=replace(rows, coefficients=rows.coefficients.in_scenarios(chosen), lower=row_lower, upper=row_upper),
        objective=replace(objective, coefficients=objective.coefficients.in_scenarios(chosen)),
        scenarios=Scenarios(tuple(equations.scenarios.names[index] for index in chosen), weights),
    )


def _places(shared: Flags, count: int) -> tuple[Ints, Ints, Ints]:
    """The place of each (scenario, item), and for each place its item and its scenario."""
    once = np.flatnonzero(shared)
    each = np.flatnonzero(~shared)
    places = np.empty((count, len(shared)), np.int64)
    places[:, once] = np.arange(len(once))
    places[:, each] = len(once) + np.arange(count * len(each)).reshape(count, len(each))
    scenario = np.concatenate([np.zeros(len(once), np.int64), np.repeat(np.arange(count), len(each))])
    return places, np.concatenate([once, np.tile(each, count)]), scenario


def _matrix(equations: Equations, columns: Ints) -> tuple[Ints, Ints, Floats]:
    """The starts, columns and coefficients of the rows of the extensive form."""
    rows = equations.rows
    weights = equations.scenarios.weights
    table = rows.coefficients.table(len(weights))
    lengths = []
    entries = []
    values = []
    for row in np.flatnonzero(rows.scope != RowScope.EACH):
        run = slice(rows.starts[row], rows.starts[row + 1])
        if rows.scope[row] == RowScope.ONCE:
            used = columns[0, rows.columns[run]]
            summed = table[0, run]
        else:
            used, slot = np.unique(columns[:, rows.columns[run]].ravel(), return_inverse=True)
            summed = np.bincount(slot, weights=(table[:, run] * weights[:, None]).ravel()).astype(np.float64)
        lengths.append(len(used))
        entries.append(used)
        values.append(summed)
    repeated = rows.scope == RowScope.EACH
    each = np.flatnonzero(repeated[rows.row_of_entry])
    starts = np.cumsum(np.concatenate([[0, *lengths], np.tile(np.diff(rows.starts)[repeated], len(weights))]))
    return (
        starts,
        np.concatenate([*entries, columns[:, rows.columns[each]].ravel()]),
        np.concatenate([*values, table[:, each].ravel()]),
    )
