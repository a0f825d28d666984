"""Turns a solver's point, which is right only to its tolerances, into one that is right to rounding error."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from flowc.equations.form import Equations, Floats
from flowc.presolve.scaling import scaled, sizes_at

from flowc_runtime.backends.highs import LpData, solve_program
from flowc_runtime.backends.interface import Request
from flowc_runtime.backends.linearisation import NOISE, Stepper, arguments_of, is_root, linearised, within_domain
from flowc_runtime.local.slp import run_slp

_SOLVER_NOISE = 1e-6
_ROUNDING = 1e-12
_NEWTON_STEPS = 8
_LONGEST_STEP = 0.1
_MAGNIFICATION = 1e3
"""Newton steps are solved for this much larger, to keep them clear of the tolerance of the linear solver."""


def polished(equations: Equations, point: Floats, request: Request, *, final: bool) -> Iterator[Floats]:
    """Versions of the point, the most refined first. Only a `final` point is worth optimising again."""
    program = LpData.of(equations)
    point = np.clip(np.where(program.integer, np.round(point), point), program.lower, program.upper)
    held = program.holding(program.integer, point)
    if equations.is_linear:
        if not (final and program.integer.any()):
            yield _cleaned(held, point, NOISE)
        if (again := solve_program(held, request, primal_feasibility_tolerance=NOISE).point) is not None:
            yield _cleaned(held, again, _ROUNDING)
            yield _cleaned(held, again, NOISE)
    else:
        if final and (sharper := _sharpened(equations, held, point, request)) is not None:
            yield sharper
        for noise in (_SOLVER_NOISE, _ROUNDING):
            if (exact := restore_feasibility(equations, held, point, request, noise)) is not None:
                yield exact
    if final and (exact := _repaired_in_detail(equations, point, request)) is not None:
        yield exact
    yield point


def restore_feasibility(
    equations: Equations, program: LpData, point: Floats, request: Request, noise: float = NOISE
) -> Floats | None:
    """Newton's method with the shortest steps, after `noise` is set to zero. None if it does not converge."""
    point = _cleaned(program, point, noise)
    # Noise that came back under a root would be a visible cost.
    program = program.continuous().holding(arguments_of(equations, is_root(equations)) & (point == 0), point)
    step = Stepper(request)
    for _ in range(_NEWTON_STEPS):
        point = within_domain(equations, point)
        tangent = linearised(equations, program, point, np.zeros(len(point)))
        values, error = _row_errors(tangent, point)
        if error <= _ROUNDING:
            return point
        moves = step(_shortest_step(tangent, point, values))
        if moves is None:
            break
        move = (moves[: len(point)] - moves[len(point) :]) / _MAGNIFICATION
        if not move.any():
            break
        point = _cleaned(program, point + move, _ROUNDING * 1e-2)
    return point if error <= 100 * NOISE else None


def _repaired_in_detail(equations: Equations, point: Floats, request: Request) -> Floats | None:
    """With each variable counted in its own value, so that a trace is made as exact as the bulk."""
    rescaled, scaling = scaled(equations, sizes_at(equations, np.where(np.abs(point) < _ROUNDING, 0.0, np.abs(point))))
    program = LpData.of(rescaled)
    start = scaling.forward(point)
    exact = restore_feasibility(rescaled, program.holding(program.integer, start), start, request)
    return None if exact is None else scaling.backward(exact)


def _sharpened(equations: Equations, program: LpData, point: Floats, request: Request) -> Floats | None:
    """A few short steps reach the vertex that a solver has stopped just short of: 400, not 399.99997."""
    nearby = run_slp(equations, program, point, request, radius=1e-3, steps=10, tolerance=1e-11, penalty=1e3)
    exact = restore_feasibility(equations, program, nearby, request)
    slack = 1e-6 * (np.abs(program.cost) @ np.abs(point)) + NOISE
    return exact if exact is not None and program.cost @ (exact - point) <= slack else None


def _cleaned(program: LpData, point: Floats, noise: float) -> Floats:
    cleaned: Floats = np.clip(np.where(np.abs(point) < noise, 0.0, point), program.lower, program.upper) + 0.0
    return cleaned


def _row_errors(program: LpData, point: Floats) -> tuple[Floats, float]:
    """The value of each row, and the largest miss as a share of its row's size."""
    count = len(program.row_lower)
    row = program.row_of_entry
    parts = program.coefficients * point[program.columns]
    values = np.bincount(row, parts, count).astype(np.float64)
    sizes = np.bincount(row, np.abs(parts), count)
    missed = np.abs(values - np.clip(values, program.row_lower, program.row_upper))
    return values, float((missed / (sizes + 1e-2)).max(initial=0.0))


def _shortest_step(tangent: LpData, point: Floats, values: Floats) -> LpData:
    """Its columns are each variable's rise and then each one's fall. What is at zero is the last to move."""
    longest = _LONGEST_STEP * (1 + np.abs(point))
    room = np.concatenate([tangent.upper - point, point - tangent.lower]).clip(0.0, np.tile(longest, 2))
    return replace(
        tangent,
        cost=np.tile(1 / (np.abs(point) + 1e-3), 2),
        lower=np.zeros(len(room)),
        upper=room * _MAGNIFICATION,
        integer=np.zeros(len(room), np.bool_),
        starts=2 * tangent.starts,
        columns=np.column_stack([tangent.columns, tangent.columns + len(point)]).ravel(),
        coefficients=np.column_stack([tangent.coefficients, -tangent.coefficients]).ravel(),
        row_lower=(tangent.row_lower - values) * _MAGNIFICATION,
        row_upper=(tangent.row_upper - values) * _MAGNIFICATION,
    )
