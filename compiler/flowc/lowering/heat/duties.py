"""The heat that each unit gives or takes, and at what temperatures."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from flowc.diagnostics import Span, error
from flowc.equations.expression import Data, Expr, total
from flowc.lowering.flows import ByComponent
from flowc.lowering.heat.energy import Energy
from flowc.lowering.states.states import States
from flowc.lowering.states.temperatures import passes_its_temperature_on
from flowc.lowering.states.variables import StateVariable
from flowc.plant.plant import Stream, Unit
from flowc.plant.symbols import Phase, Port
from flowc.thermo.flash import Medium
from flowc.tolerances import LEAST_TEMPERATURE_CHANGE

_FIX_THE_TEMPERATURE = (
    "fix that temperature, with one optional unit for each candidate if need be; send streams to a heater unmixed; "
    "or keep this unit out with `integrate = false` or `ignore_heat`"
)

Phases = Mapping[str, Phase]


@dataclass(frozen=True, eq=False)
class StreamSegment:
    """Heat given (hot) or taken over a range of temperature, or at one if the ends are equal."""

    hot: bool
    low: float
    high: float
    between: Callable[[float, float], Expr]
    """The part of it between two temperatures of the range, lower first."""
    curved: bool = False


@dataclass(frozen=True, eq=False)
class IsothermalDuty:
    """Heat taken, or if negative given, at one temperature. Its direction may be a decision."""

    owner: str
    span: Span
    heat: Expr
    taken_at: float
    given_at: float

    @staticmethod
    def at(owner: str, span: Span, heat: Expr, T: StateVariable, takes: bool | None = None) -> IsothermalDuty:
        """A duty at a temperature."""
        if T.constant is None or np.ptp(T.constant):
            raise error("not yet", span)
        return IsothermalDuty(owner, span, heat, T.usual, T.usual)


def linear_segment(hot: bool, low: float, high: float, heat: Expr) -> StreamSegment:
    """A segment with a constant heat capacity flow, which gives (`hot`) or takes `heat` in all."""

    def between(start: float, end: float) -> Expr:
        return heat if low == high else heat * ((end - start) / (high - low))

    return StreamSegment(hot, low, high, between)


@dataclass(frozen=True, eq=False)
class _Path:
    """A stream as it is heated or cooled at one pressure."""

    medium: Medium
    flows: ByComponent
    P: float
    span: Span

    def specific(self, name: str, T: float, phase: Phase) -> float:
        """One component's enthalpy on the way."""
        return self.medium.specific_enthalpy(name, phase, self.span, T, self.P)

    def segments(self, start: float, end: float, first: Phases, last: Phases) -> Iterator[StreamSegment]:
        """A species that changes phase does so at its boiling point, or at the nearer end of the path."""
        changing = [name for name in self.flows if first[name] != last[name] and self.medium.pure[name].is_fluid]
        yield from self._sensible({name: first[name] for name in self.flows if name not in changing}, start, end)
        for name in changing:
            boiling = self.medium.pure[name].boiling_point(self.P) or end
            boiling = min(max(boiling, min(start, end)), max(start, end))
            latent = self.specific(name, boiling, last[name]) - self.specific(name, boiling, first[name])
            yield from self._sensible({name: first[name]}, start, boiling)
            yield linear_segment(latent < 0, boiling, boiling, self.flows[name] * abs(latent))
            yield from self._sensible({name: last[name]}, boiling, end)

    def _sensible(self, phases: Phases, start: float, end: float) -> Iterator[StreamSegment]:
        def between(low: float, high: float) -> Expr:
            rises = {
                name: self.specific(name, high, each) - self.specific(name, low, each) for name, each in phases.items()
            }
            return total(self.flows[name] * rise for name, rise in rises.items())

        if phases and abs(start - end) > LEAST_TEMPERATURE_CHANGE:
            yield StreamSegment(start > end, min(start, end), max(start, end), between, curved=True)


