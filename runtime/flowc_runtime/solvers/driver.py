"""Chooses the solvers for a model, runs them in turn in a child process, and goes on when one fails."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from flowc.diagnostics import error
from flowc.equations.form import Equations, Floats
from flowc.equations.reformulation import Reformulation
from flowc.reformulate.pipeline import prepare

from flowc_runtime.backends.highs import solve_with_highs
from flowc_runtime.backends.interface import Answer, BackEnd
from flowc_runtime.backends.problem import ScaledProblem
from flowc_runtime.backends.scip import solve_with_scip
from flowc_runtime.local.multistart import descend_with_apopt, solve_with_apopt
from flowc_runtime.outcome import TITLES, Outcome, Progress, SolveOptions, SolverFault
from flowc_runtime.solvers.outcome_builder import OutcomeBuilder
from flowc_runtime.spatial.branch_and_reduce import solve_tightened
from flowc_runtime.verify.claims import solve_and_verify
from flowc_runtime.workers.isolation import Child, Overdue, child_process


@dataclass(frozen=True)
class Timing:
    """How the time of a solve is shared out."""

    auto_seconds: float = 60.0
    """The time limit of `auto` on a nonlinear model, if the user gives none."""
    local_share: float = 0.7
    """Of the time, the most that the local search takes when SCIP is to follow."""
    grace_seconds: float = 5.0
    """How long a solver may overrun its time before it is killed."""
    large_entries: int = 200_000
    """A model with more entries gets more grace in proportion, since each step of its solver takes longer."""


TIMING = Timing()
BACK_ENDS: dict[str, BackEnd] = {"apopt": solve_with_apopt, "highs": solve_with_highs, "scip": solve_with_scip}
_DEFAULTS = SolveOptions()


def solve_equations(
    equations: Equations,
    options: SolveOptions = _DEFAULTS,
    *,
    prepared: Reformulation | None = None,
    start: Floats | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Outcome:
    """Solves equations as first lowered, in one piece. `start` is a point of them, which need not be feasible."""
    began = time.monotonic()
    prepared = prepare(equations) if prepared is None else prepared
    solvers = _solvers_for(prepared.equations, options)
    if start is not None:
        start = np.broadcast_to(start, (len(equations.scenarios), len(equations.variables)))
    problem = ScaledProblem.of(equations, prepared)
    builder = OutcomeBuilder(problem, options.gap, began)
    if not len(problem.equations.variables):
        return _evaluate(problem, builder, solvers[0])
    deadline = began + allowed_seconds(prepared.equations, options)
    try:
        with child_process() as child:
            return _SolverSequence(problem, builder, options, deadline, start, progress, child).run(solvers)
    except KeyboardInterrupt:
        builder.notes.append("interrupted")
        return builder.outcome(interrupted=True)


def allowed_seconds(prepared: Equations, options: SolveOptions) -> float:
    """The time limit of a solve: the user's, or else that of `auto` on a nonlinear model, or else infinity."""
    if options.time_limit is not None:
        return options.time_limit
    return TIMING.auto_seconds if options.solver == "auto" and not prepared.is_linear else math.inf


def _solvers_for(prepared: Equations, options: SolveOptions) -> tuple[str, ...]:
    if options.solver == "auto":
        return ("highs", "scip") if prepared.is_linear else ("apopt", "scip")
    if options.solver == "highs" and not prepared.is_linear:
        origin = prepared.variables.origins[prepared.terms.result[0]]
        hint = "use the solver `auto`, `scip` or `apopt`"
        raise error(f"HiGHS solves only linear models, and {origin} is nonlinear", origin.span, hint)
    return (options.solver,)


def _evaluate(problem: ScaledProblem, builder: OutcomeBuilder, solver: str) -> Outcome:
    """The outcome of a model without variables, whose one point decides."""
    design = problem.design(np.empty(0))
    if design.is_sound:
        builder.hear(solver, design)
        builder.conclude(solver, Answer("optimal", bound=design.value))
    else:
        builder.conclude(solver, Answer("infeasible"))
    return builder.outcome()


@dataclass(frozen=True, eq=False)
class _SolverSequence:
    """Runs solvers one after another, each from the best design so far, until one decides or the time is up."""

    problem: ScaledProblem
    builder: OutcomeBuilder
    options: SolveOptions
    deadline: float
    start: Floats | None
    progress: Callable[[Progress], None] | None
    child: Child

    def run(self, solvers: tuple[str, ...]) -> Outcome:
        """Runs the solvers and gives the outcome. Raises SolverFault only if every one fails."""
        builder = self.builder
        faults = []
        for solver in solvers:
            try:
                self._attempt(solver, quick=solver == "apopt" and solver != solvers[-1])
            except SolverFault as fault:
                builder.notes.append(f"{TITLES[solver]} {fault}")
                if not isinstance(fault, Overdue):
                    builder.discredit(solver)
                    faults.append(builder.notes[-1])
            if builder.is_decided:
                return builder.outcome()
            if time.monotonic() >= self.deadline:
                break
        if len(faults) == len(solvers):
            raise SolverFault("; ".join(faults), None if builder.best is None else builder.outcome())
        if time.monotonic() >= self.deadline:
            builder.notes.append("stopped at the time limit")
        return builder.outcome()

    def _attempt(self, solver: str, *, quick: bool) -> None:
        def tick() -> None:
            if self.progress is not None:
                self.progress(self.builder.progress(solver))

        now = time.monotonic()
        seconds = max(0.0, self.deadline - now) * (TIMING.local_share if quick else 1.0)
        start = self.start if self.builder.best is None else self.builder.best.point
        back_end = BACK_ENDS[solver]
        if back_end is solve_with_scip:
            back_end = partial(solve_tightened, without=self.options.without)
        elif back_end is solve_with_apopt and self.options.stays_local:
            back_end = descend_with_apopt
        job = partial(solve_and_verify, back_end, self.problem, self.options.gap, seconds, start, quick)
        grace = TIMING.grace_seconds * max(1.0, len(self.problem.equations.rows.columns) / TIMING.large_entries)
        answer = self.child.run(job, partial(self.builder.hear, solver), tick, now + seconds + grace)
        self.builder.conclude(solver, answer)
        tick()
