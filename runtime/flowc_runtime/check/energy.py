"""Energy balances, with each stream's enthalpy worked out anew from its flows, temperature and phase."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache

import numpy as np
from flowc.diagnostics import FlowError
from flowc.equations.expression import Expr
from flowc.equations.form import Floats
from flowc.plant.closure import Amount, Amounts, sum_of
from flowc.plant.plant import Stream, Unit
from flowc.plant.symbols import Port
from flowc.tolerances import CHECKED_TEMPERATURE

from flowc_runtime.check.balance import PLANT, Balance
from flowc_runtime.check.material import MaterialCheck

_SENSIBLE = 100.0
"""In kelvin. The heat of such a change counts as passing, as an enthalpy can be zero by its reference state alone."""
_MOST_LOOKUPS = 64


class EnergyCheck:
    """The energy balances at one answer."""

    def __init__(self, material: MaterialCheck) -> None:
        self._material = material
        self._network = material.network
        self._readouts = material.model.readouts
        self._specific = cache(self._specific_enthalpy)
        self._of_stream = cache(self._enthalpy)

    def balances(self) -> Iterator[Balance]:
        """The balance of each solved temperature, each unit, each cascade with its utilities, and the plant."""
        for port, state in self._readouts.states.items():
            if state.enthalpy is not None and state.T is not None:
                excess = self._material.amount(state.enthalpy) - self._from_data(port, self._material.at([port]))
                yield Balance("energy", f"enthalpy at the temperature of `{port.name}`", f"`{port.unit}`", excess)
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
        if state.enthalpy is None or is_sorted_out or not flows:
            return self._from_data(stream.source, flows)
        return self._share(stream, self._material.amount(state.enthalpy))

    def _from_data(self, port: Port, flows: Amounts) -> Amount:
        fit = 0.0 if self._readouts.states[port].enthalpy is None else CHECKED_TEMPERATURE
        parts = []
        for name, flow in flows.items():
            specific, capacity = self._specific(port, name)
            parts += [flow * specific, Amount(0.0, flow.size * _SENSIBLE, np.abs(flow.net) * fit) * capacity]
        return sum_of(parts)

    def _share(self, stream: Stream, whole: Amount) -> Amount:
        """Of the enthalpy at an outlet whose temperature is not fixed. No flow carries none."""
        own = sum_of(self._material.in_stream[stream.name].values())
        every = sum_of(self._material.at([stream.source]).values())
        with np.errstate(all="ignore"):
            share = np.where(every.net > 0, np.clip(own.net / every.net, 0.0, 1.0), 0.0)
            size = np.where(every.size > 0, whole.size * own.size / every.size, 0.0)
        return Amount(whole.net * share, size)

    def _specific_enthalpy(self, port: Port, name: str) -> tuple[Floats, float]:
        """In each scenario and period; and a heat capacity."""
        state = self._readouts.states[port]
        assert state.T is not None
        temperatures = self._material.evaluate(state.T)

        def at(T: float) -> float:
            return self._readouts.thermo.enthalpy(name, float(T), state.P, state.phases[name])

        levels = np.unique(temperatures)
        if not state.T.is_constant and len(levels) > _MOST_LOOKUPS:
            levels = np.linspace(levels[0], levels[-1], _MOST_LOOKUPS + int(np.ptp(levels)))
        return np.interp(temperatures, levels, [at(T) for T in levels]), _capacity(at, float(levels[0]))


def _capacity(enthalpy: Callable[[float], float], T: float) -> float:
    """The data may end at T, on either side."""
    for step in (0.5, -0.5):
        with suppress(FlowError):
            return abs((enthalpy(T + step) - enthalpy(T)) / step)
    return 0.0
