"""Pure water and steam, by IAPWS-95: the ideal gas of the data bank, plus the formulation's residual part."""

from __future__ import annotations

import math

import numpy as np
from chemicals import iapws

from flowc.equations.form import Floats
from flowc.plant.symbols import Phase
from flowc.thermo.ideal import IdealModel
from flowc.thermo.pure import STANDARD_P, R

_COLDEST = 250.0
_HOTTEST = 2500.0
_HIGHEST_P = 1e9
"""Beyond these the formulation is not used, and water is ideal."""


class WaterModel(IdealModel):
    """Water alone. A phase that is not the stable one is taken as saturated at the same temperature."""

    name = "IAPWS"
    is_ideal = False

    def enthalpy(self, T: float, P: float, x: Floats, phase: Phase) -> float:
        if not _is_covered(T, P, phase):
            return super().enthalpy(T, P, x, phase)
        tau, delta = _reduced(T, P, phase)
        residual = tau * iapws.iapws95_dAr_dtau(tau, delta) + delta * iapws.iapws95_dAr_ddelta(tau, delta)
        return super().enthalpy(T, P, x, "gas") + R * T * float(residual)

    def entropy(self, T: float, P: float, x: Floats, phase: Phase) -> float:
        if not _is_covered(T, P, phase):
            return super().entropy(T, P, x, phase)
        tau, delta = _reduced(T, P, phase)
        ideal_pressure = delta * iapws.iapws95_rhoc * iapws.iapws95_R * T
        residual = tau * iapws.iapws95_dAr_dtau(tau, delta) - iapws.iapws95_Ar(tau, delta)
        return super().entropy(T, STANDARD_P, x, "gas") + R * (float(residual) - math.log(ideal_pressure / STANDARD_P))

    def raoult_log_k(self, T: float, P: float) -> Floats:
        if T < _COLDEST:
            return super().raoult_log_k(T, P)
        if iapws.iapws95_Tc > T:
            return np.array([math.log(iapws.iapws95_Psat(T) / P)])
        # Above the critical temperature it counts as a gas at any pressure.
        return np.array([max(math.log(iapws.iapws95_Pc / P), 0.0) + 7.8 * (1 - iapws.iapws95_Tc / T)])


def _is_covered(T: float, P: float, phase: Phase) -> bool:
    return phase != "solid" and _COLDEST <= T <= _HOTTEST and P <= _HIGHEST_P


def _reduced(T: float, P: float, phase: Phase) -> tuple[float, float]:
    """The formulation's variables: Tc / T, and density over the critical density."""
    if iapws.iapws95_Tc > T and (iapws.iapws95_Psat(T) > P) != (phase == "gas"):
        density = iapws.iapws95_rhog_sat(T) if phase == "gas" else iapws.iapws95_rhol_sat(T)
    else:
        density = iapws.iapws95_rho(T, P)
    return iapws.iapws95_Tc / T, density / iapws.iapws95_rhoc
