"""How a unit may be run over time: its ramp limit, and the rules for stopping it. Times are in seconds."""

from __future__ import annotations

from dataclasses import dataclass

from flowc.diagnostics import Span
from flowc.equations.expression import Data, Expr
from flowc.measures import Dimension


@dataclass(frozen=True, eq=False)
class Ramp:
    """The most that a load may change in a second."""

    span: Span
    rate: Data
    is_share: bool
    """Whether `rate` is a share of the size. Otherwise it is in the load's own dimension."""
    start_load: Data | None = None
    """The largest share of the size in the first period after a stop and the last before one, if that is stated."""


@dataclass(frozen=True, eq=False)
class LeastTime:
    """A `min_up` or `min_down` line."""

    span: Span
    seconds: float


@dataclass(frozen=True, eq=False)
class Commitment:
    """The states other than on that a unit may be in, and what stops in them."""

    span: Span
    can_stop: bool
    can_stand_by: bool
    stopped: tuple[tuple[Expr, Dimension], ...]
    """The load or the flow, or both, which are zero unless the unit is on."""
    min_up: LeastTime | None = None
    min_down: LeastTime | None = None
