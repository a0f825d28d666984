"""Gives a table's cells their values, in the unit of the cell or of its heading."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from flowc.diagnostics import FlowError, Span, error
from flowc.files.cells import Cell, Heading
from flowc.files.dollars import dollar_in, with_dollar
from flowc.frontend.evaluation.evaluator import evaluate_name, reading
from flowc.frontend.evaluation.functions import Missing
from flowc.frontend.evaluation.scope import Label, Scope
from flowc.frontend.evaluation.values import BaseValue, Quantity, plain
from flowc.frontend.tables.units import table_measure
from flowc.measures import DIMENSIONLESS, Measure
from flowc.syntax import tree
from flowc.syntax.lexemes import plain_name
from flowc.syntax.parser import parse_expression


@dataclass(frozen=True, eq=False)
class _BadCell(BaseValue):
    """A cell that has no value. It is reported only if it is used."""

    message: str
    span: Span

    what = "a table's cell"

    def unlike(self, wanted: str, span: Span, hint: str = "") -> FlowError:
        return error(self.message, self.span, f"expected {wanted}")


class _EmptyCell(_BadCell, Missing):
    """An empty cell, which `given(...)` can ask about."""

    def unlike(self, wanted: str, span: Span, hint: str = "") -> FlowError:
        return error(self.message, self.span, f"fill it in, or ask `given(...)` at {span.file}:{span.line}")


@dataclass(frozen=True, eq=False)
class TextCell(Label):
    """A cell that can serve as a name. `problem` says why it is no number."""

    problem: str = ""

    def quantity(self, span: Span) -> Quantity:
        raise error(self.problem, self.span)


@dataclass(eq=False)
class CellReader:
    """Evaluates the cells of one table. `where` names a cell in messages."""

    scope: Scope
    is_inline: bool
    """The table is written in the flowsheet, so that its cells may hold expressions."""
    _heading_measures: dict[str, Measure] = field(default_factory=dict)

    def read(self, cell: Cell, heading: Heading, where: str) -> BaseValue:
        """A cell's value. One that is empty or no number raises an error only where a number is needed."""
        if not (cell.text or cell.is_numeric):
            return _EmptyCell(f"{where} is empty", cell.span)
        node = _expression_in(cell) if self.is_inline and cell.bare_number is None else None
        if node:
            value = evaluate_name(node, self.scope)
            return self.in_heading_unit(value, cell, heading, where) if isinstance(value, Quantity) else value
        if cell.problem and not cell.text.strip("="):
            return _BadCell(f"{where}: {cell.problem}", cell.span)
        if cell.number is None or cell.problem:
            return self._text(cell, where, cell.problem or f"`{cell.text}` is not a number")
        if not cell.unit:
            return self.in_heading_unit(replace(plain(cell.number), fits_any=cell.number == 0), cell, heading, where)
        unit = cell.unit
        if "$" in unit:
            # It is the dollar of the heading, or else that of the cell's format.
            dollar = dollar_in(heading.unit) or self._dollar_by_format(cell, heading)
            heading = replace(heading, unit=with_dollar(heading.unit, dollar))
            self._warn_of_other_dollars(cell, heading)
            if unit == "$" and dollar_in(heading.unit):
                return self.in_heading_unit(plain(cell.number), cell, heading, where)
            unit = with_dollar(unit, dollar)
        try:
            measure = self.scope.measure(unit, cell.span, any_case=not self.is_inline)
        except FlowError as caught:  # `2G` may well be a name
            return self._text(cell, where, f"`{cell.text}` is not a number: {caught.diagnostics[0].message}")
        return self.in_heading_unit(reading(cell.number, measure, cell.span), cell, heading, where)

    def _text(self, cell: Cell, where: str, problem: str) -> TextCell:
        return TextCell(plain_name(cell.text), cell.span, self.scope, is_text=True, problem=f"{where}: {problem}")

    def _dollar_by_format(self, cell: Cell, heading: Heading) -> str:
        """The currency of a `$` by the cell's format, or USD with a warning if formats are not being followed."""
        context = self.scope.context
        if cell.dollar in ("", "USD"):
            return cell.dollar
        context.met_dollar_format = True
        if context.follows_dollar_formats:
            return cell.dollar
        message = f"cells of `{heading.name}` are formatted as {cell.dollar}, but are read as USD to fit the flowsheet"
        unit = (heading.unit or "$").replace("$", "USD")
        hint = (
            f'if they are USD, write `units = {{"{heading.name}": "{unit}"}}` in the table\'s block; '
            f"otherwise multiply them by a rate in USD/{cell.dollar}"
        )
        context.warn(message, heading.span, hint)
        return "USD"

    def _warn_of_other_dollars(self, cell: Cell, heading: Heading) -> None:
        if heading.is_stated or cell.dollar in ("", dollar_in(heading.unit) or cell.dollar):
            return
        message = f"cells of `{heading.name}` are formatted as {cell.dollar}, but are read as its heading says"
        hint = f'format them alike, or state the unit: `units = {{"{heading.name}": "{heading.unit}"}}`'
        self.scope.context.warn(message, heading.span, hint)

    def _heading_measure(self, heading: Heading) -> Measure:
        if heading.unit not in self._heading_measures:
            measure = table_measure(heading.unit, heading.span, self.scope, not self.is_inline, heading.may_be_remark)
            self._heading_measures[heading.unit] = measure
        return self._heading_measures[heading.unit]

    def in_heading_unit(self, quantity: Quantity, cell: Cell, heading: Heading, where: str) -> Quantity:
        """Gives a plain number its heading's unit, and checks that any other quantity fits that unit."""
        if not heading.unit:
            return quantity
        measure = self._heading_measure(heading)
        own = quantity.measure
        is_sign = own is not None and own.text in ("$", "€", "£")
        if quantity.dimension == measure.dimension and (own or measure.dimension != DIMENSIONLESS) and not is_sign:
            return quantity
        if own is None and quantity.dimension == DIMENSIONLESS:
            number = quantity.expr
        elif own and is_sign and own.dimension.currencies == measure.dimension.currencies:
            number = quantity.expr  # $40 under [USD/t] is 40 USD/t
        elif own and own.dimension == DIMENSIONLESS and heading.unit.startswith(own.text + "/"):
            number = quantity.expr / own.factor  # 5 % under [%/yr]
        else:
            raise error(f"{where} is {quantity.what}, but its header says {heading.unit}", cell.span)
        if number.is_constant and isinstance(number.constant, float):
            return reading(number.constant, measure, cell.span)
        return Quantity(number * measure.factor + measure.offset, measure.dimension, measure)


def _expression_in(cell: Cell) -> tree.Expression | None:
    try:
        return parse_expression(cell.text, cell.span)
    except FlowError:
        return None
