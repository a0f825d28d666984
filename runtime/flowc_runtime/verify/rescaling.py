"""Judges whether scaled equations suit an answer, and finds units that do.

A solver's tolerances are absolute. Its proof means little if the flows of the answer are far smaller than the units
that they, or their rivals, were counted in; or if the costs that matter are dwarfed by a penalty that is never paid.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from flowc.equations.form import NONE, Equations, Flags, Floats
from flowc.equations.points import with_sources
from flowc.presolve.scaling import Scaling, scale_model, sizes_at
from flowc.tolerances import UNTELLING_SHARE

from flowc_runtime.backends.interface import sense_of
from flowc_runtime.backends.problem import ScaledProblem


@dataclass(frozen=True)
class RescalingSettings:
    """The ranges of scaled values within which a solver's proof is believed, and what new units aim at."""

    smallest_value: float = 1e-4
    largest_value: float = 1e5
    """The range for the largest flow of each substance."""
    smallest_cost: float = 1e-2
    usual_cost: float = 16.0
    """For the largest cost that is paid: the least that will do, and what a new unit of the objective makes it."""
    largest_cost: float = 1e12
    """No new unit of the objective makes any cost larger."""
    few_entries: int = 3000
    """In a model no larger, a second solve is cheap enough to be made for the sake of any one substance."""


_LIMITS = RescalingSettings()


@dataclass(frozen=True, eq=False)
class WorkingUnits:
    """The units of measure that a back end works in: a problem's equations, scaled once more.

    Points that are given to its methods are those of the problem.
    """

    problem: ScaledProblem
    equations: Equations
    scaling: Scaling
    is_detailed: bool = False
    """They were made small on purpose, so that large values are no sign of a misfit."""

    @staticmethod
    def of(problem: ScaledProblem) -> WorkingUnits:
        """The problem's own units, with no further scaling."""
        return WorkingUnits(problem, problem.equations, Scaling(np.ones(1), 1.0, np.ones(1)))

    @staticmethod
    def for_design(problem: ScaledProblem, point: Floats) -> WorkingUnits:
        """Units in which the largest value of each kind is about 1."""
        sizes = np.where(point == 0, 0.0, problem.equations.variables.largest_of_kind(point))
        return WorkingUnits._fit(problem, sizes, point)

    @staticmethod
    def for_details(problem: ScaledProblem, design: Floats | None, claimed: Floats) -> WorkingUnits:
        """Units that magnify whatever is small in a design, or in a point that leans on the solver's tolerances."""
        sizes = np.abs(claimed)
        sizes[sizes < UNTELLING_SHARE * problem.equations.variables.largest_of_kind(claimed).clip(1.0)] = 0.0
        if design is not None:
            own = np.where(design == 0, 0.0, np.abs(design).clip(UNTELLING_SHARE**2))
            sizes = np.where((sizes == 0) | (own == 0), sizes + own, np.minimum(sizes, own))
        return replace(WorkingUnits._fit(problem, sizes, claimed), is_detailed=True)

    @staticmethod
    def magnified(problem: ScaledProblem, factor: float) -> WorkingUnits:
        """Units in which every flow is `factor` times as large."""
        flows = np.where(problem.equations.variables.is_flow, 1 / factor, 0.0)
        return WorkingUnits(problem, *scale_model(problem.equations, sizes_at(problem.equations, flows)))

    @staticmethod
    def _fit(problem: ScaledProblem, sizes: Floats, point: Floats) -> WorkingUnits:
        """Units of the given sizes, with a smaller unit of the objective if the costs at the point need one."""
        own = WorkingUnits.of(problem)
        sizes = np.where(own._oversized_flows(point), own._largest_flow(point) / problem.sizes, sizes)
        rescaled, scaling = scale_model(problem.equations, sizes_at(problem.equations, sizes))
        cost = _cost_that_matters(rescaled, scaling.forward(point))
        if not 0 < cost < _LIMITS.smallest_cost:
            return WorkingUnits(problem, rescaled, scaling)
        largest_cost = float(np.abs(rescaled.objective.coefficients.base).max())
        share = max(cost / _LIMITS.usual_cost, largest_cost / _LIMITS.largest_cost)
        unit = scaling.objective * float(np.exp2(np.round(np.log2(share))))
        return WorkingUnits(problem, *scale_model(problem.equations, scaling.columns, unit))

    def suit(self, point: Floats) -> bool:
        """Whether a proof in these units can be believed, if this is its answer."""
        if self._oversized_flows(point).any():
            return False
        point = self.scaling.forward(point)
        smallest, largest = _range_of_values(self.equations, point)
        flows_suit = smallest >= _LIMITS.smallest_value and (largest <= _LIMITS.largest_value or self.is_detailed)
        return flows_suit and not 0 < _cost_that_matters(self.equations, point) < _LIMITS.smallest_cost

    def _largest_flow(self, point: Floats) -> float:
        """The point's largest flow, in the flowsheet's own units."""
        return float(np.abs(point * self.problem.sizes).max(initial=0.0, where=self.equations.variables.is_flow))

    def _oversized_flows(self, point: Floats) -> Flags:
        """Flows whose unit is so large that a solver would not see the point's largest flow in them."""
        largest = self._largest_flow(point) or np.inf
        is_huge = self.problem.sizes * self.scaling.columns > _LIMITS.largest_value * largest
        return np.asarray(self.equations.variables.is_flow & is_huge)


def _range_of_values(equations: Equations, point: Floats) -> tuple[float, float]:
    """The least and the most of the largest flows of the substances that flow at all.

    If the objective is small, the free variables that it rests on count too.
    """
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
    smallest = largest.min() if len(equations.rows.columns) <= _LIMITS.few_entries else largest.max()
    return float(smallest), float(largest.max())


def _cost_that_matters(equations: Equations, point: Floats) -> float:
    """The largest coefficient of the objective that is paid or earned; or, if none is, that could be earned."""
    costs = sense_of(equations) * equations.objective.coefficients.base
    return float(np.abs(costs[point != 0]).max(initial=0.0) or -costs.min(initial=0.0))
