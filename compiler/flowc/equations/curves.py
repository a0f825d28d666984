"""A curve through points, as `interpolate` gives it: its node, and its exact value.

The node has two arguments, x and a scale s, and stands for s f(x / s). So s = 1 gives the curve itself, s = 0 switches
it off, and a size as s stretches a part-load curve to that size with no product of decisions.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from flowc.equations.form import Floats
from flowc.tolerances import CURVE_END, CURVE_SWITCHED_OFF


@dataclass(frozen=True, eq=False)
class Curve:
    """The straight lines through some points, whose `xs` rise."""

    xs: Floats
    ys: Floats

    @staticmethod
    def of(parameters: tuple[float, ...]) -> Curve:
        """The curve of a node."""
        xs, ys = np.reshape(parameters, (2, -1))
        return Curve(xs, ys)

    @property
    def parameters(self) -> tuple[float, ...]:
        """The points as the parameters of a node."""
        return (*self.xs.tolist(), *self.ys.tolist())

    def value(self, x: float | Floats, scale: float | Floats) -> Floats:
        """The value, which is zero where the scale is, and NaN beyond either end."""
        with np.errstate(all="ignore"):
            position = np.divide(x, scale)
            slack = CURVE_END * np.abs(self.xs).max()
            is_inside = (position >= self.xs[0] - slack) & (position <= self.xs[-1] + slack)
            value = np.where(is_inside, scale * np.interp(position, self.xs, self.ys), np.nan)
        return np.where(np.asarray(scale) <= CURVE_SWITCHED_OFF * np.max(scale, initial=1.0), 0.0, value)
