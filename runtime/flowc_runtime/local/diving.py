"""Rounds the whole numbers of a linear program one at a time. In a search, branch and bound costs too much."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from flowc.equations.form import Floats

from flowc_runtime.backends.highs import LpData, loaded, most_iterations
from flowc_runtime.backends.interface import Request
from flowc_runtime.outcome import SolverFault

_WHOLE = 1e-6


def dive(program: LpData, request: Request) -> Floats | None:
    """The largest fraction is tried rounded each way, and the better stays. None at a dead end."""
    try:
        highs = loaded(program.continuous(), request, simplex_iteration_limit=most_iterations(program))
    except SolverFault:
        return None
    columns = np.flatnonzero(program.integer)
    lower = program.lower.copy()
    upper = program.upper.copy()
    value, point = _solved(highs)
    while point is not None and request.seconds_left:
        fractions = point[columns] - np.floor(point[columns] + _WHOLE)
        if fractions.max(initial=0.0) <= _WHOLE:
            return point
        column = int(columns[np.argmax(fractions)])
        branches = []
        for bounds in ((math.ceil(point[column]), upper[column]), (lower[column], math.floor(point[column]))):
            highs.changeColBounds(column, *bounds)
            branches.append((*_solved(highs), bounds))
            if branches[0][0] <= value + 1e-9 * abs(value):
                break
        value, point, (lower[column], upper[column]) = min(branches, key=lambda branch: branch[0])
        highs.changeColBounds(column, lower[column], upper[column])
    return None


def _solved(highs: Any) -> tuple[float, Floats | None]:
    highs.run()
    if highs.getModelStatus().name != "kOptimal":
        return math.inf, None
    return highs.getObjectiveValue(), np.array(highs.getSolution().col_value)
