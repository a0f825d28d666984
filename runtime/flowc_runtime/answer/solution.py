"""A model at a checked point, and the units of measure in which it is shown."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TypeAlias

import numpy as np
from flowc.compiled import Compiled
from flowc.equations.expression import Expr, total
from flowc.equations.form import Floats
from flowc.equations.layout import Evaluator, defined_mean
from flowc.measures import AMOUNT, MASS, TIME, Dimension, Measure, MeasureError, currency, parse_measure
from flowc.tolerances import VALUE_ROUNDING

from flowc_runtime.answer.data import Column, Table, Value, table
from flowc_runtime.check.sizes import Sizes

Amounts: TypeAlias = dict[str, tuple[Expr, Measure]]
"""Expressions by name, each with the measure to show it in."""


class Solution:
    """Evaluates a model's expressions at a point. A case is one period of one scenario."""

    def __init__(self, model: Compiled, point: Floats) -> None:
        self.model = model
        self.point = point
        self.plant = model.plant
        self.readouts = model.readouts
        self.evaluate = Evaluator(model.layout, point)
        self.size = Sizes(model, point)
        self.weights = np.outer(self.plant.scenarios.weights, self.plant.periods.weights)

    def cases(self, expr: Expr, measure: Measure) -> Floats:
        """Returns the value in each case, in the measure, as a (scenarios, periods) array."""
        return (self.without_noise(expr) - measure.offset) / measure.factor

    def without_noise(self, expr: Expr) -> Floats:
        """Returns the value in each case, with zero where it is only the rounding of its own terms: traces stay."""
        value = self.evaluate(expr)
        return np.where(np.abs(value) < VALUE_ROUNDING * self.size(expr), 0.0, value)

    def mean(self, expr: Expr, measure: Measure) -> float:
        """Returns the weighted mean over the cases, in the measure."""
        return self.value(expr, measure).value

    def value(self, expr: Expr, measure: Measure) -> Value:
        """Returns the weighted mean over the cases, in the measure, with its extremes."""
        return self.summarise(self.cases(expr, measure), measure.text)

    def summarise(self, cases: Floats, unit: str) -> Value:
        """Reduces the values in each case to their mean, and their extremes if they differ."""
        defined = cases[np.isfinite(cases)] if np.isfinite(cases).any() else cases
        low = float(defined.min()) + 0.0
        high = float(defined.max()) + 0.0
        if defined.size < cases.size:  # it differs between cases, by having no value in some
            return Value(float(defined_mean(cases, self.weights)), unit, low, high)
        if low == high:
            return Value(low, unit)
        with np.errstate(invalid="ignore"):  # infinities of both signs have no mean
            mean = float((cases * self.weights).sum())
        varies = high - low > VALUE_ROUNDING * max(-low, high)
        return Value(mean, unit, low, high) if varies else Value(mean, unit)

    @cached_property
    def case_columns(self) -> tuple[Column, ...]:
        """The columns that name a case in a table: scenario, period, both or neither."""
        axes = {"scenario": any(self.plant.scenarios.names), "period": bool(self.plant.periods.names)}
        return tuple(Column(name) for name, exists in axes.items() if exists)

    @cached_property
    def case_labels(self) -> list[tuple[str, ...]]:
        """The cells of those columns for each case, in the order of a flattened (scenarios, periods) array."""
        names = self.plant.scenarios.names
        scenarios: list[tuple[str, ...]] = [(name,) for name in names] if any(names) else [()]
        periods: list[tuple[str, ...]] = [(name,) for name in self.plant.periods.names] or [()]
        return [scenario + period for scenario in scenarios for period in periods]

    def by_case(self, title: str, columns: Mapping[Column, Floats]) -> Table:
        """Tabulates columns of values, with a row for each case."""
        numbers = np.reshape(list(columns.values()), (len(columns), len(self.case_labels))).T.tolist()
        rows = ((*label, *row) for label, row in zip(self.case_labels, numbers, strict=True))
        return table(title, (*self.case_columns, *columns), rows)

    def level_measure(self, store: str) -> Measure:
        """Returns the measure in which a store's level is shown."""
        behaviour = self.plant.network.units[store].behaviour
        declared = self.plant.utilities[behaviour.bus].amount if behaviour.bus else None
        return declared or self.plant.working_units.of(behaviour.usual_load[1])

    @cached_property
    def built(self) -> tuple[str, ...]:
        """The optional units and streams that are built."""
        return tuple(name for name, built in self.readouts.built.items() if self.evaluate.mean(built) > 0.5)

    @cached_property
    def money(self) -> Measure | None:
        """The unit of money, as in the objective or else a report: a plant valued in MUSD is costed in MUSD."""
        if not self.plant.economics.currency:
            return None
        dimension = currency(self.plant.economics.currency)
        for shown in filter(None, (self.plant.objective, *self.plant.reports)):
            if shown.measure.dimension in (dimension, dimension / TIME):
                with suppress(MeasureError):
                    measure = parse_measure(shown.measure.text.partition("/")[0])
                    if measure.dimension == dimension:
                        return measure
        return self.plant.working_units.of(dimension)

    @cached_property
    def money_rate(self) -> Measure | None:
        """The unit of money for each year."""
        money = self.money
        return money and Measure(f"{money.text}/yr", money.factor / self.plant.economics.year, money.dimension / TIME)

    def cash_flows(self, accounts: Collection[str]) -> dict[tuple[str, str], Expr]:
        """Sums the rates of money in these accounts, by account and owner. Capital counts as its annuity."""
        rates = {("capital", name): [annuity] for name, annuity in self.readouts.annuities.items()}
        for cash in self.readouts.cash:
            rates.setdefault((cash.account, cash.owner), []).append(cash.rate)
        return {(account, owner): total(parts) for (account, owner), parts in rates.items() if account in accounts}

    def decisions(self, *, design: bool) -> Amounts:
        """Returns the user's design variables, or the operating ones."""
        stated = self.plant.decisions.items()
        return {name: (self.readouts.decisions[name], each.measure) for name, each in stated if each.design == design}

    def flow_measure(self, component: str) -> Measure:
        """Returns the measure in which a component's flow is shown."""
        return self.plant.working_units.flow_of(self.plant.network.components[component].measure)

    def flows_in(self, streams: Iterable[str]) -> dict[str, Expr]:
        """Sums the flow of each component over the named streams."""
        parts: dict[str, list[Expr]] = {}
        for stream in streams:
            for component, flow in self.readouts.flows[stream].items():
                parts.setdefault(component, []).append(flow)
        return {component: total(flows) for component, flows in parts.items()}

    def total_flow(self, flows: Mapping[str, Expr], dimension: Dimension) -> Expr | None:
        """Sums components' flows by mass, by moles or by another quantity. None if one cannot be counted so."""
        factors = [self.plant.network.components[name].counted_in(dimension) for name in flows]
        if None in factors:
            return None
        return total(flow * (factor or 0.0) for flow, factor in zip(flows.values(), factors, strict=True))

    def amounts(self, name: str, flows: Mapping[str, Expr]) -> Amounts:
        """Returns the total flow under `name`, or each as `name[component]` if they have no measure in common."""
        for measure in self._flow_measures(flows):
            summed = self.total_flow(flows, measure.dimension * TIME)
            if summed is not None:
                return {name: (summed, measure)}
        return {f"{name}[{component}]": (flow, self.flow_measure(component)) for component, flow in flows.items()}

    def terminal_flows(self, *, feeds: bool) -> Amounts:
        """Returns what each feed supplies, or else what each product takes."""
        network = self.plant.network
        found: Amounts = {}
        for unit in network.units.values():
            if unit.behaviour.is_terminal and unit.behaviour.is_feed == feeds:
                streams = (stream.name for port in (unit.inlet, *unit.outlets) for stream in network.streams_at(port))
                flows = {name: flow for name, flow in self.flows_in(streams).items() if unit.behaviour.admits(name)}
                found |= self.amounts(unit.name, flows)
        return found

    def _flow_measures(self, names: Collection[str]) -> Iterator[Measure]:
        """Yields measures for a total: a material's own first, then mass, unless the flowsheet only counts moles."""
        working = self.plant.working_units
        components = self.plant.network.components
        by_moles = AMOUNT / TIME in working.written and MASS / TIME not in working.written
        by_moles = by_moles and all(component.is_species for component in components.values())
        yield from (self.flow_measure(name) for name in names if by_moles or not components[name].is_species)
        yield working.of(MASS / TIME)
