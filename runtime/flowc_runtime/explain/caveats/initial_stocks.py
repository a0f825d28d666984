"""A storage that ends lower than it began, so that the answer lives on a stock which nothing paid for."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from flowc.compiled import Compiled
from flowc.diagnostics import Diagnostic
from flowc.equations.layout import Evaluator
from flowc.kinds.inventory import Storage

from flowc_runtime.explain.caveats.stores import storage_flows

_NOTICEABLE = 1e-4


def stocks_used_up(model: Compiled, evaluate: Evaluator) -> Iterator[Diagnostic]:
    plant = model.plant
    for unit in plant.network.units.values():
        storage = unit.behaviour
        if not isinstance(storage, Storage) or storage.initial is None or storage.final is not None:
            continue
        levels = evaluate(model.readouts.levels[unit.name])
        entering, leaving = (evaluate(flow) for flow in storage_flows(model, unit, storage))
        gains = (entering * storage.efficiency - leaving) * plant.period_lengths
        # `initial` may be any expression, so it is worked back from the first period's balance.
        kept = np.broadcast_to(1 - storage.loss, levels.shape)[:, 0]
        initial = np.divide(levels[:, 0] - gains[:, 0], kept, out=np.zeros(len(kept)), where=kept > 0)
        used = float(np.max(initial - levels[:, -1]))
        scale = max(float(np.max(levels)), float(np.max(np.abs(gains))))
        if used > _NOTICEABLE * scale and leaving.any():
            measure = plant.working_units.of(storage.counted_in)
            amount = f"{used / measure.factor:.4g} {measure.text}"
            message = f"`{unit.name}` ends {amount} below its `initial` level, and nothing pays for that stock"
            hint = "to replace it, give a `final` level; to use it up on purpose, write `final = 0`"
            yield Diagnostic(message, storage.span, hint, "warning")
