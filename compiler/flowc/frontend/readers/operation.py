"""Reads how a unit may be run over time: its ramp limit, its states and its starts."""

from __future__ import annotations

import numpy as np

from flowc.diagnostics import error
from flowc.equations.expression import Data, Expr
from flowc.frontend.evaluation.values import Quantity
from flowc.frontend.instances import Instance
from flowc.frontend.properties import Given
from flowc.measures import DIMENSIONLESS, TIME, Dimension, MeasureError, parse_measure
from flowc.plant.assets import Cash
from flowc.plant.operation import Commitment, LeastTime, Ramp
from flowc.plant.symbols import symbol

_HOUR = 3600.0
_NEED_A_STOP = ("start_cost", "min_up", "min_down")


def read_ramp(item: Instance, load: Quantity | None) -> Ramp | None:
    """The `ramp` of a unit or stream, as a share of its size or as an amount of its load."""
    properties = item.properties
    start_load = properties.read("start_load", Given.varying_share) if item.kind.may_stop else None
    if start_load is not None and not ("ramp" in properties and item.has_states):
        raise error("`start_load` needs both `ramp` and `can_stop`", properties.line("start_load"))

    def read(given: Given) -> Ramp:
        item.scope.context.horizon(given.span)
        if load is None:
            raise error(f"{item.what} has no `load` to ramp", properties.line("ramp"), "give it one: `load = ...`")
        rate = given.quantity()
        is_share = rate.fits_any or rate.dimension == DIMENSIONLESS / TIME
        if not is_share and rate.dimension != load.dimension / TIME:
            raise rate.unlike("`ramp` to be a share of the size per time, such as `40 %/h`", given.span)
        return Ramp(properties.line("ramp"), given.data(rate.dimension), is_share, start_load)

    return properties.read("ramp", read)


def read_commitment(item: Instance) -> Commitment | None:
    """The rules for stopping a unit; None if it is always on."""
    if not item.kind.may_stop:
        return None
    properties = item.properties
    properties.allow("can_stop", "can_stand_by", *_NEED_A_STOP)
    can_stop = item.is_flagged("can_stop")
    for name in _NEED_A_STOP:
        if name in properties and "can_stop" not in properties:
            raise error(f"`{name}` is for a unit that can stop", properties.line(name), "add `can_stop`")
    if not item.has_states:
        return None

    def least_time(given: Given) -> LeastTime:
        item.scope.context.horizon(given.span)
        return LeastTime(properties.line(given.name), given.number())

    span = properties.line("can_stop" if can_stop else "can_stand_by")
    min_up = properties.read("min_up", least_time) if can_stop else None
    min_down = properties.read("min_down", least_time) if can_stop else None
    return Commitment(span, can_stop, item.is_flagged("can_stand_by"), _stopped(item), min_up, min_down)


def _stopped(item: Instance) -> tuple[tuple[Expr, Dimension], ...]:
    """The load; and the whole flow too, where a stated `load` could be zero while something passes."""
    load = item.load()
    stopped = [] if load is None or load.expr.is_constant else [(load.expr, load.dimension)]
    if item.throughput and "load" in item.properties:
        stopped.append((item.throughput.counted_in(None, item.span), DIMENSIONLESS))
    return tuple(stopped)


def read_start_cost(item: Instance) -> Cash | None:
    """What the starts cost, as money per time."""

    def read(given: Given) -> Cash:
        context = item.scope.context
        context.horizon(given.span)
        return Cash("running", given.expr(context.money()) * symbol("starts", item.name, given.span), given.span)

    return item.properties.read("start_cost", read) if item.is_flagged("can_stop") else None


def read_retained(given: Given, seconds: Data) -> Data:
    """The share that a `loss` leaves. A plain share is lost once; one such as `1 %/h` in every hour of `seconds`."""
    loss = given.quantity()
    if loss.dimension != DIMENSIONLESS / TIME:
        return 1 - given.varying_share()
    interval = _interval_of(loss)
    lost = given.data(loss.dimension) * interval
    if np.any(lost > 1):
        raise error("`loss` cannot be above 100 %", given.span, "give it for a shorter time, as in `2 %/h`")
    return (1 - lost) ** (seconds / interval)


def _interval_of(loss: Quantity) -> float:
    """The seconds over which a loss compounds: the time that it is written per, or else an hour."""
    if loss.measure is None:
        return _HOUR
    try:
        per = parse_measure(loss.measure.text.rpartition("/")[2])
    except MeasureError:
        return _HOUR
    return per.factor if per.dimension == TIME else _HOUR
