"""The leaves of a flowsheet's expressions. Each stands for a quantity in SI units, and lowering gives it variables."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from flowc.diagnostics import Span
from flowc.equations.expression import Expr, atoms_in
from flowc.measures import Dimension

INLET = "inlet"
OUTLET = "outlet"
Phase: TypeAlias = Literal["gas", "liquid", "solid"]


@dataclass(frozen=True, slots=True)
class Port:
    """An inlet or an outlet of a unit."""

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


@dataclass(frozen=True, slots=True)
class Symbol:
    """A quantity of a unit, a stream, a utility or the whole plant, other than a flow."""

    aspect: str
    """What is asked for: `size`, `T`, `npv` and the like, or one of a kind's own `quantities`."""
    owner: Place = ""
    detail: str | float = ""
    """The reaction of an extent; the horizon of an NPV, in years."""
    span: Span | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class BreakEven(Symbol):
    """The price at a sink or a source at which the NPV is zero."""

    flow: Flow = field(kw_only=True)
    """What the price is paid on."""


def symbol(aspect: str, owner: Place = "", span: Span | None = None, detail: str | float = "") -> Expr:
    """An expression of one symbol."""
    return Expr.of(Symbol(aspect, owner, detail, span))


def flows_in(expr: Expr) -> list[Flow]:
    """The flows that an expression mentions."""
    return [atom for atom in atoms_in(expr) if isinstance(atom, Flow)]
