import subprocess
import sys

import pytest
from flowc.chemistry.errors import ChemistryError
from flowc.chemistry.formulas import ATOMIC_MASS, hill_formula, molar_mass, parse_formula
from support.formula_fuzz import damaged_formula, valid_formula


def test_atomic_masses_are_those_of_chemicals():
    from chemicals.elements import periodic_table

    assert dict(ATOMIC_MASS) == pytest.approx({each.symbol: each.MW / 1000 for each in periodic_table})
    assert molar_mass({"H": 2, "O": 1}) == pytest.approx(0.018015, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "hill"),
    [("CH3OH", "CH4O"), ("Ca(OH)2", "CaH2O2"), ("CO₂", "CO2"), ("Co", "Co"), ("OC", "CO"), ("HCl", "ClH"),
     ("BrCH3", "CH3Br"), ("O0.5H1.8C", "CH1.8O0.5"), ("C10H20", "C10H20")],
)  # fmt: skip
def test_hill_order(text, hill):
    assert hill_formula(parse_formula(text)) == hill


@pytest.mark.parametrize(
    "text",
    ["", "co2", "C02", "Xx", "C(", "C)", "(C]", "()", "2H", "C0.0", "Fe⁴-", "C" + "9" * 400, "(" * 50 + "C" + ")" * 50],
)
def test_bad_formulas_are_refused(text):
    with pytest.raises(ChemistryError):
        parse_formula(text)


def test_generated_formulas_give_their_atoms():
    for seed in range(500):
        text, atoms = valid_formula(seed)
        assert parse_formula(text) == pytest.approx(atoms), seed


def test_damaged_formulas_are_refused_or_survive_a_round_trip():
    for seed in range(2000):
        try:
            atoms = parse_formula(damaged_formula(seed))
        except ChemistryError:
            continue
        assert parse_formula(hill_formula(atoms)) == pytest.approx(atoms), seed


def test_a_look_up_imports_nothing_heavy():
    code = (
        "import sys; from flowc.chemistry import identity, interactions, own_data;"
        "assert identity.by_name('ethanol');"
        "assert not {'chemicals', 'fluids', 'thermo'} & set(sys.modules);"
        "from flowc.chemistry import equilibrium, steam, substances;"
        "substances.identify({'C': 4, 'H': 10}, ['isobutane'], None).enthalpy(300, 'liquid');"
        "assert not {'thermo', 'scipy', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)
