"""The `sizes` pass: sets a size equal to its load, where it has only one load to cover.

`size >= load` leaves the size free to be anything larger, so no limit on the load narrows the range of its cost law,
and a concave law is relaxed by the secant over that range. A size is an epigraph variable, so some optimum has no
idle capacity. This cuts off the designs that do.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowc.equations.editing import flags_at, overwrite
from flowc.equations.form import NONE, Equations, Flags, Ints, RowScope
from flowc.equations.points import defined_variables
from flowc.lp.maximum import LinearProgram
from flowc.presolve.epigraph import with_demands
from flowc.presolve.fbbt import stated_range
from flowc.presolve.scenario_hull import scenario_hull
from flowc.relax.mccormick import linear_relaxation
from flowc.relax.subspace import steady_rows
from flowc.tolerances import LEAST_SIZE_SLACK

_MOST_ENTRIES = 100_000
_MOST_WORK = 2_000_000
"""For linear programs: entries, and solves times entries."""


def with_exact_sizes(equations: Equations) -> Equations:
    """Turns `size >= load` into an equality, for each size that nothing else can hold up."""
    rows = equations.rows
    entries = _only_demands(equations)
    if not len(entries):
        return equations
    entries = entries[_above_least_size(equations, entries)]
    row = rows.row_of_entry[entries]
    holds_up = rows.coefficients.base[entries] > 0
    lower = overwrite(rows.lower, row[~holds_up], rows.upper.take(row[~holds_up]))
    upper = overwrite(rows.upper, row[holds_up], rows.lower.take(row[holds_up]))
    epigraph = equations.variables.epigraph.copy()
    epigraph[rows.columns[entries]] = False
    variables = replace(equations.variables, epigraph=epigraph)
    return replace(equations, rows=replace(rows, lower=lower, upper=upper), variables=variables)


def _only_demands(equations: Equations) -> Ints:
    """Entries of epigraph variables in the one row that holds each up, where that has no other epigraph variable."""
    rows = equations.rows
    variables = equations.variables
    if not variables.epigraph.any():
        return np.empty(0, np.int64)
    _, demands = with_demands(equations)
    alone = (np.bincount(demands.variable, minlength=len(variables)) == 1) & ~variables.integer
    alone[np.concatenate([demands.unknown, variables.lower.where])] = False
    plain = steady_rows(rows) & (defined_variables(equations) == NONE) & (rows.lower.base != rows.upper.base)
    plain &= np.bincount(rows.row_of_entry, variables.epigraph[rows.columns], len(rows)) == 1
    row = demands.row
    shared = variables.design[demands.variable] & (rows.scope[row] == RowScope.EACH) & (len(equations.scenarios) > 1)
    chosen = flags_at(len(rows), row[alone[demands.variable] & plain[row] & ~shared])
    return np.flatnonzero(chosen[rows.row_of_entry] & variables.epigraph[rows.columns])


def _above_least_size(equations: Equations, entries: Ints) -> Flags:
    """Whether each load always reaches the size's lower bound, which otherwise may be what holds the size up."""
    rows = equations.rows
    variables = equations.variables
    row = rows.row_of_entry[entries]
    size = rows.columns[entries]
    own = rows.coefficients.base[entries]
    sign = np.sign(own)
    room = sign * (np.where(own > 0, rows.lower.base[row], rows.upper.base[row]) - own * variables.lower.base[size])
    least, most = stated_range(equations, row, size)
    reaches: Flags = np.where(own > 0, most, -least) <= room
    if 0 < (~reaches).sum() <= _MOST_WORK // len(rows.columns) and len(rows.columns) <= _MOST_ENTRIES:
        single = scenario_hull(equations)
        program = LinearProgram(linear_relaxation(single))
        for index in np.flatnonzero(~reaches):
            run = slice(*rows.starts[row[index] : row[index] + 2])
            objective = np.zeros(len(single.variables))
            objective[rows.columns[run]] = sign[index] * rows.coefficients.base[run]
            objective[size[index]] = 0.0
            reaches[index] = program.maximum(objective).bound <= room[index] + LEAST_SIZE_SLACK * abs(own[index])
    return reaches
