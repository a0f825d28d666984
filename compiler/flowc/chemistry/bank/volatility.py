"""Vapour pressures."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

from chemicals import Ambrose_Walton, Wagner
from chemicals.dippr import EQ101
from chemicals.iapws import iapws95_Psat, iapws95_Tc
from fluids.numerics import brenth

from flowc.chemistry.bank import tables
from flowc.chemistry.bank.constants import ATMOSPHERE, Constants, guess_critical_point
from flowc.chemistry.bank.curves import (
    HIGHEST_T,
    LOWEST_T,
    STANDARD_T,
    Correlation,
    Curve,
    last_where,
    range_where,
    reference_fit,
    value_or_nan,
)
from flowc.chemistry.errors import ChemistryError

WATER = "7732-18-5"
COLDEST_WATER = 250.0
_STEP = 1e-3
_SUPERCRITICAL_RISE = 4.0
_HIGHEST_RISE = 40.0
_ACENTRIC_RANGE = (-0.4, 3.0)
_LOWEST_ESTIMATE = 0.3
"""The reduced temperature down to which an estimate is used."""
_CREDIBLE_PRESSURES = (1e-30, 1e10)
"""Beyond these a user's expression is taken to have left its range, as Antoine's does near its pole."""


@dataclass(frozen=True)
class Volatility:
    """A vapour pressure curve, and its continuation to all temperatures."""

    fit: Correlation
    Tc: float
    """Where the liquid ends: the critical temperature, or else the end of the fit."""

    def log_pressure(self, T: float) -> float:
        """ln of the vapour pressure. It is straight in 1/T outside the fit's range, and rises faster above Tc.

        That rise keeps permanent gases from dissolving under Raoult's law.
        """
        if self.fit.low <= T <= self.fit.high:
            return math.log(self.fit.curve(T))
        end, value, gradient = self._low_end if self.fit.low > T else self._high_end
        rise = _SUPERCRITICAL_RISE * max(T / self.Tc - 1, 0.0) ** 2
        return value + gradient * (1 / T - 1 / end) + _HIGHEST_RISE * math.tanh(rise / _HIGHEST_RISE)

    def pressure(self, T: float) -> float:
        """The vapour pressure."""
        return math.exp(self.log_pressure(T))

    def boiling_point(self, P: float) -> float:
        """The temperature at which the vapour pressure is P, kept between 1 K and Tc."""

        def excess(inverse: float) -> float:
            return self.log_pressure(1 / inverse) - math.log(P)

        if excess(1 / self.Tc) <= 0:
            return self.Tc
        if excess(1 / LOWEST_T) >= 0:
            return LOWEST_T
        return 1 / float(brenth(excess, 1 / self.Tc, 1 / LOWEST_T, xtol=1e-17, rtol=1e-14, maxiter=200))

    @cached_property
    def _low_end(self) -> tuple[float, float, float]:
        return self._tangent(self.fit.low, self.fit.low + _STEP)

    @cached_property
    def _high_end(self) -> tuple[float, float, float]:
        return self._tangent(self.fit.high, self.fit.high - _STEP)

    def _tangent(self, end: float, near: float) -> tuple[float, float, float]:
        value = math.log(self.fit(end))
        return end, value, (math.log(self.fit(near)) - value) / (1 / near - 1 / end)


def tabulated(cas: str | None) -> Volatility | None:
    """The best correlation of measured vapour pressures, if there is one."""
    if cas == WATER:
        fit: Correlation | None = Correlation(iapws95_Psat, COLDEST_WATER, iapws95_Tc)
    else:
        fit = reference_fit(cas, "VaporPressure") or _perry(cas) or _wagner(cas)
    return Volatility(fit, fit.high) if fit else None


def _perry(cas: str | None) -> Correlation | None:
    row = tables.row(tables.PERRY_PRESSURE, cas)
    if not row:
        return None
    coefficients = [row[f"C{index}"] for index in range(1, 6)]
    return Correlation(lambda T: EQ101(T, *coefficients), row["Tmin"], row["Tmax"])


def _wagner(cas: str | None) -> Correlation | None:
    row = tables.row(tables.VDI_PRESSURE, cas) or tables.row(tables.POLING_PRESSURE, cas)
    if not row:
        return None
    coefficients = [row[column] for column in ("Tc", "Pc", "A", "B", "C", "D")]
    low = row.get("Tm") or row.get("Tmin") or _LOWEST_ESTIMATE * row["Tc"]
    return Correlation(lambda T: Wagner(T, *coefficients), min(low, 0.8 * row["Tc"]), row["Tc"])


def estimate(constants: Constants, boiling: float | None) -> Volatility | None:
    """Ambrose and Walton's corresponding states: through the boiling point if given, or by the acentric factor."""
    Tc, Pc = constants.Tc, constants.Pc
    if boiling is not None:
        guess = guess_critical_point(boiling)
        curve = _through(boiling, Tc, Pc) if Tc and Pc else None
        return curve or _through(boiling, guess.Tc, guess.Pc)
    if Tc and Pc and constants.acentric is not None:
        return _ambrose_walton(Tc, Pc, constants.acentric)
    return None


def _through(boiling: float, Tc: float, Pc: float) -> Volatility | None:
    """None if the boiling point and the critical point do not fit together."""

    def boils(acentric: float) -> bool:
        return bool(Ambrose_Walton(boiling, Tc, Pc, acentric) > ATMOSPHERE)

    least, most = _ACENTRIC_RANGE
    if not _LOWEST_ESTIMATE * Tc < boiling < Tc or not boils(least) or boils(most):
        return None
    return _ambrose_walton(Tc, Pc, last_where(boils, least, most))


def _ambrose_walton(Tc: float, Pc: float, acentric: float) -> Volatility:
    curve = partial(Ambrose_Walton, Tc=Tc, Pc=Pc, omega=acentric)
    low = last_where(partial(_is_credible, curve), 0.9 * Tc, _LOWEST_ESTIMATE * Tc)
    return Volatility(Correlation(curve, low, Tc), Tc)


def from_expression(expression: Curve, Tc: float | None, name: str) -> Volatility:
    """A user's vapour pressure, over the range up to Tc in which it is defined and does not fall."""
    curve = partial(value_or_nan, expression)
    end = min(Tc or HIGHEST_T, HIGHEST_T)
    found = range_where(lambda T: end >= T and _is_credible(curve, T), 0.7 * Tc if Tc else STANDARD_T)
    if found:
        return Volatility(Correlation(curve, *found), end if Tc else found[1])
    least = _CREDIBLE_PRESSURES[0]
    if 0 <= curve(STANDARD_T) <= least:  # it does not evaporate
        return Volatility(Correlation(lambda _: least, LOWEST_T, end), end)
    message = f"the `vapour_pressure` of {name} is nowhere above zero and rising with T"
    raise ChemistryError(message, "check its expression and its units")


def _is_credible(curve: Curve, T: float) -> bool:
    least, most = _CREDIBLE_PRESSURES
    return least < curve(T - _STEP) <= curve(T) < most
