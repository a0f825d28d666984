"""What a cheapest network is asked for: the streams, the utilities, and what each thing costs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from flowc.lowering.networks.streams import HeatStream
from flowc.plant.heat import CostLaw
from flowc.plant.plant import Plant


class UtilityLimit(NamedTuple):
    """The duties of the utilities in kW, times their factors, may sum to at most `most`."""

    factors: Mapping[str, float]
    most: float


@dataclass(frozen=True, eq=False)
class Specification:
    """The problem of one network. Prices and weights are in the unit of whatever the network is to minimise."""

    plant: Plant
    streams: tuple[HeatStream, ...]
    utilities: tuple[HeatStream, ...]
    prices: Mapping[str, float]
    """Of a kW of each utility."""
    rate_weight: float
    """Of exchangers that cost one unit of money a second."""
    capex_weight: float
    limits: tuple[UtilityLimit, ...] = ()

    @property
    def sides(self) -> tuple[HeatStream, ...]:
        """The streams and then the utilities. A structure names them by their places here."""
        return (*self.streams, *self.utilities)

    def weight_of(self, law: CostLaw) -> float:
        """What one SI unit of a law's cost counts."""
        return self.capex_weight if law.is_capital else self.rate_weight
