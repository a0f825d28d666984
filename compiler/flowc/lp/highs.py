"""The HiGHS session: every linear or mixed-integer program that flowc solves goes through it.

A session keeps a program loaded, so that after a change each solve starts from the last basis. It keeps its own copy of
the program up to date too, against which it checks what HiGHS claims: see `program.py`.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from flowc.equations.form import Floats, Ints
from flowc.lp.program import LpData
from flowc.tolerances import SMALLEST_LP_COEFFICIENT, TIGHTEST_DUAL_FEASIBILITY

Basis: TypeAlias = Any
"""A simplex basis, in HiGHS's own class."""
LpStatus: TypeAlias = Literal[
    "optimal", "infeasible", "unbounded", "unbounded_or_infeasible", "time_limit", "other_limit", "unknown", "failed"
]

DUAL_SIMPLEX = 1
PRIMAL_SIMPLEX = 4
DEVEX: dict[str, Any] = {"simplex_dual_edge_weight_strategy": 1}
"""Devex pricing, which is cheaper to set up than steepest edge."""
FEW_PIVOTS = DEVEX | {"presolve": "off", "dual_simplex_cost_perturbation_multiplier": 0.0}
"""Options for a program that the dual simplex method solves again and again, a few pivots at a time."""
MAX_VALUE_SCALING: dict[str, Any] = {"simplex_scale_strategy": 4}
"""Scales each row and column by its largest entry, which suits the small rows of a narrow McCormick envelope."""

_ROWWISE = 2
_MINIMISE = 1
_FEASIBLE = 2
_STATUSES: dict[str, LpStatus] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "unbounded_or_infeasible",
    "kTimeLimit": "time_limit",
    "kIterationLimit": "other_limit",
    "kSolutionLimit": "other_limit",
    "kInterrupt": "other_limit",
    "kUnknown": "unknown",
}


@dataclass(frozen=True, eq=False)
class LpSolution:
    """The result of one solve, as HiGHS gives it. Each array is converted when it is first read."""

    value: float
    """The objective, with its constant. It is no safe bound."""
    _raw: Any

    @cached_property
    def point(self) -> Floats:
        """The value of each variable."""
        return np.array(self._raw.col_value)

    @cached_property
    def duals(self) -> Floats:
        """For each row, how fast the objective rises with its right-hand side."""
        return np.array(self._raw.row_dual)

    @property
    def reduced_costs(self) -> Floats:
        """For each variable, how fast the objective rises with the bound that it is at."""
        return np.array(self._raw.col_dual)


