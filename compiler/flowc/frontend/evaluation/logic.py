"""Conditions: comparisons of quantities, and logic on constants and on yes/no choices."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any, cast

import numpy as np

from flowc.diagnostics import Span, error
from flowc.equations.expression import Expr, Relation, Sense, total
from flowc.equations.form import Flags
from flowc.frontend.evaluation.arithmetic import common_dimension, finite
from flowc.frontend.evaluation.scope import Label
from flowc.frontend.evaluation.values import Interval, Quantity, Value, plain
from flowc.measures import DIMENSIONLESS, Dimension, Measure

_MOST_CLAUSES = 1000
_SIGN_TESTS: dict[str, Callable[[Any, float], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


@dataclass(frozen=True, eq=False)
class Truth(Value):
    """Known before solving, though it may differ by scenario and period."""

    holds: Flags

    @property
    def what(self) -> str:
        return "true or false"

    def quantity(self, span: Span) -> Quantity:
        return plain(self.holds.astype(np.float64) if self.holds.ndim else float(self.holds))

    def everywhere(self, span: Span) -> bool:
        if self.holds.any() != self.holds.all():
            raise error("this condition differs by scenario or period, so it cannot decide what exists", span)
        return bool(self.holds.all())


def truth(holds: object) -> Truth:
    return Truth(np.asarray(holds, dtype=np.bool_))


@dataclass(frozen=True, eq=False)
class Comparison:
    relation: Relation
    dimension: Dimension = DIMENSIONLESS
    measure: Measure | None = None


@dataclass(frozen=True, eq=False)
class Comparisons(Value):
    """All of these hold."""

    parts: tuple[Comparison, ...]

    @property
    def what(self) -> str:
        return "a condition on decisions or flows"


@dataclass(frozen=True, eq=False)
class Clauses(Value):
    """In each clause at least one of the yes/no expressions is 1."""

    clauses: tuple[tuple[Expr, ...], ...]

    @property
    def what(self) -> str:
        return "a condition on yes/no choices"

    def quantity(self, span: Span) -> Quantity:
        if len(self.clauses) == 1 and len(self.clauses[0]) == 1:
            return Quantity(self.clauses[0][0], binary=True)
        raise self.unlike("a number", span)


class Varies(Value):
    """A name that differs by scenario or period."""

    def is_named(self, name: str) -> Flags:
        raise NotImplementedError


def compared(left: Value, symbol: str, right: Value, span: Span) -> Value:
    if symbol in ("in", "not in"):
        found = _contains(right, left, span)
        return found if symbol == "in" else negation(found, span)
    if symbol in ("==", "!=") and not _are_numbers(left, right, span):
        return truth(_same_name(left, right, span) == (symbol == "=="))
    first = left.quantity(span)
    second = right.quantity(span)
    dimension = common_dimension([first, second], [span, span], "compare")
    if {first.point, second.point} == {True, False}:
        raise error("this compares a difference with a reading", span, "write a difference in K or bar")
    with np.errstate(all="ignore"):
        difference = finite(first.expr - second.expr, span)
    if first.expr.is_constant and second.expr.is_constant:
        return truth(_SIGN_TESTS[symbol](difference.constant, 0.0))
    if symbol not in ("==", "<=", ">="):
        raise error(f"`{symbol}` cannot be required of a decision or a flow", span, "use `<=`, `>=` or `==`")
    return Comparisons(
        (Comparison(Relation(difference, cast(Sense, symbol)), dimension, second.measure or first.measure),)
    )


def _are_numbers(left: Value, right: Value, span: Span) -> bool:
    """Or else they are compared as names. `size`, `load` and `profit` need no declaration, and may be either."""
    undeclared = []
    for side, other in ((left, right), (right, left)):
        if isinstance(side, Label) and _may_be_a_built_in_figure(side, other, span):
            undeclared.append(side)
        elif not _is_number(side):
            return False
    return all(_is_number(label.named()) for label in undeclared)


def _may_be_a_built_in_figure(label: Label, other: Value, comparison: Span) -> bool:
    """A name that comes from a list or a table stays a name, unless the other side cannot be one."""
    scope = label.scope
    if label.is_text:
        return False
    if not scope.shadows(label.name):
        is_offered = scope.binding(label.name, "builtin") or scope.binding(label.name, "report")
        if not is_offered or scope.binding(label.name):
            return False
    if isinstance(other, Quantity) and not (other.dimension == DIMENSIONLESS and other.expr.is_constant):
        return True
    same_line = (label.span.file, label.span.line) == (comparison.file, comparison.line)
    return same_line and comparison.column <= label.span.column < comparison.end_column


def _is_number(value: Value) -> bool:
    if isinstance(value, Label):
        return not value.is_text and value.scope.binding(value.name) is not None and _is_number(value.named())
    return isinstance(value, Quantity | Truth | Clauses) or not _can_be_named(value)


def _can_be_named(value: Value) -> bool:
    return isinstance(value, Varies) or type(value).key is not Value.key


def _same_name(left: Value, right: Value, span: Span) -> Flags:
    for axis, name in ((left, right), (right, left)):
        if isinstance(axis, Label) and not axis.is_text and axis.scope.binding(axis.name):
            axis = axis.named()
        if isinstance(axis, Varies):
            matches = axis.is_named(name.key(span))
            if isinstance(name, Label) and name.span.line == span.line and not matches.any():
                name.scope.context.warn(f"this is never `{name.name}`, in any scenario or period", name.span)
            return matches
    return np.asarray(left.key(span) == right.key(span))


def _contains(whole: Value, part: Value, span: Span) -> Value:
    if isinstance(whole, Interval):
        ends = [(whole.low, ">="), (whole.high, "<=")]
        return conjunction([compared(part, symbol, end, span) for end, symbol in ends if end is not None], span)
    return disjunction([compared(part, "==", item, span) for item in whole.items(span)], span)


def as_truth(value: Value, span: Span) -> Truth:
    value = value.resolved()
    if isinstance(value, Truth):
        return value
    if isinstance(value, Quantity) and value.expr.is_constant and value.dimension == DIMENSIONLESS:
        return truth(value.expr.constant != 0)
    raise value.unlike("a condition that is known before solving", span)


def is_known(value: Value) -> bool:
    return isinstance(value, Truth) or (isinstance(value, Quantity) and value.expr.is_constant)


def conjunction(values: Sequence[Value], span: Span) -> Value:
    if all(map(is_known, values)):
        return truth(np.all(np.broadcast_arrays(True, *(as_truth(value, span).holds for value in values)), axis=0))
    if any(isinstance(value, Comparisons) for value in values):
        return Comparisons(tuple(part for value in values for part in as_comparisons(value, span)))
    return Clauses(tuple(clause for value in values for clause in _clauses(value, span)))


def disjunction(values: Sequence[Value], span: Span) -> Value:
    if all(map(is_known, values)):
        return truth(np.any(np.broadcast_arrays(False, *(as_truth(value, span).holds for value in values)), axis=0))
    alternatives = [_clauses(value, span) for value in values]
    if prod(map(len, alternatives)) > _MOST_CLAUSES:
        raise error("this condition is too involved", span, "divide it, with `design ...: binary` for its parts")
    return Clauses(tuple(sum(choice, ()) for choice in product(*alternatives)))


def negation(value: Value, span: Span) -> Value:
    if is_known(value):
        return truth(~as_truth(value, span).holds)
    return disjunction([Clauses(tuple((1.0 - part,) for part in clause)) for clause in _clauses(value, span)], span)


def _clauses(value: Value, span: Span) -> tuple[tuple[Expr, ...], ...]:
    if isinstance(value, Clauses):
        return value.clauses
    if is_known(value):
        return ((as_truth(value, span).quantity(span).expr,),)
    if isinstance(value, Quantity) and value.binary:
        return ((value.expr,),)
    hint = "declare a binary, and write `require CONDITION if BINARY`" if isinstance(value, Comparisons) else ""
    raise value.unlike("a condition, or a yes/no choice such as `NAME.built`", span, hint)


def as_comparisons(value: Value, span: Span) -> tuple[Comparison, ...]:
    value = value.resolved()
    if isinstance(value, Comparisons):
        return value.parts
    if isinstance(value, Quantity) and not value.binary:
        raise value.unlike("a condition", span, "compare it with `==`, `<=` or `>=`")
    return tuple(Comparison(total(clause) >= 1.0) for clause in _clauses(value, span))
