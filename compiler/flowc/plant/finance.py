"""The terms of a discounted cash flow analysis. Times are in years, and rates are per year."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from flowc.equations.expression import Data, Expr
from flowc.plant.symbols import Symbol

Depreciation: TypeAlias = float | tuple[float, ...]
"""The years of a straight line, or the share that is written off in each year."""

MACRS: Mapping[int, tuple[float, ...]] = {
    3: (33.33, 44.45, 14.81, 7.41),
    5: (20.0, 32.0, 19.2, 11.52, 11.52, 5.76),
    7: (14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46),
    10: (10.0, 18.0, 14.4, 11.52, 9.22, 7.37, 6.55, 6.55, 6.56, 6.55, 3.28),
    15: (5.0, 9.5, 8.55, 7.7, 6.93, 6.23, 5.9, *(5.9, 5.91) * 4, 2.95),
    20: (3.75, 7.219, 6.677, 6.177, 5.713, 5.285, 4.888, 4.522, *(4.462, 4.461) * 6, 2.231),
}
"""The US general depreciation system with the half-year convention: percent in each year, by recovery period."""


@dataclass(frozen=True)
class Loan:
    """A loan for a share of the fixed capital, repaid in equal yearly payments from year 1."""

    share: float
    rate: float
    term: int


@dataclass(frozen=True, eq=False)
class Project:
    """How the plant is built, financed and started up."""

    construction: tuple[float, ...] = ()
    """The share of fixed capital spent in each year up to year 0. Empty for a plant that is bought overnight."""
    working_capital: Expr | None = None
    land: Expr | None = None
    carry_losses: bool = False
    loan: Loan | None = None
    first_year_sales: float = 1.0
    first_year_variable_cost: float = 1.0

    @property
    def is_plain(self) -> bool:
        """Whether all is paid for in year 0 by the owners, every year is a full one, and a loss earns a refund."""
        has_outlays = any(outlay is not None and not outlay.is_zero for outlay in (self.working_capital, self.land))
        starts_in_full = self.first_year_sales == self.first_year_variable_cost == 1
        return starts_in_full and not (self.construction or has_outlays or self.carry_losses or self.loan)


def share_of_capital(outlay: Expr | None) -> Data:
    """What 1 more of fixed capital adds to the land or the working capital."""
    return 0.0 if outlay is None else outlay.terms.get(Symbol("total_capex"), 0.0)
