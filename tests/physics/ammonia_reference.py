"""flowsheets/ammonia_loop.flow as a sequential simulation, with the `thermo` package's own data and flashes.

Flows are in mol/s, in the order H2, N2, NH3, CH4, Ar.
"""

import math
from functools import cache

import numpy as np
import thermo
from scipy.optimize import brentq, root
from thermo.interaction_parameters import IPDB

R = 8.314462618
NUMBERS = ["1333-74-0", "7727-37-9", "7664-41-7", "74-82-8", "7440-37-1"]
SYNTHESIS = np.array([-3.0, -1.0, 2.0, 0.0, 0.0])
FEED = 5000 / 3.6 * np.array([0.738, 0.246, 0.0, 0.012, 0.004])
CONVERTER_T = 723.15
AMBIENT = 308.15


@cache
def _flasher():
    constants = thermo.ChemicalConstantsPackage.constants_from_IDs(NUMBERS)
    capacities = [thermo.HeatCapacityGas(CASRN=number) for number in NUMBERS]
    kijs = IPDB.get_ip_asymmetric_matrix("ChemSep PR", NUMBERS, "kij")
    kijs[2][3] = kijs[3][2] = 0.2
    arguments = {"Tcs": constants.Tcs, "Pcs": constants.Pcs, "omegas": constants.omegas, "kijs": kijs}
    gas = thermo.CEOSGas(thermo.PRMIX, arguments, HeatCapacityGases=capacities)
    liquid = thermo.CEOSLiquid(thermo.PRMIX, arguments, HeatCapacityGases=capacities)
    correlations = thermo.PropertyCorrelationsPackage(constants, HeatCapacityGases=capacities, skip_missing=True)
    return thermo.FlashVL(constants, correlations, gas=gas, liquid=liquid)


@cache
def _log_constant():
    flasher = _flasher()
    data = zip(flasher.constants.Hfgs, flasher.constants.S0gs, flasher.gas.HeatCapacityGases, strict=True)
    gibbs = [
        (h + cp.T_dependent_property_integral(298.15, CONVERTER_T))
        - CONVERTER_T * (s + cp.T_dependent_property_integral_over_T(298.15, CONVERTER_T))
        for h, s, cp in data
    ]
    return -(SYNTHESIS @ gibbs) / (R * CONVERTER_T)


def _gas(flows, T, P):
    return _flasher().gas.to(zs=(flows / flows.sum()).tolist(), T=T, P=P)


def _flash(flows, T, P):
    return _flasher().flash(T=T, P=P, zs=(flows / flows.sum()).tolist())


def _converted(flows, P):
    def excess(extent):
        leaving = flows + SYNTHESIS * extent
        fugacities = np.array(_gas(leaving, CONVERTER_T, P).fugacities())
        return SYNTHESIS @ np.log(fugacities / 1e5) - _log_constant()

    return flows + SYNTHESIS * brentq(excess, 1e-6 - flows[2] / 2, 0.999 * min(flows[0] / 3, flows[1]), xtol=1e-10)


def _vapour(flows, T, P):
    found = _flash(flows, T, P)
    if found.phase_count == 1:
        return flows
    lighter = int(np.argmax([phase.zs[0] for phase in found.phases]))
    return flows.sum() * found.betas[lighter] * np.array(found.phases[lighter].zs)


def _stage(flows, T, P_in, P_out):
    entering = _gas(flows, T, P_in)
    hot = brentq(lambda each: _gas(flows, each, P_out).S() - entering.S(), T - 1, 2 * T)
    return flows.sum() * (_gas(flows, hot, P_out).H() - entering.H()) / 0.8


def profit(bar, celsius, purge):
    """In MUSD/yr, at this loop pressure, separator temperature and purged share."""
    P, T = 1e5 * bar, celsius + 273.15
    after_converter = 0.97 * P
    after_separator = 0.98 * after_converter

    def passed(recycle):
        effluent = _converted(FEED + recycle, after_converter)
        return effluent, _vapour(effluent, T, after_separator)

    def tear(logs):
        return np.log(passed(np.exp(logs))[1] * (1 - purge)) - logs

    recycle = np.array([2000.0, 700.0, 150.0, 200.0, 60.0])
    for _ in range(10):
        recycle = passed(recycle)[1] * (1 - purge)
    solved = root(tear, np.log(recycle), method="lm", options={"eps": 1e-10})
    assert np.abs(solved.fun).max() < 1e-6
    recycle = np.exp(solved.x)
    effluent, vapour = passed(recycle)

    pressures = np.geomspace(25e5, P, 4)
    feed_power = sum(_stage(FEED, AMBIENT, pressures[stage], pressures[stage + 1]) for stage in range(3))
    recycle_power = _stage(recycle, T, after_separator, P)
    chill = effluent.sum() * (_flash(effluent, AMBIENT, after_converter).H() - _flash(effluent, T, after_separator).H())
    megawatts = (feed_power + recycle_power + chill * (318.15 - T) / (T - 5) / 0.5) / 1e6
    masses = np.array(_flasher().constants.MWs) * 3.6e-3
    hourly = 450 * (effluent - vapour)[2] * masses[2] + 3.6 * (purge * vapour.sum() - 3 * FEED.sum()) - 70 * megawatts
    capital = sum(12 * math.pow(power / 1e7, 0.67) for power in (feed_power, recycle_power))
    capital += 20 * math.pow(effluent @ masses / 200, 0.6) * after_converter / 200e5
    return 8000 * hourly / 1e6 - 0.15 * capital
