"""Reads the lines of a discounted cash flow analysis: construction, depreciation, a loan and start-up."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from flowc import limits
from flowc.diagnostics import error
from flowc.equations.expression import Expr, atoms_in
from flowc.frontend.evaluation.scope import Label, ResolveContext
from flowc.frontend.evaluation.values import Items, Quantity
from flowc.frontend.properties import Given, Properties
from flowc.measures import DIMENSIONLESS, TIME
from flowc.plant.assets import Financing
from flowc.plant.finance import Depreciation, Loan, Project
from flowc.plant.symbols import Symbol, symbol
from flowc.tolerances import WHOLE_YEARS, YEARLY_SHARES_SUM

_FROM_THE_CASH_FLOW = ("npv", "break_even", "irr", "payback")


def read_yearly_share(context: ResolveContext, given: Given) -> float:
    """A rate, written as `8 %` or as `8 %/yr`."""
    if given.quantity().dimension == DIMENSIONLESS:
        return given.fixed_share()
    return given.number(DIMENSIONLESS / TIME) * context.year()


def read_depreciation(context: ResolveContext, given: Given) -> Depreciation:
    """The years of a straight line, or a list of yearly shares such as `macrs(7)` gives."""
    word = given.value
    if isinstance(word, Label) and word.name.lower().startswith("macrs") and not word.scope.binding(word.name):
        raise error("MACRS needs its recovery period", given.span, "write `macrs(7)`")
    value = given.value.resolved()
    if isinstance(value, Items):
        return _yearly_shares(given)
    if not isinstance(value, Quantity):
        raise value.unlike("a time, `macrs(7)` or a list of yearly shares", given.span)
    return given.positive(TIME) / context.year()


def read_project(properties: Properties, financing: Financing, context: ResolveContext) -> Project:
    """The lines of `economics` that say how the plant is built, financed and started up."""
    return Project(
        construction=properties.read_or("construction", _yearly_shares, ()),
        working_capital=properties.read("working_capital", partial(_outlay, context)),
        land=properties.read("land", partial(_outlay, context)),
        carry_losses=properties.read_or("carry_losses", partial(_carries_losses, financing), False),
        loan=_loan(properties, financing, context),
        first_year_sales=properties.read_or("first_year_sales", Given.fixed_share, 1.0),
        first_year_variable_cost=properties.read_or("first_year_variable_cost", Given.fixed_share, 1.0),
    )


def _yearly_shares(given: Given) -> tuple[float, ...]:
    """A share for each year, scaled to a sum of exactly 1 if they are only rounded."""
    value = given.value.resolved()
    if not isinstance(value, Items):
        raise value.unlike("a list with a share for each year", given.span, "write, for instance, `[40 %, 60 %]`")
    if len(value.values) > limits.TABLE_YEARS:
        raise error(f"`{given.name}` cannot take more than {limits.TABLE_YEARS} years", given.span)
    shares = [each.fixed_share() for each in given.each()]
    whole = math.fsum(shares)
    if abs(whole - 1) > YEARLY_SHARES_SUM:
        raise error(f"the shares of `{given.name}` must add up to 100 %, but come to {100 * whole:.6g} %", given.span)
    return tuple(share / whole for share in shares)


def _outlay(context: ResolveContext, given: Given) -> Expr:
    """An amount of money, or a share of the fixed capital."""
    for atom in atoms_in(given.quantity().expr):
        if isinstance(atom, Symbol) and atom.aspect in _FROM_THE_CASH_FLOW:
            raise error(f"`{given.name}` is part of the cash flow, so it cannot depend on `{atom.aspect}`", given.span)
    if given.quantity().dimension == DIMENSIONLESS:
        if given.expr().is_constant and np.any(given.expr().constant > 1):
            hint = "write a share as `5 %`, and an amount with its currency"
            raise error(f"`{given.name}` as a share of fixed capital cannot be above 100 %", given.span, hint)
        return symbol("total_capex", span=given.span) * given.varying_share()
    amount = given.expr(context.money())
    if amount.is_constant:
        given.within(amount.constant, 0.0)
    return amount


def _carries_losses(financing: Financing, given: Given) -> bool:
    carries = given.flag()
    if carries and (financing.discount_rate or 0.0) < 0:
        raise error("`carry_losses` needs a `discount_rate` that is not negative", given.span)
    return carries


def _loan(properties: Properties, financing: Financing, context: ResolveContext) -> Loan | None:
    def read_share(given: Given) -> float:
        if given.quantity().dimension.currencies:
            raise error("`loan` is a share of the fixed capital, not an amount", given.span, "write `loan = 60 %`")
        share = given.fixed_share()
        for name, example in (("loan_rate", "8 %"), ("loan_term", "10 yr")):
            if share and not properties.has(name) and not properties.damaged:
                raise error(f"a `loan` needs a `{name}`", properties.line("loan"), f"add `{name} = {example}`")
        return share

    def read_term(given: Given) -> int:
        years = given.positive(TIME) / context.year()
        if abs(years - round(years)) > WHOLE_YEARS or round(years) == 0:
            raise error(f"`loan_term` must be a whole number of years, but is {years:.6g}", given.span)
        if financing.life is not None and years > financing.life + WHOLE_YEARS:
            raise error("`loan_term` cannot be longer than `life`", given.span)
        return round(years)

    share = properties.read("loan", read_share)
    rate = properties.read("loan_rate", partial(read_yearly_share, context))
    term = properties.read("loan_term", read_term)
    if not share or rate is None or term is None:
        return None
    return Loan(share, rate, term)
