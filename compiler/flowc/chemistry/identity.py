"""Which chemical a formula and its names mean."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from flowc.chemistry.bank import tables
from flowc.chemistry.common_names import ALIASES, CLASSES, EVERYDAY, ORDINARY
from flowc.chemistry.errors import ChemistryError
from flowc.chemistry.formulas import hill_formula, parse_formula
from flowc.chemistry.ions import without_charge

SUPPLY_DATA = (
    "give the species its `formation_enthalpy` and `heat_capacity`, "
    "or supply its enthalpy with an `enthalpy { polynomials = TABLE }` statement"
)
_LONGEST_CHAIN = 60
_CANDIDATES_SHOWN = 8

_SIMILAR_SHOWN = 3
_SYSTEMATIC = re.compile(
    r"(meth|eth|prop|but|pent|hex|hept|oct|non|dec)(yl|an|en|yn|ox|ion|yr|adi)|yl|benz|phen|tolu|chlor|fluor|brom|iod"
    r"|sulf|nitr|oxid|hydrox|hydrid|amin|amid|acet|form[ai]|glyc|carbon[ai]|carbid|cyan|phosph|silic|icacid|furan"
)
"""What tells a chemical's name from the trade names, codes and abbreviations among its synonyms."""
_SHORT_STEMS = ("meth", "eth", "prop", "but", "pent", "hex", "hept", "oct", "non", "dec", "undec")
_UNITS = ("", "hen", "do", "tri", "tetra", "penta", "hexa", "hepta", "octa", "nona")
_TENS = ("", "dec", "cos", "triacont", "tetracont", "pentacont", "hexacont")


@dataclass(frozen=True)
class Chemical:
    """A chemical of the data tables: its CAS number and its name."""

    cas: str
    name: str


@dataclass(frozen=True)
class NamedChemical:
    """What a common name means."""

    formula: str
    """In Hill order."""
    cas: str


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
        if self.formula in ORDINARY:
            return Chemical(*ORDINARY[self.formula])
        found = _by_name(self.formula, [self.name.removeprefix("n-")])
        if found is None:
            raise ChemistryError(f"there are no data for {self.name}", SUPPLY_DATA)
        return Chemical(found.cas, self.name)


def resolve(atoms: Mapping[str, float], names: Sequence[str], identifier: str | None) -> Chemical | StraightChain:
    """The chemical that the `identifier` (a name or a CAS number) means, or else a species' names and atoms."""
    if names and _is_ion(names[-1]):  # the formula comes last
        raise ChemistryError(f"there are no thermodynamic data for the ion {names[-1]}", SUPPLY_DATA)
    formula = hill_formula(atoms)
    ordinary = Chemical(*ORDINARY[formula]) if formula in ORDINARY else None
    asked = list(names) if identifier is None else [identifier]
    telling = [ALIASES.get(name, name) for name in asked if not _is_bare_formula(name, formula)]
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


@cache
def by_name(name: str) -> NamedChemical | None:
    """The one chemical that a name such as `ethanol` or `carbon_dioxide` means, or None."""
    key = _key(EVERYDAY.get(_key(name), name))
    if not key.isascii() or len(key) < len("tin") or key.isdigit() or key in CLASSES or key.startswith("poly"):
        return None
    for formula, (cas, ordinary) in ORDINARY.items():
        if key == _key(ordinary):
            return NamedChemical(formula, cas)
    chain = _chain_called(key)
    if chain:
        try:
            return NamedChemical(chain.formula, chain.chemical().cas)
        except ChemistryError:
            return None
    return _search(key, tables.COMMON_NAMES) or _in_handbooks(key) or _search(key, tables.ALL_NAMES)


def similar_names(name: str) -> list[str]:
    """Names that `by_name` knows and that are spelt nearly the same, the nearest first, written as identifiers."""
    from difflib import get_close_matches

    key = _key(name)
    spellings = _spellings()
    # A family such as "xylene" is best answered with its members.
    members = [known for known in spellings if _is_member(known, key)]
    nearest = dict.fromkeys([*members, *get_close_matches(key, spellings, 3 * _SIMILAR_SHOWN, cutoff=0.75)])
    meanings: dict[NamedChemical, str] = {}
    for known in nearest:
        if len(meanings) < _SIMILAR_SHOWN and (found := by_name(known)):
            meanings.setdefault(found, spellings[known])
    return list(meanings.values())


def _is_member(known: str, family: str) -> bool:
    return known != family and re.sub(r"\d|^(?:[omp]|iso)(?=" + re.escape(family) + ")", "", known) == family


