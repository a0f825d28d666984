"""Which chemical a formula and its names mean."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flowc.chemistry import tables
from flowc.chemistry.errors import ChemistryError
from flowc.chemistry.formulas import hill_formula, parse_formula
from flowc.chemistry.ions import without_charge

SUPPLY_DATA = "supply its enthalpy with an `enthalpy { polynomials = TABLE }` statement"
_LONGEST_CHAIN = 60
_CANDIDATES_SHOWN = 8

_ORDINARY = {
    "H2": ("1333-74-0", "hydrogen"),
    "O2": ("7782-44-7", "oxygen"),
    "N2": ("7727-37-9", "nitrogen"),
    "Ar": ("7440-37-1", "argon"),
    "He": ("7440-59-7", "helium"),
    "H2O": ("7732-18-5", "water"),
    "HO": ("3352-57-6", "hydroxyl"),
    "H": ("12385-13-6", "atomic hydrogen"),
    "O": ("17778-80-2", "atomic oxygen"),
    "CO": ("630-08-0", "carbon monoxide"),
    "CO2": ("124-38-9", "carbon dioxide"),
    "CH4": ("74-82-8", "methane"),
    "CH2O": ("50-00-0", "formaldehyde"),
    "CH4O": ("67-56-1", "methanol"),
    "CH4N2O": ("57-13-6", "urea"),
    "C2H2": ("74-86-2", "acetylene"),
    "C2H4": ("74-85-1", "ethylene"),
    "C2H6": ("74-84-0", "ethane"),
    "C3H6": ("115-07-1", "propylene"),
    "C3H8": ("74-98-6", "propane"),
    "C6H6": ("71-43-2", "benzene"),
    "C7H8": ("108-88-3", "toluene"),
    "H3N": ("7664-41-7", "ammonia"),
    "CHN": ("74-90-8", "hydrogen cyanide"),
    "H2S": ("7783-06-4", "hydrogen sulfide"),
    "COS": ("463-58-1", "carbonyl sulfide"),
    "O2S": ("7446-09-5", "sulfur dioxide"),
    "ClH": ("7647-01-0", "hydrogen chloride"),
    "NO": ("10102-43-9", "nitric oxide"),
    "NO2": ("10102-44-0", "nitrogen dioxide"),
    "N2O": ("10024-97-2", "nitrous oxide"),
    "S": ("7704-34-9", "sulfur"),
    "C": ("7782-42-5", "graphite"),
    "CCaO3": ("471-34-1", "calcium carbonate"),
    "O2Si": ("14808-60-7", "quartz"),
}
_ALIASES = {
    "C2H5OH": "ethanol",
    "CH3CH2OH": "ethanol",
    "CH3OCH3": "dimethyl ether",
    "carbon": "graphite",
    "7440-44-0": "graphite",
    "DME": "dimethyl ether",
    "CH3COOH": "acetic acid",
    "HCOOH": "formic acid",
    "HCOOCH3": "methyl formate",
    "CH3CHO": "acetaldehyde",
    "CH3COCH3": "acetone",
    "CH3COOCH3": "methyl acetate",
    "C6H5OH": "phenol",
}
_SHORT_STEMS = ("meth", "eth", "prop", "but", "pent", "hex", "hept", "oct", "non", "dec", "undec")
_UNITS = ("", "hen", "do", "tri", "tetra", "penta", "hexa", "hepta", "octa", "nona")
_TENS = ("", "dec", "cos", "triacont", "tetracont", "pentacont", "hexacont")


@dataclass(frozen=True)
class Chemical:
    """A chemical of the data tables: its CAS number and its name."""

    cas: str
    name: str


@dataclass(frozen=True)
class StraightChain:
    """An n-alkane or 1-alkene."""

    carbons: int
    saturated: bool

    @property
    def formula(self) -> str:
        """The Hill formula."""
        return hill_formula({"C": self.carbons, "H": 2 * self.carbons + (2 if self.saturated else 0)})

    @property
    def name(self) -> str:
        """The usual name, such as n-decane or 1-butene."""
        prefix, ending = ("n-", "ane") if self.saturated else ("1-", "ene")
        return (prefix if self.carbons >= 4 else "") + self.stem + ending

    @property
    def stem(self) -> str:
        """The part of the name that counts the carbons, such as "dec"."""
        if self.carbons <= len(_SHORT_STEMS):
            return _SHORT_STEMS[self.carbons - 1]
        tens, units = divmod(self.carbons, 10)
        return {20: "eicos", 21: "heneicos"}.get(self.carbons, _UNITS[units] + _TENS[tens])

    def is_called(self, name: str) -> bool:
        """Whether the name is a spelling of this hydrocarbon."""
        stems = (self.stem, self.stem.replace("eicos", "icos"))
        forms = ("nalkane", "{}ane", "n{}ane") if self.saturated else ("1alkene", "1{}ene", "{}1ene", "{}ene1")
        return _key(name) in {form.format(stem) for form in forms for stem in stems}

    def chemical(self) -> Chemical:
        """Its entry in the data tables."""
        if self.formula in _ORDINARY:
            return Chemical(*_ORDINARY[self.formula])
        found = _by_name(self.formula, [self.name.removeprefix("n-")])
        if found is None:
            raise ChemistryError(f"there are no data for {self.name}", SUPPLY_DATA)
        return Chemical(found.cas, self.name)


def resolve(atoms: Mapping[str, float], names: Sequence[str], identifier: str | None) -> Chemical | StraightChain:
    """The chemical that the `identifier` (a name or a CAS number) means, or else a species' names and atoms."""
    if names and _is_ion(names[-1]):  # the formula comes last
        raise ChemistryError(f"there are no thermodynamic data for the ion {names[-1]}", SUPPLY_DATA)
    formula = hill_formula(atoms)
    ordinary = Chemical(*_ORDINARY[formula]) if formula in _ORDINARY else None
    asked = list(names) if identifier is None else [identifier]
    telling = [_ALIASES.get(name, name) for name in asked if not _is_bare_formula(name, formula)]
    chain = _chain(formula, atoms.get("C", 0))
    if chain and any(chain.is_called(name) for name in telling):
        return chain
    if ordinary and any(_key(name) in (_key(ordinary.name), _key(ordinary.cas)) for name in telling):
        return ordinary
    # A species' own name is a loose label: it is not worth the large table where the formula is enough.
    needs_name = identifier is not None or ordinary is None
    found = _by_name(formula, telling, thorough=needs_name)
    if found and (needs_name or _has_data(found.cas)):
        return chain if chain and chain.is_called(found.name) else found
    if identifier is not None and telling:
        candidates = _candidates(formula)
        hint = f"chemicals with that formula: {_list_names(candidates)}" if candidates else SUPPLY_DATA
        raise ChemistryError(f"no chemical with the formula {formula} is known as {identifier!r}", hint)
    return ordinary or _by_formula(formula, chain, names)


