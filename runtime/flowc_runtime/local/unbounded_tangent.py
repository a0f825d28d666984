"""Detects an unbounded model from one of its designs, by a tangent model that is exact there."""

from __future__ import annotations

import numpy as np
from flowc.equations.editing import flags_at
from flowc.equations.form import Equations, Flags, Floats
from flowc.lp.program import LpData

from flowc_runtime.backends.highs import solve_program
from flowc_runtime.backends.interface import SolverRequest
from flowc_runtime.backends.linearisation import arguments_of, linearise


def has_endless_ray(equations: Equations, design: Floats, request: SolverRequest) -> bool:
    """Whether the model is unbounded with its integers, one factor of each product and every other argument fixed.

    The tangent model is then exact, and describes some of the model's designs: if it is unbounded, the model is.
    """
    program = LpData.of(equations)
    curves = arguments_of(equations, ~equations.terms.is_product)
    held = program.integer | curves | narrower_factors(equations)
    exact = linearise(equations, program.holding(held, design), design, np.ones(len(design)))
    return solve_program(exact, request).status == "unbounded"


def narrower_factors(equations: Equations) -> Flags:
    """Of each product, the factor with the narrower range."""
    terms = equations.terms
    width = equations.variables.upper.base - equations.variables.lower.base
    narrower = np.where(width[terms.left] <= width[terms.right], terms.left, terms.right)
    return flags_at(len(width), narrower[terms.is_product])
