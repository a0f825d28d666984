"""Compression and expansion at an isentropic efficiency, in stages of equal pressure ratio.

For an ideal gas the equations are exact: a variable for the temperature at which the entropy is that of the inlet,

    sum of n[i] (s[i](Ts) - s[i](T)) = N R ln(ratio)        isentropic work = sum of n[i] (h[i](Ts) - h[i](T))

A real or a wet fluid gets a local model of its work, in the shape ratio^k - 1 of a perfect gas.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from flowc.equations.expression import ZERO, Data, Expr, exp, total
from flowc.kinds.machines.machine import Machine
from flowc.lowering.states.local_models import Argument, Assumption, Evaluate, LocalModel, share_arguments
from flowc.lowering.states.variables import Conditions, Curves, StateVariable
from flowc.lowering.units import UnitWriter
from flowc.measures import TEMPERATURE
from flowc.thermo.flash import FlashedState, NoSuchState
from flowc.thermo.pure import ATMOSPHERE, R
from flowc.tolerances import ENTHALPY_FIT, SHAFT_POWER_CHECK

_MONATOMIC = 0.4
_USUAL_EXPONENT = 0.25
"""(gamma - 1) / gamma: the largest of any gas, and one for the shape of a local model."""
_LEAST_LOG_RATIO = 1e-3
_ROUGH_FIT = 5.0
"""In tolerances. Over a range that needs a worse fit than this, a local model is used."""


@dataclass(frozen=True, eq=False)
class GasMachine(Machine):
    """A compressor or an expander."""

    stages: int = 1
    intercool: Data | None = None
    """The temperature between stages; by default, that of the inlet."""

    @property
    def settings(self) -> tuple[Data, ...]:
        return self.efficiency, 0.0 if self.intercool is None else self.intercool

    def run(self, entering: FlashedState, P: float, *settings: float) -> tuple[float, float]:
        efficiency, intercool = settings
        medium = entering.medium
        stated = entering.stated if isinstance(entering.stated, tuple) else None
        ratio = (P / entering.P) ** (1 / self.stages)
        state = entering
        works = []
        for stage in range(self.stages):
            if stage:
                state = medium.at(state.amounts, intercool or entering.T, state.P * ratio, stated)
            guess = state.T * ratio**_USUAL_EXPONENT
            isentropic = medium.at_entropy(state.amounts, state.entropy, state.P * ratio, stated, guess)
            works.append(float(self._actual(efficiency)) * (isentropic.enthalpy - state.enthalpy))
        return sum(works), state.enthalpy - entering.enthalpy - sum(works[:-1])

    def work_and_heat(self, unit: UnitWriter) -> tuple[Expr, Expr]:
        states = unit.states
        inlet = unit.resolved.inlet
        P = states.pressures.at(unit.resolved.outlets[0])
        if states.phases.medium(inlet).model.is_ideal and states.approximations.may_assume(_key(unit)):
            found = self._of_ideal_gas(unit, states.conditions(inlet, unit.resolved.asset.span), P)
            if found:
                return found
        return self._by_local_model(unit, P)

    def _actual(self, efficiency: Data) -> Data:
        """The actual work over the isentropic."""
        return 1 / efficiency if self.pressure_change == "rises" else efficiency

    def _of_ideal_gas(self, unit: UnitWriter, at: Conditions, P: StateVariable) -> tuple[Expr, Expr] | None:
        log_ratio = (P.log - at.P.log) / self.stages
        ends = math.log(P.low / at.P.high) / self.stages, math.log(P.high / at.P.low) / self.stages
        suctions = [at.T]
        if self.stages > 1 and self.intercool is not None:
            suctions.append(StateVariable.fixed(self.intercool))
        stages = [_IdealStage.over(at, T, ends) for T in suctions]
        if not at.fluids or any(stage.error > _ROUGH_FIT for stage in stages):
            return None
        names = ["isentropic T", "isentropic T after cooling"]
        works = [
            stage.work(unit, log_ratio, name) * self._actual(self.efficiency)
            for stage, name in zip(stages, names, strict=False)
        ]
        work = works[0] + works[-1] * (self.stages - 1.0)
        heat = works[-1] - work
        if len(suctions) > 1:
            cooled = Curves(suctions[-1], stages[-1].enthalpies, "T", ()).weighted(at.flows.values())
            heat += cooled - unit.states.enthalpy(unit.resolved.inlet, at.span)
        coldest = (
            min(stage.low for stage in stages) if self.pressure_change == "falls" else min(T.low for T in suctions)
        )
        if np.any(at.medium.model.raoult_log_k(coldest, max(P.high, at.P.high)) <= 0):
            self._assume_dry(unit, work, P.value)
        return work, heat

    def _assume_dry(self, unit: UnitWriter, work: Expr, P: Expr) -> None:
        entering = unit.states.readout(unit.resolved.inlet, is_needed=True)

        def holds(evaluate: Evaluate) -> bool:
            rigorous = entering.of_each_unit(evaluate, self.run, evaluate(P), *self.settings, size=2)[..., 0]
            error = np.abs(evaluate(work) - rigorous)
            return bool(
                np.all(error <= SHAFT_POWER_CHECK / 2 * np.abs(rigorous) + 1e-7 * np.abs(rigorous).max() + 1e-9)
            )

        statement = f"no liquid forms in `{unit.name}`"
        unit.states.approximations.assumptions.append(Assumption(_key(unit), statement, holds))

    def _by_local_model(self, unit: UnitWriter, P: StateVariable) -> tuple[Expr, Expr]:
        """Linear in the inlet's sensible heat, in the logarithms of the two pressures, and in the composition."""
        states = unit.states
        inlet = unit.resolved.inlet
        fixed = states.settled.temperature(inlet)
        usual = states.estimator.of(inlet).usual if fixed is None else float(np.mean(fixed))
        at = states.settled.conditions(inlet, StateVariable.fixed(usual if fixed is None else fixed))
        medium = at.medium
        flow = total(at.flows.values())
        gas = np.array([pure.enthalpy(usual, ATMOSPHERE, "gas", at.span) for pure in medium.components])
        capacity = 3.5 * R
        is_by_temperature = fixed is not None and inlet not in states.settled.flashed
        state = Argument.of(at.T)
        if not is_by_temperature:
            sensible = states.enthalpy(inlet, at.span) - total(
                n * h for n, h in zip(at.flows.values(), gas.tolist(), strict=True)
            )
            state = Argument(sensible, capacity * usual, 0.0, flow)
        exponent = _USUAL_EXPONENT / self.stages
        sign = 1 if self.pressure_change == "rises" else -1

        def rigorous(
            given: float, log_in: float, log_out: float, efficiency: float, intercool: float, *shares: float
        ) -> list[float]:
            amounts = np.nan_to_num(shares, nan=1.0)
            amounts /= amounts.sum()
            log_ratio = sign * max(sign * (log_out - log_in), _LEAST_LOG_RATIO)
            try:
                if is_by_temperature:
                    entering = medium.at(amounts, given, math.exp(log_in), at.stated)
                else:
                    entering = medium.at_enthalpy(amounts, given + amounts @ gas, math.exp(log_in), at.stated, usual)
                work, heat = self.run(entering, math.exp(log_in + log_ratio), efficiency, intercool)
            except NoSuchState:
                return [capacity * usual, 0.0]
            return [work / math.expm1(exponent * log_ratio), heat]

        arguments = [
            state,
            Argument(at.P.log, 1.0, np.log(at.P.nominal)),
            Argument(P.log, 1.0, np.log(P.nominal)),
            *(Argument(Expr(constant=each), 1.0, each) for each in self.settings),
            *share_arguments(at.flows, None if at.composition is None else at.proportions),
        ]
        what = f"the {medium.model.name} work of `{unit.name}`"
        local = LocalModel(
            f"{unit.name} work", what, rigorous, arguments, ENTHALPY_FIT * capacity, flow, True, rigorous, size=2
        )
        states.approximations.add(local, unit.author())
        shape = exp((P.log - at.P.log) * exponent) - 1.0
        return shape * local.extensive(0), local.extensive(1) if self.stages > 1 else ZERO


