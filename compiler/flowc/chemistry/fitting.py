"""Polynomials that stand in for a property where a temperature is a decision."""

import math
from collections.abc import Callable

from flowc.chemistry.errors import ChemistryError

_MAX_DEGREE = 6
_SAMPLES = 101


def polynomial_fit(function: Callable[[float], float], low: float, high: float, tolerance: float) -> list[float]:
    """Fits the polynomial of lowest degree, 6 at most, that is within `tolerance` of the function.

    Returns its coefficients, lowest first, in (T - low) / (high - low).
    """
    import numpy as np
    from numpy.polynomial import polynomial

    if not -math.inf < low <= high < math.inf:
        raise ChemistryError(f"cannot fit a property from {low:g} to {high:g}", "give the temperature finite bounds")
    if low == high:
        return [function(low)]
    # Least squares on Chebyshev points comes close to the smallest worst error.
    points = (1 - np.cos(np.linspace(0, np.pi, _SAMPLES))) / 2
    values = np.array([function(min(low + float(point) * (high - low), high)) for point in points])
    if not np.isfinite(values).all():
        raise ChemistryError(f"the property is not finite everywhere from {low:g} to {high:g}")
    for degree in range(_MAX_DEGREE + 1):
        coefficients = polynomial.polyfit(points, values, degree)
        errors = values - polynomial.polyval(points, coefficients)
        coefficients[0] += (errors.max() + errors.min()) / 2
        if (errors.max() - errors.min()) / 2 <= tolerance:
            break
    return [float(coefficient) for coefficient in coefficients]
