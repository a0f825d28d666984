"""What a box of designs would cost if each scenario could blend the operating points found so far.

This is Dantzig and Wolfe's master problem. It proves nothing, but it is cheap, and its prices for the links are the
slopes at which one cut for each scenario bounds the whole box best.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flowc.equations.editing import with_rows, with_variables
from flowc.equations.form import Equations, Floats, Ints
from flowc.relax.mccormick import linear_relaxation

from flowc_runtime.backends.highs import LpData, loaded, most_iterations
from flowc_runtime.backends.interface import Request
from flowc_runtime.decomposition.lagrangian.box import TOLERANCE, Box
from flowc_runtime.decomposition.lagrangian.column_pool import UsableColumns
from flowc_runtime.decomposition.master import ADDED

_LEAST_WEIGHT = 1e-6
_PENALTY = 4.0
"""For a design that is outside a blend by a link's whole range, as a multiple of the largest operating cost."""
_INTERIOR: dict[str, Any] = {"solver": "ipm", "run_crossover": "off", "presolve": "off", "ipm_iteration_limit": 80}
_NEAR = 1e-4
_FIRST_POINTS = 12
_MORE_POINTS = 6
_MOST_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Forecast:
    value: float
    links: Floats
    slopes: Floats
    """(scenarios, links)."""


@dataclass(frozen=True, eq=False)
class Blend:
    equations: Equations
    places: Ints
    """(rows, 4): the row, scenario, link and sign of each row that ties a link to a blend."""


def blended(design: Equations, links: Ints, box: Box, weights: Floats, options: Sequence[UsableColumns]) -> Blend:
    """A column for each point's share of its scenario. A link must lie between the blends of the points' ends."""
    weights = np.maximum(weights, _LEAST_WEIGHT)
    counts = np.array([len(option.costs) for option in options])
    owner = np.repeat(np.arange(len(options)), counts)
    firsts = np.cumsum(counts) - counts
    prices = np.concatenate([option.costs for option in options])
    shares = len(design.variables) + np.arange(len(owner))
    widths = np.where(np.isfinite(box.upper - box.lower), np.maximum(box.upper - box.lower, 1e-6), 1.0)
    penalties = _PENALTY * (np.abs(prices).max() + 1) / widths
    costs = [weights[owner] * prices]
    entries = [(owner, shares, np.ones(len(owner)))]
    places = []
    lower = [np.ones(len(options))]
    upper = [np.ones(len(options))]
    height = len(options)
    for sign, limit in ((1.0, box.lower), (-1.0, box.upper)):
        # Measured from the box's own end, which most points reach, so that few entries are left.
        origin = np.where(np.isfinite(limit), limit, 0.0)
        ends = np.concatenate([option.lower if sign > 0 else option.upper for option in options]) - origin
        ends[np.abs(ends) < TOLERANCE] = 0.0
        binds = np.logical_or.reduceat((ends != 0) | np.isinf(limit), firsts) & box.is_open
        scenario, link = np.nonzero(binds := binds & np.logical_and.reduceat(np.isfinite(ends), firsts))
        rows = np.zeros(binds.shape, np.int64)
        own = height + np.arange(len(link))
        rows[scenario, link] = own
        point, needed = np.nonzero(binds[owner] & (ends != 0))
        entries += [
            (rows[owner[point], needed], shares[point], -sign * ends[point, needed]),
            (own, links[link], np.full(len(own), sign)),
            (own, shares[-1] + 1 + own - len(options), np.ones(len(own))),
        ]
        costs.append(weights[scenario] * penalties[link])
        lower.append(sign * origin[link])
        upper.append(np.full(len(own), np.inf))
        places.append(np.column_stack([len(design.rows) + own, scenario, link, np.full(len(own), int(sign))]))
        height += len(own)
    cost = np.concatenate(costs)
    (row, column, value) = map(np.concatenate, zip(*entries, strict=True))
    wider = with_variables(design, [ADDED] * len(cost), cost=cost)
    equations = with_rows(wider, [ADDED] * height, row, column, value, np.concatenate(lower), np.concatenate(upper))
    return Blend(equations, np.concatenate(places))


def forecast(
    design: Equations,
    links: Ints,
    box: Box,
    weights: Floats,
    options: Sequence[UsableColumns],
    slopes: Floats,
    accuracy: float,
) -> Forecast | None:
    """None unless every scenario has a point. `slopes` is a guess, which says which points to try first.

    Points are added until the rest could lower the value by no more than the `accuracy`.
    """
    if not all(len(option.indices) for option in options):
        return None
    relaxed = linear_relaxation(design)
    chosen = [np.argsort(option.priced(guess))[:_FIRST_POINTS] for option, guess in zip(options, slopes, strict=True)]
    found = None
    for _ in range(_MOST_ROUNDS):
        taken = [option.take(indices) for option, indices in zip(options, chosen, strict=True)]
        if (better := _solved(blended(relaxed, links, box, weights, taken), links, weights)) is None:
            break
        found = better
        promise = 0.0
        for scenario, option in enumerate(options):
            values = option.priced(found.slopes[scenario])
            least = values[chosen[scenario]].min()
            best = np.argsort(values)[:_MORE_POINTS]
            promise += weights[scenario] * (least - values[best[0]])
            chosen[scenario] = np.concatenate([chosen[scenario], best[values[best] < least]])
        if promise <= accuracy:
            break
    return found


def _solved(blend: Blend, links: Ints, weights: Floats) -> Forecast | None:
    """An interior point's prices lie midway between the extremes, where few points tie for best."""
    program = LpData.of(blend.equations).continuous()
    for settings in (_INTERIOR, {}):
        highs = loaded(program, Request(), simplex_iteration_limit=most_iterations(program), **settings)
        highs.run()
        if _is_nearly_optimal(highs):
            solution = highs.getSolution()
            (row, scenario, link, sign) = blend.places.T
            slopes = np.zeros((len(weights), len(links)))
            np.add.at(slopes, (scenario, link), -sign * np.array(solution.row_dual)[row])
            slopes /= np.maximum(weights, _LEAST_WEIGHT)[:, None]
            slopes[np.abs(slopes) < 1e-7 * (1 + np.abs(slopes).max(initial=0.0))] = 0.0
            return Forecast(highs.getObjectiveValue(), np.array(solution.col_value)[links], slopes)
    return None


def _is_nearly_optimal(highs: Any) -> bool:
    """Without crossover, HiGHS often ends just short of its tolerances. That is near enough for a guess."""
    info = highs.getInfo()
    status = highs.getModelStatus().name
    misses = (info.max_primal_infeasibility, info.max_dual_infeasibility, info.primal_dual_objective_error)
    return status == "kOptimal" or (status == "kUnknown" and all(0 <= miss < _NEAR for miss in misses))
