"""Splits equations into the first stage and the recourse, and puts their points together again.

    minimise  cost(y) + sum over s of weight[s] * Q[s](y)

The first stage chooses the design y. The recourse problem Q operates the plant in one scenario, and has its own copy of
each first-stage variable that it depends on: a *link*.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from flowc.equations.editing import flags_at, keeping_rows, keeping_terms, take_origins, with_objective
from flowc.equations.form import NONE, ONE_SCENARIO, Equations, Flags, Floats, Ints, RowScope, Variables, Varying
from flowc.equations.points import compact

from flowc_runtime.backends.interface import sense_of


@dataclass(frozen=True, eq=False)
class Stages:
    """A two-stage stochastic program."""

    first_stage: Equations
    """One scenario, minimised."""
    recourse: Equations
    """All scenarios, minimised. Its first columns are the links, which cost nothing here."""
    links: Ints
    """The links' columns in the first stage."""
    first_stage_columns: Ints
    recourse_columns: Ints
    """Where the columns of the two problems are in the whole."""
    spare: Ints
    """Design variables of the whole that cost nothing and only have to be large enough: no decision at all."""

    @staticmethod
    def of(equations: Equations) -> Stages:
        """Splits prepared equations that have no row over the mean of the scenarios."""
        spare = _spare(equations)
        shared = equations.variables.design & ~spare
        linked = _linked(equations, shared)
        sense = sense_of(equations)
        first_stage_columns = np.flatnonzero(shared)
        recourse_columns = np.concatenate([np.flatnonzero(linked), np.flatnonzero(~shared)])
        first_rows = equations.rows.scope == RowScope.ONCE
        first_terms = shared[equations.terms.result]

        first = _part(equations, first_stage_columns, first_rows, first_terms)
        variables = replace(
            first.variables,
            lower=Varying.constant(first.variables.lower.highest()),
            upper=Varying.constant(first.variables.upper.lowest()),
        )
        costs = compact(first.objective.coefficients)
        mean = costs[0] if len(costs) == 1 else equations.scenarios.weights @ costs
        first = replace(first, variables=variables, scenarios=ONE_SCENARIO)

        second = _part(equations, recourse_columns, ~first_rows, ~first_terms)
        is_link = shared[recourse_columns]
        second = replace(second, variables=replace(second.variables, design=is_link))
        return Stages(
            with_objective(first, sense * mean, sense * equations.objective.constant),
            with_objective(second, second.objective.coefficients.times(sense * ~is_link)),
            np.flatnonzero(linked[first_stage_columns]),
            first_stage_columns,
            recourse_columns,
            np.flatnonzero(spare),
        )

    @property
    def weights(self) -> Floats:
        """The probability of each scenario."""
        return self.recourse.scenarios.weights

    def joined(self, design: Floats, recourse: Floats) -> Floats:
        """Returns a point of the whole, from one of the first stage and one of the recourse."""
        width = len(self.first_stage_columns) + len(self.recourse_columns) - len(self.links)
        point = np.empty((len(recourse), width))
        point[:, self.recourse_columns] = recourse
        point[:, self.first_stage_columns] = design
        point[:, self.spare] = point[:, self.spare].max(axis=0)
        return point


def regions_of(equations: Equations) -> Ints:
    """Returns a number for each scenario, the same for those that differ in prices alone."""
    rows = equations.rows
    variables = equations.variables
    data = (rows.coefficients, rows.lower, rows.upper, variables.lower, variables.upper)
    tables = [vector.values for vector in data if vector.where.size]
    if not tables:
        return np.zeros(len(equations.scenarios), np.int64)
    return np.unique(np.hstack(tables), axis=0, return_inverse=True)[1].ravel()


def harmless_rises(equations: Equations) -> Flags:
    """Flags the variables that can grow, up to their bounds, without breaking a row or a term."""
    rows = equations.rows
    terms = equations.terms
    capped = np.isfinite(rows.upper.lowest())
    floored = np.isfinite(rows.lower.highest())
    row = rows.row_of_entry
    harmful = (capped[row] & (rows.coefficients.highest() > 0)) | (floored[row] & (rows.coefficients.lowest() < 0))
    return ~flags_at(len(equations.variables), rows.columns[harmful], terms.result, terms.left, terms.right)


def _spare(equations: Equations) -> Flags:
    variables = equations.variables
    rows = equations.rows
    costs = equations.objective.coefficients
    once = rows.columns[(rows.scope == RowScope.ONCE)[rows.row_of_entry]]
    tied = flags_at(len(variables), once, np.flatnonzero(costs.base), costs.where, variables.upper.where)
    return variables.design & ~variables.integer & ~tied & harmless_rises(equations)


def _linked(equations: Equations, shared: Flags) -> Flags:
    rows = equations.rows
    terms = equations.terms
    operating = ~shared[terms.result]
    in_rows = rows.columns[(rows.scope != RowScope.ONCE)[rows.row_of_entry]]
    return shared & flags_at(len(shared), in_rows, terms.left[operating], terms.right[operating])


def _part(equations: Equations, columns: Ints, kept_rows: Flags, kept_terms: Flags) -> Equations:
    """Keeps only the given columns, in that order. No other may stand in a row or term that is kept."""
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
            take_origins(old.origins, columns),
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
