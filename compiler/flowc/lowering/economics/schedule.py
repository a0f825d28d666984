"""When money moves: for each kind of payment, the share of it that falls in each year of a project."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowc.diagnostics import error
from flowc.equations.form import Floats
from flowc.plant.assets import Account, Asset, Financing
from flowc.plant.finance import Depreciation, Loan
from flowc.plant.plant import Economics
from flowc.tolerances import WHOLE_YEARS

MOST_PURCHASES = 10_000
LARGEST_GROWTH = 200.0
"""The logarithm of a discount factor beyond which a sum counts as infinite."""


def present_value(rate: float, years: float, degradation: float = 0.0) -> float:
    """The present value of 1 at the end of each year, less `degradation` each later year. It may be infinite."""
    if degradation == 1:
        return min(years, 1.0) / (1 + rate)
    if rate + degradation == 0:
        return years / (1 + rate)
    growth = years * (math.log1p(-degradation) - math.log1p(rate))
    if growth > LARGEST_GROWTH:
        return math.inf
    return -math.expm1(growth) / (rate + degradation)


def purchase_times(asset: Asset, horizon: float) -> list[float]:
    """The years in which an asset is bought: 0, and each time that a `life` of its own ends before the horizon."""
    life = asset.financing.life
    if not life or math.isinf(life):
        return [0.0]
    if horizon / life > MOST_PURCHASES:
        message = f"`{asset.name}` would be bought more than {MOST_PURCHASES:,} times"
        raise error(message, asset.span, "check its `life`, or write its cost as a `fixed_cost`")
    return [life * count for count in range(max(1, math.ceil(round(horizon / life, 9))))]


def depreciation_of(own: Financing, usual: Financing, horizon: float) -> Depreciation:
    """How an asset is written off. A straight line is no longer than the asset's own life."""
    method = own.depreciation or usual.depreciation
    if isinstance(method, tuple):
        return method
    return min(filter(None, (method, own.life)), default=usual.life or horizon or 1.0)


@dataclass(frozen=True, eq=False)
class Schedule:
    """Yearly shares, from the first year of construction to the horizon. Money moves at the end of each year.

    A time that is no whole year is shared between the two year ends round it, so that its present value is exact.
    """

    terms: Economics
    rate: float
    horizon: float

    @cached_property
    def years(self) -> Floats:
        """The number of each year. Operation begins with year 1."""
        whole, part = _whole_and_part(self.horizon)
        first = min(0, 1 - len(self.terms.project.construction))
        return np.arange(first, whole + math.ceil(part) + 1, dtype=np.float64)

    @cached_property
    def discount(self) -> Floats:
        """The value in year 0 of 1 in each year."""
        return np.power(1 + self.rate, -self.years)

    @cached_property
    def construction(self) -> Floats:
        """The share of the fixed capital that is spent in each year."""
        shares = np.zeros(len(self.years))
        shares[self.years <= 0] = self.terms.project.construction or 1.0
        return shares

    def operation(self, account: Account) -> Floats:
        """The share of a usual year's money on an account that moves in each year."""
        project = self.terms.project
        start_up = {"sales": project.first_year_sales, "fixed": 1.0}.get(account, project.first_year_variable_cost)
        return np.where(self.years == 1, start_up, 1.0) * self._running

    def lent(self, start: float) -> Floats:
        """The cash flow of 1 that is laid out in a year and comes back at the horizon."""
        return self._at(self.horizon) - np.where(self.years == start, 1.0, 0.0)

    def replacements(self, asset: Asset) -> Floats:
        """How often an asset is bought again in each year."""
        return sum(map(self._at, purchase_times(asset, self.horizon)[1:]), np.zeros(len(self.years)))

    def written_off(self, asset: Asset) -> Floats:
        """The depreciation in each year, of all the purchases of an asset that costs 1."""
        method = depreciation_of(asset.financing, self.terms.financing, self.horizon)
        life = asset.financing.life or math.inf
        shares = np.zeros(len(self.years))
        for bought in purchase_times(asset, self.horizon):
            if not isinstance(method, tuple):
                shares += self._during(bought, bought + method) / method
                continue
            for age, share in enumerate(method):
                served = min(max(life - age, 0.0), 1.0)
                if served:
                    shares += share * self._during(bought + age, bought + age + served)
                if served < 1 and bought + life <= self.horizon + WHOLE_YEARS:  # the rest goes when it is scrapped
                    shares += share * (1 - served) * self._at(bought + life)
        return shares

    def borrowing(self, loan: Loan) -> tuple[Floats, Floats]:
        """For fixed capital of 1: what is drawn less what is repaid in each year, and the interest that is paid."""
        payment = loan.share / present_value(loan.rate, loan.term)
        owed = loan.share * np.cumsum(self.construction)
        interest = loan.rate * owed if self.terms.project.construction else np.zeros(len(owed))
        for place in np.flatnonzero(self.years > 0):
            interest[place] = loan.rate * owed[place - 1]
            owed[place] = owed[place - 1] + interest[place] - payment if self.years[place] < loan.term else 0.0
        owed[-1] = 0.0  # a horizon within the term ends the loan early
        return np.diff(owed, prepend=0.0), interest

    @cached_property
    def _running(self) -> Floats:
        degradation = self.terms.degradation
        whole, part = _whole_and_part(self.horizon)
        shares = np.where(self.years > 0, np.power(1 - degradation, np.maximum(self.years - 1, 0)), 0.0)
        shares[self.years > whole] *= present_value(self.rate, part, degradation) * (1 + self.rate)
        return shares

    def _elapsed(self, time: float) -> float:
        """A time on the scale on which the discount factor falls in a straight line within each year."""
        whole, part = _whole_and_part(min(time, self.horizon))
        return whole + present_value(self.rate, part) * (1 + self.rate)

    def _at(self, time: float) -> Floats:
        shares: Floats = np.maximum(1 - np.abs(self.years - self._elapsed(time)), 0.0)
        return shares

    def _during(self, start: float, end: float) -> Floats:
        """The share of each year that lies between two times, and within the horizon."""
        began = self.years - 1
        return np.clip(self._elapsed(end) - began, 0.0, 1.0) - np.clip(self._elapsed(start) - began, 0.0, 1.0)


def _whole_and_part(years: float) -> tuple[int, float]:
    if abs(years - round(years)) < WHOLE_YEARS:
        return round(years), 0.0
    return math.floor(years), years % 1
