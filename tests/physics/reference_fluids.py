"""Flashes by CoolProp (pure fluids) and by the `thermo` package with its own data (mixtures). Nothing here is flowc's.

Enthalpies are in J/mol, from the ideal gas at 298.15 K. The ideal gas is always CoolProp's: the default heat
capacities of `thermo` end near 600 K for many organics, and their extrapolation is up to 7 % high at 1200 K.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import thermo
from CoolProp import CoolProp
from scipy.optimize import brentq
from thermo.interaction_parameters import IPDB

R = 8.314462618
# Each species' name in a flowsheet, and in CoolProp.
SPECIES = {
    "nitrogen": "Nitrogen",
    "oxygen": "Oxygen",
    "hydrogen": "Hydrogen",
    "argon": "Argon",
    "helium": "Helium",
    "CO": "CarbonMonoxide",
    "CO2": "CarbonDioxide",
    "N2O": "NitrousOxide",
    "H2S": "HydrogenSulfide",
    "SO2": "SulfurDioxide",
    "ammonia": "Ammonia",
    "water": "Water",
    "methane": "Methane",
    "ethane": "Ethane",
    "ethylene": "Ethylene",
    "propane": "n-Propane",
    "propylene": "Propylene",
    "butane": "n-Butane",
    "isobutane": "IsoButane",
    "pentane": "n-Pentane",
    "hexane": "n-Hexane",
    "heptane": "n-Heptane",
    "octane": "n-Octane",
    "cyclohexane": "CycloHexane",
    "benzene": "Benzene",
    "toluene": "Toluene",
    "methanol": "Methanol",
    "ethanol": "Ethanol",
    "acetone": "Acetone",
    "dimethyl_ether": "DimethylEther",
}


@dataclass(frozen=True)
class State:
    T: float
    h: float
    s: float
    vapour: float
    near_critical: float = 0.0
    """Under the ideal model: the share that is condensed near or above its critical temperature, where no two
    programs define a liquid alike."""


class Fluid:
    def at(self, T, P):
        raise NotImplementedError

    def where(self, quantity, value, P):
        """The state with this `h` or `s`. Where a pure fluid boils, it lies between the states at either side."""

        def excess(T):
            return getattr(self.at(T, P), quantity) - value

        low, high = 300.0, 300.0
        while excess(low) > 0:
            low, high = low / 1.15, low
        while excess(high) < 0:
            low, high = high, high * 1.3
        T = brentq(excess, low, high, xtol=1e-7)
        cold, hot = self.at(T - 1e-5, P), self.at(T + 1e-5, P)
        share = (value - getattr(cold, quantity)) / (getattr(hot, quantity) - getattr(cold, quantity))
        return State(*(a + share * (b - a) for a, b in zip(vars(cold).values(), vars(hot).values(), strict=True)))


@cache
def _coolprop(backend, name):
    return CoolProp.AbstractState(backend, SPECIES[name])


def freezing_point(name):
    return _coolprop("HEOS", name).Ttriple()


def critical_temperature(name):
    return _coolprop("HEOS", name).T_critical()


def _is_near_critical(name, T):
    return 0.85 * critical_temperature(name) < T


def _ideal_gases(names, z, T, P):
    """h and s of unmixed ideal gases."""
    each = [_from_standard(name, *_ideal_gas(name, T)) for name in names]
    return np.array(z) @ each - (0, R * math.log(P / 1e5))


def _ideal_gas(name, T):
    """h, and s at 1 bar, on CoolProp's own scale."""
    state = _coolprop("HEOS", name)
    state.specify_phase(CoolProp.iphase_gas)
    state.update(CoolProp.DmolarT_INPUTS, 1e-6, T)
    state.unspecify_phase()
    return np.array([state.hmolar(), state.smolar() + R * math.log(state.p() / 1e5)])


def _from_standard(name, h, s):
    return (h, s) - _ideal_gas(name, 298.15)


def _saturation_pressure(backend, name, T):
    state = _coolprop(backend, name)
    if state.T_critical() <= T:
        return math.inf
    state.update(CoolProp.QT_INPUTS, 0, T)
    return state.p()


@dataclass
class PureFluid(Fluid):
    """Water is always real. Under the ideal model a gas is ideal, and a liquid is the real one."""

    name: str
    model: str

    def at(self, T, P):
        is_cubic = self.model == "peng_robinson" and self.name != "water"
        is_liquid = _saturation_pressure("PR" if is_cubic else "HEOS", self.name, T) < P
        h, s = _ideal_gas(self.name, T) - (0, R * math.log(P / 1e5))
        if is_cubic or is_liquid or self.name == "water":
            state = _coolprop("PR" if is_cubic else "HEOS", self.name)
            if is_cubic:
                state.specify_phase(CoolProp.iphase_liquid if is_liquid else CoolProp.iphase_gas)
            else:
                state.specify_phase(CoolProp.iphase_liquid) if is_liquid else state.unspecify_phase()
            state.update(CoolProp.PT_INPUTS, P, T)
            state.unspecify_phase()
            h += state.hmolar_residual()
            s += state.smolar_residual() + R * math.log(state.compressibility_factor())
        is_dense = is_liquid or _coolprop("HEOS", self.name).p_critical() < P
        is_unclear = self.model == "ideal" and self.name != "water" and is_dense and _is_near_critical(self.name, T)
        is_unclear = is_unclear and _vapour_pressure(self.name)(T) < 1.5 * P
        return State(T, *_from_standard(self.name, h, s), 0.0 if is_liquid else 1.0, float(is_unclear))


