"""A certificate that a model is unbounded: a design, and a ray along which it stays a design and gains without end.

The ray lies in the recession cone of the linear rows. Designs far along it are then checked with the exact laws, so
that no solver's word, and no value near a solver's infinity, is taken for a proof.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from flowc.equations.editing import with_bounds
from flowc.equations.form import NONE, Equations, Floats
from flowc.lp.program import LpData
from flowc.tolerances import SCALED_ZERO

from flowc_runtime.backends.highs import solve_program
from flowc_runtime.backends.interface import SolverRequest, sense_of
from flowc_runtime.backends.linearisation import arguments_of, linearise, within_domain
from flowc_runtime.backends.problem import Design, ScaledProblem
from flowc_runtime.local.unbounded_tangent import narrower_factors

_DISTANCES = (1e20, 1e40, 1e60)
_CREEP = 1e-6
"""The slope given to a root or a logarithm. It grows ever more slowly, but passes any limit in the end."""
_CAP = 1e6
_SECONDS = 3.0


def certified_ray(problem: ScaledProblem, design: Floats) -> Floats | None:
    """Returns two designs far along a ray from a sound point, in the original equations. None if there is no ray."""
    request = SolverRequest(deadline=time.monotonic() + _SECONDS)
    for ray in _rays(problem.equations, design, request):
        with np.errstate(all="ignore"):
            near, middle, far = (problem.design(design + distance * ray) for distance in _DISTANCES)
        if _gains_without_end(sense_of(problem.equations), near, middle, far):
            return np.array([near.point, middle.point])
    return None


def with_caps(equations: Equations) -> Equations:
    """Puts a far bound on every decision that has none. The best design is then likely to lie on an endless route."""
    variables = equations.variables
    chosen = variables.defined_by == NONE
    chosen[equations.terms.result] = False
    lower = np.where(chosen & np.isinf(variables.lower.base), -_CAP, variables.lower.base)
    return with_bounds(equations, lower, np.where(chosen & np.isinf(variables.upper.base), _CAP, variables.upper.base))


def _rays(equations: Equations, design: Floats, request: SolverRequest) -> Iterator[Floats]:
    """Directions that gain: first with each curve as it behaves far out, and then with its tangent at the design."""
    terms = equations.terms
    program = LpData.of(equations)
    point = within_domain(equations, design)
    tangent = linearise(equations, program.holding(narrower_factors(equations), point), point, np.ones(len(point)))
    curves = np.flatnonzero(~terms.is_product)
    creeps = terms.curves.where(lambda f: f.is_root | f.is_logarithmic)
    far_out = tangent.coefficients.copy()
    far_out[tangent.starts[len(equations.rows) + curves] + 1] = np.where(creeps[curves], -_CREEP, 0.0)
    steep = arguments_of(equations, terms.curves.where(lambda f: f.exponent > 1))
    variants = [replace(tangent.holding(steep, point), coefficients=far_out), tangent] if len(curves) else [tangent]
    for variant in variants:
        if not (np.isinf(variant.lower) | np.isinf(variant.upper)).any():
            continue
        cone = _recession_cone(variant)
        ray = solve_program(cone, request, primal_feasibility_tolerance=SCALED_ZERO / 10).point
        if ray is not None and cone.cost @ ray < -SCALED_ZERO * (np.abs(cone.cost) @ np.abs(ray)):
            yield np.where(np.abs(ray) < SCALED_ZERO * np.abs(ray).max(), 0.0, ray)


def _recession_cone(program: LpData) -> LpData:
    """The directions in which a point can move for ever. One limit on their sum makes the best a single route."""
    can_move = np.isinf(program.lower) | np.isinf(program.upper)
    rising = np.flatnonzero(np.isfinite(program.lower) & np.isinf(program.upper))
    reach = float(len(program.cost))
    return replace(
        program.continuous(),
        constant=0.0,
        lower=np.where(np.isinf(program.lower), -reach, 0.0),
        upper=np.where(np.isinf(program.upper), reach, 0.0),
        starts=np.append(program.starts, program.starts[-1] + len(rising)),
        columns=np.append(program.columns, rising),
        coefficients=np.append(np.where(can_move[program.columns], program.coefficients, 0.0), np.ones(len(rising))),
        row_lower=np.append(np.where(np.isinf(program.row_lower), -np.inf, 0.0), -np.inf),
        row_upper=np.append(np.where(np.isinf(program.row_upper), np.inf, 0.0), 1.0),
    )


def _gains_without_end(sense: float, near: Design, middle: Design, far: Design) -> bool:
    """Whether the far designs are sound, and the last stride gains no less than the one before."""
    first = sense * (near.value - middle.value)
    last = sense * (middle.value - far.value)
    is_sound = near.is_sound and middle.is_sound and far.is_sound
    return is_sound and last > SCALED_ZERO * far.turnover and last >= 0.99 * first
