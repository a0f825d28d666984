"""Decides which cascade each duty joins: that of its zone, or one of its own that only utilities serve."""

from __future__ import annotations

from collections.abc import Sequence

from flowc.diagnostics import error
from flowc.lowering.heat.cascade import Cascade, write_cascade
from flowc.lowering.heat.duties import Duty
from flowc.lowering.heat.real_duties import duties_of
from flowc.lowering.model import PlantModel
from flowc.lowering.units import UnitWriter

PLANT_WIDE = "heat cascade"


def write_cascades(model: PlantModel, units: Sequence[UnitWriter]) -> list[Cascade]:
    """Writes a heat cascade for each zone of the plant, and one for each unit that is kept out of it."""
    plant = model.plant
    if plant.approach is None and not any(utility.service for utility in plant.utilities.values()):
        for unit in model.network.units.values():
            if unit.behaviour.needs_cascade:
                hint = "add `heat { approach = 10 K }`, and `heating` and `cooling` utilities"
                raise error(f"nothing can exchange heat with `{unit.name}`", unit.asset.span, hint)
        return []
    groups: dict[tuple[str, str | None], dict[str, list[Duty]]] = {}
    for writer in units:
        integrated = plant.approach is not None and writer.resolved.thermal.integrated
        zone = writer.resolved.transfer.zone if integrated else None
        with model.reporting():
            if duties := _duties(writer):
                owner = writer.name if zone is None else _cascade_name(zone)
                groups.setdefault((owner, zone), {})[writer.name] = duties
    cascades = []
    for (owner, zone), by_unit in groups.items():
        author = model.author(owner, None if zone is None else plant.heat_span)
        cascades.append(write_cascade(model, author, by_unit, zone, units[0].states.approximations))
    return cascades


def _cascade_name(zone: str) -> str:
    return f"{PLANT_WIDE} of {zone}" if zone else PLANT_WIDE


def _duties(writer: UnitWriter) -> list[Duty]:
    """Those that the unit's kind states, or else those that follow from the temperatures of its streams."""
    unit = writer.resolved
    if unit.thermal.ignored:
        return []
    duties = list(unit.behaviour.duties(writer))
    if not duties and writer.energy.states_temperatures(unit):
        return list(duties_of(unit, writer.energy))
    return duties
