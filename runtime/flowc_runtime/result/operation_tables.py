"""Tables of how the plant is run over time: loads, full-load hours, dispatch, marginal prices and storage levels."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from flowc.equations.expression import ZERO, Expr, total
from flowc.equations.form import Floats
from flowc.files.timestamps.stamps import HOUR
from flowc.lowering.readouts import UnitReadouts
from flowc.measures import TIME, Measure
from flowc.plant.plant import Unit

from flowc_runtime.answer.data import Cell, Column, Table, table
from flowc_runtime.answer.solution import Amounts, Solution
from flowc_runtime.check.operation import states_of
from flowc_runtime.explain.marginal_prices import Price, has_marginal_prices, marginal_prices
from flowc_runtime.records import DISPATCH_SEPARATOR

_OPERATION = (
    *("name", "size", "load", "curtailed", "unit", Column("full-load hours", "h/yr"), Column("curtailment", "%")),
    *(Column("on", "h/yr"), Column("standby", "h/yr"), Column("starts", "1/yr")),
)


class OperationTables:
    """Makes the tables of operation, from values that are worked out once."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        self._plant = solution.plant
        self._readouts = solution.readouts

    def makers(self, is_optimum: bool) -> Iterator[tuple[str, Callable[[], Table]]]:
        """Yields the name of each table that this plant has, and the function that makes it."""
        plant = self._plant
        has_periods = bool(plant.periods.names)
        is_operated = any(each.commitment or (each.sizing and each.sizing.available) for each in plant.assets.values())
        if (has_periods and self._sized) or is_operated:
            yield "operation", self.operation
        if has_periods:
            yield "timeline", self.timeline
        if has_periods and self._exchanges:
            yield "dispatch", self.dispatch
        if self._readouts.levels and plant.periods.calendar is not None:
            yield "storage_year", self.storage_year
        if is_optimum and has_marginal_prices(self._solution.model):
            yield "marginal_prices", self.marginal_prices
            if self._solution.case_columns:
                yield "prices", self.prices

    def period_columns(self) -> dict[Column, Floats]:
        """Each unit's load, what is curtailed of it and its state, in each scenario and period."""
        solution = self._solution
        columns = {}
        for name, (load, measure) in self._loads.items():
            columns[Column(f"{name}.load", measure.text)] = solution.cases(load, measure)
            if (curtailed := self._curtailed(name)) is not None:
                columns[Column(f"{name}.curtailed", measure.text)] = solution.cases(curtailed, measure)
        for word, states in (("on", self._readouts.on), ("standby", self._readouts.standby)):
            columns |= {Column(f"{name}.{word}"): np.round(solution.evaluate(each)) for name, each in states.items()}
        return columns

    def operation(self) -> Table:
        """Tabulates the mean load, the full-load hours, the curtailment and the starts of each unit."""
        solution = self._solution
        hours = self._plant.economics.year / HOUR
        rows = []
        for name in dict.fromkeys([*self._sized, *self._readouts.on]):
            size = load = curtailed = None
            unit = ""
            if name in self._loads:
                amount, measure = self._loads[name]
                unit = measure.text
                load = solution.mean(amount, measure)
                size = solution.mean(self._readouts.sizes[name], measure) if name in self._readouts.sizes else None
                curtailed = None if (lost := self._curtailed(name)) is None else solution.mean(lost, measure)
            full_load = hours * load / size if size and load is not None else None
            share = 100 * curtailed / (curtailed + load) if curtailed is not None and load and size else None
            rows.append((name, size, load, curtailed, unit, full_load, share, *self._state_figures(name)))
        return table("Operation", _OPERATION, rows)

    def timeline(self) -> Table:
        """Tabulates the periods in the order of time. With typical days, that runs through the whole calendar."""
        periods = self._plant.periods
        order = periods.in_order
        lengths = np.broadcast_to(self._plant.period_lengths, (1, len(periods)))[0, order] / HOUR
        shares = 100 * (periods.weights / np.bincount(order))[order]
        names = [periods.names[period] for period in order]
        rows = zip(names, np.cumsum(lengths) - lengths, lengths, shares, strict=True)
        return table("Timeline", ("period", Column("start", "h"), Column("length", "h"), Column("share", "%")), rows)

    def dispatch(self) -> Table:
        """Tabulates what each unit gives to each utility and pool in each period. What it takes is negative."""
        columns = {
            Column(f"{bus}{DISPATCH_SEPARATOR}{owner}", measure.text): self._solution.cases(rate, measure)
            for bus, (rates, measure) in self._exchanges.items()
            for owner, rate in rates.items()
        }
        return self._solution.by_case("Dispatch", columns)

    def storage_year(self) -> Table:
        """Tabulates the storage levels at the end of every step of the calendar."""
        solution = self._solution
        plant = self._plant
        periods = plant.periods
        columns = {}
        for name in self._readouts.levels:
            behaviour = plant.network.units[name].behaviour
            levels = behaviour.levels_in_order(UnitReadouts(name, plant, self._readouts), solution.evaluate)
            measure = solution.level_measure(name)
            columns[Column(name, measure.text)] = levels.ravel() / measure.factor
        steps = [(str(step // periods.cycle + 1), periods.names[own]) for step, own in enumerate(periods.in_order)]
        scenarios = [(name,) for name in plant.scenarios.names] if any(plant.scenarios.names) else [()]
        labels = ((*scenario, *step) for scenario in scenarios for step in steps)
        rows = ((*label, *numbers) for label, *numbers in zip(labels, *columns.values(), strict=True))
        return table(
            "Storage levels through the calendar", (*solution.case_columns[:-1], "day", "period", *columns), rows
        )

    def marginal_prices(self) -> Table:
        """Tabulates the mean and the extremes of each marginal price."""
        values = {name: self._solution.summarise(price.values, price.unit) for name, price in self._prices.items()}
        rows = ((name, each.value, each.low, each.high, each.unit) for name, each in values.items())
        return table("Marginal prices", ("name", "value", "low", "high", "unit"), rows)

    def prices(self) -> Table:
        """Tabulates the marginal prices in each period of each scenario."""
        columns = {Column(name, price.unit): price.values for name, price in self._prices.items()}
        return self._solution.by_case("Marginal prices by period", columns)

    @cached_property
    def _prices(self) -> dict[str, Price]:
        return marginal_prices(self._solution.model, self._solution.point)

    @cached_property
    def _sized(self) -> list[str]:
        """What has a size and a load, other than a store's level."""
        return [name for name in self._readouts.loads if name in self._loads]

    @cached_property
    def _loads(self) -> Amounts:
        """The load of everything that is sized, and the throughput of the other units that are no feed or product."""
        loads: Amounts = {}
        for name, asset in self._plant.assets.items():
            load = self._readouts.loads.get(name)
            unit = self._plant.network.units.get(name)
            if load is not None and asset.sizing:
                if name not in self._readouts.levels or not (load - self._readouts.levels[name]).is_zero:
                    loads[name] = load, asset.sizing.measure
            elif unit and (throughput := self._throughput(unit)):
                loads[name] = throughput
        return loads

    def _throughput(self, unit: Unit) -> tuple[Expr, Measure] | None:
        behaviour = unit.behaviour
        if behaviour.is_pool or behaviour.is_portless or behaviour.sized_on == "level":
            return None
        if behaviour.is_terminal and not unit.asset.commitment:
            return None
        ports = (unit.inlet,) if unit.inlets else unit.outlets
        flows = self._solution.flows_in(each.name for port in ports for each in self._plant.network.streams_at(port))
        component, dimension = behaviour.usual_load
        load = self._solution.total_flow({component: flows.get(component, ZERO)} if component else flows, dimension)
        return None if load is None else (load, self._plant.working_units.of(dimension / TIME))

    def _curtailed(self, name: str) -> Expr | None:
        sizing = self._plant.assets[name].sizing
        if sizing is None or sizing.available is None:
            return None
        return self._readouts.sizes[name] * sizing.available[0] - self._readouts.loads[name]

    def _state_figures(self, name: str) -> tuple[Cell, Cell, Cell]:
        """The hours on, the hours on standby and the starts, each in a year."""
        rules = self._plant.assets[name].commitment
        if rules is None:
            return None, None, None
        on, standby, starts = states_of(self._solution.model, self._solution.evaluate, name)
        seconds = self._solution.weights * self._plant.economics.year
        return (
            float((seconds * on).sum()) / HOUR,
            float((seconds * standby).sum()) / HOUR if rules.can_stand_by else None,
            float((seconds * starts / self._plant.period_lengths).sum()) if self._plant.periods.names else None,
        )

    @cached_property
    def _exchanges(self) -> dict[str, tuple[dict[str, Expr], Measure]]:
        """For each utility and pool: the net rate that each unit gives to it."""
        found = {}
        for name, rates in self._readouts.utilities.items():
            net = {owner: rates.produced.get(owner, ZERO) - rates.used.get(owner, ZERO) for owner in rates.produced}
            net |= {owner: -rate for owner, rate in rates.used.items() if owner not in net}
            drawn = total(cascade.utilities.get(name, 0.0) for cascade in self._readouts.cascades)
            traded = {"(bought)": rates.bought, "(sold)": -rates.sold, "(heat cascade)": -drawn}
            if net:
                net |= {label: rate for label, rate in traded.items() if not rate.is_zero}
                found[name] = net, self._plant.utilities[name].measure
        network = self._plant.network
        for pool in (unit for unit in network.units.values() if unit.behaviour.is_pool):
            (component,) = network.present[pool.inlet]
            net = {}
            for port, sign in ((pool.inlet, 1.0), (pool.outlets[0], -1.0)):
                for stream in network.streams_at(port):
                    owner = stream.source.unit if sign > 0 else stream.target.unit
                    net[owner] = net.get(owner, ZERO) + self._readouts.flows[stream.name][component] * sign
            found[pool.name if component in found else component] = net, self._solution.flow_measure(component)
        return found
