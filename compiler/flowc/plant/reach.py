"""Works out which components can reach each port, and makes the pools of `connect materials`."""

from __future__ import annotations

from collections.abc import Mapping

from flowc.diagnostics import Span
from flowc.plant.behaviour import Mixer
from flowc.plant.plant import Asset, Component, Network, State, Stream, Thermal, Unit
from flowc.plant.symbols import INLET, OUTLET, Port

POOL = "pool"


def traced(
    components: Mapping[str, Component], units: Mapping[str, Unit], streams: Mapping[str, Stream], connect: Span | None
) -> Network:
    joined = {port for stream in streams.values() for port in (stream.source, stream.target)}
    open_inlets = [u for u in units.values() if connect and u.behaviour.has_inlet and u.inlet not in joined]
    open_outlets = [port for unit in units.values() for port in unit.outlets if connect and port not in joined]
    present: dict[Port, set[str]] = {port: set() for unit in units.values() for port in (unit.inlet, *unit.outlets)}
    downstream: dict[Port, list[Port]] = {}
    for stream in streams.values():
        downstream.setdefault(stream.source, []).append(stream.target)
    pending = dict(reversed(list(units.items())))
    while pending:
        _spread(pending, units, present, downstream)
        offered = {name for port in open_outlets for name in present[port]}
        for unit in open_inlets:
            if drawn := (offered & (unit.behaviour.wanted(offered) or set())) - present[unit.inlet]:
                present[unit.inlet] |= drawn
                pending[unit.name] = unit
    order = {name: position for position, name in enumerate(components)}
    ordered = {port: tuple(sorted(names, key=order.__getitem__)) for port, names in present.items()}
    network = Network(components, units, streams, ordered)
    return _with_pools(network, open_outlets, [unit.inlet for unit in open_inlets], connect) if connect else network


def _spread(
    pending: dict[str, Unit],
    units: Mapping[str, Unit],
    present: dict[Port, set[str]],
    downstream: Mapping[Port, list[Port]],
) -> None:
    while pending:
        name, unit = pending.popitem()
        for outlet, leaving in unit.behaviour.leaving(present[unit.inlet]).items():
            port = Port(name, outlet)
            present[port] |= leaving
            for target in downstream.get(port, ()):
                if not leaving <= present[target]:
                    present[target] |= leaving
                    pending[target.unit] = units[target.unit]


def _with_pools(network: Network, outlets: list[Port], inlets: list[Port], span: Span) -> Network:
    units = dict(network.units)
    streams = dict(network.streams)
    present = dict(network.present)
    for port in (*outlets, *inlets):
        for component in network.present[port]:
            pool = f"{component} {POOL}"
            if pool not in units:
                units[pool] = Unit(Asset(pool, span), POOL, POOL, Mixer(), Thermal(State(span), {}))
                present[Port(pool, INLET)] = present[Port(pool, OUTLET)] = (component,)
            source, target = (Port(pool, OUTLET), port) if port.name == INLET else (port, Port(pool, INLET))
            name = f"{source} -> {target}"
            streams[name] = Stream(Asset(name, units[port.unit].asset.span), source, target, pooled=component)
    return Network(network.components, units, streams, present)
