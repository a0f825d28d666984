"""A finished network, as results show it."""

from __future__ import annotations

from dataclasses import dataclass

from flowc.lowering.networks.streams import HeatStream

from flowc_runtime.answer.solution import Solution
from flowc_runtime.networks.costing import CostedUnit
from flowc_runtime.networks.matches import Match


@dataclass(frozen=True, eq=False)
class NetworkDesign:
    """The units of the cheapest network, or else the fewest matches."""

    target: Solution
    """The plant as it was solved against the utility targets."""
    streams: tuple[HeatStream, ...] = ()
    units: tuple[CostedUnit, ...] = ()
    matches: tuple[Match, ...] = ()
