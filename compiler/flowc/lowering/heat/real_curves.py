"""The curve of a stream of real fluids at an answer, by rigorous flashes, and its tangents there."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowc.equations.expression import ZERO, Data, Expr, total
from flowc.equations.form import Flags, Floats
from flowc.lowering.heat.free_streams import FreeStream
from flowc.lowering.states.local_models import Argument, Evaluate, LocalModel, share_arguments
from flowc.lowering.states.variables import Conditions
from flowc.thermo.cases import by_case, each_column
from flowc.thermo.flash import NoSuchState
from flowc.thermo.saturation import saturated
from flowc.tolerances import ENTHALPY_FIT

_CAPACITY = 30.0
"""In J/(mol K), near the least of any fluid."""


def flashed_enthalpy(at: Conditions, T: Data, evaluate: Evaluate) -> Floats:
    """The enthalpy flow that the flows of an answer would have at a temperature."""
    return _enthalpy(at, T, evaluate(at.P.value), _amounts(at, evaluate))


def _amounts(at: Conditions, evaluate: Evaluate) -> list[Floats]:
    return [np.maximum(evaluate(flow), 0.0) for flow in at.flows.values()]


def _enthalpy(at: Conditions, T: Data, P: Floats, amounts: list[Floats]) -> Floats:
    def flash(temperature: float, pressure: float, *flows: float) -> float:
        return at.medium.at(np.array(flows), temperature, pressure, at.stated).enthalpy if any(flows) else 0.0

    return by_case(flash, T, P, *amounts)


@dataclass(frozen=True, eq=False)
class RealCurve:
    """One stream at an answer. Each array has a value for each scenario and period."""

    at: Conditions
    P: Floats
    amounts: list[Floats]
    enthalpies: tuple[Floats, Floats]
    """At its supply and at its target."""
    approach_share: float

    @staticmethod
    def of(stream: FreeStream, approach_share: float, evaluate: Evaluate) -> RealCurve:
        """Reads the stream's flows and enthalpies."""
        at = stream.conditions
        assert at is not None and stream.entering is not None
        ends = evaluate(stream.entering), evaluate(stream.entering + stream.heat)
        return RealCurve(at, evaluate(at.P.value), _amounts(at, evaluate), ends, approach_share)

    @cached_property
    def is_flowing(self) -> Flags:
        """True where anything flows."""
        return np.asarray(sum(self.amounts) > 0)

    @cached_property
    def heat(self) -> Floats:
        """What it takes; negative if it gives."""
        return np.asarray((self.enthalpies[1] - self.enthalpies[0]) * self.is_flowing)

    @cached_property
    def shift(self) -> Floats:
        """From its own temperatures to the cascade's."""
        return np.where(self.heat < 0, -self.approach_share, self.approach_share)

    @cached_property
    def ends(self) -> tuple[Floats, Floats]:
        """Its shifted supply and target temperatures; NaN where nothing flows."""

        def flash(H: float, P: float, *flows: float) -> float:
            at = self.at
            return at.medium.at_enthalpy(np.array(flows), H, P, at.stated, at.T.usual).T if any(flows) else np.nan

        supply, target = (by_case(flash, H, self.P, *self.amounts) + self.shift for H in self.enthalpies)
        return supply, target

    @cached_property
    def bends(self) -> list[float]:
        """The shifted bubble and dew points that lie on its way, in any case."""

        def points(P: float, *flows: float) -> list[float]:
            found = [np.nan, np.nan]
            for side in (0, 1) if any(flows) and not self.at.stated and self.at.fluids else ():
                with suppress(NoSuchState):
                    found[side] = saturated(self.at.medium, np.array(flows), P, is_vapour=bool(side)).state.T
            return found

        columns = [T + self.shift for T in each_column(by_case(points, self.P, *self.amounts))]
        return sorted({T for column in columns for T in column[self._is_inside(column)].tolist()})

    def given_above(self, level: Data) -> Floats:
        """The heat that it gives above a shifted temperature, less what it takes there."""
        is_inside = self._is_inside(level)
        found = np.where(level <= np.fmin(*self.ends), -self.heat, 0.0)
        if not is_inside.any():
            return found
        T = np.where(is_inside, level - self.shift, self.at.T.usual)
        there = _enthalpy(self.at, T, self.P, [amount * is_inside for amount in self.amounts])
        first, last = (np.maximum(H - there, 0.0) for H in self.enthalpies)
        return np.where(is_inside, first - last, found)

    def tangent(self, at: Conditions, T: Expr, reference: Floats) -> Expr:
        """The enthalpy flow of `at` near this answer, where `T` was `reference`. It is zero where that is NaN."""

        def specific(temperature: float, P: float, *shares: float) -> float:
            return at.medium.at(np.array(shares) / sum(shares), temperature, P, at.stated).enthalpy

        shares = share_arguments(at.flows, None if at.composition is None else at.proportions)
        arguments = [Argument(T, at.T.usual, np.nan), Argument.of(at.P), *shares]
        flow = total(at.flows.values())
        local = LocalModel("", "", specific, arguments, ENTHALPY_FIT * _CAPACITY, flow, True)
        with np.errstate(all="ignore"):
            fractions = [amount / sum(self.amounts) for amount in self.amounts]
        local.expand(np.stack(np.broadcast_arrays(reference, self.P, *fractions), axis=-1))
        return local.extensive() if np.isfinite(reference).any() else ZERO

    def _is_inside(self, level: Data) -> Flags:
        return np.asarray((level > np.fmin(*self.ends)) & (level < np.fmax(*self.ends)))
