"""Runs the tightening passes, which make prepared equations easier for a global solver. `switches.py` lists them."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass, replace

import numpy as np

from flowc.equations.editing import keeping_rows, with_bounds, with_objective, with_rows
from flowc.equations.form import NONE, Equations, Floats, Ints, Rows
from flowc.equations.intervals import round_outward
from flowc.equations.points import compact
from flowc.equations.reformulation import Reformulation
from flowc.lp.maximum import Budget
from flowc.presolve.range_reduction import RangeReduction
from flowc.presolve.scaling import scale_model
from flowc.presolve.scenario_hull import scenario_hull
from flowc.presolve.sizes import with_exact_sizes
from flowc.presolve.substitution import aggregate_doubletons
from flowc.presolve.switches import PASSES
from flowc.relax.pq_formulation import with_pq_formulation
from flowc.relax.readable_rows import in_flows
from flowc.relax.reduced_rlt import with_reduced_rlt
from flowc.relax.subspace import Subspace
from flowc.tolerances import BINDING_CUT_SLACK

_MAGNIFIED = 1e6
"""Rounding leaves no number tiny, but the coefficient of a large flow may have to be."""


@dataclass(frozen=True)
class TighteningSettings:
    """The sizes of model beyond which passes are left out."""

    most_entries: int = 500_000
    """For any pass."""
    most_terms: int = 1000
    """For range reduction."""
    most_searched_entries: int = 50_000
    """For range reduction, after doubleton aggregation."""
    most_work: int = 12_000_000
    """The Budget of range reduction: about a second."""


_SETTINGS = TighteningSettings()


def strengthen_formulation(equations: Equations, without: Set[str] = frozenset()) -> Reformulation:
    """Runs the passes that need no search: `sizes`, `balances` and `basis`.

    Columns are only appended, and the scenario axis is kept. None looks at the objective, and all but `sizes` keep
    every feasible point.
    """
    if equations.is_linear or len(equations.rows.columns) > _SETTINGS.most_entries:
        return Reformulation(equations)
    if "sizes" not in without:
        equations = with_exact_sizes(equations)
    if {"balances", "basis"} <= without:
        return Reformulation(equations)
    space = Subspace.of(equations)
    if "balances" not in without:
        equations = with_reduced_rlt(equations, space)
    return Reformulation(equations) if "basis" in without else with_pq_formulation(equations, space)


def tighten_equations(equations: Equations, without: Set[str] = frozenset()) -> Reformulation:
    """Runs all the passes whose results hold in every scenario at any prices. The result is the same in every run."""
    if equations.is_linear or without >= set(PASSES):
        return Reformulation(equations)
    first = strengthen_formulation(equations, without)
    tight = _with_reduced_ranges(first.equations, without)
    return replace(first, equations=in_flows(tight, equations))


def _with_reduced_ranges(equations: Equations, without: Set[str]) -> Equations:
    """Adds the bounds and cuts that range reduction finds on the scenario hull."""
    if not 0 < len(equations.terms) <= _SETTINGS.most_terms or {"bounds", "compositions"} <= without:
        return equations
    objective = equations.objective
    scenarios = equations.scenarios
    single = scenario_hull(equations)
    costs = np.zeros(len(single.variables))
    costs[: len(equations.variables)] = scenarios.weights @ objective.coefficients.table(len(scenarios))
    single, scaling = scale_model(with_objective(single, costs, objective.constant, maximize=objective.maximize))
    small = aggregate_doubletons(single)
    if len(small.equations.rows.columns) > _SETTINGS.most_searched_entries:
        return equations
    reduction = RangeReduction(small.equations, Budget(_SETTINGS.most_work))
    for _ in reduction.rounds(without):
        pass
    if reduction.is_closed:  # infeasible, which is the solver's to report
        return equations
    found = reduction.without_slack_cuts(BINDING_CUT_SLACK)
    sizes = scaling.columns[small.kept]
    if "bounds" not in without:
        equations = _with_ranges(equations, found, small.kept, sizes)
    cuts = keeping_rows(found, np.arange(len(small.equations.rows), len(found.rows))).rows
    return _with_cuts(equations, cuts, small.kept[cuts.columns], cuts.coefficients.base / sizes[cuts.columns])


def _with_ranges(equations: Equations, found: Equations, columns: Ints, sizes: Floats) -> Equations:
    """Copies bounds on the arguments of terms from `found`, which has only those `columns`, scaled by `sizes`."""
    terms = found.terms
    variables = equations.variables
    chosen = np.unique(np.concatenate([terms.left, terms.right[terms.right != NONE]]))
    low, high = round_outward((found.variables.lower.base * sizes, found.variables.upper.base * sizes), sizes)
    lower = compact(variables.lower).copy()
    upper = compact(variables.upper).copy()
    lower[:, columns[chosen]] = np.maximum(lower[:, columns[chosen]], low[chosen])
    upper[:, columns[chosen]] = np.minimum(upper[:, columns[chosen]], high[chosen])
    return with_bounds(equations, lower, upper)


def _with_cuts(equations: Equations, cuts: Rows, columns: Ints, values: Floats) -> Equations:
    """Appends the cuts, each with 1 as its largest coefficient, and with its numbers rounded the safe way."""
    row = cuts.row_of_entry
    unit = np.zeros(len(cuts))
    period = np.full(len(cuts), NONE)
    np.maximum.at(unit, row, np.abs(values))
    np.maximum.at(period, row, equations.variables.period[columns])
    values = values / unit[row]
    sides = cuts.lower.base / unit
    lowered, raised = (each / _MAGNIFIED for each in round_outward((sides * _MAGNIFIED, values * _MAGNIFIED)))
    values = np.where(equations.variables.lower.lowest()[columns] >= 0, raised, values)
    return with_rows(equations, cuts.origins, row, columns, values, lowered, period=period)
