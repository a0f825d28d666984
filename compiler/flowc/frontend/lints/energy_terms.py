"""`work`, `heat_loss` or `phase` on a unit that has no energy balance for it to enter."""

from __future__ import annotations

from collections.abc import Iterator

from flowc.diagnostics import Diagnostic
from flowc.frontend.declarations import Declarations
from flowc.plant.fixed_point import reachable
from flowc.plant.plant import Network, Plant, Unit
from flowc.plant.symbols import Port

_TERMS = ("work", "heat_loss")


def unused_energy_terms(plant: Plant, declared: Declarations) -> Iterator[Diagnostic]:
    """A warning for each such line."""
    network = plant.network
    stating = [unit for unit in network.units.values() if unit.thermal.has_work_or_loss or unit.thermal.state.phase]
    if not stating:
        return
    unknown = _ports_of_unknown_temperature(network)
    for unit in stating:
        properties = declared.units[unit.name].properties
        inflows = [stream.source for stream in network.inflows(unit.inlet)]
        if unknown.issuperset(unit.outlets):
            reason = f"the temperature of what leaves `{unit.name}` is unknown"
            has_own_phases = any(port.phase for port in unit.behaviour.outlet_ports)
            names = _TERMS if has_own_phases else (*_TERMS, "phase")
            yield from properties.without_effect(names, reason, "give it a `T`")
        elif unit.thermal.heat is None and unknown.intersection([*inflows, *unit.outlets]):
            reason = f"`{unit.name}` lacks a temperature for its energy balance"
            yield from properties.without_effect(_TERMS, reason, "give a `T` to all that enters and leaves")


def _ports_of_unknown_temperature(network: Network) -> set[Port]:
    """An outlet with no `T` and no given heat can only hand on the temperature that it receives."""

    def downstream(port: Port) -> Iterator[Port]:
        for stream in filter(network.carried, network.streams_at(port)):
            yield from _unstated_outlets(network.units[stream.target.unit])

    units = network.units.values()
    changing = [unit for unit in units if not unit.inlets or unit.behaviour.transforms or unit.thermal.has_work_or_loss]
    return reachable((port for unit in changing for port in _unstated_outlets(unit)), downstream)


def _unstated_outlets(unit: Unit) -> list[Port]:
    if unit.thermal.heat is not None:
        return []
    return [port for port in unit.outlets if not unit.stated_at(port).sets_temperature]
