"""Mistakes in the shape of a plant: an unconnected port, a reactant that cannot arrive, a species with no way out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from flowc.diagnostics import Diagnostic, listed
from flowc.plant.assets import Asset
from flowc.plant.fixed_point import reachable
from flowc.plant.plant import Network, Stream, Unit, Utility
from flowc.plant.symbols import Port


def structural_problems(network: Network, pooled: bool) -> list[Diagnostic]:
    """All the mistakes and doubts about a traced network's shape."""
    problems = [
        problem
        for unit in network.units.values()
        if pooled or network.present[unit.inlet]  # where nothing at all arrives, the mistake is upstream
        for problem in unit.behaviour.problems(unit.name, set(network.present[unit.inlet]))
    ]
    exits = _Exits(network, pooled)
    return [
        *unconnected_ports(network, pooled),
        *problems,
        *exits.problems(),
        *_doubtful_outlets(network),
        *_closed_loops(network),
    ]


def unconnected_ports(network: Network, pooled: bool) -> Iterator[Diagnostic]:
    """An error for each port that no stream or pool serves."""
    for unit in network.units.values():
        draws_on_pools = pooled and unit.behaviour.wanted(set()) is not None
        for port in unit.inlets:
            if not network.streams_at(port) and not draws_on_pools:
                hint = f"add one: `stream ... -> {port}`"
                if unit.asset.utilities and not any(map(network.streams_at, unit.outlets)):
                    hint += f"; if it only uses or produces utilities, declare it as `equipment {unit.name}`"
                yield Diagnostic(f"no stream enters `{port}`", unit.asset.span, hint)
        for port in unit.outlets:
            if not network.streams_at(port) and not pooled:
                message = f"no stream leaves `{port}`"
                yield Diagnostic(message, unit.asset.span, f"add one, to a sink if need be: `stream {port} -> ...`")


def _closed_loops(network: Network) -> Iterator[Diagnostic]:
    """A loop that nothing feeds carries nothing. With a machine in it, that is a mistake."""

    def upstream(name: str) -> Iterator[str]:
        return (stream.source.unit for stream in network.streams_at(network.units[name].inlet))

    told: set[str] = set()
    for stream in network.streams.values():
        if stream.circulates and stream.circulates not in network.present[stream.source]:
            yield Diagnostic(
                f"no loop brings `{stream.circulates}` back to this stream",
                stream.asset.span,
                "feed it from a `source`",
            )
        if network.carried(stream) or stream.source.unit in told:
            continue
        before = reachable([stream.source.unit], upstream)
        is_fed = any(network.present[network.units[name].inlet] or not list(upstream(name)) for name in before)
        if stream.target.unit in before and not is_fed:
            told |= before
            has_machine = any(network.units[name].behaviour.pressure_change for name in before)
            hint = "name its working fluid, as in `stream a -> b -> a { circulates = propane }`"
            message = f"nothing flows round the closed loop through `{stream.source.unit}`"
            yield Diagnostic(message, stream.asset.span, hint, "error" if has_machine else "warning")


def _doubtful_outlets(network: Network) -> Iterator[Diagnostic]:
    """Warns of an outlet that nothing can leave by, and of a mixture that the pools separate."""
    for unit in network.units.values():
        for port in unit.outlets:
            names = network.present[port]
            streams = network.streams_at(port)
            if streams and not names and network.present[unit.inlet]:
                message = f"nothing that reaches `{unit.name}` can leave by `{port}`"
                yield Diagnostic(message, streams[0].asset.span, severity="warning")
            if len(streams) > 1 and streams[0].pooled and not unit.behaviour.separates_freely:
                message = (
                    f"`connect materials` separates {listed(names)} from `{port}` for free, since each has its pool"
                )
                yield Diagnostic(message, unit.asset.span, "to keep the mixture, give it a stream", "warning")


