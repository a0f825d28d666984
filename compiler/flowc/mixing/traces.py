"""Finds the traces that a network would lose below a solver's tolerances.

Round a recycle, the equations may let a trace circulate in any amount. With the streams substituted away, it is then
scaled like the bulk, and what the feeds bring of it counts for nothing.
"""

from __future__ import annotations

import numpy as np

from flowc.equations.form import MIXTURE, NONE, Equations
from flowc.mixing.splits import Split, find_splits, trace_inflows
from flowc.presolve.scaling import scale_model
from flowc.tolerances import LOST_TRACE_SHARE


def loses_traces(equations: Equations, splits: list[Split]) -> bool:
    """Whether a substance of these splits is next to nothing in every feed, once the equations are scaled."""
    variables = equations.variables
    if all((variables.substances[split.flows] == NONE).all() for split in splits):
        return False
    scaled, _ = scale_model(equations)
    splits = find_splits(scaled)
    richest = np.zeros(variables.substances.max() + 2)  # NONE writes the last
    for split, inflow in zip(splits, trace_inflows(scaled, splits), strict=True):
        is_feed = [variables.origins[column].substance == MIXTURE for column in inflow.columns]
        feeds = np.column_stack([inflow.matrix[:, is_feed], inflow.constant])
        feeds = feeds[:, feeds.any(axis=0)]
        shares = (feeds / feeds.sum(axis=0)).max(axis=1, initial=0.0)
        np.maximum.at(richest, variables.substances[split.flows], shares)
    return bool(((richest[:-1] > 0) & (richest[:-1] < LOST_TRACE_SHARE)).any())
