"""Finds which parts of a model could only gain from being smaller.

A maximum, a peak or a CVaR is written as a variable that covers its arguments, which is exact only under that
pressure. The same pressure lets a size be bounded by the largest load it could meet.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable

import numpy as np

from flowc.diagnostics import Diagnostic
from flowc.equations.expression import Data, Expr, Node, Op, Relation, Uncertain, always, total
from flowc.equations.form import Origin

DOWN = 1
EITHER = 0
UP = -1

_COVERS = {Op.MAXIMUM: "max", Op.PEAK: "peak", Op.CVAR: "cvar"}
_HINTS = {
    Op.MAXIMUM: "minimise it, charge for it or limit it from above; for a choice between cases use a binary variable",
    Op.PEAK: "minimise it, charge for it or limit it from above",
    Op.CVAR: "cvar is the mean of the highest outcomes, so apply it to a loss: `cvar(cost, 90 %)`",
}


class Monotonicity:
    def __init__(self, never_negative: Callable[[Expr], bool]) -> None:
        self.resisted: set[int] = set()
        """Variables that something may want larger."""
        self.mistakes: list[Diagnostic] = []
        self._never_negative = never_negative
        self._seen: set[tuple[Node, int]] = set()
        self._signs: dict[Node, int] = {}

    def of_relation(self, relation: Relation, origin: Origin, covered_by: int | None = None) -> None:
        """An inequality may hold a variable up, but gains nothing once it is met: it resists none of its own."""
        terms = {
            atom: factor
            for atom, factor in relation.difference.terms.items()
            if not isinstance(atom, int) or (relation.sense == "==" and atom != covered_by)
        }
        self.push(Expr(terms), {"<=": DOWN, "==": EITHER, ">=": UP}[relation.sense], origin)

    def push(self, expr: Expr, direction: int, origin: Origin) -> None:
        for atom, factor in expr.terms.items():
            self._atom(atom, direction and direction * _sign(factor), origin)

    def _atom(self, atom: Hashable, direction: int, origin: Origin) -> None:
        if isinstance(atom, int) and direction != DOWN:
            self.resisted.add(atom)
        if not isinstance(atom, Node) or (atom, direction) in self._seen:
            return
        self._seen.add((atom, direction))
        if atom.op in _COVERS and direction != DOWN:
            message = f"`{_COVERS[atom.op]}` of a decision is used where a larger value could be a gain"
            self.mistakes.append(Diagnostic(message, origin.span, _HINTS[atom.op]))
        for position, argument in enumerate(atom.arguments):
            self.push(argument, direction and direction * self._slope(atom, position), origin)

    def _slope(self, node: Node, position: int) -> int:
        match node.op:
            case Op.PRODUCT:
                return self._sign_of(node.arguments[1 - position])
            case Op.QUOTIENT:
                return self._sign_of(node.arguments[1]) if position == 0 else -self._sign_of(node.arguments[0])
        if function := node.function:
            return function.monotonicity(self._sign_of(node.arguments[0]))
        return 1

    def _sign_of(self, expr: Expr) -> int:
        """1 if it is never negative and -1 if never positive, whatever the uncertain parameters are."""
        spread = total(np.abs(f) for atom, f in expr.terms.items() if isinstance(atom, Uncertain)).constant
        signs = {
            _sign(factor) * self._sign_of_atom(atom)
            for atom, factor in expr.terms.items()
            if not isinstance(atom, Uncertain)
        }
        return next((sign for sign in (1, -1) if signs <= {sign} and always(sign * expr.constant >= spread)), EITHER)

    def _sign_of_atom(self, atom: Hashable) -> int:
        if not isinstance(atom, Node):
            return 1 if self._never_negative(Expr.of(atom)) else EITHER
        if atom not in self._signs:
            self._signs[atom] = _sign_of_node(atom, [self._sign_of(argument) for argument in atom.arguments])
        return self._signs[atom]


def _sign_of_node(node: Node, signs: list[int]) -> int:
    if function := node.function:
        return function.sign(signs[0])
    return signs[0] * signs[1] if node.op in (Op.PRODUCT, Op.QUOTIENT) else max(signs)


def _sign(data: Data) -> int:
    return 1 if always(data >= 0) else -1 if always(data <= 0) else EITHER
