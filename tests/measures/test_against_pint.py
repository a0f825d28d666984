"""Every unit name equals pint's own default definition, or is listed here with what it means instead."""

import pint
import pytest
from flowc.measures import parse_measure
from flowc.measures.registry import defined_units
from packaging.version import Version

BASES = {"amount": "substance"}


def standard(volume, kelvin):
    return f"{volume} * atm / (molar_gas_constant * {kelvin} * K)"


NM3, SM3, SCF = standard("m**3", 273.15), standard("m**3", 288.15), standard("ft**3", 519.67 / 1.8)

# pint knows these names, and means something else.
DIFFERENT = {
    "yr year a": "common_year",
    "month": "common_year / 12",
    "bbl barrel": "oil_barrel",
    "kbbl": "1e3 * oil_barrel",
    "Btu BTU": "Btu_it",
    "kBtu kBTU": "1e3 * Btu_it",
    "therm": "1e5 * Btu_it",
    "acre": "43560 * ft**2",
    "kt": "1e3 * t",
    "pct": "percent",
}
# pint does not know these.
ADDED = {
    "y annum": "common_year", "mo": "common_year / 12", "wk": "week", "te": "t", "lbm": "lb", "ppb": "1e-3 * ppm",
    "MMlb": "1e6 * lb", "MMgal": "1e6 * gallon", "MMbbl": "1e6 * oil_barrel",
    "bara": "bar", "psia": "psi", "Torr": "torr", "btu": "Btu_it", "MMBtu MMBTU MMbtu mmBtu mmbtu": "1e6 * Btu_it",
    "kWe kWth": "kW", "MWe MWth": "MW", "GWe GWth": "GW", "tce": "7e9 * cal_it",
    "gmol": "mol", "kgmol kgmole": "kmol", "lbmol lbmole": "mol * lb / g",
    "tph": "t / hour", "tpd": "t / day", "tpa tpy": "t / common_year", "ktpa": "1e3 * t / common_year",
    "Mtpa MTPA": "1e6 * t / common_year", "bpd BPD": "oil_barrel / day", "kbpd": "1e3 * oil_barrel / day",
    "gpm": "gallon / minute",
    "delta_barg Δbarg": "bar", "delta_kPag ΔkPag": "kPa", "delta_MPag ΔMPag": "MPa", "delta_psig Δpsig": "psi",
}  # fmt: skip
GASES = {
    "Nm3": NM3, "kNm3": f"1e3 * {NM3}", "MNm3": f"1e6 * {NM3}", "GNm3": f"1e9 * {NM3}",
    "Sm3 sm3 scm": SM3, "kSm3": f"1e3 * {SM3}", "MSm3": f"1e6 * {SM3}", "GSm3": f"1e9 * {SM3}",
    "scf SCF": SCF, "Mscf MSCF kscf Mcf": f"1e3 * {SCF}", "MMscf MMSCF MMcf": f"1e6 * {SCF}",
    "Bscf BSCF Bcf": f"1e9 * {SCF}", "scfm SCFM": f"{SCF} / minute", "scfh SCFH": f"{SCF} / hour",
    "scfd SCFD": f"{SCF} / day", "MMscfd MMSCFD": f"1e6 * {SCF} / day",
}  # fmt: skip
GAUGES = {"barg": "bar", "kPag": "kPa", "MPag": "MPa", "psig": "psi"}


def by_name(table):
    return {name: meaning for names, meaning in table.items() for name in names.split()}


@pytest.fixture(scope="module")
def registry():
    return pint.UnitRegistry()


def agrees(name, quantity, tolerance=1e-12):
    ours, theirs = parse_measure(name), quantity.to_base_units()
    dimension = {f"[{BASES.get(base, base)}]": power for base, power in ours.dimension.powers}
    same_size = ours.factor + ours.offset == pytest.approx(theirs.magnitude, rel=tolerance, abs=0)
    return same_size and dimension == dict(theirs.dimensionality)


def test_all_other_units_equal_pints(registry):
    names = set(defined_units()) - set(by_name(DIFFERENT | ADDED | GASES | GAUGES))
    assert [name for name in sorted(names) if not agrees(name, registry.Quantity(1, name))] == []


def test_units_that_differ_on_purpose(registry):
    for name, meaning in by_name(DIFFERENT).items():
        assert agrees(name, registry(meaning)), name
        is_same = name == "acre" and Version(pint.__version__) >= Version("0.26")  # which has the international acre
        assert agrees(name, registry.Quantity(1, name)) == is_same, name


def test_added_units(registry):
    assert [name for name, meaning in by_name(ADDED).items() if not agrees(name, 1 * registry(meaning))] == []
    for name, unit in GAUGES.items():
        assert agrees(name, registry(f"1 {unit} + 1 atm")), name


def test_standard_volumes_follow_the_ideal_gas_law(registry):
    # The customary 22.414 m3/kmol is 22.41397 rounded.
    assert [name for name, meaning in by_name(GASES).items() if not agrees(name, registry(meaning), 2e-6)] == []
