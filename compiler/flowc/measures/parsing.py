"""Reads unit text such as `USD/(acre*yr)`.

pint's own parser evaluates arithmetic (`9^9^9`), and reads `J/mol*K` in a way that engineers do not mean.
"""

from __future__ import annotations

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache

from flowc.measures.dimension import DIMENSIONLESS
from flowc.measures.measure import Measure, MeasureError
from flowc.measures.names import in_proper_case, named_measure
from flowc.measures.qualifiers import share_basis, without_qualifiers

_LONGEST_TEXT = 100
_LARGEST_EXPONENT = 12
_LARGEST_FACTOR = 1e100
_ONE = Measure("", 1.0, DIMENSIONLESS)

# Applied before NFKC, which would turn the ordinal sign (often typed for a degree sign) into the letter o.
_LOOK_ALIKES = str.maketrans(
    {"º": "°", "˚": "°"} | dict.fromkeys("·⋅∙•×", "*") | dict.fromkeys("−–‑⁻", "-") | {"∕": "/"}
)
_NAME = r"(?:[^\W\d]|[°%‰$€£])(?:[^\W\d]|[°$€£])*"
_EXPONENT = r"[-+]?[0-9]+(?:\.[0-9]+)?"
_TOKEN = re.compile(
    rf"(?P<name>[^\W\d]*[NnSs][Mm]3|{_NAME})"
    rf"|\s*\^\s*(?:(?P<power>{_EXPONENT})|\((?P<bracketed>{_EXPONENT}(?:/[1-9][0-9]*)?)\))"
    r"|(?:(?<=[^\W\d])|(?<=\)))(?P<suffix>-?[0-9]+)"
    r"|(?P<other>[0-9][0-9.]*|\S)"
)


@lru_cache(maxsize=4096)
def parse_measure(text: str, *, any_case: bool = False) -> Measure:
    """Reads a unit of measure. `any_case` is for tables' headings, where `T/HA` has only one reading."""
    if len(text) > _LONGEST_TEXT:
        raise MeasureError(f"`{text[:30]}...` is too long for a unit of measure")
    plain = unicodedata.normalize("NFKC", text.translate(_LOOK_ALIKES)).strip().replace("**", "^")
    plain = re.sub(r"°\s+", "°", plain)
    # The 3 of Nm3 belongs to its name.
    plain = re.sub(r"(?<=[NSs]m)\^?(-?)3(?![0-9.])", lambda match: "3^-1" if match[1] else "3", plain)
    if plain in ("", "-"):
        return Measure(text, 1.0, DIMENSIONLESS)
    if share_basis(plain):
        return Measure(text, named_measure("%" if "%" in plain else plain[:3]).factor, DIMENSIONLESS)
    found = _MeasureParser(text, without_qualifiers(plain), any_case).whole()
    if any_case:
        text = _TOKEN.sub(lambda token: in_proper_case(token[0]) if token["name"] else token[0], text)
    return Measure(text, found.factor, found.dimension, found.offset, found.years)


def is_measure(text: str, *, any_case: bool = False) -> bool:
    """Whether the text can be read as a unit of measure."""
    try:
        parse_measure(text, any_case=any_case)
    except MeasureError:
        return False
    return True


class _MeasureParser:
    """A recursive-descent parser. The limit on length bounds its depth. Any product or power drops a unit's offset."""

    def __init__(self, text: str, plain: str, any_case: bool) -> None:
        self.any_case = any_case
        self.text = text
        tokens = [(str(match.lastgroup), match[str(match.lastgroup)]) for match in _TOKEN.finditer(plain)]
        self.tokens = [("end", ""), *reversed(tokens)]
        """The kind and the text of each token still to be read, the next one last."""

    def whole(self) -> Measure:
        measure = self.product()
        kind, token = self.tokens[-1]
        if kind != "end":
            raise self.unreadable(f"`{token}` is out of place")
        return measure

    def product(self) -> Measure:
        measure = _ONE if self.tokens[-1][1] == "/" else self.power()
        divided = False
        while True:
            kind, token = self.tokens[-1]
            if token in ("/", "per"):
                self.tokens.pop()
                measure = self.times(measure, self.power(), -1)
                divided = True
            elif kind == "name" or token in ("*", "("):
                if token == "*":
                    self.tokens.pop()
                measure = self.times(measure, self.power(), 1)
                if divided:
                    raise MeasureError(
                        f"the unit `{self.text}` is ambiguous: it multiplies after dividing",
                        "put all that divides in brackets, as in `J/(mol*K)`, or multiply first, as in `t*km/h`",
                    )
            else:
                return measure

    def power(self) -> Measure:
        base = self.atom()
        kind, token = self.tokens[-1]
        if kind not in ("power", "bracketed", "suffix"):
            return base
        self.tokens.pop()
        exponent = float(Fraction(token))
        # In `USD2020` or `EUR10` the digits are no power.
        if not 0 < abs(exponent) <= (4 if kind == "suffix" else _LARGEST_EXPONENT):
            raise self.unreadable(f"{token} is not a likely power")
        return base if exponent == 1 else self.times(_ONE, base, exponent)

    def atom(self) -> Measure:
        kind, token = self.tokens.pop()
        if kind == "name":
            next_kind, digits = self.tokens[-1]
            name = in_proper_case(token) if self.any_case else token
            return named_measure(name, digits if next_kind == "suffix" else "")
        if kind == "end":
            raise self.unreadable("it ends too soon")
        if token == "(":
            inside = self.product()
            if self.tokens.pop()[1] != ")":
                raise self.unreadable("a bracket is not closed")
            return inside
        if token == "1" and kind == "other":
            return _ONE
        if token[0].isdigit():
            raise self.unreadable(f"it holds the number {token}", "use a prefix, as in `kt` or `MUSD`")
        raise self.unreadable(f"`{token}` is out of place")

    def times(self, left: Measure, right: Measure, exponent: float) -> Measure:
        try:
            factor = left.factor / right.factor if exponent == -1 else left.factor * right.factor**exponent
        except OverflowError:
            factor = 0.0
        years = left.years + right.years * exponent
        if not 1 / _LARGEST_FACTOR < factor < _LARGEST_FACTOR:
            raise self.unreadable("its size is out of range")
        return Measure("", factor, left.dimension * right.dimension**exponent, years=years)

    def unreadable(self, cause: str, hint: str = "write units like `t/h`, `m^3` or `J/(mol*K)`") -> MeasureError:
        return MeasureError(f"cannot read the unit `{self.text}`: {cause}", hint)
