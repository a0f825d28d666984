"""Checks availability, ramps, states, least times and curves at an answer, from its loads and states alone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from flowc.compiled import Compiled
from flowc.equations.expression import Expr, Node, Op, atoms_in, total
from flowc.equations.form import Flags, Floats
from flowc.equations.layout import Evaluator
from flowc.plant.assets import Asset, Sizing
from flowc.plant.operation import Commitment, Ramp
from flowc.tolerances import CLOSURE, WHOLE_PERIODS

from flowc_runtime.check.sizes import Sizes
from flowc_runtime.outcome import SolverFault

Breaches: TypeAlias = Iterator[tuple[str, Flags]]
"""Each rule, and the scenarios and periods in which it is broken."""


def check_operation(model: Compiled, point: Floats) -> None:
    """Raises SolverFault, naming the rule and the period, if the answer breaks a rule of operation."""
    check = _OperationCheck(model, point)
    plant = model.plant
    for rule, is_broken in check.breaches():
        if is_broken.any():
            scenario, period = np.argwhere(is_broken)[0]
            case = f" in scenario {plant.scenarios.names[scenario]}" if len(plant.scenarios) > 1 else ""
            case += f" in period {plant.periods.names[period]}" if len(plant.periods) > 1 else ""
            raise SolverFault(f"the answer breaks {rule}{case}, and is withheld")


def states_of(model: Compiled, evaluate: Evaluator, name: str) -> tuple[Flags, Flags, Flags]:
    """Where a unit that has states is on, where it is on standby, and where it starts."""
    periods = model.plant.periods
    on = evaluate(model.readouts.on[name]) > 0.5
    standby = evaluate(model.readouts.standby.get(name, Expr())) > 0.5
    was_off = periods.shifted((~(on | standby)).astype(np.float64), 1) > 0.5
    return on, standby, (on | standby) & was_off


class _OperationCheck:
    """The rules of operation, at one answer."""

    def __init__(self, model: Compiled, point: Floats) -> None:
        self._model = model
        self._readouts = model.readouts
        self._periods = model.plant.periods
        self._lengths = model.plant.period_lengths
        self._evaluate = Evaluator(model.layout, point)
        self._size = Sizes(model, point)

    def breaches(self) -> Breaches:
        for name, asset in self._model.plant.assets.items():
            if asset.switch and self._evaluate.mean(self._readouts.built[asset.switch]) < 0.5:
                continue
            rules = list(self._of_states(name, asset.commitment)) if asset.commitment else []
            sizing = asset.sizing
            if sizing and name in self._readouts.loads and (sizing.available or sizing.ramp or asset.commitment):
                rules += self._of_load(asset, sizing)
            yield from ((f"{rule} of `{name}`", is_broken) for rule, is_broken in rules)
        yield from self._of_buses()

    def _of_load(self, asset: Asset, sizing: Sizing) -> Breaches:
        load = self._evaluate(self._readouts.loads[asset.name])
        size = self._evaluate(self._readouts.sizes[asset.name])
        slack = CLOSURE * (self._size(self._readouts.loads[asset.name]) + self._size(self._readouts.sizes[asset.name]))
        on = np.ones(load.shape, np.bool_)
        if asset.commitment:
            on = states_of(self._model, self._evaluate, asset.name)[0]
            if not self._readouts.loads[asset.name].is_constant:
                yield "the stop", ~on & (load > slack)
        if sizing.turndown:
            yield "the `turndown`", on & (load < size * sizing.turndown[0] - slack)
        if sizing.available:
            yield "what is `available`", load > size * sizing.available[0] + slack
        if sizing.ramp:
            yield from self._of_ramp(sizing, sizing.ramp, load, size, on, slack + self._periods.shifted(slack, 1))

    def _of_ramp(self, sizing: Sizing, ramp: Ramp, load: Floats, size: Floats, on: Flags, slack: Floats) -> Breaches:
        earlier = self._periods.shifted
        was_on = earlier(on.astype(np.float64), 1) > 0.5
        was_off = earlier((~on).astype(np.float64), 1) > 0.5
        step = ramp.rate * (self._lengths + earlier(self._lengths, 1)) / 2
        allowed = step * size if ramp.is_share else step
        yield "the `ramp`", on & was_on & (np.abs(load - earlier(load, 1)) > allowed + slack)
        least = ramp.start_load if ramp.start_load is not None else sizing.turndown[0] if sizing.turndown else 1.0
        reach = allowed if ramp.is_share and ramp.start_load is None else 0.0
        yield "the load after a start", was_off & (load > np.maximum(least * size, reach) + slack)
        yield "the load before a stop", ~on & (earlier(load, 1) > np.maximum(earlier(least * size, 1), reach) + slack)

    def _of_states(self, name: str, rules: Commitment) -> Breaches:
        on, standby, starts = states_of(self._model, self._evaluate, name)
        warm = on | standby
        yield "the states", (on & standby) | (~warm & (not rules.can_stop)) | (starts & standby)
        if rules.min_up:
            yield "the `min_up`", self._ends_too_soon(warm, rules.min_up.seconds)
        if rules.min_down:
            yield "the `min_down`", self._ends_too_soon(~warm, rules.min_down.seconds)

    def _ends_too_soon(self, state: Flags, least: float) -> Flags:
        """Flags the start of each run in a state that is too short. One that the horizon cuts off is not."""
        cycle = self._periods.cycle
        lengths = np.broadcast_to(self._lengths, state.shape).reshape(-1, cycle)
        is_short = np.zeros(lengths.shape, np.bool_)
        for row, own in enumerate(state.reshape(-1, cycle)):
            changes = np.flatnonzero(own != np.roll(own, 1))
            times = np.cumsum(lengths[row]) - lengths[row]
            if self._periods.cyclic:
                lasted = np.diff(times[changes], append=times[changes[:1]] + lengths[row].sum())
            else:
                changes = changes[changes > 0]
                lasted = np.diff(times[changes], append=np.inf)
            is_short[row, changes] = own[changes] & (lasted < least * (1 - 2 * WHOLE_PERIODS))
        return is_short.reshape(state.shape)

    def _of_buses(self) -> Breaches:
        """A bus with a generator, a storage or a curve must balance, with each curve worked out from its points."""
        readouts = self._readouts
        served = {unit.behaviour.bus for unit in self._model.plant.network.units.values()}
        for name, rates in readouts.utilities.items():
            drawn = [rates.sold, *rates.used.values(), *(each.utilities.get(name, 0.0) for each in readouts.cascades)]
            excess = total([rates.bought, *rates.produced.values()]) - total(drawn)
            if name in served or _has_a_curve(excess):
                value = self._evaluate(excess)
                yield f"the balance of `{name}`", np.abs(value) > CLOSURE * self._size(excess)
                yield from self._of_curves(name, excess)
        for cash in readouts.cash:
            yield from self._of_curves(cash.owner, cash.rate)

    def _of_curves(self, owner: str, expr: Expr) -> Breaches:
        for atom in atoms_in(expr):
            if isinstance(atom, Node) and atom.op is Op.INTERPOLATE:
                is_off = np.isnan(self._evaluate(Expr.of(atom))) & np.isfinite(self._evaluate(atom.arguments[0]))
                yield f"the ends of a curve in `{owner}`", is_off


def _has_a_curve(expr: Expr) -> bool:
    return any(isinstance(atom, Node) and atom.op is Op.INTERPOLATE for atom in atoms_in(expr))
