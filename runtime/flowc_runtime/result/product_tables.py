"""What each unit of the plant's product costs, uses and emits, item by item. Other sales count as credits."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np
from flowc.equations.expression import Expr, Node, Op, atoms_in, total
from flowc.lowering.economics.projection import Projection
from flowc.measures import TIME, Dimension, Measure, MeasureError, currency, parse_measure
from flowc.plant.assets import Account, Requirement
from flowc.plant.symbols import BreakEven, Port, flows_in

from flowc_runtime.answer.data import Column, Table, table
from flowc_runtime.answer.solution import Solution

_EXPENSES = tuple(account for account in get_args(Account) if account != "sales")
_ACCOUNTS = (*_EXPENSES, "capital", "financing", "tax", "sales")


@dataclass(frozen=True, eq=False)
class _Product:
    """What leaves through some sinks, or is sold of a utility."""

    owners: tuple[str, ...]
    rate: float
    """Its mean flow, in SI units."""
    measure: Measure
    """Of an amount of it."""
    projection: Projection | None = None
    """The cash flow with its price left open, if the flowsheet asks for its break-even price."""

    @property
    def name(self) -> str:
        return " + ".join(self.owners)


class ProductTables:
    """Finds the plant's products, and divides its costs and utilities by each."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        self._plant = solution.plant
        self._readouts = solution.readouts

    @cached_property
    def products(self) -> list[_Product]:
        """The sinks in a `break_even`; or else the unpriced sinks with a demand; or else the largest sale."""
        found = list(self._breaking_even()) or list(self._by_kind(self._in_demand())) or self._best_selling()
        return [product for product in found if product.rate > 0]

    def costs(self) -> Table:
        """Tabulates the cost of each unit of product by account, largest first within each."""
        rows = []
        for product in self.products:
            items = self._levelised(product, product.projection) if product.projection else self._yearly(product)
            whole = sum(items.values())
            unit = f"{self._plant.economics.currency}/{product.measure.text}"
            for account, name in sorted(items, key=lambda key: (_ACCOUNTS.index(key[0]), -abs(items[key]))):
                cost = items[account, name]
                share = 100 * cost / whole if whole > 0 else None
                rows.append((product.name, account, name, cost * product.measure.factor, unit, share))
        columns = ("product", "account", "name", "amount", "unit", Column("share", "%"))
        return table("Cost per unit of product", columns, rows)

    def utilities(self) -> Table:
        """Tabulates how much of each utility, or emission, each unit produces and uses per unit of product."""
        mean = self._solution.evaluate.mean
        rows = []
        for name, rates in self._readouts.utilities.items():
            measure = self._amount_of(self._plant.utilities[name].measure)
            used = dict(rates.used)
            drawn = total(cascade.utilities.get(name, 0.0) for cascade in self._readouts.cascades)
            if not drawn.is_zero:
                used["heat cascade"] = drawn
            for owner in {**rates.produced, **used}:
                means = [mean(by[owner]) / measure.factor if owner in by else math.nan for by in (rates.produced, used)]
                for product in self.products:
                    amounts = (each * product.measure.factor / product.rate for each in means)
                    rows.append((product.name, name, owner, *amounts, f"{measure.text}/{product.measure.text}"))
        rows.sort(key=lambda row: str(row[0]))
        return table("Utilities per unit of product", ("product", "utility", "name", "produced", "used", "unit"), rows)

    def _yearly(self, product: _Product) -> dict[tuple[str, str], float]:
        """A usual year's costs before tax, with capital as its annuity, over a usual year's product."""
        items = {}
        for (account, owner), rate in self._solution.cash_flows(_ACCOUNTS).items():
            if account != "sales" or owner not in product.owners:
                sign = -1.0 if account == "sales" else 1.0
                items[account, owner] = sign * self._solution.evaluate.mean(rate) / product.rate
        return items

    def _levelised(self, product: _Product, projection: Projection) -> dict[tuple[str, str], float]:
        """Present values at the break-even price, over that of the product. They add up to that price."""
        amounts = projection.amounts(self._solution.without_noise)
        priced = projection.at_price(amounts, projection.break_even(amounts))
        weights = self._plant.scenarios.weights
        discount = projection.schedule.discount
        own = next(place for place, entry in enumerate(projection.entries) if entry.per_price)
        sold = float(amounts[own] @ weights * (projection.entries[own].cash @ discount))
        items: dict[tuple[str, str], float] = defaultdict(float)
        for place, entry in enumerate(projection.entries):
            if place != own:
                items[entry.account, entry.owner] -= float(priced[place] @ weights * (entry.cash @ discount)) / sold
        if self._plant.economics.tax:
            items["tax", "income tax"] = -float(projection.table(priced).lines["tax"] @ discount) / sold
        return items

    def _breaking_even(self) -> Iterator[_Product]:
        for asked, projection in self._readouts.break_evens.items():
            if self._plant.network.units[str(asked.owner)].behaviour.is_product:
                flow = next(entry.amount for entry in projection.entries if entry.per_price)
                rate = abs(self._solution.evaluate.mean(flow))
                yield _Product((str(asked.owner),), rate, self._priced_in(asked), projection)

    def _priced_in(self, asked: BreakEven) -> Measure:
        """The amount in which the flowsheet shows a break-even price."""
        assert asked.flow.counted_in is not None
        price = currency(self._plant.economics.currency) / asked.flow.counted_in
        shown = (each for each in self._plant.named_expressions if asked in each.value.terms)
        texts = (each.measure.text.partition("/")[2] for each in shown if each.measure.dimension == price)
        return self._first_measure(texts, asked.flow.counted_in)

    def _in_demand(self) -> list[str]:
        """The sinks that earn nothing, but must be served."""
        demanded = {name for each in self._plant.all_requirements for name in _demanded_of(each)}
        cash = [each for each in self._readouts.cash if not each.rate.is_zero]
        demanded |= {each.owner for each in cash if each.account == "penalties"}
        paid = {each.owner for each in cash if each.account in ("sales", "disposal")}
        return [name for name in self._sinks if name in demanded and name not in paid]

    def _best_selling(self) -> list[_Product]:
        solution = self._solution
        sales = {owner: solution.evaluate.mean(rate) for (_, owner), rate in solution.cash_flows(["sales"]).items()}
        products = list(self._by_kind(name for name in self._sinks if sales.get(name, 0.0) > 0))
        for name, utility in self._plant.utilities.items():
            if sales.get(name, 0.0) > 0:
                rate = solution.evaluate.mean(self._readouts.utilities[name].sold)
                products.append(_Product((name,), rate, self._amount_of(utility.measure)))
        return sorted(products, key=lambda product: -sum(sales[owner] for owner in product.owners))[:1]

    @cached_property
    def _sinks(self) -> list[str]:
        return [name for name, unit in self._plant.network.units.items() if unit.behaviour.is_product]

    def _by_kind(self, sinks: Iterable[str]) -> Iterator[_Product]:
        """One product for all the sinks that mostly take the same component, such as the markets for one fuel."""
        solution = self._solution
        network = self._plant.network
        groups: dict[tuple[str, Dimension], list[tuple[str, float, Measure]]] = defaultdict(list)
        for name in sinks:
            unit = network.units[name]
            arriving = solution.flows_in(stream.name for stream in network.streams_at(unit.inlet))
            flows = {component: flow for component, flow in arriving.items() if unit.behaviour.admits(component)}
            whole = solution.amounts(name, flows).get(name)
            if flows and whole:
                flow, measure = whole
                parts = {c: solution.total_flow({c: each}, measure.dimension * TIME) for c, each in flows.items()}
                main = max(parts, key=lambda component: solution.evaluate.mean(parts[component] or Expr()))
                groups[main, measure.dimension].append((name, solution.evaluate.mean(flow), measure))
        for group in groups.values():
            names, rates, measures = zip(*group, strict=True)
            yield _Product(names, sum(rates), self._amount_of(measures[0]))

    def _amount_of(self, rate: Measure) -> Measure:
        """The amount that goes with a rate: t for t/h, and MWh for MW."""
        return self._first_measure((rate.text.rpartition("/")[0], f"{rate.text}h"), rate.dimension * TIME)

    def _first_measure(self, texts: Iterable[str], dimension: Dimension) -> Measure:
        for text in filter(None, texts):
            with suppress(MeasureError):
                measure = parse_measure(text).with_year(self._plant.economics.year)
                if measure.dimension == dimension:
                    return measure
        return self._plant.working_units.of(dimension)


def _demanded_of(requirement: Requirement) -> Iterator[str]:
    """The units whose flow a requirement holds at a stated figure or above."""
    difference = requirement.relation.difference
    if any(isinstance(atom, Node) and atom.op is Op.QUOTIENT for atom in atoms_in(difference)):
        return
    stated = float(np.mean(difference.constant))
    if {"==": stated != 0, ">=": stated < 0, "<=": stated > 0}[requirement.relation.sense]:
        yield from (flow.place.unit for flow in flows_in(difference) if isinstance(flow.place, Port))
