"""Reads `require` lines."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from flowc.diagnostics import Span, error
from flowc.equations.expression import Expr, Relation
from flowc.frontend.declarations import declared_name
from flowc.frontend.evaluation import logic
from flowc.frontend.evaluation.evaluator import evaluate
from flowc.frontend.evaluation.scope import Scope
from flowc.plant.assets import Requirement
from flowc.syntax import tree


class RequirementReader:
    """Reads requirements, keeps their names apart, and leaves out those that are `dropped`."""

    def __init__(self, dropped: Collection[str]) -> None:
        self.names: dict[str, Span] = {}
        self._dropped = dropped

    def read(self, lines: list[tuple[tree.Require, Scope]]) -> list[Requirement]:
        """A requirement for each comparison in these lines."""
        requirements = []
        for statement, scope in lines:
            with scope.reporting():
                requirements += list(self._requirements(statement, scope))
        return requirements

    def _requirements(self, statement: tree.Require, scope: Scope) -> Iterator[Requirement]:
        span = scope.place(statement.span)
        name = ""
        if statement.target:
            name, base = declared_name(statement.target, scope)
            first = self.names.setdefault(scope.qualified(name), span)
            self.names.setdefault(scope.qualified(base), span)
            if first != span:
                hint = f"it is first declared on line {first.line}"
                raise error(f"`{name}` is declared twice", statement.target.span, hint)
            if scope.qualified(name) in self._dropped or scope.qualified(base) in self._dropped:
                return
        owner, role = (scope.owner.name, name or "require") if scope.owner.name else ("require", name)
        for comparison, when in _conditions(statement.condition, scope):
            difference = comparison.relation.difference
            settled = when is None and difference.is_constant and np.ndim(difference.constant) == 0
            if settled and span.used_at and not comparison.relation.holds_at(difference.constant):
                raise error("this type's arguments do not meet its requirement", span)
            yield Requirement(owner, role, span, comparison.relation, comparison.dimension, when, comparison.measure)


def _conditions(node: tree.Expression, scope: Scope) -> Iterator[tuple[logic.Comparison, Expr | None]]:
    """The comparisons of a `require`, each with the yes/no choice under which it applies, if any."""
    if not isinstance(node, tree.Conditional) or node.otherwise is not None:
        yield from ((part, None) for part in logic.as_comparisons(evaluate(node, scope), node.span))
        return
    span = node.condition.span
    condition = evaluate(node.condition, scope)
    if logic.is_known(condition):
        holds = logic.as_truth(condition, span).holds
        if not holds.any():
            return
        mask = 1.0 if holds.all() else holds.astype(np.float64)
        for part in logic.as_comparisons(evaluate(node.value, scope), node.value.span):
            relation = Relation(part.relation.difference * mask, part.relation.sense)
            yield logic.Comparison(relation, part.dimension, part.measure), None
        return
    unless = logic.negation(condition, span)
    required = evaluate(node.value, scope)
    if isinstance(required, logic.Comparisons):
        yield from ((part, condition.quantity(span).expr) for part in required.parts)
    else:
        yield from ((part, None) for part in logic.as_comparisons(logic.disjunction([unless, required], span), span))
