"""What an expression can evaluate to. Each kind of value says what may be done with it, and refuses the rest."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from flowc import limits
from flowc.diagnostics import FlowError, Span, did_you_mean_or_list, error
from flowc.equations.expression import Data, Expr, Uncertain, atoms_in
from flowc.measures import AMOUNT, DIMENSIONLESS, MASS, TIME, Dimension, Measure
from flowc.tolerances import WRITTEN_WHOLE_ROUNDING


class BaseValue:
    """The result of an expression. Each method takes the span at which to refuse what a subclass does not allow."""

    @property
    def what(self) -> str:
        """What this is, for messages: "a list"."""
        raise NotImplementedError

    def resolved(self) -> BaseValue:
        """What this stands for if it is a bare name, and otherwise itself."""
        return self

    def quantity(self, span: Span) -> Quantity:
        """This as a number with a dimension."""
        raise self.unlike("a number", span)

    def key(self, span: Span) -> str:
        """This as a name or an index."""
        raise self.unlike("a name", span)

    def items(self, span: Span) -> Sequence[BaseValue]:
        """What a loop over this goes through."""
        raise self.unlike("a list, a range or a table", span)

    def member(self, name: str, span: Span) -> BaseValue:
        """The value of `this.name`."""
        raise self.lacks(name, (), span)

    def item(self, keys: Sequence[BaseValue], span: Span) -> BaseValue:
        """The value of `this[keys]`."""
        raise error(f"{self.what} cannot be indexed", span)

    def break_even(self, span: Span) -> Quantity:
        """The value of `break_even(this)`."""
        raise self.unlike("a sink or a source", span)

    def has_row(self, name: str) -> bool:
        """Whether this is a table with a row of that name."""
        return False

    def unlike(self, wanted: str, span: Span, hint: str = "") -> FlowError:
        """The error for this value where something else is wanted."""
        return error(f"expected {wanted}, but this is {self.what}", span, hint)

    def lacks(self, name: str, known: Iterable[str], span: Span) -> FlowError:
        """The error for a member that this value does not have."""
        return error(f"{self.what} has no `{name}`", span, did_you_mean_or_list(name, known))


@dataclass(frozen=True, eq=False)
class Quantity(BaseValue):
    """A number, or an expression in decisions and flows, with its dimension."""

    expr: Expr
    """In SI units."""
    dimension: Dimension = DIMENSIONLESS
    measure: Measure | None = None
    """The unit it was written in, where that is still clear."""
    point: bool | None = None
    """True for a reading such as 20 degC, False for a difference of two, None where it could be either."""
    fits_any: bool = False
    """A bare 0, or a multiple of one."""
    binary: bool = False
    """It is 0 or 1, and can serve as a condition."""
    basis: Dimension | None = None
    """Of one flow over another, as `.x[CO]` is: whether they are counted by mass or by moles."""

    @property
    def what(self) -> str:
        return self.dimension.describe()

    def quantity(self, span: Span) -> Quantity:
        return self

    def key(self, span: Span) -> str:
        return f"{self.expecting(DIMENSIONLESS, 'an index', span).number('an index', span):.12g}"

    def expecting(self, dimension: Dimension, name: str, span: Span) -> Quantity:
        """Itself, if it has the dimension. `name` says in an error what it was given for."""
        if self.dimension == dimension or self.fits_any:
            return self
        message = f"{name} must be {dimension.describe()}, but this is {self.what}"
        raise error(message, span, _how_to_convert(self.dimension, dimension))

    def data(self, name: str, span: Span) -> Data:
        """Its value, which may vary by scenario and period but is no decision."""
        if self.expr.is_constant:
            return self.expr.constant
        uncertain = next((atom for atom in atoms_in(self.expr) if isinstance(atom, Uncertain)), None)
        if uncertain:
            raise error(f"{name} cannot depend on uncertain `{uncertain.name}`: there is no robust counterpart", span)
        raise error(f"{name} must be a constant, but this depends on a decision or a flow", span)

    def number(self, name: str, span: Span) -> float:
        """Its value, which must be the same in every scenario and period."""
        data = np.asarray(self.data(name, span))
        if (data != data.flat[0]).any():
            raise error(f"{name} cannot vary by scenario or period", span)
        return float(data.flat[0])

    def whole(self, name: str, span: Span) -> int:
        """Its value, which must be one integer."""
        number = self.expecting(DIMENSIONLESS, name, span).number(name, span)
        if not (abs(number) < 2**53 and abs(number - round(number)) < WRITTEN_WHOLE_ROUNDING):
            raise error(f"{name} must be a whole number, but is {number:g}", span)
        return round(number)


def _how_to_convert(found: Dimension, wanted: Dimension) -> str:
    if found == DIMENSIONLESS:
        return "write its unit after the number"
    if any(power != round(power) for _, power in found.powers):
        return "a power law takes a plain ratio, as in `(size / 10 t/h)^0.6`"
    return {
        MASS / TIME: "multiply it by a flow, as in `... * inlet.mass`",
        AMOUNT / TIME: "multiply it by a flow, as in `... * inlet.moles`",
        DIMENSIONLESS / TIME: "make it a rate, as in `4 %/yr * capex` or `2 MUSD/yr`",
    }.get(wanted / found, "")


def plain(data: Data) -> Quantity:
    """A dimensionless constant."""
    return Quantity(Expr(constant=data))


def from_measure(data: Data, measure: Measure) -> Quantity:
    """A constant that is given in a unit of measure."""
    expr = Expr(constant=data * measure.factor + measure.offset)
    return Quantity(expr, measure.dimension, measure, point=True if measure.offset else None)


@dataclass(frozen=True, eq=False)
class Word(BaseValue):
    """A word with a meaning of its own, such as `rest` or `inf`."""

    text: str

    @property
    def what(self) -> str:
        return f"`{self.text}`"

    def key(self, span: Span) -> str:
        return self.text


REST = Word("rest")
UNLIMITED = Word("inf")
MINUS_UNLIMITED = Word("-inf")


@dataclass(frozen=True, eq=False)
class Items(BaseValue):
    """A list, whose positions count from 1."""

    values: tuple[BaseValue, ...]

    what = "a list"

    def items(self, span: Span) -> Sequence[BaseValue]:
        return self.values

    def item(self, keys: Sequence[BaseValue], span: Span) -> BaseValue:
        position = only_key(keys, span).quantity(span).whole("a position", span)
        if not 1 <= position <= len(self.values):
            raise error(f"there is no position {position} in a list of {len(self.values)}", span, "the first is 1")
        return self.values[position - 1]


@dataclass(frozen=True, eq=False)
class Entry:
    """A key with its value, and where they were written."""

    key: BaseValue
    value: BaseValue
    span: Span


@dataclass(frozen=True, eq=False)
class Entries(BaseValue):
    """A mapping, in the order in which it was written."""

    entries: tuple[Entry, ...]

    what = "a mapping"

    def items(self, span: Span) -> Sequence[BaseValue]:
        return [entry.key for entry in self.entries]

    def item(self, keys: Sequence[BaseValue], span: Span) -> BaseValue:
        return self.member(only_key(keys, span).key(span), span)

    def member(self, name: str, span: Span) -> BaseValue:
        by_name = {entry.key.key(entry.span): entry.value for entry in self.entries}
        if name not in by_name:
            raise self.lacks(name, by_name, span)
        return by_name[name]


@dataclass(frozen=True, eq=False)
class Interval(BaseValue):
    """A range `low..high`. An end is None where it is unlimited."""

    low: Quantity | None
    high: Quantity | None

    what = "a range"

    def items(self, span: Span) -> Sequence[BaseValue]:
        if self.low is None or self.high is None:
            raise error("a range with no end cannot be listed", span)
        first, last = (end.whole("the end of a range", span) for end in (self.low, self.high))
        if last - first >= limits.SET_SIZE:
            raise error(f"this range has more than {limits.SET_SIZE:,} members", span)
        return [plain(float(number)) for number in range(first, last + 1)]


@dataclass(frozen=True, eq=False)
class ShareOf(BaseValue):
    """A share of a component: `65 % of CO`."""

    share: BaseValue
    whole: BaseValue

    what = "a share of a component"


@dataclass(frozen=True, eq=False)
class Amounts(BaseValue):
    """Components with their amounts: `1 t cane + 0.9 t straw`."""

    entries: tuple[Entry, ...]

    what = "an amount of a component"


@dataclass(frozen=True, eq=False)
class Conversion(BaseValue):
    """A reaction or a recipe: `inputs -> outputs`."""

    inputs: Amounts
    outputs: Amounts

    what = "a recipe"


def only_key(keys: Sequence[BaseValue], span: Span) -> BaseValue:
    """The index of a value that takes just one."""
    if len(keys) != 1:
        raise error(f"expected one index, but found {len(keys)}", span)
    return keys[0]
