"""Polishes and checks each point that a solver finds, and passes it on only if it is sound."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from flowc.equations.form import Floats

from flowc_runtime.backends.interface import Request, sense_of
from flowc_runtime.backends.problem import Design, Problem
from flowc_runtime.local.restoration import polished
from flowc_runtime.verify.rescaling import Units

_BOUND_INTERVAL = 0.1


class SolutionChecker:
    """Points and bounds are those of `problem.equations`, except that `on_point` takes a point in `units`."""

    def __init__(self, problem: Problem, polishing: Request, send: Callable[[Design | float], None]) -> None:
        self.problem = problem
        self.units = Units.of(problem)
        """Those that the back end is working in."""
        self.best: Floats | None = None
        self.design: Design | None = None
        """The best point, as checked."""
        self.has_passed_any = False
        """Of the back end's own points: its start does not count."""
        self.complaint = "a value is not a number"
        self.finder = ""
        """Who is credited with the points that come next."""
        self._polishing = polishing
        self._send = send
        self._next_bound = 0.0
        self._sense = sense_of(problem.equations)

    def credit(self, finder: str) -> None:
        self.finder = finder

    def on_point(self, vector: Floats, *, final: bool = False) -> None:
        self.has_passed_any |= self.offer_polished(vector, self.units, final=final)

    def offer_polished(self, vector: Floats, units: Units, *, final: bool = False) -> bool:
        """Offers ever less refined versions of the point, until one is sound."""
        if not np.isfinite(vector).all():
            return False
        versions = polished(units.equations, vector, self._polishing, final=final)
        return any(self.offer(units.scaling.backward(version)) for version in versions)

    def offer(self, vector: Floats) -> bool:
        """Checks the point as it is, and passes it on if it is sound."""
        design = replace(self.problem.design(vector), found_by=self.finder)
        if not design.is_sound:
            self.complaint = str(design.violation)
            return False
        if self.design is None or self._sense * design.value <= self._sense * self.design.value:
            self.best = vector
            self.design = design
        self._send(design)
        return True

    def shortfall(self, bound: float) -> float:
        """How much worse the best design is than the bound, in the flowsheet's unit. Negative if it is better."""
        if self.design is None:
            return math.inf
        return self._sense * (self.design.value - bound * self.problem.scaling.objective)

    def on_bound(self, bound: float) -> None:
        if (now := time.monotonic()) >= self._next_bound:
            self._next_bound = now + _BOUND_INTERVAL
            self._send(bound * self.problem.scaling.objective)

    def withdraw_bound(self) -> None:
        self._send(-self._sense * math.inf)
