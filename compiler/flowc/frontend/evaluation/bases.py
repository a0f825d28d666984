"""Keeps a share that states its basis, as `wt%` and `ppmv` do, from being used on the other one."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from flowc.diagnostics import Span, error
from flowc.frontend.evaluation.arithmetic import flow_basis
from flowc.frontend.evaluation.scope import Scope
from flowc.frontend.evaluation.values import BaseValue, Interval, Quantity
from flowc.measures import AMOUNT, DIMENSIONLESS, MASS, Dimension, share_basis
from flowc.syntax import tree

_WORDS = {MASS: "mass", AMOUNT: "moles"}
_HINT = "`.w` and `.mass` are by mass, and `.x` and `.moles` by moles; a plain `%` or `ppm` fits either"


def stated_basis(value: BaseValue) -> Dimension | None:
    """Mass or moles, where the share's unit says which."""
    if isinstance(value, Interval) and value.high:
        value = value.high
    if isinstance(value, Quantity) and value.measure and value.dimension == DIMENSIONLESS:
        return share_basis(value.measure.text)
    return None


def check_stated_basis(
    share: BaseValue,
    wanted: Dimension | None,
    what: str,
    span: Span,
    scope: Scope,
    *,
    refuse: bool = False,
    hint: str = _HINT,
) -> None:
    """Warns, or refuses, if the share is stated on another basis than that of `what`."""
    stated = stated_basis(share)
    if stated is None or wanted is None or stated == wanted:
        return
    message = f"this share is by {_WORDS[stated]}, but {what} is by {_WORDS[wanted]}"
    if refuse:
        raise error(message, span, hint)
    scope.warn(message, span, hint)


def check_comparison(node: tree.Chain, values: Sequence[BaseValue], scope: Scope) -> None:
    """Checks the bases in `inlet.x[CO] <= 500 ppmw`. A literal is refused; a table's column gets a warning."""
    for pair in pairwise(zip(values, node.operands, strict=True)):
        for (share, operand), (ratio, _) in (pair, pair[::-1]):
            if isinstance(ratio, Quantity):
                is_literal = isinstance(operand, tree.Number)
                what = "the fraction it is compared with"
                check_stated_basis(share, ratio.basis, what, operand.span, scope, refuse=is_literal)


def check_product(node: tree.Chain, values: Sequence[BaseValue], scope: Scope) -> None:
    """Checks the bases in `500 ppmv * inlet.mass`. With a third factor, such as a molar mass, it may be right."""
    if node.operators != ("*",):
        return
    for share, operand, flow in zip(values, node.operands, reversed(values), strict=True):
        if isinstance(flow, Quantity):
            is_literal = isinstance(operand, tree.Number)
            what = "the flow it multiplies"
            check_stated_basis(share, flow_basis(flow), what, operand.span, scope, refuse=is_literal)
