"""Finds the least and the most that each argument of a nonlinear term can be, with one linear program for each.

Narrower ranges make tighter envelopes and secants, so it pays to repeat this. A bound that some program's solution
already touches cannot move, and is skipped. The bound nearest the last solution goes next, being a few pivots away.
"""

from __future__ import annotations

import math

import numpy as np

from flowc.equations.form import NONE, Equations, Flags, Floats
from flowc.lp.session import LinearProgram

_TOUCHING = 0.02
"""As a share of the range."""
_MARGIN = 1e-7
NARROWEST = 1e-5
"""A solver's tolerances would blur a narrower range."""


def narrow(equations: Equations, program: LinearProgram, point: Floats, chosen: Flags) -> bool:
    """Narrows the bounds of the equations' relaxation, from one of its points. False if it has no feasible point.

    `chosen` flags variables, or in two rows their lower and upper bounds.
    """
    wanted = np.broadcast_to(chosen, (2, len(point))).copy()
    whole = equations.variables.integer
    while not program.budget.is_spent:
        width = program.upper - program.lower
        distance = np.array([point - program.lower, program.upper - point])
        wanted &= distance > np.where(np.isfinite(width) & ~whole, _TOUCHING * width, 0.0) + NARROWEST
        if not wanted.any():
            break
        share = np.divide(distance, width, out=np.full(distance.shape, 2.0), where=np.isfinite(width) & (width > 0))
        side, column = divmod(int(np.argmin(np.where(wanted, share, 3.0))), len(width))
        wanted[side, column] = False
        gains = np.zeros(len(width))
        gains[column] = 1.0 if side else -1.0
        found = program.maximum(gains)
        if found.bound == -math.inf:
            return False
        point = point if found.point is None else found.point
        most = found.bound + _MARGIN * (1 + abs(found.bound))
        if not _tighten(program, column, side, float(np.floor(most + 1e-6)) if whole[column] else most):
            return False
    return True


def _tighten(program: LinearProgram, column: int, side: int, most: float) -> bool:
    lower = program.lower[column]
    upper = program.upper[column]
    lower, upper = (lower, min(upper, most)) if side else (max(lower, -most), upper)
    if lower <= upper:
        program.narrow(column, lower, upper)
    return bool(lower <= upper)


def worth_bounding(equations: Equations) -> Flags:
    """Whole numbers and arguments. Of two that an equality ties together, propagation will bound the second."""
    rows = equations.rows
    terms = equations.terms
    wanted = equations.variables.integer.copy()
    wanted[np.concatenate([terms.left, terms.right[terms.right != NONE]])] = True
    pairs = np.flatnonzero((np.diff(rows.starts) == 2) & (rows.lower.base == rows.upper.base))
    first, second = np.sort(rows.columns[rows.starts[pairs, None] + np.arange(2)], axis=1).T
    wanted[second[wanted[first]]] = False
    return wanted
