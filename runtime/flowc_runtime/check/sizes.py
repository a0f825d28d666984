"""The size against which an error in an expression is measured."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
from flowc.compiled import Compiled
from flowc.equations.expression import Data, Derived, Expr, Node, Op
from flowc.equations.form import Floats
from flowc.equations.layout import Evaluator
from flowc.tolerances import MAX_BACKWARD_ERROR

from flowc_runtime.check.residuals import sizes_in


class Sizes:
    """How far an expression moves, to first order, if each variable is wrong by its own size in the answer."""

    def __init__(self, model: Compiled, point: Floats) -> None:
        self._value = Evaluator(model.layout, point)
        self._size_of_variable = Evaluator(model.layout, sizes_in(model.exact, point))
        self._nodes: dict[Node, Floats] = {}

    def __call__(self, expr: Expr) -> Floats:
        """In each scenario and period."""
        size = np.abs(self._value(Expr(constant=expr.constant)))
        for atom, factor in expr.terms.items():
            size += np.abs(factor) * self._atom(atom)
        return size

    def _atom(self, atom: Hashable) -> Floats:
        if isinstance(atom, Derived):
            return self._value(Expr())
        if not isinstance(atom, Node):
            return self._size_of_variable(Expr.of(atom))
        if atom not in self._nodes:
            with np.errstate(all="ignore"):
                self._nodes[atom] = np.nan_to_num(self._node(atom), nan=0.0, posinf=0.0)
        return self._nodes[atom]

    def _node(self, node: Node) -> Floats:
        """Nudges one argument at a time."""
        value = self._value(Expr.of(node))
        size = np.abs(value)
        for position, argument in enumerate(node.arguments):
            nudge: Data = MAX_BACKWARD_ERROR * self(argument)
            arguments = (*node.arguments[:position], argument + nudge, *node.arguments[position + 1 :])
            if node.op is Op.QUOTIENT and position == 1:  # a denominator of zero stays one
                arguments = (node.arguments[0], argument + nudge * (self._value(argument) != 0))
            nudged = self._value(Expr.of(Node(node.op, arguments, node.parameters)))
            size += np.abs(nudged - value) / MAX_BACKWARD_ERROR
        return size
