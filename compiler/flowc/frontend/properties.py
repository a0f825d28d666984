"""Reads the `name = value` lines of a block, each as the kind of value it must be."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from flowc.diagnostics import Diagnostic, Span, did_you_mean, error, listed
from flowc.equations.expression import ZERO, Data, Expr
from flowc.frontend import suggestions
from flowc.frontend.evaluation import logic
from flowc.frontend.evaluation.evaluator import decide, evaluate_name, iterations
from flowc.frontend.evaluation.scope import AlreadyReportedError, Lazy, Scope
from flowc.frontend.evaluation.values import BaseValue, Interval, Quantity
from flowc.measures import DIMENSIONLESS, TEMPERATURE, Dimension
from flowc.plant.plant import Range
from flowc.plant.properties import Property
from flowc.syntax import tree
from flowc.tolerances import WRITTEN_ROUNDING

T = TypeVar("T")
Default = TypeVar("Default")
Choice = TypeVar("Choice", bound=str)


@dataclass(frozen=True, eq=False)
class Given:
    """A value that was given for something, and where."""

    name: str
    value: BaseValue
    span: Span
    dimension: Dimension = DIMENSIONLESS
    """What its property is declared to be. The methods check for this one unless they are given another."""

    def quantity(self, dimension: Dimension | None = None) -> Quantity:
        """The value as a quantity, of any dimension unless one is given."""
        quantity = self.value.quantity(self.span)
        return quantity if dimension is None else quantity.expecting(dimension, f"`{self.name}`", self.span)

    def expr(self, dimension: Dimension | None = None) -> Expr:
        """An expression in SI units, which may depend on decisions."""
        return self._checked(dimension).expr

    def data(self, dimension: Dimension | None = None) -> Data:
        """A constant that is not negative, and may differ by scenario or period."""
        return self.within(self._checked(dimension).data(f"`{self.name}`", self.span), 0.0)

    def number(self, dimension: Dimension | None = None, least: float = 0.0) -> float:
        """One number, no less than `least`."""
        return float(self.within(self._checked(dimension).number(f"`{self.name}`", self.span), least))

    def positive(self, dimension: Dimension | None = None) -> float:
        """One number above zero."""
        number = self.number(dimension, least=-np.inf)
        if number <= 0:
            zero = "absolute zero" if (dimension or self.dimension) == TEMPERATURE else "zero"
            raise error(f"`{self.name}` must be above {zero}", self.span)
        return number

    def whole(self, least: int, most: float = np.inf) -> int:
        """A whole number between two limits."""
        return int(self.within(self.quantity().whole(f"`{self.name}`", self.span), least, most))

    def absolute(self) -> Given:
        """Itself. It is a mistake to give a difference where a temperature or a pressure is wanted."""
        if self.quantity(self.dimension).point is False:
            hint = "to take a difference from a reading, write the difference in K or bar, as in `90 degC - 10 K`"
            raise error(f"`{self.name}` is given as the difference of two readings", self.span, hint)
        return self

    def share(self) -> Expr:
        """A share, between 0 and 100 % if it is a constant."""
        expr = self.expr(DIMENSIONLESS)
        if expr.is_constant and (np.any(expr.constant < 0) or np.any(expr.constant > 1 + WRITTEN_ROUNDING)):
            hint = "write a percentage with its sign, such as `85 %`"
            raise error(f"`{self.name}` must be between 0 and 100 %", self.span, hint)
        return expr

    def fixed_share(self) -> float:
        """One number between 0 and 100 %."""
        self.share()
        return self.number(DIMENSIONLESS)

    def varying_share(self) -> Data:
        """A share that is no decision, but may differ by scenario or period."""
        self.share()
        return self.data(DIMENSIONLESS)

    def range(self, read: Callable[[Given], Expr]) -> Range:
        """One value, or `low..high`."""
        interval = self.value.resolved()
        if not isinstance(interval, Interval):
            value = read(self)
            return Range(value, value)
        low, high = (read(replace(self, value=end)) if end else None for end in (interval.low, interval.high))
        gap = ZERO if low is None or high is None else high - low
        if gap.is_constant and np.any(gap.constant < 0):
            raise error(f"the range of `{self.name}` ends below its start", self.span)
        return Range(low, high)

    def flag(self) -> bool:
        """True or false, the same in every scenario and period."""
        return logic.as_truth(self.value, self.span).everywhere(self.span)

    def choice(self, options: Sequence[Choice]) -> Choice:
        """One of these words."""
        word = self.value.key(self.span)
        if word not in options:
            raise error(f"`{self.name}` must be {listed(options, 'or')}", self.span, did_you_mean(word, options))
        return options[options.index(word)]

    def each(self) -> list[Given]:
        """The items of a list."""
        return [replace(self, value=item) for item in self.value.items(self.span)]

    def within(self, data: Data, least: float, most: float = np.inf) -> Data:
        """The data, which must lie between two limits."""
        if np.any(data < least):
            too_low = "negative" if least == 0 else f"below {least:g}"
            raise error(f"`{self.name}` cannot be {too_low}", self.span)
        if np.any(data > most):
            raise error(f"`{self.name}` cannot be above {most:,.12g}", self.span)
        return data

    def _checked(self, dimension: Dimension | None) -> Quantity:
        return self.quantity(dimension or self.dimension)


def _meant(written: str, known: Collection[str]) -> str:
    usual = suggestions.usual_property(written, known)
    return f"did you mean {listed(usual, 'or')}?" if usual else did_you_mean(written, known)


@dataclass(frozen=True, eq=False)
class _Line:
    """One `name = value` line."""

    statement: tree.Property
    scope: Scope
    value: Lazy[BaseValue]


@dataclass(eq=False)
class Properties:
    """The `name = value` lines of one block."""

    what: str
    """For messages: "the source `feed`"."""
    span: Span
    declared: Mapping[str, Property]
    """The properties that its reader may ask for. It takes those that are asked for, and refuses the others."""
    damaged: bool = False
    """A line could not be read, so one that seems missing may not be."""
    _lines: dict[str, _Line] = field(default_factory=dict)
    _asked: dict[str, None] = field(default_factory=dict)

    @staticmethod
    def of(
        what: str, span: Span, body: Iterable[tree.Statement], scope: Scope, declared: Iterable[Property]
    ) -> Properties:
        """The properties of a block that holds nothing else."""
        properties = Properties(what, span, {each.name: each for each in declared})
        properties.add_block(body, scope)
        return properties

    def add_block(self, body: Iterable[tree.Statement], scope: Scope) -> None:
        """Adds the lines of a block, following its loops and conditions."""
        for statement in body:
            with scope.reporting():
                match statement:
                    case tree.Property():
                        self.add(statement, scope)
                    case tree.Choice():
                        chosen = statement.body if decide(statement.condition, scope) else statement.otherwise
                        self.add_block(chosen, scope)
                    case tree.ForEach():
                        for inner in iterations(statement.loop, scope):
                            self.add_block(statement.body, inner)
                    case tree.Unreadable():
                        self.damaged = True
                    case _:
                        raise error(f"only `name = value` lines can stand in {self.what}", statement.span)

    def add(self, statement: tree.Property, scope: Scope) -> None:
        """Adds a line. One in a unit's own block overrides that of its type."""
        name = statement.name

        def value() -> BaseValue:
            return evaluate_name(statement.value, scope) if statement.value else logic.truth(True)

        earlier = self._lines.get(name)
        if earlier and earlier.scope.layer == scope.layer:
            hint = f"it is first given on line {earlier.statement.span.line}"
            raise error(f"`{name}` is given twice in {self.what}", statement.span, hint)
        if earlier is None or earlier.scope.layer < scope.layer:
            self._lines[name] = _Line(statement, scope, Lazy(scope.qualified(name), statement.span, scope, value))

    def __contains__(self, name: str) -> bool:
        self.allow(name)
        return name in self._lines

    def has(self, name: str) -> bool:
        """Whether a line is given. Unlike `in`, this does not make its name a known one."""
        return name in self._lines

    def __getitem__(self, name: str) -> Given:
        if name not in self:
            raise self.missing(name)
        return self.peek(name)

    def get(self, name: str) -> Given | None:
        """A property, if it is given."""
        return self.peek(name) if name in self else None

    def peek(self, name: str) -> Given:
        """A property that is given, without making its name a known one."""
        line = self._lines[name]
        span = line.scope.place((line.statement.value or line.statement).span)
        return Given(name, line.value(), span, self.declared[name].read_as if name in self.declared else DIMENSIONLESS)

    def given_with(self, name: str, local: str, value: BaseValue) -> Given:
        """A property that is given as a formula in a name of its own, such as `area`, which stands for `value`."""
        line = self._lines[name]
        node = line.statement.value
        if node is None:
            return self.peek(name)
        return Given(name, evaluate_name(node, line.scope.with_local(local, value)), line.scope.place(node.span))

    def lazy(self, name: str) -> Lazy[BaseValue]:
        """A line's value, yet to be worked out."""
        return self._lines[name].value

    def written(self, name: str) -> tree.Expression | None:
        """A line's value as it was written; None for a bare word."""
        return self._lines[name].statement.value

    def names(self) -> list[str]:
        """The names of the lines that are given."""
        return list(self._lines)

    def line(self, name: str) -> Span:
        """Where a property is given."""
        return self._lines[name].scope.place(self._lines[name].statement.span)

    def read(self, name: str, convert: Callable[[Given], T]) -> T | None:
        """A property, converted. None if it is absent, or has a mistake, which is then recorded."""
        if name in self:
            with self._lines[name].scope.reporting():
                return convert(self[name])
        return None

    def read_or(self, name: str, convert: Callable[[Given], T], default: Default) -> T | Default:
        """As `read`, with a default in place of None."""
        value = self.read(name, convert)
        return default if value is None else value

    def one_of(self, *names: str) -> str | None:
        """Which of these is given. It is a mistake to give two."""
        present = [name for name in names if name in self]
        if len(present) > 1:
            raise error(f"{self.what} has both `{present[0]}` and `{present[1]}`", self.line(present[1]), "keep one")
        return present[0] if present else None

    def missing(self, *names: str, hint: str = "") -> Exception:
        """The error to raise when one of these is needed and none is given."""
        if self.damaged:
            return AlreadyReportedError()
        for written in self._lines:
            if written not in self._asked and (meant := _meant(written, names)):
                return error(f"{self.what} has no property `{written}`", self.line(written), meant)
        return error(f"{self.what} needs {listed(names, 'or')}", self.span, hint)

    def allow(self, *names: str) -> None:
        """Makes these names known, so that `refuse_others` accepts them. Each must be declared."""
        for name in names:
            if name not in self.declared:
                raise LookupError(f"flowc reads `{name}` in {self.what}, but does not declare that property")
            self._asked[name] = None

    def without_effect(self, names: Iterable[str], reason: str, cure: str) -> Iterator[Diagnostic]:
        """A warning for each of these that is given. A type may rightly hold lines that only some of its uses need."""
        for name in names:
            if self.has(name) and self.line(name).used_at is None:
                message = f"`{name}` has no effect, since {reason}"
                yield Diagnostic(message, self.line(name), f"{cure}; or remove this line", "warning")

    def refuse_others(self) -> None:
        """Reports each line whose name has not been asked for. Call it last."""
        for name, line in self._lines.items():
            if name not in self._asked:
                with line.scope.reporting():
                    takes = f"it takes {listed(self._asked)}" if self._asked else ""
                    hint = suggestions.usual_requirement(name) or _meant(name, self._asked) or takes
                    start = line.statement.span
                    span = Span(start.file, start.line, start.column, start.column + len(name), start.excerpt)
                    raise error(f"{self.what} has no property `{name}`", span, hint)
