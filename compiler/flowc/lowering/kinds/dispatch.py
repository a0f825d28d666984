"""Chooses the equations for a unit by its kind."""

from __future__ import annotations

from flowc.kinds.block import Block
from flowc.kinds.flash import Flash
from flowc.kinds.inventory import Equipment, Storage, Transport
from flowc.kinds.process import Process
from flowc.kinds.reactor import Reactor
from flowc.kinds.separator import Separator
from flowc.lowering.kinds.block import lower_block
from flowc.lowering.kinds.flash import lower_flash
from flowc.lowering.kinds.inventory import lower_equipment, lower_storage, lower_transport
from flowc.lowering.kinds.mixture import lower_mixtures
from flowc.lowering.kinds.process import lower_process
from flowc.lowering.kinds.reactor import lower_reactor
from flowc.lowering.kinds.separator import lower_separator
from flowc.lowering.parts import Parts
from flowc.plant.behaviour import Mixer
from flowc.plant.plant import Unit


def lower_unit(unit: Unit, parts: Parts) -> None:
    """The limits and prices of sources and sinks are those that any unit may have, and are written elsewhere."""
    inlet = parts.flows.at(unit.inlet)
    for name, flow in inlet.items():
        if not unit.behaviour.admits(name):
            parts.model.author(unit.name).require(
                flow <= 0.0, f"takes no {name}", parts.model.flow_measure(name), "limit"
            )
    lower_mixtures(unit, parts)
    match behaviour := unit.behaviour:
        case Mixer():
            parts.flows.balance(unit.outlets[0], inlet)
        case Separator():
            lower_separator(unit, behaviour, parts)
        case Flash():
            lower_flash(unit, behaviour, parts)
        case Reactor():
            lower_reactor(unit, behaviour, parts)
        case Process():
            lower_process(unit, behaviour, parts)
        case Block():
            lower_block(unit, behaviour, parts)
        case Storage():
            lower_storage(unit, behaviour, parts)
        case Transport():
            lower_transport(unit, behaviour, parts)
        case Equipment():
            lower_equipment(unit, behaviour, parts)
