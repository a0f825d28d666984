"""Shim, until its callers use HighsSession."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from flowc.equations.form import Floats, Ints
from flowc.equations.intervals import Interval
from flowc.lp.program import LpData


@dataclass(frozen=True, eq=False)
class Polyhedron:
    row_of_entry: Ints
    columns: Ints
    coefficients: Floats
    sides: Interval
    bounds: Interval

    def _data(self) -> LpData:
        starts = np.searchsorted(self.row_of_entry, np.arange(len(self.sides[0]) + 1))
        zeros = np.zeros(len(self.bounds[0]))
        return LpData(zeros, 0.0, *self.bounds, zeros > 0, starts, self.columns, self.coefficients, *self.sides)

    def most(self, gains: Floats, prices: Floats, point: Floats) -> float:
        return self.most_beside(0, gains, prices, point)[0]

    def most_beside(self, count: int, gains: Floats, prices: Floats, point: Floats) -> tuple[float, Floats]:
        least, slopes = self._data().dual_cut(count, -gains, -prices, point)
        return -least, -slopes

    def is_refuted_by(self, highs: Any) -> bool:
        if highs.getModelStatus().name != "kInfeasible":
            return False
        _, found, ray = highs.getDualRay()
        return (
            self._data().is_refuted_by(np.asarray(ray)) if found and np.any(ray) else self._data().has_crossed_bounds()
        )
