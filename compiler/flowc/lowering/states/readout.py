"""The state of a port at an answer, from a rigorous flash of its flows."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from flowc.diagnostics import FlowError
from flowc.equations.expression import Data, Expr
from flowc.equations.form import Floats
from flowc.lowering.flows import ByComponent
from flowc.lowering.states.local_models import Evaluate
from flowc.thermo.cases import by_case, each_column
from flowc.thermo.flash import FlashedState, Medium, NoSuchState, Stated
from flowc.thermo.one_phase import one_phase_states

_MANY_CASES = 24
"""Beyond this, states of one ideal phase are found together, from tables."""
_DIGITS = 11
"""To which a composition is rounded, so that cases which differ only in their total flow share a flash."""


@dataclass(frozen=True, eq=False)
class OutletState:
    """What the equations hold of a port's state, and how to work out the rest."""

    flows: ByComponent
    T: Expr | None
    """None where the equations have no temperature."""
    P: Expr
    medium_of: Callable[[], Medium]
    stated: Stated
    enthalpy: Expr | None = None
    """As the equations have it; None where no energy balance needs it."""
    is_by_enthalpy: bool = False
    """Its enthalpy, and not its temperature, decides its state."""
    ideal_phase: Stated = None
    """If its enthalpy is no more than the sum of its components' own: their phases."""

    def under(self, medium: Medium, evaluate: Evaluate) -> OutletState:
        """The same flows under another model, at the temperature that they have in an answer."""
        T = Expr(constant=np.nan_to_num(self.temperature(evaluate), nan=300.0))
        return replace(self, T=T, medium_of=lambda: medium, enthalpy=None, is_by_enthalpy=False)

    def temperature(self, evaluate: Evaluate) -> Floats:
        """In each case. It is NaN where it is unknown, and where it is not fixed and nothing flows."""
        if self.T is not None:
            flowing = self.T.is_constant or self._amounts(evaluate).any(axis=-1)
            return np.where(flowing, evaluate(self.T), np.nan)
        return self._temperature_and_vapour(evaluate)[0]

    def vapour_fraction(self, evaluate: Evaluate) -> Floats:
        """The molar share of its fluid that is vapour; NaN where there is none, or its state is unknown."""
        return self._temperature_and_vapour(evaluate)[1]

    def of_each_unit(
        self, evaluate: Evaluate, function: Callable[..., ArrayLike], *data: Data, size: int = 1
    ) -> Floats:
        """An extensive function of the flashed state, and of other data, in each case. It is zero with no flow."""
        amount = self._amounts(evaluate).sum(axis=-1)
        return np.asarray(np.nan_to_num(self.intensive(evaluate, function, *data, size=size)) * amount[..., None])

    def intensive(
        self,
        evaluate: Evaluate,
        function: Callable[..., ArrayLike],
        *data: Data,
        size: int = 1,
        where: ArrayLike = True,
    ) -> Floats:
        """A function of the state of one unit of the flows, with a last axis of `size`. NaN where there is no state."""
        amounts = self._amounts(evaluate)
        amount = amounts.sum(axis=-1)
        found = np.full((*amount.shape, size), np.nan)
        flowing = (amount > 0) & np.asarray(where)
        if not flowing.any() or (self.T is None and self.enthalpy is None):
            return found
        medium = self.medium_of()
        count = len(self.flows)

        def apply(T: float, H: float, P: float, *rest: float) -> ArrayLike:
            shares = np.array(rest[:count])
            with suppress(NoSuchState):
                flashed: FlashedState
                if self.is_by_enthalpy:
                    flashed = medium.at_enthalpy(shares, H, P, self.stated, T)
                else:
                    flashed = medium.at(shares, T, P, self.stated)
                return np.reshape(function(flashed, *rest[count:]), size)
            return np.full(size, np.nan)

        with np.errstate(all="ignore"):
            H = evaluate(self.enthalpy) / amount if self.enthalpy is not None and self.is_by_enthalpy else 0.0
            columns = [evaluate(self.T) if self.T is not None else 300.0, H, evaluate(self.P)]
            columns += each_column(amounts / amount[..., None])
        columns += [evaluate(Expr(constant=each)) for each in data]
        picked = (_rounded(np.broadcast_to(column, amount.shape)[flowing]) for column in columns)
        found[flowing] = by_case(apply, *picked)
        return found

    def _amounts(self, evaluate: Evaluate) -> Floats:
        columns = [np.maximum(evaluate(flow), 0.0) for flow in self.flows.values()]
        return np.stack(columns or [evaluate(Expr())], axis=-1)

    def _temperature_and_vapour(self, evaluate: Evaluate) -> tuple[Floats, Floats]:
        amounts = self._amounts(evaluate)
        found = np.full((*amounts.shape[:-1], 2), np.nan)
        if (self.T is None and self.enthalpy is None) or not self.flows:
            return found[..., 0], found[..., 1]
        with suppress(FlowError):
            if found[..., 0].size > _MANY_CASES and self.medium_of().model.obeys_raoult:
                given = self.enthalpy if self.is_by_enthalpy else self.T
                assert given is not None
                arguments = (amounts, evaluate(given), evaluate(self.P), self.stated)
                found = one_phase_states(self.medium_of(), *arguments, is_enthalpy=self.is_by_enthalpy)
            is_open = np.isnan(found[..., 0])
            flashed = self.intensive(evaluate, _temperature_and_vapour, size=2, where=is_open)
            found = np.where(is_open[..., None], flashed, found)
        return found[..., 0], found[..., 1]


def _temperature_and_vapour(state: FlashedState) -> tuple[float, float]:
    return state.T, round(state.vapour_fraction, 8) if state.parts else np.nan


def _rounded(values: Floats) -> Floats:
    mantissa, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.round(mantissa, _DIGITS), exponent))
