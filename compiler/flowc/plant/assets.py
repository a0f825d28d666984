"""What units and streams have in common: requirements, prices, utilities, sizes and costs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from flowc.diagnostics import Span
from flowc.equations.expression import Data, Expr, Relation
from flowc.measures import Dimension, Measure
from flowc.plant.finance import Depreciation
from flowc.plant.operation import Commitment, Ramp

Account: TypeAlias = Literal["sales", "feeds", "disposal", "utilities", "running", "fixed", "penalties"]


@dataclass(frozen=True, eq=False)
class Requirement:
    """A stated constraint: a `require` line, or a limit such as `max`. `role` names it in its owner."""

    owner: str
    role: str
    span: Span
    relation: Relation
    dimension: Dimension
    when: Expr | None = None
    """A yes/no choice, or one minus it."""
    measure: Measure | None = None


@dataclass(frozen=True, eq=False)
class Cash:
    """Money per time: income on the `sales` account, an expense on the others."""

    account: Account
    rate: Expr
    span: Span


@dataclass(frozen=True, eq=False)
class UtilityUse:
    """A `uses` or `produces` line."""

    utility: str
    rate: Expr
    produces: bool
    span: Span


@dataclass(frozen=True, eq=False)
class Sizing:
    """How a unit is sized: its load, and the sizes that it may have."""

    span: Span
    measure: Measure
    load: Expr | None
    catalogue: tuple[tuple[float, Expr | None], ...] = ()
    """Each size, and its cost if that is listed."""
    limits: Mapping[str, tuple[float, Span]] = field(default_factory=dict)
    """Those given of min_size, max_size, existing and scale_limit."""
    turndown: tuple[Data, Span] | None = None
    cost_range: tuple[float, float, Span] | None = None
    available: tuple[Data, Span] | None = None
    """The share of the size that the load may reach."""
    ramp: Ramp | None = None


@dataclass(frozen=True, eq=False)
class Financing:
    """The terms of `economics` that a unit may set for itself. Times are in years, and rates are per year."""

    life: float | None = None
    discount_rate: float | None = None
    capital_charge: float | None = None
    pieces: int | None = None
    piece_growth: float | None = None
    depreciation: Depreciation | None = None
    cost_index: float | None = None
    installation: float | None = None

    def installed(self, usual: Financing) -> float:
        """The capital that each 1 of a unit's `capex` takes, given the terms of `economics`."""
        escalation = usual.cost_index / self.cost_index if usual.cost_index and self.cost_index else 1.0
        return escalation * (self.installation or usual.installation or 1.0)


@dataclass(frozen=True, eq=False)
class Asset:
    """What units and streams have in common: they can be optional, limited, sized and costed."""

    name: str
    span: Span
    optional: bool = False
    section: str = ""
    """The unit of a composite type that this is part of."""
    switch: str = ""
    """The optional asset, itself or one it is part of, whose `built` decides whether it exists."""
    requirements: tuple[Requirement, ...] = ()
    cash: tuple[Cash, ...] = ()
    utilities: tuple[UtilityUse, ...] = ()
    sizing: Sizing | None = None
    commitment: Commitment | None = field(default=None, kw_only=True)
    capex: tuple[Expr, Span] | None = None
    financing: Financing = field(default_factory=Financing)

    @property
    def load(self) -> Expr | None:
        """What its size must cover, if it has both."""
        return self.sizing.load if self.sizing else None

    @property
    def has_listed_costs(self) -> bool:
        """Whether its catalogue gives the cost of each size."""
        return self.sizing is not None and any(cost is not None for _, cost in self.sizing.catalogue)
