"""Chemical formulas: reading, weighing and writing them."""

import re
from collections.abc import Mapping
from types import MappingProxyType

from flowc.chemistry.adducts import molecules
from flowc.chemistry.errors import ChemistryError
from flowc.chemistry.ions import without_charge

# g/mol, as in the chemicals package, which is too slow to import for this alone.
_ATOMIC_WEIGHTS = """
H=1.00794 He=4.002602 Li=6.941 Be=9.012182 B=10.811 C=12.0107 N=14.0067 O=15.9994 F=18.9984032 Ne=20.1797
Na=22.98977 Mg=24.305 Al=26.981538 Si=28.0855 P=30.973761 S=32.065 Cl=35.453 Ar=39.948 K=39.0983 Ca=40.078
Sc=44.95591 Ti=47.867 V=50.9415 Cr=51.9961 Mn=54.938049 Fe=55.845 Co=58.9332 Ni=58.6934 Cu=63.546 Zn=65.38 Ga=69.723
Ge=72.64 As=74.9216 Se=78.96 Br=79.904 Kr=83.798 Rb=85.4678 Sr=87.62 Y=88.90585 Zr=91.224 Nb=92.90638 Mo=95.96 Tc=98
Ru=101.07 Rh=102.9055 Pd=106.42 Ag=107.8682 Cd=112.411 In=114.818 Sn=118.701 Sb=121.76 Te=127.6 I=126.90447
Xe=131.293 Cs=132.90545 Ba=137.327 La=138.9055 Ce=140.116 Pr=140.90765 Nd=144.24 Pm=145 Sm=150.36 Eu=151.964
Gd=157.25 Tb=158.92534 Dy=162.5 Ho=164.93032 Er=167.259 Tm=168.93421 Yb=173.054 Lu=174.9668 Hf=178.49 Ta=180.9479
W=183.84 Re=186.207 Os=190.23 Ir=192.217 Pt=195.078 Au=196.96655 Hg=200.59 Tl=204.3833 Pb=207.2 Bi=208.9804 Po=209
At=210 Rn=222 Fr=223 Ra=226 Ac=227 Th=232.0381 Pa=231.03588 U=238.02891 Np=237.05 Pu=244.06 Am=243.06 Cm=247.07
Bk=247.07 Cf=251.08 Es=252.08 Fm=257.1 Md=258.1 No=259.1 Lr=262.11 Rf=265.12 Db=268.13 Sg=271.13 Bh=270 Hs=277.15
Mt=276.15 Ds=281.16 Rg=280.16 Cn=285.17 Nh=284.18 Fl=289.19 Mc=288.19 Lv=293 Ts=294 Og=294
"""

ATOMIC_MASS: Mapping[str, float] = MappingProxyType(
    {symbol: float(weight) / 1000 for symbol, weight in (entry.split("=") for entry in _ATOMIC_WEIGHTS.split())}
)

_MAX_LENGTH = 500
_MAX_DEPTH = 10
_MIN_COUNT = 1e-12
_MAX_COUNT = 1e6
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_CLOSING = {"(": ")", "[": "]"}
_TOKEN = re.compile(r"(?P<open>[(\[])|(?:(?P<symbol>[A-Z][a-z]*)|(?P<close>[)\]]))(?P<count>[0-9]+(?:\.[0-9]+)?)?")
_PHASE = re.compile(r"(?P<body>.+)\((?:g|l|s|v|aq)\)")
_HOW_TO_WRITE = "write element symbols with their capitals and counts, as in CH3OH, Ca(OH)2, CuSO4·5H2O or SO4^2-"


def parse_formula(text: str) -> dict[str, float]:
    """Counts the atoms of each element in a formula, in order of first appearance."""
    if len(text) > _MAX_LENGTH:
        raise ChemistryError(f"a formula may have at most {_MAX_LENGTH} characters")
    if phased := _PHASE.fullmatch(text):
        hint = f"write `{phased['body']}`; a unit's `phase` says in which it leaves"
        raise ChemistryError(f"the formula {text!r} holds a phase", hint)
    uncharged, _ = without_charge(text)
    atoms: dict[str, float] = {}
    for multiple, molecule in molecules(uncharged.translate(_SUBSCRIPTS)):
        _add(atoms, _atoms_of_molecule(molecule, text), multiple, text)
    return atoms


def _atoms_of_molecule(plain: str, text: str) -> dict[str, float]:
    """Counts the atoms of one molecule. `text` is the whole formula, for messages."""
    groups: list[dict[str, float]] = [{}]
    awaited: list[str] = []
    position = 0
    while position < len(plain):
        token = _TOKEN.match(plain, position)
        if token is None:
            raise ChemistryError(f"unexpected {plain[position]!r} in the formula {text!r}", _HOW_TO_WRITE)
        position = token.end()
        if token["open"]:
            if len(awaited) == _MAX_DEPTH:
                raise ChemistryError(f"brackets in a formula may be nested at most {_MAX_DEPTH} deep")
            awaited.append(_CLOSING[token["open"]])
            groups.append({})
            continue
        if token["close"] and (not awaited or awaited.pop() != token["close"]):
            raise ChemistryError(f"unmatched {token['close']!r} in the formula {text!r}")
        part = groups.pop() if token["close"] else {_element(token["symbol"], text): 1.0}
        if not part:
            raise ChemistryError(f"empty brackets in the formula {text!r}")
        _add(groups[-1], part, _count(token["count"], text), text)
    if awaited:
        raise ChemistryError(f"missing {awaited[-1]!r} in the formula {text!r}")
    if not groups[0]:
        raise ChemistryError("the formula is empty", _HOW_TO_WRITE)
    return groups[0]


def _element(symbol: str, text: str) -> str:
    if symbol not in ATOMIC_MASS:
        raise ChemistryError(f"{symbol!r} in the formula {text!r} is not an element", _HOW_TO_WRITE)
    return symbol


def _count(digits: str | None, text: str) -> float:
    if digits is None:
        return 1.0
    if digits.startswith("0") and not digits.startswith("0."):
        raise ChemistryError(f"a count in the formula {text!r} starts with a zero", "oxygen is the letter O")
    return float(digits)


def _add(total: dict[str, float], part: Mapping[str, float], times: float, text: str) -> None:
    for element, count in part.items():
        total[element] = total.get(element, 0.0) + count * times
        if count * times < _MIN_COUNT or total[element] > _MAX_COUNT:
            allowed = f"between {_MIN_COUNT:g} and {_MAX_COUNT:g}"
            raise ChemistryError(f"the count of {element} in the formula {text!r} must lie {allowed}")


def molar_mass(atoms: Mapping[str, float]) -> float:
    """The molar mass in kg/mol."""
    for element in atoms:
        if element not in ATOMIC_MASS:
            raise ChemistryError(f"{element!r} is not an element")
    return sum(ATOMIC_MASS[element] * count for element, count in atoms.items())


def hill_formula(atoms: Mapping[str, float]) -> str:
    """The formula in Hill order: carbon, hydrogen, then the rest by alphabet; without carbon, all by alphabet."""
    present = sorted(element for element, count in atoms.items() if count)
    if "C" in present:
        present.sort(key=lambda element: element not in ("C", "H"))
    counts = (f"{atoms[element]:.12f}".rstrip("0").rstrip(".") for element in present)
    return "".join(element + ("" if count == "1" else count) for element, count in zip(present, counts, strict=True))
