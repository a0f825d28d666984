"""What the flowsheet alone says of each port's temperature: where it is stated, handed on, or unknown."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowc.equations.expression import Data
from flowc.lowering.states.inheritance import Inheritance
from flowc.plant.fixed_point import reachable
from flowc.plant.plant import Network, State, Unit
from flowc.plant.symbols import Port
from flowc.tolerances import SAME_TEMPERATURE


@dataclass(frozen=True, eq=False)
class _Temperature:
    """The one temperature that is stated upstream, if there is one; and a unit that lacks any."""

    fixed: Data | None
    lacking: Unit | None

    def joined(self, other: _Temperature) -> _Temperature:
        alike = self.fixed is None or (other.fixed is not None and is_same_temperature(other.fixed, self.fixed))
        if alike and (self.lacking or not other.lacking):
            return self
        return _Temperature(self.fixed if alike else None, self.lacking or other.lacking)


def is_same_temperature(first: Data, second: Data) -> bool:
    """Whether they agree in every scenario and period."""
    return bool(np.allclose(first, second, rtol=SAME_TEMPERATURE, atol=0))


def passes_its_temperature_on(unit: Unit) -> bool:
    """Whether a unit has an inlet, and neither runs a reaction nor is given heat or work."""
    thermal = unit.thermal
    exchanges = any(term is not None and not term.is_zero for term in (thermal.heat, thermal.work, thermal.loss))
    changes_phase = thermal.heat is not None and any(unit.stated_at(port).phase for port in unit.outlets)
    return bool(unit.inlets) and not (unit.behaviour.transforms or exchanges or changes_phase)


class StatedTemperatures:
    """Follows stated temperatures down the streams. It looks up no data. An inlet counts as a mixer's outlet."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._inherited = Inheritance(network, self.is_set_at, self._own, _Temperature.joined)

    def stated(self, port: Port) -> State:
        """What the unit's own lines say of the port."""
        unit = self._network.units[port.unit]
        return State(unit.asset.span) if unit.is_inlet(port) else unit.stated_at(port)

    def sources(self, port: Port) -> list[Port]:
        """The outlets that feed the port's unit."""
        unit = self._network.units[port.unit]
        return [stream.source for stream in self._network.inflows(port if unit.is_inlet(port) else unit.inlet)]

    def is_set_at(self, port: Port) -> bool:
        """Whether the temperature is stated here or follows from a balance, rather than being handed on."""
        unit = self._network.units[port.unit]
        return not unit.is_inlet(port) and (self.stated(port).sets_temperature or not passes_its_temperature_on(unit))

    def lacking(self, port: Port) -> Unit | None:
        """The unit, here or upstream, whose missing temperature leaves this port's unknown."""
        found = self._inherited(port)
        return found.lacking if found else None

    def nominal(self, port: Port) -> Data | None:
        """The one temperature that is stated for all that arrives. Heats of mixing may move the true one from it."""
        found = self._inherited(port)
        return found.fixed if found and port not in self._throttled else None

    def _own(self, port: Port) -> _Temperature:
        unit = self._network.units[port.unit]
        state = self.stated(port)
        is_known = state.sets_temperature or unit.thermal.heat is not None
        return _Temperature(state.T.constant if state.T else None, None if is_known else unit)

    @cached_property
    def _throttled(self) -> set[Port]:
        """The ports that take their temperature from a valve."""

        def downstream(port: Port) -> Iterator[Port]:
            for stream in self._network.streams_at(port):
                unit = self._network.units[stream.target.unit]
                yield from (each for each in (unit.inlet, *unit.outlets) if not self.is_set_at(each))

        valves = (unit for unit in self._network.units.values() if unit.behaviour.pressure_change)
        outlets = (port for unit in valves for port in unit.outlets if not self.is_set_at(port))
        return reachable(
            outlets, lambda port: () if self._network.units[port.unit].is_inlet(port) else downstream(port)
        )
