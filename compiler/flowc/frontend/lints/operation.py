"""Limits on operation that do not do what they seem to."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

import numpy as np

from flowc.diagnostics import Diagnostic, warning
from flowc.equations.expression import Data, Expr, Op, atoms_in
from flowc.plant.assets import Asset
from flowc.plant.plant import Plant
from flowc.plant.symbols import Flow, Symbol

_RATES = ("output", "bought", "sold", "used", "produced", "charge", "discharge", "heat")


def ramps_from_zero(plant: Plant) -> Iterator[Diagnostic]:
    """A warning for each limit on the rise of a rate that holds the first period to a rise from zero."""
    if plant.periods.cyclic or len(plant.periods) < 2:
        return
    for requirement in plant.all_requirements:
        relation = requirement.relation
        if relation.sense == "==" or requirement.when is not None or not _starts_alike(relation.difference.constant):
            continue
        if _limits_a_rise(relation.difference * (1.0 if relation.sense == "<=" else -1.0), plant):
            message = "`previous` is 0 before the first period, so this makes the first one rise from zero"
            hint = "write `ramp = 20 %/h` on the unit, or add `if not hour.first` with the name of your periods"
            yield warning(message, requirement.span, hint)


def _limits_a_rise(excess: Expr, plant: Plant) -> bool:
    """Whether an expression that must not be positive holds x - previous(x), alike in the first two periods."""
    for node in excess.nodes:
        factor = excess.terms[node]
        if not _starts_alike(factor):
            continue
        if node.op is Op.MAXIMUM and any(_limits_a_rise(each * factor, plant) for each in node.arguments):
            return True
        if node.op is Op.PREVIOUS:
            for atom, own in node.arguments[0].terms.items():
                now = excess.terms.get(atom, 0.0)
                if _is_a_rate(atom, plant) and np.all(now > 0) and np.allclose(now, -own * factor, atol=0):
                    return True
    return False


def _starts_alike(data: Data) -> bool:
    return np.shape(data)[-1:] <= (1,) or bool((np.asarray(data)[:, 0] == np.asarray(data)[:, 1]).all())


def _is_a_rate(atom: Hashable, plant: Plant) -> bool:
    if not isinstance(atom, Symbol):
        return isinstance(atom, Flow)
    if atom.aspect == "decision":
        return any(asset.load is not None and atom in asset.load.terms for asset in plant.assets.values())
    return atom.aspect in _RATES


def limits_on_a_free_size(plant: Plant) -> Iterator[Diagnostic]:
    """A warning for each `available` or `ramp` that is a share of a size which can grow for nothing."""
    for asset in plant.assets.values():
        sizing = asset.sizing
        if sizing is None:
            continue
        lines = {"available": sizing.available[1]} if sizing.available else {}
        if sizing.ramp and sizing.ramp.is_share and np.all(sizing.ramp.rate > 0):
            lines["ramp"] = sizing.ramp.span
        if lines and not _is_held_down(asset, plant):
            for name, span in lines.items():
                message = f"`{name}` is a share of the size of `{asset.name}`, which has no cost and no limit"
                yield warning(message, span, "give it a `capex` in `size`, a `max_size`, or its one size in `sizes`")


def _is_held_down(asset: Asset, plant: Plant) -> bool:
    sizing = asset.sizing
    if sizing is None or sizing.catalogue or sizing.turndown or "max_size" in sizing.limits:
        return True
    mentions = [each.relation.difference for each in plant.all_requirements]
    mentions += [plant.objective.value] if plant.objective else []
    for other in plant.assets.values():
        mentions += [each.rate for each in other.cash] + [each.rate for each in other.utilities]
        mentions += [expr for expr in (other.load, other.capex[0] if other.capex else None) if expr is not None]
    size = Symbol("size", asset.name)
    return any(size in atoms_in(expr) for expr in mentions)
