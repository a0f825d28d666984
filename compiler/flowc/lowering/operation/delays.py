"""A delay in time, as shares of each period's amount that arrive a whole number of periods later."""

from __future__ import annotations

import numpy as np

from flowc.equations.form import Floats
from flowc.tolerances import WHOLE_PERIODS


def arrival_shares(lengths: Floats, delay: float, cyclic: bool) -> dict[int, Floats]:
    """For each lag: the share of what is sent, evenly, in each period that arrives that many periods later.

    Unless the periods are cyclic, the shares of a period add up to less than 1 if some would arrive after the end.
    """
    count = len(lengths)
    horizon = float(lengths.sum())
    sent_in = np.arange(count)
    edges = np.concatenate([[0.0], np.cumsum(np.tile(lengths, 2) if cyclic else lengths)])
    first = edges[:count] + (delay % horizon if cyclic else delay)
    last = first + lengths
    arrives_in = np.searchsorted(edges, first, side="right") - 1
    shares: dict[int, Floats] = {}
    while True:
        period = np.minimum(arrives_in, len(edges) - 2)
        is_open = (arrives_in == period) & (edges[period] < last)
        if not is_open.any():
            return shares
        share = (np.minimum(last, edges[period + 1]) - np.maximum(first, edges[period])) / lengths
        counts = is_open & (share > WHOLE_PERIODS**2)
        lags = (period - sent_in) % count
        for lag in np.unique(lags[counts]).tolist():
            shares[lag] = shares.get(lag, np.zeros(count)) + np.where(counts & (lags == lag), share, 0.0)
        arrives_in = arrives_in + 1
