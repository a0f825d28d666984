"""A pasteuriser dilutes a concentrate with water, heats the blend to `T_hold`, and cools it again."""

from dataclasses import dataclass

from flowc.frontend.instances import Instance
from flowc.lowering.heat.duties import StreamSegment, linear_segment
from flowc.lowering.units import UnitWriter
from flowc.measures import DIMENSIONLESS, ENERGY, MASS, TEMPERATURE
from flowc.plant.closure import Amounts, UnitAnswer
from flowc.plant.kind import VIOLET, DeclaredPort, Kind
from flowc.plant.properties import Property


@dataclass(frozen=True, eq=False)
class Pasteuriser(Kind):
    name = "pasteuriser"
    help = "dilutes a concentrate, heats the blend and cools it again"
    inlet_ports = (DeclaredPort("concentrate", "what is diluted"), DeclaredPort("water", "what dilutes it"))
    properties = (
        Property("dilution", DIMENSIONLESS, "mass of water per mass of concentrate"),
        Property("T_cold", TEMPERATURE, "where the blend starts and ends"),
        Property("T_hold", TEMPERATURE, "what the blend is heated to"),
        Property("cp", ENERGY / MASS / TEMPERATURE, "the blend's heat capacity"),
    )
    colours = VIOLET

    dilution: float
    T_cold: float
    T_hold: float
    cp: float

    @classmethod
    def read(cls, unit: Instance) -> "Pasteuriser":
        return cls(**{each.name: unit.properties[each.name].positive() for each in cls.properties})

    def equations(self, unit: UnitWriter) -> None:
        unit.balance("outlet", unit.at("inlet"))  # the bare `inlet` is both inlets together
        unit.require(unit.mass("water") == self.dilution * unit.mass("concentrate"), "dilution", unit.model.mass_flow)

    def duties(self, unit: UnitWriter) -> list[StreamSegment]:
        heat = unit.mass("outlet") * self.cp * (self.T_hold - self.T_cold)
        return [linear_segment(hot, self.T_cold, self.T_hold, heat) for hot in (False, True)]

    def check(self, answer: UnitAnswer) -> Amounts:
        """From the flows at the answer. That each component is conserved is checked for every kind."""
        return {"the dilution": answer.mass("water") - answer.mass("concentrate") * self.dilution}
