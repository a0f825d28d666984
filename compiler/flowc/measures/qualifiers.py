"""Words that engineers attach to a unit without changing its size: `tCO2`, `kW_e`, `wt%`, `ppmv`."""

from __future__ import annotations

import re

from flowc.measures.dimension import AMOUNT, ENERGY, MASS, POWER, VOLUME, Dimension
from flowc.measures.measure import MeasureError
from flowc.measures.names import named_measure
from flowc.measures.registry import defined_units

_BY_MASS = r"wt|weight|mass|w/w|w"
_BY_MOLES = r"mole?|vol|v/v|v"
_SHARES = {
    basis: re.compile(rf"(?:{words})\.? ?%|% ?(?:{words})|pp[mb]_?(?:{words})")
    for basis, words in ((MASS, _BY_MASS), (AMOUNT, _BY_MOLES))
}
_SUBSTANCE = r"CO2(?:[-_]?eq?)?|H2O|H2|NH3|CH4|N2O|N2|O2|SO2|NOx|MeOH"
_COUNTED = (MASS, AMOUNT, VOLUME, ENERGY, POWER)
_QUALIFIED = (
    (re.compile(rf"(?<!\w)(?P<unit>[A-Za-z]+?3?)[-_]?(?P<word>{_SUBSTANCE})(?!\w)"), _COUNTED),
    (re.compile(r"(?<!\w)(?P<unit>[A-Za-z]+3?)_(?P<word>[^\W\d]\w*)"), _COUNTED),
    (re.compile(r"(?<!\w)(?P<unit>[kMGT]?(?:Wh?|J))(?P<word>el?|th|p|ac|dc)(?!\w)"), (ENERGY, POWER)),
)
"""Each way to attach a word, with the dimensions of the units that may have it."""


def share_basis(text: str) -> Dimension | None:
    """The basis that a share's unit states, if any.

    It is mass for `wt%` and `ppmw`, and moles for `mol%` and, as of an ideal gas, for `vol%` and `ppmv`.
    """
    return next((basis for basis, pattern in _SHARES.items() if pattern.fullmatch(text.strip())), None)


def without_qualifiers(text: str) -> str:
    """The unit without the words that only qualify it: `USD/tCO2` is `USD/t`."""
    for pattern, dimensions in _QUALIFIED:
        for found in reversed(list(pattern.finditer(text))):
            if _only_qualifies(found, dimensions):
                text = text[: found.end("unit")] + text[found.end() :]
    return text


def _only_qualifies(found: re.Match[str], dimensions: tuple[Dimension, ...]) -> bool:
    """Whether the word leaves the unit's size alone. The `h` of `kW_h` is a unit itself, and `mH2O` is a pressure."""
    units = defined_units()
    if found[0] in units or found["word"] in units or found["unit"] not in units:
        return False
    if named_measure(found["unit"]).dimension not in dimensions:
        return False
    if "HHV" in found["word"].upper():
        hint = f"multiply by the ratio of the two heating values, and write `{found['unit']}`"
        raise MeasureError(f"`{found[0]}` is on the higher heating value, but flowc counts the lower", hint)
    return True
