"""Names that parse as a formula but seldom mean it, such as C1 for methane or BFW for boiler feed water."""

import re

_COMPOUNDS = """
CO NO SO CS CN CH NH OH HO HS SH HF HI KF KI KH BN WC COS OCS HCN HNC HCO CHO NCO CNO SCN HNO NNH NCN KOH KCN KHS HOI
HOF ICN HCHO HNCO HOCN HCNO HONO HOOH HOCO HCCO HCCH HSCN KSCN KOCN KCNO COOH HCOO HCOOH CHOOH HCOOK KCOOH HOOCCOOH
"""
_ELEMENTARY = "H2 N2 O2 O3 F2 Cl2 Br2 I2 P2 P4 S2 S3 S4 S5 S6 S7 S8 C60 C70"
_REAL = frozenset((_COMPOUNDS + _ELEMENTARY).split())
_SUSPECT = re.compile(
    r"[A-Z]{2,}"  # initials: CW, HPS, VOC
    r"|[A-Z][0-9]+"  # a carbon number or a tag: C3, B20
    r"|[NI]C[0-9]+"  # normal and iso cuts
    r"|(?:HFC|HFO|CFC|HCFC|PFC)[0-9]+"  # refrigerants
    r"|.+Ac[0-9]?|(?:Ac|Pr)OH"  # acetyl and propyl, not actinium and praseodymium
)
_CARBON_NUMBER = re.compile(r"[NI]?C([1-9][0-9]?)")
_BY_NAME = {
    "H2O": "water steam condensate BFW CW CHW HPS IPS WW FW PW SW HW",
    "H2": "hydrogen",
    "O2": "oxygen",
    "N2": "nitrogen",
    "Ar": "argon",
    "He": "helium",
    "C": "carbon",
    "S": "sulfur sulphur",
    "CO": "carbon_monoxide",
    "CO2": "carbon_dioxide",
    "NH3": "ammonia",
    "CH4": "methane",
    "C2H6": "ethane",
    "C2H4": "ethylene",
    "C3H8": "propane",
    "C3H6": "propylene",
    "C4H10": "butane",
    "C6H6": "benzene",
    "CH3OH": "methanol MeOH",
    "C2H5OH": "ethanol EtOH",
    "CH3COOH": "acetic_acid AcOH HAc HOAc",
}
_FORMULAS = {name.lower(): formula for formula, names in _BY_NAME.items() for name in names.split()}


def looks_like_an_abbreviation(name: str) -> bool:
    """Whether a name that parses as a formula more likely stands for something else."""
    return name not in _REAL and bool(_SUSPECT.fullmatch(name))


def usual_formula(name: str) -> str:
    """The formula of what a name usually stands for; empty if that is not known."""
    cut = _CARBON_NUMBER.fullmatch(name)
    if cut:
        carbons = int(cut[1])
        return f"C{carbons}H{2 * carbons + 2}" if carbons > 1 else "CH4"
    return _FORMULAS.get(name.lower(), "")
