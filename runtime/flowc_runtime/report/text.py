"""Formats numbers and users' text for every report."""

from __future__ import annotations

import math
from collections.abc import Iterator

from flowc.plant.assumptions import Assumptions


def number_text(number: float, digits: int = 4) -> str:
    """Formats a number to so many significant digits, but with every digit before the point: 0.01235, 108,390."""
    if not math.isfinite(number):
        return "undefined"
    if number == 0:
        return "0"
    if not 1e-4 <= abs(number) < 1e13:
        return f"{number:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(number))))
    text = f"{number:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(share: float) -> str:
    """Formats a share as a percentage, to two significant digits."""
    return f"{number_text(100 * share, 2)} %"


def counted(count: int, noun: str) -> str:
    """Formats a count with its noun, in the singular or the plural."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def assumption_lines(assumed: Assumptions) -> Iterator[str]:
    """Yields a line for each assumption, and one for the files that were read."""
    for subject, statement in assumed.statements():
        yield f"{subject}: {statement}"
    yield f"read: {', '.join(assumed.files)}"


def printable(text: str, keep: str = "") -> str:
    """Spells out control characters, except those to keep, so that none can act on a terminal."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() or each in keep else _spell_out(each) for each in text)


def _spell_out(character: str) -> str:
    return " " if character.isspace() else ascii(character)[1:-1]
