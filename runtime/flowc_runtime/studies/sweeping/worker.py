"""What a worker does for one point of a sweep."""

from __future__ import annotations

import contextvars
import hashlib
import weakref
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import flowc
import numpy as np
from flowc.equations.form import Equations, Floats
from flowc.frontend.resolver import ResolveRequest
from flowc.sheet import compile_sheet

from flowc_runtime.result.assembly import result_of
from flowc_runtime.solvers import SolverFault, warm_solvers
from flowc_runtime.studies.network import runner_for_plant, with_network
from flowc_runtime.studies.one_way import without_dumping
from flowc_runtime.studies.refitting import carry_point, solve_refitted
from flowc_runtime.studies.runner import Runner
from flowc_runtime.studies.summaries import BAD_INPUT, FAULT, SolveSummary, summarise
from flowc_runtime.studies.sweeping.snapshot import Snapshot, UnsentError
from flowc_runtime.workers import TaskContext


@dataclass(frozen=True)
class SweepSetup:
    """What every worker is sent once: the flowsheet with its files, and how to solve."""

    request: ResolveRequest
    runner: Runner


@dataclass(frozen=True)
class PointTask:
    """One point to solve: its params' values, and a neighbour's answer to start from."""

    overrides: Mapping[str, str]
    start: bytes | None
    files: Snapshot | None = None
    """In place of the shared ones, for a point that reads others."""

    def request(self, shared: ResolveRequest) -> ResolveRequest:
        """Returns the request for this point's flowsheet."""
        return replace(shared, overrides={**shared.overrides, **self.overrides}, disk=self.files or shared.disk)


@dataclass(frozen=True)
class PointReply:
    """What a worker sends back for one point."""

    summary: SolveSummary
    start: bytes | None
    """For its neighbours: its answer, or else what it started from itself."""


def solve_point(context: TaskContext, task: PointTask) -> PointReply | None:
    """Solves one point, and makes any error that point's status. Returns None if it needs a file that was not sent."""
    if "solvers" not in context.state:
        context.state["solvers"] = _WarmSolvers()
    try:
        reply: PointReply = context.state["solvers"].context.run(_solve, context.shared, task)
    except UnsentError:
        return None
    except flowc.FlowError as error:
        return PointReply(SolveSummary(BAD_INPUT, _in_a_line(error)), task.start)
    except SolverFault as fault:
        return PointReply(SolveSummary(FAULT, str(fault)), task.start)
    except Exception as error:
        return PointReply(SolveSummary(FAULT, f"a fault in flowc: {type(error).__name__}: {error}"), task.start)
    return reply


def is_alive(context: TaskContext, nothing: None) -> bool:
    """Does nothing, to show that the pool still works."""
    return True


def _solve(shared: SweepSetup, task: PointTask) -> PointReply:
    model = compile_sheet(flowc.Flowsheet(task.request(shared.request)))
    shape = _shape_of(model.exact)
    start: Floats | None = None
    if task.start is not None and task.start.startswith(shape):
        start = np.frombuffer(task.start[len(shape) :], "<f8").reshape(len(model.exact.scenarios), -1).copy()
    first = model
    model, outcome = solve_refitted(model, runner_for_plant(model, shared.runner), start)
    if outcome.interrupted:
        raise KeyboardInterrupt
    own = task.start
    if outcome.point is not None:
        own = shape + carry_point(outcome.point, model, first).astype("<f8").tobytes()
    model, outcome = without_dumping(model, outcome, shared.runner)
    model, outcome, network = with_network(model, outcome, replace(shared.runner, jobs=1))
    if outcome.interrupted:
        raise KeyboardInterrupt
    return PointReply(summarise(result_of(model, outcome, network=network)), own)


def _shape_of(equations: Equations) -> bytes:
    """Digests the variables: a param can add units or scenarios, and a neighbour's answer then does not fit."""
    names = [len(equations.scenarios), *((origin.owner, origin.role) for origin in equations.variables.origins)]
    return hashlib.sha256(ascii(names).encode()).digest()


def _in_a_line(error: flowc.FlowError) -> str:
    first = error.diagnostics[0]
    if first.span and not first.span.file.startswith("--"):
        return f"{Path(first.span.file).name}:{first.span.line}: {first.message}"
    return first.message


class _WarmSolvers:
    """One solver process for all of a worker's points, which ends when the worker forgets it."""

    def __init__(self) -> None:
        self.context = contextvars.copy_context()
        stack = ExitStack()
        self.context.run(stack.enter_context, warm_solvers())
        weakref.finalize(self, self.context.run, stack.close)
