"""Numbers as people and spreadsheets write them in cells. What has two readings gets neither."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""The forms of ASCII that Chinese and Japanese keyboards type."""

_LONGEST_NUMBER = 200
_LOOK_ALIKES = str.maketrans(dict.fromkeys("−–‐‑", "-") | dict.fromkeys("\u00a0\u2007\u2009\u202f", " ") | {"’": "'"})
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_UNIT = r"(?:1?/ ?)?(?![²³¹⁰-⁹¼-¾⅐-⅞])(?:[^\W\d_]|[%‰°˚$€£¥℃℉]).*"
_QUANTITY = re.compile(
    r"(?P<sign>[-+]?) *(?:(?P<money>(?:US|R)?\$|[€£¥]|(?:USD|EUR|GBP|CHF|RMB|CNY|BRL)(?= )) *(?P<late_sign>-?) *)?"
    r"(?P<digits>[.,]?[0-9]++(?:[.,'][0-9]++| [0-9]{3}(?![0-9]))*+\.?)"
    r"(?:[eE](?P<exponent>[-+]?[0-9]+)"
    r"| ?[×x*·] ?10(?:\^(?P<power>[-+]?[0-9]+)|(?P<raised>[⁻⁺]?[⁰¹²³⁴-⁹]+))"
    r"| ?/ ?(?P<divisor>[0-9]+(?:\.[0-9]+)?))?+"
    rf" *(?P<unit>{_UNIT})?"
)
_PLAIN = re.compile(r"-?(?P<doubtful>(?=[1-9][0-9]{0,2}\.[0-9]{3}$))?[0-9]+(?:\.[0-9]+)?")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_WITH_DECIMAL = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?P<group>[{other} '])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*)(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    r"[0-9]{4}([-/.])[0-9]{1,2}\1[0-9]{1,2}(?:[ T].*)?|[0-9]{1,2}([-/.])[0-9]{1,2}\2(?:[0-9]{2}|[0-9]{4})(?: .*)?"
    r"|0[0-9]/[0-9]+|[0-9]+/0[0-9]|[0-9]{1,2}/(?:19|20)[0-9][1-9]|(?:19|20)[0-9]{2}/[0-9]{2}(?:[0-9]{2})?"
    rf"|[0-9]{{1,2}}(?:[-/ ]|\. ?){_MONTH}\.?(?:[-/ ][0-9]+)?|{_MONTH}[- ][0-9]{{2,4}}"
    r"|[0-9]+:[0-9]{2}(?::[0-9.]+)?(?: ?[ap]m)?",
    re.I,
)
IS_A_DATE = "is a date or a time, not a number"
IS_A_SHEET_ERROR = "is a spreadsheet's error, not a number"
_NEVER_NUMBERS = (
    (_DATE, IS_A_DATE),
    (re.compile(r"#[A-ZÄÖÜ¡¿/0_]+[!?]|#N/[AD]|#NV|#{3,}|Err:[0-9]+"), IS_A_SHEET_ERROR),
    (re.compile(r"[-+]?(?:nan|inf|infinity|∞)", re.I), "is not a finite number"),
    (re.compile(r"=.*", re.S), "is a formula with no stored value"),
)


class Reading(NamedTuple):
    """What a cell's text gives: a number with its unit, a reason why it is no number, or neither."""

    number: float | None = None
    unit: str = ""
    problem: str = ""


@dataclass(frozen=True, slots=True)
class Convention:
    """What the mark means in `1.234` and in `1,234`: "decimal", "thousands", or "" if there is no telling."""

    point: str = "decimal"
    comma: str = ""


def marks_shown(texts: Iterable[str]) -> set[tuple[str, str]]:
    """The roles of points and commas in the numbers that have only one reading."""
    shown: set[tuple[str, str]] = set()
    for text in texts:
        plain = _PLAIN.fullmatch(text)
        if plain:
            if "." in text and plain["doubtful"] is None:
                shown.add((".", "decimal"))
            continue
        match = _quantity(text) if "." in text or "," in text else None
        if match is None or _is_doubtful(match) or _DATE.fullmatch(text):
            continue
        decimal = _decimal_mark(match["digits"])
        if decimal:
            shown |= {(mark, "decimal" if mark == decimal else "thousands") for mark in ".," if mark in match["digits"]}
    return shown


