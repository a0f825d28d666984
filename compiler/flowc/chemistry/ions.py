"""Reads the charge at the end of an ion's formula: NH4+, Ca++, Fe+3, SO4^2-, SO4(2-), SO₄²⁻."""

import re

from flowc.chemistry.errors import ChemistryError

_SUPERSCRIPT_CHARGE = re.compile(r"[¹²³⁴⁵⁶⁷⁸⁹]?[⁺⁻]$")
_ON_THE_LINE = str.maketrans("¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "123456789+-")
_MINUS_SIGNS = str.maketrans("−–", "--")
_MARKED = (
    re.compile(r"(?P<body>.+)\^(?P<size>[1-9]?)(?P<sign>[-+])"),
    re.compile(r"(?P<body>.+)\((?P<size>[1-9]?)(?P<sign>[-+])\)"),
    re.compile(r"(?P<body>.+)\[(?P<size>[1-9]?)(?P<sign>[-+])\]"),
    re.compile(r"(?P<body>.+?)\^?(?P<sign>[-+])(?P<size>[1-9])"),
    re.compile(r"(?P<body>.+\])(?P<size>[1-9])(?P<sign>[-+])"),
)
_UNMARKED = re.compile(r"(?P<stem>.*[^-+0-9])(?P<digits>[0-9]*)(?P<signs>\++|-+)")
_ELEMENT = re.compile(r"[A-Z][a-z]*")
_NON_METALS = frozenset({"H", "C", "N", "O", "P", "S", "F", "Cl", "Br", "I"})


def without_charge(formula: str) -> tuple[str, int]:
    """The formula less its charge, and that charge."""
    text = _SUPERSCRIPT_CHARGE.sub(lambda charge: "^" + charge[0].translate(_ON_THE_LINE), formula)
    text = text.translate(_MINUS_SIGNS)
    for pattern in _MARKED:
        if marked := pattern.fullmatch(text):
            return formula[: len(marked["body"])], int(marked["sign"] + (marked["size"] or "1"))
    ion = _UNMARKED.fullmatch(text)
    if ion is None:
        return formula, 0
    body = formula[: ion.start("signs")]
    sign = ion["signs"][0]
    if len(ion["signs"]) == 1 and _last_digit_is_the_charge(ion["stem"], ion["digits"], sign):
        return body[:-1], int(sign + body[-1])
    return body, int(f"{sign}{len(ion['signs'])}")


def _last_digit_is_the_charge(stem: str, digits: str, sign: str) -> bool:
    """Whether the digit before the sign is the charge, as in Fe3+ and SO42-, or a count, as in NH4+ and NO3-.

    Where it could be either, as in O2-, the formula is refused.
    """
    elements = set(_ELEMENT.findall(stem))
    is_one_element = bool(_ELEMENT.fullmatch(stem))
    has_metal = bool(elements - _NON_METALS)
    if not digits or stem.endswith("."):
        return False
    if len(digits) == 1 and is_one_element:
        if has_metal or (stem == "S" and sign == "-"):
            return True
    elif len(digits) == 1:
        if not (has_metal and sign == "+" and digits in "23"):
            return False
    elif digits[-1] not in "234":
        return False
    elif len(digits) == 2 and stem.endswith(("O", ")")):
        return True
    body = stem + digits
    hint = f"write `{body[:-1]}^{body[-1]}{sign}` if it is the charge, or `{body}^{sign}` if it is a count"
    raise ChemistryError(f"the last digit of {body + sign!r} may be a count or a charge", hint)
