"""What compressors, expanders and pumps share: a shaft power that follows from the state of what enters."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from flowc.diagnostics import Diagnostic, error, warning
from flowc.equations.expression import Data, Expr
from flowc.frontend.instances import Instance
from flowc.frontend.properties import Given
from flowc.frontend.utility_values import UtilityValue
from flowc.kinds.mixer import PassThrough
from flowc.lowering.readouts import UnitReadouts
from flowc.lowering.states.local_models import Evaluate
from flowc.lowering.units import UnitWriter
from flowc.measures import ENERGY, POWER, TIME
from flowc.plant.assets import UtilityUse
from flowc.plant.closure import Amount, Amounts
from flowc.plant.kind import AMBER
from flowc.plant.plant import Plant, Thermal
from flowc.plant.properties import SHARE, Property
from flowc.plant.symbols import INLET, OUTLET, Symbol, symbol
from flowc.thermo.flash import FlashedState, NoSuchState
from flowc.tolerances import SHAFT_POWER_CHECK

SHAFT_POWER = Property("shaft_power", POWER, "the power that it takes or gives")
_WRONG_PHASE = 0.01
"""The share of its feed in the wrong phase above which a machine gets a warning."""


def efficiency_property(usual: float) -> Property:
    """The declaration of `efficiency`, with its default."""
    return Property("efficiency", SHARE, f"isentropic; {100 * usual:g} % unless set")


@dataclass(frozen=True, eq=False)
class Machine(PassThrough):
    """Takes a stream to the pressure `P`. Its shaft power is its load, its work, and its use of `utility power`."""

    usual_efficiency: ClassVar[float]
    quantities: ClassVar[tuple[Property, ...]] = (SHAFT_POWER,)
    sized_on = SHAFT_POWER.name
    colours = AMBER

    efficiency: Data

    @abstractmethod
    def run(self, entering: FlashedState, P: float, *settings: float) -> tuple[float, float]:
        """The work and the heat that are put in, by rigorous flashes. `settings` are those of one case."""

    @abstractmethod
    def work_and_heat(self, unit: UnitWriter) -> tuple[Expr, Expr]:
        """The same in the equations, where the state of what enters or the pressure is a decision."""

    @abstractmethod
    def wrong_phase(self, vapour_fraction: Data) -> tuple[Data, str, str]:
        """The share of its feed that it is not built for, the name of that phase, and what to do about it."""

    @property
    def settings(self) -> tuple[Data, ...]:
        """Those of its properties that may vary by scenario and period."""
        return (self.efficiency,)

    @classmethod
    def read(cls, unit: Instance) -> Machine:
        if "P" not in unit.properties:
            raise unit.properties.missing("P")
        return cls(unit.properties.read_or("efficiency", _efficiency, cls.usual_efficiency))

    @classmethod
    def utility_uses(cls, unit: Instance) -> Iterator[UtilityUse]:
        if has_power(unit):
            power = symbol(SHAFT_POWER.name, unit.name, unit.span)
            yield UtilityUse("power", power, cls.pressure_change == "falls", unit.span)

    def thermal(self, unit: Instance, stated: Thermal) -> Thermal:
        """It is adiabatic, unless its outlet's temperature or its heat is given."""
        if stated.work is not None:
            hint = "it follows from `P` and `efficiency`; a `mixer` takes a `work` of your own"
            raise error(f"the work of {unit.what} cannot be given", unit.properties.line("work"), hint)
        work = symbol(SHAFT_POWER.name, unit.name, unit.span) * self._sign
        if stated.heat is None and stated.state.sets_temperature:
            return replace(stated, work=work)
        return replace(stated, work=work, heat=self.own_heat(unit) + (stated.heat or 0.0))

    def own_heat(self, unit: Instance) -> Expr:
        """The heat that its own coolers put in."""
        return Expr()

    def lint(self, unit: Instance, plant: Plant) -> Iterator[Diagnostic]:
        is_counted = unit.size_is_used or any(clause.word in ("uses", "produces") for clause, _ in unit.clauses)
        if (
            plant.objective
            and any(asset.cash for asset in plant.assets.values())
            and not (has_power(unit) or is_counted)
        ):
            message = f"the power of `{unit.name}` has no price, since the flowsheet has no `utility power`"
            yield warning(message, unit.span, "declare it: `utility power: MWh { buy = 60 USD/MWh }`")

    def quantity(self, unit: UnitWriter, asked: Symbol) -> Expr:
        if SHAFT_POWER.name not in unit.model.kept.get(unit.name, {}):
            work, heat = self._settled(unit) or self.work_and_heat(unit)
            unit.keep(SHAFT_POWER.name, unit.as_variable(work * self._sign, "shaft power", unit.model.power))
            unit.keep("intercooling", -heat)
        return unit.model.kept[unit.name][asked.aspect]

    def check_physics(self, unit: UnitReadouts, evaluate: Evaluate) -> Amounts:
        P = evaluate(unit.state(OUTLET).P)
        work = unit.state(INLET).of_each_unit(evaluate, self.run, P, *self.settings, size=2)[..., 0]
        power = evaluate(unit.readouts.kept[unit.name][SHAFT_POWER.name])
        passing = np.abs(evaluate(unit.state(OUTLET).enthalpy or Expr()))
        size = np.maximum(np.abs(work), power)
        return {"the shaft power": Amount(power - work * self._sign, size, SHAFT_POWER_CHECK * size + 1e-6 * passing)}

    def caveats(self, unit: UnitReadouts, evaluate: Evaluate) -> Iterator[Diagnostic]:
        share, phase, cure = self.wrong_phase(unit.state(INLET).vapour_fraction(evaluate))
        is_working = evaluate(unit.readouts.kept[unit.name][SHAFT_POWER.name]) > 0
        worst = float(np.max(np.nan_to_num(share) * is_working))
        if worst > _WRONG_PHASE:
            span = unit.plant.assets[unit.name].span
            yield warning(f"what enters `{unit.name}` is {100 * worst:.3g} % {phase}", span, cure)

    @property
    def _sign(self) -> float:
        return 1.0 if self.pressure_change == "rises" else -1.0

    def _settled(self, unit: UnitWriter) -> tuple[Expr, Expr] | None:
        """In proportion to the flow, if no decision changes what enters or the pressure."""
        resolved = unit.resolved
        states = unit.states
        states.known(resolved.inlet, resolved.asset.span)
        if not unit.at(INLET):
            return Expr(), Expr()
        states.pressures.check_direction(resolved)
        P = states.pressures.at(resolved.outlets[0]).constant
        try:
            rates = None if P is None else states.settled.by_state(resolved.inlet, self.run, P, *self.settings)
        except NoSuchState:
            message = f"`{unit.name}` would take its stream beyond the temperatures that have data"
            raise error(message, resolved.asset.span, "check its `P`") from None
        amount = states.settled.amount(resolved.inlet)
        return None if rates is None else (amount * rates[0], amount * rates[1])


def _efficiency(given: Given) -> Data:
    share = given.varying_share()
    if np.any(share <= 0):
        raise error("`efficiency` must be above zero", given.span)
    return share


def has_power(unit: Instance) -> bool:
    """Whether the flowsheet has a utility `power` that is counted as energy."""
    binding = unit.scope.root.binding("power")
    utility = binding.get() if binding else None
    return isinstance(utility, UtilityValue) and utility.measure.dimension / TIME == ENERGY / TIME
