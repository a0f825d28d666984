"""The level with which a store opens each period, and the rows that say where it starts and ends."""

from __future__ import annotations

import numpy as np

from flowc.equations.draft import Level
from flowc.equations.expression import Expr, Node, Op, rebuild_node
from flowc.equations.form import Floats
from flowc.lowering.periods import positions, previous
from flowc.lowering.units import UnitWriter
from flowc.measures import Measure
from flowc.plant.symbols import symbol


def is_sized_on_level(unit: UnitWriter) -> bool:
    """Whether the store's size is the most that it holds."""
    load = unit.resolved.asset.load
    return load is not None and (load - symbol("level", unit.name)).is_zero


def opening_level(unit: UnitWriter, level: Expr, initial: Expr | None) -> Expr:
    """The level at the start of each period: that of the one before, or else `initial`."""
    level_of = unit.model.builder.level_of
    standing = Expr({atom: factor for atom, factor in level.terms.items() if level_of(Expr.of(atom)) is Level.SCENARIO})
    opening = previous(level - standing, 1) + standing
    if initial is None:
        return opening
    is_first: Floats = (positions(unit.model.plant.periods) == 0).astype(np.float64)
    return opening + initial * is_first


def standing_stock(unit: UnitWriter, swing: Expr, entering: Expr, measure: Measure) -> Expr:
    """The part of the level that never moves. The `swing` above it is no more than what enters in one cycle."""
    plant = unit.model.plant
    author = unit.author()
    horizon = (np.ones((1, len(plant.periods))) * plant.period_lengths).sum(axis=1, keepdims=True)
    in_a_cycle = rebuild_node(Node(Op.AVERAGE, ()), (entering,)) * horizon
    is_first = (positions(plant.periods) == 0).astype(np.float64)
    author.require((swing - in_a_cycle) * is_first <= 0.0, "level if left out", measure, "switch")
    role = "standing stock"
    stock = author.variable(role, measure, level=Level.SCENARIO)
    unit.existence.vanishes_with(unit.name, stock)
    built = unit.existence.switch(unit.name)
    author.require(stock <= 0.0, role, measure, "switch", unless=built, epigraph=stock, as_product=True)
    return stock


def close_each_day(unit: UnitWriter, level: Expr, opening: Expr, day_ends: Floats, measure: Measure) -> None:
    """Holds the level at the end of every day to that at the start of the first."""
    author = unit.author()
    daily = author.variable("daily level", measure, level=Level.SCENARIO)
    is_first = (positions(unit.model.plant.periods) == 0).astype(np.float64)
    author.require((opening - daily) * is_first == 0.0, "level at the start", measure)
    author.require((level - daily) * day_ends == 0.0, "level at the end of a day", measure)
