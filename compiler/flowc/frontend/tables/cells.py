"""Gives a table's cells their values, in the unit of the cell or of its heading."""

from __future__ import annotations

from dataclasses import dataclass, replace

from flowc.diagnostics import FlowError, Span, error
from flowc.files.cells import Cell, Column
from flowc.files.dollars import dollar_in, with_dollar
from flowc.frontend.evaluation.evaluator import evaluate_name, reading
from flowc.frontend.evaluation.functions import Missing
from flowc.frontend.evaluation.scope import Label, Scope
from flowc.frontend.evaluation.values import Quantity, Value, plain
from flowc.frontend.tables.units import table_measure
from flowc.measures import DIMENSIONLESS, Measure
from flowc.syntax import tree
from flowc.syntax.lexemes import plain_name
from flowc.syntax.parser import parse_expression


@dataclass(frozen=True, eq=False)
class _BadCell(Value):
    """Reported only if it is used."""

    message: str
    span: Span

    @property
    def what(self) -> str:
        return "a table's cell"

    def unlike(self, wanted: str, span: Span, hint: str = "") -> FlowError:
        return error(self.message, self.span, f"expected {wanted}")


class _EmptyCell(_BadCell, Missing):
    def unlike(self, wanted: str, span: Span, hint: str = "") -> FlowError:
        return error(self.message, self.span, f"fill it in, or ask `given(...)` at {span.file}:{span.line}")


@dataclass(frozen=True, eq=False)
class TextCell(Label):
    problem: str = ""

    def quantity(self, span: Span) -> Quantity:
        raise error(self.problem, self.span)


class CellReader:
    def __init__(self, scope: Scope, is_inline: bool) -> None:
        self.scope = scope
        self.is_inline = is_inline
        self._heading_measures: dict[str, Measure] = {}

    def read(self, cell: Cell, header: Column, where: str) -> Value:
        if not (cell.text or cell.problem or cell.number is not None):
            return _EmptyCell(f"{where} is empty", cell.span)
        is_bare_number = cell.number is not None and not cell.unit
        if self.is_inline and not is_bare_number and (node := _expression_in(cell)):
            value = evaluate_name(node, self.scope)
            return self.in_header_unit(value, cell, header, where) if isinstance(value, Quantity) else value
        if cell.problem and not cell.text.strip("="):
            return _BadCell(f"{where}: {cell.problem}", cell.span)
        if cell.number is None or cell.problem:
            problem = f"{where}: {cell.problem or f'`{cell.text}` is not a number'}"
            return TextCell(plain_name(cell.text), cell.span, self.scope, True, problem)
        if not cell.unit:
            return self.in_header_unit(replace(plain(cell.number), fits_any=cell.number == 0), cell, header, where)
        unit = cell.unit
        if "$" in unit:
            # It is the dollar of the heading, or else that of the cell's format.
            dollar = dollar_in(header.unit) or self._dollar_by_format(cell, header)
            header = replace(header, unit=with_dollar(header.unit, dollar))
            self._warn_of_other_dollars(cell, header)
            if unit == "$" and dollar_in(header.unit):
                return self.in_header_unit(plain(cell.number), cell, header, where)
            unit = with_dollar(unit, dollar)
        try:
            measure = self.scope.measure(unit, cell.span, any_case=not self.is_inline)
        except FlowError as caught:  # `2G` may well be a name
            problem = f"{where}: `{cell.text}` is not a number: {caught.diagnostics[0].message}"
            return TextCell(plain_name(cell.text), cell.span, self.scope, True, problem)
        return self.in_header_unit(reading(cell.number, measure, cell.span), cell, header, where)

    def _dollar_by_format(self, cell: Cell, header: Column) -> str:
        context = self.scope.context
        if cell.dollar in ("", "USD"):
            return cell.dollar
        context.met_dollar_format = True
        if context.follows_dollar_formats:
            return cell.dollar
        message = f"cells of `{header.name}` are formatted as {cell.dollar}, but are read as USD to fit the flowsheet"
        unit = (header.unit or "$").replace("$", "USD")
        hint = (
            f'if they are USD, write `units = {{"{header.name}": "{unit}"}}` in the table\'s block; '
            f"otherwise multiply them by a rate in USD/{cell.dollar}"
        )
        context.warn(message, header.span, hint)
        return "USD"

    def _warn_of_other_dollars(self, cell: Cell, header: Column) -> None:
        if header.is_stated or cell.dollar in ("", dollar_in(header.unit) or cell.dollar):
            return
        message = f"cells of `{header.name}` are formatted as {cell.dollar}, but are read as its heading says"
        hint = f'format them alike, or state the unit: `units = {{"{header.name}": "{header.unit}"}}`'
        self.scope.context.warn(message, header.span, hint)

    def _heading_measure(self, header: Column) -> Measure:
        if header.unit not in self._heading_measures:
            measure = table_measure(header.unit, header.span, self.scope, not self.is_inline, header.may_be_remark)
            self._heading_measures[header.unit] = measure
        return self._heading_measures[header.unit]

    def in_header_unit(self, quantity: Quantity, cell: Cell, header: Column, where: str) -> Quantity:
        if not header.unit:
            return quantity
        measure = self._heading_measure(header)
        own = quantity.measure
        if (
            quantity.dimension == measure.dimension
            and (own or measure.dimension != DIMENSIONLESS)
            and not _is_sign(own)
        ):
            return quantity
        if own is None and quantity.dimension == DIMENSIONLESS:
            number = quantity.expr
        elif own and _is_sign(own) and own.dimension.currencies == measure.dimension.currencies:
            number = quantity.expr  # $40 under [USD/t] is 40 USD/t
        elif own and own.dimension == DIMENSIONLESS and header.unit.startswith(own.text + "/"):
            number = quantity.expr / own.factor  # 5 % under [%/yr]
        else:
            raise error(f"{where} is {quantity.what}, but its header says {header.unit}", cell.span)
        if number.is_constant and isinstance(number.constant, float):
            return reading(number.constant, measure, cell.span)
        return Quantity(number * measure.factor + measure.offset, measure.dimension, measure)


def _is_sign(measure: Measure | None) -> bool:
    return measure is not None and measure.text in ("$", "€", "£")


def _expression_in(cell: Cell) -> tree.Expression | None:
    try:
        return parse_expression(cell.text, cell.span)
    except FlowError:
        return None
