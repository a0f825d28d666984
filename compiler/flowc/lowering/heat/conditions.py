"""The temperature, pressure and phase at each outlet: stated, handed down from upstream, or yet to be solved for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowc.diagnostics import Diagnostic, listed
from flowc.equations.expression import Data
from flowc.lowering.heat.inheritance import Inheritance
from flowc.lowering.heat.pressures import Pressure, outlet_pressures
from flowc.lowering.thermo import Thermo
from flowc.plant.plant import Network, State, Unit
from flowc.plant.symbols import Phase, Port
from flowc.tolerances import SAME_TEMPERATURE


@dataclass(frozen=True, eq=False)
class Conditions:
    """The temperature, pressure and phases that enthalpies at an outlet are taken at."""

    T: Data | None
    """None where it follows from an energy balance, or is a decision."""
    P: float | None
    phases: Mapping[str, Phase]


@dataclass(frozen=True, eq=False)
class _Temperature:
    """What is handed down of a temperature: its value if that is fixed, and any unit that lacks one."""

    fixed: Data | None
    lacking: Unit | None

    def joined(self, other: _Temperature) -> _Temperature:
        alike = self.fixed is None or (
            other.fixed is not None and np.allclose(other.fixed, self.fixed, rtol=SAME_TEMPERATURE)
        )
        if alike and (self.lacking or not other.lacking):
            return self
        return _Temperature(self.fixed if alike else None, self.lacking or other.lacking)


def passes_its_temperature_on(unit: Unit) -> bool:
    """Whether what leaves a unit is as hot as the mixture that enters, unless its `T` is stated."""
    thermal = unit.thermal
    exchanges = thermal.has_work_or_loss or (thermal.heat is not None and not thermal.heat.is_zero)
    changes_phase = thermal.heat is not None and any(unit.stated_at(port).phase for port in unit.outlets)
    return bool(unit.inlets) and not (unit.behaviour.transforms or exchanges or changes_phase)


class OutletConditions:
    """Works out the conditions at each outlet when they are first asked for."""

    def __init__(self, network: Network, thermo: Thermo) -> None:
        self._network = network
        self._thermo = thermo
        self._found: dict[Port, Conditions] = {}
        self._temperatures = Inheritance(network, self._sets_temperature, self._own_temperature, _Temperature.joined)
        self._phases = Inheritance[frozenset[tuple[str, Phase]]](
            network,
            self._sets_phase,
            lambda port: frozenset(self.at(port).phases.items()),
            lambda first, second: first if second <= first else first | second,
        )

    def lacking(self, port: Port) -> Unit | None:
        """The unit, here or upstream, whose missing temperature leaves this outlet's unknown."""
        found = self._temperatures(port)
        return found.lacking if found else None

    def pressure(self, port: Port) -> Pressure:
        """What is known of the pressure at an outlet."""
        return self._pressures.get(port, Pressure())

    def fixed_temperature(self, port: Port) -> Data | None:
        """An outlet's temperature, if it is no decision."""
        found = self._temperatures(port)
        return found.fixed if found else None

    def worked_out(self, port: Port) -> Conditions | None:
        """The conditions at an outlet if they have been asked for. Unlike `at`, this looks up no data."""
        return self._found.get(port)

    def at(self, port: Port) -> Conditions:
        """The conditions at an outlet."""
        if port not in self._found:
            self._found[port] = self._conditions(port)
        return self._found[port]

    def doubtful_phases(self) -> Iterator[Diagnostic]:
        """Warns where a phase had to be assumed for an energy balance, and may well be another."""
        for port, conditions in list(self._found.items()):
            state = self._stated(port)
            if state.phase or not self._sets_temperature(port) or not conditions.phases:
                continue
            phase = next(iter(conditions.phases.values()))
            if doubt := self._doubt(port, conditions.T, phase):
                reason, hint = doubt
                taken = "all gas" if phase == "gas" else phase
                yield Diagnostic(f"what leaves `{port}` is taken to be {taken}, {reason}", state.span, hint, "warning")

    def _doubt(self, port: Port, fixed: Data | None, phase: Phase) -> tuple[str, str] | None:
        names = self._network.present[port]
        pressure = self.pressure(port)
        unit = self._network.units[port.unit]
        T = None if fixed is None else float(np.mean(fixed))
        if T and pressure.doubt and any(self._thermo.usual_phase(names, T, P) != phase for P in pressure.extremes):
            return f"but that depends on its pressure, and {pressure.doubt}", "state its `P` or its `phase`"
        if phase == "gas" and len(unit.outlets) == 1 and self._arrives_liquid(unit):
            hint = "state its `phase`; a `flash` divides a stream that is partly liquid"
            if T is None:
                return "though it enters as a liquid", hint
            if not unit.behaviour.transforms and (liquids := self._thermo.liquids(names, T, pressure.taken)):
                return f"though it enters as a liquid and is too cold for {listed(liquids, 'or', 3)} to boil", hint
        return None

    def _arrives_liquid(self, unit: Unit) -> bool:
        known = [self._found.get(stream.source) for stream in self._network.streams_at(unit.inlet)]
        return {phase for each in known if each for phase in each.phases.values()} == {"liquid"}

    def _conditions(self, port: Port) -> Conditions:
        names = self._network.present[port]
        state = self._stated(port)
        T = self.fixed_temperature(port)
        P = self.pressure(port).taken
        if self._sets_phase(port):
            usual = "gas" if T is None or state.phase else self._thermo.usual_phase(names, float(np.mean(T)), P)
            return Conditions(T, P, dict.fromkeys(names, state.phase or usual))
        phases: dict[str, set[Phase]] = {name: set() for name in names}
        for name, phase in self._phases(port) or ():
            phases.get(name, set()).add(phase)
        if any(len(found) > 1 for found in phases.values()):
            T = None  # liquid and vapour of one species have met
        return Conditions(T, P, {name: min(found, default="gas") for name, found in phases.items()})

    def _stated(self, port: Port) -> State:
        return self._network.units[port.unit].stated_at(port)

    def _sets_temperature(self, port: Port) -> bool:
        return bool(self._stated(port).T) or not passes_its_temperature_on(self._network.units[port.unit])

    def _sets_phase(self, port: Port) -> bool:
        return bool(self._stated(port).phase) or self._sets_temperature(port)

    def _own_temperature(self, port: Port) -> _Temperature:
        unit = self._network.units[port.unit]
        allowed = self._stated(port).T
        fixed = allowed.constant if allowed else None
        return _Temperature(fixed, None if allowed or unit.thermal.heat is not None else unit)

    @cached_property
    def _pressures(self) -> dict[Port, Pressure]:
        return outlet_pressures(self._network, lambda stream: bool(self._network.carried(stream)))
