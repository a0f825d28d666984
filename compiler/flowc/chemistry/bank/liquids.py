"""The enthalpy of a liquid, as its distance below the ideal gas, and its volume."""

import math
from dataclasses import dataclass
from functools import cached_property

from chemicals import PPDS12, BVirial_Tsonopoulos_fast, Rowlinson_Poling, Yamada_Gunn, iapws, volume_VDI_PPDS
from chemicals.dippr import EQ100, EQ105, EQ106

from flowc.chemistry.bank import tables
from flowc.chemistry.bank.constants import ATMOSPHERE, CriticalPoint, guess_critical_point, melting_point
from flowc.chemistry.bank.curves import (
    HIGHEST_T,
    LOWEST_T,
    STANDARD_T,
    Correlation,
    Curve,
    Integrals,
    at_room_temperature,
    last_where,
    reference_fit,
    slope,
)
from flowc.chemistry.bank.heat_capacity import R
from flowc.chemistry.bank.volatility import COLDEST_WATER, WATER, Volatility

_LAST_REDUCED_T = 0.9
"""Up to here the real liquid is followed. Nearer the critical point its heat capacity grows without bound."""
_HOTTEST_WATER = 610.0
_LAST_REDUCED_VOLUME_T = 0.95
_LOWEST_REDUCED_T = 0.35
"""Below this, corresponding states give no better a heat capacity than a constant."""
_NEARLY_IDEAL_P = 1e3
_LEAST_SHARE = 0.25
"""Should the heat of condensation fall below this share of its value at the anchor, its data are left early."""
_ASSOCIATION = 3000.0
"""J/mol by which a liquid's measured heat of formation may differ before it is preferred."""
_MOST_ASSOCIATION = 35_000.0
"""A larger difference is a misprint."""
_USUAL_EXCESS = 6 * R
"""By how much a typical liquid's heat capacity exceeds its gas's."""
_POINTS = 80
_STEP = 0.01


@dataclass(frozen=True)
class CondensationHeat:
    """The enthalpy of the ideal gas less that of the liquid. Above the fit's range it fades smoothly to nothing."""

    fit: Correlation

    def __call__(self, T: float) -> float:
        """The difference at T."""
        if self.fit.high >= T:
            return self.fit(T)
        heat, rate = self._end
        distance = rate * (T - self.fit.high)
        # This leaves along the tangent, with no curvature.
        return heat * math.exp(-distance - distance**2 / 2)

    @cached_property
    def _end(self) -> tuple[float, float]:
        heat = self.fit(self.fit.high)
        fall = (self.fit(self.fit.high - _STEP) - heat) / _STEP
        return heat, max(fall / heat, 0.5 / self.fit.high)


