"""Finds the range of a linear expression in each scenario and period, by FBBT on the rows so far."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from flowc.equations.builder import Builder
from flowc.equations.draft import index_of
from flowc.equations.expression import Expr
from flowc.equations.extensive import extensive_form
from flowc.equations.form import Flags, Floats
from flowc.equations.intervals import times
from flowc.presolve.fbbt import Fbbt
from flowc.presolve.scaling import scale_model
from flowc.tolerances import CANCELLATION


@dataclass(frozen=True, eq=False)
class ExprRange:
    """The bounds of an expression, as tables by scenario and period."""

    least: Floats
    most: Floats
    typical: Floats
    """The size of the expression's largest term."""

    @property
    def can_be_zero(self) -> Flags:
        """Where the range holds zero."""
        return np.maximum(self.least, -self.most) <= CANCELLATION * self.typical

    @property
    def can_be_nonzero(self) -> Flags:
        """Where the range holds more than zero."""
        return np.asarray(self._extent > CANCELLATION * min(self.typical.max(), self._extent.max()))

    @property
    def usual(self) -> Floats:
        """A size that the expression could well have, and never zero."""
        return np.where(self.can_be_nonzero, np.minimum(self.typical, self._extent), self.typical.max() or 1.0)

    @property
    def _extent(self) -> Floats:
        return np.maximum(self.most, -self.least)


class RangeFinder:
    """Runs FBBT once, and then answers for any expression whose variables the builder already has."""

    def __init__(self, builder: Builder) -> None:
        equations, self._layout = builder.so_far()
        rescaled, scaling = scale_model(equations)
        flat = extensive_form(rescaled)
        box = Fbbt(flat.equations)
        self._lower = scaling.backward(flat.point(box.lower))
        self._upper = scaling.backward(flat.point(box.upper))
        self._typical = scaling.columns[None]

    def of(self, linear: Expr) -> ExprRange:
        """Returns the range of a linear expression."""
        shape = (len(self._layout.scenarios), len(self._layout.periods))
        least = most = np.zeros(shape) + linear.constant
        typical = np.abs(least)
        for atom, coefficient in linear.terms.items():
            columns = self._layout.columns[:, index_of(Expr.of(atom))]
            factor = np.zeros(shape) + coefficient
            ends = times(factor, self._lower[:, columns]), times(factor, self._upper[:, columns])
            least = least + np.minimum(*ends)
            most = most + np.maximum(*ends)
            typical = np.maximum(typical, np.abs(factor) * self._typical[:, columns])
        return ExprRange(least, most, typical)
