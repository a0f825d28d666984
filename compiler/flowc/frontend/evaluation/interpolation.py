"""`interpolate(x, xs, ys)`: the straight lines through some points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from flowc import limits
from flowc.diagnostics import Span, error
from flowc.equations.curves import Curve
from flowc.equations.expression import ONE, Expr, Node, Op, apply, is_zero
from flowc.equations.form import Floats
from flowc.frontend.evaluation.arithmetic import common_dimension
from flowc.frontend.evaluation.scope import Scope
from flowc.frontend.evaluation.values import BaseValue, Quantity
from flowc.measures import Dimension, Measure
from flowc.plant.symbols import Symbol


def interpolate(values: Sequence[BaseValue], spans: Sequence[Span], scope: Scope) -> Quantity:
    """The value on the curve. In a unit's block it is zero, and leaves x free, while the unit is not running."""
    xs, x_dimension, _ = _points(values[1], spans[1])
    ys, y_dimension, y_measure = _points(values[2], spans[2])
    if len(xs) != len(ys):
        raise error(f"there are {len(xs)} values of x, but {len(ys)} of y", spans[2])
    if (falls := np.flatnonzero(np.diff(xs) <= 0)).size:
        message = f"the points of a curve must be in order, but point {falls[0] + 2} is not above point {falls[0] + 1}"
        raise error(message, spans[1], "list them by rising x, with each x once")
    x = values[0].quantity(spans[0]).expecting(x_dimension, "like the points, the first argument", spans[0]).expr
    curve = Curve(xs, ys)
    if x.is_constant:
        y = curve.value(x.constant, 1.0)
        if np.isnan(y).any():
            raise error("this lies beyond the ends of the curve", spans[0], "add points that cover it")
        return Quantity(Expr(constant=y if y.ndim else float(y)), y_dimension, y_measure)
    load, size = _per_size(x)
    arguments = (scope.owner.while_running(load), scope.owner.while_running(size))
    return Quantity(apply(Op.INTERPOLATE, *arguments, parameters=curve.parameters) / size, y_dimension, y_measure)


def _points(value: BaseValue, span: Span) -> tuple[Floats, Dimension, Measure | None]:
    quantities = [item.quantity(span) for item in value.items(span)]
    if not 2 <= len(quantities) <= limits.PIECES:
        raise error(f"a curve needs from 2 to {limits.PIECES:,} points, but this has {len(quantities):,}", span)
    dimension = common_dimension(quantities, [span] * len(quantities), "have in one list both")
    numbers = np.array([quantity.number("a point of a curve", span) for quantity in quantities])
    return numbers, dimension, quantities[-1].measure


def _per_size(x: Expr) -> tuple[Expr, Expr]:
    """The two parts of `load / size`; for any other x, itself and 1."""
    if len(x.terms) == 1 and is_zero(x.constant):
        ((atom, factor),) = x.terms.items()
        if isinstance(atom, Node) and atom.op is Op.QUOTIENT and _is_a_size(atom.arguments[1]):
            return atom.arguments[0] * factor, atom.arguments[1]
    return x, ONE


def _is_a_size(expr: Expr) -> bool:
    return is_zero(expr.constant) and all(
        isinstance(atom, Symbol) and atom.aspect == "size" and np.all(factor > 0) for atom, factor in expr.terms.items()
    )
