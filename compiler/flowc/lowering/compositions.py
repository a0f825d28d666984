"""Finds the outlets whose composition is no decision. Their streams need one variable each, and split linearly."""

from __future__ import annotations

import numpy as np

from flowc.equations.expression import Data
from flowc.plant.behaviour import Composition
from flowc.plant.plant import Network, Unit
from flowc.plant.symbols import Port


def fixed_compositions(network: Network) -> dict[Port, Composition]:
    """For each such outlet, how much of each component is in a kilogram, or in one SI unit of a lone component."""
    fixed: dict[Port, Composition] = {
        port: {network.present[port][0]: 1.0}
        for unit in network.units.values()
        for port in unit.outlets
        if len(network.present[port]) == 1
    }
    pending = list(network.units.values())[::-1]
    while pending:
        unit = pending.pop()
        if all(port in fixed for port in unit.outlets):
            continue
        for outlet, amounts in unit.behaviour.fixed_outlets(_inlet_composition(network, unit, fixed)).items():
            port = Port(unit.name, outlet)
            if port not in fixed and (composition := _per_kilogram(network, port, amounts)):
                fixed[port] = composition
                pending += [network.units[stream.target.unit] for stream in network.streams_at(port)]
    return fixed


def _inlet_composition(network: Network, unit: Unit, fixed: dict[Port, Composition]) -> Composition | None:
    inflows = [stream for stream in network.streams_at(unit.inlet) if network.carried(stream)]
    known = [{stream.pooled: 1.0} if stream.pooled else fixed.get(stream.source) for stream in inflows]
    if not known or (first := known[0]) is None or not all(map(unit.behaviour.admits, first)):
        return None
    alike = all(
        other is not None
        and other.keys() == first.keys()
        and all(np.allclose(other[name], first[name], rtol=1e-12, atol=0) for name in first)
        for other in known[1:]
    )
    return first if alike else None


def _per_kilogram(network: Network, port: Port, amounts: Composition) -> Composition | None:
    masses = {name: network.components[name].mass for name in network.present[port]}
    if None in masses.values() or any(stream.pooled for stream in network.streams_at(port)):
        return None
    mass: Data = sum((amounts.get(name, 0.0) * (each or 0.0) for name, each in masses.items()), 0.0)
    return {name: amounts.get(name, 0.0) / mass for name in masses} if np.all(mass > 0) else None
