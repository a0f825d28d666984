"""Hydrates, mixed oxides, ions and abbreviations."""

import pytest
from flowc.chemistry.errors import ChemistryError
from flowc.chemistry.formulas import hill_formula, parse_formula
from flowc.chemistry.ions import without_charge
from support import formula_fuzz
from support.doubts import only_warning, warnings_in
from support.flowsheets import errors_in, solve_text


@pytest.mark.parametrize(
    ("text", "hill"),
    [
        ("CuSO4.5H2O", "CuH10O9S"), ("CuSO4·5H2O", "CuH10O9S"), ("CuSO₄•5H₂O", "CuH10O9S"), ("CuSO4*5H2O", "CuH10O9S"),
        ("CuSO4.5(H2O)", "CuH10O9S"), ("CuSO4.H2O", "CuH2O5S"), ("Na2CO3.10H2O", "CH20Na2O13"),
        ("CaSO4.0.5H2O", "CaHO4.5S"), ("CaSO4·1/2H2O", "CaHO4.5S"), ("CaSO4·½H2O", "CaHO4.5S"),
        ("2CaSO4.H2O", "Ca2H2O9S2"), ("Al2(SO4)3.18H2O", "Al2H36O30S3"), ("CaCl2.8NH3", "CaCl2H24N8"),
        ("C2H2O4.2H2O", "C2H6O6"), ("CH4.5.75H2O", "CH15.5O5.75"), ("3CaO.SiO2", "Ca3O5Si"),
        ("Al2O3.2SiO2.2H2O", "Al2H4O9Si2"), ("AlF3.3NaF", "AlF6Na3"), ("KCl.MgCl2.6H2O", "Cl3H12KMgO6"),
        ("CH1.8O0.5", "CH1.8O0.5"), ("C6H10.5O5.2", "C6H10.5O5.2"), ("Fe0.95O", "Fe0.95O"), ("C1.5H2O", "C1.5H2O"),
        ("YBa2Cu3O6.5", "Ba2Cu3O6.5Y"), ("C17H33.5COOH", "C18H34.5O2"), ("CH3(CH2)14.5COOH", "C16.5H33O2"),
        ("Ca3Al2.5Si3O12", "Al2.5Ca3O12Si3"), ("CH1.8O0.5.2H2O", "CH5.8O2.5"),
    ],
)  # fmt: skip
def test_a_dot_joins_molecules_and_a_decimal_stays_one(text, hill):
    assert hill_formula(parse_formula(text)) == hill


@pytest.mark.parametrize(
    ("text", "hill", "charge"),
    [
        ("NH4+", "H4N", 1), ("OH-", "HO", -1), ("NO3-", "NO3", -1), ("Na+", "Na", 1), ("Fe3+", "Fe", 3),
        ("Fe+3", "Fe", 3), ("Ca++", "Ca", 2), ("S2-", "S", -2), ("SO42-", "O4S", -2), ("SO4^2-", "O4S", -2),
        ("SO4-2", "O4S", -2), ("SO4(2-)", "O4S", -2), ("SO₄²⁻", "O4S", -2), ("PO43-", "O4P", -3),
        ("[Fe(CN)6]4-", "C6FeN6", -4), ("Al(OH)4-", "AlH4O4", -1), ("O2^-", "O2", -1), ("C6H11-", "C6H11", -1),
    ],
)  # fmt: skip
def test_an_ion_gives_its_atoms_and_its_charge(text, hill, charge):
    assert (hill_formula(parse_formula(text)), without_charge(text)[1]) == (hill, charge)


@pytest.mark.parametrize("text", ["O2-", "I3-", "VO2+", "Hg22+"])
def test_a_digit_that_may_be_a_count_or_a_charge_is_refused_with_both_spellings(text):
    with pytest.raises(ChemistryError) as raised:
        parse_formula(text)
    spellings = raised.value.hint.split("`")[1::2]
    assert len({hill_formula(parse_formula(spelling)) for spelling in spellings}) == 2


def test_generated_formulas():
    for seed in range(300):
        formula_fuzz.check(seed)


def test_a_hydrate_may_have_spaces_and_reacts():
    text = """
    species gypsum = CaSO4 · 2H2O, plaster = CaSO4.0.5H2O, H2O
    reaction calcining: gypsum -> plaster + 1.5 H2O
    report mw = gypsum.molar_mass as kg/kmol
    """
    assert solve_text(text)["mw"] == pytest.approx(172.17, abs=0.01)


def test_a_reaction_among_ions_keeps_its_charge():
    ions = "species ferric = Fe3+, ferrous = Fe2+, Fe\n"
    assert warnings_in(ions + "reaction r: 2 ferric + Fe -> 3 ferrous") == []
    assert "3 on the left and 2 on the right" in only_warning(ions + "reaction r: ferric -> ferrous")


def test_an_ion_does_not_borrow_the_data_of_the_neutral_species():
    text = "species hydroxide = OH-\nunit a: source { supplies = hydroxide; max = 1 MW }\nunit b: sink\nstream a -> b"
    assert "no thermodynamic data for the ion" in errors_in(text)[0].message


@pytest.mark.parametrize(
    "name",
    [
        "C1",
        "C2",
        "C3",
        "C4",
        "C5",
        "C6",
        "C12",
        "NC4",
        "BFW",
        "CW",
        "HPS",
        "HFO",
        "VOC",
        "PVC",
        "UCO",
        "B20",
        "HFC134",
        "AcOH",
    ],
)
def test_an_abbreviation_is_warned_of(name):
    assert f"`{name}` is read as a formula" in only_warning(f"species {name}")


def test_ordinary_formulas_are_not():
    assert warnings_in("species CO, NO, COS, HCN, KOH, HF, HCOOH, C, S, S8, H2, O3, Cl2, C2H6, NaCl, CS2, Ar") == []
