"""A network as the search holds it: a list of units, each with a place on a hot side and on a cold side.

Each stream passes its stages in order, from its supply on. Units in one stage of a stream are on parallel branches,
which mix after it. Streams number their stages separately, so there is no fixed number of stages.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

HOT = 0
COLD = 1
LAST_STAGE = 1000.0
"""Stages from this one on hold a heater or a cooler that has to be the last unit on its stream."""


class Unit(NamedTuple):
    """An exchanger, heater or cooler. `unit[HOT]` and `unit[COLD]` are its sides."""

    hot: int
    cold: int
    hot_stage: float
    cold_stage: float
    duty: float
    hot_bias: float = 0.0
    """A branch's share of its stream goes as duty * exp(bias). With equal biases, branches mix isothermally."""
    cold_bias: float = 0.0

    def stage(self, side: int) -> float:
        """Its stage on one side."""
        return self.cold_stage if side else self.hot_stage

    def stream(self, side: int) -> int:
        """The stream or utility on one side."""
        return self.cold if side else self.hot

    def moved(self, side: int, stream: int, stage: float) -> Unit:
        """The unit with one side somewhere else."""
        if side == HOT:
            return Unit(stream, self.cold, stage, self.cold_stage, self.duty, 0.0, self.cold_bias)
        return Unit(self.hot, stream, self.hot_stage, stage, self.duty, self.hot_bias, 0.0)


Structure: TypeAlias = Sequence[Unit]
"""Units whose duties and biases are only a first guess."""


@dataclass(frozen=True, eq=False)
class Network:
    """A structure that has been sized, and is feasible."""

    units: tuple[Unit, ...]
    cost: float
    unit_cost: float
    """The mean size of the cost of one unit, with its utility: the scale of every setting."""
    signature: int
    """The same for networks of the same structure."""
