"""What a pass returns: new equations, and the maps between their points and those of the old."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from flowc.equations.form import Equations, Floats
from flowc.equations.points import complete_point


class PointMap(Protocol):
    """Converts points across one pass. Implementations are plain data, so that they can be sent to another process."""

    def backward(self, point: Floats) -> Floats:
        """Postsolve: turns a point of the new equations into one of the old."""

    def forward(self, point: Floats) -> Floats:
        """Turns a point of the old equations into one of the new, as a start for a solver."""


@dataclass(frozen=True, eq=False)
class Auxiliaries:
    """The map of a pass that appends only variables which follow from the first `width`."""

    equations: Equations
    width: int

    def backward(self, point: Floats) -> Floats:
        """Drops the appended variables."""
        return point[:, : self.width]

    def forward(self, point: Floats) -> Floats:
        """Computes the appended variables."""
        return complete_point(self.equations, self.pad(point))

    def pad(self, point: Floats) -> Floats:
        """Appends a zero for each appended variable."""
        return np.hstack([point, np.zeros((len(point), len(self.equations.variables) - self.width))])


@dataclass(frozen=True, eq=False)
class Reformulation:
    """Equations after some passes, with the map of each pass."""

    equations: Equations
    maps: tuple[PointMap, ...] = ()
    """Oldest first. A pass that keeps the variables as they are needs none."""

    def then(self, step: Callable[[Equations], Reformulation]) -> Reformulation:
        """Applies one more pass."""
        following = step(self.equations)
        return Reformulation(following.equations, self.maps + following.maps)

    def backward(self, point: Floats) -> Floats:
        """Postsolve: turns a point of these equations into one of the original."""
        for mapping in reversed(self.maps):
            point = mapping.backward(point)
        return point

    def forward(self, point: Floats) -> Floats:
        """Turns a point of the original equations into one of these."""
        for mapping in self.maps:
            point = mapping.forward(point)
        return point
