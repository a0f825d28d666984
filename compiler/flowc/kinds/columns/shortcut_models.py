"""The figures of the shortcut method in a model: numbers, or local models in the feed, pressure and recoveries."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from flowc.diagnostics import Span, error
from flowc.equations.expression import Expr, log, total
from flowc.kinds.columns.specification import Key, Specification
from flowc.lowering.model import PLAIN
from flowc.lowering.states.local_models import Argument, LocalModel, share_arguments
from flowc.lowering.states.variables import StateVariable
from flowc.lowering.units import UnitWriter
from flowc.measures import AMOUNT
from flowc.plant.plant import Range
from flowc.plant.symbols import INLET, Port
from flowc.thermo.cases import as_data, by_case
from flowc.thermo.flash import Medium, NoSuchState
from flowc.thermo.pure import ATMOSPHERE, STANDARD_T
from flowc.thermo.shortcut import Separation, Shortcut, log_odds
from flowc.tolerances import SHORTCUT_FIT

USUAL_LATENT_HEAT = 3e4
"""A usual latent heat in J/mol, by which enthalpies are scaled."""
_PERMANENT_LOG_K = 5.0


@dataclass(frozen=True, eq=False)
class Internals:
    """How a column is run and built."""

    reflux_factor: Range
    is_partial: bool
    latent_heat: float | None
    tray_efficiency: float
    tray_spacing: float
    capacity_factor: float


def separation_of(split: Specification, names: Sequence[str], medium: Medium | None, is_partial: bool) -> Separation:
    """The split in arrays over these components."""
    given = None if split.volatilities is None else np.array([split.volatilities[name] for name in names])
    goes_up = np.array([float(split.side_of(name) == "top") for name in names]) if split.is_sharp else None
    return Separation(names.index(split.light.name), names.index(split.heavy.name), given, goes_up, medium, is_partial)


@dataclass(eq=False)
class ShortcutModels:
    """What a column's equations build on."""

    unit: UnitWriter
    split: Specification
    internals: Internals

    @cached_property
    def _light(self) -> StateVariable:
        return self._recovery(self.split.light, "top")

    @cached_property
    def _heavy(self) -> StateVariable:
        return self._recovery(self.split.heavy, "bottom")

    def _recovery(self, key: Key, outlet: str) -> StateVariable:
        port = Port(self.unit.name, outlet)
        ranges = self.unit.states.ranges
        return ranges.state(port, "recovery", key.recovery, PLAIN, (0.5, 1 - 1e-6), key.recovery_span, most=1 - 1e-7)

    @cached_property
    def _odds(self) -> tuple[Argument, Argument]:
        def of(recovery: StateVariable) -> Argument:
            if recovery.constant is not None:
                odds = as_data(log_odds(recovery.constant))
                return Argument(Expr(constant=odds), 1.0, odds)
            return Argument(log(recovery.value) - log(1.0 - recovery.value), 5.0, float(np.mean(odds_ends(recovery))))

        return of(self._light), of(self._heavy)

    @property
    def _span(self) -> Span:
        return self.unit.resolved.asset.span

    @cached_property
    def _names(self) -> list[str]:
        return list(self.unit.model.network.present[self.unit.resolved.inlet])

    def _is_molar(self, name: str) -> bool:
        return self.unit.model.network.components[name].measure.dimension == AMOUNT

    @cached_property
    def _P(self) -> StateVariable:
        return self.unit.states.pressures.at(self.unit.resolved.outlets[0])

    @cached_property
    def _has_feed_state(self) -> bool:
        return self.split.has_species and not self.unit.states.stated.lacking(self.unit.resolved.inlet)

    def _separation(self, needs_data: bool) -> Separation:
        needs_data = self.split.has_species and (needs_data or self.split.volatilities is None)
        medium = self.unit.states.phases.medium(self.unit.resolved.inlet) if needs_data else None
        return separation_of(self.split, self._names, medium, self.internals.is_partial)

    @cached_property
    def _formation(self) -> list[float]:
        pures = (self.unit.states.package.pure[name] for name in self._names)
        return [pure.enthalpy(STANDARD_T, ATMOSPHERE, "gas", self._span) for pure in pures]

    @cached_property
    def _shares(self) -> list[Argument]:
        """Before there is an answer, the keys are taken to be most of the feed, and a permanent gas a trace."""
        flows = {name: self.unit.at(INLET)[name] for name in self._names}
        fixed = self.unit.states.settled.composition(self.unit.resolved.inlet)
        if fixed is not None:
            return share_arguments(flows, [fixed[name] for name in self._names])
        guess = dict.fromkeys(self._names, 0.05) | {self.split.light.name: 1.0, self.split.heavy.name: 1.0}
        if self.split.volatilities is None and self.split.has_species:
            pures = self.unit.states.package.pure
            T = pures[self.split.heavy.name].boiling_point(self._P.usual) or STANDARD_T
            for name in (name for name in self._names if pures[name].is_fluid):
                if pures[name].log_vapour_pressure(T) - math.log(self._P.usual) > _PERMANENT_LOG_K:
                    guess[name] *= 0.02 if self.internals.is_partial else 1e-7
        shares = zip(self._names, share_arguments(flows, None), strict=True)
        return [replace(each, nominal=guess[name] / sum(guess.values())) for name, each in shares]

    @cached_property
    def _pressure(self) -> Argument:
        return Argument(self._P.log, 1.0, np.log(self._P.nominal))

    @cached_property
    def _feed_heat(self) -> Argument:
        """The feed's enthalpy above its ideal gas at 298.15 K. It counts as saturated until an answer tells."""
        states = self.unit.states
        inlet = self.unit.resolved.inlet
        formation = np.array(self._formation)
        settled = states.settled.by_state(
            inlet, lambda at: ((at.enthalpy - at.amounts @ formation) / at.amounts.sum(),)
        )
        if settled:
            return Argument(Expr(constant=settled[0]), USUAL_LATENT_HEAT, settled[0])
        flows = [self.unit.at(INLET)[name] for name in self._names]
        heat = states.enthalpy(inlet, self._span) - total(n * h for n, h in zip(flows, self._formation, strict=True))
        return Argument(heat, USUAL_LATENT_HEAT, np.nan, total(flows))

    def _arguments(self, *, with_enthalpy: bool) -> list[Argument]:
        heat = self._feed_heat if with_enthalpy and self._has_feed_state else _SATURATED
        return [self._pressure, *self._odds, heat, *self._shares]

    @cached_property
    def _shortcut(self) -> Callable[..., Shortcut]:
        @lru_cache(512)
        def at(
            needs_data: bool, log_pressure: float, light: float, heavy: float, heat: float, *shares: float
        ) -> Shortcut:
            feed = np.array(shares) / sum(shares)
            enthalpy = None if heat == _SATURATED.nominal else heat + float(feed @ self._formation)
            separation = self._separation(needs_data or enthalpy is not None)
            return Shortcut(separation, feed, math.exp(log_pressure), light, heavy, enthalpy)

        return at

    def _function(self, figure: Callable[[Shortcut], ArrayLike], needs_data: bool) -> Callable[..., ArrayLike]:
        def function(log_pressure: float, light: float, heavy: float, heat: float, *shares: float) -> ArrayLike:
            heat = float(_SATURATED.nominal) if math.isnan(heat) else heat
            try:
                return figure(self._shortcut(needs_data, log_pressure, light, heavy, heat, *shares))
            except NoSuchState:
                message = (
                    f"a product of `{self.unit.name}` has no boiling point at {math.exp(log_pressure) / 1e5:.4g} bar"
                )
                hint = "lower its `P`; if the top holds a gas, write `condenser = partial`"
                raise error(message, self._span, hint) from None

        return function

    def _local(
        self,
        name: str,
        function: Callable[..., ArrayLike],
        arguments: list[Argument],
        *,
        size: int = 1,
        is_flat: bool = False,
    ) -> LocalModel:
        unit = self.unit
        flow = total(unit.at(INLET).values())
        what = f"the shortcut figures of `{unit.name}`"
        local = LocalModel(
            f"{unit.name} {name}",
            what,
            function,
            arguments,
            SHORTCUT_FIT,
            flow,
            True,
            function,
            size=size,
            is_flat=is_flat,
        )
        return unit.states.approximations.add(local, unit.author())

    def _intensive(self, name: str, figure: Callable[[Shortcut], float], with_enthalpy: bool) -> Expr:
        """The logarithm of a figure that does not depend on how much is fed."""
        arguments = self._arguments(with_enthalpy=with_enthalpy)
        function = self._function(figure, name in ("latent heat", "cross-section"))
        if all(map(is_fixed, arguments)) or (name == "relative volatility" and self.split.volatilities):
            return Expr(constant=as_data(by_case(function, *(each.nominal for each in arguments))))
        local = self._local(name, function, arguments)
        centre = float(np.mean(local.values))
        author = self.unit.author()
        change = author.variable(f"change in the log of its {name}", lower=-_REACH, upper=_REACH)
        if all(each.per.is_constant for each in arguments):
            author.require(change + centre == local.intensive(), name)
        else:
            author.require((change + centre) * local.flow == local.extensive(), name, self.unit.model.molar_flow)
        return change + centre

    def _extensive(self, name: str, figure: Callable[[Shortcut], float], with_enthalpy: bool) -> Expr:
        """A figure for each unit of the feed, times the feed."""
        arguments = self._arguments(with_enthalpy=with_enthalpy)
        function = self._function(figure, name == "heat of its products")
        if all(map(is_fixed, arguments)):
            return total(self.unit.at(INLET).values()) * as_data(
                by_case(function, *(each.nominal for each in arguments))
            )
        return self._local(name, function, arguments).extensive()


_SATURATED = Argument(Expr(constant=-1e30), 1.0, -1e30)
"""Stands for the enthalpy of a feed that is a saturated liquid."""
_REACH = 8.0
"""How far the logarithm of a figure may be from its reference."""


def is_fixed(argument: Argument) -> bool:
    """Whether no decision moves it."""
    return argument.value.is_constant and argument.per.is_constant


def odds_ends(recovery: StateVariable) -> list[float]:
    """The log odds at the two ends of its range."""
    return [float(log_odds(end)) for end in (recovery.low, recovery.high)]
