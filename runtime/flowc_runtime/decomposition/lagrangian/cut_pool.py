"""The cut pool: the Lagrangian cuts found so far, each with the box of designs in which it holds."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np
from flowc.equations.form import Floats, Ints

from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.lagrangian.queries import Query
from flowc_runtime.decomposition.lagrangian.settings import SETTINGS
from flowc_runtime.decomposition.master import Cut


class CutPool:
    """The best cut for each scenario, box and multipliers. An infinite constant says that the box is infeasible."""

    def __init__(self, regions: Ints) -> None:
        self._regions = regions
        self._cuts: list[dict[bytes, tuple[Cut, Box]]] = [{} for _ in regions]
        self._shared: dict[int, dict[tuple[int, bytes], tuple[Cut, Box]]] = defaultdict(dict)
        """By region, those from global solves, which say more than the LP relaxation does."""

    def add(self, query: Query, bound: float) -> None:
        """Keeps the cut that a bound on a subproblem gives, unless as good a one is known."""
        cuts = self._cuts[query.scenario]
        key = query.multipliers.tobytes() + query.box.key
        known = cuts[key][0].constant if key in cuts else -math.inf
        if bound > known:
            cuts.pop(key, None)  # the newest goes last
            cuts[key] = Cut(query.scenario, bound, query.multipliers), query.box
            if query.effort and query.shares_bounds and bound < math.inf:
                self._shared[self._regions[query.scenario]][query.scenario, key] = cuts[key]

    def shared_cuts(self, region: int, box: Box) -> list[Cut]:
        """Returns the newest cuts from global solves in a region that hold in the box."""
        return [cut for cut, own in self._shared[region].values() if own.contains(box)][-SETTINGS.shared_cuts :]

    def master_cuts(self, box: Box) -> list[Cut] | None:
        """Returns each scenario's best cuts at its newest multipliers. None if the box is known to be infeasible."""
        cuts = []
        for scenario in range(len(self._cuts)):
            valid = self._valid(scenario, box)
            if any(cut.constant == math.inf for cut in valid):
                return None
            best = {cut.slopes.tobytes(): cut for cut in sorted(valid, key=lambda cut: cut.constant)}
            newest = dict.fromkeys(cut.slopes.tobytes() for cut in reversed(valid))
            cuts += [best[key] for key in list(newest)[: SETTINGS.cuts_per_scenario]]
        return cuts

    def lower_bounds(self, box: Box, multipliers: Floats) -> Floats:
        """Returns the bound on each scenario's subproblem that follows from its cuts, whatever their multipliers."""
        bounds = np.full(len(multipliers), -math.inf)
        for scenario, own in enumerate(multipliers):
            valid = self._valid(scenario, box)
            constants = np.array([cut.constant for cut in valid])
            if np.isposinf(constants).any():
                bounds[scenario] = math.inf
            elif valid:
                bounds[scenario] = (constants + box.least(np.array([cut.slopes for cut in valid]) - own)).max()
        return bounds

    def _valid(self, scenario: int, box: Box) -> list[Cut]:
        return [cut for cut, own in self._cuts[scenario].values() if own.contains(box)]
