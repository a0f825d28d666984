"""The interface of a pool of workers, and the pool that runs its tasks in the calling process."""

from __future__ import annotations

import itertools
import queue
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

from flowc_runtime.outcome import SolverFault

T = TypeVar("T")
Item = TypeVar("Item")

MOST_DEATHS = 3
"""A task that has been running on this many workers when they died is taken to be the cause."""
TICK = 0.25
"""How many seconds a wait for a worker lasts before the caller has a turn."""


class WorkerLost(SolverFault):
    """A task kept killing its workers, or there are no workers left."""


@dataclass(frozen=True, eq=False)
class TaskContext:
    """A task's first argument: the pool's shared data, and its worker's cache."""

    shared: Any
    """What the pool was opened with. Each worker gets it once, and no task may change it."""
    state: dict[Any, Any] = field(default_factory=dict)
    """Kept between the tasks of one worker. It is a cache: any task may find it empty."""


Task: TypeAlias = Callable[[TaskContext, Any], Any]
"""A function at the top level of an importable module, other than `__main__`."""


@dataclass(frozen=True, eq=False)
class Finished:
    """The end of a task: its value, or the exception that it raised."""

    ticket: int
    value: Any = None
    error: BaseException | None = None

    def result(self) -> Any:
        """Returns the task's value, or raises what the task raised."""
        if self.error is not None:
            raise self.error
        return self.value


class Pool(ABC):
    """Workers that run tasks, each called with a context and an item."""

    @property
    @abstractmethod
    def size(self) -> int:
        """How many tasks can run at once."""

    @abstractmethod
    def close(self) -> None:
        """Abandons unfinished tasks."""

    @abstractmethod
    def submit(self, task: Task, item: Any, place: int | None = None) -> int:
        """Queues a task, and returns its ticket. Tasks with one `place` go to one worker for as long as it lives."""

    @abstractmethod
    def wait(self, seconds: float = TICK) -> Finished | None:
        """The next of this thread's tasks to finish, or None if none does in time."""

    def map(
        self,
        task: Callable[[TaskContext, Item], T],
        items: Iterable[Item],
        *,
        sticky: bool = False,
        tick: Callable[[], None] = lambda: None,
    ) -> Iterator[tuple[int, T]]:
        """Runs the task on each item, and yields the item's position and its result as each completes.

        With `sticky`, an item goes to the worker that had its position in the last call. `tick` runs while waiting.
        Results of earlier tasks are dropped.
        """
        waiting = {self.submit(task, item, index if sticky else None): index for index, item in enumerate(items)}
        while waiting:
            finished = self.wait()
            if finished is None:
                tick()
            elif finished.ticket in waiting:
                yield waiting.pop(finished.ticket), finished.result()


class _Mailbox(threading.local):
    """For each thread, the queue of its finished tasks."""

    def __init__(self) -> None:
        self.queue: queue.SimpleQueue[Finished] = queue.SimpleQueue()


class RemotePool(Pool):
    """Runs tasks in other processes, and hands each result to the thread that asked for it."""

    def __init__(self) -> None:
        self._tickets = itertools.count()
        self._own = _Mailbox()
        self._askers: dict[int, queue.SimpleQueue[Finished]] = {}

    @abstractmethod
    def _start(self, ticket: int, task: Task, item: Any, place: int | None) -> None:
        """Has a worker run the task, and `_deliver` its result."""

    def submit(self, task: Task, item: Any, place: int | None = None) -> int:
        ticket = next(self._tickets)
        self._askers[ticket] = self._own.queue
        self._start(ticket, task, item, place)
        return ticket

    def wait(self, seconds: float = TICK) -> Finished | None:
        try:
            return self._own.queue.get(timeout=seconds)
        except queue.Empty:
            return None

    def _deliver(self, finished: Finished) -> None:
        self._askers.pop(finished.ticket).put(finished)


class InlinePool(Pool):
    """Runs each task in the caller, when its result is waited for."""

    def __init__(self, shared: Any) -> None:
        self._context = TaskContext(shared)
        self._tickets = itertools.count()
        self._waiting: deque[tuple[int, Task, Any]] = deque()

    @property
    def size(self) -> int:
        return 1

    def submit(self, task: Task, item: Any, place: int | None = None) -> int:
        ticket = next(self._tickets)
        self._waiting.append((ticket, task, item))
        return ticket

    def wait(self, seconds: float = TICK) -> Finished | None:
        return perform(self._context, *self._waiting.popleft()) if self._waiting else None

    def close(self) -> None:
        self._waiting.clear()
        self._context.state.clear()


def perform(context: TaskContext, ticket: int, task: Task, item: Any) -> Finished:
    """Runs a task in this process, and catches what it raises."""
    try:
        return Finished(ticket, task(context, item))
    except Exception as error:
        return Finished(ticket, error=error)
