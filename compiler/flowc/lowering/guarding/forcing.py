"""Warns of a line that has no value unless an optional unit is built, and so forces it in."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from flowc.diagnostics import Diagnostic
from flowc.equations.draft import index_of
from flowc.equations.expression import Expr, Op
from flowc.lowering.guards import Guard, Guards, Switch
from flowc.lowering.model import PlantModel, ScopedBuilder


def warn_of_forced_units(expr: Expr, guard: Guard, author: ScopedBuilder, model: PlantModel) -> None:
    """Warns if the expression divides by an optional unit's size or flow, or takes its logarithm.

    A unit's own lines lapse with it, so this is for other lines.
    """
    if not model.switches or not expr.nodes:
        return
    forced = {switch.variable for switch in _needed(expr, guard, model.guards)}
    if not forced:
        return
    for name, built in model.switches.items():
        if model.plant.assets[name].optional and index_of(built) in forced:
            message = f"this has no value if `{name}` is left out, so `{name}` has to be built"
            hint = f"write `... if {name}.built else 0`, or `require ... if {name}.built`"
            model.warnings.append(Diagnostic(message, author.span, hint, "warning"))


def _needed(expr: Expr, guard: Guard, guards: Guards) -> Iterator[Switch]:
    """Yields the switches that must be on for the expression to have a value."""
    for node in expr.nodes:
        for position, argument in enumerate(node.arguments):
            yield from _needed(argument, guards.of_argument(node, position, guard), guards)
        if node.op is Op.QUOTIENT or (node.function and node.function.is_singular):
            for switch in guards.switches_stopping(node.arguments[-1]):
                top = guards.idle(node.arguments[0], switch)
                is_undefined = node.op is not Op.QUOTIENT or (top.is_constant and bool(np.any(top.constant)))
                if is_undefined and switch not in guard.switches:
                    yield switch
