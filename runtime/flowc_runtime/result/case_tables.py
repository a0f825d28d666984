"""Figures scenario by scenario and period by period, and their spread."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np
from flowc.equations.builder import without_means
from flowc.equations.expression import ZERO, Expr
from flowc.equations.form import Floats
from flowc.equations.layout import defined_mean
from flowc.measures import Measure

from flowc_runtime.answer.data import Column, Later, Named, Table, Value, table
from flowc_runtime.answer.solution import Solution
from flowc_runtime.records import Scenario


class Cases:
    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        self._plant = solution.plant

    @cached_property
    def reports(self) -> dict[Column, Floats]:
        figures = self._solution.readouts.reports
        return {Column(each.name, each.measure.text): self._solution.without_noise(each.value) for each in figures}

    @cached_property
    def objective(self) -> Floats:
        """In each scenario, with every param at its stated value."""
        objective = self._solution.readouts.objective
        return self._solution.evaluate.by_scenario(without_means(objective.value) if objective else ZERO)

    def by_scenario(self) -> Named[Scenario]:
        names = self._plant.scenarios.names if any(self._plant.scenarios.names) else ()
        return Named({name: Later(partial(self._scenario, index)) for index, name in enumerate(names)})

    def scenarios(self) -> Table:
        columns = self._averages
        weights = self._plant.scenarios.weights
        figures = np.transpose([weights, *columns.values()]).tolist()
        rows = ((name, *row) for name, row in zip(self._plant.scenarios.names, figures, strict=True))
        return table("Scenarios", ("scenario", "weight", *columns), rows)

    def spread(self) -> Table:
        """Of each column of the scenarios' table. A percentile is the first outcome at which that weight is reached."""
        weights = self._plant.scenarios.weights
        rows = []
        for column, outcomes in self._averages.items():
            mean = weights @ outcomes
            order = np.argsort(outcomes)
            reached = np.searchsorted(np.cumsum(weights[order]), np.array([0.05, 0.5, 0.95]) - 1e-12)
            deviation = np.sqrt(weights @ (outcomes - mean) ** 2)
            ranked = outcomes[order]
            rows.append((column.name, mean, deviation, ranked[0], *ranked[reached], ranked[-1], column.unit))
        columns = ("name", "mean", "deviation", "low", "5 %", "median", "95 %", "high", "unit")
        return table("Spread over the scenarios", columns, rows)

    def periods(self) -> Table:
        return self._by_case("Periods", self._operation | self._in_columns(self.levels, "{}.level"))

    def storage(self) -> Table:
        return self._by_case("Storage levels", self._in_columns(self.levels))

    @cached_property
    def levels(self) -> dict[str, tuple[Expr, Measure]]:
        units = self._plant.network.units
        working = self._plant.working_units
        return {
            name: (level, working.of(units[name].behaviour.usual_load[1]))
            for name, level in self._solution.readouts.levels.items()
        }

    @cached_property
    def _operation(self) -> dict[Column, Floats]:
        solution = self._solution
        readouts = self._solution.readouts
        money = solution.money_rate
        utilities = self._plant.utilities.values()
        totals = {
            name: (readouts.totals[name], money)
            for name in ("revenue", "operating_cost", "profit")
            if money and name in readouts.totals
        }
        chosen = {n: (readouts.decisions[n], d.measure) for n, d in self._plant.decisions.items() if not d.design}
        bought = {u.name: (readouts.utilities[u.name].bought, u.measure) for u in utilities}
        sold = {u.name: (readouts.utilities[u.name].sold, u.measure) for u in utilities}
        return (
            self.reports
            | self._in_columns(totals)
            | self._in_columns(chosen)
            | self._in_columns(solution.terminal_flows("source"), "{}.outlet")
            | self._in_columns(solution.terminal_flows("sink"), "{}.inlet")
            | self._in_columns(bought, "{}.bought")
            | self._in_columns(sold, "{}.sold")
        )

    @cached_property
    def _averages(self) -> dict[Column, Floats]:
        objective = self._plant.objective
        first = {Column(objective.name, objective.measure.text): self.objective} if objective else {}
        rest = {
            column: defined_mean(cases, self._plant.periods.weights, 1) for column, cases in self._operation.items()
        }
        return first | rest | first

    @cached_property
    def _report_averages(self) -> dict[Column, list[float]]:
        return {
            column: defined_mean(cases, self._plant.periods.weights, 1).tolist()
            for column, cases in self.reports.items()
        }

    def _scenario(self, index: int) -> Scenario:
        objective = self._plant.objective
        return Scenario(
            float(self._plant.scenarios.weights[index]),
            Value(float(self.objective[index]), objective.measure.text) if objective else None,
            Named({c.name: Value(means[index], c.unit) for c, means in self._report_averages.items()}),
        )

    def _in_columns(self, figures: dict[str, tuple[Expr, Measure]], label: str = "{}") -> dict[Column, Floats]:
        return {
            Column(label.format(name), measure.text): self._solution.cases(expr, measure)
            for name, (expr, measure) in figures.items()
            if not expr.is_zero
        }

    def _by_case(self, title: str, columns: dict[Column, Floats]) -> Table:
        labels = self._solution.case_labels
        figures = np.reshape(list(columns.values()), (len(columns), len(labels))).T.tolist()
        rows = ((*label, *row) for label, row in zip(labels, figures, strict=True))
        return table(title, (*self._solution.case_columns, *columns), rows)
