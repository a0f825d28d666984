"""How likely a given design is to miss its guarantee or break a requirement."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from flowc.equations.form import NONE, Equations, Floats
from flowc.equations.points import applying, compact, objective_value, row_values
from flowc.presolve.scaling import typical_sizes
from flowc.reformulate.probability import Kind, violation_probability, worst_case

_NOISE = 1e-9
"""Of a swing's typical size: what rounding leaves in an idle unit."""
_MOST_ROWS = 200
"""Only so many are worked out exactly: those with the fewest standard deviations to spare."""


@dataclass(frozen=True, eq=False)
class Exposure:
    """Of one row in one scenario, or of the objective, which fails if the sum of z * swings passes its margin."""

    probability: float
    swings: Floats

    def size_for(self, kind: Kind, violation: float) -> float:
        """The size of the set that gives a row with these swings just that probability, if it binds."""
        count = len(self.swings)
        low = 0.0
        high = {"box": 1.0, "ellipsoidal": count**0.5, "polyhedral": float(count)}[kind]
        for _ in range(30):
            middle = (low + high) / 2
            too_likely = violation_probability(self.swings, worst_case(kind, middle, self.swings)) > violation
            low, high = (middle, high) if too_likely else (low, middle)
        return float(high)


def greatest_exposure(nominal: Equations, point: Floats, guaranteed: float) -> Exposure:
    point = point[:, : len(nominal.variables)]
    found = list(_margins(nominal, point, guaranteed))
    found.sort(key=lambda pair: pair[1] / float(np.linalg.norm(pair[0])))
    exposures = (Exposure(violation_probability(swings, margin), swings) for swings, margin in found[:_MOST_ROWS])
    return max(exposures, key=lambda exposure: exposure.probability, default=Exposure(0.0, np.empty(0)))


def _margins(nominal: Equations, point: Floats, guaranteed: float) -> Iterator[tuple[Floats, float]]:
    columns: dict[int, list[int]] = {}
    for deviation in nominal.deviations:
        columns.setdefault(deviation.row, []).append(deviation.variable)
    values = row_values(nominal, point)
    applies = applying(nominal, point)
    typical = typical_sizes(nominal)
    spare = np.minimum(compact(nominal.rows.upper) - values, values - compact(nominal.rows.lower))
    for row, own in columns.items():
        if row == NONE:
            cases = [(nominal.scenarios.weights @ point[:, own], abs(objective_value(nominal, point) - guaranteed))]
        else:
            cases = [(point[s, own], spare[s, row]) for s in np.flatnonzero(applies[:, row])]
        for swings, margin in cases:
            if (reach := float(np.abs(swings).sum())) > _NOISE * typical[own].sum():
                yield swings, max(float(margin), 0.0) + _NOISE * reach
