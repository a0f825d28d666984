"""Derives bounds that hold in every scenario: by FBBT, then by OBBT for those still missing and needed.

Each conditional row's value, and the load on each epigraph variable, is given a variable of its own while bounds are
sought, so that every question is about the bounds of a variable.
"""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

import numpy as np

from flowc.equations import intervals
from flowc.equations.editing import flags_at, with_bounds, with_objective, with_row_variables
from flowc.equations.extensive import Extensive, extensive_form, in_scenarios
from flowc.equations.form import NONE, Equations, Flags, Floats, Ints, RowScope
from flowc.equations.horizon import is_long_horizon
from flowc.equations.intervals import FAR, Interval
from flowc.equations.points import compact, with_sources
from flowc.presolve.disjunctive_bounds import disjunctive_range, switched_sides
from flowc.presolve.epigraph import with_demands
from flowc.presolve.fbbt import Fbbt
from flowc.presolve.obbt import Allowance, BoundFinder
from flowc.presolve.scaling import scale_model
from flowc.presolve.scenario_hull import scenario_hull
from flowc.relax.mccormick import linear_relaxation
from flowc.tolerances import SMALLEST_BOUND, ZERO_BOUND


@dataclass(frozen=True)
class BoundSearchSettings:
    """Limits on the search for bounds."""

    most_seconds: float = 60.0
    """For OBBT in all, by the clock."""
    seconds_for_useful: float = 5.0
    """For bounds that the model can do without, as reckoned by an Allowance."""
    most_rounds: int = 50
    most_written_out: int = 200_000
    """Matrix entries times scenarios, beyond which the scenario hull is tried before the extensive form."""


_SETTINGS = BoundSearchSettings()


@dataclass(frozen=True, eq=False)
class DerivedBounds:
    """Bounds on the variables and on the values of conditional rows, which hold in every scenario."""

    variables: Interval
    conditional_rows: Interval
    """The range of each conditional row's value, whether or not it applies."""
    infeasible: bool
    """Proved to have no feasible point, so that the bounds mean nothing."""


def derive_bounds(equations: Equations, sizes: Floats | None = None) -> DerivedBounds:
    """Derives bounds that keep every feasible point at which no epigraph variable is larger than it has to be.

    The search is made in units of each variable's typical size, so that no tolerance depends on the flowsheet's units.
    """
    rescaled, scaling = scale_model(equations, sizes)
    for may_use_hull in (True, False):
        search = _BoundTightener(rescaled, may_use_hull)
        search.run_fbbt()
        # A long horizon's master problem needs no bounds on its curves, and each LP for one would take seconds.
        search.run_obbt(0.0 if is_long_horizon(equations) else _SETTINGS.seconds_for_useful)
        if search.is_final:
            break
    lower, upper = search.loosest()
    variables = equations.variables
    count = len(equations.variables)
    found = (-_without_residue(-lower[:count]) * scaling.columns, _without_residue(upper[:count]) * scaling.columns)
    low, high = intervals.round_outward(found, scaling.columns)
    of_variables = np.maximum(low, variables.lower.lowest()), np.minimum(high, variables.upper.highest())
    by_row = scaling.rows[equations.rows.condition != NONE]
    of_rows = intervals.round_outward((lower[search.values] * by_row, upper[search.values] * by_row), by_row)
    return DerivedBounds(of_variables, of_rows, search.infeasible)


def _without_residue(upper: Floats) -> Floats:
    """Widens a scaled bound that is next to zero to the typical size.

    Rounding leaves such bounds on a unit that is ruled out. Scaled by one, a variable would vanish from its rows.
    """
    return np.where((upper > ZERO_BOUND) & (upper < SMALLEST_BOUND), 1.0, upper)


