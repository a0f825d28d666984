"""Revenue, costs, annuities and net present value."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowc.diagnostics import Diagnostic, Span, error, listed
from flowc.equations.expression import Expr, Node, Op, atoms_in, rebuild_node, total
from flowc.lowering.economics.utilities import utility_expense, utility_income
from flowc.lowering.existence import Existence
from flowc.lowering.model import PlantModel
from flowc.plant.assets import Account, Asset
from flowc.plant.symbols import Symbol, symbol

_ECONOMICS = "add `economics { discount_rate = 10 %; life = 20 yr }`"
_MOST_PURCHASES = 10_000
_LARGEST_GROWTH = 200.0
"""The logarithm of a discount factor beyond which a sum counts as infinite."""
_SEVERAL_YEARS = 1.5 * 8760 * 3600.0


@dataclass(frozen=True, eq=False)
class CashFlow:
    """Money per time, on one account of one unit, stream or utility."""

    owner: str
    account: Account
    rate: Expr
    """Income on the `sales` account, and an expense on the others."""


def present_value(rate: float, years: float, degradation: float = 0.0) -> float:
    """The present value of 1 at the end of each year, less `degradation` each later year. It may be infinite."""
    if degradation == 1:
        return min(years, 1.0) / (1 + rate)
    if rate + degradation == 0:
        return years / (1 + rate)
    growth = years * (math.log1p(-degradation) - math.log1p(rate))
    if growth > _LARGEST_GROWTH:
        return math.inf
    return -math.expm1(growth) / (rate + degradation)


class Money:
    """Says what the plant's totals of money stand for."""

    def __init__(self, model: PlantModel, existence: Existence) -> None:
        self._model = model
        self._existence = existence
        self._terms = model.plant.economics
        model.symbol_table["revenue"] = lambda _: total(flow.rate for flow in self._cash(income=True))
        model.symbol_table["operating_cost"] = lambda _: total(flow.rate for flow in self._cash(income=False))
        model.symbol_table["total_capex"] = lambda _: total(self.capex.values())
        model.symbol_table["annuity"] = lambda _: total(self.annuities().values())
        model.symbol_table["npv"] = self._npv

    @cached_property
    def capex(self) -> dict[str, Expr]:
        """The capital cost of each unit or stream that has one."""
        assets = self._model.plant.assets.values()
        costed = [asset for asset in assets if asset.capex or asset.has_listed_costs]
        return {asset.name: self._model.lowered(symbol("capex", asset.name)) for asset in costed}

    def annuities(self) -> dict[str, Expr]:
        """The capital charge of each, in money per time."""
        assets = self._model.plant.assets
        return {
            name: capex * (self._yearly_share(assets[name]) / self._terms.year) for name, capex in self.capex.items()
        }

    def cash(self) -> list[CashFlow]:
        """All the incomes, and then all the expenses."""
        return [*self._cash(income=True), *self._cash(income=False)]

    def _cash(self, income: bool) -> list[CashFlow]:
        """The incomes or the expenses. They are apart so that a cost, such as a royalty, may depend on `revenue`."""
        plant = self._model.plant
        lowered = self._model.lowered
        flows = []
        for asset in plant.assets.values():
            for cash in asset.cash:
                if (cash.account == "sales") == income:
                    with self._model.reporting():
                        rate = self._existence.when_built(asset.name, lowered(cash.rate))
                        flows.append(CashFlow(asset.name, cash.account, rate))
        for name, utility in plant.utilities.items():
            rate = utility_income(utility) if income else utility_expense(utility)
            if not rate.is_zero:
                flows.append(CashFlow(name, "sales" if income else "utilities", lowered(rate)))
        return flows

    def _yearly_share(self, asset: Asset) -> float:
        """The capital recovery factor."""
        own = asset.financing
        usual = self._terms.financing
        if own.capital_charge is not None:
            return own.capital_charge
        if usual.capital_charge is not None and own.life is None and own.discount_rate is None:
            return usual.capital_charge
        life = usual.life if own.life is None else own.life
        rate = usual.discount_rate if own.discount_rate is None else own.discount_rate
        if life is None or rate is None:
            missing = listed(name for name, value in (("life", life), ("discount_rate", rate)) if value is None)
            span = asset.capex[1] if asset.capex else asset.span
            raise error(f"to charge this capex by the year, flowc needs {missing}", span, _ECONOMICS)
        return 1 / present_value(rate, life)

    def _npv(self, asked: Symbol) -> Expr:
        """The mean of the discounted margin after tax, less the capital, net of the tax that depreciation saves."""
        terms = self._terms
        lowered = self._model.lowered
        rate = terms.financing.discount_rate
        years = terms.financing.life if isinstance(asked.detail, str) else asked.detail
        if rate is None or years is None:
            raise error("`npv` needs a `discount_rate` and a `life`", asked.span or self._objective_span(), _ECONOMICS)
        if present_value(rate, years) > math.exp(_LARGEST_GROWTH):
            message = "`npv` has no limit over so long a `life`, unless the `discount_rate` is above zero"
            raise error(message, asked.span or self._objective_span(), "give it a horizon, as in `npv(30 yr)`")
        self._warn_of_years_as_periods()
        margin = lowered(symbol("revenue") - symbol("operating_cost"))
        assets = self._model.plant.assets
        capital = total(capex * self._present_cost(assets[name], rate, years) for name, capex in self.capex.items())
        worth = terms.year * (1 - terms.tax) * present_value(rate, years, terms.degradation)
        return rebuild_node(Node(Op.MEAN, ()), (margin * worth - capital,))

    def _warn_of_years_as_periods(self) -> None:
        plant = self._model.plant
        horizon = float(np.mean(plant.period_lengths)) * len(plant.periods)
        if horizon > _SEVERAL_YEARS and len(plant.periods) > 1:
            message = "`npv` gives every year the mean margin of these periods, and does not discount them one by one"
            hint = "for that, write `total((revenue - operating_cost) / 1.08^year.position) - total_capex`"
            self._model.warnings.append(Diagnostic(message, plant.axes_span, hint, "warning"))

    def _present_cost(self, asset: Asset, rate: float, years: float) -> float:
        """The present cost of 1 of capex, after tax. A unit with a `life` of its own is bought again when that ends."""
        terms = self._terms
        life = asset.financing.life
        written_off = min(filter(None, (terms.depreciation, life)), default=terms.financing.life or years or 1.0)

        def bought_in(year: float) -> float:
            tax_saved = terms.tax / written_off * present_value(rate, min(written_off, years - year))
            return (1 - tax_saved) * math.pow(1 + rate, -year)

        if not life or math.isinf(life):
            return bought_in(0.0)
        if math.isinf(years) and life * _MOST_PURCHASES > 1:
            return bought_in(0.0) / -math.expm1(-life * math.log1p(rate))  # a geometric series of purchases
        if years / life > _MOST_PURCHASES:
            message = f"`{asset.name}` would be bought more than {_MOST_PURCHASES:,} times"
            raise error(message, asset.span, "check its `life`, or write its cost as a `fixed_cost`")
        purchases = max(1, math.ceil(round(years / life, 9)))
        return sum(bought_in(life * n) for n in range(purchases))

    def _objective_span(self) -> Span | None:
        plant = self._model.plant
        asking = [(r.relation.difference, r.span) for r in plant.requirements]
        figures = [(each.value, each.span) for each in plant.named_expressions]
        return next((span for expr, span in (*figures, *asking) if Symbol("npv") in atoms_in(expr)), None)
