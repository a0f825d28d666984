"""What a pass returns: new equations, and the way between their points and those of the old."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from flowc.equations.form import Equations, Floats
from flowc.equations.points import completed


class PointMap(Protocol):
    """Implementations are plain data, so that a reformulation can be sent to another process."""

    def backward(self, point: Floats) -> Floats:
        """From a point of the new equations to one of the old."""

    def forward(self, point: Floats) -> Floats:
        """From a point of the old equations to one of the new, as a start for a solver."""


@dataclass(frozen=True, eq=False)
class Auxiliaries:
    """The map of a pass that appends only variables which follow from the first `width`."""

    equations: Equations
    width: int

    def backward(self, point: Floats) -> Floats:
        return point[:, : self.width]

    def forward(self, point: Floats) -> Floats:
        added = np.zeros((len(point), len(self.equations.variables) - self.width))
        return completed(self.equations, np.hstack([point, added]))


@dataclass(frozen=True, eq=False)
class Reformulation:
    equations: Equations
    maps: tuple[PointMap, ...] = ()
    """Oldest first. A pass that keeps the variables as they are needs none."""

    def then(self, step: Callable[[Equations], Reformulation]) -> Reformulation:
        following = step(self.equations)
        return Reformulation(following.equations, self.maps + following.maps)

    def backward(self, point: Floats) -> Floats:
        for mapping in reversed(self.maps):
            point = mapping.backward(point)
        return point

    def forward(self, point: Floats) -> Floats:
        for mapping in self.maps:
            point = mapping.forward(point)
        return point
