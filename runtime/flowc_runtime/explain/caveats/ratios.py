"""A ratio that is averaged over periods or scenarios, where the ratio of the averages is another figure."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from typing import TypeGuard

import numpy as np
from flowc.compiled import Compiled
from flowc.diagnostics import Diagnostic
from flowc.equations.expression import Expr, Node, Op
from flowc.equations.form import Floats
from flowc.equations.layout import Evaluator
from flowc.plant.plant import NamedExpression
from flowc.tolerances import RATIOS_DIFFER


def means_of_ratios(model: Compiled, evaluate: Evaluator) -> Iterator[Diagnostic]:
    """A warning for each such report or objective."""
    plant = model.plant
    readouts = model.readouts
    weights = np.outer(plant.scenarios.weights, plant.periods.weights)
    for figure in filter(None, (*readouts.reports, readouts.objective)):
        # Over scenarios alone, the mean of a yield or a share is its expected value, which is seldom mistaken.
        is_averaged = len(plant.periods) > 1 or (len(plant.scenarios) > 1 and figure.measure.dimension.currencies)
        if not is_averaged or not any(map(_is_ratio, figure.value.terms)):
            continue
        shown = _mean_where_defined(evaluate(figure.value), weights)
        overall = _with_ratios_of_means(figure.value, evaluate)
        if math.isfinite(shown) and math.isfinite(overall) and not math.isclose(shown, overall, rel_tol=RATIOS_DIFFER):
            yield _warning(figure, overall, "period" if len(plant.periods) > 1 else "scenario")


def _is_ratio(atom: Hashable) -> TypeGuard[Node]:
    return isinstance(atom, Node) and atom.op is Op.QUOTIENT


def _mean_where_defined(cases: Floats, weights: Floats) -> float:
    defined = ~np.isnan(cases) & (weights > 0)
    if not defined.any():
        return math.nan
    if np.isinf(cases[defined]).any():
        return np.finfo(float).max.item()  # a cost in a period with no product
    return float(np.average(cases[defined], weights=weights[defined]))


def _with_ratios_of_means(expr: Expr, evaluate: Evaluator) -> float:
    value = evaluate.mean(Expr(constant=expr.constant))
    for atom, factor in expr.terms.items():
        if not _is_ratio(atom):
            value += evaluate.mean(Expr({atom: factor}))
            continue
        top, bottom = atom.arguments
        divisor = evaluate.mean(bottom)
        value += evaluate.mean(top * factor) / divisor if divisor else math.nan
    return value


def _warning(figure: NamedExpression, overall: float, case: str) -> Diagnostic:
    amount = f"{overall:.4g} {figure.measure.text}".strip()
    message = f"`{figure.name}` is the mean of a ratio in each {case}; over all {case}s together the ratio is {amount}"
    hint = "for that, write `mean(a) / mean(b)`; to keep the mean of the ratios, write `mean(a / b)`"
    return Diagnostic(message, figure.span, hint, "warning")
