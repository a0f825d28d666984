"""A model at a checked point, and the units of measure in which it is shown."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np
from flowc.compiled import Compiled
from flowc.equations.expression import Expr, total
from flowc.equations.form import Floats
from flowc.equations.layout import Evaluator, defined_mean
from flowc.measures import AMOUNT, MASS, TIME, Measure, MeasureError, currency, parse_measure
from flowc.plant.plant import Unit

from flowc_runtime.answer.data import Column, Value
from flowc_runtime.check.sizes import Sizes

NOISE = 1e-9
"""Below this share of the largest figure of its kind, a figure is a solver's rounding."""


class Solution:
    def __init__(self, model: Compiled, point: Floats) -> None:
        self.model = model
        self.point = point
        self.plant = model.plant
        self.readouts = model.readouts
        self.evaluate = Evaluator(model.layout, point)
        self._size = Sizes(model, point)
        self.weights = np.outer(self.plant.scenarios.weights, self.plant.periods.weights)

    def cases(self, expr: Expr, measure: Measure) -> Floats:
        """(scenarios, periods), in the measure."""
        return (self.without_noise(expr) - measure.offset) / measure.factor

    def without_noise(self, expr: Expr) -> Floats:
        """The value in each case; zero where it is only the rounding error of its own terms, so that traces stay."""
        value = self.evaluate(expr)
        return np.where(np.abs(value) < NOISE * self._size(expr), 0.0, value)

    def mean(self, expr: Expr, measure: Measure) -> float:
        return self.value(expr, measure).value

    def value(self, expr: Expr, measure: Measure) -> Value:
        return self.summarised(self.cases(expr, measure), measure.text)

    def summarised(self, cases: Floats, unit: str) -> Value:
        defined = cases[np.isfinite(cases)] if np.isfinite(cases).any() else cases
        low = float(defined.min()) + 0.0
        high = float(defined.max()) + 0.0
        if defined.size < cases.size:  # it differs between cases, by having no value in some
            return Value(float(defined_mean(cases, self.weights)), unit, low, high)
        if low == high:
            return Value(low, unit)
        with np.errstate(invalid="ignore"):  # infinities of both signs have no mean
            mean = float((cases * self.weights).sum())
        return Value(mean, unit, low, high) if high - low > NOISE * max(-low, high) else Value(mean, unit)

    @cached_property
    def case_columns(self) -> tuple[Column, ...]:
        axes = {"scenario": any(self.plant.scenarios.names), "period": bool(self.plant.periods.names)}
        return tuple(Column(name) for name, exists in axes.items() if exists)

    @cached_property
    def case_labels(self) -> list[tuple[str, ...]]:
        """In the order of a flattened (scenarios, periods) array."""
        names = self.plant.scenarios.names
        scenarios: list[tuple[str, ...]] = [(name,) for name in names] if any(names) else [()]
        periods: list[tuple[str, ...]] = [(name,) for name in self.plant.periods.names] or [()]
        return [scenario + period for scenario in scenarios for period in periods]

    @cached_property
    def built(self) -> tuple[str, ...]:
        return tuple(name for name, built in self.readouts.built.items() if self.evaluate.mean(built) > 0.5)

    @cached_property
    def money(self) -> Measure | None:
        """As the objective, or else a report, shows it: a plant that is valued in MUSD is costed in MUSD."""
        if not (name := self.plant.economics.currency):
            return None
        for figure in filter(None, (self.plant.objective, *self.plant.reports)):
            if figure.measure.dimension in (currency(name), currency(name) / TIME):
                with suppress(MeasureError):
                    if (measure := parse_measure(figure.measure.text.partition("/")[0])).dimension == currency(name):
                        return measure
        return self.plant.working_units.of(currency(name))

    @cached_property
    def money_rate(self) -> Measure | None:
        if (money := self.money) is None:
            return None
        return Measure(f"{money.text}/yr", money.factor / self.plant.economics.year, money.dimension / TIME)

    def flow_measure(self, component: str) -> Measure:
        return self.plant.working_units.flow_of(self.plant.network.components[component].measure)

    def total_flow(self, flows: Mapping[str, Expr]) -> tuple[Expr, Measure] | None:
        """None where the components have no measure in common."""
        components = [self.plant.network.components[name] for name in flows]
        for measure in self._flow_measures(flows):
            factors = [component.counted_in(measure.dimension * TIME) for component in components]
            if None not in factors:
                return total(flow * (f or 0.0) for flow, f in zip(flows.values(), factors, strict=True)), measure
        return None

    def terminal_flows(self, kind: str) -> dict[str, tuple[Expr, Measure]]:
        """What each `source` supplies or each `sink` takes; as `name[component]` where that has no total."""
        found = {}
        for unit in self.plant.network.units.values():
            if unit.kind == kind:
                flows = self._through(unit)
                if summed := self.total_flow(flows):
                    found[unit.name] = summed
                else:
                    found |= {f"{unit.name}[{name}]": (flow, self.flow_measure(name)) for name, flow in flows.items()}
        return found

    def _through(self, unit: Unit) -> dict[str, Expr]:
        parts: dict[str, list[Expr]] = {}
        for port in (unit.inlet, *unit.outlets):
            for stream in self.plant.network.streams_at(port):
                for name, flow in self.readouts.flows[stream.name].items():
                    if unit.behaviour.admits(name):
                        parts.setdefault(name, []).append(flow)
        return {name: total(flows) for name, flows in parts.items()}

    def _flow_measures(self, names: Collection[str]) -> Iterator[Measure]:
        """A material's own measure comes first. Species go by mass, unless the flowsheet only ever counts moles."""
        working = self.plant.working_units
        components = self.plant.network.components
        by_moles = AMOUNT / TIME in working.written and MASS / TIME not in working.written
        by_moles = by_moles and all(component.is_species for component in components.values())
        yield from (self.flow_measure(name) for name in names if by_moles or not components[name].is_species)
        yield working.of(MASS / TIME)