@cache
def _constants(names):
    return thermo.ChemicalConstantsPackage.constants_from_IDs(
        [_coolprop("HEOS", name).fluid_param_string("CAS") for name in names]
    )


@cache
def _heat_capacity(number):
    return thermo.HeatCapacityGas(CASRN=number)


@cache
def peng_robinson_flasher(names):
    constants = _constants(names)
    capacities = [_heat_capacity(number) for number in constants.CASs]
    kijs = IPDB.get_ip_asymmetric_matrix("ChemSep PR", constants.CASs, "kij")
    arguments = {"Tcs": constants.Tcs, "Pcs": constants.Pcs, "omegas": constants.omegas, "kijs": kijs}
    gas, liquid = (
        kind(thermo.PRMIX, arguments, HeatCapacityGases=capacities) for kind in (thermo.CEOSGas, thermo.CEOSLiquid)
    )
    correlations = thermo.PropertyCorrelationsPackage(constants, HeatCapacityGases=capacities, skip_missing=True)
    return thermo.FlashVL(constants, correlations, gas=gas, liquid=liquid)


@dataclass
class PengRobinsonMixture(Fluid):
    """`vapour` is NaN for one dense phase above a critical point, and for two liquids: their names are a convention."""

    names: tuple
    z: list

    def at(self, T, P):
        found = peng_robinson_flasher(self.names).flash(T=T, P=P, zs=list(self.z))
        volumes = [phase.V() / phase.eos_mix.b for phase in found.phases]
        is_hot = any(critical_temperature(name) < T for name in self.names)
        if len(volumes) == 2:
            vapour = found.betas[int(np.argmax(volumes))] if max(volumes) > 5 else math.nan
        else:
            vapour = 1.0 if volumes[0] > 5 else math.nan if is_hot else 0.0
        h, s = _ideal_gases(self.names, self.z, T, P)
        for share, phase in zip(found.betas, found.phases, strict=True):
            h += share * phase.H_dep()
            s += share * (phase.S_dep() - R * sum(x * math.log(x) for x in phase.zs if x))
        return State(T, h, s, vapour)


@cache
def _vapour_pressure(name):
    constants = _constants((name,))
    data = {key: getattr(constants, f"{key}s")[0] for key in ("Tb", "Tc", "Pc", "omega")}
    return thermo.VaporPressure(CASRN=constants.CASs[0], **data)


@dataclass
class IdealMixture(Fluid):
    """Raoult's law with `thermo`'s vapour pressures. A liquid is the sum of the real ones, and of ideal gases."""

    names: tuple
    z: list

    def at(self, T, P):
        from chemicals import flash_inner_loop

        z = np.array(self.z)
        pressures = np.array([_vapour_pressure(name)(T) for name in self.names])
        K = pressures / P
        vapour = 1.0 if z @ (1 / K) <= 1 else 0.0 if z @ K <= 1 else flash_inner_loop(list(z), K.tolist())[0]
        x = z / (1 - vapour + vapour * K)
        h, s = _ideal_gases(self.names, z, T, P)
        near_critical = 0.0
        for name, whole, liquid, fraction in zip(self.names, z, x * (1 - vapour), K * x, strict=True):
            latent = _latent(name, T, P) if liquid else 0.0
            h -= liquid * latent
            s -= whole * R * math.log(fraction) + liquid * latent / T
            near_critical += liquid * _is_near_critical(name, T)
        return State(T, h, s, vapour, near_critical)


def _latent(name, T, P):
    """The ideal gas less the liquid."""
    if critical_temperature(name) <= T:
        return 0.0
    state = _coolprop("HEOS", name)
    saturated = _saturation_pressure("HEOS", name, T)
    state.specify_phase(CoolProp.iphase_liquid)
    state.update(CoolProp.PT_INPUTS, max(P, 1.0001 * saturated), T)
    state.unspecify_phase()
    return -state.hmolar_residual()


def fluid(composition, model):
    names, z = tuple(composition), list(composition.values())
    if len(names) == 1:
        return PureFluid(names[0], model)
    return (PengRobinsonMixture if model == "peng_robinson" else IdealMixture)(names, z)
