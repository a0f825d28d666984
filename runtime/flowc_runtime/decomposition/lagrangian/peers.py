"""Keeps track, in one box, of which scenarios would gain from the bounds proved for others of their region."""

from __future__ import annotations

import numpy as np
from flowc.equations.form import Floats

from flowc_runtime.decomposition.lagrangian.bound_sharing import Transfer
from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.lagrangian.cut_pool import CutPool

_BATCH = 40
_WORTH_CARRYING = 0.02
"""By what share of a scenario's gap a cut must miss its relaxed point."""


class Peers:
    def __init__(self, cut_pool: CutPool, box: Box, slopes: Floats) -> None:
        self._cut_pool = cut_pool
        self._box = box
        self._slopes = slopes
        self._costs = cut_pool.costs(slopes)
        self._relaxed = np.full(self._costs.shape, np.nan)
        self._behind = cut_pool.has_peers.copy()
        """Scenarios whose bound may rise by cuts that they have not had yet."""

    def promise(self, scenario: int, bound: float) -> Floats:
        """By how much each scenario's relaxed point breaks a cut of this one: a guess at what it would gain."""
        misses = np.nan_to_num(bound - self._relaxed @ self._costs[scenario]).clip(0.0)
        return np.where(self._cut_pool.regions == self._cut_pool.regions[scenario], misses, 0.0)

    def announce(self, scenario: int, bound: float, gaps: Floats) -> None:
        if np.isfinite(bound):
            self._behind |= self.promise(scenario, bound) > _WORTH_CARRYING * gaps + 1e-9

    def next_transfer(self, gaps: Floats, idle_workers: int) -> Transfer | None:
        """The scenario with the widest gap goes first, since the box's relaxation is strengthened for that one."""
        cut_pool = self._cut_pool
        behind = np.flatnonzero(self._behind & (gaps > 0))
        if not len(behind):
            return None
        behind = behind[np.argsort(-gaps[behind])]
        alike = behind[cut_pool.regions[behind] == cut_pool.regions[behind[0]]]
        batch = alike[: min(-(-len(alike) // idle_workers), _BATCH)].tolist()
        self._behind[batch] = False
        proved = cut_pool.proved_for_peers(batch[0], self._box)
        return Transfer(self._box, proved, batch, self._slopes[batch], cut_pool.workspace.seconds_left)

    def note(self, scenario: int, relaxed: Floats) -> None:
        self._relaxed[scenario] = relaxed[self._cut_pool.priced]
