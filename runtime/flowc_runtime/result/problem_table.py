"""Adds the streams whose temperatures are free to the problem table of an answer."""

from __future__ import annotations

import numpy as np
from flowc.equations.expression import lift
from flowc.equations.form import Floats
from flowc.lowering.heat.cascade import Cascade
from flowc.lowering.heat.exchanges import Exchange
from flowc.measures import Measure

from flowc_runtime.answer.solution import Solution

_STEP = 1e-6
"""In kelvin. Heat at one temperature is looked at this far above it and below it."""


def with_free_streams(
    solution: Solution, cascade: Cascade, ends: Floats, sums: list[Floats], power: Measure
) -> list[Floats]:
    """The shifted temperatures in each case, hottest first, and the heat given, taken and bought above each.

    `ends` and `sums` are those of the streams at fixed temperatures.
    """
    curves = [_curve(solution, exchange, power) for exchange in cascade.free]
    count = len(solution.case_labels)
    levels = np.hstack([np.broadcast_to(np.unique(ends), (count, len(np.unique(ends)))), *(T for T, _, _ in curves)])
    levels = np.repeat(-np.sort(-levels.round(5), axis=1), 2, axis=1)
    is_repeated = np.hstack([np.zeros((count, 1), bool), np.diff(levels, axis=1) == 0])
    probes = levels + np.where(is_repeated, -10 * _STEP, 10 * _STEP)
    found = np.zeros((3, *levels.shape))
    falling = ends - _STEP * np.linspace(-1, 1, len(ends))
    for case in range(count):
        for part, own in enumerate(sums if len(ends) else ()):
            found[part, case] = np.interp(-probes[case], -falling, own[case])
        for exchange, (temperatures, below, heat) in zip(cascade.free, curves, strict=True):
            rising = temperatures[case] + _STEP * np.linspace(-1, 1, temperatures.shape[1])
            above = abs(heat[case]) - np.interp(probes[case], rising, below[case])
            if exchange.owner in cascade.utilities:
                found[2, case] -= np.sign(heat[case]) * above
            else:
                found[int(heat[case] > 0), case] += above
    return [levels, *found]


def _curve(solution: Solution, exchange: Exchange, power: Measure) -> tuple[Floats, Floats, Floats]:
    """In each case: rising shifted temperatures, the heat below each, and the heat taken."""
    heat = solution.cases(exchange.heat, power).ravel()
    low, high = (np.nan_to_num(solution.evaluate(lift(T)).ravel(), nan=300.0) for T in (exchange.low, exchange.high))
    if exchange.is_at_one_end:
        low = high = np.where(heat > 0, high, low)
    temperatures = [low, *(np.clip(T, low, high) for T in exchange.knots), high]
    below = [np.zeros(len(heat))]
    for T in exchange.knots:
        assert exchange.curve is not None
        inside = np.clip(solution.cases(exchange.curve(0.0, T), power).ravel(), 0.0, np.abs(heat))
        below.append(np.where(low >= T, 0.0, np.where(high <= T, np.abs(heat), inside)))
    shift = np.sign(heat) * solution.plant.approach_share(exchange.owner)
    return np.transpose(temperatures) + shift[:, None], np.transpose([*below, np.abs(heat)]), heat
