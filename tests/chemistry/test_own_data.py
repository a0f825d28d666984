"""Species with data of their own."""

import math
from itertools import pairwise

import numpy as np
import pytest
from flowc.chemistry.errors import ChemistryError
from flowc.chemistry.formulas import parse_formula
from flowc.chemistry.own_data import OwnData
from flowc.chemistry.substances import identify

R = 8.314462618
TEMPERATURES = np.geomspace(1, 6000, 400).clip(1, 6000).tolist()
GAS = {"formation_enthalpy": -1e5, "heat_capacity": lambda _: 100.0}


def species(formula="C4H10", **data):
    """C4H10 alone is ambiguous, so the data bank adds nothing to it."""
    return identify(parse_formula(formula), ["stuff", formula], None, OwnData(**data))


def rises(curve):
    return all(before < after for before, after in pairwise(map(curve, TEMPERATURES)))


def test_a_critical_point_is_enough_for_a_liquid():
    coolprop = pytest.importorskip("CoolProp")
    butane = species(Tc=425.125, Pc=3.796e6, acentric=0.201, **GAS)
    theirs = coolprop.AbstractState("HEOS", "Butane")
    assert butane.cas is None
    for T in (250, 300, 370):
        theirs.update(coolprop.QT_INPUTS, 0, T)
        liquid = butane.enthalpy(T, "liquid") + butane.standard_volume * (theirs.p() - 101325)
        assert butane.vapour_pressure(T) == pytest.approx(theirs.p(), rel=0.01)
        assert liquid - butane.enthalpy(T, "gas") == pytest.approx(theirs.hmolar_residual(), rel=0.015)
        assert butane.liquid_volume(T) == pytest.approx(1 / theirs.rhomolar(), rel=0.015)


def test_own_data_replace_the_banks_one_by_one():
    nitrogen = species("N2", Tc=130.0, formation_enthalpy=500.0)
    assert (nitrogen.critical.Tc, nitrogen.critical.Pc) == (130, pytest.approx(3.3958e6))
    assert nitrogen.enthalpy(298.15, "gas") == 500
    assert nitrogen.boiling_point(101325) == pytest.approx(77.355, abs=0.01)
    assert species("N2", acentric=0.0).critical.acentric == 0


def test_a_heat_capacity_is_integrated_and_held_where_it_is_undefined():
    gas = species(formation_enthalpy=0.0, heat_capacity=lambda T: 30 + math.sqrt(1000 - T) * 0 + 0.1 * T)
    assert gas.enthalpy(800, "gas") == pytest.approx(30 * (800 - 298.15) + 0.05 * (800**2 - 298.15**2))
    assert gas.entropy_rise(800) == pytest.approx(30 * math.log(800 / 298.15) + 0.1 * (800 - 298.15))
    assert gas.enthalpy(3000, "gas") - gas.enthalpy(2000, "gas") == pytest.approx(130e3)


@pytest.mark.parametrize("Tc", [None, 425.0])
@pytest.mark.parametrize(
    "pressure",
    [
        lambda T: 1e5 * 10 ** (3.93266 - 935.773 / (T - 34.361)),
        lambda T: 3.8e6 * math.e ** (425 / T * (-7.0 * (1 - T / 425) + 1.6 * (1 - T / 425) ** 1.5)),
        lambda T: math.exp(66.343 - 4363.2 / T - 7.046 * math.log(T) + 9.4509e-6 * T**2),
    ],
    ids=["pole", "complex", "overflow"],
)
def test_a_vapour_pressure_is_continued(pressure, Tc):
    fluid = species(vapour_pressure=pressure, Tc=Tc, **GAS)
    assert fluid.vapour_pressure(300) == pytest.approx(pressure(300))
    assert fluid.boiling_point(pressure(280)) == pytest.approx(280)
    assert rises(fluid.log_vapour_pressure)
    assert rises(lambda T: fluid.enthalpy(T, "liquid"))
    assert math.isfinite(fluid.vapour_pressure(6000))


def test_a_vapour_pressure_implies_a_latent_heat():
    fluid = species(vapour_pressure=lambda T: 101325 * math.exp(4000 * (1 / 350 - 1 / T)), **GAS)
    assert fluid.enthalpy(350, "gas") - fluid.enthalpy(350, "liquid") == pytest.approx(4000 * R)


def test_a_vapour_pressure_of_zero_never_boils():
    oil = species(vapour_pressure=lambda _: 0.0, latent_heat=lambda _: 5e4, **GAS)
    assert oil.liquid_below(1e5) == 6000
    assert oil.enthalpy(500, "gas") - oil.enthalpy(500, "liquid") == pytest.approx(5e4)


def test_a_latent_heat_ends_at_the_critical_point():
    fluid = species(latent_heat=lambda T: 33e3 * (1 - T / 425) ** 0.38, **GAS)
    assert fluid.enthalpy(300, "gas") - fluid.enthalpy(300, "liquid") == pytest.approx(33e3 * (125 / 425) ** 0.38)
    assert fluid.enthalpy(426, "liquid") == pytest.approx(fluid.enthalpy(426, "gas"), abs=1)
    assert rises(lambda T: fluid.enthalpy(T, "liquid"))


def test_an_unknown_mineral_is_a_solid():
    assert species("Ca3Al2Si3O12", **GAS).is_solid
    assert species("CH1.8O0.5", **GAS).is_solid
    assert not species(**GAS).is_solid
    assert not species("NaCl", vapour_pressure=lambda T: math.exp(23 - 2e4 / T)).is_solid


@pytest.mark.parametrize(
    ("data", "ask", "hint"),
    [
        ({"Tc": 400.0}, lambda it: it.enthalpy(298.15, "gas"), "`formation_enthalpy`"),
        ({"formation_enthalpy": 0.0}, lambda it: it.enthalpy(400, "gas"), "`heat_capacity`"),
        (GAS, lambda it: it.enthalpy(400, "liquid"), "`latent_heat`"),
        (GAS, lambda it: it.vapour_pressure(400), "`vapour_pressure`"),
        ({"Tc": 400.0}, lambda it: it.critical, "`Pc` and `acentric`"),
        (GAS, lambda it: it.liquid_volume(300), "`Tc`, `Pc` and `acentric`"),
        ({"heat_capacity": lambda _: math.nan}, lambda it: it.entropy_rise(400), "check its expression"),
    ],
)
def test_a_missing_datum_is_named_when_it_is_asked_for(data, ask, hint):
    substance = species(**data)
    assert substance.standard_volume == 0
    with pytest.raises(ChemistryError) as caught:
        ask(substance)
    assert hint in caught.value.hint


@pytest.mark.parametrize("data", [{"Tc": -1.0}, {"Pc": 0.0}, {"acentric": math.nan}])
def test_impossible_constants_are_refused(data):
    with pytest.raises(ChemistryError):
        species(**data)
