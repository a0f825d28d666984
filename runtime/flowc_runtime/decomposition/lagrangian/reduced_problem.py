"""A scenario's recourse problem after substitution presolve, in a form that holds for any objective."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from flowc.equations.editing import with_bounds, with_objective, with_variables
from flowc.equations.form import Equations, Floats
from flowc.equations.reformulation import Reformulation
from flowc.presolve.substitution import eliminate_variables

from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.master import ADDED


class ReducedProblem:
    """The smaller equations, with the maps for costs and points.

    The links stay the first variables, and need not be integer. The last variable is fixed at 1, and carries constants.
    """

    def __init__(self, recourse: Reformulation, links: int) -> None:
        self._recourse = recourse
        self._width = len(recourse.equations.variables)
        is_link = np.arange(self._width) < links
        small = eliminate_variables(with_objective(recourse.equations, 0.0), keep=is_link)
        variables = small.equations.variables
        variables = replace(variables, integer=variables.integer & ~is_link[small.kept])
        self.equations = with_variables(replace(small.equations, variables=variables), [ADDED], 1.0, 1.0)
        self._kept = small.kept
        self._old, self._new, self._factor = small.matrix()

    def cost(self, cost: Floats) -> Floats:
        """Maps a cost vector of the recourse problem to these variables. Those that a pass appended cost nothing."""
        padded = np.concatenate([cost, np.zeros(self._width - len(cost))])
        return np.bincount(self._new, self._factor * padded[self._old], len(self._kept) + 1).astype(np.float64)

    def bounds(self, box: Box) -> tuple[Floats, Floats]:
        """Returns the bounds of the variables, with the links confined to a box."""
        variables = self.equations.variables
        return box.confine(variables.lower.base, variables.upper.base)

    def within(self, box: Box, cost: Floats) -> Equations:
        """Returns the equations in a box, for a cost vector of the recourse problem."""
        return with_objective(with_bounds(self.equations, *self.bounds(box)), self.cost(cost))

    def forward(self, point: Floats) -> Floats:
        """Maps a point of the recourse problem to these variables."""
        return np.append(self._recourse.forward(point[None])[0, self._kept], 1.0)

    def backward(self, point: Floats) -> Floats:
        """Maps a point of these variables to the recourse problem."""
        full = np.bincount(self._old, self._factor * point[self._new], self._width).astype(np.float64)
        return np.asarray(self._recourse.backward(full[None])[0])
