"""The project's cash flow, year by year: each amount of the model, times the share of it that falls in each year.

The same entries give the expression that `npv` stands for and, at an answer, the yearly table.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias, get_args

import numpy as np

from flowc.equations.expression import ZERO, Expr, Node, Op, lift, maximum, rebuild_node, total
from flowc.equations.form import Floats
from flowc.equations.layout import compress, defined_mean
from flowc.lowering.economics.schedule import Schedule
from flowc.lowering.economics.yearly_table import Line, YearlyTable
from flowc.plant.assets import Account, Asset
from flowc.plant.finance import share_of_capital
from flowc.plant.plant import Plant

Evaluate: TypeAlias = Callable[[Expr], Floats]

_LINES: dict[Account, Line] = {"sales": "sales", "fixed": "fixed costs"}


@dataclass(frozen=True, eq=False)
class CashFlow:
    """Money per time, on one account of one unit, stream or utility."""

    owner: str
    account: Account
    rate: Expr
    """Income on the `sales` account, and an expense on the others."""


@dataclass(frozen=True, eq=False)
class Entry:
    """An amount, with what 1 of it adds to the cash flow and to the taxable income of each year."""

    line: Line
    account: str
    owner: str
    amount: Expr
    cash: Floats
    taxable: Floats
    per_price: bool = False
    """The amount is yet to be multiplied by the price that is being solved for."""


@dataclass(frozen=True, eq=False)
class Projection:
    """The entries of a project's cash flow. Each scenario lasts for the whole project, and pays its own tax."""

    plant: Plant
    schedule: Schedule
    entries: tuple[Entry, ...] = ()

    def with_cash(self, flows: Iterable[CashFlow], per_price: bool = False) -> Projection:
        """Adds incomes and expenses of operation."""
        yearly: dict[Account, Floats] = {}
        entries = []
        for flow in flows:
            if flow.account not in yearly:
                sign = 1.0 if flow.account == "sales" else -1.0
                yearly[flow.account] = sign * self.plant.economics.year * self.schedule.operation(flow.account)
            shares = yearly[flow.account]
            line = _LINES.get(flow.account, "variable costs")
            entries.append(Entry(line, flow.account, flow.owner, flow.rate, shares, shares, per_price))
        return self._with(entries)

    def with_capital(self, costs: Iterable[tuple[Asset, Expr]]) -> Projection:
        """Adds installed costs, with their replacements, their depreciation and their part of the loan."""
        return self._with(self._capital_entries(list(costs)))

    def with_outlays(self, land: Expr, working_capital: Expr) -> Projection:
        """Adds the money that comes back, untaxed, at the end."""
        schedule = self.schedule
        untaxed = np.zeros(len(schedule.years))
        bought = Entry("land", "capital", "land", land, schedule.lent(schedule.years[0]), untaxed)
        tied_up = Entry("working capital", "capital", "working capital", working_capital, schedule.lent(0), untaxed)
        return self._with(entry for entry in (bought, tied_up) if not entry.amount.is_zero)

    def with_added_costs(self, asset: Asset, capex: float, fixed_cost: float = 0.0) -> Projection:
        """Adds equipment that is costed after the solve, by its `capex` and its fixed cost per second.

        It is installed, financed and written off as a unit is, and counts towards any share of the fixed capital.
        """
        terms = self.plant.economics
        capital = lift(capex * asset.financing.installed(terms.financing))
        land = capital * share_of_capital(terms.project.land)
        working_capital = capital * share_of_capital(terms.project.working_capital)
        added = self.with_capital([(asset, capital)]).with_outlays(land, working_capital)
        return added.with_cash([CashFlow(asset.name, "fixed", lift(fixed_cost))])

    @property
    def carries_losses(self) -> bool:
        """Whether the tax is a nonlinear function of the income."""
        return self.plant.economics.project.carry_losses and self.plant.economics.tax > 0

    def npv(self, price: Expr = ZERO) -> Expr:
        """The net present value. It is concave in the amounts, so it can be maximised with no binary variable."""
        amounts = [self._priced(entry, price) for entry in self.entries]
        parts = [amount * self._worth(entry) for entry, amount in zip(self.entries, amounts, strict=True)]
        if self.carries_losses:
            parts.append(-self._cost_of_losses(amounts))
        return _aggregated(Op.MEAN, total(parts))

    def price_slope(self) -> Expr:
        """What each unit of the price adds to the NPV, where a loss earns a refund."""
        return total(entry.amount * self._worth(entry) for entry in self.entries if entry.per_price)

    def mean(self, amount: Expr) -> Expr:
        """The mean over scenarios and periods. That of data is a number, so dividing by it is linear."""
        if not amount.is_constant:
            return _aggregated(Op.MEAN, amount)
        weights = np.outer(self.plant.scenarios.weights, self.plant.periods.weights)
        return lift(float((amount.constant * weights).sum()))

    def amounts(self, evaluate: Evaluate) -> Floats:
        """Each entry's amount at an answer, as the mean over the periods of each scenario."""
        amounts = np.empty((len(self.entries), len(self.plant.scenarios)))
        for place, entry in enumerate(self.entries):
            amounts[place] = defined_mean(evaluate(entry.amount), self.plant.periods.weights, axis=1)
        return amounts

    def at_price(self, amounts: Floats, price: float) -> Floats:
        """The amounts, with those that are per unit of the price multiplied by it."""
        factors: Floats = np.array([price if entry.per_price else 1.0 for entry in self.entries])
        return amounts * factors[:, None]

    def table(self, amounts: Floats) -> YearlyTable:
        """The yearly table of these amounts."""
        years = self.schedule.years
        weights = self.plant.scenarios.weights
        lines = {line: np.zeros(len(years)) for line in get_args(Line)}
        depreciation = np.zeros(len(years))
        for entry, amount in zip(self.entries, amounts @ weights, strict=True):
            lines[entry.line] += amount * entry.cash
            if entry.line == "capital":
                depreciation -= amount * entry.taxable
        taxable = np.reshape([entry.taxable for entry in self.entries], (-1, len(years))).T @ amounts
        losses = np.zeros(taxable.shape)
        if self.carries_losses:
            for place in np.flatnonzero(years > 0):
                losses[place] = np.maximum(losses[place - 1] - taxable[place], 0.0)
            taxed = np.maximum(taxable - np.vstack([losses[:1], losses[:-1]]), 0.0)
        else:
            taxed = taxable
        lines["tax"] = -self.plant.economics.tax * (taxed @ weights)
        return YearlyTable(years, self.schedule.discount, lines, depreciation, taxable @ weights, losses @ weights)

    def break_even(self, amounts: Floats) -> float:
        """The price at which the table's NPV is zero, or NaN if the price has no bearing on it."""

        def npv_at(price: float) -> float:
            return self.table(self.at_price(amounts, price)).npv

        means = amounts @ self.plant.scenarios.weights
        slope = sum(mean * self._worth(e) for e, mean in zip(self.entries, means, strict=True) if e.per_price)
        if not slope:
            return math.nan
        estimate = -npv_at(0.0) / float(slope)
        if not self.carries_losses or not estimate:
            return estimate
        from scipy.optimize import brentq

        # With carried losses the NPV is at least as steep as with refunds, so the root is not beyond the estimate.
        if not npv_at(0.0) * npv_at(2 * estimate) <= 0:
            return math.nan
        return estimate * float(brentq(lambda multiple: npv_at(multiple * estimate), 0.0, 2.0))

    def _with(self, entries: Iterable[Entry]) -> Projection:
        return replace(self, entries=(*self.entries, *entries))

    def _capital_entries(self, costs: list[tuple[Asset, Expr]]) -> Iterator[Entry]:
        schedule = self.schedule
        untaxed = np.zeros(len(schedule.years))
        shares: dict[object, tuple[Floats, Floats]] = {}
        for asset, cost in costs:
            key = asset.financing.life, asset.financing.depreciation
            if key not in shares:
                shares[key] = schedule.written_off(asset), schedule.replacements(asset)
            written_off, replacements = shares[key]
            yield Entry("capital", "capital", asset.name, cost, -schedule.construction, -written_off)
            if replacements.any():
                yield Entry("replacements", "capital", asset.name, cost, -replacements, untaxed)
        if loan := self.plant.economics.project.loan:
            capital = total(cost for _, cost in costs)
            drawn, interest = schedule.borrowing(loan)
            yield Entry("loan", "financing", "loan", capital, drawn, untaxed)
            yield Entry("interest", "financing", "loan", capital, -interest, -interest * (schedule.years > 0))

    def _worth(self, entry: Entry) -> float:
        """The present value of 1 of an entry's amount after tax, where a loss earns a refund."""
        return float((entry.cash - self.plant.economics.tax * entry.taxable) @ self.schedule.discount)

    def _priced(self, entry: Entry, price: Expr) -> Expr:
        return price * self._over_periods(entry.amount) if entry.per_price else entry.amount

    def _over_periods(self, amount: Expr) -> Expr:
        periods = self.plant.periods
        if len(periods) == 1:
            return amount
        if amount.is_constant:
            return lift(compress((np.atleast_2d(amount.constant) * periods.weights).sum(axis=1, keepdims=True)))
        return _aggregated(Op.AVERAGE, amount)

    def _cost_of_losses(self, amounts: list[Expr]) -> Expr:
        """What it costs to wait for the refund of each loss.

        The loss that is carried out of a year is max(0, the loss carried in - the taxable income). Its refund comes a
        year later for each year that it is carried, and never if it is left at the end.
        """
        alike: dict[bytes, tuple[Floats, list[Expr]]] = {}
        for entry, amount in zip(self.entries, amounts, strict=True):
            if entry.taxable.any():
                alike.setdefault(entry.taxable.tobytes(), (entry.taxable, []))[1].append(amount)
        incomes = [(shares, self._over_periods(total(parts))) for shares, parts in alike.values()]
        discount = self.schedule.discount
        delay = self.plant.economics.tax * (discount - np.append(discount[1:], 0.0))
        loss = ZERO
        costs = []
        for place in np.flatnonzero(self.schedule.years > 0):
            loss = maximum(loss - total(income * float(shares[place]) for shares, income in incomes), ZERO)
            costs.append(loss * float(delay[place]))
        return total(costs)


def _aggregated(op: Op, amount: Expr) -> Expr:
    return rebuild_node(Node(op, ()), (amount,))
