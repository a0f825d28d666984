"""Boxes of designs, and the design problem confined to one."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flowc.equations.editing import fixed, with_bounds, with_objective
from flowc.equations.form import Equations, Flags, Floats, Ints
from flowc.presolve.fbbt import Propagation
from flowc.relax.mccormick import linear_relaxation

from flowc_runtime.backends.interface import Request
from flowc_runtime.decomposition.master import exact_point, solve_master

TOLERANCE = 1e-8
STEP = 1e-4
"""Sizes on offer are further apart than this."""
_NARROWEST = 1e-6
_MOST_PROBES = 400
_SECONDS = 2.0


@dataclass(frozen=True, eq=False)
class Box:
    """A range for each link."""

    lower: Floats
    upper: Floats

    @property
    def is_open(self) -> Flags:
        return np.asarray(self.upper - self.lower > _NARROWEST)

    def holds(self, other: Box) -> bool:
        return bool((self.lower <= other.lower).all() and (other.upper <= self.upper).all())

    def imposed(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """On the bounds of an operating problem, whose first columns are the links."""
        lower = lower.copy()
        upper = upper.copy()
        links = (..., slice(len(self.lower)))
        lower[links] = np.maximum(lower[links], self.lower)
        upper[links] = np.minimum(upper[links], self.upper)
        return np.where((lower > upper) & (lower - upper < _NARROWEST), upper, lower), upper

    def least(self, slopes: Floats) -> Floats:
        """The least of slopes . links, along the last axis."""
        ends = np.where(slopes > 0, self.lower, np.where(slopes < 0, self.upper, 0.0))
        return np.asarray((slopes * ends).sum(axis=-1))

    def with_range(self, link: int, low: float, high: float) -> Box:
        lower = self.lower.copy()
        upper = self.upper.copy()
        lower[link] = low
        upper[link] = high
        return Box(lower, upper)


class DesignSpace:
    def __init__(self, design: Equations, links: Ints) -> None:
        self.links = links
        self._design = design
        root = Propagation(design)
        self.whole = Box(*root.bounds_of(links))
        variables = design.variables
        self._binaries = np.flatnonzero(variables.integer & (root.lower == 0) & (root.upper == 1))[:_MOST_PROBES]
        implied = [Propagation(fixed(design, [binary], 1.0)).bounds_of(links) for binary in self._binaries]
        self._implied = np.array(implied).reshape(len(implied), 2, len(links))
        """The box that each binary confines the links to when it is 1."""
        for link in np.flatnonzero(self.whole.is_open & ~variables.integer[links]).tolist():
            least, most = (sign * self.least(self.whole, link, sign) for sign in (1, -1))
            if least <= most:
                low = self.whole.lower[link]
                high = self.whole.upper[link]
                self.whole = self.whole.with_range(link, max(low, least), min(high, most))

    @cached_property
    def is_continuous(self) -> bool:
        """Whether some link can take a value that no catalogue would list."""
        lower = self.whole.lower
        upper = self.whole.upper
        if np.isinf(upper - lower).any():
            return True
        places = lower + (upper - lower) / math.sqrt(2)
        splits = (self.split(self.whole, link, places[link]) for link in np.flatnonzero(self.whole.is_open).tolist())
        return any(len(sides) == 2 and (sides[1].lower <= sides[0].upper + STEP).all() for sides in splits)

    def within(self, box: Box) -> Equations:
        """With every bound that the box implies: they decide how tight the relaxation is."""
        variables = self._design.variables
        lower = variables.lower.base.copy()
        upper = variables.upper.base.copy()
        lower[self.links] = box.lower
        upper[self.links] = box.upper
        outside = (self._implied[:, 0] > box.upper + _NARROWEST) | (self._implied[:, 1] < box.lower - _NARROWEST)
        upper[self._binaries[outside.any(axis=1)]] = 0.0
        confined = with_bounds(self._design, lower, upper)
        if confined.is_linear:
            return confined
        found = Propagation(confined)
        arguments = np.concatenate([confined.terms.left, confined.terms.right])
        arguments = arguments[arguments >= 0]
        lower[arguments], upper[arguments] = found.bounds_of(arguments)
        return with_bounds(confined, lower, upper)

    def split(self, box: Box, link: int, place: float) -> list[Box]:
        """The two sides of a place, each drawn in to the nearest value that a design has."""
        sides = []
        for side, sign in (
            (box.with_range(link, box.lower[link], place), -1),
            (box.with_range(link, place, box.upper[link]), 1),
        ):
            if (nearest := self.least(side, link, sign)) < math.inf:
                nearest = float(np.clip(sign * nearest, side.lower[link], side.upper[link]))
                low, high = (side.lower[link], nearest) if sign < 0 else (nearest, side.upper[link])
                sides.append(side.with_range(link, low, high))
        return sides

    def least(self, box: Box, link: int, sign: int) -> float:
        """The least of sign * link."""
        if not self._design.variables.integer.any():
            return -math.inf
        cost = np.zeros(len(self._design.variables))
        cost[self.links[link]] = sign
        problem = with_objective(linear_relaxation(self.within(box)), cost)
        found = solve_master(problem, Request(0.0, time.monotonic() + _SECONDS))
        if found.status != "optimal" or found.point is None:
            return math.inf if found.status == "infeasible" else -math.inf
        return float(cost @ exact_point(problem, found.point, Request()))
