"""The pressure at each port, as data or as a decision.

A pressure that is a decision rises only in a machine that is built to raise it. Where streams meet, it is the lowest of
those that flow.
"""

from __future__ import annotations

from functools import cached_property, reduce

import numpy as np

from flowc.diagnostics import Span, error, warning
from flowc.equations.draft import Level
from flowc.equations.expression import Expr, Relation, total
from flowc.lowering.existence import Existence
from flowc.lowering.flows import Flows
from flowc.lowering.model import PlantModel
from flowc.lowering.states.ranges import Ranges
from flowc.lowering.states.stated_pressures import StatedPressures, outlet_pressures, reads_inlet_pressure, takes_work
from flowc.lowering.states.variables import StateVariable
from flowc.measures import PRESSURE, Measure
from flowc.plant.fixed_point import reachable
from flowc.plant.plant import Range, Stream, Unit
from flowc.plant.symbols import Port
from flowc.thermo.pure import ATMOSPHERE

BAR = Measure("bar", 1e5, PRESSURE)
_WIDEST = (100.0, 1e8)
"""The ends of a range that is left open."""


class Pressures:
    """Works out each port's pressure when it is first asked for."""

    def __init__(self, model: PlantModel, flows: Flows, existence: Existence, ranges: Ranges) -> None:
        self._model = model
        self._network = model.network
        self._flows = flows
        self._existence = existence
        self._ranges = ranges
        self._found: dict[Port, StateVariable] = {}
        self._of_range: dict[Range, StateVariable] = {}
        self._asking: list[Port] = []

    def reaching(self, port: Port) -> StatedPressures:
        """What is stated at a port, or upstream of it."""
        if not self._network.units[port.unit].is_inlet(port):
            return self._stated.get(port, StatedPressures())
        sources = (self.reaching(stream.source) for stream in self._network.inflows(port))
        return reduce(StatedPressures.joined, sources, StatedPressures())

    def at(self, port: Port) -> StateVariable:
        """It is 1 atm where nothing is stated."""
        return self._unless_circular(port) or StateVariable.fixed(ATMOSPHERE)

    def write(self) -> None:
        """Writes the variables of every pressure that is a decision, and the rows that keep it from rising."""
        for unit in self._network.units.values():
            is_machine = unit.behaviour.pressure_change
            ports = [port for port in unit.outlets if is_machine or port in self.reaching(port).varying]
            with self._model.reporting():
                if reads_inlet_pressure(unit) and (machine := self.reaching(unit.inlet).machine):
                    message = f"`{unit.name}` needs the pressure of what enters it, but `{machine}` changes that"
                    raise error(message, unit.asset.span, f"give `{machine}` a `P`")
                for outlet, port in {self.at(port): port for port in ports}.items():
                    if unit.inlets and unit.stated_at(port).P and (is_machine or outlet.constant is None):
                        self._relate_to_inlet(unit, outlet)

    def check_direction(self, unit: Unit) -> None:
        """Refuses a unit whose pressure can only go the way that it must not."""
        inlet = self.at(unit.inlet)
        outlet = self.at(unit.outlets[0])
        lower, higher = (inlet, outlet) if unit.behaviour.pressure_change == "rises" else (outlet, inlet)
        rise = higher.value - lower.value
        if higher.high < lower.low or (rise.is_constant and np.any(rise.constant < 0)):
            raise _wrong_way(unit, inlet.value, is_stated=self.reaching(unit.inlet).is_known)

    @cached_property
    def _stated(self) -> dict[Port, StatedPressures]:
        return outlet_pressures(self._network, lambda stream: bool(self._network.carried(stream)))

    def _unless_circular(self, port: Port) -> StateVariable | None:
        """None for a recycle that only brings back the pressure that is being worked out."""
        if port in self._asking:
            for each in self._asking[self._asking.index(port) :]:
                if drop := self._network.units[each.unit].thermal.pressure_drop:
                    hint = "put a `compressor` or a `pump` in the loop"
                    raise error("pressure falls round this loop, and nothing raises it again", drop.span, hint)
            return None
        if port not in self._found:
            self._asking.append(port)
            try:
                found = self._pressure(port)
            finally:
                self._asking.pop()
            if found is None:
                return None
            self._found[port] = found
        return self._found[port]

    def _pressure(self, port: Port) -> StateVariable | None:
        unit = self._network.units[port.unit]
        reaching = self.reaching(port)
        if not reaching.varying:
            return StateVariable.fixed(reaching.taken or ATMOSPHERE)
        if port in reaching.varying:
            allowed = unit.stated_at(port).P
            return self._after_drop(unit) if allowed is None else self._as_stated(port, allowed)
        if len(reaching.varying) == 1 and not reaching.stated:
            return self._unless_circular(*reaching.varying)
        return self._lowest(unit, port) if unit.is_inlet(port) else self._unless_circular(unit.inlet)

    def _as_stated(self, port: Port, allowed: Range) -> StateVariable:
        if allowed not in self._of_range:
            span = self._network.units[port.unit].stated_at(port).pressure_span
            self._of_range[allowed] = self._ranges.state(port, "P", allowed, BAR, _WIDEST, span)
        return self._of_range[allowed]

    def _after_drop(self, unit: Unit) -> StateVariable:
        drop = unit.thermal.pressure_drop
        assert drop is not None
        entering = self.at(unit.inlet).value
        leaving = entering * (1.0 - self._model.lowered(drop.share)) - self._model.lowered(drop.amount)
        if leaving.is_constant and np.any(leaving.constant <= 0):
            hint = f"what enters `{unit.name}` is at {np.min(entering.constant) / 1e5:g} bar"
            raise error("this drop leaves no pressure", drop.span, hint)
        return self._ranges.state(unit.outlets[0], "P", Range(leaving, leaving), BAR, _WIDEST, drop.span)

    def _lowest(self, unit: Unit, inlet: Port) -> StateVariable | None:
        arriving: list[tuple[Stream, StateVariable]] = []
        for stream in self._network.inflows(inlet):
            if self.reaching(stream.source).is_known and (found := self._unless_circular(stream.source)):
                arriving.append((stream, found))
        pressures = [pressure for _, pressure in arriving]
        distinct = [each for index, each in enumerate(pressures) if not any(map(each.equals, pressures[:index]))]
        if len(distinct) < 2:
            return distinct[0] if distinct else None
        if all(each.constant is not None for each in distinct):
            least = StateVariable.fixed(reduce(np.minimum, (each.nominal for each in distinct)))
            lower = [stream for stream, each in arriving if np.any(each.nominal == least.nominal)]
            if not all(map(self._is_optional, lower)):
                return least
        author = self._model.author(unit.name)
        ends = min(each.low for each in distinct), max(each.high for each in distinct)
        lowest = self._ranges.variable(author, f"{inlet.name} P", BAR, *ends)
        self._keep_below(unit, lowest, arriving, unit.asset.span)
        chosen = [author.binary(f"takes pressure {index}", Level.PERIOD) for index, _ in enumerate(distinct, 1)]
        author.require(total(chosen) == 1.0, "takes one pressure")
        for each, is_chosen in zip(distinct, chosen, strict=True):
            author.require(lowest.value >= each.value, "lowest pressure", BAR, when=is_chosen)
        return lowest

    def _is_optional(self, stream: Stream) -> bool:
        """Whether a stream goes with an optional unit or stream, here or along its one way upstream."""

        def before(each: Stream) -> list[Stream]:
            inflows = self._network.inflows(self._network.units[each.source.unit].inlet)
            return inflows if len(inflows) == 1 else []

        names = (name for each in reachable([stream], before) for name in (each.name, each.source.unit))
        return any(name in self._model.switches for name in names)

    def _keep_below(
        self, unit: Unit, pressure: StateVariable, arriving: list[tuple[Stream, StateVariable]], span: Span
    ) -> None:
        """The pressure is at most that of each stream that flows."""
        for stream, entering in arriving:
            if pressure.high > entering.low and not pressure.equals(entering):
                excess = (pressure.value - entering.value) / entering.usual
                amount = self._flows.amount(self._flows.at(stream.name))
                self._model.author(unit.name, span).require(excess * amount <= 0.0, f"pressure of {stream.name}")

    def _relate_to_inlet(self, unit: Unit, outlet: StateVariable) -> None:
        span = unit.thermal.state.pressure_span
        change = unit.behaviour.pressure_change
        reaching = self.reaching(unit.inlet)
        if not change and (reaching.raised_by or takes_work(unit)):
            return
        if not reaching.is_known and not change:
            message = f"nothing keeps `{unit.name}` from raising the pressure for free, since what enters it has no `P`"
            self._model.warnings.append(warning(message, span, "give its feed a `P`"))
            return
        inlet = self.at(unit.inlet)
        relation: Relation = outlet.value >= inlet.value if change == "rises" else outlet.value <= inlet.value
        self.check_direction(unit)
        if not relation.difference.is_constant:
            self._existence.require(unit.name, relation, f"pressure {change or 'falls'}", span, BAR)


def _wrong_way(unit: Unit, inlet: Expr, *, is_stated: bool) -> Exception:
    rises = unit.behaviour.pressure_change == "rises"
    entering = f", at {np.max(inlet.constant) / 1e5:g} bar" if inlet.is_constant else ""
    message = f"`{unit.name}` cannot {'lower' if rises else 'raise'} the pressure of what enters it{entering}"
    hint = "use a `valve` or an `expander`" if rises else "use a `compressor` or a `pump`"
    return error(
        message,
        unit.thermal.state.pressure_span,
        hint if is_stated else "give its feed a `P`; with none it is at 1 atm",
    )