class _Exits:
    """For each component, the inlets from which it can reach a unit that absorbs it."""

    def __init__(self, network: Network, pooled: bool) -> None:
        self._network = network
        self._pooled = pooled
        ends = [
            (unit.name, component)
            for unit in network.units.values()
            for component in network.present[unit.inlet]
            if unit.behaviour.absorbs(component) or any(map(self._is_unconnected, unit.outlets))
        ]
        ends += [(stream.target.unit, stream.circulates) for stream in network.streams.values() if stream.circulates]
        self._open = reachable(ends, self._upstream)

    def _upstream(self, found: tuple[str, str]) -> Iterator[tuple[str, str]]:
        name, component = found
        network = self._network
        for stream in network.streams_at(network.units[name].inlet):
            upstream = network.units[stream.source.unit]
            if component in network.carried(stream) and upstream.behaviour.admits(component):
                yield upstream.name, component

    def problems(self) -> Iterator[Diagnostic]:
        """The components that are trapped, and the streams that cannot be used because one would be."""
        network = self._network
        trapped: dict[tuple[Port, bool], dict[str, None]] = {}
        for unit in network.units.values():
            if unit.behaviour.is_pool:
                continue
            for port in unit.outlets:
                for component in network.present[port]:
                    if self._first_trapped_at(unit, port, component):
                        trapped.setdefault(self._dead_end(port, component), {})[component] = None
                if self._is_live(unit, port):
                    yield from self._blocked_streams(unit, port)
        for (port, circles), names in trapped.items():
            yield self._no_way_out(port, circles, list(names))

    def _leads_out(self, stream: Stream, component: str) -> bool:
        return component in self._network.carried(stream) and (stream.target.unit, component) in self._open

    def _has_exit(self, port: Port, component: str) -> bool:
        streams = self._network.streams_at(port)
        return self._is_unconnected(port) or any(self._leads_out(stream, component) for stream in streams)

    def _is_unconnected(self, port: Port) -> bool:
        """Such a port is reported by itself, so it counts as a way out."""
        return not self._pooled and not self._network.streams_at(port)

    def _first_trapped_at(self, unit: Unit, port: Port, component: str) -> bool:
        """A component that only passes through a dead end is blamed further up, where it could have gone elsewhere."""
        if self._has_exit(port, component) or unit.behaviour.may_withhold(component):
            return False
        arrives = component in self._network.present[unit.inlet]
        return not arrives or unit.behaviour.transforms or (unit.name, component) in self._open

    def _is_live(self, unit: Unit, port: Port) -> bool:
        return all(
            self._has_exit(port, name) or unit.behaviour.may_withhold(name) for name in self._network.present[port]
        )

    def _blocked_streams(self, unit: Unit, port: Port) -> Iterator[Diagnostic]:
        streams = [stream for stream in self._network.streams_at(port) if not stream.pooled]
        forced = [name for name in self._network.present[port] if not unit.behaviour.may_withhold(name)]
        blocked = {stream: [name for name in forced if not self._leads_out(stream, name)] for stream in streams}
        for stream, names in blocked.items():
            if names:
                message = f"there is no way out for {listed(names)} by `{stream.name}`, so that stream cannot be used"
                hint = "streams from one outlet share its composition; to divide components, use a `separator`"
                yield Diagnostic(message, stream.asset.span, hint, "error" if all(blocked.values()) else "warning")

    def _dead_end(self, port: Port, component: str) -> tuple[Port, bool]:
        """Follows the component to an inlet that refuses it, or round a loop; the flag says which."""
        network = self._network
        seen = {port}
        while True:
            stream = next((s for s in network.streams_at(port) if component in network.carried(s)), None)
            if stream is None:
                return port, False
            unit = network.units[stream.target.unit]
            onward = next((outlet for outlet in unit.outlets if component in network.present[outlet]), None)
            if unit.behaviour.is_pool and onward and not network.streams_at(onward):
                return port, False
            if onward is None or not unit.behaviour.admits(component):
                return unit.inlet, False
            if onward in seen:
                return onward, True
            port = onward
            seen.add(port)

    def _no_way_out(self, port: Port, circles: bool, names: list[str]) -> Diagnostic:
        unit = self._network.units[port.unit]
        it, has = ("it", "has") if len(names) == 1 else ("them", "have")
        start = f"{listed(names)} {has} no way out"
        if circles:
            span = self._network.streams_at(port)[0].asset.span
            hint = "add a purge: a stream from the loop to a sink"
            return Diagnostic(f"{start} of the recycle through `{unit.name}`", span, hint)
        if port != unit.inlet:
            hint = f"add a sink that accepts {it}"
            return Diagnostic(f"{start}: nothing takes {it} from `{port}`", unit.asset.span, hint)
        refusal = unit.behaviour.refusal(unit.name, unit.asset.span, it)
        return replace(refusal, message=f"{start}: {refusal.message}")


def utility_problems(utilities: Mapping[str, Utility], assets: list[Asset]) -> Iterator[Diagnostic]:
    """An error for each utility that is used but cannot be had, or produced but cannot be got rid of."""
    uses = [use for asset in assets for use in asset.utilities]
    for utility in utilities.values():
        used = [use for use in uses if use.utility == utility.name and not use.produces]
        produced = [use for use in uses if use.utility == utility.name and use.produces]
        if used and not produced and utility.buy is None and not utility.service:
            hint = "give it a `buy` price"
            yield Diagnostic(f"`{utility.name}` is used, but neither bought nor produced", used[0].span, hint)
        if produced and not used and utility.sell is None:
            hint = "give it a `sell` price, which may be 0"
            yield Diagnostic(f"`{utility.name}` has no way out: it is neither used nor sold", produced[0].span, hint)
