"""Finds a param that overrides an imported one and leaves out its unit. The errors that follow lie in other files."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flowc.diagnostics import Diagnostic, FlowError
from flowc.frontend.declarations import Declarations
from flowc.frontend.evaluation.scope import AlreadyReportedError, NotYetError, Scope, TooLargeError
from flowc.frontend.evaluation.values import Quantity
from flowc.frontend.readers.parameters import declared_value
from flowc.measures import DIMENSIONLESS, default_measure
from flowc.syntax import tree


def overrides_without_units(declared: Declarations, errors: Sequence[Diagnostic]) -> Iterator[Diagnostic]:
    """An error for each such param, but only where another file has one, since a plant may well run with it."""
    files = {error.span.file for error in errors if error.span}
    for name, (versions, _) in declared.parameters.items():
        values = [(statement.value, scope) for statement, scope in versions if statement.value]
        if len(values) < 2 or name not in declared.used_parameters:
            continue
        span = values[-1][0].span
        own = _quantity(name, *values[-1])
        if own is None or own.dimension != DIMENSIONLESS or own.fits_any or files <= {span.file}:
            continue
        hidden = _quantity(name, *values[0])
        if hidden is None or hidden.dimension == DIMENSIONLESS:
            continue
        unit = (hidden.measure or default_measure(hidden.dimension)).text
        place = values[0][0].span
        message = f"`{name}` is a plain number here, but the param that it overrides is in {unit}"
        yield Diagnostic(message, span, f"write its unit after the number, as at {place.file}:{place.line}")


def _quantity(name: str, node: tree.Expression, scope: Scope) -> Quantity | None:
    try:
        value = declared_value(name, node, scope)
    except (FlowError, AlreadyReportedError, NotYetError, TooLargeError):
        return None
    return value if isinstance(value, Quantity) else None
