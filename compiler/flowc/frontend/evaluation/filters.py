"""Warns of a filter that matches no row of a table. A sum over no rows is 0, which hides a misspelt name."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol, runtime_checkable

from flowc import limits
from flowc.diagnostics import did_you_mean
from flowc.frontend.evaluation.mentions import nodes_in
from flowc.frontend.evaluation.scope import Scope
from flowc.frontend.evaluation.values import BaseValue
from flowc.syntax import tree


@runtime_checkable
class Filterable(Protocol):
    """What the warning asks of a table. Tables are built on the evaluator, so their class is not known here."""

    name: str
    is_sparse: bool

    @property
    def is_long(self) -> bool:
        """Whether it has one value to a row, after the keys that say what that is."""

    def texts(self, column: str) -> list[str]:
        """The distinct texts in a column."""


def warn_of_empty_filter(loop: tree.Loop, table: BaseValue, scope: Scope) -> None:
    """Warns that a loop's condition matched no row.

    A filter that changes from turn to turn may rightly find nothing in some, unless it looks up a long table.
    """
    if loop.condition is None or not isinstance(table, Filterable) or table.is_sparse:
        return
    if not table.is_long and _changes_by_turn(loop.condition, loop.variable, scope):
        return
    message = f"no row of `{table.name}` meets this condition"
    hint = f"if that is meant, write `sparse = true` in the block of `{table.name}`"
    for column, text in _texts_compared(loop.condition):
        known = table.texts(column)
        if known and text not in known:
            message = f'no row of `{table.name}` has the {column} "{text}"'
            hint = f"{did_you_mean(text, known[: limits.SPELLING_CANDIDATES])} {hint}".strip()
            break
    scope.warn(message, loop.condition.span, hint)


def _changes_by_turn(condition: tree.Expression, variable: str, scope: Scope) -> bool:
    """Whether it uses a name that only an outer loop or a type declares."""
    names = {node.name for node in nodes_in([condition]) if isinstance(node, tree.Name)} - {variable}
    return any(scope.binding(name) is not scope.root.binding(name) for name in names)


def _texts_compared(condition: tree.Expression) -> Iterator[tuple[str, str]]:
    """The column and the text of each `row.column == "text"`."""
    for node in nodes_in([condition]):
        match node:
            case tree.Chain(operators=("==",), operands=(tree.Attribute(name=column), tree.Text(value=text))):
                yield column, text
