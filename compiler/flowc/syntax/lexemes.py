"""The shapes of words, numbers, units of measure and operators, including those pasted from papers."""

from __future__ import annotations

import re
import unicodedata

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"

SPACE = re.compile(r"(?:[^\S\n]|[\u200b-\u200d\u2060\ufeff\xad])+|#[^\n]*")
WORD = re.compile(rf"[^\W\d{_SUPERSCRIPTS}](?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])*")
NUMBER = re.compile(r"(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]+|\.(?![.\w]))?|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?")
SUPERSCRIPT = re.compile(rf"⁻?[{_SUPERSCRIPTS}]+")
TEXT = re.compile(r'"([^"\n]*)"|[“„]([^”“\n]*)[”“]')
FORMULA = re.compile(r"(?: *[·⋅∙•] *|[^\s,;{}#])+")
TABLE_ROW = re.compile(r'\|(?:"[^"\n]*"|[^\n#])*')
TABLE_CELL = re.compile(r'\|((?:"[^"\n]*"|[^|])*)')
OPERATOR = re.compile(r"<->|<=>|->|[−–]>|==|<=|>=|!=|\.\.|\*\*|[-+*/^=<>.,:()\[\]{}→⟶⇌⇄↔≤≥⩽⩾≠−–‐‑×·⋅∙÷…]")
PLUS_OR_MINUS = re.compile(r"\+/?[-−]|±")

_MEASURE_START = re.compile(r"[^\W\d]|[%‰°º℃℉$€£]|1/")
_SPACED_SHARE = re.compile(r"(?:wt|mass|mol|vol)\.? ?%")
_MEASURE_PIECE = re.compile(r"(?:\^[-−]?[0-9]+(?:\.[0-9]+)?|[\w%‰°º℃℉$€£⁻*/·⋅∙])+")

PLAIN_OPERATOR = {
    spelling: plain
    for plain, spellings in {
        "->": ["<->", "<=>", "−>", "–>", *"→⟶⇌⇄↔"],
        "<=": "≤⩽",
        ">=": "≥⩾",
        "!=": "≠",
        "-": "−–‐‑",
        "*": "×·⋅∙",
        "/": "÷",
        "^": ["**"],
        "..": "…",
    }.items()
    for spelling in spellings
}


def plain_name(word: str) -> str:
    """The normal form of a name: CO₂ is CO2, and an accent is the same however it is encoded."""
    return word if word.isascii() else unicodedata.normalize("NFKC", word)


def number_value(text: str) -> float:
    """The value of a number, which may have superscripts or a typographic minus."""
    return float(plain_name(text).replace("−", "-").replace("–", "-"))


def measure_end(text: str, start: int) -> int:
    """Where the unit of measure that begins at `start` ends: at a space, or at a bracket that it did not open."""
    if not _MEASURE_START.match(text, start):
        return start
    if share := _SPACED_SHARE.match(text, start):
        return share.end()
    position = end = start
    depth = 0
    while position < len(text):
        if piece := _MEASURE_PIECE.match(text, position):
            position = piece.end()
        elif text[position] == "(" or (text[position] == ")" and depth):
            depth += 1 if text[position] == "(" else -1
            position += 1
        else:
            break
        if not depth:
            end = position
    return start + len(text[start:end].rstrip("*/·⋅∙"))
