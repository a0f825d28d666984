"""Takes equations apart into a design problem and an operating problem, and puts their points together again.

    minimise  cost(y) + sum over s of weight[s] * Q[s](y)

The operating problem Q has its own copy of each design variable that it depends on: a *link*.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from flowc.equations.editing import flagged, keeping_rows, keeping_terms, picked, with_objective
from flowc.equations.form import NONE, ONE_SCENARIO, Equations, Flags, Floats, Ints, RowScope, Variables, Varying
from flowc.equations.points import compact

from flowc_runtime.backends.interface import sense_of


@dataclass(frozen=True, eq=False)
class Stages:
    design: Equations
    """One scenario. Minimised."""
    operation: Equations
    """All scenarios. Minimised. Its first columns are the links, which cost nothing here."""
    links: Ints
    """The links' columns in `design`."""
    design_columns: Ints
    operation_columns: Ints
    """Where the columns of the two problems are in the whole."""
    spare: Ints
    """Design variables of the whole that cost nothing and only have to be large enough: no decision at all."""

    @staticmethod
    def of(equations: Equations) -> Stages:
        """The equations must be prepared, and have no row over the mean of the scenarios."""
        rows = equations.rows
        terms = equations.terms
        objective = equations.objective
        spare = _spare(equations)
        shared = equations.variables.design & ~spare
        linked = _linked(equations, shared)
        own = np.flatnonzero(~shared)
        sense = sense_of(equations)
        design_columns = np.flatnonzero(shared)
        operation_columns = np.concatenate([np.flatnonzero(linked), own])

        first = _part(equations, design_columns, rows.scope == RowScope.ONCE, shared[terms.result])
        variables = replace(
            first.variables,
            lower=Varying.constant(first.variables.lower.highest()),
            upper=Varying.constant(first.variables.upper.lowest()),
        )
        costs = compact(first.objective.coefficients)
        mean = costs[0] if len(costs) == 1 else equations.scenarios.weights @ costs
        first = replace(first, variables=variables, scenarios=ONE_SCENARIO)

        second = _part(equations, operation_columns, rows.scope != RowScope.ONCE, ~shared[terms.result])
        is_link = shared[operation_columns]
        second = replace(second, variables=replace(second.variables, design=is_link))
        return Stages(
            with_objective(first, sense * mean, sense * objective.constant),
            with_objective(second, second.objective.coefficients.times(sense * ~is_link)),
            np.flatnonzero(linked[design_columns]),
            design_columns,
            operation_columns,
            np.flatnonzero(spare),
        )

    @property
    def weights(self) -> Floats:
        return self.operation.scenarios.weights

    def joined(self, design: Floats, operations: Floats) -> Floats:
        """A point of the whole, from one of the design problem and one of the operating problem."""
        point = np.empty((len(operations), len(self.design_columns) + len(self.operation_columns) - len(self.links)))
        point[:, self.operation_columns] = operations
        point[:, self.design_columns] = design
        point[:, self.spare] = point[:, self.spare].max(axis=0)
        return point


def regions_of(equations: Equations) -> Ints:
    """A number for each scenario, the same for those that differ in prices alone."""
    rows = equations.rows
    variables = equations.variables
    data = (rows.coefficients, rows.lower, rows.upper, variables.lower, variables.upper)
    if not (tables := [vector.values for vector in data if vector.where.size]):
        return np.zeros(len(equations.scenarios), np.int64)
    return np.unique(np.hstack(tables), axis=0, return_inverse=True)[1].ravel()


def harmless_rises(equations: Equations) -> Flags:
    """Variables that can grow, up to their bounds, without breaking a row or a term."""
    rows = equations.rows
    terms = equations.terms
    capped = np.isfinite(rows.upper.lowest())
    floored = np.isfinite(rows.lower.highest())
    row = rows.row_of_entry
    harmful = (capped[row] & (rows.coefficients.highest() > 0)) | (floored[row] & (rows.coefficients.lowest() < 0))
    return ~flagged(len(equations.variables), rows.columns[harmful], terms.result, terms.left, terms.right)


def _spare(equations: Equations) -> Flags:
    variables = equations.variables
    rows = equations.rows
    costs = equations.objective.coefficients
    once = rows.columns[(rows.scope == RowScope.ONCE)[rows.row_of_entry]]
    tied = flagged(len(variables), once, np.flatnonzero(costs.base), costs.where, variables.upper.where)
    return variables.design & ~variables.integer & ~tied & harmless_rises(equations)


def _linked(equations: Equations, shared: Flags) -> Flags:
    rows = equations.rows
    terms = equations.terms
    operating = ~shared[terms.result]
    in_rows = rows.columns[(rows.scope != RowScope.ONCE)[rows.row_of_entry]]
    return shared & flagged(len(shared), in_rows, terms.left[operating], terms.right[operating])


def _part(equations: Equations, columns: Ints, kept_rows: Flags, kept_terms: Flags) -> Equations:
    """Only the given columns, in that order. No other may stand in a row or term that is kept."""
    equations = keeping_terms(keeping_rows(equations, kept_rows), kept_terms)
    old = equations.variables
    rows = equations.rows
    terms = equations.terms
    objective = equations.objective
    moved = np.full(len(old) + 1, NONE)  # NONE reads the last
    moved[columns] = np.arange(len(columns))
    order = np.lexsort((moved[rows.columns], rows.row_of_entry))
    return replace(
        equations,
        variables=Variables(
            picked(old.origins, columns),
            old.lower.take(columns),
            old.upper.take(columns),
            old.integer[columns],
            old.design[columns],
            np.zeros(len(columns), np.bool_),
            np.full(len(columns), NONE),
            old.period[columns],
        ),
        rows=replace(rows, columns=moved[rows.columns][order], coefficients=rows.coefficients.take(order)),
        terms=replace(terms, result=moved[terms.result], left=moved[terms.left], right=moved[terms.right]),
        objective=replace(objective, coefficients=objective.coefficients.take(columns)),
    )
