"""Enthalpy flows and energy balances: heat + work = enthalpy out - enthalpy in + losses.

At a fixed temperature an enthalpy flow is linear in the flows. Where the temperature is unknown, the enthalpy flow is a
variable, and the temperature becomes one only if something asks for it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from flowc.diagnostics import Span, error
from flowc.equations.expression import ZERO, Data, Expr, total
from flowc.lowering.existence import Existence
from flowc.lowering.flows import ByComponent, Flows
from flowc.lowering.heat.conditions import OutletConditions, passes_its_temperature_on
from flowc.lowering.model import PlantModel
from flowc.lowering.splits import Splits
from flowc.lowering.thermo import Thermo
from flowc.measures import TEMPERATURE
from flowc.plant.fixed_point import reachable
from flowc.plant.plant import Range, Stream, Unit
from flowc.plant.symbols import Phase, Place, Port, Symbol
from flowc.tolerances import ENTHALPY_FIT, ENTHALPY_FIT_FLOOR

_USUAL_RANGE = (273.15, 3273.15)
_NEWTON_STEPS = 4


@dataclass(frozen=True, eq=False)
class FreeTemperature:
    """A temperature that is a variable, and the range over which properties are fitted in it."""

    value: Expr
    low: float
    high: float
    range_is_given: bool

    def fitted(self, function: Callable[[float], float], tolerance: float) -> list[float]:
        """The coefficients of a polynomial that fits a function of temperature, for the powers that `power` gives."""
        from flowc.chemistry.fitting import polynomial_fit

        return polynomial_fit(function, self.low, self.high, tolerance)

    def power(self, degree: int) -> Expr:
        """A power of the position of the temperature in its range, from 0 to 1."""
        return ((self.value - self.low) / (self.high - self.low)) ** degree


@dataclass(frozen=True, eq=False)
class EnergyBalance:
    """The heat and the work put into a unit, and the heat that it loses."""

    heat: Expr
    work: Expr
    loss: Expr


class Energy:
    """Writes energy balances, enthalpies and temperatures as they are asked for."""

    def __init__(self, model: PlantModel, flows: Flows, splits: Splits, existence: Existence, thermo: Thermo) -> None:
        self.model = model
        self.thermo = thermo
        self.flows = flows
        self._splits = splits
        self._existence = existence
        self._network = model.network
        self.conditions = OutletConditions(model.network, thermo)
        self.balances: dict[str, EnergyBalance] = {}
        self.enthalpy_variables: dict[Port, Expr] = {}
        self.free_temperatures: dict[Port, FreeTemperature] = {}
        self._unwritten: list[Unit] = []
        self._is_reporting = False
        model.symbol_table["enthalpy"] = lambda symbol: self._enthalpy_at(symbol.owner, symbol.span)
        model.symbol_table["T"] = self._temperature_at
        units = model.network.units
        model.symbol_table["heat"] = lambda symbol: self.balance(units[str(symbol.owner)], symbol.span).heat

    def states_temperatures(self, unit: Unit) -> bool:
        """Whether a unit's lines set the state of what leaves, so that it takes or gives heat."""
        thermal = unit.thermal
        if not (unit.inlets and unit.outlets):
            return False
        states = [unit.stated_at(port) for port in unit.outlets]
        changes_phase = any(state.phase for state in states) and not self.conditions.lacking(unit.outlets[0])
        return thermal.heat is not None or changes_phase or any(state.T for state in states)

    def write_balances(self) -> None:
        """Writes the balance of every unit that must have one, or that has all the temperatures for one."""
        for unit in filter(self.states_temperatures, self._network.units.values()):
            ports = [*(stream.source for stream in self.inflows(unit)), *unit.outlets]
            must = unit.behaviour.needs_energy_balance or unit.thermal.heat is not None
            if must or not (unit.thermal.ignored or any(map(self.conditions.lacking, ports))):
                with self.model.reporting():
                    self.balance(unit, unit.asset.span)

    def finish(self) -> None:
        """Writes the balances that define the enthalpy variables made so far, which may in turn make more."""
        while self._unwritten:
            unit = self._unwritten.pop()
            with self.model.reporting():
                self.balance(unit, unit.asset.span)

    @contextmanager
    def only_reporting(self) -> Iterator[None]:
        """In this block a temperature is worked out from its enthalpy, since a variable's range would be a limit."""
        self._is_reporting = True
        try:
            yield
        finally:
            self._is_reporting = False

    def inflows(self, unit: Unit) -> list[Stream]:
        """The streams into a unit that can carry anything."""
        return self._network.inflows(unit.inlet)

    def balance(self, unit: Unit, span: Span | None) -> EnergyBalance:
        """A unit's energy balance, which is written when it is first asked for."""
        if unit.name not in self.balances:
            thermal = unit.thermal
            leaving = total(self._outlet_enthalpy(port, span) for port in unit.outlets)
            rise = leaving - self._enthalpy_at(unit.inlet, span)
            work, loss, given = (self._term(unit, term) for term in (thermal.work, thermal.loss, thermal.heat))
            mixes = passes_its_temperature_on(unit) and any(
                port in self.enthalpy_variables and not unit.stated_at(port).T for port in unit.outlets
            )
            if thermal.heat is None and not mixes:
                given = rise - work + loss
            elif not self._follows_upstream(unit):
                self.model.author(unit.name).require(given + work == rise + loss, "energy balance", self.model.power)
            self.balances[unit.name] = EnergyBalance(given, work, loss)
        return self.balances[unit.name]

    def stream_enthalpy(self, stream: Stream, span: Span | None) -> Expr:
        """The enthalpy flow of a stream."""
        port = stream.source
        flows = self.flows.at(stream.name)
        if (T := self.known(port, span)) is not None:
            return self._at_fixed(port, flows, T)
        if stream.pooled and len(self._network.present[port]) > 1:
            return self._at_free(port, flows, self.free_temperature(port, span))
        return self._splits.fraction(stream) * self._outlet_enthalpy(port, span)

    def known(self, port: Port, span: Span | None) -> Data | None:
        """The outlet's temperature if it is fixed. It is a mistake if nothing determines it."""
        if unit := self.conditions.lacking(port):
            hint = f"give `{unit.name}` a `T`" + (", or make it `adiabatic`" if unit.inlets else "")
            raise error(f"this needs the temperature of what leaves `{unit.name}`, which is unknown", span, hint)
        return self.conditions.at(port).T

    def specific(self, port: Port, name: str, T: float, phase: Phase | None = None) -> float:
        """A component's enthalpy per SI unit at `T`, at the pressure and by default the phase of an outlet."""
        conditions = self.conditions.at(port)
        span = self._network.units[port.unit].stated_at(port).span
        return self.thermo.enthalpy(name, T, conditions.P, phase or conditions.phases[name], span)

    def free_temperature(self, port: Port, span: Span | None) -> FreeTemperature:
        """The variable for an outlet's temperature, tied to its enthalpy when it is first asked for."""
        if port not in self.free_temperatures:
            unit = self._network.units[port.unit]
            allowed = unit.stated_at(port).T
            sharing = [p for p in unit.outlets if unit.stated_at(p).T is allowed and self.known(p, span) is None]
            if self._follows_upstream(unit):
                free = self.free_temperature(self.inflows(unit)[0].source, span)
            else:
                free = self._new_temperature(port, allowed)
            self.free_temperatures.update(dict.fromkeys(sharing, free))
            for each in sharing:
                relation = self._outlet_enthalpy(each, span) == self._at_free(each, self.flows.at(each), free)
                self.model.author(unit.name).require(relation, f"{each.name} enthalpy at T", self.model.power)
        return self.free_temperatures[port]

    def _follows_upstream(self, unit: Unit) -> bool:
        """Divides one stream of unknown temperature, and so shares its variable."""
        unstated = not any(state.T or state.phase for state in (unit.stated_at(port) for port in unit.outlets))
        return passes_its_temperature_on(unit) and unstated and len(unit.outlets) > 1 and len(self.inflows(unit)) == 1

    def _range(self, port: Port, allowed: Range | None) -> FreeTemperature:
        """The range to fit enthalpies over, with no value yet."""
        ends = (allowed.low, allowed.high) if allowed else (None, None)
        if allowed and allowed.value is not None and len(allowed.value.terms) == 1:
            (leaf,) = allowed.value.terms
            if isinstance(leaf, Symbol) and leaf.aspect == "decision" and (allowed.value - Expr.of(leaf)).is_zero:
                bounds = self.model.plant.decisions[str(leaf.owner)].bounds
                ends = bounds.low, bounds.high
        given = [end.constant if end is not None and end.is_constant and not end.is_zero else None for end in ends]
        low = self._coldest(port) if given[0] is None else float(np.min(given[0]))
        high = max(_USUAL_RANGE[1] if given[1] is None else float(np.max(given[1])), low + 1e-3)
        return FreeTemperature(ZERO, low, high, all(end is not None for end in given))

    def _coldest(self, port: Port) -> float:
        """The usual end of the range, or any lower temperature that is stated upstream."""
        lows = [_USUAL_RANGE[0]]

        def look_upstream(outlet: Port) -> Iterator[Port]:
            unit = self._network.units[outlet.unit]
            stated = unit.stated_at(outlet).T
            if stated and stated.low is not None and stated.low.is_constant and not stated.low.is_zero:
                lows.append(float(np.min(stated.low.constant)))
            else:
                yield from (stream.source for stream in self.inflows(unit))

        reachable([port], look_upstream)
        return min(lows)

    def _new_temperature(self, port: Port, allowed: Range | None) -> FreeTemperature:
        free = self._range(port, allowed)
        unit = self._network.units[port.unit]
        kelvin = self.model.plant.working_units.of(TEMPERATURE)
        span = unit.stated_at(port).span
        value = self.model.author(unit.name, span).variable(f"{port.name} T", kelvin, free.low, free.high)
        if allowed:
            for relation in allowed.relations(value, self.model.lowered):
                self._existence.require(unit.name, relation, "T", span, kelvin)
        return replace(free, value=value)

    def _temperature_from_enthalpy(self, port: Port, span: Span | None) -> Expr:
        """Newton's method on the fitted enthalpy, written out as an expression. It is 0/0 where nothing flows."""
        enthalpy = self._outlet_enthalpy(port, span)
        if port in self.free_temperatures:
            return self.free_temperatures[port].value
        free = self._range(port, self._network.units[port.unit].stated_at(port).T)
        factors = self._polynomial(port, self.flows.at(port), free)
        position = (enthalpy - factors[0]) / total(factors[1:])
        for _ in range(_NEWTON_STEPS if len(factors) > 2 else 0):
            # One quotient for each step keeps the expression short.
            excess = total(position**degree * factor * (degree - 1.0) for degree, factor in enumerate(factors))
            slope = total(position**degree * factor * (degree + 1.0) for degree, factor in enumerate(factors[1:]))
            position = (enthalpy + excess) / slope
        return position * (free.high - free.low) + free.low

    def _outlet_enthalpy(self, port: Port, span: Span | None) -> Expr:
        if not self._network.present[port]:
            return ZERO
        if (T := self.known(port, span)) is not None:
            return self._at_fixed(port, self.flows.at(port), T)
        if port not in self.enthalpy_variables:
            unit = self._network.units[port.unit]
            variable = self.model.author(unit.name).variable(f"{port.name} enthalpy", self.model.power, -math.inf)
            self.enthalpy_variables[port] = variable
            self._existence.vanishes_with(unit.name, variable)
            allowed = unit.stated_at(port).T
            if len(unit.outlets) > 1 or (allowed and not _has_constant_ends(allowed)):
                self.free_temperature(port, span)
            elif allowed:
                self._keep_within(port, variable, allowed)
            if not allowed:
                self._unwritten.append(unit)
        return self.enthalpy_variables[port]

    def _keep_within(self, port: Port, enthalpy: Expr, allowed: Range) -> None:
        """Enthalpy rises with temperature, so a range of one is a range of the other, and linear in the flows."""
        author = self.model.author(port.unit, self._network.units[port.unit].stated_at(port).span)
        for relation in allowed.relations(enthalpy, lambda T: self._at_fixed(port, self.flows.at(port), T.constant)):
            author.require(relation, "T", self.model.power, "limit")

    def _at_fixed(self, port: Port, flows: ByComponent, T: Data) -> Expr:
        def specific(name: str) -> Data:
            if not isinstance(T, np.ndarray):
                return self.specific(port, name, float(T))
            return np.reshape([self.specific(port, name, float(each)) for each in T.flat], T.shape)

        return total(flow * specific(name) for name, flow in flows.items())

    def _at_free(self, port: Port, flows: ByComponent, free: FreeTemperature) -> Expr:
        return total(free.power(degree) * factor for degree, factor in enumerate(self._polynomial(port, flows, free)))

    def _polynomial(self, port: Port, flows: ByComponent, free: FreeTemperature) -> list[Expr]:
        """The enthalpy flow's coefficients, lowest degree first, in the position of T in its range."""
        by_degree: dict[int, list[Expr]] = {}
        for name, flow in flows.items():
            specific = partial(self.specific, port, name)
            capacity = abs(specific(free.high) - specific(free.low)) / (free.high - free.low)
            for degree, factor in enumerate(free.fitted(specific, ENTHALPY_FIT * capacity + ENTHALPY_FIT_FLOOR)):
                by_degree.setdefault(degree, []).append(flow * factor)
        return [total(parts) for parts in by_degree.values()]

    def _term(self, unit: Unit, term: Expr | None) -> Expr:
        return ZERO if term is None else self._existence.when_built(unit.name, self.model.lowered(term))

    def _enthalpy_at(self, place: Place, span: Span | None) -> Expr:
        if isinstance(place, str):
            return self.stream_enthalpy(self._network.streams[place], span)
        if self._network.units[place.unit].is_inlet(place):
            return total(self.stream_enthalpy(stream, span) for stream in self._network.inflows(place))
        return total(self._outlet_enthalpy(port, span) for port in self._network.ports_of(place))

    def _temperature_at(self, asked: Symbol) -> Expr:
        place = asked.owner
        if isinstance(place, str):
            ports = [self._network.streams[place].source]
        elif self._network.units[place.unit].is_inlet(place):
            ports = [stream.source for stream in self._network.inflows(place)]
        else:
            ports = list(self._network.ports_of(place))
        values = [self._temperature(port, asked.span) for port in ports]
        if not values or not all((value - values[0]).is_zero for value in values):
            hint = "name one stream or outlet, or mix them in a `mixer` first"
            raise error(f"`{place}` has no one temperature here", asked.span, hint)
        return values[0]

    def _temperature(self, port: Port, span: Span | None) -> Expr:
        allowed = self._network.units[port.unit].stated_at(port).T
        if allowed and allowed.value is not None:
            return self.model.lowered(allowed.value)  # asking for what was stated needs no data
        T = self.known(port, span)
        if T is not None:
            return Expr(constant=T)
        if self._is_reporting and self._network.present[port]:
            return self._temperature_from_enthalpy(port, span)
        return self.free_temperature(port, span).value


def _has_constant_ends(allowed: Range) -> bool:
    return allowed.value is None and all(end is None or end.is_constant for end in (allowed.low, allowed.high))