@dataclass(frozen=True)
class Liquid:
    """What is known of a fluid, from which its liquid's enthalpy is worked out.

    The enthalpy is that of the saturated liquid less `standard_volume` * (Psat - 1 atm). Its level comes from a latent
    heat at a low pressure, and its slope from the liquid's heat capacity.
    """

    cas: str | None
    volatility: Volatility
    critical: CriticalPoint | None
    gas_heat_capacity: Curve
    volume: Curve | None
    standard_volume: float

    def condensation_heat(self, measured: float | None) -> CondensationHeat:
        """`measured` is the gas's heat of formation less the liquid's, if both are known."""
        if self.cas == WATER:
            return self._water()
        anchor = self._anchor()
        heat = self._heat_at(anchor)
        curve = self._integrate(self._excess_capacity, self._range, anchor, heat)
        is_liquid = 0.8 * self._shape.Tc > STANDARD_T
        if measured is None or measured <= 0 or not is_liquid or tables.entry(tables.REFERENCE_FITS, self.cas):
            return curve
        # The latent heat misleads where the vapour associates, as acetic acid's does, or where it is a poor guess.
        missed = measured - curve(STANDARD_T)
        is_overestimate = self._latent_heat is None and _ASSOCIATION < -missed < measured / 3
        if _ASSOCIATION < missed < _MOST_ASSOCIATION or is_overestimate:
            return self._integrate(self._excess_capacity, self._range, STANDARD_T, measured)
        return curve

    def _water(self) -> CondensationHeat:
        def heat(T: float) -> float:
            tau = iapws.iapws95_Tc / T
            delta = iapws.iapws95_rhol_sat(T) / iapws.iapws95_rhoc
            residual = tau * iapws.iapws95_dAr_dtau(tau, delta) + delta * iapws.iapws95_dAr_ddelta(tau, delta)
            return self._compression(T) - R * T * float(residual)

        span = (COLDEST_WATER + 1, _HOTTEST_WATER)
        return self._integrate(lambda T: -slope(heat, T, 0.1), span, STANDARD_T, heat(STANDARD_T))

    @staticmethod
    def _integrate(excess: Curve, span: tuple[float, float], anchor: float, heat: float) -> CondensationHeat:
        """From one value, and the excess of the liquid's heat capacity over the gas's."""
        low, high = span
        points = [low + (high - low) * step / _POINTS for step in range(_POINTS + 1)]
        integrals = Integrals(Correlation(excess, low, high), [LOWEST_T, *points, HIGHEST_T])
        level = heat + integrals.enthalpy(anchor)

        def curve(T: float) -> float:
            return level - integrals.enthalpy(T)

        if curve(high) < _LEAST_SHARE * heat:
            high = last_where(lambda T: curve(T) > _LEAST_SHARE * heat, anchor, high)
        return CondensationHeat(Correlation(curve, LOWEST_T, high))

    @cached_property
    def _shape(self) -> CriticalPoint:
        """The critical point, or a stand-in if there is none that fits the vapour pressure."""
        return self.critical or guess_critical_point(self.volatility.boiling_point(ATMOSPHERE))

    @cached_property
    def _range(self) -> tuple[float, float]:
        high = min(_LAST_REDUCED_T * self._shape.Tc, HIGHEST_T - 1)
        low = _LOWEST_REDUCED_T * self._shape.Tc
        if self._capacity:
            low = min(low, self._capacity.low) if self._capacity.low == self._capacity.high else self._capacity.low
        return max(min(low, 0.95 * high), LOWEST_T + 1), high

    def _anchor(self) -> float:
        """Where the heat of condensation is best known."""
        if self._latent_heat and self._capacity and self._capacity.low < self._capacity.high:
            best = max(min(STANDARD_T, self.volatility.boiling_point(_NEARLY_IDEAL_P)), self._capacity.low)
        else:
            best = self.volatility.boiling_point(ATMOSPHERE)
        if self._latent_heat:
            best = max(best, self._latent_heat.low)
        return min(best, self._range[1])

    def _heat_at(self, T: float) -> float:
        """The latent heat, plus the saturated vapour's departure from the ideal gas by Tsonopoulos's virial."""
        P = self.volatility.pressure(T)
        virial = virial_slope = 0.0
        if point := self.critical:
            virial, virial_slope, *_ = BVirial_Tsonopoulos_fast(T, point.Tc, point.Pc, point.acentric)
        if self._latent_heat:
            latent = self._latent_heat(T)
        else:  # Clapeyron's equation
            expansion = R * T + P * (virial - (self.volume(T) if self.volume else 0.0))
            latent = T * slope(self.volatility.log_pressure, T) * max(expansion, R * T / 2)
        return latent - P * (virial - T * virial_slope) + self._compression(T)

    def _compression(self, T: float) -> float:
        return self.standard_volume * (self.volatility.pressure(T) - ATMOSPHERE)

    def _excess_capacity(self, T: float) -> float:
        """The slope of the liquid's enthalpy, less the ideal gas's heat capacity."""
        excess = self._corresponding_excess(T)
        if measured := self._capacity:
            nearest = min(max(T, measured.low), measured.high)
            shift = measured(nearest) - self.gas_heat_capacity(nearest) - self._corresponding_excess(nearest)
            excess = excess + shift if nearest == T else max(excess + shift, min(excess, R))
        if self.volume is None:
            return excess
        # Along the saturation line the pressure rises too, and dh/dP = v - T dv/dT.
        per_pascal = self.volume(T) - T * slope(self.volume, T) - self.standard_volume
        return excess + per_pascal * slope(self.volatility.pressure, T)

    def _corresponding_excess(self, T: float) -> float:
        Tc = self._shape.Tc
        within = min(max(T, _LOWEST_REDUCED_T * Tc), _LAST_REDUCED_T * Tc)
        return float(Rowlinson_Poling(within, Tc, max(self._shape.acentric, 0.0), 0.0))

    @cached_property
    def _capacity(self) -> Correlation | None:
        """The measured heat capacity of the liquid."""
        if fit := reference_fit(self.cas, "HeatCapacityLiquid"):
            return fit
        if row := tables.row(tables.PERRY_LIQUID, self.cas):
            coefficients = [row[column] for column in "ABCDE"]
            return Correlation(lambda T: EQ100(T, *coefficients) / 1000, row["Tmin"], row["Tmax"])
        value = tables.first(self.cas, "Cpl", tables.CRC, tables.POLING)
        return at_room_temperature(value) if value and _LAST_REDUCED_T * self._shape.Tc > STANDARD_T else None

    @cached_property
    def _latent_heat(self) -> Correlation | None:
        if fit := reference_fit(self.cas, "EnthalpyVaporization"):
            return fit
        if row := tables.row(tables.PERRY_LATENT, self.cas):
            perry = [row[column] for column in ("Tc", "C1", "C2", "C3", "C4")]
            return Correlation(lambda T: EQ106(T, *perry), row["Tmin"], row["Tmax"])
        if row := tables.row(tables.VDI_LATENT, self.cas):
            vdi = [row[column] for column in ("Tc", "A", "B", "C", "D", "E")]
            return Correlation(lambda T: PPDS12(T, *vdi), _LOWEST_REDUCED_T * row["Tc"], row["Tc"])
        return None


