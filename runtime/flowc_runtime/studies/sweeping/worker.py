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
from flowc_runtime.studies.summaries import BAD_INPUT, FAULT, Record, finding_of
from flowc_runtime.studies.one_way import without_dumping
from flowc_runtime.studies.runner import Runner
from flowc_runtime.studies.sweeping.snapshot import Snapshot, UnsentError
from flowc_runtime.workers import Context


@dataclass(frozen=True)
class Shared:
    request: ResolveRequest
    runner: Runner


@dataclass(frozen=True)
class Order:
    overrides: Mapping[str, str]
    start: bytes | None
    files: Snapshot | None = None
    """In place of the shared ones, for a point that reads others."""

    def request(self, shared: ResolveRequest) -> ResolveRequest:
        return replace(shared, overrides={**shared.overrides, **self.overrides}, disk=self.files or shared.disk)


@dataclass(frozen=True)
class Reply:
    finding: Record
    start: bytes | None
    """For its neighbours: its answer, or else what it started from itself."""


def solve_point(context: Context, order: Order) -> Reply | None:
    """None if it needs a file that was not sent."""
    if "solvers" not in context.state:
        context.state["solvers"] = _WarmSolvers()
    try:
        reply: Reply = context.state["solvers"].context.run(_solved, context.shared, order)
    except UnsentError:
        return None
    except flowc.FlowError as error:
        return Reply(Record(BAD_INPUT, _in_a_line(error)), order.start)
    except SolverFault as fault:
        return Reply(Record(FAULT, str(fault)), order.start)
    except Exception as error:
        return Reply(Record(FAULT, f"a fault in flowc: {type(error).__name__}: {error}"), order.start)
    return reply


def is_alive(context: Context, nothing: None) -> bool:
    return True


def _solved(shared: Shared, order: Order) -> Reply:
    model = compile_sheet(flowc.Flowsheet(order.request(shared.request)))
    shape = _shape_of(model.exact)
    start: Floats | None = None
    if order.start is not None and order.start.startswith(shape):
        start = np.frombuffer(order.start[len(shape) :], "<f8").reshape(len(model.exact.scenarios), -1).copy()
    outcome = shared.runner.solve(model.exact, model.prepared, start)
    if outcome.interrupted:
        raise KeyboardInterrupt
    own = order.start if outcome.point is None else shape + outcome.point.astype("<f8").tobytes()
    model, outcome = without_dumping(model, outcome, shared.runner)
    return Reply(finding_of(result_of(model, outcome)), own)


def _shape_of(equations: Equations) -> bytes:
    """A param can add units or scenarios, and a neighbour's answer then does not fit."""
    names = [len(equations.scenarios), *((origin.owner, origin.role) for origin in equations.variables.origins)]
    return hashlib.sha256(ascii(names).encode()).digest()


def _in_a_line(error: flowc.FlowError) -> str:
    first = error.diagnostics[0]
    in_file = first.span and not first.span.file.startswith("--")
    return (
        f"{Path(first.span.file).name}:{first.span.line}: {first.message}" if first.span and in_file else first.message
    )


class _WarmSolvers:
    """One solver process for all of a worker's points, which ends when the worker forgets it."""

    def __init__(self) -> None:
        self.context = contextvars.copy_context()
        stack = ExitStack()
        self.context.run(stack.enter_context, warm_solvers())
        weakref.finalize(self, self.context.run, stack.close)
