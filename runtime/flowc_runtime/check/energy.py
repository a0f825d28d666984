"""Energy balances, with each stream's enthalpy worked out anew from its flows, temperature and phase."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np
from flowc.diagnostics import FlowError
from flowc.equations.expression import Expr
from flowc.equations.form import Floats
from flowc.lowering.readouts import UnitReadouts
from flowc.plant.closure import Amount, Amounts, sum_of
from flowc.plant.plant import Stream, Unit
from flowc.plant.symbols import Port
from flowc.thermo.cases import by_case
from flowc.thermo.flash import FlashedState
from flowc.tolerances import CHECKED_TEMPERATURE

from flowc_runtime.check.balance import PLANT, Balance
from flowc_runtime.check.material import MaterialCheck

_SENSIBLE = 100.0
"""In kelvin. The heat of such a change is added to a balance's scale, since an enthalpy can be zero by convention."""
_LEAST_CAPACITY = 20.8
"""Of any gas, in J/(mol K)."""


class EnergyCheck:
    """The energy balances at one answer."""

    def __init__(self, material: MaterialCheck) -> None:
        self._material = material
        self._network = material.network
        self._readouts = material.model.readouts
        self._specific = cache(self._specific_enthalpy)
        self._of_stream = cache(self._enthalpy)

    def balances(self) -> Iterator[Balance]:
        """The balance of each state and each law that rests on data, each unit, each cascade, and the plant."""
        for port, state in self._readouts.states.items():
            if state.enthalpy is not None and state.T is not None and not state.ideal_phase:
                yield Balance(
                    "energy", f"enthalpy at the temperature of `{port.name}`", f"`{port.unit}`", self._misfit(port)
                )
        plant = self._material.model.plant
        for name, unit in self._network.units.items():
            laws = unit.behaviour.check_physics(UnitReadouts(name, plant, self._readouts), self._material.evaluate)
            yield from (Balance("physics", what, f"`{name}`", excess) for what, excess in laws.items())
        needs = {}
        excesses = {}
        for name, terms in self._readouts.energy.items():
            needs[name] = self._rise(self._network.units[name]) - self._term(terms.work) + self._term(terms.loss)
            excesses[name] = needs[name] - self._term(terms.heat)
            yield Balance("energy", "energy", f"`{name}`", excesses[name])
        utilities = self._material.model.plant.utilities
        amount = self._material.amount
        for cascade in self._readouts.cascades:
            served = dict.fromkeys(exchange.owner for exchange in cascade.exchanges)
            needed = sum_of(needs.get(name) or amount(self._readouts.duties[name]) for name in served)
            signs = {name: 1.0 if utilities[name].service == "heating" else -1.0 for name in cascade.utilities}
            excess = needed - sum_of(amount(duty) * signs[name] for name, duty in cascade.utilities.items())
            yield Balance("energy", "heat", f"the utilities of `{cascade.owner}`", excess)
            excesses = {name: each for name, each in excesses.items() if name not in served} | {cascade.owner: excess}
        if excesses:
            yield Balance("energy", "energy", PLANT, sum_of(excesses.values()))

    def _rise(self, unit: Unit) -> Amount:
        leaving = sum_of(self._of_stream(s) for port in unit.outlets for s in self._network.streams_at(port))
        return leaving - sum_of(map(self._of_stream, self._network.streams_at(unit.inlet)))

    def _term(self, expr: Expr) -> Amount:
        value = self._material.evaluate(expr)
        return Amount(value, np.abs(value))

    def _enthalpy(self, stream: Stream) -> Amount:
        flows = self._material.in_stream[stream.name]
        state = self._readouts.states[stream.source]
        is_sorted_out = stream.pooled and len(self._network.present[stream.source]) > 1
        if state.enthalpy is None or state.ideal_phase or is_sorted_out or not flows:
            return self._from_data(stream.source, flows)
        return self._share(stream, self._material.amount(state.enthalpy) + self._sensible(stream.source))

    def _from_data(self, port: Port, flows: Amounts) -> Amount:
        """Of an ideal phase: the sum over its components."""
        kelvins = 0.0 if self._readouts.states[port].ideal_phase else CHECKED_TEMPERATURE
        parts = []
        for name, flow in flows.items():
            specific, capacity = self._specific(port, name)
            scale = Amount(net=0.0, size=flow.size * _SENSIBLE, allowance=np.abs(flow.net) * kelvins)
            parts += [flow * specific, scale * capacity]
        return sum_of(parts)

    def _misfit(self, port: Port) -> Amount:
        """How far the equations' enthalpy lies outside those of rigorous flashes at either side of the temperature."""
        state = self._readouts.states[port]
        assert state.enthalpy is not None
        at_temperature = replace(state, is_by_enthalpy=False)

        def shifted(found: FlashedState) -> list[float]:
            ends = (found.T - CHECKED_TEMPERATURE, found.T + CHECKED_TEMPERATURE)
            return [found.medium.at(found.amounts, T, found.P, found.stated).enthalpy for T in ends]

        ends = at_temperature.of_each_unit(self._material.evaluate, shifted, size=2)
        written = self._material.amount(state.enthalpy) + self._sensible(port)
        return Amount(written.net - np.clip(written.net, ends.min(axis=-1), ends.max(axis=-1)), written.size)

    def _sensible(self, port: Port) -> Amount:
        """The heat that counts as passing in a fluid, whatever its enthalpy."""
        flows = self._material.at([port])
        moles = sum_of(flow for name, flow in flows.items() if self._network.components[name].is_species)
        return Amount(0.0, moles.size * _SENSIBLE * _LEAST_CAPACITY)

    def _share(self, stream: Stream, whole: Amount) -> Amount:
        """A stream's share of the enthalpy at its outlet; zero if nothing flows."""
        own = sum_of(self._material.in_stream[stream.name].values())
        every = sum_of(self._material.at([stream.source]).values())
        with np.errstate(all="ignore"):
            share = np.where(every.net > 0, np.clip(own.net / every.net, 0.0, 1.0), 0.0)
            size = np.where(every.size > 0, whole.size * own.size / every.size, 0.0)
        return Amount(whole.net * share, size)

    def _specific_enthalpy(self, port: Port, name: str) -> tuple[Floats, float]:
        """Returns the specific enthalpy in each scenario and period, and one heat capacity."""
        state = self._readouts.states[port]
        assert state.T is not None
        medium = state.medium_of()
        phases = state.ideal_phase or state.stated or "gas"
        phase = phases if isinstance(phases, str) else phases[medium.names.index(name)]
        at = partial(medium.specific_enthalpy, name, phase, None)
        T, P = (self._material.evaluate(each) if each.terms else each.constant for each in (state.T, state.P))
        return by_case(at, T, P), _capacity(partial(at, P=float(np.min(P))), float(np.min(T)))


def _capacity(enthalpy: Callable[[float], float], T: float) -> float:
    """The data may end at T, on either side."""
    for step in (0.5, -0.5):
        with suppress(FlowError):
            return abs((enthalpy(T + step) - enthalpy(T)) / step)
    return 0.0
