"""The passes that every solver and target needs, in order."""

from __future__ import annotations

from dataclasses import replace

from flowc.diagnostics import FlowError
from flowc.equations.form import NONE, Equations, Floats
from flowc.equations.reformulation import Reformulation
from flowc.presolve.bounds import derive_bounds, with_useful_bounds
from flowc.presolve.coefficient_tightening import loose_entries, with_tight_coefficients
from flowc.presolve.scaling import typical_sizes
from flowc.reformulate.big_m import unlimited_rows, with_big_m, with_exact_sides, with_products
from flowc.reformulate.binary_products import without_binary_products
from flowc.reformulate.centring import with_centred_curves
from flowc.reformulate.piecewise import piecewise_linear, unlimited_ranges


def prepare(equations: Equations) -> Reformulation:
    """Reformulates equations to have no conditional rows, approximations or deviations. Columns are only appended.

    Uncertain parameters keep their nominal values, unless a robust counterpart was made first. What is derived rests
    on every row and bound, so relax a model before preparing it, never after.
    """
    equations = replace(equations, deviations=())
    is_plain = equations.is_linear and (equations.rows.condition == NONE).all()
    if is_plain and not equations.variables.integer.any():
        return Reformulation(equations)
    centred = with_centred_curves(equations)
    sizes = typical_sizes(centred.equations)
    if is_plain and not len(loose_entries(equations, sizes)):
        return centred
    return centred.then(lambda equations: _with_bounds_applied(equations, sizes))


def _with_bounds_applied(equations: Equations, sizes: Floats) -> Reformulation:
    """Tightens bounds, and then runs the passes that need them: big-M, pieces and binary products."""
    bounds = derive_bounds(equations, sizes)
    if products := with_products(equations, bounds.conditional_rows):
        return products.then(prepare)
    errors = unlimited_rows(equations, bounds.conditional_rows) + unlimited_ranges(equations, bounds.variables)
    if errors and not bounds.infeasible:
        raise FlowError(errors)
    if not bounds.infeasible:
        equations = with_tight_coefficients(equations, bounds.variables, sizes)
        equations = with_useful_bounds(equations, bounds.variables, sizes)
    exact = with_exact_sides(equations, bounds.conditional_rows)
    pieces = piecewise_linear(with_big_m(exact.equations, bounds.conditional_rows), bounds.variables)
    return Reformulation(without_binary_products(pieces.equations, bounds.variables), exact.maps + pieces.maps)
