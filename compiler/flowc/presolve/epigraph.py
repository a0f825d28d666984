"""Bounds an epigraph variable, such as a size, by the most that its rows can demand.

Some optimum has every epigraph variable x at its lower bound, or held up by a row a x + rest >= b (a > 0). So

    x <= max(lower bound, the largest (b - rest) / a of any such row)

keeps that optimum. This is the one kind of derived bound that may cut off feasible points: those with idle capacity.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from flowc.equations.editing import take_origins, with_row_variables
from flowc.equations.form import NONE, Equations, Flags, Floats, Ints, RowScope
from flowc.equations.intervals import Interval, times
from flowc.equations.points import compact, defined_variables, own_coefficients
from flowc.presolve.fbbt import stated_range
from flowc.tolerances import INTEGER_DEMAND_ROUNDING


@dataclass(frozen=True, eq=False)
class Demands:
    """The rows that hold epigraph variables up.

    Each says that `variable` may have to reach (side - rest) / coefficient. Tables are by scenario.
    """

    variable: Ints
    row: Ints
    rest: Ints
    """A variable that stands for the other entries of the row."""
    coefficient: Floats
    side: Floats
    unknown: Ints
    """Epigraph variables of which a row of means may demand anything in one scenario."""

    def ceilings(self, equations: Equations, bounds: Interval) -> Floats:
        """An upper bound on each variable from its demands; infinite unless it is an epigraph variable."""
        lower, upper = bounds
        rest = np.where(self.coefficient > 0, lower[self.rest], upper[self.rest])
        real = np.isfinite(self.side) & (self.coefficient != 0)
        with np.errstate(all="ignore"):
            demand = np.where(real, (self.side - rest) / self.coefficient, -np.inf).max(axis=0)
        ceiling = np.maximum(lower, equations.variables.lower.highest())
        np.maximum.at(ceiling, self.variable, demand)
        ceiling[self.unknown] = np.inf
        ceiling = np.where(equations.variables.integer, np.ceil(ceiling - INTEGER_DEMAND_ROUNDING), ceiling)
        return np.where(equations.variables.epigraph & (ceiling > -np.inf), ceiling, np.inf)


def with_demands(equations: Equations) -> tuple[Equations, Demands]:
    """Finds the demands, and appends a variable for the rest of the row of each."""
    rows = equations.rows
    variables = equations.variables
    entries = np.flatnonzero(variables.epigraph[rows.columns])
    entries = entries[~_gives_way(equations, rows.row_of_entry[entries])]
    row = rows.row_of_entry[entries]
    variable = rows.columns[entries]
    defined = defined_variables(equations)[row]
    tables = np.broadcast_arrays(compact(rows.coefficients.take(entries)), *_sides(equations, row))
    coefficient, lower, upper = map(np.array, tables)
    mean = rows.scope[row] == RowScope.MEAN
    shared = mean & ~variables.design[variable]
    unknown = shared & (np.isfinite(np.where(coefficient > 0, lower, upper)) & (coefficient != 0)).any(axis=0)
    if len(coefficient) > 1:
        coefficient[:, mean] = equations.scenarios.weights @ coefficient[:, mean]
    side = np.where(coefficient > 0, lower, upper)
    keep = (np.isfinite(side) & (coefficient != 0)).any(axis=0) & ~shared
    rest = len(variables) + np.arange(keep.sum())
    demands = Demands(variable[keep], row[keep], rest, coefficient[:, keep], side[:, keep], variable[unknown])
    return with_row_variables(equations, row[keep], (variable[keep], defined[keep])), demands


def _gives_way(equations: Equations, row: Ints) -> Flags:
    """Flags the rows that hold nothing up: a cut, and the equality of a ratio, which follows its numerator."""
    rows = equations.rows
    purposes = np.array([origin.purpose for origin in take_origins(rows.origins, row)], dtype=np.str_)
    equality = (rows.lower.base[row] == rows.upper.base[row]) & (defined_variables(equations)[row] == NONE)
    return np.asarray((purposes == "cut") | (equality & (purposes == "definition")))


def _sides(equations: Equations, row: Ints) -> Interval:
    """The sides of rows without the variable that they define, whose bounds take its place; infinite if always met."""
    rows = equations.rows
    variables = equations.variables
    chosen, slot = np.unique(row, return_inverse=True)
    defined = defined_variables(equations)[chosen]
    follows = defined != NONE
    own = own_coefficients(equations, defined[follows])
    first, second = (times(own, compact(bound.take(defined[follows]))) for bound in (variables.lower, variables.upper))
    sides = []
    for side, taken in ((rows.lower, np.maximum(first, second)), (rows.upper, np.minimum(first, second))):
        shift = np.zeros((len(taken), len(chosen)))
        shift[:, follows] = taken
        sides.append(compact(side.take(chosen)) - shift)
    least, most = stated_range(equations, chosen, defined)
    return np.where(sides[0] > least, sides[0], -np.inf)[:, slot], np.where(sides[1] < most, sides[1], np.inf)[:, slot]
