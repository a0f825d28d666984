"""Hands the points of a sweep to the workers, each once the neighbour that it starts from is done."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import flowc
from flowc.frontend.resolver import ResolveRequest

from flowc_runtime.studies.summaries import FAULT, Record
from flowc_runtime.studies.sweeping.grid import Grid
from flowc_runtime.studies.sweeping.journal import Journal
from flowc_runtime.studies.sweeping.snapshot import Snapshot
from flowc_runtime.studies.sweeping.worker import Order, Reply, is_alive, solve_point
from flowc_runtime.workers import Pool, WorkerLost


class Queue:
    def __init__(self, grid: Grid, request: ResolveRequest, journal: Journal, findings: dict[int, Record]) -> None:
        """`findings` holds the points that are done, and gains the others."""
        self._grid = grid
        self._request = request
        self._journal = journal
        self._findings = findings
        self._waiting: dict[int | None, set[int]] = {}
        for point in range(len(grid)):
            if point not in findings:
                self._waiting.setdefault(grid.parent(point), set()).add(point)
        self._ready = sorted(p for at, points in self._waiting.items() if at is None or at in findings for p in points)
        self._running: dict[int, tuple[int, Order]] = {}
        self._suspects: dict[int, Reply] = {}

    def run(self, pool: Pool) -> Iterator[None]:
        """Yields after each point, and a few times a second while waiting."""
        while self._ready or self._running:
            while self._ready and len(self._running) < 2 * pool.size:
                point = heapq.heappop(self._ready)
                parent = self._grid.parent(point)
                order = Order(self._grid.overrides(point), None if parent is None else self._journal.start(parent))
                self._running[pool.submit(solve_point, order)] = point, order
            if finished := pool.wait():
                point, order = self._running.pop(finished.ticket)
                if finished.ticket in self._suspects:
                    finished.result()
                    self._finish(point, self._suspects.pop(finished.ticket))
                elif isinstance(finished.error, WorkerLost):
                    # The point is to blame only if the pool still works. Otherwise the sweep stops, to be resumed.
                    self._running[ticket := pool.submit(is_alive, None)] = point, order
                    self._suspects[ticket] = Reply(Record(FAULT, str(finished.error)), order.start)
                elif reply := finished.result():
                    self._finish(point, reply)
                else:
                    order = self._with_own_files(order)
                    self._running[pool.submit(solve_point, order)] = point, order
            yield

    def _with_own_files(self, order: Order) -> Order:
        assert order.files is None, "a worker reads the files that the same flowsheet reads here"
        files = Snapshot(self._request.disk)
        with suppress(flowc.FlowError):
            flowc.Flowsheet(replace(order, files=files).request(self._request))
        self._journal.record_files(files.digests())
        return replace(order, files=files.sealed())

    def _finish(self, point: int, reply: Reply) -> None:
        parent = self._grid.parent(point)
        children = self._waiting.get(point, set())
        self._waiting[parent].remove(point)
        spent = [] if parent is None or self._waiting[parent] else [parent]
        self._journal.record(point, reply.finding, reply.start if children else None, spent)
        self._findings[point] = reply.finding
        for child in children:
            heapq.heappush(self._ready, child)
