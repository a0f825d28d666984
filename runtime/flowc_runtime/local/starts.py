"""Start points for a local solver, derived from the structure of scaled equations. The same model gets the same ones.

Where nothing flows, no fraction has any effect, so `build nothing` is a local optimum of almost every plant. Each start
therefore has material flowing: either as a linear relaxation would have it, or with every split set and the products
dear enough to be worth making.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from flowc.equations.form import Equations, Floats, Operation

from flowc_runtime.backends.highs import LpData, most_iterations, solve_program
from flowc_runtime.backends.interface import Request
from flowc_runtime.local.shares import shares_in
from flowc_runtime.local.slp import run_slp

_SETTLING_STEPS = 8
_OPTIMISM = 4.0


class Starts:
    def __init__(self, equations: Equations, relaxation: LpData, request: Request) -> None:
        self._equations = equations
        self._relaxation = relaxation
        self._request = request
        self.shares = list(shares_in(equations))
        self._random = np.random.default_rng(0)

    def from_relaxation(self, point: Floats) -> Floats:
        """A relaxation ties shares to flows only loosely, so each is worked out from the flows."""
        terms = self._equations.terms
        point = point.copy()
        product = terms.operation == Operation.PRODUCT
        factor = np.concatenate([terms.left[product], terms.right[product]])
        other = np.concatenate([terms.right[product], terms.left[product]])
        parts = np.bincount(factor, np.tile(point[terms.result[product]], 2), len(point))
        wholes = np.bincount(factor, point[other], len(point))
        for shares in self.shares:
            weights = np.maximum(parts[shares.columns] / np.maximum(wholes[shares.columns], 1e-9), 0) / shares.wholes
            weights = weights if weights.sum() > 1e-6 else np.ones(len(weights))
            point[shares.columns] = shares.wholes * weights / weights.sum()
        return point

    def endless(self, program: LpData) -> Iterator[Floats]:
        """The ways of making a start in turn: none of them is best on every kind of plant."""
        while True:
            yield self._near_relaxation(self._hopeful(program), self._guess(program))
            yield self._settled(self._hopeful(program), self._guess(program), radius=0.3)
            yield self._eased_in(program, self._near_relaxation(self._hopeful(program), self._guess(program)))
            yield self._near_relaxation(self._hopeful(program), self._guess(program))
            yield self._with_splits_held(self._hopeful(program), self._guess(program))

    def _with_splits_held(self, program: LpData, guess: Floats) -> Floats:
        held = np.zeros(len(guess), np.bool_)
        for shares in self.shares:
            held[shares.columns] = shares.is_split
        return self._settled(program.holding(held, guess), guess, radius=1.0)

    def _near_relaxation(self, program: LpData, guess: Floats) -> Floats:
        """A little of the guess keeps something flowing in every branch."""
        relaxation = replace(self._relaxation.continuous(), cost=program.cost)
        point = solve_program(relaxation, self._request, simplex_iteration_limit=most_iterations(relaxation)).point
        if point is None:
            return self._settled(program, guess, radius=0.1)
        return 0.8 * self.from_relaxation(point) + 0.2 * guess

    def _eased_in(self, program: LpData, point: Floats) -> Floats:
        """While terms are cheap to miss, sales go on and compositions have time to come within their limits."""
        return run_slp(self._equations, program, point, self._request, radius=0.15, steps=_SETTLING_STEPS, penalty=0.03)

    def _settled(self, program: LpData, point: Floats, radius: float, steps: int = _SETTLING_STEPS) -> Floats:
        return run_slp(self._equations, program, point, self._request, radius=radius, steps=steps, tolerance=1e-3)

    def _hopeful(self, program: LpData) -> LpData:
        """Every gain is made larger, and unevenly, which favours one product or another."""
        optimism = _OPTIMISM ** self._random.uniform(0.0, 1.5, len(program.cost))
        return replace(program, cost=np.where(program.cost < 0, program.cost * optimism, program.cost))

    def _guess(self, program: LpData) -> Floats:
        """Every variable near its typical size, which scaling has made 1."""
        low = np.maximum(program.lower, np.minimum(program.upper, 0.0) - 2)
        high = np.minimum(program.upper, np.maximum(program.lower, 0.0) + 2)
        point = low + (high - low) * self._random.uniform(0.0, 1.0, len(low))
        for shares in self.shares:
            weights = equal = np.full(len(shares.columns), 1 / len(shares.columns))
            if shares.is_split:
                weights = self._random.dirichlet(np.full(len(equal), 0.5))
            point[shares.columns] = shares.wholes * (0.98 * weights + 0.02 * equal)
        guess: Floats = np.clip(point, program.lower, program.upper)
        return guess
