"""A pool of child processes on this machine. A thread in the caller feeds each one, and replaces it if it dies."""

from __future__ import annotations

import math
import pickle
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from typing import Any, NamedTuple

from flowc.lp.threads import use_one_highs_thread

from flowc_runtime.outcome import SolverFault
from flowc_runtime.workers.isolation import Child
from flowc_runtime.workers.pool import MOST_DEATHS, Finished, RemotePool, Task, TaskContext, WorkerLost, perform

_CONTEXT: list[TaskContext] = []
"""In a child: the context of its pool."""


class _PoolClosed(Exception):
    """Ends the thread that feeds a child."""


class _QueuedTask(NamedTuple):
    """A task and its item, pickled as `work`, and the one child that may run it, if any is named."""

    ticket: int
    work: bytes
    lane: int | None


def _perform_in_child(queued: _QueuedTask, shared: bytes | None, send: Callable[[Any], None]) -> Finished:
    """Runs a task in the child's context. The shared data comes with a child's first task only."""
    if shared is not None:
        use_one_highs_thread()
        _CONTEXT[:] = [TaskContext(pickle.loads(shared))]
    return perform(_CONTEXT[0], queued.ticket, *pickle.loads(queued.work))


class LocalPool(RemotePool):
    """A pool of `jobs` child processes."""

    def __init__(self, shared: Any, jobs: int) -> None:
        super().__init__()
        self._shared = pickle.dumps(shared)
        self._queue: list[_QueuedTask] = []
        self._changed = threading.Condition()
        self._is_closed = False
        self._threads = [threading.Thread(target=self._serve, args=(lane,), daemon=True) for lane in range(jobs)]
        for thread in self._threads:
            thread.start()

    @property
    def size(self) -> int:
        return len(self._threads)

    def _start(self, ticket: int, task: Task, item: Any, place: int | None) -> None:
        queued = _QueuedTask(ticket, pickle.dumps((task, item)), None if place is None else place % self.size)
        with self._changed:
            self._queue.append(queued)
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()

    def _serve(self, lane: int) -> None:
        """Feeds one child. The child is not started until it has a task, so an idle worker costs nothing."""
        with closing(Child()) as child, suppress(_PoolClosed):
            while True:
                self._deliver(self._run(child, self._take(lane)))

    def _run(self, child: Child, queued: _QueuedTask) -> Finished:
        """Runs the task, again in a new process each time that the child dies."""
        for _ in range(MOST_DEATHS):
            job = partial(_perform_in_child, queued, None if child.is_running else self._shared)
            try:
                return child.run(job, lambda news: None, self._leave_if_closed, math.inf)
            except SolverFault as fault:
                lost = WorkerLost(f"a worker {fault}, {MOST_DEATHS} times on one task")
        return Finished(queued.ticket, error=lost)

    def _take(self, lane: int) -> _QueuedTask:
        """Waits for the first task in the queue that this lane may run."""
        with self._changed:
            while True:
                self._leave_if_closed()
                for index, queued in enumerate(self._queue):
                    if queued.lane in (None, lane):
                        return self._queue.pop(index)
                self._changed.wait()

    def _leave_if_closed(self) -> None:
        if self._is_closed:
            raise _PoolClosed
