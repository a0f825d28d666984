"""HiGHS, for linear models and for the linear steps of other methods."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from flowc.equations.form import Equations, Flags, Floats, Ints
from flowc.lp.safe_bounds import Polyhedron

from flowc_runtime.backends.interface import Answer, Request, sense_of
from flowc_runtime.outcome import SolverFault

_ROWWISE = 2
_MINIMISE = 1
_FEASIBLE = 2
_WIDEST = 1e8
"""Where coefficients span more than this, presolve has been seen to cut off the optimum of a mixed-integer model."""
_TIGHTEST = 1e-10
_CAREFUL: dict[str, float | str] = {"presolve": "off", "mip_feasibility_tolerance": 1e-8}
_LIMITS = ("kTimeLimit", "kIterationLimit", "kSolutionLimit", "kInterrupt")


@dataclass(frozen=True, eq=False)
class LpData:
    """Minimise cost . x + constant, with row_lower <= A x <= row_upper and A in compressed sparse rows."""

    cost: Floats
    constant: float
    lower: Floats
    upper: Floats
    integer: Flags
    starts: Ints
    columns: Ints
    coefficients: Floats
    row_lower: Floats
    row_upper: Floats

    @staticmethod
    def of(equations: Equations) -> LpData:
        """The rows and bounds alone: nonlinear terms are left out."""
        variables = equations.variables
        rows = equations.rows
        objective = equations.objective
        sense = sense_of(equations)
        return LpData(
            sense * objective.coefficients.base,
            sense * objective.constant,
            variables.lower.base,
            variables.upper.base,
            variables.integer,
            rows.starts,
            rows.columns,
            rows.coefficients.base,
            rows.lower.base,
            rows.upper.base,
        )

    @cached_property
    def row_of_entry(self) -> Ints:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    @property
    def region(self) -> Polyhedron:
        sides = (self.row_lower, self.row_upper)
        bounds = (self.lower, self.upper)
        return Polyhedron(self.row_of_entry, self.columns, self.coefficients, sides, bounds)

    def continuous(self) -> LpData:
        return replace(self, integer=np.zeros_like(self.integer))

    def holding(self, held: Flags, point: Floats) -> LpData:
        lower = np.where(held, point, self.lower)
        upper = np.where(held, point, self.upper)
        return replace(self, lower=lower, upper=upper, integer=self.integer & ~held)


def solve_with_highs(equations: Equations, request: Request) -> Answer:
    sense = sense_of(equations)
    program = LpData.of(equations)
    options: dict[str, float | str] = _CAREFUL if request.careful else {}
    highs = loaded(program, request, **options)
    if program.integer.any():
        _follow(highs, replace(request, on_bound=lambda bound: request.on_bound(sense * bound)))
    answer = _solved(highs, program, request)
    return answer if answer.bound is None else replace(answer, bound=sense * answer.bound)


def solve_program(program: LpData, request: Request, **options: float | str) -> Answer:
    """For a step that its caller can do without: numerical trouble is `no_solution` here, not a fault."""
    try:
        return _solved(loaded(program, request, **options), program, request)
    except SolverFault:
        return Answer("no_solution")


def most_iterations(program: LpData) -> int:
    """A limit for steps, which are degenerate enough that the simplex method now and then cycles."""
    return 1000 + 4 * len(program.row_lower)


def loaded(program: LpData, request: Request, **options: float | str | bool) -> Any:
    import highspy

    highs = highspy.Highs()
    usual: dict[str, float | str] = {"output_flag": False, "mip_rel_gap": request.gap, "small_matrix_value": 1e-12}
    if program.integer.any() and _spans_widely(program.coefficients):
        usual["presolve"] = "off"
    for name, value in (usual | {"time_limit": request.seconds_left} | options).items():
        highs.setOptionValue(name, value)
    load(highs, program)
    return highs


def _spans_widely(coefficients: Floats) -> bool:
    sizes = np.abs(coefficients)
    return bool(sizes.max(initial=0.0) > _WIDEST * sizes.min(initial=math.inf, where=sizes > 0))


def load(highs: Any, program: LpData) -> None:
    status = highs.passModel(
        len(program.cost),
        len(program.row_lower),
        len(program.columns),
        _ROWWISE,
        _MINIMISE,
        program.constant,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        program.starts,
        program.columns,
        program.coefficients,
        program.integer,
    )
    if status.name == "kError":
        raise SolverFault("refused the model, whose figures may span too many orders of magnitude")


def _follow(highs: Any, request: Request) -> None:
    def bounded(event: Any) -> None:
        if math.isfinite(event.data_out.mip_dual_bound):
            request.on_bound(event.data_out.mip_dual_bound)

    highs.cbMipImprovingSolution.subscribe(lambda event: request.on_point(np.array(event.data_out.mip_solution)))
    highs.cbMipInterrupt.subscribe(bounded)
    if request.start is not None:
        highs.setSolution(len(request.start), np.arange(len(request.start), dtype=np.int32), request.start)


def _solved(highs: Any, program: LpData, request: Request) -> Answer:
    highs.run()
    status = highs.getModelStatus().name
    info = highs.getInfo()
    if status == "kInfeasible":
        return Answer("infeasible")
    if status in ("kUnbounded", "kUnboundedOrInfeasible"):
        return _unbounded_if_feasible(program, request)
    if status != "kOptimal" and status not in _LIMITS:
        raise SolverFault(f"stopped with the status `{highs.modelStatusToString(highs.getModelStatus())}`")
    found = status == "kOptimal" or info.primal_solution_status == _FEASIBLE
    if program.integer.any():
        bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else None
    else:
        bound = safe_bound(highs, program) if status == "kOptimal" else None
    point = np.array(highs.getSolution().col_value) if found else None
    return Answer("optimal" if status == "kOptimal" else "feasible" if found else "no_solution", point, bound)


def safe_bound(highs: Any, program: LpData) -> float | None:
    """What the duals prove. If that falls short of the objective, they are sought again more exactly."""
    for _ in range(2):
        solution = highs.getSolution()
        point = np.array(solution.col_value)
        bound = -program.region.most(-program.cost, -np.array(solution.row_dual), point)
        if program.cost @ point - bound <= 10 * _TIGHTEST * (1 + np.abs(program.cost * point).sum()):
            break
        highs.setOptionValue("dual_feasibility_tolerance", _TIGHTEST)
        highs.run()
    return bound + program.constant if math.isfinite(bound) else None


def _unbounded_if_feasible(program: LpData, request: Request) -> Answer:
    if not program.cost.any():
        return Answer("infeasible")
    answer = solve_program(replace(program, cost=np.zeros_like(program.cost)), request)
    return Answer(answer.status if answer.point is None else "unbounded")