def with_useful_bounds(equations: Equations, bounds: Interval, sizes: Floats) -> Equations:
    """States derived bounds only for the arguments of terms, and only where they say something new.

    A global solver needs those. The rest would clutter the model, and give a local solver degenerate corners. So would
    a bound far beyond the variable's typical size.
    """
    variables = equations.variables
    terms = equations.terms
    lower, upper = bounds
    argument = flags_at(len(variables), terms.left, terms.right)
    curved = flags_at(len(variables), terms.left[~terms.is_product])
    stated_lower = variables.lower.lowest()
    stated_upper = variables.upper.highest()
    raised = curved | (argument & (np.isinf(stated_lower) | variables.integer))
    with np.errstate(invalid="ignore"):
        halved = upper - stated_lower < (stated_upper - stated_lower) / 2
    lowered = curved | (argument & (np.isinf(stated_upper) | variables.integer | halved))
    return _within(
        equations,
        np.where(raised & (np.abs(lower) < FAR * sizes), lower, -np.inf),
        np.where(lowered & (np.abs(upper) < FAR * sizes), upper, np.inf),
    )


class _BoundTightener:
    """Runs FBBT and OBBT on the extensive form of scaled equations, or if that is large on their scenario hull."""

    def __init__(self, equations: Equations, may_use_hull: bool) -> None:
        equations = _without_repeats(replace(with_objective(equations, 0.0), deviations=()))
        self._conditional = np.flatnonzero(equations.rows.condition != NONE)
        equations, self._demands = with_demands(equations)
        self.values = len(equations.variables) + np.arange(len(self._conditional))
        self._equations = with_row_variables(equations, self._conditional)
        count = len(equations.scenarios)
        entries = len(equations.rows.columns)
        self._uses_hull = may_use_hull and count > 1 and count * entries > _SETTINGS.most_written_out
        self._flat = _hull_view(self._equations) if self._uses_hull else extensive_form(self._equations)
        self._box = Fbbt(self._flat.equations)

    @property
    def infeasible(self) -> bool:
        """Whether the equations have been proved to have no feasible point."""
        return self._box.infeasible

    @property
    def is_final(self) -> bool:
        """Whether nothing is missing that the scenarios, written out, might give."""
        return not self._uses_hull or self.infeasible or not (self._missing(True) | self._missing(False)).any()

    def run_fbbt(self) -> None:
        """Propagates disjunctive and epigraph bounds by FBBT, until they no longer move."""
        flat = self._flat
        box = self._box
        rows, first = np.unique(flat.rows[:, self._conditional], return_index=True)
        values = flat.columns[:, self.values].ravel()[first]
        epigraph = np.flatnonzero(self._equations.variables.epigraph)
        for _ in range(_SETTINGS.most_rounds):
            news = box.narrow(values, disjunctive_range(flat.equations.rows, rows, (box.lower, box.upper)))
            if len(epigraph):
                ceilings = self._demands.ceilings(self._equations, self.loosest())[epigraph]
                news |= self._narrow(flat.columns[:, epigraph], np.ones(len(epigraph)), ceilings)
            if not news:
                return

    def run_obbt(self, seconds_for_useful: float) -> None:
        """Seeks the missing bounds by LP, cheap ways first, for as long as new ones tighten the relaxation."""
        deadline = time.monotonic() + _SETTINGS.most_seconds
        allowance = Allowance(seconds_for_useful)
        for _ in range(_SETTINGS.most_rounds):
            news = self._over_hull(self._missing(essential=True), deadline)
            if allowance.seconds > 0:
                news |= self._over_hull(self._missing(essential=False), deadline, allowance)
            if not (news or self._over_all_scenarios(self._missing(essential=True), deadline)):
                return

    def _over_hull(self, missing: Flags, deadline: float, allowance: Allowance | None = None) -> bool:
        """OBBT on the scenario hull. With an `allowance`, conditional rows are not taken case by case."""
        if not missing.any() or self.infeasible or time.monotonic() > deadline:
            return False
        view = _hull_view(_within(self._equations, *intervals.round_outward(self.loosest())))
        columns, signs, found = self._largest(view, missing, deadline, allowance)
        return self._learn(self._flat.columns[:, columns], signs, found)

    def _over_all_scenarios(self, missing: Flags, deadline: float) -> bool:
        """OBBT on the extensive form. Says whether a bound moved."""
        if not missing.any() or self.infeasible or time.monotonic() > deadline or len(self._flat.columns) == 1:
            return False
        bounds = intervals.round_outward((self._box.lower, self._box.upper))
        view = replace(self._flat, equations=_within(self._flat.equations, *bounds))
        return self._learn(*self._largest(view, missing, deadline, None))

    def _largest(
        self, view: Extensive, missing: Flags, deadline: float, allowance: Allowance | None
    ) -> tuple[Ints, Floats, Floats]:
        """Columns of the view, signs, and the largest that each sign * variable can be."""
        wanted = [np.unique(view.columns[:, side]) for side in missing]
        columns = np.concatenate(wanted)
        signs = np.repeat([-1.0, 1.0], [len(side) for side in wanted])
        finder = BoundFinder(linear_relaxation(view.equations), deadline, allowance or Allowance())
        if finder.infeasible:
            self._box.infeasible = True
            return columns, signs, np.full(len(columns), np.inf)
        found = finder.largest(columns, signs)
        if allowance is None:
            row_of = np.full(len(view.equations.variables), NONE)
            row_of[view.columns[:, self.values]] = view.rows[:, self._conditional]
            still = np.flatnonzero((found == np.inf) & (row_of[columns] != NONE))
            found[still] = finder.largest_by_cases(columns[still], signs[still], row_of[columns[still]])
        return columns, signs, found

    def _learn(self, columns: Ints, signs: Floats, largest: Floats) -> bool:
        news = self._narrow(columns, signs, largest)
        if news:
            self.run_fbbt()
        return news

    def _narrow(self, columns: Ints, signs: Floats, largest: Floats) -> bool:
        lower = np.where(signs < 0, -largest, -np.inf)
        upper = np.where(signs > 0, largest, np.inf)
        bounds = np.broadcast_to(lower, columns.shape).ravel(), np.broadcast_to(upper, columns.shape).ravel()
        return self._box.narrow(columns.ravel(), bounds)

    def _missing(self, essential: bool) -> Flags:
        """(2, variables): lower and upper bounds still infinite, that a reformulation or else a solver needs."""
        equations = self._equations
        demands = self._demands
        terms = equations.terms
        count = len(equations.variables)
        if essential:
            approximated = np.isin(terms.result, [a.result for a in equations.approximations])
            wanted = np.tile(flags_at(count, terms.left[approximated]), (2, 1))
            wanted[:, self.values] = switched_sides(equations, self._conditional)
        else:
            wanted = np.tile(flags_at(count, terms.left, terms.right), (2, 1))
        infinite = np.isinf(self.loosest())
        wanted &= infinite
        while wanted.any():  # no LP bounds an epigraph variable, but one may bound what it has to cover
            feeding = (with_sources(equations, wanted[0] | wanted[1]) & infinite[1])[demands.variable]
            loads = np.zeros_like(wanted)
            loads[0, demands.rest] = feeding & (demands.coefficient > 0).any(axis=0)
            loads[1, demands.rest] = feeding & (demands.coefficient < 0).any(axis=0)
            if not (loads & infinite & ~wanted).any():
                break
            wanted |= loads & infinite
        return wanted

    def loosest(self) -> Interval:
        """The loosest bounds that each variable has in any scenario."""
        lower, upper = self._box.bounds_of(self._flat.columns)
        return lower.min(axis=0), upper.max(axis=0)


def _hull_view(equations: Equations) -> Extensive:
    """The scenario hull, in the guise of an extensive form of one scenario."""
    return Extensive(
        scenario_hull(equations), np.arange(len(equations.variables))[None], np.arange(len(equations.rows))[None]
    )


def _without_repeats(equations: Equations) -> Equations:
    """Keeps one scenario if they differ in prices alone, and so have one feasible region."""
    rows = equations.rows
    variables = equations.variables
    data = (rows.coefficients, rows.lower, rows.upper, variables.lower, variables.upper)
    if any(vector.where.size for vector in data) or (rows.scope == RowScope.MEAN).any():
        return equations
    return in_scenarios(equations, np.zeros(1, np.int64))


def _within(equations: Equations, lower: Floats, upper: Floats) -> Equations:
    variables = equations.variables
    return with_bounds(
        equations, np.maximum(compact(variables.lower), lower), np.minimum(compact(variables.upper), upper)
    )
