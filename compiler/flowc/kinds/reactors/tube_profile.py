"""Integrates a tube at an answer, with no grid and no fit, and places the cells of its next grid."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from flowc.equations.expression import Expr
from flowc.equations.form import Floats
from flowc.kinds.reactors.kinetics import Kinetics, Sample
from flowc.lowering.flows import ByComponent
from flowc.lowering.states.local_models import Evaluate
from flowc.plant.symbols import Phase
from flowc.thermo.cases import by_case
from flowc.thermo.flash import COLDEST, HOTTEST, Medium
from flowc.tolerances import TUBE_INTEGRATION

_TRACE = 1e-3
"""A flow below this share of the largest reacting one is judged against that share, not against itself."""
_STEPS_PER_CELL = 8
_FEWEST_CELLS = 3
_MOST_CELLS = 40
_ORDER = 5


@dataclass(frozen=True, eq=False)
class Heating:
    """The terms of the energy balance along a tube that is not isothermal."""

    medium: Medium
    phase: Phase
    entering: Expr
    """The enthalpy flow."""
    uniform: Expr
    """Heat and work that are spread evenly along it."""
    transfer: Expr
    coolant: Expr


@dataclass(frozen=True, eq=False)
class Tube:
    """A tube's differential equations, in the model's variables."""

    kinetics: Kinetics
    entering: ByComponent
    size: Expr
    T: Expr
    """The one temperature; with `heating`, a guess of the inlet's."""
    pressures: tuple[Expr, Expr]
    """At its two ends."""
    heating: Heating | None


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of a tube, by where each ends as a share of its length."""

    ends: tuple[float, ...]
    is_stirred: bool = False
    """Whether the cells are stirred tanks, which keep every flow from going negative."""
    profile: Profile | None = None
    """The last answer's, from which the next solve starts."""


