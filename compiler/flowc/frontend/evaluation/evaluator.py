"""Evaluates an expression of the syntax tree in a scope."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from flowc.diagnostics import Span, error
from flowc.frontend.evaluation import arithmetic, arithmetic_lints, bases, logic
from flowc.frontend.evaluation.amounts import amounts_of, is_amount, scale_amounts, sum_values
from flowc.frontend.evaluation.filters import warn_of_empty_filter
from flowc.frontend.evaluation.functions import call
from flowc.frontend.evaluation.scope import Label, Scope, TooLargeError
from flowc.frontend.evaluation.values import (
    MINUS_UNLIMITED,
    UNLIMITED,
    BaseValue,
    Conversion,
    Entries,
    Entry,
    Interval,
    Items,
    Quantity,
    ShareOf,
    from_measure,
    plain,
)
from flowc.measures import DIMENSIONLESS, TEMPERATURE, Measure
from flowc.syntax import tree

_DEEPEST = 400
_UNEVEN = 20
"""One turn of a loop may have this many times the items of the average turn."""


def evaluate(node: tree.Expression, scope: Scope) -> BaseValue:
    """Evaluates an expression. A bare name gives what it is declared as."""
    return evaluate_name(node, scope).resolved()


def evaluate_quantity(node: tree.Expression, scope: Scope) -> Quantity:
    """Evaluates an expression that must be a number."""
    return evaluate(node, scope).quantity(node.span)


def evaluate_measure(node: tree.Expression, scope: Scope) -> Measure:
    """Evaluates an expression that must name a unit of measure."""
    return scope.measure(evaluate_name(node, scope).key(node.span), node.span)


def evaluate_name(node: tree.Expression, scope: Scope) -> BaseValue:
    """Evaluates an expression, but leaves the bare name of a unit, a component or the like as a `Label`."""
    context = scope.context
    if context.depth > _DEEPEST:
        raise TooLargeError(f"expressions are nested more than {_DEEPEST} deep", node.span)
    context.depth += 1
    try:
        return _evaluate(node, scope)
    finally:
        context.depth -= 1


def iterations(loop: tree.Loop, scope: Scope) -> Iterator[Scope]:
    """The scope of each turn of a loop that meets its condition."""
    over = evaluate(loop.over, scope)
    items = over.items(loop.over.span)
    repeats = scope.repeats * len(items)
    scope.context.foresee(loop.over.span, repeats / _UNEVEN)
    scope.context.step(loop.over.span, len(items))
    matched = False
    for item in items:
        inner = scope.with_local(loop.variable, item, 1 if loop.condition else repeats)
        if loop.condition is None or decide(loop.condition, inner):
            matched = True
            yield inner
    if not matched:
        warn_of_empty_filter(loop, over, scope)


def decide(condition: tree.Expression, scope: Scope) -> bool:
    """Evaluates a condition that must be the same in every scenario and period."""
    return logic.as_truth(evaluate(condition, scope), condition.span).everywhere(condition.span)


def _evaluate(node: tree.Expression, scope: Scope) -> BaseValue:
    match node:
        case tree.Number():
            return _number(node, scope)
        case tree.Text():
            return Label(node.value, node.span, scope, is_text=True)
        case tree.Name():
            binding = scope.binding(node.name)
            if binding and binding.role != "thing" and not scope.shadows(node.name):
                return binding.get()
            return Label(node.name, node.span, scope)
        case tree.Attribute():
            return evaluate_name(node.base, scope).member(node.name, scope.place(node.span))
        case tree.Index():
            base = evaluate_name(node.base, scope)
            return base.item([_key(key, base, scope) for key in node.keys], scope.place(node.span))
        case tree.Call():
            arguments = [(evaluate_name(item, inner), item.span) for item, inner in _each(node.arguments, scope)]
            return call(node, arguments, scope)
        case tree.Collection():
            return Items(tuple(evaluate_name(item, inner) for item, inner in _each(node.items, scope)))
        case tree.Mapping():
            return Entries(tuple(_entry(item, inner) for item, inner in _each(node.items, scope)))
        case tree.Unary():
            return _unary(node, evaluate(node.operand, scope))
        case tree.Chain():
            return _chain(node, scope)
        case tree.Conditional():
            return _conditional(node, scope)
    raise error("`name = value` can stand only among the arguments of a type", node.span)


def _key(node: tree.Expression, base: BaseValue, scope: Scope) -> BaseValue:
    """Evaluates an index. In `param oil = prices[oil].price` the row is meant, not the param."""
    if isinstance(node, tree.Name):
        binding = scope.binding(node.name)
        if binding and binding.role == "value" and base.has_row(node.name):
            return Label(node.name, node.span, scope)
    return evaluate_name(node, scope)


def _number(node: tree.Number, scope: Scope) -> Quantity:
    if not math.isfinite(node.value):
        raise error("this number is too large to work with", node.span)
    if not node.measure:
        return Quantity(plain(node.value).expr, fits_any=node.value == 0)
    return reading(node.value, scope.measure(node.measure, node.span), node.span)


def reading(number: float, measure: Measure, span: Span) -> Quantity:
    """A number in a unit of measure. Refuses one that is below absolute zero or a vacuum."""
    quantity = from_measure(number, measure)
    arithmetic.finite(quantity.expr, span)
    if measure.offset and quantity.expr.constant < 0:
        floor = "absolute zero" if measure.dimension == TEMPERATURE else "a vacuum"
        raise error(f"{number:g} {measure.text} is below {floor}", span)
    return quantity


def _each(items: Iterable[tree.Expression], scope: Scope) -> Iterator[tuple[tree.Expression, Scope]]:
    """The items of a list with its loops unrolled, each with its scope."""
    for item in items:
        if not isinstance(item, tree.Repeated):
            yield item, scope
            continue
        scopes = [scope]
        for loop in item.loops:
            scopes = [inner for outer in scopes for inner in iterations(loop, outer)]
        yield from ((item.item, inner) for inner in scopes)


def _entry(pair: tree.Expression, scope: Scope) -> Entry:
    assert isinstance(pair, tree.Pair)
    return Entry(evaluate_name(pair.key, scope), evaluate_name(pair.value, scope), scope.place(pair.span))


def _unary(node: tree.Unary, operand: BaseValue) -> BaseValue:
    if node.operator == "not":
        return logic.negation(operand, node.span)
    if operand is UNLIMITED:
        return MINUS_UNLIMITED if node.operator == "-" else operand
    quantity = operand.quantity(node.operand.span)
    return arithmetic.negate(quantity) if node.operator == "-" else quantity


def _conditional(node: tree.Conditional, scope: Scope) -> BaseValue:
    """Evaluates `a if c else b`. Where c varies or is a binary, that is `c * a + (1 - c) * b`."""
    if node.otherwise is None:
        raise error("this `if` needs an `else`", node.span)
    condition = evaluate(node.condition, scope)
    if isinstance(condition, logic.Comparisons):
        raise condition.unlike("a constant condition, or a yes/no choice", node.condition.span)
    if logic.is_known(condition):
        condition = logic.as_truth(condition, node.condition.span)
        if condition.holds.all() or not condition.holds.any():
            return evaluate_name(node.value if condition.holds.all() else node.otherwise, scope)
    chosen = condition.quantity(node.condition.span)
    if not (chosen.binary or chosen.expr.is_constant):
        raise chosen.unlike("a condition", node.condition.span)
    first, second = (evaluate_quantity(branch, scope) for branch in (node.value, node.otherwise))
    dimension = arithmetic.common_dimension([first, second], [node.value.span, node.otherwise.span], "choose between")
    with np.errstate(all="ignore"):
        return Quantity(chosen.expr * first.expr + (1.0 - chosen.expr) * second.expr, dimension, point=first.point)


def _chain(node: tree.Chain, scope: Scope) -> BaseValue:
    """Evaluates operands that are joined by operators of one precedence."""
    symbol = node.operators[0]
    span = node.span
    spans = [operand.span for operand in node.operands]
    if symbol in ("and", "or"):
        return _connective(node, scope)
    values = [evaluate_name(operand, scope) for operand in node.operands]
    match symbol:
        case "+" | "-":
            if arithmetic_lints.looks_like_a_range(node):
                hint = "a range has two dots, as in `1..20 %`; to subtract, put spaces round the `-`"
                raise error("this may be a range or a subtraction", span, hint)
            arithmetic_lints.check_sum(node, values, scope)
            signs = [1.0 if sign == "+" else -1.0 for sign in ("+", *node.operators)]
            return sum_values(values, signs, spans, span)
        case "*" | "/" | "":
            arithmetic_lints.check_product(node, values, scope)
            bases.check_product(node, values, scope)
            return _product(node, values)
        case "^":
            return arithmetic.exponentiate(values[0].quantity(spans[0]), values[1].quantity(spans[1]), span)
        case "..":
            return _interval(values[0].resolved(), values[1].resolved(), span)
        case "of":
            return ShareOf(values[0].resolved(), values[1])
        case "->":
            return Conversion(amounts_of(values[0], spans[0]), amounts_of(values[1], spans[1]))
    bases.check_comparison(node, values, scope)
    links = zip(node.operators, pairwise(values), pairwise(spans), strict=True)
    parts = [logic.compare(left, symbol, right, start.through(end)) for symbol, (left, right), (start, end) in links]
    return logic.conjunction(parts, span)


def _connective(node: tree.Chain, scope: Scope) -> BaseValue:
    """Evaluates `and` or `or`, up to the first operand that settles it, so that `given(x) and x > 0` is safe."""
    is_and = node.operators[0] == "and"
    values = []
    for operand in node.operands:
        value = evaluate(operand, scope)
        values.append(value)
        if isinstance(value, logic.Truth) and (value.holds != is_and).all():
            return value
    return logic.conjunction(values, node.span) if is_and else logic.disjunction(values, node.span)


def _product(node: tree.Chain, values: list[BaseValue]) -> BaseValue:
    """Multiplies and divides. Components may stand among the factors, as in `1/2 O2` and `share * 1 t cane`."""
    result: Quantity | None = None
    amount: tuple[BaseValue, Span] | None = None
    for symbol, value, operand in zip(("*", *node.operators), values, node.operands, strict=True):
        if amount is None and (symbol == "" or (symbol == "*" and is_amount(value))):
            amount = value, operand.span
            continue
        if isinstance(operand, tree.Number) and isinstance(value, Quantity) and value.point:
            hint = "write K or bar, for an absolute value or for a difference"
            raise error(f"a factor in {operand.measure} is ambiguous", operand.span, hint)
        factor = value.quantity(operand.span)
        if symbol == "/":
            result = arithmetic.divide(result or plain(1.0), factor, node.span)
        else:
            result = factor if result is None else arithmetic.multiply(result, factor, node.span)
    assert result is not None
    return result if amount is None else scale_amounts(amounts_of(*amount), result, node.span)


def _interval(low: BaseValue, high: BaseValue, span: Span) -> Interval:
    first = None if low is MINUS_UNLIMITED else low.quantity(span)
    last = None if high is UNLIMITED else high.quantity(span)
    if first and last and last.measure and first.dimension == DIMENSIONLESS and first.measure is None:
        first = from_measure(first.data("the start of a range", span), last.measure)  # 5..10 %, 200..300 degC
    return Interval(first, last)
