"""Runs the method that suits a model, in a child process, and falls back on the single model if it gets stuck."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
from flowc.diagnostics import FlowError
from flowc.equations.form import Equations, Floats
from flowc.equations.reformulation import Reformulation
from flowc.reformulate.pipeline import prepare

from flowc_runtime.backends.interface import Answer
from flowc_runtime.backends.problem import Design, Problem
from flowc_runtime.decomposition.benders.algorithm import solve_by_benders
from flowc_runtime.decomposition.choice import chosen_method
from flowc_runtime.decomposition.infeasible_scenarios import blame
from flowc_runtime.decomposition.lagrangian.algorithm import BoxSearch
from flowc_runtime.decomposition.workspace import OutOfTime, Stuck, Workers, Workspace
from flowc_runtime.outcome import TITLES
from flowc_runtime.solvers import Options, Outcome, Progress, SolverFault, solve_equations
from flowc_runtime.solvers.driver import AUTO_SECONDS, GRACE_SECONDS
from flowc_runtime.solvers.incumbent import Incumbent
from flowc_runtime.verify.loose_limits import too_loose_entries
from flowc_runtime.workers import check_workers
from flowc_runtime.workers.isolation import Overdue, child_process

Algorithm: TypeAlias = Callable[[Workspace, Workers, Floats | None], None]
"""Runs until the workspace's gap is proved. Can be pickled."""

_DEFAULTS = Options()
_BLAME_SECONDS = 20.0


def solve_model(
    equations: Equations,
    options: Options = _DEFAULTS,
    *,
    prepared: Reformulation | None = None,
    start: Floats | None = None,
    progress: Callable[[Progress], None] | None = None,
    method: str = "auto",
    jobs: int | None = None,
    cluster: str | None = None,
) -> Outcome:
    """As `solve_equations`, by the given method. `jobs` and `cluster` say where the scenarios are solved."""
    began = time.monotonic()
    check_workers(jobs, cluster)
    prepared = prepare(equations) if prepared is None else prepared
    method = chosen_method(method, prepared.equations, options.solver)
    if method == "single":
        outcome = solve_equations(equations, options, prepared=prepared, start=start, progress=progress)
        if cluster is not None:
            outcome = _noting(outcome, "the model was solved in one piece, so the cluster was not used")
    else:
        algorithm: Algorithm = solve_by_benders if method == "benders" else BoxSearch()
        outcome = decomposed(equations, options, prepared, method, algorithm, Workers(jobs, cluster), start, progress)
    if outcome.status != "infeasible" or len(equations.scenarios) == 1:
        return outcome
    deadline = math.inf if options.time_limit is None else began + options.time_limit
    culprits = blame(equations, min(deadline - time.monotonic(), _BLAME_SECONDS))
    if culprits or outcome.solver not in ("benders", "ngbd"):
        return _noting(outcome, *culprits)
    # No scenarios were found infeasible on their own, so the single model has to confirm it.
    left = None if options.time_limit is None else max(0.0, deadline - time.monotonic())
    second = solve_equations(equations, replace(options, time_limit=left), prepared=prepared, progress=progress)
    return replace(outcome if second.status == "infeasible" else second, seconds=time.monotonic() - began)


def decomposed(
    equations: Equations,
    options: Options,
    prepared: Reformulation,
    method: str,
    algorithm: Algorithm,
    workers: Workers,
    start: Floats | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Outcome:
    began = time.monotonic()
    seconds = options.time_limit
    if seconds is None:
        seconds = AUTO_SECONDS if options.solver == "auto" and not prepared.equations.is_linear else math.inf
    if start is not None:
        start = np.broadcast_to(start, (len(equations.scenarios), len(equations.variables)))
        start = start if np.isfinite(start).all() else None
    with child_process() as child:
        child.start()
        problem = Problem.of(equations, prepared)
        standing = Incumbent(problem, options.gap, began)
        if start is not None and (given := problem.design(problem.vector(start))).is_sound:
            standing.hear(method, given)

        def tick() -> None:
            if progress is not None:
                progress(standing.progress(method))

        job = _Job(
            algorithm,
            problem,
            replace(options, time_limit=max(0.0, began + seconds - time.monotonic())),
            workers,
            start,
        )
        try:
            answer = child.run(job, partial(standing.hear, method), tick, began + seconds + GRACE_SECONDS)
            if isinstance(answer, FlowError):
                raise answer
            standing.conclude(method, answer)
            tick()
        except KeyboardInterrupt:
            return _noting(standing.outcome(interrupted=True), "interrupted")
        except Overdue:
            pass
        except SolverFault as fault:
            standing.notes.append(f"{TITLES[method]} {fault}, so the model was solved in one piece")
            standing.discredit(method)
        else:
            if standing.is_decided:
                return standing.outcome()
    if (left := began + seconds - time.monotonic()) <= 0:
        return _noting(standing.outcome(), "stopped at the time limit")
    outcome = solve_equations(
        equations,
        replace(options, time_limit=left if left < math.inf else None),
        prepared=prepared,
        start=start if standing.best is None else standing.best.point,
        progress=progress,
    )
    return replace(outcome, seconds=time.monotonic() - began, notes=(*standing.notes, *outcome.notes))


@dataclass(frozen=True, eq=False)
class _Job:
    algorithm: Algorithm
    problem: Problem
    options: Options
    workers: Workers
    start: Floats | None

    def __call__(self, send: Callable[[Design | float], None]) -> Answer | FlowError:
        workspace = Workspace(self.problem, self.options, send)
        start = None if self.start is None else workspace.begin_at(self.start)
        try:
            if len(too_loose_entries(self.problem.equations)):
                raise Stuck("a yes/no choice switches a flow that has only a very loose limit")
            with suppress(OutOfTime):
                self.algorithm(workspace, self.workers, start)
            if workspace.is_proved:
                workspace.refute()
        except Stuck as reason:
            raise SolverFault(f"gave up ({reason})") from None
        except FlowError as error:
            return error
        return workspace.answer()


def _noting(outcome: Outcome, *notes: str) -> Outcome:
    return replace(outcome, notes=(*outcome.notes, *notes))
