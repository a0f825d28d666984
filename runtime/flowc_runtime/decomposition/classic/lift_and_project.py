"""Lift-and-project cuts: rows that hold on both sides of a fraction's breakpoint, but not at a relaxed solution.

A point of the convex hull of two polyhedra is x1 + x2, with x1 in t P1 and x2 in (1 - t) P2. The duals of the linear
program for the nearest such point give the cut's direction. Its right-hand side is a safe bound on each polyhedron.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from flowc.equations.editing import with_rows
from flowc.equations.form import Equations, Floats, Ints
from flowc.lp.program import LpData
from flowc.tolerances import LIFTED_CUT_DEPTH, LIFTED_CUT_MARGIN, LIFTED_CUT_ZERO

from flowc_runtime.backends.highs import SolverSession
from flowc_runtime.backends.interface import SolverRequest
from flowc_runtime.decomposition.master import ADDED
from flowc_runtime.spatial.nodes import NodeRelaxation, fractions_and_flows


def with_lifted_cut(
    equations: Equations, point: Floats, breakpoints: Mapping[int, Floats], request: SolverRequest
) -> Equations:
    """Adds a cut from the fraction whose products are furthest off at the point, if it gives one."""
    fraction, flow, result = fractions_and_flows(equations)
    errors = np.bincount(fraction, np.abs(point[result] - point[fraction] * point[flow]), len(point))
    column = max((f for f, places in breakpoints.items() if len(places) > 2), key=errors.__getitem__, default=None)
    if column is None or errors[column] < LIFTED_CUT_DEPTH:
        return equations
    inner = breakpoints[column][1:-1]
    program = LpData.of(equations)
    split = np.full(len(point), np.nan)
    split[column] = inner[np.abs(inner - point[column]).argmin()]
    relaxation = NodeRelaxation(equations)
    sides = [
        relaxation.program(program.cost, program.lower, np.fmin(program.upper, split)),
        relaxation.program(program.cost, np.fmax(program.lower, split), program.upper),
    ]
    used = np.unique(np.concatenate([fraction, flow, result]))
    direction = _direction(sides, point, used, request)
    if direction is None:
        return equations
    least = min(_safe_minimum(replace(side, cost=direction), request) for side in sides)
    if not direction @ point + LIFTED_CUT_DEPTH < least < math.inf:
        return equations
    return with_rows(equations, [ADDED], np.zeros(len(used)), used, direction[used], least - LIFTED_CUT_MARGIN)


def _safe_minimum(program: LpData, request: SolverRequest) -> float:
    """Returns the bound that the duals prove: inf with a certificate of infeasibility, and -inf if they prove none."""
    session = SolverSession(program.continuous(), request, presolve="off")
    if not session.solve():
        return math.inf if session.is_proved_infeasible() else -math.inf
    bound = session.refined_dual_bound()
    return -math.inf if bound is None else bound


def _direction(sides: list[LpData], point: Floats, used: Ints, request: SolverRequest) -> Floats | None:
    """Returns the cut's coefficients, which only the `used` columns have.

    The program's columns are x1, t, x2, 1 - t, and how far the hull's point is above and below the given one.
    """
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
    integer = np.zeros(len(cost), np.bool_)
    upper = np.full(len(cost), np.inf)
    hull = LpData(cost, 0.0, lower, upper, integer, matrix.indptr, matrix.indices, matrix.data, *row_sides)
    solution = SolverSession(hull, request).solve()
    if solution is None:
        return None
    direction = np.zeros(width)
    direction[used] = -solution.duals[count:-1]
    return np.where(np.abs(direction) > LIFTED_CUT_ZERO, direction, 0.0)
