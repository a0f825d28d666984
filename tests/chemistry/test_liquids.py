"""Liquids, vapour pressures and critical points, against the reference equations of state."""

import math
from itertools import pairwise

import numpy as np
import pytest
from flowc.chemistry.formulas import parse_formula
from flowc.chemistry.identity import by_name
from flowc.chemistry.substances import identify

ATMOSPHERE = 101325.0
FLUIDS = {
    "ammonia": "Ammonia", "propane": "Propane", "carbon_dioxide": "CO2", "methanol": "Methanol", "ethanol": "Ethanol",
    "benzene": "Benzene", "hexane": "Hexane", "nitrogen": "Nitrogen", "methane": "Methane", "oxygen": "Oxygen",
    "argon": "Argon", "ethane": "Ethane", "ethylene": "Ethylene", "propylene": "Propylene", "n_butane": "Butane",
    "isobutane": "IsoButane", "toluene": "Toluene", "acetone": "Acetone", "decane": "Decane", "water": "Water",
    "hydrogen_sulfide": "H2S", "sulfur_dioxide": "SO2", "carbon_monoxide": "CO", "dimethyl_ether": "DimethylEther",
}  # fmt: skip


def called(name):
    found = by_name(name)
    return identify(parse_formula(found.formula), [name, found.formula], found.cas)


def liquid(substance, T, P):
    return substance.enthalpy(T, "liquid") + substance.standard_volume * (P - ATMOSPHERE)


@pytest.fixture(scope="module")
def coolprop():
    return pytest.importorskip("CoolProp")


@pytest.mark.parametrize("name", FLUIDS)
def test_liquids_follow_coolprop(coolprop, name):
    ours = called(name)
    theirs = coolprop.AbstractState("HEOS", FLUIDS[name])
    temperatures = np.linspace(max(theirs.Ttriple() + 2, 0.45 * theirs.T_critical()), 0.9 * theirs.T_critical(), 5)
    saturated = []
    for T in temperatures.tolist():
        theirs.update(coolprop.QT_INPUTS, 0, T)
        P = theirs.p()
        saturated.append((liquid(ours, T, P), theirs.hmolar()))
        assert ours.vapour_pressure(T) == pytest.approx(P, rel=1e-3)
        assert ours.boiling_point(P) == pytest.approx(T, abs=0.02)
        assert ours.liquid_volume(T) == pytest.approx(1 / theirs.rhomolar(), rel=2e-3)
        assert liquid(ours, T, P) - ours.enthalpy(T, "gas") == pytest.approx(theirs.hmolar_residual(), rel=0.015)
    rises = np.diff(saturated, axis=0)
    assert rises[:, 0] == pytest.approx(rises[:, 1], rel=0.015)

    P *= 1.05
    isobaric = []
    for T in (temperatures[0], temperatures[-1]):
        theirs.update(coolprop.PT_INPUTS, P, T)
        isobaric.append((liquid(ours, T, P), theirs.hmolar()))
    ((duty, expected),) = np.diff(isobaric, axis=0)
    assert duty == pytest.approx(expected, rel=0.01)

    assert ours.critical.Tc == pytest.approx(theirs.T_critical(), rel=1e-3)
    assert ours.critical.Pc == pytest.approx(theirs.p_critical(), rel=5e-3)
    assert ours.critical.acentric == pytest.approx(theirs.acentric_factor(), abs=4e-3)


def test_cold_hydrogen_is_normal_hydrogen(coolprop):
    theirs = coolprop.AbstractState("HEOS", "Hydrogen")
    enthalpies = []
    for T in (30.0, 80.0, 150.0, 300.0):
        theirs.update(coolprop.PT_INPUTS, 100.0, T)
        enthalpies.append((called("hydrogen").enthalpy(T, "gas"), theirs.hmolar()))
    rises = np.diff(enthalpies, axis=0)
    assert rises[:, 0] == pytest.approx(rises[:, 1], rel=0.01)


@pytest.mark.parametrize("T", [273.2, 300, 350, 400, 450, 500, 550, 600])
def test_water_is_within_a_tenth_of_a_kelvin_of_iapws(T):
    from chemicals.iapws import iapws95_MW, iapws95_properties, iapws95_Psat

    water = called("water")
    P = max(1.0001 * iapws95_Psat(T), ATMOSPHERE)
    _, _, _, enthalpy, _, capacity, *_ = iapws95_properties(T, P)
    rise = (liquid(water, T, P) - liquid(water, 298.15, ATMOSPHERE)) / (iapws95_MW / 1000)
    assert rise == pytest.approx(enthalpy - iapws95_properties(298.15, ATMOSPHERE)[3], abs=0.1 * capacity)
    assert water.boiling_point(iapws95_Psat(T)) == pytest.approx(T, abs=1e-6)


@pytest.mark.parametrize(
    "name",
    ["hydrogen", "helium", "nitrogen", "water", "acetic_acid", "hydrogen_fluoride", "styrene", "glycerol", "mercury",
     "triethylene_glycol", "sulfuric_acid", "n_triacontane", "lactic_acid"],
)  # fmt: skip
def test_curves_rise_from_1_to_6000_kelvin(name):
    substance = called(name)
    temperatures = np.geomspace(1, 6000, 300).clip(1, 6000).tolist()
    gases = [substance.enthalpy(T, "gas") for T in temperatures]
    liquids = [substance.enthalpy(T, "liquid") for T in temperatures]
    for curve in (gases, liquids, [substance.log_vapour_pressure(T) for T in temperatures]):
        assert all(before < after for before, after in pairwise(curve))
    assert all(below <= above for below, above in zip(liquids, gases, strict=True))
    assert math.isfinite(substance.vapour_pressure(6000))
    assert 0 < substance.liquid_volume(1) <= substance.standard_volume <= substance.liquid_volume(6000)


def test_vapour_pressure_rises_faster_above_the_critical_point():
    nitrogen = called("nitrogen")
    Tc = nitrogen.liquid_below(1e8)
    log = nitrogen.log_vapour_pressure
    gradient = (log(Tc) - log(Tc - 0.01)) / (1 / Tc - 1 / (Tc - 0.01))
    assert log(2 * Tc) == pytest.approx(log(Tc) - gradient / (2 * Tc) + 4, abs=0.03)


@pytest.mark.parametrize(
    ("name", "boiling", "capacity"),
    [("styrene", 418.4, 182.0), ("glycerol", 562, 218.9), ("ethylene_glycol", 470.5, 148.6), ("aniline", 457.3, 191.9)],
)
def test_larger_molecules_follow_the_crc_handbook(name, boiling, capacity):
    substance = called(name)
    assert substance.boiling_point(ATMOSPHERE) == pytest.approx(boiling, abs=2)
    assert substance.enthalpy(299, "liquid") - substance.enthalpy(298, "liquid") == pytest.approx(capacity, rel=0.015)


@pytest.mark.parametrize(("name", "crc"), [("acrylic_acid", -383.8), ("formic_acid", -425.0), ("styrene", 103.8)])
def test_heats_of_formation_of_liquids(name, crc):
    assert called(name).enthalpy(298.15, "liquid") == pytest.approx(1000 * crc, abs=1000)


def test_melting_points():
    assert called("benzene").melting_point == pytest.approx(278.65, abs=0.1)
    assert called("iron").melting_point == pytest.approx(1811, abs=1)
