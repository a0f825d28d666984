"""Hands the points of a sweep to the workers, each once the neighbour that it starts from is done."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import flowc
from flowc.frontend.resolver import ResolveRequest

from flowc_runtime.studies.summaries import FAULT, SolveSummary
from flowc_runtime.studies.sweeping.grid import SweepGrid
from flowc_runtime.studies.sweeping.journal import Journal
from flowc_runtime.studies.sweeping.snapshot import Snapshot
from flowc_runtime.studies.sweeping.worker import PointReply, PointTask, is_alive, solve_point
from flowc_runtime.workers import Pool, WorkerLost


class SweepScheduler:
    """Solves the points that a journal lacks, and records them in it."""

    def __init__(self, grid: SweepGrid, request: ResolveRequest, journal: Journal) -> None:
        self._grid = grid
        self._request = request
        self._journal = journal
        self._waiting: dict[int | None, set[int]] = {}
        """The unfinished points, by the point that they start from."""
        done = journal.summaries
        for point in range(len(grid)):
            if point not in done:
                self._waiting.setdefault(grid.parent(point), set()).add(point)
        self._ready = sorted(p for at, points in self._waiting.items() if at is None or at in done for p in points)
        self._running: dict[int, tuple[int, PointTask]] = {}
        self._suspects: dict[int, PointReply] = {}
        """For a point whose worker was lost: its reply if the pool proves to be alive."""

    def run(self, pool: Pool) -> Iterator[None]:
        """Keeps the pool busy. It yields after each point, and a few times a second while waiting."""
        while self._ready or self._running:
            while self._ready and len(self._running) < 2 * pool.size:
                point = heapq.heappop(self._ready)
                parent = self._grid.parent(point)
                task = PointTask(self._grid.overrides(point), None if parent is None else self._journal.start(parent))
                self._running[pool.submit(solve_point, task)] = point, task
            finished = pool.wait()
            if finished:
                point, task = self._running.pop(finished.ticket)
                if finished.ticket in self._suspects:
                    finished.result()
                    self._finish(point, self._suspects.pop(finished.ticket))
                elif isinstance(finished.error, WorkerLost):
                    # The point is to blame only if the pool still works. Otherwise the sweep stops, to be resumed.
                    ticket = pool.submit(is_alive, None)
                    self._running[ticket] = point, task
                    self._suspects[ticket] = PointReply(SolveSummary(FAULT, str(finished.error)), task.start)
                elif reply := finished.result():
                    self._finish(point, reply)
                else:
                    task = self._with_own_files(task)
                    self._running[pool.submit(solve_point, task)] = point, task
            yield

    def _with_own_files(self, task: PointTask) -> PointTask:
        """Reads here the files that a point needs, to send them with it."""
        assert task.files is None, "a worker reads the files that the same flowsheet reads here"
        files = Snapshot(self._request.disk)
        with suppress(flowc.FlowError):
            flowc.Flowsheet(replace(task, files=files).request(self._request))
        self._journal.record_files(files.digests())
        return replace(task, files=files.sealed())

    def _finish(self, point: int, reply: PointReply) -> None:
        parent = self._grid.parent(point)
        children = self._waiting.get(point, set())
        self._waiting[parent].remove(point)
        spent = [] if parent is None or self._waiting[parent] else [parent]
        self._journal.record(point, reply.summary, reply.start if children else None, spent)
        for child in children:
            heapq.heappush(self._ready, child)
