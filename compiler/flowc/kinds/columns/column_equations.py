"""A column's equations.

Its split is exact in its recoveries, and its stages in its reflux. What rests on Underwood's root or on the model is a
number if no decision changes the feed, the pressure or the recoveries, and otherwise a local model in those.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from flowc.diagnostics import error
from flowc.equations.expression import ZERO, Data, Expr, exp, total
from flowc.equations.layout import compress
from flowc.kinds.columns.keys import check_keys
from flowc.kinds.columns.shortcut_models import USUAL_LATENT_HEAT, ShortcutModels, is_fixed, odds_ends
from flowc.lowering.model import PLAIN
from flowc.measures import LENGTH, Measure
from flowc.plant.kind import Composition
from flowc.plant.symbols import INLET, Port, Symbol, symbol
from flowc.thermo.cases import as_data, by_case, each_column
from flowc.thermo.shortcut import Shortcut, share_of
from flowc.tolerances import NEGLIGIBLE_SHARE

_ENDS = 3.0
"""In metres: the height of a column that holds no trays."""


def gilliland(min_stages: Expr, X: Expr) -> Expr:
    """The stages at X = (R - Rmin) / (R + 1), by Molokanov's equation for Gilliland's correlation."""
    slope = 54.4 / 117.2 - (54.4 * 11 / 117.2 - 1) / 11 * (1.0 + X * (117.2 / 11)) ** -1.0
    return (min_stages + 1.0) * exp(slope * (X**-0.5 - X**0.5)) - 1.0


class ColumnEquations(ShortcutModels):
    """Writes each figure of a column when something first asks for it."""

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
        corners = np.array([(a + b) * position - b for a in odds_ends(self._light) for b in odds_ends(self._heavy)])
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
        if self.split.volatilities is not None or all(map(is_fixed, arguments)):
            values = by_case(function, *(each.nominal for each in arguments))
        else:
            values = self._local("volatilities", function, arguments, size=len(self._names), is_flat=True).values
        return [compress(np.atleast_2d(each)) for each in each_column(np.sinh(values) + 0.5)]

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
                exp(
                    self._intensive(
                        "latent heat", lambda at: math.log(max(at.latent_heat, 1.0) / USUAL_LATENT_HEAT), False
                    )
                )
                * USUAL_LATENT_HEAT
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
            + self._extensive("heat of its products", lambda at: at.heat_of_products / USUAL_LATENT_HEAT, False)
            * USUAL_LATENT_HEAT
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