def convention_of(in_column: set[tuple[str, str]], in_file: set[tuple[str, str]], delimiter: str) -> Convention:
    """What points and commas mean in a column, from the marks shown in it or else in the whole file.

    Marks count as thousands separators only where the same column shows them as such.
    """
    shown = in_column or in_file
    english = bool(shown & {(".", "decimal"), (",", "thousands")})
    continental = bool(shown & {(",", "decimal"), (".", "thousands")})
    # Where commas part the cells, a `1,2` in another column is as likely a list as a number.
    if continental and (english or (delimiter == "," and not in_column)):
        return Convention("", "")
    if continental:
        return Convention("thousands" if (".", "thousands") in in_column else "", "decimal")
    point = "decimal" if english or delimiter != ";" else ""
    return Convention(point, "thousands" if (",", "thousands") in in_column else "")


def read_number(text: str, convention: Convention) -> Reading:
    """Reads a number with its unit or currency sign, such as `1.234,5`, `$40/t`, `1/3` or `2×10³ t`."""
    if len(text) > _LONGEST_NUMBER:
        return Reading()
    plain = _PLAIN.fullmatch(text)
    if plain and (plain["doubtful"] is None or convention.point == "decimal"):
        return Reading(float(text))
    for pattern, problem in _NEVER_NUMBERS:
        if pattern.fullmatch(text):
            return Reading(problem=f"`{text}` {problem}")
    match = _quantity(text)
    if match is None:
        return _accounting_negative(text, convention)
    digits = match["digits"]
    decimal = _decimal_mark(digits)
    if _is_doubtful(match):
        mark = digits[-4]
        role = convention.point if mark == "." else convention.comma
        if not role:
            return Reading(problem=_both_readings(text, digits[:-4], digits[-3:]))
        decimal = mark if role == "decimal" else ".,".replace(mark, "")
    if not decimal or (match["sign"] and match["late_sign"]):
        return Reading(problem=f"`{text}` is not a number: its separators or signs are out of place")
    return _value(text, match, re.sub(f"[^0-9{decimal}]", "", digits).replace(",", "."))


def _both_readings(text: str, before: str, after: str) -> str:
    decimals = after[:2] if after.endswith("0") else after + "0"
    return f"`{text}` is ambiguous: write {before}{after} or, if the mark is a decimal one, {before}.{decimals}"


def _value(text: str, match: re.Match[str], digits: str) -> Reading:
    """The number and the unit of a match of `_QUANTITY`, given its digits with a decimal point."""
    exponent = match["exponent"] or match["power"] or (match["raised"] or "0").translate(_SUPERSCRIPTS)
    divisor = float(match["divisor"] or 1)
    if divisor == 0:
        return Reading(problem=f"`{text}` divides by zero")
    number = float(f"{match['sign'] or match['late_sign'] or ''}{digits}e{exponent}") / divisor
    if not math.isfinite(number):
        return Reading(problem=f"`{text}` is too large")
    money = match["money"] or ""
    unit = match["unit"] or ""
    if money and unit:
        after = re.fullmatch(r"(k|MM|M|B|G)? ?((?:/|per ).*)?", unit)
        if after is None:
            return Reading(problem=f"`{text}` has a unit on each side of the number")
        return Reading(number, f"{after[1] or ''}{money}{(after[2] or '').replace('per ', '/')}")
    return Reading(number, money or unit)


def _accounting_negative(text: str, convention: Convention) -> Reading:
    """Reads `($5.00)` as a loss. A bare `(5)` may as well be an estimate or a footnote."""
    bracketed = re.fullmatch(r"([$€£]?) *\(([^()+-]+)\)", text)
    if bracketed is None:
        return Reading()
    inside = read_number(bracketed[1] + bracketed[2].strip(), convention)
    if inside.number is None:
        return inside
    if re.search("[$€£]", inside.unit):
        return Reading(-abs(inside.number), inside.unit)
    return Reading(problem=f"`{text}` is ambiguous: write it with a minus sign, or without the brackets")


def _quantity(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST_NUMBER:
        return None
    return _QUANTITY.fullmatch(text if text.isascii() else text.translate(_LOOK_ALIKES).translate(FULL_WIDTH))


def _is_doubtful(match: re.Match[str]) -> bool:
    """Whether the one mark could be a decimal mark or a thousands separator, as in `1,234`."""
    scientific = match["exponent"] or match["power"] or match["raised"]
    return not scientific and _EITHER_WAY.fullmatch(match["digits"]) is not None


def _decimal_mark(digits: str) -> str:
    """The decimal mark under which the digits are well formed, or ""."""
    marks = digits[-4] if _EITHER_WAY.fullmatch(digits) else ".,"
    return next((mark for mark in marks if _WITH_DECIMAL[mark].fullmatch(digits)), "")
