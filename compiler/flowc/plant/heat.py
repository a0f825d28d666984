"""The rules of heat integration: who may exchange heat with whom, how closely, and at what cost."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from flowc.diagnostics import Span
from flowc.equations.expression import Expr, LeafSubstitution
from flowc.equations.form import Floats
from flowc.plant.assets import Asset, Cash
from flowc.plant.symbols import Symbol, symbol

NetworkGoal: TypeAlias = Literal["cheapest", "fewest_matches"]
NETWORK_GOALS: tuple[NetworkGoal, ...] = ("cheapest", "fewest_matches")

EXCHANGERS = "heat exchangers"
"""The name under which the exchangers of a network stand in a plant's costs."""
AREA = Symbol("area", EXCHANGERS)
"""The area of one exchanger, in a cost law."""


@dataclass(frozen=True, eq=False)
class CostLaw:
    """What one exchanger costs: an expression in AREA."""

    span: Span
    cost: Expr
    is_capital: bool
    """Whether it is money, paid once. Otherwise it is money per time."""

    def of(self, area: Expr) -> Expr:
        """The cost of an exchanger with this area."""
        return LeafSubstitution(lambda leaf: area if leaf == AREA else None)(self.cost)

    def at(self, areas: Floats) -> Floats:
        """The cost for each area in m2. It is not finite where the law has no value."""
        with np.errstate(all="ignore"):
            cost = self.of(Expr(constant=areas))
        return np.zeros_like(areas) + (cost.constant if cost.is_constant else np.nan)


@dataclass(frozen=True, eq=False)
class HeatTransfer:
    """What a unit or a utility states about its side of an exchanger."""

    approach_share: float | None = None
    """In kelvin. None stands for half the plant's approach."""
    film: float | None = None
    """The film coefficient, in W/(m2 K)."""
    zone: str = ""
    exchanger_cost: CostLaw | None = None
    """Of a utility: the law for its own heaters or coolers."""


@dataclass(frozen=True, eq=False)
class NetworkRequest:
    """The `network` line of the `heat` block, with the lines that go with it."""

    goal: NetworkGoal
    span: Span
    exchanger_cost: CostLaw | None = None
    film: float | None = None
    """For every unit and utility that has none of its own."""
    seed: int = 0
    asset: Asset | None = None
    """For `cheapest`: the exchangers as one item of the plant's costs."""


@dataclass(frozen=True, eq=False)
class HeatRules:
    """The `heat` block, but for its approach."""

    forbidden: frozenset[frozenset[str]] = frozenset()
    """Pairs of units or utilities that may not exchange heat, in either direction."""
    network: NetworkRequest | None = None

    def forbids(self, first: str, second: str) -> bool:
        """Whether `forbid` keeps two units or utilities apart."""
        return frozenset((first, second)) in self.forbidden


def exchangers_as_asset(laws: list[CostLaw], span: Span) -> Asset:
    """The exchangers of a network as an asset, with a capex, a fixed cost or both, as their laws have."""
    capital = [(symbol("exchanger_capex", EXCHANGERS), law.span) for law in laws if law.is_capital]
    rates = [Cash("fixed", symbol("exchanger_rate", EXCHANGERS), law.span) for law in laws if not law.is_capital]
    return Asset(EXCHANGERS, span, cash=tuple(rates[:1]), capex=next(iter(capital), None))
