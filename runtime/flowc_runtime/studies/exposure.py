"""The a posteriori probability of violation: how likely a design is to miss its guarantee or break a requirement."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from flowc.equations.form import NONE, Equations, Floats
from flowc.equations.points import applicable_rows, compact, objective_value, row_values
from flowc.presolve.scaling import typical_sizes
from flowc.reformulate.probability import Kind, violation_probability, worst_case
from flowc.tolerances import SWING_ROUNDING

_MOST_ROWS = 200
"""Only so many are worked out exactly: those with the fewest standard deviations to spare."""


@dataclass(frozen=True, eq=False)
class Exposure:
    """The probability that the objective, or one row in one scenario, fails.

    It fails if the sum of z * swings passes its margin, where each z is an uncertain param scaled to [-1, 1].
    """

    probability: float
    swings: Floats

    def size_for(self, kind: Kind, violation: float) -> float:
        """Finds by bisection the size of the set that gives such a row just that probability, if it binds."""
        count = len(self.swings)
        low = 0.0
        high = {"box": 1.0, "ellipsoidal": count**0.5, "polyhedral": float(count)}[kind]
        for _ in range(30):
            middle = (low + high) / 2
            if violation_probability(self.swings, worst_case(kind, middle, self.swings)) > violation:
                low = middle
            else:
                high = middle
        return float(high)


def greatest_exposure(nominal: Equations, point: Floats, guaranteed: float) -> Exposure:
    """Returns the exposure of the row, or the objective, that is most likely to fail."""
    point = point[:, : len(nominal.variables)]
    found = sorted(_margins(nominal, point, guaranteed), key=lambda pair: pair[1] / float(np.linalg.norm(pair[0])))
    exposures = (Exposure(violation_probability(swings, margin), swings) for swings, margin in found[:_MOST_ROWS])
    return max(exposures, key=lambda exposure: exposure.probability, default=Exposure(0.0, np.empty(0)))


def _margins(nominal: Equations, point: Floats, guaranteed: float) -> Iterator[tuple[Floats, float]]:
    """Yields the swings and the margin of the objective, and of each uncertain row in each scenario."""
    columns: dict[int, list[int]] = {}
    for deviation in nominal.deviations:
        columns.setdefault(deviation.row, []).append(deviation.variable)
    values = row_values(nominal, point)
    applies = applicable_rows(nominal, point)
    typical = typical_sizes(nominal)
    spare = np.minimum(compact(nominal.rows.upper) - values, values - compact(nominal.rows.lower))
    for row, own in columns.items():
        if row == NONE:
            cases = [(nominal.scenarios.weights @ point[:, own], abs(objective_value(nominal, point) - guaranteed))]
        else:
            cases = [(point[s, own], spare[s, row]) for s in np.flatnonzero(applies[:, row])]
        for swings, margin in cases:
            reach = float(np.abs(swings).sum())
            if reach > SWING_ROUNDING * typical[own].sum():
                yield swings, max(float(margin), 0.0) + SWING_ROUNDING * reach
