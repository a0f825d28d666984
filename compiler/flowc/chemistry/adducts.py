"""Divides the formula of a hydrate, double salt or mixed oxide into its molecules: CuSO4·5H2O, Al2O3.2SiO2.

A full stop between two digits may also be a decimal point, as in CH1.8O0.5. It joins two molecules only where a whole
compound stands on each side, and the second is a solvent or repeats an element of an inorganic first.
"""

import re
from collections.abc import Iterator

from flowc.chemistry.errors import ChemistryError

_DOT = re.compile(r" *[·⋅∙•*] *")
_ELEMENT = re.compile(r"[A-Z][a-z]*")
_ORGANIC = re.compile(r"[(\[]*C(?![a-z])")
_LAST_COUNT = re.compile(r"[0-9.]*$")
_NEXT_MOLECULE = re.compile(
    r"[0-9]+(?:[./][0-9]+)?(?P<molecule>(?:[A-Z]|\(H2O\)|\(NH[34]\))[A-Za-z0-9()\[\]]*)(?=$|\.[0-9./]*[A-Z(\[])"
)
_MULTIPLE = re.compile(r"(?P<top>[0-9]+(?:\.[0-9]+)?)(?:/(?P<bottom>[1-9][0-9]*))?|(?P<half>½)")
_SOLVENTS = frozenset({"H2O", "(H2O)", "H2O2", "NH3", "(NH3)", "HCl", "HBr", "HF", "CH3OH", "C2H5OH"})


def molecules(formula: str) -> list[tuple[float, str]]:
    """The molecules of a formula, each with its multiple. A formula that is no adduct is one molecule."""
    parts = [part for piece in _DOT.split(formula) for part in _split_at_full_stops(piece)]
    if len(parts) == 1:
        return [(1.0, formula)]
    return [_with_multiple(part, formula) for part in parts]


def _split_at_full_stops(text: str) -> Iterator[str]:
    start = 0
    for stop in re.finditer(r"\.", text):
        before = text[start : stop.start()]
        if _joins_molecules(before, text[stop.end() :]):
            yield before
            start = stop.end()
    yield text[start:]


def _joins_molecules(before: str, after: str) -> bool:
    """Whether the full stop between two texts joins molecules, and is no decimal point."""
    if not (before[-1:].isdigit() and after[:1].isdigit()):
        return True
    count = _LAST_COUNT.findall(before)[0]
    if count == before:
        return False  # the multiple itself, as in CaSO4.0.5H2O
    if "." in count:
        return True
    if count in ("0", "1"):
        return False  # no one writes these as whole counts
    following = _NEXT_MOLECULE.match(after)
    if following is None:
        return False
    first = set(_ELEMENT.findall(before))
    second = set(_ELEMENT.findall(following["molecule"]))
    if len(first) < 2 or len(second) < 2:
        return False
    if following["molecule"] in _SOLVENTS:
        return True
    return bool(first & second) and not _ORGANIC.match(before)


def _with_multiple(part: str, formula: str) -> tuple[float, str]:
    """Splits `5H2O` into 5 and H2O."""
    written = _MULTIPLE.match(part)
    molecule = part[written.end() :] if written else part
    if not molecule:
        raise ChemistryError(f"a dot in the formula {formula!r} has no molecule beside it", "write it as in CuSO4·5H2O")
    if molecule.startswith(("x", "n")):
        raise ChemistryError(f"the formula {formula!r} needs a number for {molecule[0]!r}", "write it as in CuSO4·5H2O")
    if written is None:
        return 1.0, molecule
    if written["half"]:
        return 0.5, molecule
    return float(written["top"]) / float(written["bottom"] or 1), molecule