def from_formation(cas: str | None, heat: float, gas_heat_capacity: Curve) -> CondensationHeat:
    """For a liquid that is known only at 298.15 K, where it lies `heat` below the gas."""
    capacity = tables.first(cas, "Cpl", tables.CRC)
    excess = max(capacity - gas_heat_capacity(STANDARD_T), R) if capacity else _USUAL_EXCESS
    return CondensationHeat(Correlation(lambda T: heat - excess * (T - STANDARD_T), LOWEST_T, STANDARD_T))


def measured_volume(cas: str | None, molar_mass: float) -> Correlation | None:
    """The molar volume of the saturated liquid, from the best table that has it."""
    if fit := reference_fit(cas, "VolumeLiquid"):
        return fit
    if row := tables.row(tables.PERRY_DENSITY, cas):
        perry = [row[f"C{index}"] for index in range(1, 5)]
        return Correlation(lambda T: 1 / EQ105(T, *perry), row["Tmin"], row["Tmax"])
    if row := tables.row(tables.VDI_DENSITY, cas):
        vdi = [row[column] for column in ("Tc", "rhoc", "A", "B", "C", "D", "MW")]
        return Correlation(lambda T: volume_VDI_PPDS(T, *vdi), _LOWEST_REDUCED_T * row["Tc"], row["Tc"])
    for table in (tables.CRC_ORGANIC, tables.CRC_INORGANIC):
        row = tables.row(table, cas)
        if "rho" in row and (melting_point(cas) or 0.0) < STANDARD_T < row.get("Tb", 0.0):
            return at_room_temperature(molar_mass / row["rho"])
    return None


def volume_curve(measured: Correlation | None, critical: CriticalPoint | None) -> Curve | None:
    """Measured volumes, continued or replaced by Yamada and Gunn's form of the Rackett equation."""
    if critical is None:
        return measured
    last = _LAST_REDUCED_VOLUME_T * critical.Tc
    acentric = min(critical.acentric, 1.0)  # beyond this the estimate shrinks towards nothing

    def rackett(T: float) -> float:
        return float(Yamada_Gunn(min(T, last), critical.Tc, critical.Pc, acentric))

    if measured is None:
        return rackett

    def volume(T: float) -> float:
        T = min(T, last)
        nearest = min(max(T, measured.low), measured.high)
        return measured(T) if nearest == T else measured(nearest) * rackett(T) / rackett(nearest)

    return volume
