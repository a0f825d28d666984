"""The ports at the ends of a `stream` statement."""

from __future__ import annotations

from itertools import pairwise, product

from flowc.diagnostics import Span
from flowc.frontend.evaluation.evaluator import evaluate_name
from flowc.frontend.evaluation.scope import AlreadyReportedError, Family, Label, Scope, span_of
from flowc.frontend.evaluation.values import BaseValue, Items
from flowc.frontend.instances import port_of
from flowc.frontend.tables.table import Row
from flowc.plant.symbols import INLET, OUTLET, Port
from flowc.syntax import tree


def pairs_of_ends(statement: tree.Stream, scope: Scope) -> list[tuple[Port, Port]]:
    """The outlet and the inlet of each stream that a statement makes. Every end with a mistake is reported."""
    failed: list[tree.Expression] = []

    def ports(nodes: tuple[tree.Expression, ...], word: str) -> list[Port]:
        found = []
        for node in nodes:
            failed.append(node)  # until it is read
            with scope.reporting():
                found += [port_of(end, word, node.span) for end in _ends(evaluate_name(node, scope), node.span, scope)]
                failed.pop()
        return found

    links = [(ports(left, OUTLET), ports(right, INLET)) for left, right in pairwise(statement.route)]
    if failed:
        raise AlreadyReportedError
    scope.context.step(statement.span, sum(len(left) * len(right) for left, right in links))
    return [pair for link in links for pair in product(*link)]


def _ends(value: BaseValue, span: Span, scope: Scope) -> list[BaseValue]:
    """A list or a family of units stands for each of them."""
    value = unit_named(value, span, scope)
    if isinstance(value, Items | Family):
        return [end for item in value.items(span) for end in _ends(item, span, scope)]
    return [value]


def unit_named(value: BaseValue, span: Span, scope: Scope) -> BaseValue:
    """The unit that a label or a table row names; any other value is returned as it is."""
    if not isinstance(value, Label | Row):
        return value
    name = value.key(span)
    home = value.scope if isinstance(value, Label) else scope
    if home.shadows(name):
        return home.lookup(name, span)
    return home.lookup_in("name", name, "unit", span_of(value, span))
