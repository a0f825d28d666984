"""The names that every flowsheet has, and the plant's currency."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from flowc.diagnostics import FlowError, error
from flowc.equations.expression import Expr
from flowc.frontend.declarations import Declarations
from flowc.frontend.evaluation.logic import truth
from flowc.frontend.evaluation.scope import AlreadyReportedError, Binding, NotYetError, ResolveContext, Scope
from flowc.frontend.evaluation.values import REST, UNLIMITED, BaseValue, Entries, Items, Quantity
from flowc.frontend.properties import Given, Properties
from flowc.frontend.readers.assets import MONEY_PROPERTIES
from flowc.measures import TIME, Dimension, currency, parse_measure
from flowc.plant.symbols import symbol


def bind_builtins(declared: Declarations, context: ResolveContext) -> None:
    """Binds `profit`, `npv`, `rest` and the other names that need no declaration."""

    def money(expr: Expr, per_time: bool = True) -> Callable[[], BaseValue]:
        return lambda: Quantity(expr, context.money() / TIME if per_time else context.money())

    def all_species() -> BaseValue:
        if context.expanding:
            raise NotYetError
        return Items(tuple(declared.components[name]() for name in declared.species))

    context.period_lengths = lambda: declared.axes["periods"][0]().lengths
    profit = symbol("revenue") - symbol("operating_cost") - symbol("annuity")
    builtins: dict[str, Callable[[], BaseValue]] = {
        "revenue": money(symbol("revenue")),
        "operating_cost": money(symbol("operating_cost")),
        "annuity": money(symbol("annuity")),
        "profit": money(profit),
        "cost": money(-profit),
        "total_capex": money(symbol("total_capex"), per_time=False),
        "npv": money(symbol("npv"), per_time=False),
        "all_species": all_species,
        "true": lambda: truth(True),
        "false": lambda: truth(False),
        "rest": lambda: REST,
        "inf": lambda: UNLIMITED,
    }
    declared.bindings.update({("builtin", name): Binding(get) for name, get in builtins.items()})

    def indicator(name: str, measure: str) -> BaseValue:
        """Unlike the names above, it gives way to a report or a word of the same name."""
        if context.expanding:
            raise NotYetError
        shown = parse_measure(measure).with_year(context.year())
        return Quantity(symbol(name), shown.dimension, shown)

    declared.bindings["indicator", "irr"] = Binding(lambda: indicator("irr", "%"))
    declared.bindings["indicator", "payback"] = Binding(lambda: indicator("payback", "yr"))


@dataclass(eq=False)
class Currency:
    """Finds the plant's currency: that in `economics`, or else that of the first price that can be read without it."""

    _declared: Declarations
    _root: Scope
    _economics: Callable[[], Properties | None]
    _found: Dimension | None = None
    _searching: bool = False

    def __call__(self) -> Dimension:
        if self._found is None:
            if self._searching or self._root.context.expanding:
                raise NotYetError
            self._searching = True
            try:
                self._found = self._stated() or next(self._written(), currency("USD"))
            finally:
                self._searching = False
        return self._found

    def _stated(self) -> Dimension | None:
        def read(given: Given) -> Dimension:
            name = given.value.key(given.span)
            codes = list(self._root.measure(name, given.span).dimension.currencies)
            if len(codes) != 1:
                raise error(f"`{name}` is not a currency", given.span)
            return currency(codes[0])

        properties = self._economics()
        return None if properties is None else properties.read("currency", read)

    def _written(self) -> Iterator[Dimension]:
        for read in self._candidates():
            try:
                value = read().resolved()
                values = [entry.value for entry in value.entries] if isinstance(value, Entries) else [value]
                codes = [code for each in values if isinstance(each, Quantity) for code in each.dimension.currencies]
            except (NotYetError, AlreadyReportedError, FlowError):
                continue
            yield from map(currency, codes)

    def _candidates(self) -> Iterator[Callable[[], BaseValue]]:
        declared = self._declared
        blocks = [item.properties for item in declared.instances]
        for utility in declared.utilities:
            with self._root.reporting():
                blocks.append(utility().properties)
        for properties in blocks:
            yield from (properties.lazy(name) for name in (*MONEY_PROPERTIES, "sizes") if properties.has(name))
        yield from (value for _, value in declared.parameters.values())
