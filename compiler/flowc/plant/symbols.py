"""The leaves of a flowsheet's expressions. Each stands for a quantity in SI units, and lowering gives it variables."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from flowc.diagnostics import Span
from flowc.equations.expression import Expr
from flowc.measures import Dimension

INLET = "inlet"
OUTLET = "outlet"


@dataclass(frozen=True, slots=True)
class Port:
    unit: str
    name: str

    def __str__(self) -> str:
        return self.unit if self.name in (INLET, OUTLET) else f"{self.unit}.{self.name}"


Place: TypeAlias = Port | str
"""A port, or a stream by its name."""


@dataclass(frozen=True, slots=True)
class Flow:
    """What passes a place, counted by mass, by moles, by heating value or in a material's own measure."""

    place: Place
    counted_in: Dimension | None
    """None where any measure will do, as for a limit of zero."""
    component: str = ""
    element: str = ""
    span: Span | None = field(default=None, compare=False)


Aspect: TypeAlias = Literal[
    "decision", "built", "size", "capex", "fraction", "extent", "level", "output",
    "enthalpy", "T", "heat", "bought", "sold", "used", "produced",
    "revenue", "operating_cost", "total_capex", "annuity", "npv",
]  # fmt: skip


@dataclass(frozen=True, slots=True)
class Symbol:
    aspect: Aspect
    owner: Place = ""
    detail: str | float = ""
    """The reaction of an extent; the horizon of an NPV, in years."""
    span: Span | None = field(default=None, compare=False)


def symbol(aspect: Aspect, owner: Place = "", span: Span | None = None, detail: str | float = "") -> Expr:
    return Expr.of(Symbol(aspect, owner, detail, span))
