"""The indicators that are solved for on the cash flow: `break_even`, `irr` and `payback`."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np

from flowc.diagnostics import error
from flowc.equations.draft import Level
from flowc.equations.expression import ONE, Data, Derived, Expr, LeafSubstitution, Node, Op, atoms_in, same, total
from flowc.equations.form import Floats
from flowc.lowering.economics.money import Money
from flowc.lowering.economics.projection import CashFlow, Evaluate, Projection
from flowc.lowering.economics.utilities import utility_expense
from flowc.lowering.existence import Existence
from flowc.lowering.guards import ALWAYS
from flowc.lowering.model import PlantModel
from flowc.measures import currency
from flowc.plant.assets import Account, Requirement
from flowc.plant.plant import NamedExpression
from flowc.plant.symbols import BreakEven, Flow, Symbol

_REVENUE = Symbol("revenue")
_PRICED: tuple[Account, ...] = ("sales", "disposal", "feeds")
_INSTEAD = {
    "irr": "for a least return, make that the `discount_rate` and write `require npv >= 0`",
    "payback": "for a longest payback, write `require npv(8 yr) >= 0`",
}


class Indicators:
    """Says what the indicators stand for in a report, in the objective and elsewhere."""

    def __init__(self, model: PlantModel, existence: Existence, money: Money) -> None:
        self._model = model
        self._existence = existence
        self._money = money
        self.priced: dict[BreakEven, Projection] = {}
        """For each break-even price that is asked for, the cash flow with that price left open."""
        model.symbol_table["break_even"] = self._as_ratio
        model.symbol_table["npv_at_no_price"] = lambda asked: self._projection(asked).npv()
        model.symbol_table |= dict.fromkeys(_INSTEAD, self._refuse)

    def as_reported(self, expr: Expr) -> Expr:
        """A report, with each indicator as a value that is read from the yearly table at the answer."""
        if not any(isinstance(atom, Symbol) and atom.aspect in (*_INSTEAD, "break_even") for atom in atoms_in(expr)):
            return expr
        return LeafSubstitution(self._derived)(expr)

    def in_objective(self, objective: NamedExpression) -> NamedExpression:
        """The objective, with each break-even price as a ratio or, with carried losses, as a variable."""
        prices: dict[Hashable, Expr] = {}
        for asked in (atom for atom in atoms_in(objective.value) if isinstance(atom, BreakEven)):
            if self._projection(asked).carries_losses:
                prices[asked] = self._as_variable(asked, objective)
            else:
                prices[asked] = self._ratio(asked)
        return replace(objective, value=LeafSubstitution(prices.get)(objective.value)) if prices else objective

    def _refuse(self, asked: Symbol) -> Expr:
        span = asked.span or self._money.place_of(asked)
        raise error(f"`{asked.aspect}` can stand only in a report", span, _INSTEAD[asked.aspect])

    def _derived(self, leaf: Hashable) -> Expr | None:
        if isinstance(leaf, BreakEven):
            priced = self._projection(leaf)
            algebra = None if priced.carries_losses else self._model.lowered(self._ratio(leaf))
            return self._value(lambda evaluate: priced.break_even(priced.amounts(evaluate)), algebra)
        if not (isinstance(leaf, Symbol) and leaf.aspect in _INSTEAD):
            return None
        projection = self._money.projection_for(leaf)
        if leaf.aspect == "irr":
            return self._value(lambda evaluate: projection.table(projection.amounts(evaluate)).irr)
        years = self._value(lambda evaluate: projection.table(projection.amounts(evaluate)).payback)
        return years * self._model.plant.economics.year

    def _value(self, read: Callable[[Evaluate], float], algebra: Expr | None = None) -> Expr:
        def compute(evaluate: Evaluate) -> Floats:
            return np.full((1, 1), read(evaluate))

        return Expr.of(Derived(compute, lambda: algebra))

    def _as_ratio(self, asked: Symbol) -> Expr:
        assert isinstance(asked, BreakEven)
        if self._projection(asked).carries_losses:
            message = "with `carry_losses`, `break_even` can stand only in a report or the objective"
            raise error(message, asked.span, "give it the `price` that is the limit, and write `require npv >= 0`")
        return self._model.lowered(self._ratio(asked))

    def _ratio(self, asked: BreakEven) -> Expr:
        """The NPV at a price of zero over its slope, with signs that make the denominator positive."""
        sign = self._sign(asked)
        projection = self._projection(asked)
        slope = projection.mean(projection.price_slope() * sign)
        return Expr.of(replace(asked, aspect="npv_at_no_price")) * -sign / slope

    def _as_variable(self, asked: BreakEven, objective: NamedExpression) -> Expr:
        """A price at which the NPV is not negative. The objective must press it to where the NPV is zero."""
        model = self._model
        plant = model.plant
        sign = self._sign(asked)
        is_nested = any(asked in atoms_in(Expr.of(node)) for node in objective.value.nodes)
        if is_nested or np.any(objective.value.terms[asked] * sign * (-1 if plant.maximize else 1) <= 0):
            verb = "minimize" if sign > 0 else "maximize"
            message = f"with `carry_losses`, this price can only be {verb}d, as a term of the objective"
            raise error(message, asked.span, f"write `{verb} break_even({asked.owner})`")
        money = currency(plant.economics.currency)
        assert asked.flow.counted_in is not None
        author = model.author(str(asked.owner), objective.span)
        measure = plant.working_units.of(money / asked.flow.counted_in)
        price = author.variable("break-even price", measure, -math.inf, level=Level.DESIGN)
        author.require(self._projection(asked).npv(price) >= 0.0, "breaks even", plant.working_units.of(money))
        flow = self._projection(asked).mean(self._flow(asked))
        self._existence.ratios.demand_flow(ONE / flow, author, ALWAYS)  # with no flow, any price would do
        return price

    def _sign(self, asked: BreakEven) -> float:
        """1 if the price is received, and -1 if it is paid."""
        return -1.0 if self._model.network.units[str(asked.owner)].behaviour.is_feed else 1.0

    def _flow(self, asked: BreakEven) -> Expr:
        """The flow that is priced. One that is fixed is taken as its figure, which keeps a linear plant linear."""
        plant = self._model.plant
        asset = plant.assets[str(asked.owner)]
        limits = [] if asset.switch else [each for each in asset.requirements if each.role == "flow"]
        for requirement in limits:
            difference = requirement.relation.difference
            if difference.terms.keys() == {asked.flow}:
                return Expr(constant=-difference.constant / difference.terms[asked.flow])
        for requirement in (*plant.requirements, *(() if asset.switch else asset.requirements)):
            if (fixed := self._fixed_mean(requirement, asked.flow)) is not None:
                return Expr(constant=fixed)
        return self._model.lowered(Expr.of(asked.flow))

    def _fixed_mean(self, requirement: Requirement, flow: Flow) -> Data | None:
        """The figure at which a requirement holds the mean of a flow, if the cash flow depends on no more than that."""
        plant = self._model.plant
        difference = requirement.relation.difference
        if requirement.relation.sense != "==" or requirement.when is not None or len(difference.terms) != 1:
            return None
        ((node, factor),) = difference.terms.items()
        is_taxed_by_scenario = len(plant.scenarios) > 1 and plant.economics.project.carry_losses
        if not (
            isinstance(node, Node) and (node.op is Op.AVERAGE or (node.op is Op.MEAN and not is_taxed_by_scenario))
        ):
            return None
        has_royalty = any(_REVENUE in cash.rate.terms for asset in plant.assets.values() for cash in asset.cash)
        if has_royalty or np.ndim(factor) or not same(node.arguments[0], Expr.of(flow)):
            return None
        return -difference.constant / factor

    def _projection(self, asked: Symbol) -> Projection:
        assert isinstance(asked, BreakEven)
        asked = replace(asked, aspect="break_even")
        if asked not in self.priced:
            self.priced[asked] = self._with_open_price(asked)
        return self.priced[asked]

    def _with_open_price(self, asked: BreakEven) -> Projection:
        """The cash flow without the unit's own price, and with entries for each unit of another price."""
        name = str(asked.owner)
        cash = self._money.cash()
        own = [each for each in cash if each.owner == name and each.account in _PRICED]
        others = self._money.projection_for(asked, [each for each in cash if each not in own])
        flow = self._flow(asked)
        if self._sign(asked) < 0:
            priced = others.with_cash([CashFlow(name, "feeds", flow)], per_price=True)
        elif any(each.account == "disposal" for each in own):
            priced = others.with_cash([CashFlow(name, "disposal", -flow)], per_price=True)
        else:
            others = others.with_cash(self._royalties(-total(each.rate for each in own), asked))
            priced = others.with_cash([CashFlow(name, "sales", flow), *self._royalties(flow, asked)], per_price=True)
        if priced.price_slope().is_zero:
            raise error(f"no price at `{name}` changes `npv`, so none breaks even", asked.span, "check its flow")
        return priced

    def _royalties(self, sales: Expr, asked: BreakEven) -> list[CashFlow]:
        """What further sales add to each cost that is a share of `revenue`."""
        plant = self._model.plant
        project = plant.economics.project
        shares: list[tuple[str, Account, Data]] = []
        unfollowed = [utility_expense(utility) for utility in plant.utilities.values()]
        unfollowed += [outlay for outlay in (project.land, project.working_capital) if outlay is not None]
        for asset in plant.assets.values():
            if asset.capex:
                unfollowed.append(asset.capex[0])
            for cash in asset.cash:
                unfollowed += map(Expr.of, cash.rate.nodes)
                if _REVENUE in cash.rate.terms:
                    shares.append((asset.name, cash.account, cash.rate.terms[_REVENUE]))
        moving = {_REVENUE, Symbol("operating_cost")} if shares else {_REVENUE}
        if any(moving.intersection(atoms_in(expr)) for expr in unfollowed):
            message = "`break_even` cannot follow all that depends on `revenue` here"
            raise error(message, asked.span, "only a `running_cost` or `fixed_cost` may, as a plain share of it")
        when_built = self._existence.when_built
        return [CashFlow(owner, account, when_built(owner, sales * share)) for owner, account, share in shares]
