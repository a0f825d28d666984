"""Finds a logarithm that the objective rewards without limit as its argument nears zero.

A solver keeps such an argument above about 1e-9, so its bound does not cover smaller values.
"""

from __future__ import annotations

import numpy as np
from flowc.equations.editing import flags_at
from flowc.equations.form import Equations
from flowc.lp.program import LpData
from flowc.relax.mccormick import linear_relaxation
from flowc.tolerances import RUNAWAY_GAIN

from flowc_runtime.backends.highs import solve_program
from flowc_runtime.backends.interface import SolverRequest

_MOST_TRIED = 20
_DEPTHS = (-1e3, -2e3)


def has_runaway_logarithm(equations: Equations, request: SolverRequest) -> bool:
    """Whether the fall of a logarithm lowers the cost of the linear relaxation, however far it has fallen already."""
    terms = equations.terms
    variables = equations.variables
    suspects = np.flatnonzero(terms.curves.where(lambda f: f.is_logarithmic) & (variables.lower.base[terms.left] <= 0))
    if not len(suspects):
        return False
    relaxation = LpData.of(linear_relaxation(equations)).continuous()
    for term in suspects[:_MOST_TRIED]:
        held = flags_at(len(variables), terms.left[[term]], terms.result[[term]])
        costs = []
        for depth in _DEPTHS:
            values = np.where(np.arange(len(variables)) == terms.result[term], depth, 0.0)
            costs.append(solve_program(relaxation.holding(held, values), request).bound)
        deep, deeper = costs
        if deep is not None and deeper is not None and deeper < deep - RUNAWAY_GAIN * (1 + abs(deep)):
            return True
    return False
