"""Vapour pressure and the heat that separates a liquid from its ideal gas."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

from flowc.chemistry import tables
from flowc.chemistry.heat_capacity import R

_ATMOSPHERE = 101325.0
_STEP = 1e-3
_TAIL = 0.2
# Ambrose and Walton (1989): each Wagner coefficient as a quadratic in the acentric factor.
_AMBROSE_WALTON = (
    (-5.97616, -5.03365, -0.64771),
    (1.29874, 1.11505, 2.41539),
    (-0.60394, -5.41217, -4.26979),
    (-1.06841, -7.46628, 3.25259),
)
_WAGNER_POWERS = (1, 1.5, 2.5, 5)

_Curve = Callable[[float], float]


@dataclass(frozen=True)
class Volatility:
    """Correlations that hold from `low` to the critical temperature, and their continuation outside."""

    low: float
    critical: float
    fitted_log_pressure: _Curve
    fitted_latent_heat: _Curve | None = None

    def log_pressure(self, T: float) -> float:
        """The logarithm of the vapour pressure. It is straight in 1/T outside the correlation's range."""
        if self.low <= T <= self.critical:
            return self.fitted_log_pressure(T)
        end, near = (self.low, self.low + _STEP) if self.low > T else (self.critical, self.critical - _STEP)
        value = self.fitted_log_pressure(end)
        return value + (self.fitted_log_pressure(near) - value) * (1 / T - 1 / end) / (1 / near - 1 / end)

    def boiling_point(self, P: float) -> float:
        """The temperature at which the vapour pressure is P."""
        return _root(lambda T: self.log_pressure(T) - math.log(P), 1e-3, self.critical)

    def condensation_heat(self, T: float) -> float:
        """The enthalpy of the ideal gas less that of the liquid.

        Above one atmosphere the vapour is no longer ideal and the latent heat falls faster than this difference, so
        its tangent is followed instead, fading smoothly to nothing.
        """
        start, heat, fall = self._tangent
        if start >= T:
            return self._latent_heat(T)
        left = 1 - fall * (T - start) / heat
        return heat * (left if left >= _TAIL else _TAIL * math.exp(left / _TAIL - 1))

    @cached_property
    def _tangent(self) -> tuple[float, float, float]:
        start = min(max(self.boiling_point(_ATMOSPHERE), self.low), 0.9 * self.critical)
        heat = self._latent_heat(start)
        return start, heat, max(self._latent_heat(start - _STEP) - heat, 0.0) / _STEP

    def _latent_heat(self, T: float) -> float:
        if self.fitted_latent_heat:
            return self.fitted_latent_heat(T)
        # Clapeyron's equation, with Haggenmacher's difference in compressibility.
        slope = (self.fitted_log_pressure(T + _STEP) - self.fitted_log_pressure(T - _STEP)) / (2 * _STEP)
        reduced = math.exp(self.fitted_log_pressure(T) - self.fitted_log_pressure(self.critical))
        return R * T**2 * slope * math.sqrt(1 - reduced * (self.critical / T) ** 3)


def tabulated(cas: str) -> Volatility | None:
    """The correlations of Perry's handbook or of the VDI Heat Atlas, if either has the chemical."""
    latent = None
    if perry := tables.row(tables.PERRY_LATENT, cas):
        latent = partial(_dippr_106, perry)
    elif vdi := tables.row(tables.VDI_LATENT, cas):
        latent = partial(_ppds_12, vdi)
    if perry := tables.row(tables.PERRY_PRESSURE, cas):
        return Volatility(perry["Tmin"], perry["Tmax"], partial(_dippr_101, perry), latent)
    if vdi := tables.row(tables.VDI_PRESSURE, cas):
        pressure = partial(_wagner, vdi["Tc"], vdi["Pc"], [vdi[column] for column in "ABCD"])
        return Volatility(min(vdi.get("Tm", 0.3 * vdi["Tc"]), 0.8 * vdi["Tc"]), vdi["Tc"], pressure, latent)
    return None


def estimated(cas: str) -> Volatility | None:
    """An estimate by corresponding states, from the boiling and critical points."""
    critical = tables.row(tables.CRITICAL_POINTS, cas)
    boiling = tables.first(cas, "Tb", tables.BOILING_POINTS)
    if boiling is None or boiling >= critical.get("Tc", 0) or critical.get("Pc", 0) <= _ATMOSPHERE:
        return None
    return _corresponding_states(boiling, critical["Tc"], critical["Pc"])


def of_long_chain(molar_mass: float) -> Volatility:
    """An estimate from Riazi and Al-Sahhaf's (1996) boiling and critical points of n-alkanes."""
    grams = 1000 * molar_mass
    boiling = 1070 - math.exp(6.98291 - 0.02013 * grams ** (2 / 3))
    critical = boiling / (1.15 - math.exp(-0.41966 - 0.02436 * grams**0.58))
    return _corresponding_states(boiling, critical, 1e5 * math.exp(4.65757 - 0.13423 * math.sqrt(grams)))


def _corresponding_states(boiling: float, Tc: float, Pc: float) -> Volatility:
    def curve(acentric: float) -> _Curve:
        return partial(_wagner, Tc, Pc, [a + b * acentric + c * acentric**2 for a, b, c in _AMBROSE_WALTON])

    acentric = _root(lambda guess: math.log(_ATMOSPHERE) - curve(guess)(boiling), -0.5, 3.0)
    return Volatility(0.3 * Tc, Tc, curve(acentric))


def _root(rising: _Curve, low: float, high: float) -> float:
    # Bisection, since importing scipy would take longer than every look-up of a plant together.
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return (low + high) / 2


def _wagner(Tc: float, Pc: float, coefficients: list[float], T: float) -> float:
    terms = zip(coefficients, _WAGNER_POWERS, strict=True)
    return math.log(Pc) + Tc / T * sum(c * math.pow(1 - T / Tc, power) for c, power in terms)


def _dippr_101(c: Mapping[str, float], T: float) -> float:
    return c["C1"] + c["C2"] / T + c["C3"] * math.log(T) + c["C4"] * math.pow(T, c["C5"])


def _dippr_106(c: Mapping[str, float], T: float) -> float:
    reduced = T / c["Tc"]
    return c["C1"] * math.pow(1 - reduced, c["C2"] + c["C3"] * reduced + c["C4"] * reduced**2)


def _ppds_12(c: Mapping[str, float], T: float) -> float:
    terms = zip("ABCDE", (1 / 3, 2 / 3, 1, 2, 6), strict=True)
    return R * c["Tc"] * sum(c[column] * math.pow(1 - T / c["Tc"], power) for column, power in terms)
