"""Judges whether scaled equations suit an answer, and finds units that do.

A solver's tolerances are absolute. Its proof means little if the flows of the answer are far smaller than the units
that they, or their rivals, were counted in; or if the costs that matter are dwarfed by a penalty that is never paid.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from flowc.equations.form import NONE, Equations, Flags, Floats
from flowc.equations.points import with_sources
from flowc.presolve.scaling import Scaling, scaled, sizes_at

from flowc_runtime.backends.interface import sense_of
from flowc_runtime.backends.problem import Problem

_SMALLEST = 1e-4
_LARGEST = 1e5
_SMALLEST_COST = 1e-2
_USUAL_COST = 16.0
_LARGEST_COST = 1e12
_NOISE = 1e-7
"""Of the largest of its kind: a value that tells nothing about its variable's size."""
_FEW_ENTRIES = 3000
"""In a model no larger, a second solve is cheap enough to be made for the sake of any one substance."""


@dataclass(frozen=True, eq=False)
class Units:
    """A problem's equations, scaled once more. Points that are given to it are those of the problem."""

    problem: Problem
    equations: Equations
    scaling: Scaling
    is_detailed: bool = False
    """They were made small on purpose, so that large values are no sign of a misfit."""

    @staticmethod
    def of(problem: Problem) -> Units:
        """The problem's own."""
        return Units(problem, problem.equations, Scaling(np.ones(1), 1.0, np.ones(1)))

    @staticmethod
    def for_design(problem: Problem, point: Floats) -> Units:
        """Units in which the largest value of each kind is about 1."""
        sizes = np.where(point == 0, 0.0, problem.equations.variables.largest_of_kind(point))
        return Units._fitted(problem, sizes, point)

    @staticmethod
    def for_details(problem: Problem, design: Floats | None, claimed: Floats) -> Units:
        """Units that magnify whatever is small in a design, or in a point that leans on the solver's tolerances."""
        sizes = np.abs(claimed)
        sizes[sizes < _NOISE * problem.equations.variables.largest_of_kind(claimed).clip(1.0)] = 0.0
        if design is not None:
            own = np.where(design == 0, 0.0, np.abs(design).clip(_NOISE**2))
            sizes = np.where((sizes == 0) | (own == 0), sizes + own, np.minimum(sizes, own))
        return replace(Units._fitted(problem, sizes, claimed), is_detailed=True)

    @staticmethod
    def magnified(problem: Problem, factor: float) -> Units:
        """Units in which every flow is `factor` times as large."""
        equations = problem.equations
        flows = np.where(equations.variables.is_flow, 1 / factor, 0.0)
        return Units(problem, *scaled(equations, sizes_at(equations, flows)))

    @staticmethod
    def _fitted(problem: Problem, sizes: Floats, point: Floats) -> Units:
        equations = problem.equations
        own = Units.of(problem)
        sizes = np.where(own._dwarfing(point), own._largest_flow(point) / problem.sizes, sizes)
        rescaled, scaling = scaled(equations, sizes_at(equations, sizes))
        cost = _cost_that_matters(rescaled, scaling.forward(point))
        if not 0 < cost < _SMALLEST_COST:
            return Units(problem, rescaled, scaling)
        share = max(cost / _USUAL_COST, float(np.abs(rescaled.objective.coefficients.base).max()) / _LARGEST_COST)
        unit = scaling.objective * float(np.exp2(np.round(np.log2(share))))
        return Units(problem, *scaled(equations, scaling.columns, unit))

    def suit(self, point: Floats) -> bool:
        """Whether a proof in these units can be believed, if this is its answer."""
        if self._dwarfing(point).any():
            return False
        point = self.scaling.forward(point)
        smallest, largest = _range_of_values(self.equations, point)
        flows_suit = smallest >= _SMALLEST and (largest <= _LARGEST or self.is_detailed)
        return flows_suit and not 0 < _cost_that_matters(self.equations, point) < _SMALLEST_COST

    def _largest_flow(self, point: Floats) -> float:
        """In the flowsheet's own units."""
        return float(np.abs(point * self.problem.sizes).max(initial=0.0, where=self.equations.variables.is_flow))

    def _dwarfing(self, point: Floats) -> Flags:
        """Flows whose unit is so large that a solver would not see the point's largest flow in them."""
        largest = self._largest_flow(point) or np.inf
        is_huge = self.problem.sizes * self.scaling.columns > _LARGEST * largest
        return np.asarray(self.equations.variables.is_flow & is_huge)


def _range_of_values(equations: Equations, point: Floats) -> tuple[float, float]:
    """Of the largest flow of each substance that flows at all; and, if the objective is small, of what it rests on."""
    variables = equations.variables
    costs = equations.objective.coefficients.base
    watched = variables.is_flow
    if np.abs(costs * point).sum() < 1:
        is_choice = (variables.defined_by == NONE) & ~variables.epigraph & ~variables.integer
        is_choice[equations.terms.result] = False
        watched = watched | (is_choice & with_sources(equations, costs != 0))
    largest = variables.largest_of_kind(point)[watched & (point != 0)]
    if not len(largest):
        return 1.0, 1.0
    smallest = largest.min() if len(equations.rows.columns) <= _FEW_ENTRIES else largest.max()
    return float(smallest), float(largest.max())


def _cost_that_matters(equations: Equations, point: Floats) -> float:
    """The largest coefficient of the objective that is paid or earned; or, if none is, that could be earned."""
    costs = sense_of(equations) * equations.objective.coefficients.base
    return float(np.abs(costs[point != 0]).max(initial=0.0) or -costs.min(initial=0.0))
