"""The passes that make prepared equations easier for a global solver, in order."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace

import numpy as np

from flowc.equations.editing import keeping_rows, with_bounds, with_objective, with_rows
from flowc.equations.form import NONE, Equations, Floats, Ints, Rows
from flowc.equations.intervals import rounded
from flowc.equations.points import compact
from flowc.equations.reformulation import Reformulation
from flowc.lp.session import Budget
from flowc.presolve.range_reduction import Contraction
from flowc.presolve.scaling import scaled
from flowc.presolve.scenario_hull import envelope
from flowc.presolve.sizes import with_exact_sizes
from flowc.presolve.substitution import aggregate_doubletons
from flowc.presolve.switches import PASSES
from flowc.relax.pq_formulation import with_basis
from flowc.relax.readable_rows import in_flows
from flowc.relax.reduced_rlt import with_balances
from flowc.relax.subspace import Subspace

_MOST_ENTRIES = 500_000
_MOST_TERMS = 1000
_MOST_SEARCHED_ENTRIES = 50_000
_MOST_WORK = 12_000_000
"""About a second."""
_BINDING = 1e-6
_MAGNIFIED = 1e6
"""Rounding leaves no figure tiny, but the coefficient of a large flow may have to be."""


def restated(equations: Equations, without: Set[str] = frozenset()) -> Reformulation:
    """The passes that need no search. Columns are only appended, and the scenario axis is kept.

    None looks at the objective, and all but `sizes` keep every feasible point.
    """
    if equations.is_linear or len(equations.rows.columns) > _MOST_ENTRIES:
        return Reformulation(equations)
    if "sizes" not in without:
        equations = with_exact_sizes(equations)
    if {"balances", "basis"} <= without:
        return Reformulation(equations)
    space = Subspace.of(equations)
    if "balances" not in without:
        equations = with_balances(equations, space)
    return Reformulation(equations) if "basis" in without else with_basis(equations, space)


def tightened(equations: Equations, without: Set[str] = frozenset()) -> Reformulation:
    """`restated`, with the bounds and cuts that hold in every scenario at any prices. The same in every run."""
    if equations.is_linear or without >= set(PASSES):
        return Reformulation(equations)
    first = restated(equations, without)
    tight = _contracted(first.equations, without)
    return replace(first, equations=in_flows(tight, equations))


def _contracted(equations: Equations, without: Set[str]) -> Equations:
    if not 0 < len(equations.terms) <= _MOST_TERMS or {"bounds", "compositions"} <= without:
        return equations
    objective = equations.objective
    scenarios = equations.scenarios
    single = envelope(equations)
    gains = np.zeros(len(single.variables))
    gains[: len(equations.variables)] = scenarios.weights @ objective.coefficients.table(len(scenarios))
    single, scaling = scaled(with_objective(single, gains, objective.constant, maximize=objective.maximize))
    small = aggregate_doubletons(single)
    if len(small.equations.rows.columns) > _MOST_SEARCHED_ENTRIES:
        return equations
    box = Contraction(small.equations, Budget(_MOST_WORK))
    for _ in box.rounds(without):
        pass
    if box.is_closed:  # infeasible, which is the solver's to report
        return equations
    columns = small.kept
    found = box.without_slack_cuts(_BINDING)
    sizes = scaling.columns[columns]
    if "bounds" not in without:
        equations = _with_ranges(equations, found, columns, sizes)
    cuts = keeping_rows(found, np.arange(len(small.equations.rows), len(found.rows))).rows
    return _with_cuts(equations, cuts, columns[cuts.columns], cuts.coefficients.base / sizes[cuts.columns])


def _with_ranges(equations: Equations, found: Equations, columns: Ints, sizes: Floats) -> Equations:
    """`found` is scaled by `sizes`, and has only those `columns`. Bounds go on the arguments of terms alone."""
    terms = found.terms
    variables = equations.variables
    chosen = np.unique(np.concatenate([terms.left, terms.right[terms.right != NONE]]))
    low, high = rounded((found.variables.lower.base * sizes, found.variables.upper.base * sizes), sizes)
    lower = compact(variables.lower).copy()
    upper = compact(variables.upper).copy()
    lower[:, columns[chosen]] = np.maximum(lower[:, columns[chosen]], low[chosen])
    upper[:, columns[chosen]] = np.minimum(upper[:, columns[chosen]], high[chosen])
    return with_bounds(equations, lower, upper)


def _with_cuts(equations: Equations, cuts: Rows, columns: Ints, values: Floats) -> Equations:
    """Each with 1 as its largest coefficient, and its figures rounded the safe way."""
    row = cuts.row_of_entry
    unit = np.zeros(len(cuts))
    period = np.full(len(cuts), NONE)
    np.maximum.at(unit, row, np.abs(values))
    np.maximum.at(period, row, equations.variables.period[columns])
    values = values / unit[row]
    sides = cuts.lower.base / unit
    lowered, raised = (each / _MAGNIFIED for each in rounded((sides * _MAGNIFIED, values * _MAGNIFIED)))
    values = np.where(equations.variables.lower.lowest()[columns] >= 0, raised, values)
    return with_rows(equations, cuts.origins, row, columns, values, lowered, period=period)
