"""Something that is conserved, as the closure check sees it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from flowc.equations.form import Floats
from flowc.plant.closure import Amount

PLANT = "the whole plant"


@dataclass(frozen=True, eq=False)
class Balance:
    """One conservation law round one unit or the plant. `excess` should be zero."""

    kind: Literal["mass", "atoms", "energy", "physics"]
    what: str
    around: str
    excess: Amount

    @property
    def errors(self) -> Floats:
        """The error in each scenario and period, as a share of what passes, which is half of what enters and leaves."""
        net = np.atleast_2d(np.maximum(np.abs(self.excess.net) - self.excess.allowance, 0.0))
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.where(net == 0, 0.0, 2 * net / self.excess.size), nan=np.inf, posinf=np.inf)
