"""Lift-and-project cuts: rows that hold on both sides of a fraction's breakpoint, but not at a relaxed solution.

A point of the hull of two polyhedra is x1 + x2, with x1 in t P1 and x2 in (1 - t) P2. The prices of the linear program
for the nearest such point give the cut's direction. Its side is then worked out afresh on each polyhedron.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from flowc.equations.editing import with_rows
from flowc.equations.form import Equations, Floats, Ints

from flowc_runtime.backends.highs import LpData, loaded, solve_program
from flowc_runtime.backends.interface import Request
from flowc_runtime.decomposition.master import ADDED
from flowc_runtime.spatial.nodes import CellRelaxation, fractions_and_flows

_LEAST_DEPTH = 1e-4
_SAFETY = 1e-7


def with_lifted_cut(
    equations: Equations, point: Floats, breakpoints: Mapping[int, Floats], request: Request
) -> Equations:
    """One more row, from the fraction whose products are furthest off; or the same equations if it gives none."""
    fraction, flow, result = fractions_and_flows(equations)
    errors = np.bincount(fraction, np.abs(point[result] - point[fraction] * point[flow]), len(point))
    column = max((f for f, places in breakpoints.items() if len(places) > 2), key=errors.__getitem__, default=None)
    if column is None or errors[column] < _LEAST_DEPTH:
        return equations
    inner = breakpoints[column][1:-1]
    relaxation = CellRelaxation(equations)
    whole = LpData.of(equations)
    cost = whole.cost
    lower = whole.lower
    upper = whole.upper
    at_place = np.where(np.arange(len(cost)) == column, inner[np.abs(inner - point[column]).argmin()], np.nan)
    sides = [relaxation.program(cost, lower, np.fmin(upper, at_place))]
    sides.append(relaxation.program(cost, np.fmax(lower, at_place), upper))
    used = np.unique(np.concatenate([fraction, flow, result]))
    if (direction := _direction(sides, point, used, request)) is None:
        return equations
    answers = [solve_program(replace(side, cost=direction), request) for side in sides]
    least = min(math.inf if a.status == "infeasible" else -math.inf if a.bound is None else a.bound for a in answers)
    if not direction @ point + _LEAST_DEPTH < least < math.inf:
        return equations
    return with_rows(equations, [ADDED], np.zeros(len(used)), used, direction[used], least - _SAFETY)


def _direction(sides: list[LpData], point: Floats, used: Ints, request: Request) -> Floats | None:
    """Columns: x1, t, x2, 1 - t, and how far the hull's point is above and below the given one."""
    from scipy import sparse

    width = len(point)
    cones = []
    for side in sides:
        rows = sparse.csr_array((side.coefficients, side.columns, side.starts), shape=(len(side.row_lower), width))
        rows = sparse.vstack([rows, -rows, sparse.eye_array(width), -sparse.eye_array(width)], format="csr")
        least = np.concatenate([side.row_lower, -side.row_upper, side.lower, -side.upper])
        real = np.flatnonzero(np.isfinite(least))
        cones.append(sparse.hstack([rows[real], -least[real, None]]))
    summed = sparse.eye_array(width + 1, format="csr")[np.append(used, width)]
    misses = sparse.eye_array(len(used) + 1, len(used))
    blocks = [[cones[0], None, None, None], [None, cones[1], None, None], [summed, summed, misses, -misses]]
    matrix = sparse.block_array(blocks, format="csr")
    wanted = np.append(point[used], 1.0)
    count = matrix.shape[0] - len(used) - 1
    lower = np.concatenate([np.tile(np.append(np.full(width, -np.inf), 0.0), 2), np.zeros(2 * len(used))])
    cost = np.concatenate([np.zeros(2 * width + 2), np.ones(2 * len(used))])
    row_sides = np.append(np.zeros(count), wanted), np.append(np.full(count, np.inf), wanted)
    whole = np.zeros(len(cost), np.bool_)
    upper = np.full(len(cost), np.inf)
    highs = loaded(
        LpData(cost, 0.0, lower, upper, whole, matrix.indptr, matrix.indices, matrix.data, *row_sides), request
    )
    highs.run()
    if highs.getModelStatus().name != "kOptimal":
        return None
    direction = np.zeros(width)
    direction[used] = -np.array(highs.getSolution().row_dual[count:-1])
    return np.where(np.abs(direction) > 1e-6, direction, 0.0)
