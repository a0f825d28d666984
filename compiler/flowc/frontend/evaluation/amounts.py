"""Sums of components, as on either side of a reaction or a recipe."""

from __future__ import annotations

from collections.abc import Sequence

from flowc.diagnostics import Span, error
from flowc.frontend.evaluation import arithmetic
from flowc.frontend.evaluation.scope import Label
from flowc.frontend.evaluation.values import Amounts, Entry, Quantity, Value, plain


class NamesComponent(Value):
    """A component, or a table's row that may stand for one."""


def is_amount(value: Value) -> bool:
    if isinstance(value, Label):
        found = value.scope.binding(value.name, "component") is not None
        return found and not (_is_declared_number(value) or value.scope.shadows(value.name))
    return isinstance(value, Amounts | NamesComponent)


def _is_declared_number(label: Label) -> bool:
    return not label.is_text and label.scope.binding(label.name) is not None and isinstance(label.named(), Quantity)


def amounts_of(value: Value, span: Span) -> Amounts:
    if isinstance(value, Amounts):
        return value
    if isinstance(value, Quantity):
        if value.fits_any:
            return Amounts(())
        raise value.unlike("components with their amounts, such as `1 t cane + 0.9 t straw`", span)
    return Amounts((Entry(value, plain(1.0), span),))


def scaled_amounts(amounts: Amounts, factor: Quantity, span: Span) -> Amounts:
    return Amounts(
        tuple(
            Entry(entry.key, arithmetic.multiplied(entry.value.quantity(span), factor, span), entry.span)
            for entry in amounts.entries
        )
    )


def summed(values: Sequence[Value], signs: Sequence[float], spans: Sequence[Span], span: Span) -> Value:
    if not any(map(is_amount, values)):
        quantities = [value.quantity(place) for value, place in zip(values, spans, strict=True)]
        return arithmetic.added(quantities, signs, spans, span)
    if -1 in signs:
        raise error("components cannot be subtracted", span, "for the flow of one, write `inlet[NAME]`")
    parts = [amounts_of(value, place) for value, place in zip(values, spans, strict=True)]
    return Amounts(tuple(entry for part in parts for entry in part.entries))
