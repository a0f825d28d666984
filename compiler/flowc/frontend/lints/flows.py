"""Finds the flows that an expression mentions, and what can be in them."""

from __future__ import annotations

from flowc.equations.expression import Expr, atoms_in
from flowc.plant.plant import Network
from flowc.plant.symbols import Flow, Place


def flows_in(expr: Expr) -> list[Flow]:
    return [atom for atom in atoms_in(expr) if isinstance(atom, Flow)]


class Contents:
    """The components that can be at each port and in each stream."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._found: dict[Place, frozenset[str]] = {}

    def at(self, place: Place) -> frozenset[str]:
        if place not in self._found:
            self._found[place] = frozenset(self._names(place))
        return self._found[place]

    def _names(self, place: Place) -> tuple[str, ...]:
        network = self._network
        if isinstance(place, str):
            return network.carried(network.streams[place])
        if place in network.present:
            return network.present[place]
        # The bare `outlet` of a unit that names its outlets is all of them.
        return tuple(name for port in network.units[place.unit].outlets for name in network.present[port])
