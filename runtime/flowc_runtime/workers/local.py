"""A pool of child processes on this machine. A thread in the caller feeds each one, and replaces it if it dies."""

from __future__ import annotations

import math
import pickle
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from flowc_runtime.outcome import SolverFault
from flowc_runtime.workers.highs_threads import use_one_highs_thread
from flowc_runtime.workers.isolation import Child
from flowc_runtime.workers.pool import MOST_DEATHS, Context, Finished, RemotePool, Task, WorkerLost, performed

_CONTEXT: list[Context] = []
"""In a child: the context of its pool."""


class _Closed(Exception):
    pass


@dataclass(frozen=True, eq=False)
class _Order:
    ticket: int
    work: bytes
    lane: int | None


@dataclass(frozen=True, eq=False)
class _Job:
    order: _Order
    shared: bytes | None

    def __call__(self, send: Callable[[Any], None]) -> Finished:
        if self.shared is not None:
            use_one_highs_thread()
            _CONTEXT[:] = [Context(pickle.loads(self.shared))]
        return performed(_CONTEXT[0], self.order.ticket, *pickle.loads(self.order.work))


class LocalPool(RemotePool):
    def __init__(self, shared: Any, jobs: int) -> None:
        super().__init__()
        self._shared = pickle.dumps(shared)
        self._jobs = jobs
        self._orders: list[_Order] = []
        self._changed = threading.Condition()
        self._is_closed = False
        self._threads = [threading.Thread(target=self._serve, args=(lane,), daemon=True) for lane in range(jobs)]
        for thread in self._threads:
            thread.start()

    @property
    def size(self) -> int:
        return self._jobs

    def _start(self, ticket: int, task: Task, item: Any, place: int | None) -> None:
        order = _Order(ticket, pickle.dumps((task, item)), None if place is None else place % self._jobs)
        with self._changed:
            self._orders.append(order)
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()

    def _serve(self, lane: int) -> None:
        """The child starts with the first task, so a pool that is larger than its work costs nothing."""
        child = Child()
        is_loaded = False
        try:
            while True:
                finished, is_loaded = self._run(child, self._take(lane), is_loaded)
                self._deliver(finished)
        except _Closed:
            pass
        finally:
            child.stop()

    def _take(self, lane: int) -> _Order:
        with self._changed:
            while True:
                self._leave_if_closed()
                for index, order in enumerate(self._orders):
                    if order.lane in (None, lane):
                        return self._orders.pop(index)
                self._changed.wait()

    def _run(self, child: Child, order: _Order, is_loaded: bool) -> tuple[Finished, bool]:
        for _ in range(MOST_DEATHS):
            job = _Job(order, None if is_loaded else self._shared)
            try:
                return child.run(job, lambda news: None, self._leave_if_closed, math.inf), True
            except SolverFault as fault:
                cause = fault
                is_loaded = False
        return Finished(order.ticket, error=WorkerLost(f"a worker {cause}, {MOST_DEATHS} times on one task")), False

    def _leave_if_closed(self) -> None:
        if self._is_closed:
            raise _Closed