class Profile:
    """The solution of a tube's equations in every scenario and period, by the Radau method with steps of its own."""

    def __init__(self, tube: Tube, evaluate: Evaluate) -> None:
        from scipy.integrate import solve_ivp
        from scipy.sparse import identity, kron

        self.kinetics = tube.kinetics.at_answer(evaluate)
        self._entering = {name: np.maximum(evaluate(flow), 0.0) for name, flow in tube.entering.items()}
        self.is_flowing = np.asarray(sum(self._entering.values()) > 0)
        self.size = evaluate(tube.size) * self.is_flowing
        self._pressures = [evaluate(each) for each in tube.pressures]
        self._heating = tube.heating
        T = evaluate(tube.T)
        if tube.heating:
            terms = (tube.heating.uniform, tube.heating.transfer, tube.heating.coolant)
            self._uniform, self._transfer, self._coolant = map(evaluate, terms)
            T = self._inlet_temperature(tube.heating, evaluate(tube.heating.entering), T)
        # The unknowns are the extents, the temperature, and the heat that has passed the wall.
        start = np.stack([*(np.zeros(T.shape) for _ in self.kinetics.steps), T, np.zeros(T.shape)])
        self._shape = start.shape
        scales = np.stack([*map(self._extent_scale, range(len(self.kinetics.steps))), T, np.full(T.shape, 1e30)])
        pattern = kron(np.ones((len(start), len(start))), identity(T.size)) if T.size > 1 else None
        self._solution = solve_ivp(
            self._slopes,
            (0.0, 1.0),
            start.ravel(),
            "Radau",
            dense_output=True,
            rtol=TUBE_INTEGRATION,
            atol=_TRACE * TUBE_INTEGRATION * scales.ravel(),
            jac_sparsity=pattern,
        )

    def sample(self, position: float) -> Sample:
        """The contents at a share of the tube's length."""
        return self._sample(position, self.unknowns(position))

    def unknowns(self, position: float) -> Floats:
        """The extents, the temperature and the wall's heat, at a share of the tube's length."""
        if self._solution.t[-1] <= 0:
            return np.asarray(self._solution.y[:, 0].reshape(self._shape))
        return np.asarray(self._solution.sol(min(position, self._solution.t[-1])).reshape(self._shape))

    def misses(self, leaving: Mapping[str, Floats]) -> dict[str, tuple[Floats, Floats]]:
        """For each component that reacts: how far a flow is from the integrated one, and the scale of that."""
        changes = self.kinetics.changes(list(self.unknowns(1.0)[:-2]))
        found = {}
        for name in (name for step in self.kinetics.steps for name in step.coefficients):
            integrated = self._entering[name] + changes[name] if self._solution.success else np.inf
            sharing = [index for index, step in enumerate(self.kinetics.steps) if name in step.coefficients]
            least = _TRACE * np.max([self._extent_scale(index, name) for index in sharing], axis=0)
            found[name] = (leaving[name] - integrated) * self.is_flowing, np.maximum(leaving[name], least)
        return found

    def next_grid(self, grid: Grid, error: float) -> Grid:
        """The same cells if the `error` is within its tolerance. Otherwise more, placed like the integrator's steps."""
        if error <= 1:
            return Grid(grid.ends, grid.is_stirred, self)
        steps = np.append(self._solution.t[self._solution.t < 1], 1.0)
        count = max(math.ceil(len(steps) / _STEPS_PER_CELL), _FEWEST_CELLS)
        if grid.profile is not None:
            count = max(count, math.ceil(len(grid.ends) * min(1.1 * error ** (1 / _ORDER), 2.0)))
        count = min(count, _MOST_CELLS)
        ends = np.interp(np.arange(1, count + 1) / count, np.linspace(0, 1, len(steps)), steps).tolist()
        return Grid(tuple(ends), False, self)

    def run_out(self, position: float) -> bool:
        """Whether a component that must not go negative is nearly used up by there, in any case."""
        flows = self.sample(position).flows
        return any(np.any(flows[name] < _TRACE * self._entering[name]) for name in self.kinetics.delicate)

    def _extent_scale(self, index: int, component: str = "") -> Floats:
        """The size that a reaction's extent can have, or its change to one component. It is 1 with no flow."""
        reacting = [
            self._entering[name] / abs(n) for step in self.kinetics.steps for name, n in step.coefficients.items()
            if n < 0 or step.reversible
        ]  # fmt: skip
        scale = np.max(reacting, axis=0) * abs(self.kinetics.steps[index].coefficients.get(component, 1.0))
        return np.where(scale > 0, scale, 1.0)

    def _sample(self, position: float, unknowns: Floats) -> Sample:
        changes = self.kinetics.changes(list(unknowns[:-2]))
        flows = {name: np.maximum(flow + changes[name], 0.0) for name, flow in self._entering.items()}
        P = self._pressures[0] + position * (self._pressures[1] - self._pressures[0])
        return Sample(flows, np.clip(unknowns[-2], COLDEST, HOTTEST - 1), P)

    def _slopes(self, position: float, flat: Floats) -> Floats:
        sample = self._sample(position, flat.reshape(self._shape))
        rates = [self.size * rate for rate in self.kinetics.rates_in(sample)]
        warming = wall = np.zeros(self.size.shape)
        if self._heating:
            wall = self._transfer * self.size * (self._coolant - sample.T)
            changes = self.kinetics.changes(rates)
            names = self._heating.medium.names
            columns = [*(sample.flows[name] for name in names), *(changes[name] for name in names)]
            warming = by_case(self._warming(self._heating), wall + self._uniform, sample.T, sample.P, *columns)
        return np.stack([*rates, warming, wall]).ravel()

    @staticmethod
    def _warming(heating: Heating) -> Callable[..., float]:
        """dT/dz from the energy balance: the heat put in, less what the reactions take, over the heat capacity."""

        def slope(heat: float, T: float, P: float, *columns: float) -> float:
            flows, changes = np.reshape(columns, (2, -1))
            if not flows.any():
                return 0.0

            def enthalpy(amounts: Floats, at: float) -> float:
                return heating.medium.at(amounts, at, P, heating.phase).enthalpy

            # Only additions are made, so that no flow goes negative.
            step = 1e-5 * flows.sum() / max(np.abs(changes).sum(), 1e-300)
            made, used = (enthalpy(flows + step * np.maximum(sign * changes, 0.0), T) for sign in (1, -1))
            capacity = (enthalpy(flows, T + 0.05) - enthalpy(flows, T - 0.05)) / 0.1
            return float((heat - (made - used) / step) / capacity)

        return slope

    def _inlet_temperature(self, heating: Heating, enthalpy: Floats, guess: Floats) -> Floats:
        def solve(H: float, P: float, T: float, *flows: float) -> float:
            return heating.medium.at_enthalpy(np.array(flows), H, P, heating.phase, T).T if any(flows) else T

        flows = (self._entering[name] for name in heating.medium.names)
        return by_case(solve, enthalpy, self._pressures[0], guess, *flows)
