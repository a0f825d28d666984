"""What a kind's balance check works with: the flows at an answer, each with the size that its error is judged by."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from flowc.equations.expression import Data
from flowc.equations.layout import Periods
from flowc.measures import MASS, Dimension


@dataclass(frozen=True, eq=False)
class Amount:
    """A signed sum in each scenario and period, and the size against which its error is judged."""

    net: Data = 0.0
    size: Data = 0.0
    allowance: Data = 0.0
    """How far it may be off because it rests on fitted data."""

    def __add__(self, other: Amount) -> Amount:
        return Amount(self.net + other.net, self.size + other.size, self.allowance + other.allowance)

    def __sub__(self, other: Amount) -> Amount:
        return Amount(self.net - other.net, self.size + other.size, self.allowance + other.allowance)

    def __mul__(self, factor: Data) -> Amount:
        return Amount(self.net * factor, self.size * np.abs(factor), self.allowance * np.abs(factor))

    def times(self, other: Amount) -> Amount:
        """The product of two amounts."""
        return Amount(self.net * other.net, self.size * other.size)

    def above_zero(self) -> Amount:
        """The excess over a limit, of which only a positive part is an error."""
        return Amount(np.maximum(self.net, 0.0), self.size, self.allowance)


NOTHING = Amount()
Amounts: TypeAlias = Mapping[str, Amount]


def sum_of(amounts: Iterable[Amount]) -> Amount:
    """Adds amounts, and their sizes with them."""
    return sum(amounts, NOTHING)


@dataclass(frozen=True, eq=False)
class UnitAnswer:
    """One unit at an answer. Flows are by component, in SI units."""

    entering: Amounts
    leaving: Amounts
    at: Callable[[str], Amounts]
    """The flows at one port, by its name."""
    counted: Callable[[Amounts, Dimension], Amount]
    """The total of some flows, by mass or in another dimension."""
    kept: Amounts
    """What the unit's equations passed to `UnitWriter.keep`."""
    periods: Periods
    period_lengths: Data

    def mass(self, port: str) -> Amount:
        """The mass flow at a port."""
        return self.counted(self.at(port), MASS)

    def earlier(self, amount: Amount, steps: int) -> Amount:
        """In each period, the amount of `steps` periods before."""
        return Amount(self.periods.shifted(amount.net, steps), self.periods.shifted(amount.size, steps))
