"""Judges whether scaled equations suit an answer, and finds units that do.

A solver's tolerances are absolute. Its proof means little if the flows of the answer are far smaller than the units
that they were counted in, or if the costs that matter are dwarfed by a penalty that is never paid.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from flowc.equations.form import NONE, Equations, Floats
from flowc.equations.points import with_sources
from flowc.passes.scaling import Scaling, scaled, sizes_at

from flowc_runtime.solvers.back_end import sense_of

_SMALLEST, _LARGEST = 1e-3, 1e5
_SMALLEST_COST, _USUAL_COST, _LARGEST_COST = 1e-2, 16.0, 1e12
_NOISE = 1e-7
"""Of the largest of its kind: a value that tells nothing about its variable's size."""
_FEW_ENTRIES = 3000
"""In a model no larger, a second solve is cheap enough to be made for the sake of any one substance."""


@dataclass(frozen=True, eq=False)
class Units:
    """Scaled equations, in other units again."""

    equations: Equations
    scaling: Scaling
    is_detailed: bool = False
    """They were made small on purpose, so that large values are no sign of a misfit."""

    @staticmethod
    def unchanged(equations: Equations) -> Units:
        return Units(equations, Scaling(np.ones(1), 1.0, np.ones(1)))

    def suit(self, point: Floats) -> bool:
        """`point` is in the units of the first scaling."""
        point = self.scaling.forward(point)
        smallest, largest = _range_of_values(self.equations, point)
        flows_suit = smallest >= _SMALLEST and (largest <= _LARGEST or self.is_detailed)
        return flows_suit and not 0 < _cost_that_matters(self.equations, point) < _SMALLEST_COST


def units_for_design(equations: Equations, point: Floats) -> Units:
    """Units in which the largest value of each kind is about 1."""
    return _fitted(equations, np.where(point == 0, 0.0, equations.variables.largest_of_kind(point)), point)


def units_for_details(equations: Equations, design: Floats | None, claimed: Floats) -> Units:
    """Units that magnify whatever is small in a design, or in a point that leans on the solver's tolerances."""
    sizes = np.abs(claimed)
    sizes[sizes < _NOISE * equations.variables.largest_of_kind(claimed).clip(1.0)] = 0.0
    if design is not None:
        own = np.where(design == 0, 0.0, np.abs(design).clip(_NOISE**2))
        sizes = np.where((sizes == 0) | (own == 0), sizes + own, np.minimum(sizes, own))
    return replace(_fitted(equations, sizes, claimed), is_detailed=True)


def magnified(equations: Equations, factor: float) -> Units:
    """Units in which every flow is `factor` times as large."""
    flows = np.where(equations.variables.is_flow, 1 / factor, 0.0)
    return Units(*scaled(equations, sizes_at(equations, flows)))


def _fitted(equations: Equations, sizes: Floats, point: Floats) -> Units:
    rescaled, scaling = scaled(equations, sizes_at(equations, sizes))
    cost = _cost_that_matters(rescaled, scaling.forward(point))
    if not 0 < cost < _SMALLEST_COST:
        return Units(rescaled, scaling)
    share = max(cost / _USUAL_COST, float(np.abs(rescaled.objective.coefficients.base).max()) / _LARGEST_COST)
    return Units(*scaled(equations, scaling.columns, scaling.objective * float(np.exp2(np.round(np.log2(share))))))


def _range_of_values(equations: Equations, point: Floats) -> tuple[float, float]:
    """Of the largest value of each substance, and of each choice in the objective, that is not zero throughout."""
    variables = equations.variables
    is_choice = (variables.defined_by == NONE) & ~variables.snug & ~variables.integer
    is_choice[equations.terms.result] = False
    watched = variables.is_flow | (is_choice & with_sources(equations, equations.objective.coefficients.base != 0))
    largest = variables.largest_of_kind(point)[watched & (point != 0)]
    if not len(largest):
        return 1.0, 1.0
    smallest = largest.min() if len(equations.rows.columns) <= _FEW_ENTRIES else largest.max()
    return float(smallest), float(largest.max())


def _cost_that_matters(equations: Equations, point: Floats) -> float:
    """The largest coefficient of the objective that is paid or earned; or, if none is, that could be earned."""
    costs = sense_of(equations) * equations.objective.coefficients.base
    return float(np.abs(costs[point != 0]).max(initial=0.0) or -costs.min(initial=0.0))
