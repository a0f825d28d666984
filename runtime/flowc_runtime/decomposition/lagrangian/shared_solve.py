"""One subproblem's branch and bound, taken in turns, so that several workers can share it and it can be set aside."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from flowc_runtime.decomposition.lagrangian.queries import Frontier, Query, Reply
from flowc_runtime.decomposition.lagrangian.settings import SETTINGS


@dataclass(eq=False)
class SharedSolve:
    """Hands out the open nodes of a tree in turns. Each turn hands back the nodes that it leaves open."""

    query: Query
    _solves: int = 0
    _turns: int = 0
    _waiting: Frontier | None = None
    _running: dict[Query, float] = field(default_factory=dict)
    """The bound of the nodes in each turn that is under way."""
    _finished: float = math.inf
    """The least bound of the nodes that are done with."""

    @property
    def bound(self) -> float:
        """The bound of the whole tree."""
        waiting = [] if self._waiting is None else [node.bound for node in self._waiting.nodes]
        return min([self._finished, *waiting, *self._running.values()]) if self._turns else -math.inf

    @property
    def solves(self) -> int:
        """The LPs solved, or about to be."""
        return self._solves + SETTINGS.turn_solves * len(self._running)

    @property
    def is_busy(self) -> bool:
        """Whether a turn is under way."""
        return bool(self._running)

    @property
    def has_turns(self) -> bool:
        """Whether there are nodes to hand out, and the target can still be reached."""
        return not self._turns or (self._waiting is not None and self._finished >= self.query.target)

    def next_turn(self, workers: int, seconds: float) -> Query:
        """Returns the query for one turn, and leaves a share of the nodes for each of the workers that has none."""
        query = replace(self.query, seconds=seconds)
        self._turns += 1
        if self._waiting is None:
            self._running[query] = -math.inf
            return query
        nodes = sorted(self._waiting.nodes, key=lambda node: node.bound)
        shares = max(workers - len(self._running), 1)
        taken = replace(self._waiting, nodes=nodes[::shares])
        del nodes[::shares]
        self._waiting = replace(taken, nodes=nodes) if nodes else None
        query = replace(query, frontier=taken, explore=self._turns.bit_count() == 1)  # ever more rarely
        self._running[query] = taken.nodes[0].bound
        return query

    def record(self, turn: Query, reply: Reply) -> None:
        """Takes back the nodes that a turn left open. Those of a worker with another layout count by their bound."""
        before = self._running.pop(turn)
        self._solves += reply.solves
        found = reply.frontier
        if found is None or (self._waiting is not None and self._waiting.layout != found.layout):
            self._finished = min(self._finished, max(before, reply.bound))
        else:
            self._finished = min(self._finished, self.query.target)
            others = [] if self._waiting is None else self._waiting.nodes
            self._waiting = replace(found, nodes=found.nodes + others)
