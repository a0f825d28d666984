"""Solids, against the NASA polynomials in Cantera."""

import pytest
from flowc.chemistry.formulas import hill_formula, parse_formula
from flowc.chemistry.substances import identify


def find(formula, name=None):
    return identify(parse_formula(formula), [name or formula, formula], None)


@pytest.fixture(scope="module")
def nasa():
    """The crystal forms of each formula, coldest first."""
    cantera = pytest.importorskip("cantera")
    forms = {}
    for species in cantera.Species.list_from_file("nasa_condensed.yaml"):
        if "(L)" not in species.name:
            forms.setdefault(hill_formula(species.composition), []).append(species.thermo)
    return forms


@pytest.mark.parametrize(
    "formula",
    ["Fe2O3", "Fe", "Al2O3", "CaCO3", "CaO", "SiO2", "MgO", "FeO", "Fe3O4", "C", "NaCl", "CaSO4", "TiO2", "Fe(OH)2",
     "P4O10", "FeS", "Na2SO4", "Na2CO3", "ZrO2", "Cu", "Ni", "Ca(OH)2", "Mg2SiO4"],
)  # fmt: skip
def test_solids_follow_nasa_polynomials(nasa, formula):
    solid = find(formula)
    forms = nasa[hill_formula(parse_formula(formula))]
    first = forms[0]
    assert solid.is_solid
    assert not solid.has_vapour_pressure
    assert solid.enthalpy(300, "solid") == pytest.approx(first.h(300) / 1000, rel=0.005, abs=2000)
    for T in (min(T, forms[-1].max_temp) for T in (500, 700, 1000, 1500)):
        form = next(form for form in forms if form.max_temp >= T)
        heat = solid.enthalpy(T, "solid") - solid.enthalpy(300, "solid")
        entropy = solid.entropy_rise(T) - solid.entropy_rise(300)
        # Near a peak in heat capacity, NASA's polynomial and the JANAF table differ by more.
        tolerance = 0.025 if (formula, T) in (("Fe3O4", 700), ("FeS", 500)) else 0.015
        assert heat == pytest.approx((form.h(T) - first.h(300)) / 1000, rel=tolerance)
        assert entropy == pytest.approx((form.s(T) - first.s(300)) / 1000, rel=tolerance)


def test_the_chloride_process_makes_solid_titania():
    # JANAF: TiCl4(g) -763.2 and rutile -944.7 kJ/mol.
    heat = find("TiO2").enthalpy(298.15, "gas") - find("TiCl4").enthalpy(298.15, "gas")
    assert heat == pytest.approx(-181.5e3, rel=0.015)


@pytest.mark.parametrize("formula", ["NaOH", "NH4Cl", "CaC2", "Fe3C", "FeS2", "Li2O", "ZnO", "Na", "CH4N2O", "CrO2"])
def test_minerals_salts_and_metals_are_solids(formula):
    solid = find(formula)
    assert solid.is_solid
    assert solid.standard_volume == 0
    assert solid.enthalpy(400, "gas") > solid.enthalpy(300, "gas")


@pytest.mark.parametrize(
    "arguments",
    [["TiCl4"], ["Hg"], ["I2"], ["PCl5"], ["SO3"], ["S2"], ["H2SO4"], ["C10H8", "naphthalene"], ["C6H5OH"],
     ["C4H11NO2", "diethanolamine"], ["C6H11NO", "caprolactam"]],
)  # fmt: skip
def test_what_a_plant_melts_or_boils_is_a_fluid(arguments):
    assert not find(*arguments).is_solid
