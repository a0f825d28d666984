"""The kinds that no `unit` line names: the unit of a composite type, a pool, and the block of a stream."""

from __future__ import annotations

from collections.abc import Iterator

from flowc.diagnostics import Diagnostic, Span
from flowc.frontend.evaluation.values import BaseValue
from flowc.frontend.instances import Instance
from flowc.kinds.mixer import PassThrough
from flowc.lowering.units import UnitWriter
from flowc.measures import DIMENSIONLESS
from flowc.plant.kind import Kind
from flowc.plant.plant import Plant
from flowc.plant.properties import FLOW, Property
from flowc.plant.symbols import INLET

_FRACTION = Property("fraction", DIMENSIONLESS, "its share of the outlet that it leaves")


class Section(Kind):
    """A unit that holds other units. Its ports are other names for theirs."""

    name = "section"
    help = "a unit of a composite type"
    inlet_ports = ()
    outlet_ports = ()
    is_composite = True
    is_drawn = False

    def lint(self, unit: Instance, plant: Plant) -> Iterator[Diagnostic]:
        for line in unit.ports.values():
            for written in line.properties.names():
                message = f"`{written}` has no effect on the port of a composite type"
                yield Diagnostic(message, line.properties.line(written), "give it to the unit inside", "warning")

    def equations(self, unit: UnitWriter) -> None:
        """None: the units inside have their own."""


class MaterialPool(PassThrough):
    """The mixer that `connect materials` adds for one material."""

    name = "pool"
    help = "joins all the open ports of one material"
    is_pool = True
    is_drawn = False
    separates_freely = True


class StreamKind(PassThrough):
    """A stream's block is read as a unit's is. Its flows and splits are written by lowering/flows.py and splits.py."""

    name = "stream"
    help = "carries material from an outlet to an inlet"
    properties = (_FRACTION, Property("circulates", "a component", "the working fluid of a closed loop"))
    quantities = (Property("flow", FLOW, "the stream itself"), _FRACTION)
    offers_heat = False
    is_stream = True

    @classmethod
    def member(cls, unit: Instance, name: str, span: Span) -> BaseValue | None:
        return unit.flow_at(INLET) if name == "flow" else None

    def lint(self, unit: Instance, plant: Plant) -> Iterator[Diagnostic]:
        for name, line in unit.ports.items():
            message = f"`{line.word} {name}` has no effect in a stream"
            yield Diagnostic(message, line.span, "move it to the unit that the stream leaves", "warning")
