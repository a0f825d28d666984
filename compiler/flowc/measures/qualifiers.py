"""Words that engineers attach to a unit without changing its size: `tCO2`, `kW_e`, `wt%`, `ppmv`."""

from __future__ import annotations

import re

from flowc.measures.dimension import AMOUNT, ENERGY, MASS, POWER, VOLUME, Dimension
from flowc.measures.measure import MeasureError
from flowc.measures.names import is_defined, named_measure

_BY_MASS = r"wt|weight|mass|w/w|w"
_BY_MOLES = r"mole?|vol|v/v|v"
_SHARES = {
    basis: re.compile(rf"(?:{words})\.? ?%|% ?(?:{words})|pp[mb]_?(?:{words})")
    for basis, words in ((MASS, _BY_MASS), (AMOUNT, _BY_MOLES))
}
_SUBSTANCE = r"CO2(?:[-_]?eq?)?|H2O|H2|NH3|CH4|N2O|N2|O2|SO2|NOx|MeOH"
_QUALIFIED = (
    (
        re.compile(rf"(?<!\w)(?P<unit>[A-Za-z]+?3?)[-_]?(?P<word>{_SUBSTANCE})(?!\w)"),
        (MASS, AMOUNT, VOLUME, ENERGY, POWER),
    ),
    (re.compile(r"(?<!\w)(?P<unit>[A-Za-z]+3?)_(?P<word>[^\W\d]\w*)"), (MASS, AMOUNT, VOLUME, ENERGY, POWER)),
    (re.compile(r"(?<!\w)(?P<unit>[kMGT]?(?:Wh?|J))(?P<word>el?|th|p|ac|dc)(?!\w)"), (ENERGY, POWER)),
)


def share_basis(text: str) -> Dimension | None:
    """Mass for `wt%` and `ppmw`; moles for `mol%` and, as of an ideal gas, for `vol%` and `ppmv`."""
    return next((basis for basis, pattern in _SHARES.items() if pattern.fullmatch(text.strip())), None)


def without_qualifiers(text: str) -> str:
    """`USD/tCO2` is `USD/t`."""
    for pattern, dimensions in _QUALIFIED:
        for found in reversed(list(pattern.finditer(text))):
            if _only_qualifies(found, dimensions):
                text = text[: found.end("unit")] + text[found.end() :]
    return text


def _only_qualifies(found: re.Match[str], dimensions: tuple[Dimension, ...]) -> bool:
    """In `kW_h` and `t_yr` the second word is a unit itself, and `mH2O` is a pressure."""
    if is_defined(found[0]) or is_defined(found["word"]) or not is_defined(found["unit"]):
        return False
    if named_measure(found["unit"]).dimension not in dimensions:
        return False
    if "HHV" in found["word"].upper():
        hint = f"multiply by the ratio of the two heating values, and write `{found['unit']}`"
        raise MeasureError(f"`{found[0]}` is on the higher heating value, but flowc counts the lower", hint)
    return True
