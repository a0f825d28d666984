"""Heat whose temperatures are decisions, follow from a balance, or vary by scenario and period."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flowc.diagnostics import Span
from flowc.equations.expression import Data, Expr
from flowc.lowering.states.variables import Conditions, StateVariable


@dataclass(frozen=True, eq=False)
class FreeLevel:
    """Heat taken, or if negative given, at one temperature."""

    owner: str
    span: Span
    heat: Expr
    taken_at: StateVariable
    given_at: StateVariable
    takes: bool | None = None
    """Which way the heat goes, if that is known."""


@dataclass(frozen=True, eq=False)
class FreeStream:
    """A stream from its supply temperature to its target. It has a heat capacity flow, or else a real curve."""

    supply: StateVariable
    target: StateVariable
    """With a real curve, only its range need be in the equations: its value may be one that only an answer has."""
    hot: bool | None
    """None if it may go either way."""
    heat: Expr
    """What it takes; negative if it gives."""
    capacity: Expr | None = None
    entering: Expr | None = None
    """With a real curve: its enthalpy at the supply temperature."""
    enthalpy: Callable[[Data], Expr] | None = None
    knots: Sequence[float] = ()
    """The temperatures at which its curve bends."""
    target_is_variable: bool = True
    conditions: Conditions | None = None
    """With a real curve: its flows and pressure on the way."""
    is_costly: bool = False
    """Whether its curve would take a phase equilibrium at each temperature."""

    @property
    def range(self) -> tuple[float, float]:
        """The lowest and the highest temperature that it can have."""
        return min(self.supply.low, self.target.low), max(self.supply.high, self.target.high)
