"""Separates an expression into its nominal value and what each uncertain parameter adds to it."""

from __future__ import annotations

from collections import defaultdict

from flowc.diagnostics import error
from flowc.equations.expression import Expr, Node, Op, Uncertain, atoms_in, rebuild_node, total
from flowc.equations.form import Origin

_LINEAR_IN_FIRST = (Op.QUOTIENT, Op.MEAN, Op.AVERAGE, Op.PREVIOUS, Op.WINDOW_SUM, Op.PIECEWISE)


def separate_uncertain(expr: Expr, origin: Origin) -> tuple[Expr, dict[str, Expr]]:
    """Returns (nominal, deviations), such that expr = nominal + the sum of z[name] * deviations[name]."""
    if not any(isinstance(atom, Uncertain) for atom in atoms_in(expr)):
        return expr, {}
    nominal = [Expr(constant=expr.constant)]
    deviations: dict[str, list[Expr]] = defaultdict(list)
    for atom, factor in expr.terms.items():
        if isinstance(atom, Uncertain):
            deviations[atom.name].append(Expr(constant=factor))
            continue
        part, changes = _node(atom, origin) if isinstance(atom, Node) else (Expr.of(atom), {})
        nominal.append(part * factor)
        for name, change in changes.items():
            deviations[name].append(change * factor)
    summed = {name: total(parts) for name, parts in deviations.items()}
    return total(nominal), {name: change for name, change in summed.items() if not change.is_zero}


def _node(node: Node, origin: Origin) -> tuple[Expr, dict[str, Expr]]:
    parts = [separate_uncertain(argument, origin) for argument in node.arguments]
    uncertain = [position for position, (_, changes) in enumerate(parts) if changes]
    if not uncertain:
        return Expr.of(node), {}
    position = uncertain[0]
    if len(uncertain) > 1 or not (node.op is Op.PRODUCT or (node.op in _LINEAR_IN_FIRST and position == 0)):
        raise error(
            f"uncertain `{next(iter(parts[position][1]))}` enters nonlinearly here, so there is no robust counterpart",
            origin.span,
            "an uncertain param may be added, or multiply anything that is certain",
        )
    nominal = tuple(part for part, _ in parts)
    return rebuild_node(node, nominal), {
        name: rebuild_node(node, (*nominal[:position], change, *nominal[position + 1 :]))
        for name, change in parts[position][1].items()
    }
