"""Decides which cascade each duty joins: the plant's, or one of its own that only utilities serve."""

from __future__ import annotations

from flowc.diagnostics import error
from flowc.kinds.thermal import Duty, HeatEngine
from flowc.lowering.heat.cascade import Cascade, write_cascade
from flowc.lowering.heat.duties import IsothermalDuty, StreamSegment, straight, unit_duties
from flowc.lowering.heat.engines import Engines
from flowc.lowering.parts import Parts
from flowc.plant.plant import Unit

PLANT_WIDE = "heat cascade"


def write_cascades(parts: Parts, engines: Engines) -> list[Cascade]:
    model = parts.model
    plant = model.plant
    if plant.approach is None and not any(utility.service for utility in plant.utilities.values()):
        for unit in model.network.units.values():
            if isinstance(unit.behaviour, Duty | HeatEngine):
                hint = "add `heat { approach = 10 K }`, and `heating` and `cooling` utilities"
                raise error(f"nothing can exchange heat with `{unit.name}`", unit.asset.span, hint)
        return []
    groups: dict[str, dict[str, list[StreamSegment | IsothermalDuty]]] = {}
    for unit in model.network.units.values():
        integrated = plant.approach is not None and unit.thermal.integrated
        with model.reporting():
            if duties := _duties(unit, parts, engines, integrated):
                groups.setdefault(PLANT_WIDE if integrated else unit.name, {})[unit.name] = duties
    return [
        write_cascade(
            model, model.author(owner, plant.heat_span if owner == PLANT_WIDE else None), duties, plant.approach or 0.0
        )
        for owner, duties in groups.items()
    ]


def _duties(unit: Unit, parts: Parts, engines: Engines, integrated: bool) -> list[StreamSegment | IsothermalDuty]:
    if isinstance(duty := unit.behaviour, Duty):
        return [
            straight(
                duty.hot, duty.low, duty.high, parts.existence.when_built(unit.name, parts.model.lowered(duty.heat))
            )
        ]
    if isinstance(unit.behaviour, HeatEngine):
        return list(engines.glides(unit.name))
    if unit.thermal.ignored or not parts.energy.states_temperatures(unit):
        return []
    return list(unit_duties(unit, parts.energy, integrated))
