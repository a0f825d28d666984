"""Finds the outlets whose composition is no decision. Their streams need one variable each, and split linearly."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from flowc.equations.expression import Data
from flowc.plant.fixed_point import propagate
from flowc.plant.kind import Composition
from flowc.plant.plant import Network, Unit
from flowc.plant.symbols import Port
from flowc.tolerances import SAME_COMPOSITION


def fixed_compositions(network: Network) -> dict[Port, Composition]:
    """For each such outlet, how much of each component is in a kilogram, or in one SI unit of a lone component."""
    fixed: dict[Port, Composition] = {
        port: {network.present[port][0]: 1.0}
        for unit in network.units.values()
        for port in unit.outlets
        if len(network.present[port]) == 1
    }

    def fix_outlets(unit: Unit) -> Iterator[Unit]:
        if all(port in fixed for port in unit.outlets):
            return
        for outlet, amounts in unit.behaviour.fixed_outlets(_inlet_composition(network, unit, fixed)).items():
            port = Port(unit.name, outlet)
            if port not in fixed and (composition := _per_kilogram(network, port, amounts)):
                fixed[port] = composition
                yield from (network.units[stream.target.unit] for stream in network.streams_at(port))

    propagate(reversed(list(network.units.values())), fix_outlets)
    return fixed


def _inlet_composition(network: Network, unit: Unit, fixed: dict[Port, Composition]) -> Composition | None:
    """The composition of what enters, if every stream has the same fixed one."""
    inflows = network.inflows(unit.inlet)
    known = [{stream.pooled: 1.0} if stream.pooled else fixed.get(stream.source) for stream in inflows]
    first = known[0] if known else None
    if first is None or not all(map(unit.behaviour.admits, first)):
        return None
    for other in known[1:]:
        if other is None or other.keys() != first.keys():
            return None
        if not all(np.allclose(other[name], first[name], rtol=SAME_COMPOSITION, atol=0) for name in first):
            return None
    return first


def _per_kilogram(network: Network, port: Port, amounts: Composition) -> Composition | None:
    masses = {name: network.components[name].mass for name in network.present[port]}
    if None in masses.values() or any(stream.pooled for stream in network.streams_at(port)):
        return None
    mass: Data = sum((amounts.get(name, 0.0) * (each or 0.0) for name, each in masses.items()), 0.0)
    return {name: amounts.get(name, 0.0) / mass for name in masses} if np.all(mass > 0) else None
