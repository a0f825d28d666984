"""A store whose level runs on through a calendar of typical days (Kotzur, Markewitz, Robinius and Stolten, 2018).

All days of one kind fill and empty the store alike, but each opens at a level of its own. The variable `level` of a
period is its mean over the days of that kind. A day that opens higher by some amount stays higher by that amount, less
the loss. So the days that open highest and lowest bound all others exactly.
"""

from __future__ import annotations

import numpy as np

from flowc.equations.draft import Level, index_of
from flowc.equations.expression import ZERO, Data, Expr, Node, Op, maximum, rebuild_node, total
from flowc.equations.form import Floats
from flowc.equations.layout import Periods, compress
from flowc.lowering.operation.inventory import is_sized_on_level
from flowc.lowering.periods import positions, previous
from flowc.lowering.units import UnitWriter
from flowc.measures import Measure
from flowc.plant.closure import Amount, UnitAnswer
from flowc.plant.symbols import symbol

OPENING_OF_THE_YEAR = "opening of the year"
"""The name under which a unit keeps its level at the start of the calendar."""
CAPACITY = "capacity"
"""The same for its size, if that is the most that it holds."""


def link_days(unit: UnitWriter, level: Expr, retained: Data, measure: Measure) -> Expr:
    """Writes the level from day to day, and returns the mean level at the start of each period.

    `retained` is the share of the level that each period does not lose.
    """
    periods = unit.model.plant.periods
    assert periods.calendar is not None
    author = unit.author()
    days = periods.calendar.tolist()
    openings = [author.variable(f"level on day {day + 1}", measure, level=Level.SCENARIO) for day in range(len(days))]
    unit.existence.vanishes_with(unit.name, *openings)
    unit.keep(OPENING_OF_THE_YEAR, openings[0])
    if is_sized_on_level(unit):
        unit.keep(CAPACITY, unit.model.lowered(symbol("size", unit.name)))
    kind_of, step = np.divmod(positions(periods), periods.cycle)
    by_day = (np.atleast_2d(retained) * np.ones(len(periods))).reshape(-1, len(periods.day_names), periods.cycle)
    decay = np.cumprod(by_day, axis=2).reshape(-1, len(periods))
    opening = [previous(level, 1) * (step > 0).astype(np.float64)]
    above = []
    below = []
    for kind, name in enumerate(periods.day_names):
        own = [day for day, each in enumerate(days) if each == kind]
        mean = author.variable(f"mean opening of {name}", measure, level=Level.SCENARIO)
        unit.existence.vanishes_with(unit.name, mean)
        author.require(mean == total(openings[day] for day in own) / len(own), f"mean opening of {name}", measure)
        opening.append(mean * ((kind_of == kind) & (step == 0)).astype(np.float64))
        last = (kind + 1) * periods.cycle - 1
        closing = _in_period(level, last, periods)
        for day in own:
            reached = closing + (openings[day] - mean) * compress(decay[:, last : last + 1])
            author.require(openings[(day + 1) % len(days)] == reached, f"level after day {day + 1}", measure)
        if len(own) > 1:
            above.append(maximum(ZERO, *(openings[day] - mean for day in own)) * (decay * (kind_of == kind)))
            below.append(maximum(ZERO, *(mean - openings[day] for day in own)) * (decay * (kind_of == kind)))
    author.require(level >= total(below), "lowest level", measure)
    unit.model.spreads[index_of(level)] = total(below) / measure.factor, total(above) / measure.factor
    return total(opening)


def _in_period(expr: Expr, period: int, periods: Periods) -> Expr:
    """The value in one period, as a figure of the whole scenario."""
    alone = (positions(periods) == period) / periods.weights[period]
    return rebuild_node(Node(Op.AVERAGE, ()), (expr * alone,))


def levels_through_calendar(opening: Floats, gains: Data, retained: Data, periods: Periods) -> Floats:
    """The level at the end of every step of the calendar, by adding up each period's gain: (scenarios, steps).

    `opening` is the level of each scenario at the start.
    """
    shape = len(opening), len(periods)
    order = periods.in_order
    gained = np.broadcast_to(gains, shape)[:, order]
    kept = np.broadcast_to(retained, shape)[:, order]
    if np.all(kept == 1):
        return np.asarray(opening[:, None] + np.cumsum(gained, axis=1))
    levels = np.empty(gained.shape)
    level = opening
    for step in range(len(order)):
        level = levels[:, step] = level * kept[:, step] + gained[:, step]
    return levels


def check_calendar(answer: UnitAnswer, gain: Amount, retained: Data) -> dict[str, Amount]:
    """Runs the store through the calendar. It must stay between empty and its size, and end where it began."""
    periods = answer.periods
    opening = answer.kept[OPENING_OF_THE_YEAR]
    start = np.asarray(opening.net)[:, 0]
    levels = levels_through_calendar(start, gain.net, retained, periods)
    size = np.abs(levels).max(axis=1, keepdims=True) + np.max(gain.size) + opening.size

    def by_period(combine: np.ufunc, values: Floats, usual: float) -> Floats:
        combined = np.full((len(periods), len(start)), usual)
        combine.at(combined, periods.in_order, values.T)
        return combined.T

    mean = by_period(np.add, levels, 0.0) / np.bincount(periods.in_order)
    excesses = {
        "the inventory": answer.kept["level"] - Amount(mean, size),
        "the level at the end of the year": Amount(levels[:, -1:] - opening.net, size),
        "the lowest level": Amount(by_period(np.maximum, -levels, 0.0), size),
    }
    if CAPACITY in answer.kept:
        highest = Amount(by_period(np.maximum, levels, 0.0), size)
        excesses["the highest level"] = (highest - answer.kept[CAPACITY]).above_zero()
    return excesses
