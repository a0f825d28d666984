"""Species by common name, and the interaction parameters of pairs."""

import pytest
from flowc.chemistry.common_names import EVERYDAY, ORDINARY
from flowc.chemistry.formulas import parse_formula
from flowc.chemistry.identity import by_name, similar_names
from flowc.chemistry.interactions import nrtl_pair, peng_robinson_k
from flowc.chemistry.substances import identify


@pytest.mark.parametrize(
    ("name", "formula", "cas"),
    [
        ("water", "H2O", "7732-18-5"),
        ("steam", "H2O", "7732-18-5"),
        ("Ethanol", "C2H6O", "64-17-5"),
        ("carbon_dioxide", "CO2", "124-38-9"),
        ("n_butane", "C4H10", "106-97-8"),
        ("isobutane", "C4H10", "75-28-5"),
        ("hydrogen", "H2", "1333-74-0"),
        ("oxygen", "O2", "7782-44-7"),
        ("nitrogen", "N2", "7727-37-9"),
        ("chlorine", "Cl2", "7782-50-5"),
        ("sulphuric_acid", "H2O4S", "7664-93-9"),
        ("monoethanolamine", "C2H7NO", "141-43-5"),
        ("furfural", "C5H4O2", "98-01-1"),
        ("p_xylene", "C8H10", "106-42-3"),
        ("copper", "Cu", "7440-50-8"),
    ],
)
def test_common_names(name, formula, cas):
    found = by_name(name)
    assert (found.formula, found.cas) == (formula, cas)
    assert identify(parse_formula(formula), [name, formula], cas).cas == cas


def test_every_listed_name_has_data():
    for name in [*EVERYDAY, *(name for _, name in ORDINARY.values())]:
        found = by_name(name)
        substance = identify(parse_formula(found.formula), [name, found.formula], found.cas)
        assert substance.cas == found.cas
        assert substance.enthalpy(400, "gas") > substance.enthalpy(300, "gas")


@pytest.mark.parametrize(
    "name", ["air", "coal", "oil", "feed", "A", "", "amine", "acetate", "xylene", "polyethylene", "é"]
)
def test_mixtures_classes_and_labels_are_no_chemicals(name):
    assert by_name(name) is None


def test_similar_names():
    assert similar_names("etanol")[0] == "ethanol"
    assert similar_names("carbondioxid")[0] == "carbon_dioxide"
    assert sorted(similar_names("xylene")) == ["m_xylene", "o_xylene", "p_xylene"]
    assert similar_names("A") == []


def test_interaction_parameters_are_chemseps():
    # The examples in the documentation of thermo.
    ethanol, water, nitrogen, ethane = "64-17-5", "7732-18-5", "7727-37-9", "74-84-0"
    assert peng_robinson_k(nitrogen, ethane) == peng_robinson_k(ethane, nitrogen) == 0.0533
    assert nrtl_pair(ethanol, water) == pytest.approx((-29.1667, 624.868, 0.2937), rel=1e-5)
    assert nrtl_pair(water, ethanol) == pytest.approx((624.868, -29.1667, 0.2937), rel=1e-5)
    assert nrtl_pair(nitrogen, ethane) is None
    assert peng_robinson_k(ethanol, "7440-59-7") is None
    assert peng_robinson_k(None, water) is None