def _key(unit: UnitWriter) -> str:
    return f"{unit.name} dry"


@dataclass(frozen=True, eq=False)
class _IdealStage:
    """One stage of an ideal gas, with fits that cover both its suction and its isentropic temperature."""

    at: Conditions
    suction: StateVariable
    isentropic: tuple[float, float]
    """The range of that temperature."""
    enthalpies: list[partial[float]]
    enthalpy: Curves
    entropy: Curves

    @staticmethod
    def over(at: Conditions, T: StateVariable, log_ratios: tuple[float, float]) -> _IdealStage:
        """The stage for a range of pressure ratios."""
        components = at.medium.components
        enthalpies = [partial(pure.enthalpy, P=at.P.usual, phase="gas", span=at.span) for pure in components]
        entropies = [partial(pure.entropy, P=at.P.usual, phase="gas") for pure in components]
        coldest = max(T.low * math.exp(_MONATOMIC * min(log_ratios[0], 0.0)), 5.0)
        hottest = min(T.high * math.exp(_MONATOMIC * max(log_ratios[1], 0.0)), 5990.0)
        capacities = np.array(
            [[h(each + 1) - h(each) for h in enthalpies] for each in np.linspace(coldest, hottest, 7)]
        )
        exponents = R / np.maximum(capacities[:, at.medium.is_fluid], R / _MONATOMIC)
        least = 0.98 * exponents.min(initial=_MONATOMIC) if at.medium.is_fluid.all() else 0.0
        factors = [math.exp(k * ratio) for k in (least, 1.02 * exponents.max(initial=0.0)) for ratio in log_ratios]
        ends = max(T.low * min(factors) - 0.5, 5.0), min(T.high * max(factors) + 0.5, 5990.0)
        low, high = min(ends[0], T.low), max(ends[1], T.high)
        covered = StateVariable(Expr.of("fitted"), low, high, T.usual)
        tolerances = np.maximum(capacities.min(axis=0), 1e-6) * min(ENTHALPY_FIT, 2e-4 * (high - low))
        enthalpy = Curves(covered, enthalpies, "T", tolerances)
        entropy = Curves(covered, entropies, "ln T", tolerances / high)
        return _IdealStage(at, StateVariable(T.value, low, high, T.usual), ends, enthalpies, enthalpy, entropy)

    @property
    def low(self) -> float:
        """The coldest that it gets."""
        return self.suction.low

    @property
    def error(self) -> float:
        """Of its fits, in tolerances."""
        return max(self.enthalpy.error, self.entropy.error)

    def work(self, unit: UnitWriter, log_ratio: Expr, role: str) -> Expr:
        """Writes the isentropic temperature and its row, and returns the isentropic work."""
        at = self.at
        kelvin = unit.model.plant.working_units.of(TEMPERATURE)
        value = unit.author().variable(role, kelvin, *self.isentropic)
        end = StateVariable(value, self.suction.low, self.suction.high, self.suction.usual)
        flows = list(at.flows.values())
        weights = [flow / unit.model.molar_flow.factor for flow in flows]
        if at.composition is not None:
            weights = [Expr(constant=part / sum(at.proportions)) for part in at.proportions]
        moles = total(weight for weight, is_fluid in zip(weights, at.medium.is_fluid, strict=True) if is_fluid)
        unit.require(self.entropy.rise(weights, self.suction, end) / R == moles * log_ratio, f"entropy at {role}")
        return self.enthalpy.rise(flows, self.suction, end)
