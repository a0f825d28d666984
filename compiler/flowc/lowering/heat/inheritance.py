"""What an outlet takes over from the nearest outlets upstream that decide it for themselves."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import Generic, TypeVar

from flowc.plant.plant import Network
from flowc.plant.symbols import Port

Value = TypeVar("Value")


class Inheritance(Generic[Value]):
    """Only outlets upstream of one that is asked about are looked at, and each of them once."""

    def __init__(
        self,
        network: Network,
        decides: Callable[[Port], bool],
        own: Callable[[Port], Value],
        joined: Callable[[Value, Value], Value],
    ) -> None:
        """`joined` returns its first argument itself where the second adds nothing."""
        self._network = network
        self._decides = decides
        self._own = own
        self._joined = joined
        self._found: dict[Port, Value | None] = {}

    def __call__(self, port: Port) -> Value | None:
        """None if nothing that decides reaches it."""
        if port not in self._found:
            self._found |= {port: self._own(port)} if self._decides(port) else self._upstream_of(port)
        return self._found[port]

    def _upstream_of(self, port: Port) -> dict[Port, Value | None]:
        network = self._network
        values: dict[Port, Value | None] = {port: None}
        heirs: dict[Port, list[Port]] = defaultdict(list)
        arrivals: list[tuple[Port, Value]] = []
        pending = [port]
        while pending:
            heir = pending.pop()
            for source in (stream.source for stream in network.streams_at(network.units[heir.unit].inlet)):
                if self._decides(source):
                    arrivals += [(heir, self._own(source))] if network.present[source] else []
                elif source in self._found:
                    arrivals += [] if (value := self._found[source]) is None else [(heir, value)]
                else:
                    heirs[source].append(heir)
                    pending += [] if source in values else [source]
                    values[source] = None
        arrivals.reverse()
        while arrivals:
            heir, value = arrivals.pop()
            before = values[heir]
            values[heir] = after = value if before is None else self._joined(before, value)
            if after is not before:
                arrivals += [(following, after) for following in heirs[heir]]
        return values
