"""Fits that stand for a property in the equations, where a temperature is a decision."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from flowc.equations.expression import Expr, log, total
from flowc.equations.form import Floats

Shape: TypeAlias = Literal["T", "1/T", "ln T"]
"""What a property is nearly linear in: an enthalpy in T, ln K in 1/T, and an entropy in ln T."""

_SCALES: dict[Shape, Callable[[Floats], Floats]] = {"T": lambda T: T, "1/T": lambda T: 1 / T, "ln T": np.log}
_MOST_DEGREE = 7
_SAMPLES = 41


@dataclass(frozen=True, eq=False)
class Fit:
    """A polynomial in the position, from 0 to 1, of a shape of the temperature within its range."""

    shape: Shape
    low: float
    high: float
    coefficients: Sequence[float]
    """Lowest degree first."""
    error: float
    """The largest difference from the property, as a multiple of the tolerance."""

    def __call__(self, T: float) -> float:
        start, end, scaled = _SCALES[self.shape](np.array([self.low, self.high, T]))
        position = (scaled - start) / (end - start)
        return float(sum(factor * position**degree for degree, factor in enumerate(self.coefficients)))

    def at(self, power: Callable[[int], Expr]) -> Expr:
        """As an expression, given the powers of the position."""
        return total(power(degree) * factor for degree, factor in enumerate(self.coefficients))


def position_of(T: Expr, shape: Shape, low: float, high: float) -> Expr:
    """The variable of a fit, as an expression."""
    start, end = map(float, _SCALES[shape](np.array([low, high])))
    if shape == "1/T":
        return ((T / low) ** -1.0 / low - start) / (end - start)
    return ((T if shape == "T" else log(T / low) + math.log(low)) - start) / (end - start)


def fit(function: Callable[[float], float], shape: Shape, low: float, high: float, tolerance: float) -> Fit:
    """The polynomial of lowest degree that meets the tolerance, or else the one of the highest degree allowed."""
    from numpy.polynomial import polynomial

    # Least squares on Chebyshev points comes close to the smallest worst error.
    points = (1 - np.cos(np.linspace(0, np.pi, _SAMPLES))) / 2
    start, end = _SCALES[shape](np.array([low, high]))
    scaled = start + points * (end - start)
    temperatures = np.exp(scaled) if shape == "ln T" else _SCALES[shape](scaled)
    values = np.array([function(T) for T in np.clip(temperatures, low, high).tolist()])
    for degree in range(_MOST_DEGREE + 1):
        coefficients = polynomial.polyfit(points, values, degree)
        errors = values - polynomial.polyval(points, coefficients)
        coefficients[0] += (errors.max() + errors.min()) / 2
        error = float(np.ptp(errors)) / 2 / tolerance
        if error <= 1:
            break
    return Fit(shape, low, high, coefficients.tolist(), error)
