"""Functions of temperature: their ranges, their integrals, and the range in which a user's expression holds."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby

from fluids.numerics import exp_horner_stable, exp_horner_stable_ln_tau, horner_stable, polynomial_offset_scale

from flowc.chemistry.bank import tables
from flowc.chemistry.errors import ChemistryError

STANDARD_T = 298.15
LOWEST_T = 1.0
HIGHEST_T = 6000.0
GRID = (LOWEST_T, *range(10, 1000, 10), *range(1000, int(HIGHEST_T) + 1, 25))
_PROBES = tuple(HIGHEST_T ** (step / 400) for step in range(401))
_BISECTIONS = 50

Curve = Callable[[float], float]


@dataclass(frozen=True)
class Correlation:
    """A curve and the temperatures between which it holds."""

    curve: Curve
    low: float
    high: float

    def __call__(self, T: float) -> float:
        """The value at T, or at the nearer end of the range."""
        return self.curve(min(max(T, self.low), self.high))


def at_room_temperature(value: float) -> Correlation:
    """A single measurement, at 298.15 K."""
    return Correlation(lambda _: value, STANDARD_T, STANDARD_T)


class Integrals:
    """Exact integrals from 298.15 K of a heat capacity taken as linear between the points of a fine grid."""

    def __init__(self, heat_capacity: Curve, grid: Iterable[float] = GRID) -> None:
        self._grid = sorted(set(grid))
        self._values = [heat_capacity(T) for T in self._grid]
        self._sums = [(0.0, 0.0)]
        for index, T in enumerate(self._grid[1:]):
            self._sums.append(self._from_point(index, T))
        self._standard = self._at(STANDARD_T)

    def enthalpy(self, T: float) -> float:
        """The rise in enthalpy from 298.15 K."""
        return self._at(T)[0] - self._standard[0]

    def entropy(self, T: float) -> float:
        """The rise in entropy from 298.15 K."""
        return self._at(T)[1] - self._standard[1]

    def _at(self, T: float) -> tuple[float, float]:
        return self._from_point(max(bisect_left(self._grid, T) - 1, 0), T)

    def _from_point(self, index: int, T: float) -> tuple[float, float]:
        start = self._grid[index]
        value = self._values[index]
        enthalpy, entropy = self._sums[index]
        slope = (self._values[index + 1] - value) / (self._grid[index + 1] - start)
        rise = T - start
        return (
            enthalpy + rise * (value + slope * rise / 2),
            entropy + (value - slope * start) * math.log(T / start) + slope * rise,
        )


def interpolate(temperatures: Sequence[float], values: Sequence[float], T: float) -> float:
    """Linear between the points, and constant beyond them."""
    above = bisect_right(temperatures, T)
    if above in (0, len(temperatures)):
        return values[max(above - 1, 0)]
    share = (T - temperatures[above - 1]) / (temperatures[above] - temperatures[above - 1])
    return values[above - 1] + share * (values[above] - values[above - 1])


def slope(curve: Curve, T: float, step: float = 0.01) -> float:
    """The derivative, by a central difference."""
    return (curve(T + step) - curve(T - step)) / (2 * step)


def last_where(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    """The point nearest to `outside` at which a condition still holds, by bisection."""
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        if holds(middle):
            inside = middle
        else:
            outside = middle
    return inside


def reference_fit(cas: str | None, name: str) -> Correlation | None:
    """`thermo`'s fit of a property to the fluid's reference equation of state, by the name of its class there."""
    fits = tables.entry(tables.REFERENCE_FITS, cas)
    if fits is None:
        return None
    ((form, methods),) = fits[name].items()
    fit = methods["HEOS_FIT"]
    low, high = fit["Tmin"], fit["Tmax"]
    if form == "exp_stable_polynomial_ln_tau_parameters":
        offset, scale = polynomial_offset_scale(math.log(1 - high / fit["Tc"]), math.log(1 - low / fit["Tc"]))
        polynomial = partial(exp_horner_stable_ln_tau, Tc=fit["Tc"])
    else:
        offset, scale = polynomial_offset_scale(low, high)
        polynomial = {"stable_polynomial_parameters": horner_stable}.get(form, exp_horner_stable)
    return Correlation(partial(polynomial, coeffs=fit["coeffs"], offset=offset, scale=scale), low, high)


def value_or_nan(expression: Curve, T: float) -> float:
    """A user's expression, which may overflow, turn complex or fail outside its range."""
    try:
        value = expression(T)
    except (ArithmeticError, ValueError, TypeError):
        return math.nan
    return math.nan if isinstance(value, complex) else float(value)


def positive_range(expression: Curve, near: float, what: str) -> Correlation:
    """A user's expression, over the unbroken range nearest to a temperature in which it is positive and finite."""
    curve = partial(value_or_nan, expression)
    found = range_where(lambda T: 0 < curve(T) < math.inf, near)
    if found is None:
        raise ChemistryError(f"{what} is not above zero at any temperature", "check its expression and its units")
    return Correlation(curve, *found)


def range_where(holds: Callable[[float], bool], near: float) -> tuple[float, float] | None:
    """The unbroken range nearest to a temperature in which a condition holds, or None if it never does."""
    groups = groupby(range(len(_PROBES)), key=lambda index: holds(_PROBES[index]))
    runs = [list(indices) for is_held, indices in groups if is_held]
    if not runs:
        return None
    run = min(runs, key=lambda indices: min(abs(_PROBES[index] - near) for index in indices))
    below = _PROBES[max(run[0] - 1, 0)]
    above = _PROBES[min(run[-1] + 1, len(_PROBES) - 1)]
    return last_where(holds, _PROBES[run[0]], below), last_where(holds, _PROBES[run[-1]], above)
