"""Ramp limits: from one period to the next, a load changes by at most its rate times the time between their middles."""

from __future__ import annotations

import numpy as np

from flowc.equations.expression import Data, Expr, Relation
from flowc.lowering.existence import Existence
from flowc.lowering.model import PlantModel
from flowc.lowering.periods import as_switch, previous
from flowc.plant.assets import Asset, Sizing
from flowc.plant.operation import Ramp
from flowc.plant.symbols import symbol


def write_ramps(model: PlantModel, existence: Existence) -> None:
    """Writes the ramp limit of every unit and stream that has one."""
    for asset in model.plant.assets.values():
        if asset.sizing and asset.sizing.ramp and asset.load is not None:
            with model.reporting():
                _write(asset, asset.sizing, asset.sizing.ramp, model.lowered(asset.load), model, existence)


def _write(asset: Asset, sizing: Sizing, ramp: Ramp, load: Expr, model: PlantModel, existence: Existence) -> None:
    def require(relation: Relation, role: str, when: Expr | None = None) -> None:
        existence.require(asset.name, relation, role, ramp.span, sizing.measure, when=when)

    periods = model.plant.periods
    lengths = model.plant.period_lengths
    follows = periods.shifted(1.0, 1)
    size = model.lowered(symbol("size", asset.name))
    step = ramp.rate * (lengths + periods.shifted(lengths, 1)) / 2 * follows
    allowed = size * step if ramp.is_share else Expr(constant=step)
    before = previous(load, 1)
    rise = load * follows - before
    if asset.commitment is None:
        require(rise <= allowed, "ramp up")
        require(-rise <= allowed, "ramp down")
        return
    on = model.lowered(symbol("on", asset.name))
    was_on = as_switch(previous(on, 1), model.author(asset.name, ramp.span))
    require(rise <= allowed, "ramp up", was_on)
    require(-rise <= allowed, "ramp down", on)
    first_share, last_share = _shares_beside_a_stop(sizing, ramp, step, model)
    if np.any(first_share < 1):
        require((load - size * first_share) * follows <= 0.0, "load after a start", 1.0 - was_on)
        require(before <= size * (last_share * follows), "load before a stop", 1.0 - on)


def _shares_beside_a_stop(sizing: Sizing, ramp: Ramp, step: Data, model: PlantModel) -> tuple[Data, Data]:
    """The largest share of the size in a period after a stop, and in the period before one."""
    earlier = model.plant.periods.shifted
    if ramp.start_load is not None:
        return ramp.start_load, earlier(ramp.start_load, 1)
    if sizing.turndown is None:
        return 1.0, 1.0
    least = sizing.turndown[0]
    reach = step if ramp.is_share else 0.0
    return np.maximum(least, reach), np.maximum(earlier(least, 1), reach)