def _is_ion(name: str) -> bool:
    try:
        parse_formula(name)
    except ChemistryError:
        return False
    return without_charge(name)[1] != 0


def _key(name: str) -> str:
    """The same text for every spelling of a name."""
    return re.sub(r"[\W_]", "", name.lower()).replace("sulph", "sulf")


def _is_bare_formula(name: str, formula: str) -> bool:
    """Whether the name only counts atoms, as C2H6O does and C2H5OH does not."""
    try:
        atoms = parse_formula(name)
    except ChemistryError:
        return _key(name) == _key(formula)
    return hill_formula(atoms) == formula and sum(map(str.isupper, name)) == len(atoms)


def _chain(formula: str, carbons: float) -> StraightChain | None:
    """The n-alkane or 1-alkene with this formula, if there is one."""
    if not 1 <= carbons <= _LONGEST_CHAIN or formula == "CH2":
        return None
    chains = (StraightChain(int(carbons), saturated) for saturated in (True, False))
    return next((chain for chain in chains if chain.formula == formula), None)


def _has_data(cas: str) -> bool:
    return any(tables.row(table, cas) for table in (tables.CRC, tables.JANAF, tables.TRC, tables.YAWS))


def _by_name(formula: str, names: Sequence[str], thorough: bool = True) -> Chemical | None:
    """The one chemical with this formula and one of these names. `thorough` also searches the large table."""
    if not names:
        return None
    without_data = None
    for files in (tables.COMMON_NAMES, tables.ALL_NAMES) if thorough else (tables.COMMON_NAMES,):
        entries = [entry for file in files for entry in tables.named(file, formula)]
        # Synonym lists overlap, so a chemical's main names go first.
        for depth in (2, None):
            for key in filter(None, map(_key, names)):
                matches = {cas: known[0] for cas, known in entries if key in map(_key, [cas, *known[:depth]])}
                # "xylene" is listed under o-xylene, but it means any of the three.
                if depth is None and sum(_is_positional_isomer(known[0], key) for _, known in entries) > 1:
                    continue
                usable = [Chemical(*match) for match in matches.items() if _has_data(match[0])]
                if len(usable) == 1:
                    return usable[0]
                if len(matches) == 1:
                    without_data = without_data or Chemical(*matches.popitem())
    return without_data


def _is_positional_isomer(name: str, family: str) -> bool:
    return _key(re.sub(r"^(?:(?:[0-9,]+|[omp]|cis|trans)-)+", "", name)) == family


def _candidates(formula: str) -> list[Chemical]:
    """The chemicals with this formula that have thermodynamic data."""
    known = {cas: names[0] for file in tables.ALL_NAMES for cas, names in tables.named(file, formula)}
    return [Chemical(cas, name) for cas, name in known.items() if _has_data(cas)]


def _list_names(candidates: Sequence[Chemical]) -> str:
    more = len(candidates) - _CANDIDATES_SHOWN
    return ", ".join(each.name for each in candidates[:_CANDIDATES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def _by_formula(formula: str, chain: StraightChain | None, names: Sequence[str]) -> Chemical:
    """The only chemical with this formula. Raises if there is none, or if it has isomers."""
    candidates = _candidates(formula)
    if chain:
        candidates = [Chemical("", chain.name), *(each for each in candidates if not chain.is_called(each.name))]
    elif not candidates:
        raise ChemistryError(f"there are no thermodynamic data for {formula}", SUPPLY_DATA)
    elif len(candidates) == 1:
        return candidates[0]
    isomers = _list_names(candidates) + (" or one of its isomers" if len(candidates) == 1 else "")
    species = names[0] if names else formula
    hint = f'say which, as in `species {species} = {formula} {{ chemical = "{candidates[0].name}" }}`'
    raise ChemistryError(f"the formula {formula} is ambiguous: it could be {isomers}", hint)
