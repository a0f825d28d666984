"""Decides which cascade each duty joins: the plant's, or one of its own that only utilities serve."""

from __future__ import annotations

from collections.abc import Sequence

from flowc.diagnostics import error
from flowc.lowering.heat.cascade import Cascade, write_cascade
from flowc.lowering.heat.duties import IsothermalDuty, StreamSegment, unit_duties
from flowc.lowering.model import PlantModel
from flowc.lowering.units import UnitWriter

PLANT_WIDE = "heat cascade"


def write_cascades(model: PlantModel, units: Sequence[UnitWriter]) -> list[Cascade]:
    """Writes the plant's heat cascade, and one for each unit that is kept out of it."""
    plant = model.plant
    if plant.approach is None and not any(utility.service for utility in plant.utilities.values()):
        for unit in model.network.units.values():
            if unit.behaviour.needs_cascade:
                hint = "add `heat { approach = 10 K }`, and `heating` and `cooling` utilities"
                raise error(f"nothing can exchange heat with `{unit.name}`", unit.asset.span, hint)
        return []
    groups: dict[str, dict[str, list[StreamSegment | IsothermalDuty]]] = {}
    for writer in units:
        integrated = plant.approach is not None and writer.resolved.thermal.integrated
        with model.reporting():
            if duties := _duties(writer, integrated):
                groups.setdefault(PLANT_WIDE if integrated else writer.name, {})[writer.name] = duties
    cascades = []
    for owner, by_unit in groups.items():
        author = model.author(owner, plant.heat_span if owner == PLANT_WIDE else None)
        cascades.append(write_cascade(model, author, by_unit, plant.approach or 0.0))
    return cascades


def _duties(writer: UnitWriter, integrated: bool) -> list[StreamSegment | IsothermalDuty]:
    """Those that the unit's kind states, or else those that follow from the temperatures of its streams."""
    unit = writer.resolved
    if unit.thermal.ignored:
        return []
    duties = list(unit.behaviour.duties(writer))
    if not duties and writer.energy.states_temperatures(unit):
        return list(unit_duties(unit, writer.energy, integrated))
    return duties
