"""Reads how a unit is sized."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from flowc.diagnostics import Span, error
from flowc.equations.expression import Expr, Node, Op, atoms_in
from flowc.frontend.declarations import declarations_of
from flowc.frontend.evaluation.values import UNLIMITED, Entries, Interval, Quantity
from flowc.frontend.instances import Instance
from flowc.frontend.properties import Given
from flowc.frontend.readers.operation import read_ramp
from flowc.measures import Dimension, Measure
from flowc.plant.assets import Sizing
from flowc.plant.symbols import Flow, Symbol
from flowc.tolerances import SAME_SIZE, WRITTEN_ROUNDING

Catalogue: TypeAlias = tuple[tuple[float, Expr | None], ...]
Limits: TypeAlias = dict[str, tuple[float, Span]]

_OPERATING = ("level", "output", "heat", "stages", "vapour", "diameter", "height", "condenser_duty", "reboiler_duty")
_SIZES = ("min_size", "max_size", "existing", "scale_limit")
SIZING_PROPERTIES = ("load", "sizes", "turndown", *_SIZES, "available", "ramp", "cost_range")


def read_sizing(item: Instance, usual_measure: Callable[[Dimension], Measure]) -> Sizing | None:
    """The sizing of a unit or stream; None if no line speaks of its size."""
    properties = item.properties
    _warn_of_varying_capex(item)
    stated = [name for name in SIZING_PROPERTIES if name in properties]
    if not stated and not item.size_is_used:
        read_ramp(item, None)
        return None
    span = properties.line(stated[0]) if stated else item.span
    like = item.size_unit(span)
    load = item.load()
    measures = [like.measure]

    def size(given: Given) -> float:
        measures.append(given.quantity(like.dimension).measure)
        return given.number(like.dimension)

    def limit(given: Given) -> tuple[float, Span] | None:
        if given.name in ("max_size", "scale_limit") and given.value.resolved() is UNLIMITED:
            return None
        return size(given), properties.line(given.name)

    limits = {name: found for name in _SIZES if (found := properties.read(name, limit))}
    turndown = properties.read("turndown", lambda given: (given.varying_share(), properties.line("turndown")))
    catalogue = properties.read("sizes", lambda given: _catalogue(given, size, item)) or ()
    cost_range = properties.read("cost_range", lambda given: _cost_range(given, size))
    _check(limits)
    if turndown and load is None:
        raise error(f"{item.what} has no `load` to turn down", turndown[1])
    available = properties.read("available", lambda given: (given.varying_share(), properties.line("available")))
    if available and load is None:
        raise error(f"{item.what} has no `load` to limit", available[1], "give it one: `load = ...`")
    if catalogue:
        catalogue = _within_limits(catalogue, limits, item.properties.line("sizes"))
    measure = next((m for m in reversed(measures) if m and m.dimension == like.dimension), None)
    measure = measure or usual_measure(like.dimension)
    ramp = read_ramp(item, load)
    return Sizing(span, measure, load.expr if load else None, catalogue, limits, turndown, cost_range, available, ramp)


def _cost_range(given: Given, size: Callable[[Given], float]) -> tuple[float, float, Span]:
    interval = given.value.resolved()
    if not isinstance(interval, Interval):
        raise interval.unlike("a range of sizes, such as `10..1000 m2`", given.span)
    low = size(replace(given, value=interval.low)) if interval.low else 0.0
    return low, size(replace(given, value=interval.high)) if interval.high else math.inf, given.span


def _warn_of_varying_capex(item: Instance) -> None:
    if not (item.properties.has("capex") and any(declarations_of(item.scope).axes.values())):
        return
    given = item.properties.peek("capex")
    capex = given.value.resolved()
    if isinstance(capex, Quantity) and _follows_operation(capex.expr):
        message = "this `capex` depends on a flow or a level, so each scenario and period pays its own"
        item.scope.context.warn(message, given.span, "write it in `size`, which covers the load in all of them")


def _follows_operation(expr: Expr) -> bool:
    atoms = list(atoms_in(expr))
    if any(isinstance(atom, Node) and atom.op in (Op.PEAK, Op.MEAN, Op.CVAR) for atom in atoms):
        return False
    return any(isinstance(a, Flow) or (isinstance(a, Symbol) and a.aspect in _OPERATING) for a in atoms)


def _catalogue(given: Given, size: Callable[[Given], float], item: Instance) -> Catalogue:
    """A list of sizes, or a mapping from each size to its cost."""
    sizes = [size(option) for option in given.each()]
    if not sizes:
        raise error("a catalogue needs a size", given.span)
    priced = given.value.resolved()
    if not isinstance(priced, Entries):
        return tuple((option, None) for option in sorted(set(sizes)))
    if "capex" in item.properties:
        raise error("the catalogue lists its costs, so there can be no `capex` too", item.properties.line("capex"))
    costs = [Given("sizes", entry.value, entry.span).expr(item.scope.context.money()) for entry in priced.entries]
    return tuple(zip(sizes, costs, strict=True))


def _within_limits(catalogue: Catalogue, limits: Limits, span: Span) -> Catalogue:
    if "existing" in limits and limits["existing"][0] > 0:
        catalogue = _from_existing(catalogue, *limits["existing"])
    least = max((limits[name][0] for name in ("min_size", "existing") if name in limits), default=0.0)
    most = limits["max_size"][0] if "max_size" in limits else math.inf
    kept = tuple(item for item in catalogue if least * (1 - SAME_SIZE) <= item[0] <= most * (1 + SAME_SIZE))
    if not kept:
        raise error("no size in this catalogue is within `min_size` and `max_size`", span)
    return kept


def _from_existing(catalogue: Catalogue, existing: float, span: Span) -> Catalogue:
    """The catalogue with the existing size as one of its choices, and listed costs counted from that one."""
    listed = [cost for size, cost in catalogue if math.isclose(size, existing, rel_tol=SAME_SIZE)]
    if catalogue[0][1] is None:
        return catalogue if listed else ((existing, None), *catalogue)
    owned = listed[0] if listed else None
    if owned is None:
        hint = "add it to `sizes`; with a cost of 0, a larger size is paid for in full"
        raise error("only the addition is paid for, so the catalogue needs the cost of the `existing` size", span, hint)
    return tuple((size, cost - owned) for size, cost in catalogue if cost is not None)


def _check(limits: Limits) -> None:
    for lower in ("min_size", "existing"):
        if (
            lower in limits
            and "max_size" in limits
            and limits[lower][0] > limits["max_size"][0] * (1 + WRITTEN_ROUNDING)
        ):
            raise error(f"`{lower}` is above `max_size`", limits[lower][1])
    if "scale_limit" in limits and limits["scale_limit"][0] == 0:
        raise error("`scale_limit` must be above zero", limits["scale_limit"][1])
