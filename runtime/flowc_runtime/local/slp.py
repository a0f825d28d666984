"""Successive linear programming: steps to the optimum of the tangent model, within limits on each move.

A variable's limit shrinks whenever it turns back, and grows while it holds its course. Linear rows hold from the first
step on. Terms may be missed, at a price that rises each time they are, so any start will do: recycles and equilibria
close as by Newton's method.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from flowc.equations.form import Equations, Floats, Operation

from flowc_runtime.backends.highs import LpData
from flowc_runtime.backends.interface import Request
from flowc_runtime.backends.linearisation import (
    NOISE,
    Stepper,
    arguments_of,
    elastic,
    is_singular,
    linearised,
    term_errors,
    within_domain,
)
from flowc_runtime.local.shares import shares_in

_FAR = 1e9
"""A step of an unbounded tangent model takes no scaled variable beyond this."""
_STEEPEST_FALL = 0.3
_CLOSABLE = 0.01
"""A branch closes over several steps. It may be a purge, without which nothing can flow in a recycle."""
_LARGEST_COST = 100.0
_PENALTY = 3.0
_PENALTY_GROWTH = 3.0
_HIGHEST_PENALTY = 1e4
"""The price of missing a term, as a multiple of the largest cost. High prices upset the simplex method."""


def run_slp(
    equations: Equations,
    program: LpData,
    start: Floats,
    request: Request,
    *,
    radius: float = 1.0,
    steps: int = 40,
    tolerance: float = 1e-5,
    penalty: float = _PENALTY,
    target: float = math.inf,
) -> Floats:
    """A point near a local optimum of `program` with the terms of `equations`. It is not always feasible.

    A variable first moves by at most `radius` times one more than its size. Whole numbers are not enforced.
    The descent is given up once it is plainly too slow to bring `program.cost @ point` below `target`.
    """
    cost = program.cost
    step = Stepper(request)
    program = replace(program.continuous(), cost=cost * (_LARGEST_COST / (np.abs(cost).max(initial=0.0) or 1.0)))
    point = within_domain(equations, np.clip(start, program.lower, program.upper), margin=radius * 1e-6)
    radii = np.full(len(point), radius)
    last_move = np.zeros(len(point))
    penalties = np.full(len(equations.terms), penalty)
    last_gain = math.inf
    fractions = np.zeros(len(point), np.bool_)
    for shares in shares_in(equations):
        fractions[shares.columns] = shares.is_split
    for count in range(steps):
        floor = np.where(fractions & (point > _CLOSABLE), np.minimum(point * _STEEPEST_FALL, program.upper), -np.inf)
        gradual = replace(program, lower=np.maximum(program.lower, floor))
        solution = step(tangent_model(equations, gradual, point, radii, penalties))
        if solution is None and count == 0:  # the linear rows are out of reach of the start
            solution = step(tangent_model(equations, program, point, radii, penalties, limited=False))
        if solution is None and step.may_be_unbounded:
            boxed = replace(program, lower=np.maximum(program.lower, -_FAR), upper=np.minimum(program.upper, _FAR))
            solution = step(tangent_model(equations, program := boxed, point, radii, penalties, limited=count > 0))
        if solution is None:
            break
        following = within_domain(equations, solution[: len(point)])
        missed = solution[len(point) :].reshape(-1, 2)
        too_cheap = (missed.sum(axis=1) > NOISE) & (penalties < _HIGHEST_PENALTY)
        penalties = np.where(too_cheap, penalties * _PENALTY_GROWTH, penalties)
        gain = abs(float(cost @ (following - point)))
        move = (following - point) / (1 + np.abs(point))
        point = following
        error = np.abs(term_errors(equations, point)) / (1 + np.abs(point[equations.terms.result]))
        settled = gain <= tolerance * (np.abs(cost) @ np.abs(point)) and error.max(initial=0.0) <= tolerance
        hopeless = cost @ point - 4 * (gain + last_gain) > target
        if settled or hopeless or (np.abs(move).max() < NOISE and not too_cheap.any()):
            break
        onward = (move * last_move > 0) & (np.abs(move) > 0.9 * radii)
        radii = np.where(move * last_move < -(NOISE**2), radii * 0.5, np.where(onward, radii * 1.5, radii))
        radii = np.minimum(radii, radius * min(1.0, 0.6 ** (count - 0.7 * steps)))
        last_move = np.where(np.abs(move) > NOISE, move, last_move)
        last_gain = gain
    return point


def tangent_model(
    equations: Equations,
    program: LpData,
    point: Floats,
    radii: Floats,
    penalty: Floats | float = 10 * _PENALTY,
    *,
    limited: bool = True,
) -> LpData:
    terms = equations.terms
    reach = radii * (1 + np.abs(point))
    reach = np.where(arguments_of(equations, terms.operation == Operation.EXP), np.minimum(reach, 2.0), reach)
    if limited:
        moving = arguments_of(equations, np.ones(len(terms), np.bool_)) & ~equations.variables.integer
        lower = np.where(moving, point - reach, -np.inf)
        upper = np.where(moving, point + reach, np.inf)
        positive = arguments_of(equations, is_singular(equations)) & (point > 0)
        lower = np.where(positive, np.maximum(lower, point / 10), lower)
        lower, upper = (np.clip(bound, program.lower, program.upper) for bound in (lower, upper))
        program = replace(program, lower=lower, upper=upper)
    prices = np.broadcast_to(penalty * (np.abs(program.cost).max(initial=0.0) or 1.0), len(terms))
    return elastic(linearised(equations, program, point, reach), prices)
