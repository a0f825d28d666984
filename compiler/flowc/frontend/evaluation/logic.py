"""Conditions: comparisons of quantities, and logic on constants and on binaries, in conjunctive normal form."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from math import prod
from typing import Any, cast

import numpy as np

from flowc.diagnostics import Span, error
from flowc.equations.expression import Expr, Relation, Sense, total
from flowc.equations.form import Flags
from flowc.frontend.evaluation.arithmetic import common_dimension, finite
from flowc.frontend.evaluation.scope import Label
from flowc.frontend.evaluation.values import BaseValue, Interval, Quantity, plain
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
class Truth(BaseValue):
    """A condition that is known before solving, though it may differ by scenario and period."""

    holds: Flags

    what = "true or false"

    def quantity(self, span: Span) -> Quantity:
        return plain(self.holds.astype(np.float64) if self.holds.ndim else float(self.holds))

    def everywhere(self, span: Span) -> bool:
        """Whether it holds. Refuses one that differs by scenario or period."""
        if self.holds.any() != self.holds.all():
            raise error("this condition differs by scenario or period, so it cannot decide what exists", span)
        return bool(self.holds.all())


def truth(holds: object) -> Truth:
    """A known condition, from a boolean or an array of them."""
    return Truth(np.asarray(holds, dtype=np.bool_))


@dataclass(frozen=True, eq=False)
class Comparison:
    """A constraint, with the dimension and the unit in which to show it."""

    relation: Relation
    dimension: Dimension = DIMENSIONLESS
    measure: Measure | None = None


@dataclass(frozen=True, eq=False)
class Comparisons(BaseValue):
    """Constraints on decisions or flows, all of which hold."""

    parts: tuple[Comparison, ...]

    what = "a condition on decisions or flows"


@dataclass(frozen=True, eq=False)
class Clauses(BaseValue):
    """A condition on binaries in conjunctive normal form: in each clause at least one expression is 1."""

    clauses: tuple[tuple[Expr, ...], ...]

    what = "a condition on yes/no choices"

    def quantity(self, span: Span) -> Quantity:
        if len(self.clauses) == 1 and len(self.clauses[0]) == 1:
            return Quantity(self.clauses[0][0], binary=True)
        raise self.unlike("a number", span)


class Varies(BaseValue):
    """A name that differs by scenario or period."""

    def is_named(self, name: str) -> Flags:
        """Where, by scenario or period, it is that name."""
        raise NotImplementedError


def compare(left: BaseValue, symbol: str, right: BaseValue, span: Span) -> BaseValue:
    """Compares numbers or names, or tests membership. The result is a constraint if a decision takes part."""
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
    relation = Relation(difference, cast(Sense, symbol))
    return Comparisons((Comparison(relation, dimension, second.measure or first.measure),))


def _are_numbers(left: BaseValue, right: BaseValue, span: Span) -> bool:
    """Whether two values are compared as numbers, and not as names.

    `size`, `load` and `profit` need no declaration, and may be either.
    """
    undeclared = []
    for side, other in ((left, right), (right, left)):
        if isinstance(side, Label) and _may_be_a_built_in_figure(side, other, span):
            undeclared.append(side)
        elif not _is_number(side):
            return False
    return all(_is_number(label.named()) for label in undeclared)


def _may_be_a_built_in_figure(label: Label, other: BaseValue, comparison: Span) -> bool:
    """Whether an undeclared name may mean a figure such as `size`.

    A name that comes from a list or a table stays a name, unless the other side cannot be one.
    """
    scope = label.scope
    if label.is_text:
        return False
    if not scope.shadows(label.name):
        is_offered = scope.binding(label.name, "builtin") or scope.binding(label.name, "report")
        if not (is_offered or scope.owner.offers(label.name)) or scope.binding(label.name):
            return False
    if isinstance(other, Quantity) and not (other.dimension == DIMENSIONLESS and other.expr.is_constant):
        return True
    same_line = (label.span.file, label.span.line) == (comparison.file, comparison.line)
    return same_line and comparison.column <= label.span.column < comparison.end_column


def _is_number(value: BaseValue) -> bool:
    if isinstance(value, Label):
        return value.is_declared and _is_number(value.named())
    can_be_a_name = isinstance(value, Varies) or type(value).key is not BaseValue.key
    return isinstance(value, Quantity | Truth | Clauses) or not can_be_a_name


def _same_name(left: BaseValue, right: BaseValue, span: Span) -> Flags:
    for axis, name in ((left, right), (right, left)):
        if isinstance(axis, Label) and axis.is_declared:
            axis = axis.named()
        if isinstance(axis, Varies):
            matches = axis.is_named(name.key(span))
            if isinstance(name, Label) and name.span.line == span.line and not matches.any():
                name.scope.context.warn(f"this is never `{name.name}`, in any scenario or period", name.span)
            return matches
    return np.asarray(left.key(span) == right.key(span))


def _contains(whole: BaseValue, part: BaseValue, span: Span) -> BaseValue:
    if isinstance(whole, Interval):
        ends = [(whole.low, ">="), (whole.high, "<=")]
        return conjunction([compare(part, symbol, end, span) for end, symbol in ends if end is not None], span)
    return disjunction([compare(part, "==", item, span) for item in whole.items(span)], span)


def as_truth(value: BaseValue, span: Span) -> Truth:
    """The value as a known condition. A plain constant holds unless it is 0."""
    value = value.resolved()
    if isinstance(value, Truth):
        return value
    if isinstance(value, Quantity) and value.expr.is_constant and value.dimension == DIMENSIONLESS:
        return truth(value.expr.constant != 0)
    raise value.unlike("a condition that is known before solving", span)


def is_known(value: BaseValue) -> bool:
    """Whether the value is known before solving."""
    return isinstance(value, Truth) or (isinstance(value, Quantity) and value.expr.is_constant)


def conjunction(values: Sequence[BaseValue], span: Span) -> BaseValue:
    """The condition that all of the values hold."""
    if all(map(is_known, values)):
        return truth(reduce(np.logical_and, (as_truth(value, span).holds for value in values), np.asarray(True)))
    if any(isinstance(value, Comparisons) for value in values):
        return Comparisons(tuple(part for value in values for part in as_comparisons(value, span)))
    return Clauses(tuple(clause for value in values for clause in _clauses(value, span)))


def disjunction(values: Sequence[BaseValue], span: Span) -> BaseValue:
    """The condition that any of the values holds. Their clauses are multiplied out."""
    if all(map(is_known, values)):
        return truth(reduce(np.logical_or, (as_truth(value, span).holds for value in values), np.asarray(False)))
    alternatives = [_clauses(value, span) for value in values]
    if prod(map(len, alternatives)) > _MOST_CLAUSES:
        raise error("this condition is too involved", span, "divide it, with `design ...: binary` for its parts")
    return Clauses(tuple(sum(choice, ()) for choice in product(*alternatives)))


def negation(value: BaseValue, span: Span) -> BaseValue:
    """The condition that the value does not hold, by De Morgan's laws."""
    if is_known(value):
        return truth(~as_truth(value, span).holds)
    return disjunction([Clauses(tuple((1.0 - part,) for part in clause)) for clause in _clauses(value, span)], span)


def _clauses(value: BaseValue, span: Span) -> tuple[tuple[Expr, ...], ...]:
    if isinstance(value, Clauses):
        return value.clauses
    if is_known(value):
        return ((as_truth(value, span).quantity(span).expr,),)
    if isinstance(value, Quantity) and value.binary:
        return ((value.expr,),)
    hint = "declare a binary, and write `require CONDITION if BINARY`" if isinstance(value, Comparisons) else ""
    raise value.unlike("a condition, or a yes/no choice such as `NAME.built`", span, hint)


def as_comparisons(value: BaseValue, span: Span) -> tuple[Comparison, ...]:
    """The condition as constraints. A clause becomes the sum of its binaries being at least 1."""
    value = value.resolved()
    if isinstance(value, Comparisons):
        return value.parts
    if isinstance(value, Quantity) and not value.binary:
        raise value.unlike("a condition", span, "compare it with `==`, `<=` or `>=`")
    return tuple(Comparison(total(clause) >= 1.0) for clause in _clauses(value, span))
