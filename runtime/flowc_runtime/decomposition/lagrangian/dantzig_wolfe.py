"""The restricted Dantzig-Wolfe master of a box: each scenario takes a convex combination of its columns.

It has only the columns found so far, so its value is an estimate and no bound. But it is cheap, and the duals of its
linking rows are the multipliers at which one Lagrangian cut for each scenario bounds the whole box best.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flowc.equations.editing import with_rows, with_variables
from flowc.equations.form import Equations, Flags, Floats, Ints
from flowc.lp.program import LpData
from flowc.relax.mccormick import linear_relaxation
from flowc.tolerances import COLUMN_FIT, INTERIOR_POINT_MISS, LEAST_SCENARIO_WEIGHT, MULTIPLIER_NOISE, NARROWEST_BOX

from flowc_runtime.backends.highs import SolverSession
from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.lagrangian.column_pool import UsableColumns
from flowc_runtime.decomposition.lagrangian.settings import SETTINGS
from flowc_runtime.decomposition.master import ADDED

_INTERIOR: dict[str, Any] = {"solver": "ipm", "run_crossover": "off", "presolve": "off", "ipm_iteration_limit": 80}


@dataclass(frozen=True, eq=False)
class MasterSolution:
    """The master's estimate of a box's cost, its design, and its duals."""

    value: float
    links: Floats
    multipliers: Floats
    """(scenarios, links)."""


@dataclass(frozen=True, eq=False)
class DantzigWolfeMaster:
    """The design problem, with each scenario's columns in place of its recourse."""

    design: Equations
    links: Ints
    box: Box
    weights: Floats
    columns: list[UsableColumns]
    """For each scenario."""

    def solve(self, guess: Floats, accuracy: float) -> MasterSolution | None:
        """Solves the LP relaxation by sifting. None if a scenario has no column, or HiGHS fails.

        It starts with the best columns at the guessed multipliers, and takes in more until the rest could lower its
        value by no more than `accuracy`.
        """
        if not all(len(own.indices) for own in self.columns):
            return None
        relaxed = replace(self, design=linear_relaxation(self.design))
        chosen = self.best_columns(guess, SETTINGS.first_columns)
        found = None
        for _ in range(SETTINGS.sifting_rounds):
            better = relaxed.restrict(chosen)._solve_lp()
            if better is None:
                break
            found = better
            possible_gain = 0.0
            for scenario, own in enumerate(self.columns):
                values = own.values(found.multipliers[scenario])
                least = values[chosen[scenario]].min()
                best = np.argsort(values)[: SETTINGS.more_columns]
                possible_gain += self.weights[scenario] * (least - values[best[0]])
                chosen[scenario] = np.concatenate([chosen[scenario], best[values[best] < least]])
            if possible_gain <= accuracy:
                break
        return found

    def best_columns(self, multipliers: Floats, count: int) -> list[Ints]:
        """Returns the places of each scenario's best columns at these multipliers."""
        return [np.argsort(own.values(multipliers[scenario]))[:count] for scenario, own in enumerate(self.columns)]

    def restrict(self, chosen: list[Ints]) -> DantzigWolfeMaster:
        """Returns the master with only the chosen columns of each scenario."""
        return replace(self, columns=list(map(UsableColumns.take, self.columns, chosen)))

    def formulate(self) -> tuple[Equations, tuple[Ints, Ints, Floats]]:
        """Returns the equations, and the scenario, link and sign of each linking row. Those rows come last.

        A variable gives each column's share, and a convexity row makes a scenario's shares add up to 1. Linking rows
        hold each link between the combinations of the columns' lower and upper ends, with a slack at a penalty.
        """
        box = self.box
        weights = np.maximum(self.weights, LEAST_SCENARIO_WEIGHT)
        count = len(weights)
        owner = np.repeat(np.arange(count), [len(own.costs) for own in self.columns])
        costs = np.concatenate([own.costs for own in self.columns])
        shares = len(self.design.variables) + np.arange(len(owner))

        # Ends are measured from the box's own, which most columns reach, so that few entries are left.
        limits = np.array([box.lower, box.upper])
        origins = np.where(np.isfinite(limits), limits, 0.0)
        ends = np.concatenate([[own.lower, own.upper] for own in self.columns], axis=1) - origins[:, None]
        ends[np.abs(ends) < COLUMN_FIT] = 0.0
        firsts = np.searchsorted(owner, np.arange(count))
        binds: Flags = np.logical_or.reduceat((ends != 0) | np.isinf(limits)[:, None], firsts, axis=1)
        binds &= np.logical_and.reduceat(np.isfinite(ends), firsts, axis=1) & box.is_open
        side, scenario, link = np.nonzero(binds)
        sign = np.where(side == 0, 1.0, -1.0)
        linking = count + np.arange(len(link))
        row_of = np.zeros(binds.shape, np.int64)
        row_of[binds] = linking

        end_side, column, end_link = np.nonzero(binds[:, owner] & (ends != 0))
        end_row = row_of[end_side, owner[column], end_link]
        entries = [
            (owner, shares, np.ones(len(owner))),
            (end_row, shares[column], -sign[end_row - count] * ends[end_side, column, end_link]),
            (linking, self.links[link], sign),
            (linking, shares[-1] + 1 + np.arange(len(link)), np.ones(len(link))),
        ]
        row, variable, value = map(np.concatenate, zip(*entries, strict=True))
        lower = np.concatenate([np.ones(count), sign * origins[side, link]])
        upper = np.concatenate([np.ones(count), np.full(len(link), np.inf)])

        widths = np.where(np.isfinite(box.upper - box.lower), np.maximum(box.upper - box.lower, NARROWEST_BOX), 1.0)
        penalties = SETTINGS.slack_penalty * (np.abs(costs).max() + 1) / widths
        objective = np.concatenate([weights[owner] * costs, weights[scenario] * penalties[link]])
        wider = with_variables(self.design, [ADDED] * len(objective), cost=objective)
        return with_rows(wider, [ADDED] * len(lower), row, variable, value, lower, upper), (scenario, link, sign)

    def _solve_lp(self) -> MasterSolution | None:
        """Tries the interior point method first: its duals lie midway between the extremes, where few columns tie."""
        equations, (scenario, link, sign) = self.formulate()
        program = LpData.of(equations).continuous()
        for options in (_INTERIOR, {}):
            session = SolverSession(program, simplex_iteration_limit=program.iteration_limit, **options)
            session.solve()
            if session.is_nearly_optimal(INTERIOR_POINT_MISS):
                solution = session.solution()
                multipliers = np.zeros((len(self.weights), len(self.links)))
                np.add.at(multipliers, (scenario, link), -sign * solution.duals[len(solution.duals) - len(link) :])
                multipliers /= np.maximum(self.weights, LEAST_SCENARIO_WEIGHT)[:, None]
                multipliers[np.abs(multipliers) < MULTIPLIER_NOISE * (1 + np.abs(multipliers).max(initial=0.0))] = 0.0
                return MasterSolution(solution.value, solution.point[self.links], multipliers)
        return None
