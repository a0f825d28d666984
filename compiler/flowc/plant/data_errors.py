"""Turns a failure of the chemistry package into a mistake at a line of the flowsheet."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from flowc.chemistry.errors import ChemistryError
from flowc.diagnostics import Span, error


@contextmanager
def chemistry_at(span: Span, hint: str = "") -> Iterator[None]:
    """Blames a ChemistryError in the block on `span`."""
    try:
        yield
    except ChemistryError as caught:
        raise error(caught.message, span, hint or caught.hint) from None
