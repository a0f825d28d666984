"""A column's equations.

Its split is exact in its recoveries, and its stages in its reflux. What rests on Underwood's root or on the model is a
number if no decision changes the feed, the pressure or the recoveries, and otherwise a local model in those.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from flowc.diagnostics import Span, error
from flowc.equations.expression import ZERO, Data, Expr, exp, log, total
from flowc.equations.layout import compress
from flowc.kinds.columns.keys import check_keys
from flowc.kinds.columns.specification import Key, Specification
from flowc.lowering.model import PLAIN
from flowc.lowering.states.local_models import Argument, LocalModel, share_arguments
from flowc.lowering.states.variables import StateVariable
from flowc.lowering.units import UnitWriter
from flowc.measures import AMOUNT, LENGTH, Measure
from flowc.plant.kind import Composition
from flowc.plant.plant import Range
from flowc.plant.symbols import INLET, Port, Symbol, symbol
from flowc.thermo.cases import as_data, by_case, each_column
from flowc.thermo.flash import Medium, NoSuchState
from flowc.thermo.pure import ATMOSPHERE, STANDARD_T
from flowc.thermo.shortcut import Separation, Shortcut, log_odds, share_of
from flowc.tolerances import NEGLIGIBLE_SHARE, SHORTCUT_FIT

_LATENT = 3e4
"""A usual latent heat in J/mol, by which enthalpies are scaled."""
_ENDS = 3.0
"""In metres: the height of a column that holds no trays."""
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


def gilliland(min_stages: Expr, X: Expr) -> Expr:
    """The stages at X = (R - Rmin) / (R + 1), by Molokanov's equation for Gilliland's correlation."""
    slope = 54.4 / 117.2 - (54.4 * 11 / 117.2 - 1) / 11 * (1.0 + X * (117.2 / 11)) ** -1.0
    return (min_stages + 1.0) * exp(slope * (X**-0.5 - X**0.5)) - 1.0


def separation_of(split: Specification, names: Sequence[str], medium: Medium | None, is_partial: bool) -> Separation:
    """The split in arrays over these components."""
    given = None if split.volatilities is None else np.array([split.volatilities[name] for name in names])
    goes_up = np.array([float(split.side_of(name) == "top") for name in names]) if split.is_sharp else None
    return Separation(names.index(split.light.name), names.index(split.heavy.name), given, goes_up, medium, is_partial)


@dataclass(eq=False)
class ColumnEquations:
    """Writes each figure of a column when something first asks for it."""

    unit: UnitWriter
    split: Specification
    internals: Internals

    def write(self) -> None:
        """Divides each component between the products."""
        unit = self.unit
        if not unit.at(INLET):
            return
        check_keys(unit, self.split, self._P)
        unit.keep("top recovery", self._light.value)
        unit.keep("bottom recovery", self._heavy.value)
        top = {name: self._to_top(name, fed) for name, fed in unit.at(INLET).items() if name in unit.at("top")}
        unit.balance("top", top, "share")
        leaving = {name: top[name] if not top[name].nodes else unit.at("top")[name] for name in top}
        unit.balance("bottom", {name: unit.at(INLET)[name] - leaving.get(name, ZERO) for name in unit.at("bottom")})

    def quantity(self, asked: Symbol) -> Expr:
        """One of the kind's quantities. It is kept for the check."""
        if not self.unit.at(INLET):
            return ZERO
        span = asked.span or self._span
        if self.split.is_sharp and asked.aspect in ("min_stages", "stages", "height"):
            raise error(
                f"the split of `{self.unit.name}` is sharp, so it has no `{asked.aspect}`", span, "lower its recoveries"
            )
        if self.split.volatilities is None and not self.split.has_species:
            raise error(
                f"`{asked.aspect}` needs the volatilities in `{self.unit.name}`", span, "give it `volatilities`"
            )
        is_duty = asked.aspect.endswith("duty")
        if not self.split.has_species and (asked.aspect == "diameter" or (is_duty and not self.internals.latent_heat)):
            hint = "give it a `latent_heat`" if is_duty else "size it on its `vapour`"
            raise error(
                f"the keys of `{self.unit.name}` have no formula, so its `{asked.aspect}` is unknown", span, hint
            )
        value: Expr = getattr(self, f"_{asked.aspect}")
        self.unit.keep(asked.aspect, value)
        return value

    def fixed_product(self, port: Port) -> Composition | None:
        """What is in a product, if no decision changes that."""
        feed = self.unit.states.settled.composition(self.unit.resolved.inlet)
        recoveries = (self.split.light.recovery, self.split.heavy.recovery)
        needs_pressure = not self.split.is_sharp and self.split.volatilities is None
        if (
            feed is None
            or any(each.constant is None for each in recoveries)
            or (needs_pressure and self._P.constant is None)
        ):
            return None
        shares = {name: self._to_top(name, Expr(constant=1.0)).constant for name in self._names}
        return {name: feed[name] * (share if port.name == "top" else 1 - share) for name, share in shares.items()}

    def guessed_product(self, port: Port) -> Composition:
        """Its keys alone, if they are fed in equal parts."""
        own, other = (self.split.light, self.split.heavy)[:: 1 if port.name == "top" else -1]
        recovery = (self._heavy if port.name == "top" else self._light).usual
        return {own.name: 1.0, other.name: 1 - recovery}

    # The split

    def _to_top(self, name: str, fed: Expr) -> Expr:
        split = self.split
        if name == split.light.name:
            return fed * self._light.value
        if name == split.heavy.name:
            return fed * (1.0 - self._heavy.value)
        if split.is_sharp:
            return fed * float(split.side_of(name) == "top")
        light, heavy = (each.value for each in self._odds)
        position = self._positions[self._names.index(name)]
        odds = (light + heavy) * position - heavy
        if odds.is_constant:
            return fed * as_data(share_of(np.asarray(odds.constant)))
        corners = np.array([(a + b) * position - b for a in _odds_ends(self._light) for b in _odds_ends(self._heavy)])
        if np.max(corners) < math.log(NEGLIGIBLE_SHARE) or np.min(corners) > -math.log(NEGLIGIBLE_SHARE):
            return fed * float(np.mean(position) > 0)
        # The smaller share is the variable, so that a trace keeps its digits.
        sign = -1.0 if np.mean(position) > 0.5 else 1.0
        smaller = self.unit.author().variable(f"{'bottom' if sign < 0 else 'top'} share of {name}", upper=1.0)
        self.unit.require(smaller == (1.0 - smaller) * exp(odds * sign), f"Fenske split of {name}")
        return fed * (1.0 - smaller if sign < 0 else smaller)

    @cached_property
    def _positions(self) -> list[Data]:
        """They hardly change with the feed, so they have no slopes. Far from the keys they hardly matter."""
        arguments = self._arguments(with_enthalpy=False)

        def compressed(shortcut: Shortcut) -> ArrayLike:
            return np.arcsinh(np.where(shortcut.log_volatilities > -39, shortcut.positions - 0.5, -1e3))

        function = self._function(compressed, False)
        if self.split.volatilities is not None or all(map(_is_fixed, arguments)):
            values = by_case(function, *(each.nominal for each in arguments))
        else:
            values = self._local("volatilities", function, arguments, size=len(self._names), is_flat=True).values
        return [compress(np.atleast_2d(each)) for each in each_column(np.sinh(values) + 0.5)]

    @cached_property
    def _light(self) -> StateVariable:
        return self._recovery(self.split.light, "top")

    @cached_property
    def _heavy(self) -> StateVariable:
        return self._recovery(self.split.heavy, "bottom")

    def _recovery(self, key: Key, outlet: str) -> StateVariable:
        port = Port(self.unit.name, outlet)
        ranges = self.unit.states.ranges
        return ranges.state(port, "recovery", key.recovery, PLAIN, (0.5, 1 - 1e-6), key.span, most=1 - 1e-7)

    @cached_property
    def _odds(self) -> tuple[Argument, Argument]:
        def of(recovery: StateVariable) -> Argument:
            if recovery.constant is not None:
                odds = as_data(log_odds(recovery.constant))
                return Argument(Expr(constant=odds), 1.0, odds)
            return Argument(log(recovery.value) - log(1.0 - recovery.value), 5.0, float(np.mean(_odds_ends(recovery))))

        return of(self._light), of(self._heavy)

    # The quantities

    @cached_property
    def _min_stages(self) -> Expr:
        light, heavy = self._odds
        key = self._names.index(self.split.light.name)
        each = self._intensive("relative volatility", lambda at: -math.log(max(at.log_volatilities[key], 1e-3)), False)
        return (light.value + heavy.value) * exp(each)

    @cached_property
    def _min_reflux(self) -> Expr:
        return exp(self._intensive("least reflux", lambda at: math.log(at.min_reflux), True))

    @cached_property
    def _factor(self) -> Expr:
        port = Port(self.unit.name, "reflux")
        factor = self.unit.states.ranges.state(
            port, "factor", self.internals.reflux_factor, PLAIN, (1.01, 10.0), self._span
        )
        self.unit.keep("reflux factor", factor.value)
        return factor.value

    @cached_property
    def _reflux(self) -> Expr:
        return self._factor * self._min_reflux

    @cached_property
    def _stages(self) -> Expr:
        excess, whole = self._reflux - self._min_reflux, self._reflux + 1.0
        if excess.is_constant:
            return gilliland(self._min_stages, excess / whole)
        author = self.unit.author()
        X = author.variable("Gilliland X", lower=1e-6, upper=1.0)
        stages = author.variable("stages")
        author.require(X * whole == excess, "Gilliland X")
        author.require(stages == gilliland(self._min_stages, X), "stages")
        return stages

    @cached_property
    def _returned(self) -> Expr:
        return self._factor * self._extensive("least returned liquid", lambda at: at.min_returned, True)

    @cached_property
    def _vapour(self) -> Expr:
        distillate = total(flow for name, flow in self.unit.at("top").items() if self._is_molar(name))
        return self.unit.as_variable(self._returned + distillate, "vapour", self.unit.model.molar_flow)

    @cached_property
    def _condenser_duty(self) -> Expr:
        condensed = self._returned if self.internals.is_partial else self._vapour
        latent = Expr(constant=self.internals.latent_heat or 0.0)
        if self.internals.latent_heat is None:
            latent = (
                exp(self._intensive("latent heat", lambda at: math.log(max(at.latent_heat, 1.0) / _LATENT), False))
                * _LATENT
            )
        return self.unit.as_variable(condensed * latent, "condenser duty", self.unit.model.power)

    @cached_property
    def _reboiler_duty(self) -> Expr:
        """By the balance round the whole column. With no temperature, its feed is a saturated liquid."""
        unit = self.unit
        condenser = unit.model.lowered(symbol("condenser_duty", unit.name))
        if not any(map(unit.states.stated.lacking, (unit.resolved.inlet, *unit.resolved.outlets))):
            return condenser + unit.energy.balance(unit.resolved, self._span).heat
        if self.internals.latent_heat is not None:
            return self._vapour * self.internals.latent_heat
        return (
            condenser
            + self._extensive("heat of its products", lambda at: at.heat_of_products / _LATENT, False) * _LATENT
        )

    @cached_property
    def _diameter(self) -> Expr:
        factor = exp(self._intensive("cross-section", lambda at: math.log(at.area_factor), False))
        area = self._vapour * factor / self.internals.capacity_factor
        square = self.unit.as_variable(area * (4 / math.pi), "square of its diameter", Measure("m^2", 1.0, LENGTH**2))
        return square**0.5

    @cached_property
    def _height(self) -> Expr:
        return self._stages * (self.internals.tray_spacing / self.internals.tray_efficiency) + _ENDS

    # The shortcut method, as numbers or local models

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
            return Argument(Expr(constant=settled[0]), _LATENT, settled[0])
        flows = [self.unit.at(INLET)[name] for name in self._names]
        heat = states.enthalpy(inlet, self._span) - total(n * h for n, h in zip(flows, self._formation, strict=True))
        return Argument(heat, _LATENT, np.nan, total(flows))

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
        if all(map(_is_fixed, arguments)) or (name == "relative volatility" and self.split.volatilities):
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
        if all(map(_is_fixed, arguments)):
            return total(self.unit.at(INLET).values()) * as_data(
                by_case(function, *(each.nominal for each in arguments))
            )
        return self._local(name, function, arguments).extensive()


_SATURATED = Argument(Expr(constant=-1e30), 1.0, -1e30)
"""Stands for the enthalpy of a feed that is a saturated liquid."""
_REACH = 8.0
"""How far the logarithm of a figure may be from its reference."""


def _is_fixed(argument: Argument) -> bool:
    return argument.value.is_constant and argument.per.is_constant


def _odds_ends(recovery: StateVariable) -> list[float]:
    return [float(log_odds(end)) for end in (recovery.low, recovery.high)]
