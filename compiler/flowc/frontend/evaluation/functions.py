"""The functions of the language. `FUNCTIONS`, at the end, lists them for the compiler and the editor."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from flowc import limits
from flowc.chemistry.stoichiometry import anderson_schulz_flory
from flowc.diagnostics import Span, did_you_mean, error
from flowc.equations import expression
from flowc.equations.expression import FOR_A_TOTAL, Data, Expr, Op, rebuild_node
from flowc.equations.operators import BUILT_IN, ElementaryFunction, Power
from flowc.frontend import suggestions
from flowc.frontend.evaluation import arithmetic, logic
from flowc.frontend.evaluation.amounts import sum_values
from flowc.frontend.evaluation.interpolation import interpolate
from flowc.frontend.evaluation.scope import Family, Scope
from flowc.frontend.evaluation.values import BaseValue, Entries, Entry, Items, Quantity, plain
from flowc.measures import DIMENSIONLESS, TIME
from flowc.plant.finance import MACRS
from flowc.plant.symbols import symbol
from flowc.syntax import tree
from flowc.tolerances import WHOLE_PERIODS, WHOLE_YEARS


class Missing(BaseValue):
    """An empty cell."""


class ChainShares(Entries):
    """What `asf` gives: one entry for each chain length from 1 up, so a lump can appear several times."""


@dataclass(frozen=True)
class Arguments:
    """The evaluated arguments of one call, with their places in the source."""

    function: str
    values: Sequence[BaseValue]
    spans: Sequence[Span]
    span: Span
    scope: Scope

    def quantity(self, position: int) -> Quantity:
        """Returns an argument that must be a quantity."""
        return self.values[position].quantity(self.spans[position])

    def plain(self, position: int) -> Quantity:
        """Returns an argument that must have no dimension."""
        return self.quantity(position).expecting(
            DIMENSIONLESS, f"the argument of `{self.function}`", self.spans[position]
        )

    def spread_out(self) -> Arguments:
        """Turns a lone list into its items, so that `sum(xs)` is `sum(x for x in xs)`."""
        match self.values:
            case [Items(values=values)]:
                return replace(self, values=values, spans=[self.span] * len(values))
        return self


@dataclass(frozen=True)
class LanguageFunction:
    """A function that a flowsheet can call."""

    evaluate: Callable[[Arguments], BaseValue]
    help: str
    """One line for the editor."""
    fewest: int = 1
    most: int = 1

    @property
    def arity(self) -> str:
        """How many arguments it takes, in words."""
        if self.most == _ANY:
            count = f"at least {self.fewest}"
        elif self.fewest == self.most:
            count = str(self.fewest)
        else:
            count = f"{self.fewest} to {self.most}"
        return f"{count} argument" if count in ("1", "at least 1") else f"{count} arguments"


def elementary(function: type[ElementaryFunction]) -> LanguageFunction:
    """Returns the entry of `FUNCTIONS` for an elementary function. A class that leaves something out is refused."""
    spellings = [name for name in ("name", "help", "gams", "gekko", "nl") if not hasattr(function, name)]
    if missing := [*spellings, *sorted(function.__abstractmethods__)]:
        raise TypeError(f"{function.__name__} lacks {', '.join(missing)}")

    def evaluate(given: Arguments) -> BaseValue:
        return Quantity(arithmetic.finite(expression.apply_function(function, given.plain(0).expr), given.span))

    return LanguageFunction(evaluate, function.help)


def call(node: tree.Call, arguments: Sequence[tuple[BaseValue, Span]], scope: Scope) -> BaseValue:
    """Evaluates a call, after checking the name of the function and the number of its arguments."""
    if node.function not in FUNCTIONS:
        hint = suggestions.FUNCTIONS.get(node.function) or did_you_mean(node.function, FUNCTIONS)
        if scope.binding(node.function, "component"):
            hint = suggestions.without_phase(node.function)
        raise error(f"unknown function `{node.function}`", node.span, hint)
    function = FUNCTIONS[node.function]
    if not function.fewest <= len(arguments) <= function.most:
        raise error(f"`{node.function}` takes {function.arity}, but has {len(arguments)}", node.span)
    values = [value for value, _ in arguments]
    spans = [span for _, span in arguments]
    with np.errstate(all="ignore"):
        return function.evaluate(Arguments(node.function, values, spans, scope.place(node.span), scope))


def _sum(given: Arguments) -> BaseValue:
    given = given.spread_out()
    return sum_values(given.values, [1.0] * len(given.values), given.spans, given.span)


def _extreme(given: Arguments) -> BaseValue:
    given = given.spread_out()
    quantities = [given.quantity(position) for position in range(len(given.values))]
    if not quantities:
        raise error(f"there is nothing to take the `{given.function}` of", given.span)
    dimension = arithmetic.common_dimension(quantities, given.spans, "compare")
    sign = 1.0 if given.function == "max" else -1.0
    expr = expression.maximum(*(quantity.expr * sign for quantity in quantities)) * sign
    return Quantity(expr, dimension, quantities[0].measure, quantities[0].point)


def _absolute(given: Arguments) -> BaseValue:
    quantity = given.quantity(0)
    return Quantity(expression.maximum(quantity.expr, -quantity.expr), quantity.dimension, quantity.measure)


def _rounded(rounding: Callable[[Data], Data]) -> Callable[[Arguments], BaseValue]:
    def apply(given: Arguments) -> BaseValue:
        data = given.plain(0).data(f"the argument of `{given.function}`", given.spans[0])
        whole = rounding(np.round(data, 9))  # 72 h / 1 d is 3, whatever the last bit says
        return plain(whole if np.ndim(whole) else float(whole))

    return apply


def _square_root(given: Arguments) -> BaseValue:
    return arithmetic.exponentiate(given.quantity(0), plain(0.5), given.span)


def _over(op: Op, quantity: Quantity, *parameters: float) -> Quantity:
    expr = rebuild_node(expression.Node(op, (), parameters), (quantity.expr,))
    return Quantity(expr, quantity.dimension, quantity.measure, quantity.point, quantity.fits_any)


def _aggregate(op: Op) -> Callable[[Arguments], BaseValue]:
    return lambda given: _over(op, given.quantity(0))


def _given(given: Arguments) -> BaseValue:
    return logic.truth(not isinstance(given.values[0], Missing))


def _half_away_from_zero(data: Data) -> Data:
    return np.sign(data) * np.floor(np.abs(data) + 0.5)


def _over_windows(op: Op, quantity: Quantity, given: Arguments) -> Quantity:
    starts = given.scope.context.windows(given.quantity(1), given.spans[1], op is Op.WINDOW_SUM)
    return _over(op, quantity, *starts)


def _peak(given: Arguments) -> BaseValue:
    if len(given.values) > 1:
        return _over_windows(Op.WINDOW_PEAK, given.quantity(0), given)
    return _over(Op.PEAK, given.quantity(0))


def _interpolate(given: Arguments) -> BaseValue:
    return interpolate(given.values, given.spans, given.scope)


def _total(given: Arguments) -> BaseValue:
    if len(given.values) > 1:
        given.scope.context.horizon(given.span)
        length = Quantity(Expr(constant=given.scope.context.period_lengths()), TIME)
        return _over_windows(Op.WINDOW_SUM, arithmetic.multiply(given.quantity(0), length, given.span), given)
    horizon = Quantity(Expr(constant=given.scope.context.horizon(given.span)), TIME)
    return arithmetic.multiply(_over(Op.AVERAGE, given.quantity(0), FOR_A_TOTAL), horizon, given.span)


def _previous(given: Arguments) -> BaseValue:
    given.scope.context.horizon(given.span)
    steps = _periods_back(given) if len(given.values) > 1 else 1
    if steps < 0:
        raise error("the number of periods cannot be negative", given.spans[1])
    now = given.quantity(0)
    if not steps:
        return now
    return replace(_over(Op.PREVIOUS, now, steps), binary=now.binary)


def _periods_back(given: Arguments) -> int:
    """The lag of `previous`, which is given as a count or as a time."""
    lag = given.quantity(1)
    span = given.spans[1]
    if lag.dimension == DIMENSIONLESS:
        return lag.whole("the number of periods", span)
    if lag.dimension != TIME:
        raise lag.unlike("a time or a number of periods", span)
    counts = lag.number("the time", span) / np.asarray(given.scope.context.period_lengths())
    if not np.allclose(counts, np.round(counts.flat[0]), rtol=0, atol=WHOLE_PERIODS):
        raise error("this time must be a whole number of equal periods", span, "give it as a number of periods")
    return plain(float(np.round(counts.flat[0]))).whole("the number of periods", span)


def _cvar(given: Arguments) -> BaseValue:
    confidence = given.plain(1).number("the confidence", given.spans[1])
    if not 0 <= confidence < 1:
        raise error("the confidence must be at least 0 and below 100 %", given.spans[1])
    return _over(Op.CVAR, given.quantity(0), confidence)


def _npv(given: Arguments) -> BaseValue:
    context = given.scope.context
    span = given.spans[0]
    years = given.quantity(0).expecting(TIME, "the horizon", span).number("the horizon", span) / context.year()
    if years < 0:
        raise error("the horizon cannot be negative", span)
    return Quantity(symbol("npv", span=given.span, detail=years), context.money())


def _break_even(given: Arguments) -> BaseValue:
    return given.values[0].resolved().break_even(given.span)


def _macrs(given: Arguments) -> BaseValue:
    """The share that is written off in each year."""
    period = given.quantity(0)
    years = period.number("the recovery period", given.spans[0])
    if period.dimension == TIME:
        years /= given.scope.context.year()
    else:
        given.plain(0)
    percents = next((row for length, row in MACRS.items() if abs(years - length) < WHOLE_YEARS), None)
    if percents is None:
        known = ", ".join(map(str, MACRS))
        raise error(f"MACRS has no recovery period of {years:g} years", given.spans[0], f"it has {known}")
    return Items(tuple(plain(percent / 100) for percent in percents))


def _asf(given: Arguments) -> BaseValue:
    """Shares of carbon by chain length. The last product takes the whole tail."""
    alpha = given.plain(0).number("the chain growth probability", given.spans[0])
    products = given.values[1].items(given.spans[1])
    span = given.spans[-1]
    light_ends = given.values[2].items(span) if len(given.values) > 2 else ()
    light = [item.quantity(span).number("a proportion", span) for item in light_ends]
    if not 0 <= alpha < 1:
        raise error("the chain growth probability must be at least 0 and below 1", given.spans[0])
    if not len(light) < len(products) or (light and (min(light) < 0 or not any(light))):
        raise error("`asf` needs products from C1 up, and fewer, positive, proportions for the light ends", given.span)
    shares = anderson_schulz_flory(alpha, len(products), light)
    return ChainShares(tuple(Entry(p, plain(share), given.span) for p, share in zip(products, shares, strict=True)))


def _quantity(given: Arguments) -> BaseValue:
    measure = given.scope.measure(given.values[1].key(given.spans[1]), given.spans[1])
    return Quantity(given.plain(0).expr * measure.factor + measure.offset, measure.dimension, measure)


def _count(given: Arguments) -> BaseValue:
    return plain(float(len(given.values[0].items(given.spans[0]))))


def _choice(symbol: str) -> Callable[[Arguments], BaseValue]:
    """`one_of` and `at_most_one_of`, of optional units, lists or families of them, or other yes/no choices."""

    def choices(value: BaseValue, span: Span) -> list[Quantity]:
        value = value.resolved()
        if isinstance(value, Items | Family):
            return [each for item in value.items(span) for each in choices(item, span)]
        choice = value if isinstance(value, Quantity | logic.Clauses) else value.member("built", span)
        found = choice.quantity(span)
        if not found.binary or found.expr.is_constant:
            hint = "" if isinstance(value, Quantity) else "make it `optional`"
            raise value.unlike("an optional unit or a yes/no choice", span, hint)
        return [found]

    def apply(given: Arguments) -> BaseValue:
        found = [
            each.expr for value, span in zip(given.values, given.spans, strict=True) for each in choices(value, span)
        ]
        return logic.compare(Quantity(expression.total(found)), symbol, plain(1.0), given.span)

    return apply


_ANY = limits.EXPANSION_STEPS
FUNCTIONS: dict[str, LanguageFunction] = {
    "sum": LanguageFunction(_sum, "`sum(a, b, ...)`: the sum of the values, or of a list", 0, _ANY),
    "min": LanguageFunction(_extreme, "`min(a, b, ...)`: the smallest of the values, or of a list", 1, _ANY),
    "max": LanguageFunction(_extreme, "`max(a, b, ...)`: the largest of the values, or of a list", 1, _ANY),
    "abs": LanguageFunction(_absolute, "`abs(x)`: the absolute value"),
    "ceil": LanguageFunction(_rounded(np.ceil), "`ceil(x)`: a plain number, rounded up"),
    "floor": LanguageFunction(_rounded(np.floor), "`floor(x)`: a plain number, rounded down"),
    "round": LanguageFunction(_rounded(_half_away_from_zero), "`round(x)`: the nearest whole number"),
    **{function.name: elementary(function) for function in BUILT_IN if function is not Power},
    "sqrt": LanguageFunction(_square_root, "`sqrt(x)`: the square root"),
    "mean": LanguageFunction(_aggregate(Op.MEAN), "`mean(x)`: the weighted mean over scenarios and periods"),
    "average": LanguageFunction(_aggregate(Op.AVERAGE), "`average(x)`: the mean over the periods of each scenario"),
    "peak": LanguageFunction(_peak, "`peak(x, window)`: the largest value of all, or in each window of time", 1, 2),
    "total": LanguageFunction(_total, "`total(rate, window)`: the amount over all periods, or in each window", 1, 2),
    "interpolate": LanguageFunction(_interpolate, "`interpolate(x, xs, ys)`: on the lines through the points", 3, 3),
    "previous": LanguageFunction(_previous, "`previous(x, lag)`: the value one period, or `lag`, earlier", 1, 2),
    "cvar": LanguageFunction(_cvar, "`cvar(loss, 90 %)`: the mean of the highest 10 % of outcomes", 2, 2),
    "npv": LanguageFunction(_npv, "`npv(horizon)`: the net present value over that time"),
    "break_even": LanguageFunction(_break_even, "`break_even(sink)`: the price there at which `npv` is zero"),
    "macrs": LanguageFunction(_macrs, "`macrs(7)`: the yearly shares of US depreciation, for a recovery period"),
    "asf": LanguageFunction(_asf, "`asf(alpha, products, light_ends)`: Anderson-Schulz-Flory shares of carbon", 2, 3),
    "quantity": LanguageFunction(_quantity, "`quantity(x, unit)`: a plain number with a unit given as text", 2, 2),
    "one_of": LanguageFunction(_choice("=="), "`one_of(a, b, c)`: exactly one of these is built", 1, _ANY),
    "at_most_one_of": LanguageFunction(_choice("<="), "`at_most_one_of(a, b, c)`: no two of these are built", 1, _ANY),
    "count": LanguageFunction(_count, "`count(list)`: the number of items"),
    "given": LanguageFunction(_given, "`given(cell)`: whether a cell of a table is filled in"),
}
