"""The duties of a unit whose temperatures are free, or whose streams boil or condense along their real curves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from flowc.equations.expression import Derived, Expr, total
from flowc.lowering.heat.duties import Duty, IsothermalDuty, StreamSegment, duty_at, linear_segment, placed, unit_duties
from flowc.lowering.heat.energy import Energy
from flowc.lowering.heat.free_streams import FreeLevel, FreeStream
from flowc.lowering.heat.paths import HeatingPath
from flowc.lowering.states.phases import likely_phase
from flowc.lowering.states.states import States
from flowc.lowering.states.variables import StateVariable
from flowc.plant.plant import Stream, Unit
from flowc.plant.symbols import Port
from flowc.tolerances import LEAST_TEMPERATURE_CHANGE


def duties_of(unit: Unit, energy: Energy) -> Iterator[Duty]:
    """A unit's heat, by temperature. Its streams are brought to its temperature one by one, and react there."""
    states = energy.states
    span = unit.asset.span
    balance = energy.balance(unit, span)
    outlets = [port for port in unit.outlets if states.network.present[port]]
    if not outlets or (balance.heat.is_zero and not all(_is_fixed(port, states) for port in outlets)):
        return
    if unit.thermal.heat is not None and (balance.heat.is_zero or unit.thermal.heat.is_zero):
        return
    inflows = states.network.inflows(unit.inlet)
    is_at_one_level = unit.behaviour.transforms or not balance.work.is_zero
    is_alone = energy.model.plant.approach is None or not unit.thermal.integrated
    is_floating = any(placed(each.source, states, span) is None for each in inflows)
    # With utilities alone, one that reaches its temperature can serve it all, whatever its streams come at.
    is_at_one_level |= is_alone and is_floating and all(_is_fixed(port, states) for port in outlets)
    is_fixed = all(
        _is_fixed(port, states) for port in (*outlets, *(() if is_at_one_level else (each.source for each in inflows)))
    )
    if (
        is_fixed
        and not is_at_one_level
        and not any(_follows_curve(_path(states, unit, each, outlets)) for each in inflows)
    ):
        yield from unit_duties(unit, energy)
        return
    rest = balance.heat
    for stream in () if is_at_one_level else inflows:
        path = _path(states, unit, stream, outlets)
        entering = states.stream_enthalpy(stream, span)
        end = _end_of(stream, states, outlets)
        is_whole = len(inflows) == 1 and (len(outlets) == 1 or unit.behaviour.divides_phases)
        if is_whole:
            leaving = total(states.enthalpy(port, span) for port in outlets)
        else:
            leaving = path.enthalpy_at(_temperature(end, states), is_rigorous=not is_fixed)
        rest -= leaving - entering
        yield from _on_its_way(path, end, entering, leaving)
    if not rest.is_zero:
        temperatures = [_temperature(port, states) for port in outlets]
        taken_at, given_at = max(temperatures, key=lambda T: T.high), min(temperatures, key=lambda T: T.low)
        if all(T.low == T.high for T in (taken_at, given_at)):
            yield IsothermalDuty(unit.name, span, rest, taken_at.low, given_at.low)
        else:
            yield FreeLevel(unit.name, span, rest, taken_at, given_at)


def _is_fixed(port: Port, states: States) -> bool:
    T = placed(port, states, states.network.units[port.unit].asset.span)
    return T is not None and not np.ptp(T)


def _temperature(port: Port, states: States) -> StateVariable:
    span = states.network.units[port.unit].asset.span
    T = placed(port, states, span)
    return states.temperature(port, span) if T is None else StateVariable.fixed(T)


def _range(port: Port, states: States) -> StateVariable:
    """A temperature with a stated range needs no variable for that."""
    allowed = states.stated.stated(port).T
    if allowed and allowed.is_bounded and allowed.value is None and not states.has_temperature_variable(port):
        return states.estimator.expected(port)
    return _temperature(port, states)


def _end_of(stream: Stream, states: States, outlets: Sequence[Port]) -> Port:
    """The outlet whose temperature is nearest to the stream's."""
    start = _range(stream.source, states).usual
    return min(outlets, key=lambda port: abs(_range(port, states).usual - start))


def _path(states: States, unit: Unit, stream: Stream, outlets: Sequence[Port]) -> HeatingPath:
    ends = [_range(port, states) for port in (stream.source, _end_of(stream, states, outlets))]
    return HeatingPath(states, unit, stream, min(each.low for each in ends), max(each.high for each in ends))


def _follows_curve(path: HeatingPath) -> bool:
    """Whether a stream at fixed temperatures needs more than its components' own heat capacities and boiling points."""
    states = path.states
    if (
        states.phases.follows_rule(path.stream.source)
        or path.stream.pooled
        or path.high - path.low <= LEAST_TEMPERATURE_CHANGE
    ):
        return False
    at = path.conditions
    is_real = not at.medium.model.obeys_raoult and path.is_known_while_compiling
    return is_real or (path.changes_phase and (len(at.fluids) > 1 or path.is_known_while_compiling))


def _on_its_way(path: HeatingPath, end: Port, entering: Expr, leaving: Expr) -> Iterator[Duty]:
    states = path.states
    supply = _temperature(path.stream.source, states)
    target = _range(end, states)
    heat = leaving - entering
    if heat.is_zero:
        return
    if path.high - path.low <= LEAST_TEMPERATURE_CHANGE or supply.equals(target):
        yield duty_at(path.unit.name, path.unit.asset.span, heat, supply)
    elif supply.low == supply.high and target.low == target.high:
        hot = supply.low > target.low
        corners = path.curve(*((leaving, entering) if hot else (entering, leaving)))
        if not path.changes_phase and not path.is_known_while_compiling:
            yield _one_phase_segment(path, hot, corners[0][1], corners[-1][1])
            return
        for (low, below), (high, above) in pairwise(corners):
            yield linear_segment(hot, low, max(high, low), above - below)
    else:
        is_variable = target.value.is_constant or states.has_temperature_variable(end)
        if not is_variable:
            readout = states.readout(end, is_needed=True)
            target = replace(target, value=Expr.of(Derived(readout.temperature, lambda: None)))
        yield FreeStream(
            supply=supply,
            target=target,
            hot=_is_cooled(supply, target),
            heat=heat,
            entering=entering,
            enthalpy=path.enthalpy,
            knots=path.knots,
            target_is_variable=is_variable,
            conditions=path.rigorous,
            is_costly=path.is_costly and not likely_phase(path.rigorous),
        )


def _one_phase_segment(path: HeatingPath, hot: bool, below: Expr, above: Expr) -> Duty:
    """A stream of one phase between fixed temperatures, whose ends have these enthalpies."""
    at = path.conditions
    phases = at.phases_of(at.stated or likely_phase(at))

    def rise(low: float, high: float) -> Expr:
        def specific(name: str, T: float) -> float:
            return at.medium.specific_enthalpy(name, phases[name], at.span, T, at.P.usual)

        return total(flow * (specific(name, high) - specific(name, low)) for name, flow in at.flows.items())

    # What a real fluid adds to the ideal curve is spread evenly.
    extra = above - below - rise(path.low, path.high)
    width = path.high - path.low
    return StreamSegment(
        hot, path.low, path.high, lambda low, high: rise(low, high) + extra * ((high - low) / width), True
    )


def _is_cooled(supply: StateVariable, target: StateVariable) -> bool | None:
    fall = supply.value - target.value
    least, most = (
        (np.min(fall.constant), np.max(fall.constant))
        if fall.is_constant
        else (supply.low - target.high, supply.high - target.low)
    )
    return True if least >= 0 else False if most <= 0 else None
