"""Revenue, costs, annuities and net present value."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np

from flowc import limits
from flowc.diagnostics import Diagnostic, FlowError, Span, error, listed
from flowc.equations.expression import ZERO, Expr, Node, Op, atoms_in, rebuild_node, total
from flowc.lowering.economics.projection import CashFlow, Projection
from flowc.lowering.economics.schedule import (
    LARGEST_GROWTH,
    MOST_PURCHASES,
    Schedule,
    depreciation_of,
    present_value,
    purchase_times,
)
from flowc.lowering.economics.utilities import utility_expense, utility_income
from flowc.lowering.existence import Existence
from flowc.lowering.model import PlantModel
from flowc.plant.assets import Asset
from flowc.plant.symbols import Symbol, symbol

_ECONOMICS = "add `economics { discount_rate = 10 %; life = 20 yr }`"
_SEVERAL_YEARS = 1.5 * 8760 * 3600.0


class Money:
    """Says what the plant's totals of money stand for."""

    def __init__(self, model: PlantModel, existence: Existence) -> None:
        self._model = model
        self._existence = existence
        self._terms = model.plant.economics
        model.symbol_table["revenue"] = lambda _: total(flow.rate for flow in self._incomes)
        model.symbol_table["operating_cost"] = lambda _: total(flow.rate for flow in self._expenses)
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
        return [*self._incomes, *self._expenses]

    def projection(self) -> Projection | None:
        """The cash flow over the plant's life. None if the flowsheet lacks the terms for a yearly table."""
        with self._model.reporting():
            self._outlays()
        with suppress(FlowError):
            return self.projection_for(Symbol("npv"))
        return None

    def projection_for(self, asked: Symbol, cash: Iterable[CashFlow] | None = None) -> Projection:
        """The cash flow that `npv` or an indicator asks for, with the plant's incomes and expenses or with others."""
        rate, years = self._rate_and_horizon(asked)
        if years > limits.TABLE_YEARS:
            message = f"`{asked.aspect}` needs a yearly table here, which cannot pass {limits.TABLE_YEARS} years"
            raise error(message, asked.span or self.place_of(asked), "give a shorter `life`")
        plant = self._model.plant
        projection = Projection(plant, Schedule(self._terms, rate, years))
        projection = projection.with_cash(self.cash() if cash is None else cash)
        projection = projection.with_capital((plant.assets[name], cost) for name, cost in self.capex.items())
        return projection.with_outlays(*self._outlays())

    def place_of(self, asked: Symbol) -> Span | None:
        """The first line that mentions a built-in name, which has no place of its own."""
        plant = self._model.plant
        asking = [(requirement.relation.difference, requirement.span) for requirement in plant.all_requirements]
        for asset in plant.assets.values():
            asking += [(cash.rate, cash.span) for cash in asset.cash]
            asking += [asset.capex] if asset.capex else []
        figures = [(each.value, each.span) for each in plant.named_expressions]
        # A report is the one place where these two are right.
        places = [*asking, *reversed(figures)] if asked.aspect in ("irr", "payback") else [*figures, *asking]
        return next((span for expr, span in places if asked in atoms_in(expr)), None)

    @cached_property
    def _incomes(self) -> list[CashFlow]:
        return self._cash(income=True)

    @cached_property
    def _expenses(self) -> list[CashFlow]:
        return self._cash(income=False)

    def _outlays(self) -> tuple[Expr, Expr]:
        """The cost of land, and the working capital."""
        project = self._terms.project
        return self._model.lowered(project.land or ZERO), self._model.lowered(project.working_capital or ZERO)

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

    def _rate_and_horizon(self, asked: Symbol) -> tuple[float, float]:
        rate = self._terms.financing.discount_rate
        years = self._terms.financing.life if isinstance(asked.detail, str) else asked.detail
        if rate is None or years is None:
            message = f"`{asked.aspect}` needs a `discount_rate` and a `life`"
            raise error(message, asked.span or self.place_of(asked), _ECONOMICS)
        if present_value(rate, years) > math.exp(LARGEST_GROWTH):
            message = "`npv` has no limit over so long a `life`, unless the `discount_rate` is above zero"
            raise error(message, asked.span or self.place_of(asked), "give it a horizon, as in `npv(30 yr)`")
        return rate, years

    def _npv(self, asked: Symbol) -> Expr:
        """The net present value: from the yearly table, or in closed form over a horizon too long for a table."""
        terms = self._terms
        rate, years = self._rate_and_horizon(asked)
        self._warn_of_years_as_periods()
        assets = self._model.plant.assets
        methods = (depreciation_of(assets[name].financing, terms.financing, years) for name in self.capex)
        if years <= limits.TABLE_YEARS or not terms.project.is_plain or any(isinstance(m, tuple) for m in methods):
            return self.projection_for(asked).npv()
        margin = self._model.lowered(symbol("revenue") - symbol("operating_cost"))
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
        written_off = depreciation_of(asset.financing, terms.financing, years)
        assert not isinstance(written_off, tuple)

        def bought_in(year: float) -> float:
            tax_saved = terms.tax / written_off * present_value(rate, min(written_off, years - year))
            return (1 - tax_saved) * math.pow(1 + rate, -year)

        if life and math.isinf(years) and 1 / MOST_PURCHASES < life < math.inf:
            return bought_in(0.0) / -math.expm1(-life * math.log1p(rate))  # a geometric series of purchases
        return sum(map(bought_in, purchase_times(asset, years)))
