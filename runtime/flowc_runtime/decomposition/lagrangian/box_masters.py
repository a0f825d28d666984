"""Bounds a box of designs by the cuts that hold in it, with the cheapest design problem that will do."""

from __future__ import annotations

import math

import numpy as np
from flowc.equations.editing import continuous
from flowc.equations.form import Equations, Floats

from flowc_runtime.backends.interface import Answer
from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.lagrangian.cut_pool import CutPool
from flowc_runtime.decomposition.master import Cut, bound_of, solve_master, with_cuts

_SECONDS = 10.0
_WITHIN_REACH = 0.5
"""As a share of the gap: what whole numbers and all the cuts together may add to either alone."""


class BoxMasters:
    def __init__(self, cut_pool: CutPool) -> None:
        self._cut_pool = cut_pool
        self._workspace = cut_pool.workspace
        self._links = cut_pool.designs.links

    def bound(self, box: Box, slopes: Floats, aim: float) -> float:
        cut_pool = self._cut_pool
        if (cuts := cut_pool.cuts(box)) is None:
            return math.inf
        design = cut_pool.designs.within(box)
        master = with_cuts(design, self._links, cut_pool.weights, cuts)
        if len({cut.group for cut in cuts}) < len(slopes):
            return math.inf if self._solved(master).status == "infeasible" else -math.inf
        quick = -math.inf
        if master.is_linear and master.variables.integer.any() and aim < math.inf:
            quick = bound_of(self._solved(continuous(master)))
            if quick < aim and np.isfinite(proved := cut_pool.proved(box, slopes)).all():
                quick = max(quick, bound_of(self.by_one_cut(design, proved, slopes)))
            if quick >= aim or -math.inf < quick < aim - _WITHIN_REACH * self._workspace.gap * abs(aim):
                return quick
        return max(quick, bound_of(self._solved(master)))

    def by_one_cut(self, design: Equations, heights: Floats, slopes: Floats) -> Answer:
        """With one cut for each scenario, their mean says as much as they do."""
        weights = self._cut_pool.weights
        mean = Cut(0, float(weights @ heights), weights @ slopes)
        return self._solved(with_cuts(design, self._links, np.ones(1), [mean]))

    def _solved(self, master: Equations) -> Answer:
        return solve_master(master, self._workspace.request(self._workspace.gap / 50, _SECONDS))
