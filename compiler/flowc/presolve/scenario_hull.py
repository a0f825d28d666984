"""The scenario hull: one scenario that contains them all, so that a bound derived for it holds in each.

Bounds and sides take their loosest values. An entry a x whose coefficient differs between scenarios becomes a variable
t, with min(a) x <= t <= max(a) x if x is never negative. A row of means says nothing of one scenario, and loses its
sides. Rows and columns keep their places.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowc.equations.editing import take_origins, with_bounds, with_objective, with_rows, with_variables
from flowc.equations.form import ONE_SCENARIO, Equations, RowScope, Varying


def scenario_hull(equations: Equations) -> Equations:
    """Returns equations of one scenario that relax those of each. Several scenarios lose their objective."""
    if len(equations.scenarios) == 1:
        return equations
    rows = equations.rows
    variables = equations.variables
    entries = rows.coefficients.where
    mean = rows.scope == RowScope.MEAN
    original = rows.columns[entries]
    stand_in = len(variables) + np.arange(len(entries))
    columns = rows.columns.copy()
    coefficients = rows.coefficients.base.copy()
    size = np.abs(rows.coefficients.values).max(axis=0)
    size[size == 0] = 1.0
    columns[entries] = stand_in
    coefficients[entries] = size
    loosest = replace(
        rows,
        columns=columns,
        coefficients=Varying.constant(coefficients),
        lower=Varying.constant(np.where(mean, -np.inf, rows.lower.lowest())),
        upper=Varying.constant(np.where(mean, np.inf, rows.upper.highest())),
    )
    single = with_bounds(equations, variables.lower.lowest(), variables.upper.highest())
    single = with_variables(with_objective(single, 0.0), take_origins(variables.origins, original), -np.inf)
    single = replace(single, rows=loosest, scenarios=ONE_SCENARIO)
    signed = variables.lower.lowest()[original] >= 0
    factors = (rows.coefficients.values / size)[:, signed]
    count = int(signed.sum())
    for factor, lower, upper in ((factors.min(axis=0), 0.0, np.inf), (factors.max(axis=0), -np.inf, 0.0)):
        single = with_rows(
            single,
            take_origins(variables.origins, original[signed]),
            np.tile(np.arange(count), 2),
            np.concatenate([stand_in[signed], original[signed]]),
            np.concatenate([np.ones(count), -factor]),
            lower,
            upper,
        )
    return single
