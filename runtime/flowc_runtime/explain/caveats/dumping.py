"""A lossy store that fills and empties in the same period, and so destroys some of what passes through it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from flowc.compiled import Compiled
from flowc.diagnostics import Diagnostic
from flowc.equations.form import Floats
from flowc.equations.layout import Evaluator
from flowc.tolerances import NOTICEABLE_DUMPING, SOLVER_FEASIBILITY

from flowc_runtime.explain.caveats.stores import Store, lossy_stores, recirculates, stands_aside


def dumping_stores(model: Compiled, evaluate: Evaluator) -> Iterator[tuple[Store, Floats]]:
    """The stores that dump, each with the rate that goes both in and out, by scenario and period, in its measure."""
    network = model.plant.network
    for store in lossy_stores(model):
        filling = evaluate(store.filling) / store.measure.factor
        emptying = evaluate(store.emptying) / store.measure.factor
        both = np.minimum(filling, emptying)
        both[both <= NOTICEABLE_DUMPING * filling.max() + SOLVER_FEASIBILITY] = 0.0
        if both.any() and (stands_aside(store.unit, network) or recirculates(store.unit, network)):
            yield store, both


def dumping_warnings(model: Compiled, evaluate: Evaluator) -> Iterator[Diagnostic]:
    """A warning for each store that dumps."""
    for store, both in dumping_stores(model, evaluate):
        periods = f"{np.count_nonzero(both.any(axis=0)):,} of {both.shape[1]:,} periods"
        message = (
            f"`{store.unit.name}` fills and empties at once in {periods}, at up to {both.max():.4g} "
            f"{store.measure.text}, so its losses destroy a surplus for free"
        )
        hint = "to forbid that, write `simultaneous = false` and a `max_size`; to allow it, `simultaneous = true`"
        yield Diagnostic(message, store.unit.asset.span, hint, "warning")
