"""What a method works with while it runs: the two stages, the clock, and the line back to the caller."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from flowc.equations.form import Floats
from flowc.presolve.scaling import scaled

from flowc_runtime.backends.interface import Answer, Request, sense_of
from flowc_runtime.backends.problem import Design, Problem
from flowc_runtime.decomposition.means import without_priced_means
from flowc_runtime.decomposition.stages import Stages
from flowc_runtime.local.restoration import polished
from flowc_runtime.outcome import Options
from flowc_runtime.verify.refutation import small_designs, zero_flow_point
from flowc_runtime.verify.rescaling import Units

_GAP_MARGIN = 0.98
_RESOLUTION = 5e-7
"""The share of the objective's terms below which a difference is noise."""


class Stuck(Exception):
    """The method can get no further on this model. The message says why."""


class OutOfTime(Exception):
    pass


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None
    cluster: str | None = None


class Workspace:
    """Values here are scaled, and minimised."""

    def __init__(self, problem: Problem, options: Options, send: Callable[[Design | float], None]) -> None:
        self.deadline = time.monotonic() + (math.inf if options.time_limit is None else options.time_limit)
        self.gap = options.gap * _GAP_MARGIN
        self.without = options.without
        self.incumbent = math.inf
        self.bound = -math.inf
        """The value of the best checked design, and the best bound."""
        self._problem = problem
        self._send = send
        self._noise = 0.0
        self._best: Floats | None = None
        rescaled, self._scaling = scaled(problem.reformulation.equations, problem.scaling.columns)
        self.equations, self._means = without_priced_means(rescaled)
        self._unit = sense_of(self.equations) * self._scaling.objective
        self.stages = Stages.of(self.equations)

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    def check_time(self) -> None:
        if not self.seconds_left:
            raise OutOfTime

    def request(self, gap: float, seconds: float = math.inf) -> Request:
        return Request(gap, min(self.deadline, time.monotonic() + seconds))

    def cutoff(self, gap: float | None = None) -> float:
        """A bound this high proves the best design to be within the gap."""
        if self.incumbent == math.inf:
            return math.inf
        return self.incumbent - max((self.gap if gap is None else gap) * abs(self.incumbent), self._noise)

    @property
    def is_proved(self) -> bool:
        return self.bound >= self.cutoff()

    def begin_at(self, start: Floats) -> Floats:
        """Offers a point of the equations as first lowered, and returns it as one of `equations`."""
        point = self._scaling.forward(self._problem.reformulation.forward(start))
        self.offer_point(point)
        return point

    def offer(self, design: Floats, operations: Floats) -> bool:
        return self.offer_point(self.stages.joined(design, operations))

    def offer_point(self, point: Floats) -> bool:
        """Checks a point of `equations`, passes it on if it is the best so far, and says whether it is sound."""
        point = point.copy()
        point[:, self._means] = self.stages.weights @ point[:, self._means]
        return self._offer_vector(self._problem.extensive.flat(point))

    def refute(self) -> None:
        """Raises Stuck unless what has been proved stands up to cheap designs, in units that suit the best."""
        equations = self._problem.equations
        claimed = min(self.bound, self.incumbent) - 10 * self._noise
        if (point := zero_flow_point(equations, claimed)) is not None:
            any(map(self._offer_vector, polished(equations, point, Request(), final=True)))
        if self._best is None:
            return
        for units, point in () if self._best[equations.variables.is_flow].any() else small_designs(self._problem):
            self._offer_vector(units.scaling.backward(point))
        if self.incumbent < claimed:
            raise Stuck("a checked design beats its bound")
        if not Units.of(self._problem).suit(self._best):
            raise Stuck("the answer is far from the sizes that the limits suggest")

    def _offer_vector(self, vector: Floats) -> bool:
        checked = self._problem.design(vector)
        if checked.is_sound and checked.value / self._unit < self.incumbent:
            self.incumbent = checked.value / self._unit
            self._best = vector
            self._noise = _RESOLUTION * (checked.turnover / self._scaling.objective + 1)
            self._send(checked)
        return checked.is_sound

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            if np.isfinite(reported := min(bound, self.incumbent)):
                self._send(reported * self._unit)

    def answer(self) -> Answer:
        if self.incumbent == math.inf:
            answer = Answer("infeasible" if self.bound == math.inf else "no_solution")
        else:
            answer = Answer("optimal" if self.is_proved else "feasible")
        bound = min(self.bound, self.incumbent)
        return replace(answer, bound=bound * self._unit) if math.isfinite(bound) else answer
