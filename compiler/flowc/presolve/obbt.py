"""Optimisation-based bound tightening (OBBT): maximises and minimises variables over a linear relaxation.

It sees round a recycle, where FBBT cannot. Every bound is a safe dual bound, and is widened by a margin.

- `tighten_bounds` narrows the ranges of the arguments of nonlinear terms, so that their envelopes are tighter. It is
  the `bounds` pass, and runs again at the nodes of spatial branch and bound.
- `BoundFinder` finds finite bounds where there are none, for big-M values and piecewise laws, in models of any size.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np

from flowc.equations.editing import flags_at, take_origins
from flowc.equations.form import NONE, Equations, Flags, Floats, Ints
from flowc.lp.highs import DUAL_SIMPLEX, PRIMAL_SIMPLEX, HighsSession, LpSolution
from flowc.lp.maximum import LinearProgram
from flowc.lp.program import LpData
from flowc.tolerances import NARROWEST_RANGE, OBBT_MARGIN, OBBT_RAY_ZERO, REDUCED_COST_NOISE, SOLVER_FEASIBILITY


@dataclass(frozen=True)
class ObbtSettings:
    """Which bounds get a linear program of their own, and what a solve is reckoned to cost."""

    touching: float = 0.02
    """A bound is skipped once a solution comes within this share of the range of it."""
    most_work: int = 3_000_000
    """Solves times matrix entries, beyond which variables share solves."""
    few_variables: int = 30
    """This many never share."""
    most_warm: int = 50
    """A sum of more variables moves the optimum so far that presolving afresh beats the old basis."""
    iteration_seconds: float = 2e-5
    """For each simplex iteration."""
    row_seconds: float = 2e-9
    """For each row, in each iteration."""
    entry_seconds: float = 5e-7
    """For each matrix entry, in each solve."""


_SETTINGS = ObbtSettings()


def obbt_candidates(equations: Equations) -> Flags:
    """The integers and the arguments of terms. Of two that an equality ties together, FBBT will bound the second."""
    rows = equations.rows
    terms = equations.terms
    wanted = equations.variables.integer | flags_at(len(equations.variables), terms.left, terms.right)
    pairs = np.flatnonzero((np.diff(rows.starts) == 2) & (rows.lower.base == rows.upper.base))
    first, second = np.sort(rows.columns[rows.starts[pairs, None] + np.arange(2)], axis=1).T
    wanted[second[wanted[first]]] = False
    return wanted


def tighten_bounds(equations: Equations, program: LinearProgram, point: Floats, chosen: Flags) -> bool:
    """Tightens the bounds of `program`, the equations' relaxation, with one LP for each. False if it is infeasible.

    `chosen` flags variables, or in two rows their lower and upper bounds. A bound that `point` or a later solution
    touches cannot move, and is filtered out. The bound nearest the last solution goes next, being a few pivots away.
    """
    wanted = np.broadcast_to(chosen, (2, len(point))).copy()
    integer = equations.variables.integer
    while not program.budget.is_spent:
        width = program.upper - program.lower
        distance = np.array([point - program.lower, program.upper - point])
        wanted &= distance > np.where(np.isfinite(width) & ~integer, _SETTINGS.touching * width, 0.0) + NARROWEST_RANGE
        if not wanted.any():
            break
        # An infinite range comes after the finite ones, whose shares are at most 1.
        share = np.divide(distance, width, out=np.full(distance.shape, 2.0), where=np.isfinite(width) & (width > 0))
        is_upper, column = divmod(int(np.argmin(np.where(wanted, share, np.inf))), len(width))
        wanted[is_upper, column] = False
        objective = np.zeros(len(width))
        objective[column] = 1.0 if is_upper else -1.0
        found = program.maximum(objective)
        if found.bound == -math.inf:
            return False
        if found.point is not None:
            point = found.point
        most = _widen(found.bound)
        if integer[column]:
            most = float(np.floor(most + SOLVER_FEASIBILITY))
        lower = program.lower[column] if is_upper else max(program.lower[column], -most)
        upper = min(program.upper[column], most) if is_upper else program.upper[column]
        if not lower <= upper:
            return False
        program.session.set_bounds(column, lower, upper)
    return True


def _widen(most: float) -> float:
    return most + OBBT_MARGIN * (1 + abs(most))


@dataclass
class Allowance:
    """Seconds as reckoned from the size of each solve, so that the search stops at the same place in every run."""

    seconds: float = math.inf


class BoundFinder:
    """Finds missing bounds in linear equations of one scenario. Integers are relaxed, and conditional rows ignored.

    One LP gives one bound. Where that would be too many, variables that are bounded on their other side share an LP:
    if sum (x_j - l_j) <= T, then each x_j <= l_j + T.
    """

    def __init__(self, equations: Equations, deadline: float, allowance: Allowance) -> None:
        """`deadline` is on the clock of time.monotonic; after it nothing more is found."""
        self._equations = equations
        self._deadline = deadline
        self._allowance = allowance
        program = LpData.of(equations).continuous().without_objective()
        self._session = HighsSession(program, dual_feasibility_tolerance=REDUCED_COST_NOISE / 100)
        self._session.set_row_bounds(np.flatnonzero(equations.rows.condition != NONE), -np.inf, np.inf)
        self._solve(afresh=True)
        self.infeasible = self._session.is_proved_infeasible()

    def largest(self, columns: Ints, signs: Floats) -> Floats:
        """An upper bound on each sign * variable: inf if none was found, and -inf if there is no feasible point."""
        program = self._session.program
        found = np.full(len(columns), np.inf)
        floors = np.where(signs > 0, program.lower[columns], -program.upper[columns])
        unbounded = np.zeros(len(columns), np.bool_)
        pending = self._groups(columns, np.isfinite(floors))
        while pending and not self._out_of_time():
            group = pending.pop()
            group = group[~unbounded[group]]
            if not len(group):
                continue
            total, ray = self._maximum(columns[group], signs[group])
            if total < np.inf:
                others = floors[group].sum() - floors[group] if len(group) > 1 else 0.0
                found[group] = total - others
                continue
            if ray is not None:
                unbounded |= signs * ray[columns] > OBBT_RAY_ZERO * np.abs(ray).max()
            if len(group) > 1:
                pending += [group] if unbounded[group].any() else np.array_split(group, 2)
        return found

    def largest_by_cases(self, columns: Ints, signs: Floats, conditional: Ints) -> Floats:
        """`largest` for the values of conditional rows, with a case for each value of their binary variables.

        While a row applies, its own side bounds it. So only the case in which it lapses needs an LP.
        """
        rows = self._equations.rows
        found = np.full(len(columns), np.inf)
        cases = 2 * rows.condition[conditional] + ~rows.applies_at[conditional]
        for case in np.unique(cases).tolist():
            if self._out_of_time():
                break
            found[cases == case] = self._largest_if(case // 2, case % 2, columns[cases == case], signs[cases == case])
        sides = np.where(signs > 0, rows.upper.base[conditional], -rows.lower.base[conditional])
        return np.where(found > sides, found, sides)

    def _largest_if(self, binary: int, value: int, columns: Ints, signs: Floats) -> Floats:
        """`largest` with a binary variable fixed, and the rows that are conditional on that value in force."""
        rows = self._equations.rows
        variables = self._equations.variables
        applying = np.flatnonzero((rows.condition == binary) & (rows.applies_at == value))
        self._session.set_bounds(binary, value, value)
        self._session.set_row_bounds(applying, rows.lower.base[applying], rows.upper.base[applying])
        found = self.largest(columns, signs)
        self._session.set_bounds(binary, variables.lower.base[binary], variables.upper.base[binary])
        self._session.set_row_bounds(applying, -np.inf, np.inf)
        return found

    def _out_of_time(self) -> bool:
        return self._allowance.seconds <= 0 or time.monotonic() >= self._deadline

    def _groups(self, columns: Ints, can_share: Flags) -> list[Ints]:
        """The places in `columns` that share each LP: of one owner and unit of measure, unless that makes too many."""
        variables = self._equations.variables
        allowed = 1 + _SETTINGS.most_work // (len(self._equations.rows.columns) + 1)
        if len(columns) <= max(allowed, _SETTINGS.few_variables):
            return list(np.arange(len(columns))[:, None])
        sharing = np.flatnonzero(can_share)
        design = variables.design[columns]
        kinds: dict[tuple[str, str, bool], list[int]] = {}
        for item, origin in zip(sharing.tolist(), take_origins(variables.origins, columns[sharing]), strict=True):
            kinds.setdefault((origin.owner, origin.unit, design[item]), []).append(item)
        shared = [np.array(items) for items in kinds.values()]
        if len(shared) > 2 * allowed:
            shared = [sharing[design[sharing]], sharing[~design[sharing]]]
        return [*np.flatnonzero(~can_share)[:, None], *shared]

    def _maximum(self, columns: Ints, signs: Floats) -> tuple[float, Floats | None]:
        """The largest sum, and if it is unbounded perhaps a direction in which it is."""
        session = self._session
        session.set_costs(columns, -signs)
        solution = self._solve(afresh=len(columns) > _SETTINGS.most_warm)
        if session.status not in ("optimal", "unbounded", "time_limit"):
            solution = self._solve(afresh=True)  # a verdict reached from a stale basis is not to be trusted
        if solution:
            cost = np.bincount(columns, -signs, len(solution.point)).astype(np.float64)  # a column may come twice
            total = _widen(-session.program.dual_bound(cost, solution.duals, solution.point))
        else:
            total = -np.inf if session.is_proved_infeasible() else np.inf
        ray = session.primal_ray()
        session.set_costs(columns, np.zeros(len(columns)))
        return total, ray

    def _solve(self, afresh: bool, presolve: str = "choose") -> LpSolution | None:
        """Solves within the allowance, and charges it."""
        rows = self._equations.rows
        session = self._session
        iteration_seconds = _SETTINGS.iteration_seconds + _SETTINGS.row_seconds * len(rows)
        most_iterations = int(min(max(self._allowance.seconds, 0.0) / iteration_seconds, 2e9))
        # A new objective leaves the old basis feasible, which suits the primal method.
        method = DUAL_SIMPLEX if afresh else PRIMAL_SIMPLEX
        session.set_options(presolve=presolve, simplex_strategy=method, simplex_iteration_limit=most_iterations)
        solution = session.solve(afresh=afresh, deadline=self._deadline)
        self._allowance.seconds -= session.iterations * iteration_seconds + _SETTINGS.entry_seconds * len(rows.columns)
        if afresh and presolve != "off" and session.status == "infeasible":
            return self._solve(afresh, presolve="off")  # presolve can mistake a very thin feasible region for none
        return solution
