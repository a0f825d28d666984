"""Finds how far variables can go by linear programming, which sees round a recycle where propagation cannot.

One LP gives one bound. Where that would be too many, variables that are bounded on their other side share an LP: if
sum (x_j - l_j) <= T, then each x_j <= l_j + T.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from flowc.equations.editing import picked
from flowc.equations.form import NONE, Equations, Flags, Floats, Ints
from flowc.lp.safe_bounds import Polyhedron

_WORK = 3_000_000
"""Solves times matrix entries, beyond which variables share solves."""
_FEW = 30
_MOST_WARM = 50
"""A sum of more variables moves the optimum so far that presolving afresh beats the old basis."""
_ITERATION_SECONDS = 2e-5
_ROW_SECONDS = 2e-9
_ENTRY_SECONDS = 5e-7
_MARGIN = 1e-7
_NOISE = 1e-7
_DUAL_SIMPLEX = 1
_PRIMAL_SIMPLEX = 4


@dataclass
class Allowance:
    """Seconds as reckoned from the size of each solve, so that the search stops at the same place in every run."""

    seconds: float = math.inf


class Extremes:
    """For linear equations with one scenario. Whole numbers are relaxed, and conditional rows are ignored."""

    def __init__(self, equations: Equations, deadline: float, allowance: Allowance) -> None:
        """`deadline` is on the clock of time.monotonic; after it nothing more is found."""
        import highspy

        rows = equations.rows
        variables = equations.variables
        self._equations = equations
        self._deadline = deadline
        self._status = highspy.HighsModelStatus
        self._allowance = allowance
        self._iteration_seconds = _ITERATION_SECONDS + _ROW_SECONDS * len(rows)
        self._lower = variables.lower.base.copy()
        self._upper = variables.upper.base.copy()
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("dual_feasibility_tolerance", _NOISE / 100)
        highs.setOptionValue("small_matrix_value", 1e-12)
        highs.addVars(len(variables), self._lower, self._upper)
        always = rows.condition == NONE
        self._sides = np.where(always, rows.lower.base, -np.inf), np.where(always, rows.upper.base, np.inf)
        matrix = rows.starts[:-1].astype(np.int32), rows.columns.astype(np.int32), rows.coefficients.base
        highs.addRows(len(rows), *self._sides, len(rows.columns), *matrix)
        self._run(afresh=True)
        self.infeasible = self._region.is_refuted_by(highs)

    def largest(self, columns: Ints, signs: Floats) -> Floats:
        """An upper bound on each sign * variable: inf if none was found, and -inf if there is no feasible point."""
        found = np.full(len(columns), np.inf)
        floors = np.where(signs > 0, self._lower[columns], -self._upper[columns])
        endless = np.zeros(len(columns), np.bool_)
        pending = self._groups(columns, np.isfinite(floors))
        while pending and not self._out_of_time():
            group = pending.pop()
            if not len(group := group[~endless[group]]):
                continue
            total, ray = self._maximum(columns[group], signs[group])
            if total < np.inf:
                found[group] = total - (floors[group].sum() - floors[group] if len(group) > 1 else 0.0)
                continue
            if ray is not None:
                endless |= signs * ray[columns] > 1e-6 * np.abs(ray).max()
            if len(group) > 1:
                pending += [group] if endless[group].any() else np.array_split(group, 2)
        return found

    def largest_either_way(self, columns: Ints, signs: Floats, conditional: Ints) -> Floats:
        """For variables that are the values of conditional rows: while the row applies, its own side bounds it."""
        rows = self._equations.rows
        found = np.full(len(columns), np.inf)
        cases = 2 * rows.condition[conditional] + ~rows.applies_at[conditional]
        for case in np.unique(cases).tolist():
            if self._out_of_time():
                break
            with self._supposing(case // 2, bool(case % 2)):
                found[cases == case] = self.largest(columns[cases == case], signs[cases == case])
        sides = np.where(signs > 0, rows.upper.base[conditional], -rows.lower.base[conditional])
        return np.where(found > sides, found, sides)

    def _out_of_time(self) -> bool:
        return self._allowance.seconds <= 0 or time.monotonic() >= self._deadline

    @contextmanager
    def _supposing(self, switch: int, value: bool) -> Iterator[None]:
        """With a binary variable fixed, and the rows that are conditional on that value in force."""
        rows = self._equations.rows
        highs = self._highs
        applying = np.flatnonzero((rows.condition == switch) & (rows.applies_at == value))
        before = self._lower[switch], self._upper[switch]

        def state(bounds: tuple[float, float], lower: Floats | float, upper: Floats | float) -> None:
            self._lower[switch], self._upper[switch] = bounds
            self._sides[0][applying] = lower
            self._sides[1][applying] = upper
            highs.changeColBounds(switch, *bounds)
            for row in applying.tolist():
                highs.changeRowBounds(row, self._sides[0][row], self._sides[1][row])

        state((float(value), float(value)), rows.lower.base[applying], rows.upper.base[applying])
        yield
        state(before, -np.inf, np.inf)

    def _groups(self, columns: Ints, can_share: Flags) -> list[Ints]:
        """Those that share have one owner and one unit of measure, unless even that makes too many solves."""
        variables = self._equations.variables
        allowed = 1 + _WORK // (len(self._equations.rows.columns) + 1)
        if len(columns) <= max(allowed, _FEW):
            return list(np.arange(len(columns))[:, None])
        sharing = np.flatnonzero(can_share)
        design = variables.design[columns]
        kinds: dict[tuple[str, str, bool], list[int]] = {}
        for item, origin in zip(sharing.tolist(), picked(variables.origins, columns[sharing]), strict=True):
            kinds.setdefault((origin.owner, origin.unit, design[item]), []).append(item)
        shared = [np.array(items) for items in kinds.values()]
        if len(shared) > 2 * allowed:
            shared = [sharing[design[sharing]], sharing[~design[sharing]]]
        return [*np.flatnonzero(~can_share)[:, None], *shared]

    def _maximum(self, columns: Ints, signs: Floats) -> tuple[float, Floats | None]:
        """The largest sum, and if it is unbounded perhaps a direction in which it is."""
        highs = self._highs
        indices = columns.astype(np.int32)
        highs.changeColsCost(len(indices), indices, -signs)
        status = self._run(afresh=len(indices) > _MOST_WARM)
        if status not in (self._status.kOptimal, self._status.kUnbounded, self._status.kTimeLimit):
            status = self._run(afresh=True)  # a verdict reached from a stale basis is not to be trusted
        total = np.inf
        ray = None
        if status == self._status.kOptimal:
            total = self._certified(columns, signs)
            total += _MARGIN * (1 + abs(total))
        elif self._region.is_refuted_by(highs):
            total = -np.inf
        elif status == self._status.kUnbounded and highs.getPrimalRayExist()[1]:
            ray = np.asarray(highs.getPrimalRay()[2])
        highs.changeColsCost(len(indices), indices, np.zeros(len(indices)))
        return total, ray

    def _certified(self, columns: Ints, signs: Floats) -> float:
        """What the row prices prove by weak duality: `optimal` holds only within the solver's tolerances."""
        solution = self._highs.getSolution()
        gains = np.zeros(len(self._lower))
        np.add.at(gains, columns, signs)
        return self._region.most(gains, -np.asarray(solution.row_dual), np.asarray(solution.col_value))

    @property
    def _region(self) -> Polyhedron:
        return Polyhedron.of(self._equations.rows, self._sides, (self._lower, self._upper))

    def _run(self, afresh: bool) -> object:
        status = self._run_once(afresh, presolve=True)
        # Presolve can mistake a feasible region that is very thin for none.
        return self._run_once(afresh, presolve=False) if afresh and status == self._status.kInfeasible else status

    def _run_once(self, afresh: bool, presolve: bool) -> object:
        self._highs.setOptionValue("presolve", "choose" if presolve else "off")
        if afresh:
            self._highs.clearSolver()
        # A new objective leaves the old basis feasible, which suits the primal method.
        self._highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX if afresh else _PRIMAL_SIMPLEX)
        left = max(self._deadline - time.monotonic(), 0.0)
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + left)  # its clock runs on between solves
        most = min(max(self._allowance.seconds, 0.0) / self._iteration_seconds, 2e9)
        self._highs.setOptionValue("simplex_iteration_limit", int(most))
        self._highs.run()
        iterations = max(self._highs.getInfoValue("simplex_iteration_count")[1], 0)
        self._allowance.seconds -= iterations * self._iteration_seconds + _ENTRY_SECONDS * len(
            self._equations.rows.columns
        )
        return self._highs.getModelStatus()
