"""Something that is conserved, as the closure check sees it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from flowc.equations.expression import Data

Kind: TypeAlias = Literal["mass", "atoms", "energy"]

PLANT = "the whole plant"
TOLERANCE = 1e-5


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


def summed(amounts: Iterable[Amount]) -> Amount:
    return sum(amounts, Amount())


@dataclass(frozen=True, eq=False)
class Balance:
    """`excess` should be zero."""

    kind: Kind
    what: str
    around: str
    excess: Amount

    @property
    def errors(self) -> np.typing.NDArray[np.float64]:
        """As a share of what passes, which is half of what enters and leaves."""
        net = np.atleast_2d(np.maximum(np.abs(self.excess.net) - self.excess.allowance, 0.0))
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.where(net == 0, 0.0, 2 * net / self.excess.size), nan=np.inf, posinf=np.inf)
