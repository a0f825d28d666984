"""Where to split a box of designs.

A box's margin is eaten by sizes that fall between those on offer, and by the chords under concave costs. A split wins
some back, and narrows the flows too, so two halves can be quicker to rule out than the whole.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from flowc.equations.form import Floats

from flowc_runtime.decomposition.lagrangian.box import Box, DesignSpace
from flowc_runtime.decomposition.lagrangian.column_pool import UsableColumns
from flowc_runtime.decomposition.lagrangian.cut_pool import CutPool
from flowc_runtime.decomposition.lagrangian.dantzig_wolfe import Forecast, forecast
from flowc_runtime.workers import Context

_MOST_CANDIDATES = 5
_EDGE = 0.05
_ACCURACY = 0.04
"""Of a side's forecast, as a share of the gap."""
_STEEPNESS = 3
"""The work of a hard proof falls with about this power of its margin."""
_BREAK_EVEN = 0.7


@dataclass(frozen=True, eq=False)
class Split:
    sides: list[Box]
    gains: list[float]
    """How much higher than the whole box each side is forecast to be."""


@dataclass(frozen=True, eq=False)
class _Order:
    designs: DesignSpace
    box: Box
    link: int
    place: float
    weights: Floats
    options: list[UsableColumns]
    outlook: Forecast | None
    accuracy: float


def pays(split: Split, margin: float) -> bool:
    """Whether the two sides together should be quicker to rule out than the whole."""
    return sum((margin / (margin + gain)) ** _STEEPNESS for gain in split.gains) < _BREAK_EVEN


def strongest(splits: list[Split], wanted: float) -> Split:
    """The split whose sides both come nearest to the gain that is wanted."""
    wanted = wanted if 0 < wanted < math.inf else 1.0
    return max(splits, key=lambda split: float(np.clip(np.array(split.gains) / wanted, 1e-3, 1.0).prod()))


def splits_of(cut_pool: CutPool, box: Box, outlook: Forecast | None) -> list[Split]:
    """At the forecast design, in each of the links that matter most."""
    lower = np.where(np.isfinite(box.lower), box.lower, np.minimum(box.upper, 0.0) - 1)
    centre = lower if outlook is None else outlook.links
    upper = np.where(np.isfinite(box.upper), box.upper, 2 * np.abs(centre) + np.abs(lower) + 1)
    share = 0.5 if outlook is None else _EDGE
    places = np.clip(centre, lower + share * (upper - lower), upper - share * (upper - lower))
    prices = 0.0 if outlook is None else cut_pool.weights @ np.abs(outlook.slopes)
    worth = (prices + 1e-6) * np.minimum(places - lower, upper - places)
    links = [link for link in np.argsort(-worth).tolist() if box.is_open[link]][:_MOST_CANDIDATES]
    options = [cut_pool.column_pool.options(scenario, box) for scenario in cut_pool.scenarios]
    accuracy = 0.0 if outlook is None else _ACCURACY * cut_pool.workspace.gap * abs(outlook.value)
    orders = [
        _Order(cut_pool.designs, box, i, float(places[i]), cut_pool.weights, options, outlook, accuracy) for i in links
    ]
    found = dict(cut_pool.pool.map(_tried, orders, tick=cut_pool.workspace.check_time))
    return [found[index] for index in range(len(orders))]


def _tried(context: Context, order: _Order) -> Split:
    """Each side may still blend all the points of the box: it has none of its own yet, and would seem too dear."""
    designs = order.designs
    outlook = order.outlook
    sides = designs.split(order.box, order.link, order.place)
    gains = []
    for side in sides:
        if outlook is None or not all(option.fit(side).any() for option in order.options):
            gains.append(math.inf)
        else:
            found = forecast(
                designs.within(side),
                designs.links,
                order.box,
                order.weights,
                order.options,
                outlook.slopes,
                order.accuracy,
            )
            gains.append(0.0 if found is None else max(found.value - outlook.value, 0.0))
    return Split(sides, gains)
