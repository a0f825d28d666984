"""Warnings of arithmetic that is valid, but seldom what was meant."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from flowc.frontend.evaluation.scope import Label, Scope
from flowc.frontend.evaluation.values import BaseValue, Quantity
from flowc.measures import AMOUNT, ENERGY, MASS, POWER, PRESSURE, TEMPERATURE, Dimension
from flowc.syntax import tree

_HEAT_CAPACITIES = (ENERGY / MASS / TEMPERATURE, POWER / TEMPERATURE)
"""Not per mole: that may be the gas constant, which wants a reading."""


def check_product(node: tree.Chain, values: Sequence[BaseValue], scope: Scope) -> None:
    """Warns of a factor on a scale such as degC or barg, where a difference was probably meant."""
    _check_temperature_as_factor(node, values, scope)
    _check_gauge_as_factor(node, values, scope)


def _check_gauge_as_factor(node: tree.Chain, values: Sequence[BaseValue], scope: Scope) -> None:
    """Warns of `rise * flow`, with `param rise = 2 barg`. A literal is refused instead."""
    for value, operand in zip(values, node.operands, strict=True):
        if not isinstance(value, Quantity) or isinstance(operand, tree.Number):
            continue
        if not (value.measure and value.measure.offset and value.dimension == PRESSURE):
            continue
        gauge = value.measure.text
        others = (each.resolved() for each, place in zip(values, node.operands, strict=True) if place is not operand)
        if not any(isinstance(other, Quantity) and _wants_absolute_pressure(other.dimension) for other in others):
            message = f"this pressure is in {gauge}, so it counts from a vacuum here: 1 atm more than its figure"
            hint = f"write it in `{gauge.removesuffix('g')}`, whether it is a rise, a drop or an absolute pressure"
            scope.warn(message, operand.span, hint)


def _wants_absolute_pressure(factor: Dimension) -> bool:
    """Whether a pressure beside this factor is part of a pressure ratio, an equilibrium constant or the gas law."""
    bases = {base for base, _ in factor.powers}
    is_pressure = any(factor == PRESSURE**power for power in (-3, -2, -1, 1, 2, 3))
    return is_pressure or "temperature" in bases or factor == ENERGY / AMOUNT


def _check_temperature_as_factor(node: tree.Chain, values: Sequence[BaseValue], scope: Scope) -> None:
    """Warns of `cp * rise`, with `param rise = 10 degC`."""
    factors = [
        (value, operand)
        for symbol, value, operand in zip(("*", *node.operators), values, node.operands, strict=True)
        if symbol == "*" and isinstance(value, Quantity)
    ]
    for value, operand in factors:
        is_reading = value.point and value.measure and value.dimension == TEMPERATURE and value.expr.is_constant
        if is_reading and any(other.dimension in _HEAT_CAPACITIES for other, _ in factors):
            message = "this temperature counts from absolute zero here, and multiplies a heat capacity"
            scope.warn(message, operand.span, "if it is a rise or a fall, give it in K")


def check_unit_cost(node: tree.Expression, figure: Quantity, divisors: Iterable[Quantity], scope: Scope) -> None:
    """Warns of a mean of ratios, as in `report unit_cost = cost / hour.demand`.

    A divisor that is a flow is known only from the answer.
    """
    if not figure.dimension.currencies or figure.expr.is_constant:
        return
    for divisor in divisors:
        is_a_rate = dict(divisor.dimension.powers).get("time", 0) < 0 and not divisor.dimension.currencies
        if is_a_rate and divisor.expr.is_constant and np.ptp(divisor.expr.constant) > 0:
            message = "this is the mean of a ratio in each period or scenario, and not the ratio over all of them"
            hint = "for that, write `mean(a) / mean(b)`; to keep the mean of the ratios, write `mean(a / b)`"
            scope.warn(message, node.span, hint)


def check_sum(node: tree.Chain, values: Sequence[BaseValue], scope: Scope) -> None:
    """Warns of `revenue - cost`, which counts the revenue twice."""
    names = {value.name for value in values if isinstance(value, Label) and not value.scope.binding(value.name)}
    if {"revenue", "cost"} <= names and "-" in node.operators:
        hint = "`profit` is revenue less all costs; the costs are `operating_cost` and `annuity`"
        scope.warn("`cost` is net of revenue, so this counts the revenue twice", node.span, hint)


def looks_like_a_range(node: tree.Chain) -> bool:
    """Whether a whole value is a subtraction such as `1-20 %` or `200-300 degC`."""
    if node.operators != ("-",):
        return False
    low, high = node.operands
    if not (isinstance(low, tree.Number) and isinstance(high, tree.Number)):
        return False
    stands_alone = low.span.excerpt[: low.span.column - 1].rstrip().endswith(("=", ":"))
    touching = high.span.column - low.span.end_column == 1
    return stands_alone and touching and not low.measure and bool(high.measure) and low.value < high.value
