"""The yearly cash flow table at an answer, and what is read from it: NPV, IRR and payback."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from flowc.equations.form import Floats
from flowc.tolerances import CASH_FLOW_NOISE, REAL_ROOT

Line: TypeAlias = Literal[
    "capital",
    "replacements",
    "land",
    "working capital",
    "loan",
    "interest",
    "sales",
    "variable costs",
    "fixed costs",
    "tax",
]
"""The columns that add up to the cash flow."""


@dataclass(frozen=True, eq=False)
class YearlyTable:
    """The owners' money in each year, as the mean over the scenarios. What they receive is positive."""

    years: Floats
    discount: Floats
    lines: Mapping[Line, Floats]
    depreciation: Floats
    taxable_income: Floats
    """Before any earlier loss is set against it."""
    losses_carried: Floats
    """At the end of each year."""

    @cached_property
    def cash_flow(self) -> Floats:
        """The sum of the lines."""
        return np.asarray(np.sum(list(self.lines.values()), axis=0))

    @property
    def npv(self) -> float:
        """The net present value in year 0."""
        return float(self.cash_flow @ self.discount)

    @cached_property
    def zero_npv_rates(self) -> list[float]:
        """Every discount rate above -100 % at which the NPV is zero, in rising order."""
        flows = self._significant_flows
        if not np.isfinite(flows).all():
            return []
        roots = np.roots(flows)  # in 1 + rate
        is_real = np.abs(roots.imag) <= REAL_ROOT * np.abs(roots)
        return sorted(float(root) - 1 for root in roots.real[is_real & (roots.real > 0)])

    @property
    def begins_with_outlay(self) -> bool:
        """Whether the owners' first cash flow is a payment."""
        return bool(next((flow < 0 for flow in self._significant_flows if flow), False))

    @property
    def irr(self) -> float:
        """The internal rate of return, or NaN if the cash flow has no single one.

        A late replacement can add a rate far below zero, so one positive rate among several counts as single.
        """
        rates = [rate for rate in self.zero_npv_rates if rate > 0] or self.zero_npv_rates
        return rates[0] if len(rates) == 1 and self.begins_with_outlay else math.nan

    @property
    def payback(self) -> float:
        """The years from start-up until the cumulative cash flow stays at zero or above. NaN if it never does."""
        flows = self._significant_flows
        cumulative = np.cumsum(flows)
        short = np.flatnonzero(~(cumulative >= -CASH_FLOW_NOISE * np.abs(flows).max()))
        if not short.size:
            return 0.0
        last = short[-1]
        if last == len(flows) - 1:
            return math.nan
        return max(0.0, float(self.years[last] - cumulative[last] / flows[last + 1]))

    @cached_property
    def _significant_flows(self) -> Floats:
        """The cash flow, with zero where it is only what rounding leaves of its lines."""
        largest = np.abs(list(self.lines.values())).max()
        return np.where(np.abs(self.cash_flow) < CASH_FLOW_NOISE * largest, 0.0, self.cash_flow)
