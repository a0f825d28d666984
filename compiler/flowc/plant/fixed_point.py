"""Fixed points over a graph, by the worklist algorithm."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable
from typing import TypeVar

Item = TypeVar("Item")


def propagate(start: Iterable[Item], update: Callable[[Item], Iterable[Item]]) -> None:
    """Applies `update` to each item, the last first, and to every item that an update returns, until none is left.

    An update returns the items that its changes affect. It must come to change nothing, as it does if sets only grow.
    """
    pending = list(start)
    while pending:
        pending += update(pending.pop())


def reachable(start: Iterable[Item], neighbours: Callable[[Item], Iterable[Item]]) -> set[Item]:
    """The items of `start`, and all that can be reached from them. `neighbours` is called once for each."""
    reached: set[Item] = set()

    def visit(item: Item) -> Iterable[Item]:
        if item in reached:
            return ()
        reached.add(item)
        return neighbours(item)

    propagate(start, visit)
    return reached


def dependencies_first(item: Item, needs: Callable[[Item], Iterable[Item]], done: Container[Item]) -> list[Item]:
    """The item and all that it needs which is not `done`, each after its own needs, except round a cycle."""
    if item in done:
        return []
    order = []
    seen = {item}
    stack = [(item, iter(needs(item)))]
    while stack:
        following = next((each for each in stack[-1][1] if each not in seen and each not in done), None)
        if following is None:
            order.append(stack.pop()[0])
        else:
            seen.add(following)
            stack.append((following, iter(needs(following))))
    return order
