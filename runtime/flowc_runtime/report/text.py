"""Numbers and users' text, fit to be shown."""

from __future__ import annotations

import math
from collections.abc import Iterator

from flowc.plant.assumptions import Assumptions


def figure(number: float, digits: int = 4) -> str:
    """To that many significant figures, but with every digit before the point: 0.01235, 12.35, 108,390."""
    if not math.isfinite(number):
        return "undefined"
    if number == 0:
        return "0"
    if not 1e-4 <= abs(number) < 1e13:
        return f"{number:.{digits}g}"
    text = f"{number:,.{max(0, digits - 1 - math.floor(math.log10(abs(number))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(share: float) -> str:
    return f"{figure(100 * share, 2)} %"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def assumption_lines(assumed: Assumptions) -> Iterator[str]:
    for subject, statement in assumed.statements():
        yield f"{subject}: {statement}"
    yield f"read: {', '.join(assumed.files)}"


def printable(text: str, keep: str = "") -> str:
    """Control characters are spelled out, so that none can act on a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in keep else " " if c.isspace() else ascii(c)[1:-1] for c in text)
