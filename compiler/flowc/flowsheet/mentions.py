"""What a flowsheet's text refers to, found without evaluating it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from flowc.files.cells import column_key
from flowc.syntax import tree


def nodes_in(roots: Iterable[tree.Syntax]) -> Iterator[tree.Syntax]:
    waiting: list[object] = list(roots)
    while waiting:
        node = waiting.pop()
        if isinstance(node, tuple):
            waiting += node
        elif isinstance(node, tree.Syntax):
            yield node
            waiting += vars(node).values()


def columns_mentioned(table: str, statements: Iterable[tree.Statement]) -> set[str]:
    """The keys of the columns in `table.x`, `table["x"]`, `table[row].x`, and `row.x` in a loop over the table."""
    nodes = list(nodes_in(statements))
    owners = {table} | {node.variable for node in nodes if isinstance(node, tree.Loop) and _root(node.over) == table}
    names = []
    for node in nodes:
        if isinstance(node, tree.Attribute) and _root(node.base) in owners:
            names.append(node.name)
        elif isinstance(node, tree.Index) and _root(node.base) in owners:
            names += [key.value if isinstance(key, tree.Text) else _root(key) for key in node.keys]
    return set(map(column_key, names))


def _root(node: tree.Expression) -> str:
    while isinstance(node, tree.Index):
        node = node.base
    return node.name if isinstance(node, tree.Name) else ""
