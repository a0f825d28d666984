"""One scenario's global solve, taken in turns, so that several workers can share it and it can be set aside."""

from __future__ import annotations

import math
from dataclasses import replace

from flowc_runtime.decomposition.lagrangian.queries import TURN, Frontier, Query, Reply


class SharedSolve:
    """Each turn refines some cells of the partition, and hands back those that are still open."""

    def __init__(self, query: Query) -> None:
        self.query = query
        self._work = 0
        self._turns = 0
        self._waiting: Frontier | None = None
        self._out: dict[Query, float] = {}
        """The bound of the cells in each turn that is under way."""
        self._settled = math.inf
        """The least bound of the cells that are done with."""

    @property
    def bound(self) -> float:
        waiting = [] if self._waiting is None else [cell.bound for cell in self._waiting.cells]
        return min([self._settled, *waiting, *self._out.values()]) if self._turns else -math.inf

    @property
    def work(self) -> int:
        """Linear programs solved, or about to be."""
        return self._work + TURN * len(self._out)

    @property
    def is_busy(self) -> bool:
        return bool(self._out)

    @property
    def has_turns(self) -> bool:
        return not self._turns or (self._waiting is not None and self._settled >= self.query.target)

    def next_turn(self, workers: int, seconds: float) -> Query:
        """Leaves a share of the cells for each of the workers that has none."""
        query = replace(self.query, seconds=seconds)
        self._turns = self._turns + 1
        if self._waiting is None:
            self._out[query] = -math.inf
            return query
        cells = sorted(self._waiting.cells, key=lambda cell: cell.bound)
        shares = max(workers - len(self._out), 1)
        rest = [cell for rank, cell in enumerate(cells) if rank % shares]
        taken = replace(self._waiting, cells=cells[::shares])
        self._waiting = replace(taken, cells=rest) if rest else None
        query = replace(query, frontier=taken, explore=self._turns.bit_count() == 1)  # ever more rarely
        self._out[query] = cells[0].bound
        return query

    def hear(self, turn: Query, reply: Reply) -> None:
        before = self._out.pop(turn)
        found = reply.frontier
        self._work = self._work + reply.work
        if found is None or (self._waiting is not None and self._waiting.layout != found.layout):
            self._settled = min(self._settled, max(before, reply.bound))
        else:
            self._settled = min(self._settled, self.query.target)
            self._waiting = replace(found, cells=found.cells + ([] if self._waiting is None else self._waiting.cells))
