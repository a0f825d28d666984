"""Splits the range of one variable in two, and tightens each half by itself.

A plant that could make either of two products has a relaxation that makes some of both, and pays for neither's
economy of scale. No bound or cut can mend that, but once the choice is made each half closes quickly. The candidates
are the arguments of the terms whose errors are worth most at the relaxation's prices, and each is tried before one is
chosen.
"""

from __future__ import annotations

import math

import numpy as np
from flowc.equations.form import Floats
from flowc.presolve.range_reduction import Contraction

_CANDIDATES = 6
_NARROWEST = 1e-4
_EDGE = 0.25
"""Neither half is less than this share of the range."""
_WHOLE_NUMBER_WEIGHT = 0.3


def halves(box: Contraction) -> list[Contraction] | None:
    """Between them they hold every design that the box does. None if there is nothing to split."""
    if box.point is None:
        return None
    scores = _scores(box, box.point)
    variables = box.equations.variables
    best: tuple[float, list[Contraction] | None] = (-math.inf, None)
    for column in np.argsort(-scores, kind="stable")[:_CANDIDATES].tolist():
        if scores[column] <= 0 or (best[1] and box.budget.is_spent):
            break
        lower = variables.lower.base[column]
        upper = variables.upper.base[column]
        value = box.point[column]
        if math.isfinite(edge := _EDGE * (upper - lower)):
            value = min(max(value, lower + edge), upper - edge)
        below, above = (math.floor(value), math.floor(value) + 1) if variables.integer[column] else (value, value)
        pair = [box.within(column, lower, below), box.within(column, above, upper)]
        merit = math.prod(0.01 + min((box.best - half.best) / box.gap, 1.0) for half in pair)
        if merit > best[0]:
            best = merit, pair
        if any(half.is_closed for half in pair):
            return pair
    return best[1]


def _scores(box: Contraction, point: Floats) -> Floats:
    variables = box.equations.variables
    scores = box.blame() * (variables.upper.base - variables.lower.base > _NARROWEST)
    undecided = np.abs(point - np.round(point)) * variables.integer
    return np.asarray(scores + (undecided > 1e-5) * (0.5 + undecided) * _WHOLE_NUMBER_WEIGHT * (scores.max() or 1.0))
