"""Tables of values scenario by scenario and period by period, and of their spread."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np
from flowc.equations.builder import without_means
from flowc.equations.expression import ZERO
from flowc.equations.form import Floats
from flowc.equations.layout import defined_mean
from flowc.tolerances import PERCENTILE_ROUNDING

from flowc_runtime.answer.data import Column, Later, Named, Table, Value, table
from flowc_runtime.answer.solution import Amounts, Solution
from flowc_runtime.records import Scenario
from flowc_runtime.result.operation_tables import OperationTables


class CaseTables:
    """Makes the tables that go by scenario or period, from values that are worked out once."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        self._plant = solution.plant

    @cached_property
    def reports(self) -> dict[Column, Floats]:
        """The value of each of the user's reports in each case."""
        reports = self._solution.readouts.reports
        return {Column(each.name, each.measure.text): self._solution.without_noise(each.value) for each in reports}

    @cached_property
    def objective(self) -> Floats:
        """The objective in each scenario, with every param at its stated value."""
        objective = self._solution.readouts.objective
        return self._solution.evaluate.by_scenario(without_means(objective.value) if objective else ZERO)

    def by_scenario(self) -> Named[Scenario]:
        """Returns each scenario's record by name, to be worked out when it is read."""
        names = self._plant.scenarios.names if any(self._plant.scenarios.names) else ()
        return Named({name: Later(partial(self._scenario, index)) for index, name in enumerate(names)})

    def scenarios(self) -> Table:
        """Tabulates the objective and the operation in each scenario, as means over the periods."""
        rows = zip(self._plant.scenarios.names, self._plant.scenarios.weights, *self._averages.values(), strict=True)
        return table("Scenarios", ("scenario", "weight", *self._averages), rows)

    def spread(self) -> Table:
        """Tabulates statistics of each column of the scenarios' table.

        A percentile is the first outcome at which that weight is reached.
        """
        weights = self._plant.scenarios.weights
        rows = []
        for column, outcomes in self._averages.items():
            mean = weights @ outcomes
            order = np.argsort(outcomes)
            reached = np.searchsorted(np.cumsum(weights[order]), np.array([0.05, 0.5, 0.95]) - PERCENTILE_ROUNDING)
            deviation = np.sqrt(weights @ (outcomes - mean) ** 2)
            ranked = outcomes[order]
            rows.append((column.name, mean, deviation, ranked[0], *ranked[reached], ranked[-1], column.unit))
        columns = ("name", "mean", "deviation", "low", "5 %", "median", "95 %", "high", "unit")
        return table("Spread over the scenarios", columns, rows)

    def periods(self) -> Table:
        """Tabulates the operation, the storage levels and the loads in each period of each scenario."""
        columns = self._operation | self._in_columns(self._levels, "{}.level")
        return self._solution.by_case("Periods", columns | OperationTables(self._solution).period_columns())

    def storage(self) -> Table:
        """Tabulates the storage levels in each period of each scenario."""
        return self._solution.by_case("Storage levels", self._in_columns(self._levels))

    @cached_property
    def _levels(self) -> Amounts:
        levels = self._solution.readouts.levels
        return {name: (level, self._solution.level_measure(name)) for name, level in levels.items()}

    @cached_property
    def _operation(self) -> dict[Column, Floats]:
        solution = self._solution
        readouts = solution.readouts
        money = solution.money_rate
        utilities = self._plant.utilities.values()
        totals = {
            name: (readouts.totals[name], money)
            for name in ("revenue", "operating_cost", "profit")
            if money and name in readouts.totals
        }
        bought = {u.name: (readouts.utilities[u.name].bought, u.measure) for u in utilities}
        sold = {u.name: (readouts.utilities[u.name].sold, u.measure) for u in utilities}
        return (
            self.reports
            | self._in_columns(totals)
            | self._in_columns(solution.decisions(design=False))
            | self._in_columns(solution.terminal_flows(feeds=True), "{}.outlet")
            | self._in_columns(solution.terminal_flows(feeds=False), "{}.inlet")
            | self._in_columns(bought, "{}.bought")
            | self._in_columns(sold, "{}.sold")
        )

    @cached_property
    def _averages(self) -> dict[Column, Floats]:
        """The mean of each column over the periods. The objective is first, and wins over a column of its name."""
        objective = self._plant.objective
        first = {Column(objective.name, objective.measure.text): self.objective} if objective else {}
        return first | self._over_periods(self._operation) | first

    @cached_property
    def _report_averages(self) -> dict[Column, Floats]:
        return self._over_periods(self.reports)

    def _over_periods(self, columns: dict[Column, Floats]) -> dict[Column, Floats]:
        return {column: defined_mean(cases, self._plant.periods.weights, 1) for column, cases in columns.items()}

    def _scenario(self, index: int) -> Scenario:
        objective = self._plant.objective
        return Scenario(
            float(self._plant.scenarios.weights[index]),
            Value(float(self.objective[index]), objective.measure.text) if objective else None,
            Named({c.name: Value(float(means[index]), c.unit) for c, means in self._report_averages.items()}),
        )

    def _in_columns(self, amounts: Amounts, label: str = "{}") -> dict[Column, Floats]:
        return {
            Column(label.format(name), measure.text): self._solution.cases(expr, measure)
            for name, (expr, measure) in amounts.items()
            if not expr.is_zero
        }
