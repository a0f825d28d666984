"""The heat that each unit gives or takes, and at what temperatures."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from flowc.diagnostics import Span, error
from flowc.equations.expression import Data, Expr, total
from flowc.lowering.flows import ByComponent
from flowc.lowering.heat.conditions import passes_its_temperature_on
from flowc.lowering.heat.energy import Energy
from flowc.plant.plant import Stream, Unit
from flowc.plant.symbols import Phase, Port
from flowc.tolerances import LEAST_TEMPERATURE_CHANGE

_FIX_THE_TEMPERATURE = (
    "fix that temperature, with one optional unit for each candidate if need be; send streams to a heater unmixed; "
    "or keep this unit out with `integrate = false` or `ignore_heat`"
)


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


def linear_segment(hot: bool, low: float, high: float, heat: Expr) -> StreamSegment:
    """A segment with a constant heat capacity flow, which gives (`hot`) or takes `heat` in all."""

    def between(start: float, end: float) -> Expr:
        return heat if low == high else heat * ((end - start) / (high - low))

    return StreamSegment(hot, low, high, between)


def unit_duties(unit: Unit, energy: Energy, integrated: bool) -> Iterator[StreamSegment | IsothermalDuty]:
    """The duties that follow from a unit's energy balance.

    Its streams are brought to its temperature one by one. All else, reaction included, happens at that temperature.
    """
    balance = energy.balance(unit, unit.asset.span)
    if unit.thermal.heat is not None and balance.heat.is_zero:
        return
    outlets = {port: energy.known(port, unit.asset.span) for port in unit.outlets if energy.flows.at(port)}
    if not outlets or (balance.heat.is_zero and None in outlets.values()):
        return
    temperatures = {port: _single(T, unit, "its temperature") for port, T in outlets.items()}
    hottest = max(temperatures.values())
    coldest = min(temperatures.values())
    inflows = energy.inflows(unit)
    floating = any(energy.known(stream.source, unit.asset.span) is None for stream in inflows)
    if unit.behaviour.transforms or not balance.work.is_zero or (floating and not integrated):
        yield IsothermalDuty(unit.name, unit.asset.span, balance.heat, hottest, coldest)
        return
    first = next(iter(temperatures))
    rest = [balance.loss]
    reached: dict[str, float] = {}
    for stream in inflows:
        start = _arriving_at(stream, unit, energy)
        end = min(max(start, coldest), hottest)
        phases = energy.conditions.at(first if len(temperatures) == 1 else stream.source).phases
        yield from _path(stream, start, end, phases, energy)
        for name, flow in energy.flows.at(stream.name).items():
            specific = energy.specific(stream.source, name, end, phases.get(name))
            rest.append(flow * (reached.setdefault(name, specific) - specific))
    for port, T in temperatures.items():
        for name, flow in energy.flows.at(port).items():
            rest.append(flow * (energy.specific(port, name, T) - reached[name]))
    remainder = total(rest)
    if not remainder.is_zero:
        yield IsothermalDuty(unit.name, unit.asset.span, remainder, hottest, coldest)


def _arriving_at(stream: Stream, unit: Unit, energy: Energy) -> float:
    T = energy.known(stream.source, unit.asset.span)
    before = energy.model.network.units[stream.source.unit]
    if T is None and passes_its_temperature_on(before) and len(energy.inflows(before)) > 1:
        message = (
            f"the heat of `{unit.name}` cannot be placed in the cascade: "
            f"the temperature after `{before.name}` depends on how much of each stream it mixes"
        )
        hint = f"send those streams straight to `{unit.name}`, which takes any number, or give `{before.name}` a `T`"
        raise error(message, unit.asset.span, hint)
    return _single(T, unit, f"the temperature of `{stream.name}`")


def _single(T: Data | None, unit: Unit, what: str) -> float:
    """The one value of a temperature, which must be fixed."""
    if T is None or np.ptp(T) > 0:
        reason = "is a decision or follows from a balance" if T is None else "varies"
        message = f"the heat of `{unit.name}` cannot be placed in the cascade: {what} {reason}"
        raise error(message, unit.asset.span, _FIX_THE_TEMPERATURE)
    return float(np.mean(T))


def _path(
    stream: Stream, start: float, end: float, final: Mapping[str, Phase], energy: Energy
) -> Iterator[StreamSegment]:
    """A stream's segments from `start` to `end`. A species boils at its boiling point, or the nearer end."""
    port = stream.source
    flows = energy.flows.at(stream.name)
    conditions = energy.conditions.at(port)
    changing = [name for name in flows if final.get(name, conditions.phases[name]) != conditions.phases[name]]
    yield from _sensible(port, {n: flow for n, flow in flows.items() if n not in changing}, start, end, None, energy)
    for name in changing:
        before = conditions.phases[name]
        after = final[name]
        boiling = energy.thermo.boiling_point(name, conditions.P) or end
        boiling = min(max(boiling, min(start, end)), max(start, end))
        latent = energy.specific(port, name, boiling, after) - energy.specific(port, name, boiling, before)
        yield from _sensible(port, {name: flows[name]}, start, boiling, before, energy)
        yield linear_segment(latent < 0, boiling, boiling, flows[name] * abs(latent))
        yield from _sensible(port, {name: flows[name]}, boiling, end, after, energy)


def _sensible(
    port: Port, flows: ByComponent, start: float, end: float, phase: Phase | None, energy: Energy
) -> Iterator[StreamSegment]:
    def between(low: float, high: float) -> Expr:
        specific = partial(energy.specific, port, phase=phase)
        return total(flow * (specific(name, high) - specific(name, low)) for name, flow in flows.items())

    if flows and abs(start - end) > LEAST_TEMPERATURE_CHANGE:
        yield StreamSegment(start > end, min(start, end), max(start, end), between, curved=True)
