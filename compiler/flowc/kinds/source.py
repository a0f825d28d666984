"""A source feeds the plant with one component, or with a mixture of fixed composition."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from flowc.diagnostics import error
from flowc.frontend.instances import Instance
from flowc.frontend.substances import FRACTIONS, by_component, components_of, read_composition, usual_measure
from flowc.lowering.units import UnitWriter
from flowc.measures import Dimension
from flowc.plant.kind import GREEN, Composition, Kind, Names
from flowc.plant.properties import MIXTURE, PRICE, Property
from flowc.plant.symbols import OUTLET


@dataclass(frozen=True, eq=False)
class Source(Kind):
    """A feed."""

    name = "source"
    help = "a feed"
    inlet_ports = ()
    properties = (
        Property("supplies", "a component", "one component"),
        *MIXTURE,
        Property("price", PRICE, "what it costs"),
    )
    colours = GREEN
    is_feed = True
    conserves = False

    composition: Composition
    counted_in: Dimension

    @classmethod
    def read(cls, unit: Instance) -> Source:
        name = unit.properties.one_of("supplies", *FRACTIONS)
        if name is None:
            raise unit.properties.missing("supplies", *FRACTIONS)
        given = unit.properties[name]
        if name in FRACTIONS:
            mixed = by_component(given, unit.scope)
            return cls(read_composition(given, unit.scope), usual_measure(mixed))
        components = components_of(given.value, given.span, unit.scope)
        if len(components) != 1:
            hint = "for a mixture, give its `mass_fractions` or `mole_fractions`"
            raise error("a source `supplies` one species or material", given.span, hint)
        return cls({components[0].name: 1.0}, usual_measure(components))

    @property
    def usual_load(self) -> tuple[str, Dimension]:
        return "", self.counted_in

    def leaving(self, arriving: Mapping[str, Names]) -> Mapping[str, Names]:
        return {OUTLET: self.composition.keys()}

    def fixed_outlets(self, inlet: Composition | None) -> Mapping[str, Composition]:
        return {OUTLET: self.composition}

    def equations(self, unit: UnitWriter) -> None:
        """None: `fixed_outlets` sets its composition, and its flow is free."""
