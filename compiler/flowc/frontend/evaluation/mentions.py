"""What a flowsheet's text refers to, found without evaluating it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from flowc.files.cells import column_key
from flowc.syntax import tree


def nodes_in(roots: Iterable[tree.Syntax]) -> Iterator[tree.Syntax]:
    """Every node of the trees, in no particular order."""
    waiting: list[object] = list(roots)
    while waiting:
        node = waiting.pop()
        if isinstance(node, tuple):
            waiting += node
        elif isinstance(node, tree.Syntax):
            yield node
            waiting += vars(node).values()


def columns_mentioned(table: str, statements: Iterable[tree.Statement]) -> set[str]:
    """The keys of the columns in `table.x`, `table["x"]` and `table[row].x`, under any name the table may go by."""
    nodes = list(nodes_in(statements))
    owners = {table, *(name for node in nodes for name in _other_names(node, table))}
    names = []
    for node in nodes:
        if isinstance(node, tree.Attribute) and _root(node.base) in owners:
            names.append(node.name)
        elif isinstance(node, tree.Index) and _root(node.base) in owners:
            names += [key.value if isinstance(key, tree.Text) else _root(key) for key in node.keys]
    return set(map(column_key, names))


def depends_on(name: str, texts: Iterable[str], statements: Iterable[tree.Statement]) -> bool:
    """Whether expressions mention the name, themselves or through the params and `let`s that they mention."""
    figures = [node for node in nodes_in(statements) if isinstance(node, tree.Param | tree.Let)]
    reached: set[str] = set()
    found = {word for text in texts for word in re.findall(r"\w+", text)}
    while found:
        reached |= found
        used = nodes_in(figure for figure in figures if figure.target.name in found)
        found = {node.name for node in used if isinstance(node, tree.Name)} - reached
    return name in reached


def _other_names(node: tree.Syntax, table: str) -> list[str]:
    """The names that this declares for the table or its rows. Any argument of a type may be the table."""
    match node:
        case tree.Loop() if _root(node.over) == table:
            return [node.variable]
        case tree.Let() if _root(node.value) == table:
            return [node.target.name]
        case tree.TypeDefinition():
            return [name for name, _ in node.parameters]
    return []


def _root(node: tree.Expression) -> str:
    while isinstance(node, tree.Index):
        node = node.base
    return node.name if isinstance(node, tree.Name) else ""