def unit_duties(unit: Unit, energy: Energy, integrated: bool) -> Iterator[StreamSegment | IsothermalDuty]:
    """A unit's heat, by temperature. Its streams are brought to its temperature one by one.

    All else happens there: reaction, and the change of phase of a stream that is only partly vapour at either end.
    """
    states = energy.states
    span = unit.asset.span
    balance = energy.balance(unit, span)
    if unit.thermal.heat is not None and (balance.heat.is_zero or unit.thermal.heat.is_zero):
        return
    outlets = {port: _placed(port, states, span) for port in unit.outlets if energy.model.network.present[port]}
    if not outlets or (balance.heat.is_zero and None in outlets.values()):
        return
    temperatures = {port: one_temperature(T, unit, "its temperature") for port, T in outlets.items()}
    hottest = max(temperatures.values())
    coldest = min(temperatures.values())
    inflows = energy.model.network.inflows(unit.inlet)
    floating = any(_placed(stream.source, states, span) is None for stream in inflows)
    if unit.behaviour.transforms or not balance.work.is_zero or (floating and not integrated):
        yield IsothermalDuty(unit.name, span, balance.heat, hottest, coldest)
        return
    only = next(iter(temperatures)) if len(temperatures) == 1 else None
    rest = [balance.loss]
    reached: dict[str, float] = {}
    for stream in inflows:
        start = _arriving_at(stream, unit, states)
        end = min(max(start, coldest), hottest)
        P = states.pressures.at(only or stream.source).usual
        path = _Path(states.phases.medium(stream.source), states.flows.at(stream.name), P, span)
        entering = _phases(stream.source, states)
        leaving = (_phases(only, states) if only else None) or entering
        last = {name: (leaving or {}).get(name, "gas") for name in path.flows}
        first = entering or last
        yield from path.segments(start, end, first, last)
        rest.append(-states.stream_enthalpy(stream, span))
        for name, flow in path.flows.items():
            specific = path.specific(name, end, last[name])
            rest += [
                flow * path.specific(name, start, first[name]),
                flow * (reached.setdefault(name, specific) - specific),
            ]
    for port in temperatures:
        rest += [
            states.enthalpy(port, span),
            -total(flow * reached[name] for name, flow in states.flows.at(port).items()),
        ]
    if not (remainder := total(rest)).is_zero:
        yield IsothermalDuty(unit.name, span, remainder, hottest, coldest)


def _placed(port: Port, states: States, span: Span) -> Data | None:
    """Where a port stands in the cascade. Streams of one temperature stay there, whatever their heat of mixing."""
    T = states.known(port, span)
    return states.stated.nominal(port) if T is None else T


def _phases(port: Port, states: States) -> Phases | None:
    """The phase of each component, unless some is in two. After mixing, each keeps the one that it came in."""
    if states.settled.temperature(port) is not None:
        phase = states.at_temperature(port, None).phase
        return states.conditions(port, None).phases_of(phase) if phase else None
    merged: dict[str, Phase] = {}
    for source in states.stated.sources(port):
        phases = _phases(source, states) if states.settled.temperature(source) is not None else None
        if phases is None or any(merged.setdefault(name, phase) != phase for name, phase in phases.items()):
            return None
    return merged


def _arriving_at(stream: Stream, unit: Unit, states: States) -> float:
    T = _placed(stream.source, states, unit.asset.span)
    before = states.network.units[stream.source.unit]
    if T is None and passes_its_temperature_on(before) and len(states.stated.sources(stream.source)) > 1:
        message = (
            f"the heat of `{unit.name}` cannot be placed in the cascade: "
            f"the temperature after `{before.name}` depends on how much of each stream it mixes"
        )
        hint = f"send those streams straight to `{unit.name}`, which takes any number, or give `{before.name}` a `T`"
        raise error(message, unit.asset.span, hint)
    return one_temperature(T, unit, f"the temperature of `{stream.name}`")


def one_temperature(T: Data | None, unit: Unit, what: str) -> float:
    """The temperature as one number, without which a unit's heat cannot join the cascade."""
    if T is None or np.ptp(T) > 0:
        reason = "is a decision or follows from a balance" if T is None else "varies"
        message = f"the heat of `{unit.name}` cannot be placed in the cascade: {what} {reason}"
        raise error(message, unit.asset.span, _FIX_THE_TEMPERATURE)
    return float(np.mean(T))
