"""Sums of components, as on either side of a reaction or a recipe."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from flowc.diagnostics import Span, error
from flowc.frontend.evaluation.arithmetic import add, multiply
from flowc.frontend.evaluation.scope import Label
from flowc.frontend.evaluation.values import Amounts, BaseValue, Entry, Quantity, plain


class NamesComponent(BaseValue):
    """A component, or a table's row that may stand for one."""


def is_amount(value: BaseValue) -> bool:
    """Whether the value stands for components in a sum or a product, and not for a number."""
    if isinstance(value, Label):
        found = value.scope.binding(value.name, "component") is not None
        if not found or (value.is_declared and isinstance(value.named(), Quantity)):
            return False
        return not value.scope.shadows(value.name)
    return isinstance(value, Amounts | NamesComponent)


def amounts_of(value: BaseValue, span: Span) -> Amounts:
    """The value as components with amounts. A component alone is one of it, and a bare 0 is none."""
    if isinstance(value, Amounts):
        return value
    if isinstance(value, Quantity):
        if value.fits_any:
            return Amounts(())
        raise value.unlike("components with their amounts, such as `1 t cane + 0.9 t straw`", span)
    return Amounts((Entry(value, plain(1.0), span),))


def scale_amounts(amounts: Amounts, factor: Quantity, span: Span) -> Amounts:
    """Multiplies each amount by the factor."""
    entries = (replace(each, value=multiply(each.value.quantity(span), factor, span)) for each in amounts.entries)
    return Amounts(tuple(entries))


def sum_values(values: Sequence[BaseValue], signs: Sequence[float], spans: Sequence[Span], span: Span) -> BaseValue:
    """Adds numbers, or components with their amounts."""
    if not any(map(is_amount, values)):
        quantities = [value.quantity(place) for value, place in zip(values, spans, strict=True)]
        return add(quantities, signs, spans, span)
    if -1 in signs:
        raise error("components cannot be subtracted", span, "for the flow of one, write `inlet[NAME]`")
    parts = [amounts_of(value, place) for value, place in zip(values, spans, strict=True)]
    return Amounts(tuple(entry for part in parts for entry in part.entries))
