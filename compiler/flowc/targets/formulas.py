"""Rows and terms as algebra, in the notation of a target."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from enum import IntEnum
from functools import reduce
from operator import or_
from typing import NamedTuple, Protocol

import numpy as np

from flowc.equations.expression import Data, Sense, always
from flowc.equations.form import NONE, Equations, Flags, Floats, Origin, RowScope, Varying
from flowc.equations.operators import ElementaryFunction
from flowc.targets.inlining import sources_in_order
from flowc.targets.text import number

BY_SCENARIO = 1
BY_PERIOD = 2
"""The bits of `Formula.axes`."""

_WHOLE_ARGUMENT = re.compile(r"(?<=\(){x}(?=[,)])")
_ONE_CALL = re.compile(r"\w+\([^()]*\)")
_MIRRORED: dict[Sense, Sense] = {"==": "==", "<=": ">=", ">=": "<="}


class Precedence(IntEnum):
    """How tightly a piece of text holds together."""

    SUM = 0
    PRODUCT = 1
    ATOM = 2


class Formula(NamedTuple):
    """A piece of algebra as text."""

    text: str
    precedence: Precedence = Precedence.ATOM
    axes: int = 0
    """What it varies with."""

    def within(self, precedence: Precedence) -> str:
        """Returns the text, in parentheses if it binds less tightly than this."""
        return self.text if self.precedence >= precedence else f"({self.text})"


class Summand(NamedTuple):
    """One term of a sum, with its sign apart."""

    negative: bool
    formula: Formula

    def negated(self) -> Summand:
        """Returns the term with the other sign."""
        return Summand(not self.negative, self.formula)


class Notation(Protocol):
    """What differs between the targets in how algebra is written."""

    def data(self, values: Floats, origin: Origin, factor_of: int) -> Formula:
        """Writes data that vary: in what `origin` names, the coefficient of a column or (NONE) the constant."""

    def function(self, function: ElementaryFunction, argument: Formula) -> Formula:
        """Writes an elementary function of the argument."""

    def mean(self, formula: Formula) -> Formula:
        """Writes the weighted mean over the scenarios."""

    def over_periods(self, formula: Formula) -> Formula:
        """Writes the sum over the periods."""


class Formulas:
    """Writes the rows, terms and objective of equations, with the `inlined` variables replaced by their definitions."""

    def __init__(self, equations: Equations, names: Sequence[Formula], inlined: Flags, notation: Notation) -> None:
        self._equations = equations
        self._notation = notation
        self._starts = equations.rows.starts.tolist()
        self._columns = equations.rows.columns.tolist()
        self._coefficients = entries(equations.rows.coefficients)
        self._lower = entries(equations.rows.lower)
        self._upper = entries(equations.rows.upper)
        self.columns = list(names)
        """What stands for each variable: its name, or what it is computed from."""
        term_of = {result: term for term, result in enumerate(equations.terms.result.tolist())}
        for column in sources_in_order(equations, inlined):
            formula = self.term(term_of[column]) if column in term_of else self._definition(column)
            self.columns[column] = formula._replace(axes=formula.axes | (names[column].axes & BY_PERIOD))
        self._defines = {row: column for column, row in enumerate(equations.variables.defined_by.tolist())}
        self._hidden = set(equations.variables.defined_by[inlined].tolist())

    def shown_rows(self) -> Iterator[int]:
        """Yields the rows that are not definitions of inlined variables."""
        return (row for row in range(len(self._equations.rows)) if row not in self._hidden)

    def limits(self, row: int) -> list[tuple[Sense, Data]]:
        """Returns the senses and right-hand sides of a row: none if it is free, and two for a range.

        A right-hand side is infinite wherever it does not apply.
        """
        lower = self._lower[row]
        upper = self._upper[row]
        free = (lower == -np.inf) & (upper == np.inf)
        if always((lower == upper) | free) and not always(free):
            return [("==", lower)]
        sides: list[tuple[Sense, Data, float]] = [(">=", lower, -np.inf), ("<=", upper, np.inf)]
        return [(sense, limit) for sense, limit, absent in sides if not always(limit == absent)]

    def relation(self, row: int, sense: Sense, limit: Data) -> tuple[str, Sense, str]:
        """Writes a row as (left, sense, right), with each term on the side where it is positive: `in = out`."""
        origin = self._equations.rows.origins[row]
        pairs = self._row(row)
        own = [pair for pair in pairs if pair[0] == self._defines.get(row) and always(pair[1] == 1)]
        summands = self.summands([pair for pair in pairs if not own or pair is not own[0]], origin)
        if self._equations.rows.period[row] == NONE:
            summands = self._summed(summands)
        if self._equations.rows.scope[row] == RowScope.MEAN:
            summands = self.averaged(summands)
        constant = self.constant(limit, origin)
        if own:
            return self.columns[own[0][0]].text, sense, write_sum([*(s.negated() for s in summands), *constant]).text
        left = [summand for summand in summands if not summand.negative]
        right = [summand.negated() for summand in summands if summand.negative]
        if right and not left:
            return write_sum(right).text, _MIRRORED[sense], write_sum([summand.negated() for summand in constant]).text
        return write_sum(left).text, sense, write_sum(right + constant).text

    def term(self, term: int) -> Formula:
        """Writes what the result of a nonlinear term equals."""
        terms = self._equations.terms
        left = self.columns[terms.left[term]]
        if terms.is_product[term]:
            return product(left, self.columns[terms.right[term]])
        return self._notation.function(terms.function(term), left)

    def objective(self) -> Formula:
        """Writes the objective, with its positive terms first."""
        objective = self._equations.objective
        costs = entries(objective.coefficients)
        used = np.union1d(np.flatnonzero(objective.coefficients.base), objective.coefficients.where).tolist()
        summands = self.summands([(column, costs[column]) for column in used], objective.origin)
        summands.sort(key=lambda summand: summand.negative)
        return write_sum(self.averaged(self._summed(summands)) + self.constant(objective.constant, objective.origin))

    def summands(self, pairs: Iterable[tuple[int, Data]], origin: Origin) -> list[Summand]:
        """Writes each column times its coefficient."""
        return self.scaled(((self.columns[column], factor, column) for column, factor in pairs), origin)

    def scaled(self, parts: Iterable[tuple[Formula, Data, int]], origin: Origin) -> list[Summand]:
        """Writes each formula times its factor, which is that of a column or NONE. A common factor stands once."""
        groups: dict[Hashable, tuple[Summand, list[Summand]]] = {}
        for position, (formula, factor, column) in enumerate(parts):
            size = self._signed(factor, origin, column)
            key = position if size.formula.text == "1" else (size, formula.axes)
            groups.setdefault(key, (size, []))[1].append(Summand(False, formula))
        return [
            Summand(negative, write_sum(group) if size.text == "1" else product(size, write_sum(group)))
            for (negative, size), group in groups.values()
        ]

    def constant(self, value: Data, origin: Origin) -> list[Summand]:
        """Writes a constant as a summand, or as none if it is zero."""
        return [] if always(value == 0) else [self._signed(value, origin, NONE)]

    def averaged(self, summands: list[Summand]) -> list[Summand]:
        """Takes the mean over the scenarios. What is the same in all of them stays outside it."""
        return _under(self._notation.mean, summands, BY_SCENARIO, BY_SCENARIO)

    def _summed(self, summands: list[Summand]) -> list[Summand]:
        both = BY_SCENARIO | BY_PERIOD
        for axes in (BY_PERIOD, both):
            summands = _under(self._notation.over_periods, summands, both, axes)
        return summands

    def _signed(self, data: Data, origin: Origin, column: int) -> Summand:
        if isinstance(data, np.ndarray):
            if (data != data[0]).any():
                negative = bool((data <= 0).all())
                return Summand(negative, self._notation.data(-data if negative else data, origin, column))
            data = float(data[0])
        return Summand(data < 0, Formula(number(abs(data))))

    def _row(self, row: int) -> list[tuple[int, Data]]:
        run = slice(self._starts[row], self._starts[row + 1])
        return list(zip(self._columns[run], self._coefficients[run], strict=True))

    def _definition(self, column: int) -> Formula:
        row = int(self._equations.variables.defined_by[column])
        origin = self._equations.rows.origins[row]
        summands = self.summands([(other, -factor) for other, factor in self._row(row) if other != column], origin)
        return write_sum(
            sorted(summands + self.constant(self._lower[row], origin), key=lambda summand: summand.negative)
        )


def _under(operator: Callable[[Formula], Formula], summands: list[Summand], mask: int, axes: int) -> list[Summand]:
    """Applies a sum to the summands that have these axes, of those in the mask."""
    inside = [summand for summand in summands if summand.formula.axes & mask == axes]
    if not inside:
        return summands
    negative = all(summand.negative for summand in inside)
    whole = operator(write_sum([summand.negated() if negative else summand for summand in inside]))
    return [Summand(negative, whole), *(summand for summand in summands if summand.formula.axes & mask != axes)]


def entries(vector: Varying) -> list[Data]:
    """Returns each entry as a number, or as its value in each scenario."""
    listed: list[Data] = vector.base.tolist()
    for index, values in zip(vector.where.tolist(), vector.values.T, strict=True):
        if (values != values[0]).any():
            listed[index] = values
    return listed


def write_sum(summands: Sequence[Summand]) -> Formula:
    """Writes a sum."""
    if len(summands) == 1 and not summands[0].negative:
        return summands[0].formula
    if not summands:
        return Formula("0")
    text = " ".join(
        f"{'-' if negative else '+'} {formula.within(Precedence.PRODUCT)}" for negative, formula in summands
    )
    sign = "-" if summands[0].negative else ""
    return Formula(sign + text[2:], Precedence.SUM, _axes(formula for _, formula in summands))


def product(left: Formula, right: Formula) -> Formula:
    """Writes a product."""
    text = f"{left.within(Precedence.PRODUCT)}*{right.within(Precedence.PRODUCT)}"
    return Formula(text, Precedence.PRODUCT, left.axes | right.axes)


def spell(template: str, argument: Formula, exponent: float) -> Formula:
    """Fills in one of the spellings of an elementary function, with parentheses where they are needed."""
    template = _WHOLE_ARGUMENT.sub("{whole}", template)
    text = template.format(whole=argument.text, x=argument.within(Precedence.ATOM), p=number(exponent))
    if _ONE_CALL.fullmatch(template):
        return Formula(text, Precedence.ATOM, argument.axes)
    return Formula(text, Precedence.SUM if "+" in template or "-" in template else Precedence.PRODUCT, argument.axes)


def call(function: str, *arguments: Formula) -> Formula:
    """Writes a function call."""
    text = f"{function}({', '.join(argument.text for argument in arguments)})"
    return Formula(text, Precedence.ATOM, _axes(arguments))


def _axes(formulas: Iterable[Formula]) -> int:
    return reduce(or_, (formula.axes for formula in formulas), 0)
