"""Unit commitment: a binary variable for each state of a unit in each period, its starts, and its least times.

The least times are the turn-on and turn-off inequalities of Rajan and Takriti (2005). Unless the periods are cyclic,
the state of the first is free: it is no start, and no least time runs from it.
"""

from __future__ import annotations

import numpy as np

from flowc import limits
from flowc.diagnostics import error
from flowc.equations.draft import Level
from flowc.equations.expression import ONE, ZERO, Expr, total
from flowc.lowering.existence import Existence
from flowc.lowering.model import PLAIN, PlantModel
from flowc.lowering.periods import previous
from flowc.measures import DIMENSIONLESS
from flowc.plant.operation import Commitment, LeastTime
from flowc.tolerances import WHOLE_PERIODS

_LIMIT_THE_UNIT = "a unit that can stop needs a `max_size`, or a `max`, near the most that it could need"


class Commitments:
    """Makes the variables for `on`, `standby` and `starts`, and writes the rows that tie them together."""

    def __init__(self, model: PlantModel, existence: Existence) -> None:
        self._model = model
        self._existence = existence
        self._rules = {name: asset.commitment for name, asset in model.plant.assets.items() if asset.commitment}
        self._starts: dict[str, Expr] = {}
        self.on = {name: self._binary(name, "on") for name in self._rules}
        self.standby = {name: self._binary(name, "standby") for name, own in self._rules.items() if own.can_stand_by}
        lengths = model.plant.period_lengths
        model.symbol_table["on"] = lambda symbol: self.on[str(symbol.owner)]
        model.symbol_table["standby"] = lambda symbol: self.standby[str(symbol.owner)]
        model.symbol_table["starts"] = lambda symbol: self._start(str(symbol.owner)) / lengths

    def write(self) -> None:
        """Writes that a unit is in one state, that it stops unless it is on, and that it keeps its least times."""
        for name, rules in self._rules.items():
            with self._model.reporting():
                self._write_states(name, rules)
                self._write_least_times(name, rules)

    def _binary(self, name: str, role: str) -> Expr:
        variable = self._model.author(name, self._rules[name].span).binary(role, Level.PERIOD)
        self._existence.vanishes_with(name, variable)
        return variable

    def _warm(self, name: str) -> Expr:
        """1 unless the unit is off."""
        return self.on[name] + self.standby.get(name, ZERO)

    def _write_states(self, name: str, rules: Commitment) -> None:
        model = self._model
        author = model.author(name, rules.span)
        built = model.switches.get(name, ONE)
        if not rules.can_stop:
            author.require(self._warm(name) == built, "on or on standby", purpose="switch")
        elif rules.can_stand_by or not built.is_constant:
            author.require(self._warm(name) <= built, "one state", purpose="switch")
        for amount, dimension in rules.stopped:
            measure = PLAIN if dimension == DIMENSIONLESS else model.plant.working_units.of(dimension)
            stops = model.lowered(amount) <= 0.0
            author.require(stops, "stops", measure, "switch", unless=self.on[name], advice=_LIMIT_THE_UNIT)

    def _start(self, name: str) -> Expr:
        """The binary variable that is 1 in a period in which the unit is on after being off. Made on first need."""
        if name not in self._starts:
            start = self._starts[name] = self._binary(name, "start")
            author = self._model.author(name, self._rules[name].span)
            follows = self._model.plant.periods.shifted(1.0, 1)
            warm = self._warm(name)
            author.require(start >= warm * follows - previous(warm, 1), "starts", purpose="switch")
            author.require(start <= self.on[name] * follows, "starts into operation", purpose="switch")
            author.require(start <= 1.0 - previous(warm, 1), "starts from off", purpose="switch")
        return self._starts[name]

    def _write_least_times(self, name: str, rules: Commitment) -> None:
        warm = self._warm(name)
        if rules.min_up:
            starts = self._recent(self._start(name), rules.min_up)
            self._model.author(name, rules.min_up.span).require(starts <= warm, "min_up", purpose="limit")
        if rules.min_down:
            follows = self._model.plant.periods.shifted(1.0, 1)
            stop = self._start(name) - warm * follows + previous(warm, 1)
            stops = self._recent(stop, rules.min_down)
            self._model.author(name, rules.min_down.span).require(stops <= 1.0 - warm, "min_down", purpose="limit")

    def _recent(self, event: Expr, least: LeastTime) -> Expr:
        """The sum of an event over this period, and the earlier ones that began less than the least time before it."""
        plant = self._model.plant
        periods = plant.periods
        parts = [event]
        elapsed = np.zeros((1, len(periods)))
        for lag in range(1, periods.cycle):
            length = periods.shifted(plant.period_lengths, lag)
            elapsed = elapsed + length
            counts = (length > 0) & (elapsed < least.seconds * (1 - WHOLE_PERIODS))
            if not counts.any():
                break
            if lag * len(periods) > limits.LAGGED_VALUES:
                raise error("this time spans too many periods to write out", least.span, "use longer periods")
            parts.append(previous(event, lag) * counts.astype(np.float64))
        return total(parts)
