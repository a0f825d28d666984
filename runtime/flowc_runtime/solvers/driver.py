"""Chooses the solvers for a model, runs them in turn, and goes on when one fails."""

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
from flowc_runtime.backends.problem import Problem
from flowc_runtime.backends.scip import solve_with_scip
from flowc_runtime.local.multistart import solve_with_apopt
from flowc_runtime.outcome import TITLES, Options, Outcome, Progress, SolverFault
from flowc_runtime.solvers.attempt import Attempt
from flowc_runtime.solvers.incumbent import Incumbent
from flowc_runtime.spatial.branch_and_reduce import solve_tightened
from flowc_runtime.workers.isolation import Child, Overdue, child_process

BACK_ENDS: dict[str, BackEnd] = {"apopt": solve_with_apopt, "highs": solve_with_highs, "scip": solve_with_scip}
AUTO_SECONDS = 60.0
GRACE_SECONDS = 5.0
"""How long a solver may overrun its time before it is killed."""
_LARGE = 200_000
"""A model with more entries than this gets more grace in proportion, since each step of its solver takes longer."""
_LOCAL_SHARE = 0.7
"""Of the time, the most that the local search takes when SCIP is to follow."""
_DEFAULTS = Options()


def solve_equations(
    equations: Equations,
    options: Options = _DEFAULTS,
    *,
    prepared: Reformulation | None = None,
    start: Floats | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Outcome:
    """Solves equations as first lowered. `start` is a point of them, which need not be feasible."""
    began = time.monotonic()
    prepared = prepare(equations) if prepared is None else prepared
    solvers = _solvers_for(prepared.equations, options)
    seconds = options.time_limit
    if seconds is None:
        seconds = AUTO_SECONDS if options.solver == "auto" and not prepared.equations.is_linear else math.inf
    if start is not None:
        start = np.broadcast_to(start, (len(equations.scenarios), len(equations.variables)))
    problem = Problem.of(equations, prepared)
    run = _Run(problem, Incumbent(problem, options.gap, began), options, began + seconds, start, progress)
    if not len(problem.equations.variables):
        return run.evaluated(solvers[0])
    try:
        with child_process() as child:
            return run.through(solvers, child)
    except KeyboardInterrupt:
        run.standing.notes.append("interrupted")
        return run.standing.outcome(interrupted=True)


def _solvers_for(prepared: Equations, options: Options) -> tuple[str, ...]:
    if options.solver == "auto":
        return ("highs", "scip") if prepared.is_linear else ("apopt", "scip")
    if options.solver == "highs" and not prepared.is_linear:
        origin = prepared.variables.origins[prepared.terms.result[0]]
        raise error(
            f"HiGHS solves only linear models, and {origin} is nonlinear",
            origin.span,
            "use the solver `auto`, `scip` or `apopt`",
        )
    return (options.solver,)


@dataclass(frozen=True, eq=False)
class _Run:
    problem: Problem
    standing: Incumbent
    options: Options
    deadline: float
    start: Floats | None
    progress: Callable[[Progress], None] | None

    def evaluated(self, solver: str) -> Outcome:
        """With nothing to choose, the one point there is decides."""
        design = self.problem.design(np.empty(0))
        if design.is_sound:
            self.standing.hear(solver, design)
        self.standing.conclude(
            solver, Answer("optimal", bound=design.value) if design.is_sound else Answer("infeasible")
        )
        return self.standing.outcome()

    def through(self, solvers: tuple[str, ...], child: Child) -> Outcome:
        faults = []
        for solver in solvers:
            try:
                self._attempt(solver, child, quick=solver == "apopt" and solver != solvers[-1])
            except Overdue as fault:
                self.standing.notes.append(f"{TITLES[solver]} {fault}")
            except SolverFault as fault:
                self.standing.notes.append(f"{TITLES[solver]} {fault}")
                self.standing.discredit(solver)
                faults.append(self.standing.notes[-1])
            if self.standing.is_decided:
                return self.standing.outcome()
            if time.monotonic() >= self.deadline:
                break
        if len(faults) == len(solvers):
            raise SolverFault("; ".join(faults), None if self.standing.best is None else self.standing.outcome())
        if time.monotonic() >= self.deadline:
            self.standing.notes.append("stopped at the time limit")
        return self.standing.outcome()

    def _attempt(self, solver: str, child: Child, *, quick: bool) -> None:
        def tick() -> None:
            if self.progress is not None:
                self.progress(self.standing.progress(solver))

        now = time.monotonic()
        best = self.standing.best
        seconds = max(0.0, self.deadline - now) * (_LOCAL_SHARE if quick else 1.0)
        start = self.start if best is None else best.point
        back_end = BACK_ENDS[solver]
        if back_end is solve_with_scip:
            back_end = partial(solve_tightened, without=self.options.without)
        attempt = Attempt(back_end, self.problem, self.options.gap, seconds, start, quick)
        grace = GRACE_SECONDS * max(1.0, len(self.problem.equations.rows.columns) / _LARGE)
        answer = child.run(attempt, partial(self.standing.hear, solver), tick, now + seconds + grace)
        self.standing.conclude(solver, answer)
        tick()
