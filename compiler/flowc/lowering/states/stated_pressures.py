"""The pressure at each outlet: stated there, or handed down from upstream, where it may be in doubt."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from flowc.plant.fixed_point import propagate, reachable
from flowc.plant.plant import Network, Stream, Unit
from flowc.plant.symbols import Port
from flowc.thermo.pure import ATMOSPHERE

_CONDENSER = 2e3
_HIGH = 3e7
"""How far a machine that states no pressure may take it."""


@dataclass(frozen=True)
class StatedPressures:
    """What is known of the pressure at one outlet."""

    stated: frozenset[float] = frozenset()
    """The lowest and the highest of those that reach the outlet."""
    raised_by: str = ""
    lowered_by: str = ""
    """A machine on the way that states no pressure."""
    varying: frozenset[Port] = frozenset()
    """The outlets upstream, or this one, with a pressure drop or a pressure that is not one number."""

    @property
    def is_known(self) -> bool:
        """Whether anything is stated."""
        return bool(self.stated or self.varying)

    @property
    def taken(self) -> float | None:
        """The pressure for properties: the lowest stated, unless a machine has since lowered a high one."""
        lowest = min(self.stated, default=None)
        return None if self.lowered_by and lowest and lowest > ATMOSPHERE else lowest

    @property
    def extremes(self) -> tuple[float, float]:
        """The least and the most that it could be."""
        known = self.stated or {ATMOSPHERE}
        return min(*known, _CONDENSER if self.lowered_by else np.inf), max(*known, _HIGH if self.raised_by else 0.0)

    @property
    def machine(self) -> str:
        """A unit upstream that changes it and states no pressure."""
        return self.raised_by or self.lowered_by

    @property
    def doubt(self) -> str:
        """Why it is not one known figure; empty if it is, or if nothing is said of it at all."""
        if self.machine:
            return f"`{self.machine}` changes it and states no `P`"
        if len(self.stated) > 1:
            return "streams come at {:g} bar and at {:g} bar".format(*(P / 1e5 for P in self.extremes))
        return ""

    def joined(self, other: StatedPressures) -> StatedPressures:
        """The pressure where two streams meet."""
        both = self.stated | other.stated
        ends = frozenset((min(both), max(both))) if both else both
        raised_by = self.raised_by or other.raised_by
        return StatedPressures(ends, raised_by, self.lowered_by or other.lowered_by, self.varying | other.varying)


def outlet_pressures(network: Network, flows: Callable[[Stream], bool]) -> dict[Port, StatedPressures]:
    """The pressures, followed along the streams that `flows` lets through. An outlet with none known is left out.

    Constant pressures that meet before a unit which reads its inlet's count as varying, so that they leave no doubt.
    """
    found = _handed_down(network, flows, set())

    def sources(unit: Unit) -> list[Port]:
        return [stream.source for stream in network.inflows(unit.inlet) if flows(stream)]

    def upstream(port: Port) -> list[Port]:
        unit = network.units[port.unit]
        return [] if unit.stated_at(port).P else sources(unit)

    exact: set[Port] = set()
    for unit in filter(reads_inlet_pressure, network.units.values()):
        if len({P for port in sources(unit) for P in found.get(port, StatedPressures()).stated}) > 1:
            exact |= reachable(sources(unit), upstream)
    return _handed_down(network, flows, exact) if exact else found


def reads_inlet_pressure(unit: Unit) -> bool:
    """Whether a unit's own equations rest on the pressure of what enters it."""
    behaviour = unit.behaviour
    has_equilibrium = behaviour.divides_phases or behaviour.has_saturated_products
    return bool(behaviour.pressure_change) or (has_equilibrium and unit.thermal.state.P is None)


def _handed_down(network: Network, flows: Callable[[Stream], bool], exact: set[Port]) -> dict[Port, StatedPressures]:
    found: dict[Port, StatedPressures] = {}
    fixed = set()
    for unit in network.units.values():
        for port in unit.outlets:
            P = unit.stated_at(port).P
            constant = P.constant if P else None
            if constant is not None and not np.ndim(constant) and constant > 0 and port not in exact:
                found[port] = StatedPressures(frozenset([float(constant)]))
                fixed.add(port)
            elif P or unit.thermal.pressure_drop:
                found[port] = StatedPressures(varying=frozenset([port]))
                fixed.add(port)
            elif change := _change_by(unit):
                found[port] = change

    def hand_down(source: Port) -> Iterator[Port]:
        for stream in filter(flows, network.streams_at(source)):
            for port in network.units[stream.target.unit].outlets:
                before = found.get(port, StatedPressures())
                after = before.joined(found[source])
                if port not in fixed and after != before:
                    found[port] = after
                    yield port

    propagate(found, hand_down)
    return found


def takes_work(unit: Unit) -> bool:
    """Whether a unit is a compressor or a pump by its own `work`."""
    change = _change_by(unit)
    return bool(change and change.raised_by)


def _change_by(unit: Unit) -> StatedPressures | None:
    """A unit that only passes its streams on, and has `work`, is a compressor, a pump or a turbine."""
    work = unit.thermal.work
    if not unit.behaviour.work_changes_pressure or work is None or work.is_zero:
        return None
    takes_power = all(np.all(factor >= 0) for factor in (work.constant, *work.terms.values()))
    return StatedPressures(raised_by=unit.name) if takes_power else StatedPressures(lowered_by=unit.name)
