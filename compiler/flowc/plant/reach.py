"""Works out which components can reach each port, and makes the pools of `connect materials`."""

from __future__ import annotations

from collections.abc import Iterator

from flowc.diagnostics import Span
from flowc.plant.assets import Asset
from flowc.plant.fixed_point import propagate
from flowc.plant.kind import Kind, Names
from flowc.plant.plant import Network, State, Stream, Thermal, Unit
from flowc.plant.symbols import INLET, OUTLET, Port

POOL = "pool"
"""The last word of a pool's name."""


def trace_components(network: Network, connect: Span | None, pool: Kind) -> Network:
    """The network with what is `present` at each port; and with pools, if there is a `connect materials` line."""
    units = network.units.values()
    unjoined = [unit for unit in units if connect]
    open_inlets = [port for unit in unjoined for port in unit.inlets if not network.streams_at(port)]
    open_outlets = [port for unit in unjoined for port in unit.outlets if not network.streams_at(port)]
    tracer = _Tracer(network)
    for stream in network.streams.values():
        if stream.circulates:
            tracer.present[stream.target].add(stream.circulates)
            tracer.present[network.units[stream.target.unit].inlet].add(stream.circulates)
    pending = list(reversed(list(units)))
    while pending:
        propagate(pending, tracer.pass_on)
        offered = {name for port in open_outlets for name in tracer.present[port]}
        pending = []
        for port in open_inlets:
            wanted = network.units[port.unit].behaviour.wanted(offered)
            pending += tracer.deliver(port, offered & (wanted or set()))
    order = {name: position for position, name in enumerate(network.components)}
    present = {port: tuple(sorted(names, key=order.__getitem__)) for port, names in tracer.present.items()}
    network = Network(network.components, network.units, network.streams, present)
    return _with_pools(network, open_outlets, open_inlets, connect, pool) if connect else network


class _Tracer:
    """The components that are known so far to reach each port."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._waiting = set(network.units)
        self.present: dict[Port, set[str]] = {
            port: set() for unit in network.units.values() for port in (unit.inlet, *unit.inlets, *unit.outlets)
        }

    def pass_on(self, unit: Unit) -> Iterator[Unit]:
        """Sends what can leave the unit down its streams, and yields the units that get something new."""
        self._waiting.discard(unit.name)
        for port, leaving in unit.leaving(self.present).items():
            self.present[port] |= leaving
            for stream in self._network.streams_at(port):
                yield from self.deliver(stream.target, leaving)

    def deliver(self, inlet: Port, names: Names) -> Iterator[Unit]:
        """Adds components to an inlet, and yields its unit if that must now be looked at again."""
        if names <= self.present[inlet]:
            return
        unit = self._network.units[inlet.unit]
        self.present[inlet] |= names
        self.present[unit.inlet] |= names
        if unit.name not in self._waiting:
            self._waiting.add(unit.name)
            yield unit


def _with_pools(network: Network, outlets: list[Port], inlets: list[Port], span: Span, pool: Kind) -> Network:
    """Adds a pool for each component at these open ports, and a stream between it and each of them."""
    units = dict(network.units)
    streams = dict(network.streams)
    present = dict(network.present)
    for ports, draws in ((outlets, False), (inlets, True)):
        for port in ports:
            for component in network.present[port]:
                name = f"{component} {POOL}"
                if name not in units:
                    units[name] = Unit(Asset(name, span), pool.name, pool, Thermal(State(span), {}))
                    present[Port(name, INLET)] = present[Port(name, OUTLET)] = (component,)
                source = Port(name, OUTLET) if draws else port
                target = port if draws else Port(name, INLET)
                asset = Asset(f"{source} -> {target}", units[port.unit].asset.span)
                streams[asset.name] = Stream(asset, source, target, pooled=component)
    return Network(network.components, units, streams, present)
