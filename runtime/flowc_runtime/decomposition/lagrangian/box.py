"""Boxes of designs, which are the nodes of the search, and the design problem confined to one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flowc.equations.editing import with_bounds, with_fixed, with_objective
from flowc.equations.form import Equations, Flags, Floats, Ints
from flowc.presolve.fbbt import Fbbt
from flowc.relax.mccormick import linear_relaxation
from flowc.tolerances import CATALOGUE_STEP, NARROWEST_BOX

from flowc_runtime.backends.interface import SolverRequest
from flowc_runtime.decomposition.lagrangian.settings import SETTINGS
from flowc_runtime.decomposition.master import exact_point, solve_master


@dataclass(frozen=True, eq=False)
class Box:
    """A range for each link: a design variable that the recourse depends on."""

    lower: Floats
    upper: Floats

    @staticmethod
    def at(links: Floats) -> Box:
        """Returns the box of one design."""
        return Box(links, links)

    @property
    def key(self) -> bytes:
        """The same for boxes with the same ranges."""
        return self.lower.tobytes() + self.upper.tobytes()

    @property
    def is_open(self) -> Flags:
        """Flags the links that are not fixed."""
        return np.asarray(self.upper - self.lower > NARROWEST_BOX)

    def contains(self, other: Box) -> bool:
        """Whether the other box lies within this one."""
        return bool((self.lower <= other.lower).all() and (other.upper <= self.upper).all())

    def confine(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Returns the bounds of a recourse problem, whose first variables are the links, narrowed to the box."""
        lower = lower.copy()
        upper = upper.copy()
        links = (..., slice(len(self.lower)))
        lower[links] = np.maximum(lower[links], self.lower)
        upper[links] = np.minimum(upper[links], self.upper)
        return np.where((lower > upper) & (lower - upper < NARROWEST_BOX), upper, lower), upper

    def least(self, slopes: Floats) -> Floats:
        """Returns the least of slopes . links in the box, along the last axis."""
        ends = np.where(slopes > 0, self.lower, np.where(slopes < 0, self.upper, 0.0))
        return np.asarray((slopes * ends).sum(axis=-1))

    def with_range(self, link: int, low: float, high: float) -> Box:
        """Returns the box with another range for one link."""
        lower = self.lower.copy()
        upper = self.upper.copy()
        lower[link] = low
        upper[link] = high
        return Box(lower, upper)


class DesignSpace:
    """The design problem, seen through its links. `whole` is the box that holds every design."""

    def __init__(self, design: Equations, links: Ints) -> None:
        self.links = links
        self._design = design
        root = Fbbt(design)
        self.whole = Box(*root.bounds_of(links))
        integer = design.variables.integer
        self._binaries = np.flatnonzero(integer & (root.lower == 0) & (root.upper == 1))[: SETTINGS.probed_binaries]
        implied = [Fbbt(with_fixed(design, [binary], 1.0)).bounds_of(links) for binary in self._binaries]
        self._implied = np.array(implied).reshape(len(implied), 2, len(links))
        """The box that each binary confines the links to when it is 1."""
        for link in np.flatnonzero(self.whole.is_open & ~integer[links]).tolist():
            box = self.whole
            least = self.least(box, link, 1)
            most = -self.least(box, link, -1)
            if least <= most:
                self.whole = box.with_range(link, max(box.lower[link], least), min(box.upper[link], most))

    @cached_property
    def is_continuous(self) -> bool:
        """Whether some link can take a value that no catalogue would list."""
        lower = self.whole.lower
        upper = self.whole.upper
        if np.isinf(upper - lower).any():
            return True
        places = lower + (upper - lower) / math.sqrt(2)
        splits = (self.split(self.whole, link, places[link]) for link in np.flatnonzero(self.whole.is_open).tolist())
        return any(len(sides) == 2 and (sides[1].lower <= sides[0].upper + CATALOGUE_STEP).all() for sides in splits)

    def within(self, box: Box) -> Equations:
        """Returns the design problem in a box, with the bounds that follow by FBBT, which tighten its relaxation."""
        variables = self._design.variables
        lower = variables.lower.base.copy()
        upper = variables.upper.base.copy()
        lower[self.links] = box.lower
        upper[self.links] = box.upper
        outside = (self._implied[:, 0] > box.upper + NARROWEST_BOX) | (self._implied[:, 1] < box.lower - NARROWEST_BOX)
        upper[self._binaries[outside.any(axis=1)]] = 0.0
        confined = with_bounds(self._design, lower, upper)
        if confined.is_linear:
            return confined
        found = Fbbt(confined)
        arguments = np.concatenate([confined.terms.left, confined.terms.right])
        arguments = arguments[arguments >= 0]
        lower[arguments], upper[arguments] = found.bounds_of(arguments)
        return with_bounds(confined, lower, upper)

    def split(self, box: Box, link: int, place: float) -> list[Box]:
        """Returns the feasible parts of a box below and above a place, each drawn in to the nearest design."""
        low = box.lower[link]
        high = box.upper[link]
        parts = []
        most = -self.least(box.with_range(link, low, place), link, -1)
        if most > -math.inf:
            parts.append(box.with_range(link, low, float(np.clip(most, low, place))))
        least = self.least(box.with_range(link, place, high), link, 1)
        if least < math.inf:
            parts.append(box.with_range(link, float(np.clip(least, place, high)), high))
        return parts

    def least(self, box: Box, link: int, sign: int) -> float:
        """Returns the least of sign * link in the box, by a MILP: inf if it has no design, and -inf if unknown."""
        if not self._design.variables.integer.any():
            return -math.inf
        cost = np.zeros(len(self._design.variables))
        cost[self.links[link]] = sign
        problem = with_objective(linear_relaxation(self.within(box)), cost)
        found = solve_master(problem, SolverRequest(0.0).within(SETTINGS.range_seconds))
        if found.status != "optimal" or found.point is None:
            return math.inf if found.status == "infeasible" else -math.inf
        return float(cost @ exact_point(problem, found.point, SolverRequest()))
