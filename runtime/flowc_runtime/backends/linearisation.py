"""Nonlinear terms replaced by their tangents at a point."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from flowc.equations.editing import flagged
from flowc.equations.form import Equations, Flags, Floats
from flowc.equations.points import term_values

from flowc_runtime.backends.highs import LpData, load, loaded, most_iterations
from flowc_runtime.backends.interface import Request
from flowc_runtime.outcome import SolverFault

NOISE = 1e-9
"""In scaled equations, what is smaller than this is as good as zero."""
_LARGEST_EXPONENT = 30.0
_DEVEX = 1
"""Cheaper to set up than steepest edge, for a program that is a few pivots from the last."""


def arguments_of(equations: Equations, chosen: Flags) -> Flags:
    """The variables that the chosen terms are computed from."""
    terms = equations.terms
    return flagged(len(equations.variables), terms.left[chosen], terms.right[chosen])


def is_root(equations: Equations) -> Flags:
    """Flags terms such as x^0.6, whose slope is infinite at zero."""
    return equations.terms.curves.where(lambda f: f.is_root)


def is_singular(equations: Equations) -> Flags:
    """Flags the terms that have no value at zero."""
    return equations.terms.curves.where(lambda f: f.is_singular)


def within_domain(equations: Equations, point: Floats, margin: float = 1e-30) -> Floats:
    """Moves the point to where every term has a value that a solver can work with."""
    where = equations.terms.curves.where
    nonzero = arguments_of(equations, is_singular(equations))
    positive = arguments_of(equations, where(lambda f: f.needs_nonnegative) & ~where(lambda f: f.clips_at_zero))
    moderate = arguments_of(equations, where(lambda f: f.is_exponential))
    point = np.where(nonzero & (np.abs(point) < margin), margin, point)
    point = np.where(positive, np.maximum(point, margin), point)
    return np.where(moderate, np.minimum(point, _LARGEST_EXPONENT), point)


def term_errors(equations: Equations, point: Floats) -> Floats:
    errors: Floats = point[equations.terms.result] - term_values(equations, point[None])[0]
    return errors


def linearised(equations: Equations, program: LpData, point: Floats, reach: Floats) -> LpData:
    """The program with one more row for each term. A root at zero takes its chord over the `reach` of its argument."""
    terms = equations.terms
    product = terms.is_product
    left = point[terms.left]
    right = np.where(product, point[terms.right], 0.0)
    values = term_values(equations, point[None])[0]
    clips = terms.curves.where(lambda f: f.clips_at_zero)
    slope = terms.curves.apply("derivative", np.where(clips, np.maximum(left, 0.0), left))
    slope[product] = right[product]
    at_zero = is_root(equations) & (left < NOISE)
    if at_zero.any():
        slope[at_zero] = terms.curves.apply("chord_slope", np.maximum(reach[terms.left], NOISE))[at_zero]
    with np.errstate(all="ignore"):
        side = values - slope * left - left * right
    present = np.column_stack([np.ones((len(terms), 2), np.bool_), product])
    columns = np.column_stack([terms.result, terms.left, terms.right])[present]
    coefficients = np.column_stack([np.ones(len(terms)), -slope, -left])[present]
    return replace(
        program,
        starts=np.concatenate([program.starts, program.starts[-1] + np.cumsum(2 + product)]),
        columns=np.concatenate([program.columns, columns]),
        coefficients=np.concatenate([program.coefficients, coefficients]),
        row_lower=np.concatenate([program.row_lower, side]),
        row_upper=np.concatenate([program.row_upper, side]),
    )


def elastic(program: LpData, prices: Floats) -> LpData:
    """The last rows may be missed either way, each at its price. The columns that take up the miss come last."""
    count = len(prices)
    ends = np.repeat(program.starts[len(program.starts) - count :], 2)
    added = np.concatenate([np.zeros(len(program.starts) - count, np.int64), 2 * np.arange(1, count + 1)])
    return replace(
        program,
        cost=np.append(program.cost, np.repeat(prices, 2)),
        lower=np.append(program.lower, np.zeros(2 * count)),
        upper=np.append(program.upper, np.full(2 * count, np.inf)),
        integer=np.append(program.integer, np.zeros(2 * count, np.bool_)),
        starts=program.starts + added,
        columns=np.insert(program.columns, ends, len(program.cost) + np.arange(2 * count)),
        coefficients=np.insert(program.coefficients, ends, np.tile([1.0, -1.0], count)),
    )


class Stepper:
    """Solves linear programs of one shape in turn, each from the basis of the one before."""

    def __init__(self, request: Request) -> None:
        self.may_be_unbounded = False
        self._request = request
        self._highs: Any = None
        self._basis: Any = None

    def __call__(self, program: LpData) -> Floats | None:
        if not (np.isfinite(program.coefficients).all() and self._request.seconds_left):
            return None
        try:
            if self._highs is None:
                most = most_iterations(program)
                self._highs = loaded(
                    program,
                    self._request,
                    primal_feasibility_tolerance=NOISE,
                    simplex_iteration_limit=most,
                    simplex_dual_edge_weight_strategy=_DEVEX,
                )
            else:
                load(self._highs, program)
        except SolverFault:
            return None
        basis = self._basis
        self._basis = None
        if basis is not None:
            self._highs.setBasis(basis)
        self._highs.run()
        status = self._highs.getModelStatus().name
        self.may_be_unbounded = "Unbounded" in status
        if status != "kOptimal":
            return None if basis is None else self(program)
        self._basis = self._highs.getBasis()
        return np.array(self._highs.getSolution().col_value)
