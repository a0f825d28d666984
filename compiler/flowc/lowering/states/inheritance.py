"""An outlet that sets no temperature or phase of its own inherits those of the nearest outlets upstream that do."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from flowc.plant.fixed_point import propagate
from flowc.plant.plant import Network
from flowc.plant.symbols import Port

Value = TypeVar("Value")


@dataclass(eq=False)
class Inheritance(Generic[Value]):
    """Hands a value down the streams. Only outlets upstream of one that is asked about are looked at, each once."""

    network: Network
    decides: Callable[[Port], bool]
    own: Callable[[Port], Value]
    """The value at an outlet that decides it."""
    joined: Callable[[Value, Value], Value]
    """The value where two meet. It returns its first argument itself where the second adds nothing."""
    _found: dict[Port, Value | None] = field(default_factory=dict)

    def __call__(self, port: Port) -> Value | None:
        """The value at an outlet; None if nothing that decides reaches it."""
        if port not in self._found:
            self._found |= {port: self.own(port)} if self.decides(port) else self._upstream_of(port)
        return self._found[port]

    def _upstream_of(self, port: Port) -> dict[Port, Value | None]:
        """Finds the undecided outlets upstream, and then hands down to them what arrives from the others."""
        network = self.network
        values: dict[Port, Value | None] = {port: None}
        heirs: dict[Port, list[Port]] = defaultdict(list)
        arrivals: list[tuple[Port, Value | None]] = []

        def look_upstream(heir: Port) -> Iterator[Port]:
            for stream in network.streams_at(network.units[heir.unit].inlet):
                source = stream.source
                if self.decides(source):
                    arrivals.append((heir, self.own(source) if network.present[source] else None))
                elif source in self._found:
                    arrivals.append((heir, self._found[source]))
                else:
                    heirs[source].append(heir)
                    if source not in values:
                        values[source] = None
                        yield source

        def hand_down(arrival: tuple[Port, Value | None]) -> Iterator[tuple[Port, Value | None]]:
            heir, value = arrival
            before = values[heir]
            if value is not None:
                values[heir] = value if before is None else self.joined(before, value)
            if values[heir] is not before:
                yield from ((following, values[heir]) for following in heirs[heir])

        propagate([port], look_upstream)
        propagate(reversed(arrivals), hand_down)
        return values