class HighsSession:
    """A program loaded into HiGHS. `options` are HiGHS's own. If HiGHS refuses the program, every solve fails."""

    def __init__(self, program: LpData, **options: Any) -> None:
        import highspy

        self._highs: Any = highspy.Highs()
        self.set_options(**{"output_flag": False, "small_matrix_value": SMALLEST_LP_COEFFICIENT} | options)
        self.load(program)

    def set_options(self, **options: Any) -> None:
        """Sets HiGHS's options, for all later solves."""
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def load(self, program: LpData, basis: Basis = None) -> None:
        """Replaces the program. The next solve starts from `basis`, or else from nothing."""
        changeable = ("cost", "lower", "upper", "row_lower", "row_upper")
        self.program = replace(program, **{name: getattr(program, name).copy() for name in changeable})
        shape = len(program.cost), len(program.row_lower), len(program.columns)
        bounds = program.lower, program.upper, program.row_lower, program.row_upper
        matrix = program.starts, program.columns, program.coefficients
        status = self._highs.passModel(
            *shape, _ROWWISE, _MINIMISE, program.constant, program.cost, *bounds, *matrix, program.integer
        )
        self.is_loaded: bool = status.name != "kError"
        self.set_basis(basis)

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        """Changes the costs of some variables."""
        self.program.cost[columns] = costs
        self._highs.changeColsCost(len(columns), columns, costs)

    def set_bounds(self, columns: Ints | int, lower: Floats | float, upper: Floats | float) -> None:
        """Changes the bounds of one variable, or of an array of them."""
        self.program.lower[columns] = lower
        self.program.upper[columns] = upper
        if isinstance(columns, np.ndarray):
            self._highs.changeColsBounds(
                len(columns), columns, self.program.lower[columns], self.program.upper[columns]
            )
        else:
            self._highs.changeColBounds(columns, lower, upper)

    def set_row_bounds(self, rows: Ints, lower: Floats | float, upper: Floats | float) -> None:
        """Changes the sides of some rows."""
        self.program.row_lower[rows] = lower
        self.program.row_upper[rows] = upper
        for row in rows.tolist():
            self._highs.changeRowBounds(row, self.program.row_lower[row], self.program.row_upper[row])

    def add_columns(self, lower: Floats, upper: Floats) -> None:
        """Appends continuous variables that cost nothing and are in no row yet."""
        self._highs.addVars(len(lower), lower, upper)
        self._extend(cost=np.zeros(len(lower)), lower=lower, upper=upper, integer=np.zeros(len(lower), np.bool_))

    def add_rows(self, columns: Sequence[Ints], values: Sequence[Floats], lower: Floats, upper: Floats) -> None:
        """Appends one or more rows, each given by its columns and their coefficients."""
        for row in zip(lower, upper, map(len, columns), columns, values, strict=True):
            self._highs.addRow(*row)
        ends = self.program.starts[-1] + np.cumsum([len(row) for row in columns])
        self._extend(starts=ends, columns=np.concatenate(columns), coefficients=np.concatenate(values))
        self._extend(row_lower=lower, row_upper=upper)

    def _extend(self, **parts: Any) -> None:
        longer: dict[str, Any] = {name: np.append(getattr(self.program, name), part) for name, part in parts.items()}
        self.program = replace(self.program, **longer)

    @property
    def basis(self) -> Basis:
        """The basis at which the last solve ended."""
        return self._highs.getBasis()

    def set_basis(self, basis: Basis) -> None:
        """Starts the next solve from a basis of a program of this shape. None changes nothing."""
        if basis is not None and self.is_loaded:
            self._highs.setBasis(basis)

    def set_statuses(self, columns: list[Any], rows: list[Any], *, repair: bool) -> None:
        """Starts the next solve from the statuses of another program's basis. A row with None for a status is basic.

        With `repair`, HiGHS mends a basis that has too many or too few members.
        """
        import highspy

        basis = highspy.HighsBasis()
        basic = highspy.HighsBasisStatus.kBasic
        basis.col_status = columns
        basis.row_status = [basic if status is None else status for status in rows]
        basis.valid = not repair
        basis.alien = repair
        self.set_basis(basis)

    def solve(self, *, afresh: bool = False, retry: bool = False, deadline: float = math.inf) -> LpSolution | None:
        """Runs HiGHS, and returns the optimum. If there is none, `status` says why.

        `afresh` drops the last basis first, and `retry` does that only after a solve from it has found no optimum.
        `deadline` is on the clock of `time.monotonic`.
        """
        if not self.is_loaded:
            return None
        if afresh:
            self._highs.clearSolver()
        if deadline < math.inf:  # HiGHS's clock runs on from solve to solve
            self.set_options(time_limit=self._highs.getRunTime() + max(deadline - time.monotonic(), 0.0))
        self._highs.run()
        if self.status == "optimal":
            return self.solution()
        return self.solve(afresh=True, deadline=deadline) if retry else None

    @property
    def status(self) -> LpStatus:
        """How the last solve ended, on HiGHS's word. A change to the program resets it."""
        return _STATUSES.get(self._highs.getModelStatus().name, "failed")

    @property
    def status_text(self) -> str:
        """The status in HiGHS's own words."""
        return str(self._highs.modelStatusToString(self._highs.getModelStatus()))

    @property
    def may_be_unbounded(self) -> bool:
        """Whether the last solve found the program unbounded, or could not tell that from infeasible."""
        return self.status in ("unbounded", "unbounded_or_infeasible")

    @property
    def iterations(self) -> int:
        """The simplex iterations of the last solve."""
        return max(int(self._highs.getInfoValue("simplex_iteration_count")[1]), 0)

    @property
    def has_feasible_point(self) -> bool:
        """Whether the last solve ended with a feasible point, optimal or not."""
        return self.status == "optimal" or self._highs.getInfo().primal_solution_status == _FEASIBLE

    @property
    def mip_bound(self) -> float | None:
        """The bound of HiGHS's branch and bound, if it has one."""
        bound = self._highs.getInfo().mip_dual_bound
        return bound if math.isfinite(bound) else None

    def solution(self) -> LpSolution:
        """Where the last solve ended, whatever its status."""
        return LpSolution(self._highs.getObjectiveValue(), self._highs.getSolution())

    def is_nearly_optimal(self, tolerance: float) -> bool:
        """Whether the last solve was optimal, or ended with no verdict within `tolerance` of being so."""
        info = self._highs.getInfo()
        misses = (info.max_primal_infeasibility, info.max_dual_infeasibility, info.primal_dual_objective_error)
        return self.status == "optimal" or (self.status == "unknown" and all(0 <= miss < tolerance for miss in misses))

    def primal_ray(self) -> Floats | None:
        """A direction in which the objective falls without limit, if the last solve found one."""
        if self.status == "unbounded" and self._highs.getPrimalRayExist()[1]:
            return np.asarray(self._highs.getPrimalRay()[2])
        return None

    def is_proved_infeasible(self) -> bool:
        """Whether the last solve found the program infeasible, and its dual ray bears that out."""
        if self.status != "infeasible":
            return False
        _, found, ray = self._highs.getDualRay()
        if found and np.any(ray):
            return self.program.is_refuted_by(np.asarray(ray))
        return self.program.has_crossed_bounds()  # HiGHS gives no ray for these

    def dual_bound(self, solution: LpSolution) -> float:
        """The safe lower bound on the objective that the solution's duals prove; -inf if none."""
        return self.program.constant + self.program.dual_bound(self.program.cost, solution.duals, solution.point)

    def refined_dual_bound(self) -> float | None:
        """The `dual_bound` of the last solve, with more exact duals if it falls short of the objective."""
        cost = self.program.cost
        for solution in self._refined_solutions():
            bound = self.program.dual_bound(cost, solution.duals, solution.point)
            size = 1 + np.abs(cost * solution.point).sum()
            if cost @ solution.point - bound <= 10 * TIGHTEST_DUAL_FEASIBILITY * size:
                break
        return bound + self.program.constant if math.isfinite(bound) else None

    def dual_cut(self, count: int) -> tuple[float, Floats, LpSolution] | None:
        """A safe Benders cut, objective >= constant + slopes . x[:count], and the solution that it comes from.

        If the duals of the last solve prove none, more exact ones are sought.
        """
        for solution in self._refined_solutions():
            constant, slopes = self.program.dual_cut(count, self.program.cost, solution.duals, solution.point)
            if math.isfinite(constant):
                return self.program.constant + constant, slopes, solution
        return None

    def _refined_solutions(self) -> Iterator[LpSolution]:
        """Yields the last solution, and then one with the tightest dual tolerance."""
        for _ in range(2):
            yield self.solution()
            self.set_options(dual_feasibility_tolerance=TIGHTEST_DUAL_FEASIBILITY)
            self.solve()

    def watch(self, on_point: Callable[[Floats], None], on_bound: Callable[[float], None]) -> None:
        """Has branch and bound report each new incumbent, and from time to time its bound."""

        def report_bound(event: Any) -> None:
            if math.isfinite(event.data_out.mip_dual_bound):
                on_bound(event.data_out.mip_dual_bound)

        self._highs.cbMipImprovingSolution.subscribe(lambda event: on_point(np.array(event.data_out.mip_solution)))
        self._highs.cbMipInterrupt.subscribe(report_bound)

    def set_incumbent(self, point: Floats) -> None:
        """Gives branch and bound a point to start from."""
        self._highs.setSolution(len(point), np.arange(len(point), dtype=np.int32), point)
