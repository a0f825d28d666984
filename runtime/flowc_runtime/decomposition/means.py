"""Replaces mean(x) in the objective by x, so that the objective separates by scenario."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from flowc.equations.editing import flags_at
from flowc.equations.form import Equations, Ints, RowScope
from flowc.presolve.fbbt import stated_range


def separate_means(equations: Equations) -> tuple[Equations, Ints]:
    """Makes each mean that only the objective uses a recourse variable, such as the excess in a CVaR.

    Returns the equations, and the columns that now hold each scenario's part of a mean.
    """
    rows = equations.rows
    variables = equations.variables
    terms = equations.terms
    if not (rows.scope == RowScope.MEAN).any():
        return equations, np.empty(0, np.int64)
    free = variables.design & ~variables.integer & (np.bincount(rows.columns, minlength=len(variables)) == 1)
    varying = (equations.objective.coefficients.where, rows.columns[rows.coefficients.where])
    free &= ~flags_at(len(variables), terms.result, terms.left, terms.right, *varying)
    defining = (rows.scope == RowScope.MEAN) & (rows.lower.lowest() == rows.upper.highest())
    entries = np.flatnonzero(defining[rows.row_of_entry] & free[rows.columns])
    row, first = np.unique(rows.row_of_entry[entries], return_index=True)
    column = rows.columns[entries[first]]
    own = rows.coefficients.base[entries[first]]
    # A limit on the mean is no limit on each scenario, unless they all keep it anyway.
    least, most = np.sort((rows.lower.base[row] - np.array(stated_range(equations, row, column))) / own, axis=0)
    keep = (least >= variables.lower.highest()[column]) & (most <= variables.upper.lowest()[column])
    scope = rows.scope.copy()
    design = variables.design.copy()
    scope[row[keep]] = RowScope.EACH
    design[column[keep]] = False
    separated = replace(equations, rows=replace(rows, scope=scope), variables=replace(variables, design=design))
    return separated, column[keep]
