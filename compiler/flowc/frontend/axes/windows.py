"""Divides the periods into successive windows, such as days or months."""

from __future__ import annotations

from datetime import date

import numpy as np

from flowc.diagnostics import Span, error
from flowc.equations.form import Floats, Ints
from flowc.files.timestamps.stamps import DAY, HOUR
from flowc.frontend.axes.axes import CurrentPeriod
from flowc.frontend.evaluation.values import Quantity
from flowc.measures import TIME
from flowc.tolerances import WHOLE_PERIODS, WINDOW_LENGTH

_MONTHS = {"month": 1, "months": 1, "mo": 1, "yr": 12, "year": 12, "years": 12}


def window_starts(period: CurrentPeriod, window: Quantity, span: Span, is_summed: bool) -> tuple[int, ...]:
    """The first period of each window. A window that `is_summed` over must be made of whole periods."""
    seconds = window_seconds(window, span)
    axis = period.axis
    lengths = np.broadcast_to(period.lengths, (1, len(axis)))[0]
    if axis.calendar is None:
        labels = window_labels(period, window, span)
    else:
        day = float(lengths[: axis.cycle].sum())
        if seconds > day * (1 + WHOLE_PERIODS):
            hint = "a typical day stands for days all over the year; use `total(x)` or `peak(x)` for the whole of it"
            raise error("with typical days, a window cannot be longer than one of them", span, hint)
        within_day = _by_length(lengths[: axis.cycle], seconds)
        labels = np.concatenate([within_day + kind * (within_day[-1] + 1) for kind in range(len(axis.day_names))])
    starts = np.flatnonzero(np.diff(labels, prepend=labels[0] - 1))
    if is_summed:
        _check_lengths(period, np.add.reduceat(lengths, starts), seconds, span)
    return tuple(starts.tolist())


def window_labels(period: CurrentPeriod, window: Quantity, span: Span) -> Ints:
    """A number for the window of each step in time. With timestamps, days and months are those of the calendar."""
    seconds = window_seconds(window, span)
    lengths = np.broadcast_to(period.lengths, (1, len(period.axis)))[0][period.axis.in_order]
    times = period.start_times
    if times is None or len(times) != len(lengths):
        return _by_length(lengths, seconds)
    days = ((times + lengths / 2) // DAY).astype(np.int64)
    count = seconds / window.measure.factor * _MONTHS.get(window.measure.text, 0) if window.measure else 0.0
    if _is_whole(count):
        distinct, slot = np.unique(days, return_inverse=True)
        months = np.array([12 * each.year + each.month for each in map(date.fromordinal, distinct.tolist())])[slot]
        return np.asarray((months - months[0]) // round(count))
    if _is_whole(seconds / DAY):
        return np.asarray((days - days[0]) // round(seconds / DAY))
    return _by_length(lengths, seconds)


def window_seconds(window: Quantity, span: Span) -> float:
    """The length of a window, which must be one time above zero."""
    seconds = window.expecting(TIME, "the window", span).number("the window", span)
    if seconds <= 0:
        raise error("the window must be a time above zero", span)
    return seconds


def _is_whole(count: float) -> bool:
    return round(count) >= 1 and abs(count - round(count)) <= WHOLE_PERIODS


def _by_length(lengths: Floats, seconds: float) -> Ints:
    """A period belongs to the window that its middle is in."""
    middles = np.cumsum(lengths) - lengths / 2
    return (middles // max(seconds, float(lengths.min()) / 2)).astype(np.int64)


def _check_lengths(period: CurrentPeriod, covered: Floats, seconds: float, span: Span) -> None:
    is_long = covered > seconds * (1 + WINDOW_LENGTH)
    is_short = covered < seconds * (1 - WINDOW_LENGTH)
    if is_long.any() or is_short[1:-1].any():
        worst = covered[is_long].max() if is_long.any() else covered[1:-1].min()
        message = f"the periods do not fit into windows of this length: one would last {worst / HOUR:,.6g} h"
        raise error(message, span, "choose a window that is a whole number of periods")
    if is_short.any():
        which = "last" if is_short[-1] else "first"
        message = f"the {which} of these windows lasts only {covered[-1 if is_short[-1] else 0] / HOUR:,.6g} h"
        period.table.scope.context.warn(message, span, "add or remove periods, so that they fill whole windows")