@cache
def _spellings() -> dict[str, str]:
    """The main names of the common chemicals as identifiers, by key."""
    names = [name for _, name in ORDINARY.values()]
    names += [name for table in tables.COMMON_NAMES for each in tables.all_named(table) for name in each.names[:2]]
    identifiers = (re.sub(r"\W+", "_", name.lower()).strip("_") for name in [*names, "steam"])
    return {_key(identifier): identifier for identifier in identifiers if identifier.isidentifier()}


def _chain_called(key: str) -> StraightChain | None:
    if not key.endswith(("ane", "ene", "ene1")) or key in ("nalkane", "1alkene"):
        return None
    chains = (StraightChain(carbons, key.endswith("ane")) for carbons in range(1, _LONGEST_CHAIN + 1))
    return next((chain for chain in chains if chain.formula != "CH2" and chain.is_called(key)), None)


def _search(key: str, files: Sequence[tables.Table]) -> NamedChemical | None:
    """The one chemical that has this as a main name, or else as a systematic synonym."""
    entries = [entry for file in files for entry in tables.with_name(file, key)]
    entries = [entry for entry in entries if _neutral_formula(entry.formula) == entry.formula]
    matches = [entry for entry in entries if key in map(_key, entry.names[:2])]
    is_main_name = bool(matches)
    if not is_main_name and _SYSTEMATIC.search(key):
        matches = [entry for entry in entries if _is_synonym(key, entry) and not _names_family(key, entry, files)]
    usable = [entry for entry in matches if _has_data(entry.cas)]
    if not usable and is_main_name:
        usable = [entry for entry in matches if entry in _common(key)]
    meanings = {NamedChemical(entry.formula, entry.cas) for entry in usable}
    return meanings.pop() if len(meanings) == 1 else None


def _is_synonym(key: str, entry: tables.Named) -> bool:
    """One word such as "acetate" or "methyl" names an ion or a group, though it is listed under a molecule."""
    is_part = key.endswith(("ate", "ite", "yl", "ium"))
    return any(_key(name) == key and not (is_part and name.isalpha()) for name in entry.names)


def _in_handbooks(key: str) -> NamedChemical | None:
    """The chemical that the CRC Handbook or Perry's calls by this name."""
    cas = _handbook_names().get(key)
    if cas is None:
        return None
    for file in tables.ALL_NAMES:
        for entry in tables.with_name(file, _key(cas)):
            if entry.cas == cas and _neutral_formula(entry.formula) == entry.formula:
                return NamedChemical(entry.formula, cas)
    return None


@cache
def _handbook_names() -> dict[str, str]:
    handbooks = (tables.PERRY_PRESSURE, tables.CRC)
    return {_key(name): cas for table in handbooks for cas, name in tables.texts(table, "CAS", "Chemical")}


def _common(key: str) -> list[tables.Named]:
    return [entry for file in tables.COMMON_NAMES for entry in tables.with_name(file, key)]


def _names_family(key: str, entry: tables.Named, files: Sequence[tables.Table]) -> bool:
    """Whether a synonym fits several isomers, as "xylene" does."""
    isomers = {each.cas: each.names[0] for file in files for each in tables.with_formula(file, entry.formula)}
    return sum(_is_positional_isomer(name, key) for name in isomers.values()) > 1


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
        entries = [entry for file in files for entry in tables.with_formula(file, formula)]
        # Synonym lists overlap, so a chemical's main names go first.
        for depth in (2, None):
            for key in filter(None, map(_key, names)):
                matches = {cas: known[0] for cas, _, known in entries if key in map(_key, [cas, *known[:depth]])}
                # "xylene" is listed under o-xylene, but it means any of the three.
                if depth is None and sum(_is_positional_isomer(known[0], key) for *_, known in entries) > 1:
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
    known = {cas: names[0] for file in tables.ALL_NAMES for cas, _, names in tables.with_formula(file, formula)}
    usable = [Chemical(cas, name) for cas, name in known.items() if _has_data(cas)]
    if usable:
        return usable
    minerals = [Chemical(cas, name) for cas, name in known.items() if tables.entry(tables.JANAF_SOLID, cas)]
    return minerals or _in_janaf().get(formula, [])


@cache
def _in_janaf() -> dict[str, list[Chemical]]:
    """The chemicals of the JANAF tables by Hill formula. The tables of names miss many of its minerals."""
    found: dict[str, list[Chemical]] = {}
    for cas, name, formula in tables.texts(tables.JANAF, "CAS", "Chemical", "formula"):
        if hill := _neutral_formula(formula):
            found.setdefault(hill, []).append(Chemical(cas, name.lower()))
    return found


def _neutral_formula(text: str) -> str | None:
    """The Hill formula; None for an ion, an isotope or what is no formula."""
    try:
        return hill_formula(parse_formula(text)) if text.isalnum() else None
    except ChemistryError:
        return None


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
