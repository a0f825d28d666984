"""The enthalpy flow of a stream at a temperature and a pressure, in the smallest equations that get it right.

- At a fixed T and P it is linear in the flows, if the phase is ideal and certain, or if the composition is fixed.
- If an ideal phase is in doubt there, phase equilibrium joins the equations, unless that would make them too large.
- Otherwise it is linear by a local model in the composition.
- Where T or P is a decision it is a sum of fits: for one phase, which may be assumed, or with phase equilibrium.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from flowc.equations.expression import ONE, ZERO, Data, Expr, total
from flowc.equations.form import Floats
from flowc.lowering.flows import ByComponent
from flowc.lowering.guarding.ranges import RangeFinder
from flowc.lowering.model import PlantModel
from flowc.lowering.states.local_models import (
    Approximations,
    Argument,
    Assumption,
    Evaluate,
    LocalModel,
    share_arguments,
)
from flowc.lowering.states.phase_equilibrium import PERMANENT_IN_A_STREAM, PhaseEquilibrium
from flowc.lowering.states.phases import likely_phase
from flowc.lowering.states.variables import Conditions, Curves
from flowc.plant.plant import Range
from flowc.plant.symbols import Phase
from flowc.thermo.cases import as_data, by_case, each_column
from flowc.thermo.flash import Medium, Stated
from flowc.thermo.pure import ABOVE_CRITICAL
from flowc.tolerances import ENTHALPY_FIT, ENTHALPY_ROUNDING, PHASE_TRACE, PROOF_FIT_ERROR

_GRID = 5
_MOST_FRACTIONS = 48
_MOST_BINARIES = 400
"""What phase equilibrium at fixed temperatures may add to a model, over all its scenarios and periods."""


@dataclass(frozen=True, eq=False)
class EnthalpyFlow:
    """The enthalpy that some flows carry."""

    total: Expr
    phase: Stated
    """None unless it is known to be one phase, or each component's is."""
    vapour: Expr | None
    """The moles of vapour, where the equations have them."""
    specific: Mapping[str, Data] | None = None
    """Where it is linear in the flows: the coefficient of each."""


class Enthalpies:
    """Writes enthalpy flows, and the phase equilibria that they need."""

    def __init__(self, model: PlantModel, approximations: Approximations) -> None:
        self._model = model
        self._approximations = approximations
        self._cases = len(model.plant.scenarios) * len(model.plant.periods)
        self._fractions = 0
        self._condensations: list[tuple[PhaseEquilibrium, ByComponent, ByComponent]] = []

    def of(self, at: Conditions, guess: Phase | None = None) -> EnthalpyFlow:
        """`guess` is a phase that may be assumed."""
        model = at.medium.model
        likely = at.stated or likely_phase(at)
        certain = likely if at.stated or model.obeys_raoult or _is_supercritical(at) else None
        if at.is_fixed:
            if certain and model.is_ideal:
                return _linear(at, certain, self._ideal(at, certain))
            if at.composition is not None:
                return self._flashed(at)
            if len(at.fluids) == 1:  # solids and materials do not change the state of the fluid beside them
                return self._flashed(replace(at, composition=dict.fromkeys(at.fluids, 1.0)))
            equilibrium = PhaseEquilibrium(self._model, self._approximations, at, PERMANENT_IN_A_STREAM)
            if model.is_ideal and self._can_afford(equilibrium):
                return self.in_equilibrium(at)
            return self._linearised(at, likely or "gas")
        phase = certain or self._assumed(at, likely or guess)
        if phase is None:
            return self.in_equilibrium(at)
        return EnthalpyFlow(self.of_phase(at, at.flows, phase), phase, _vapour_of(at, certain))

    def on_path(self, at: Conditions) -> Expr:
        """At a fixed temperature inside a heater. A stream has many of these, so none gets a full phase equilibrium."""
        likely = at.stated or likely_phase(at)
        model = at.medium.model
        if likely and model.is_ideal:
            return _weighted(at.flows, self._ideal(at, likely))
        is_settled = at.composition is not None or len(at.fluids) <= 1
        condenses = (
            model.is_ideal
            and PhaseEquilibrium(self._model, self._approximations, at, PERMANENT_IN_A_STREAM).is_complementarity
        )
        if at.is_fixed and (is_settled or (condenses and self._has_binaries_left())):
            return self.of(at).total
        return self._linearised(at, likely or "gas").total

    @staticmethod
    def is_linear(at: Conditions) -> bool:
        """Whether the enthalpy needs neither a fit nor phase equilibrium."""
        is_in_doubt = at.medium.model.is_ideal and at.composition is None and not (at.stated or likely_phase(at))
        return at.is_fixed and not is_in_doubt

    def settled(self, at: Conditions, enthalpy: Data, vapour: Data) -> EnthalpyFlow:
        """From a rigorous flash of the fixed composition, which has this enthalpy and these moles of vapour."""
        moles = sum(part for part, is_fluid in zip(at.proportions, at.medium.is_fluid, strict=True) if is_fluid)
        share = vapour / np.maximum(moles, 1e-300)
        phase = at.stated or (
            "gas" if np.all(share > 1 - PHASE_TRACE) else "liquid" if np.all(share < PHASE_TRACE) else None
        )
        specific = self._ideal(at, phase or "gas")
        ideal = sum(part * specific[name] for name, part in zip(at.medium.names, at.proportions, strict=True))
        rest = np.where(np.abs(enthalpy - ideal) > ENTHALPY_ROUNDING * np.abs(ideal), enthalpy - ideal, 0.0)
        takers = list(at.fluids) if np.all(moles > 0) else at.medium.names
        per_unit = as_data(rest / sum((at.composition or {}).get(name, 0.0) for name in takers))
        specific |= {name: specific[name] + per_unit for name in takers}
        return EnthalpyFlow(
            _weighted(at.flows, specific), phase, total(at.fluids.values()) * as_data(np.asarray(share)), specific
        )

    def in_equilibrium(self, at: Conditions, share: Range | None = None) -> EnthalpyFlow:
        """With phase equilibrium among the equations. `share` is a vapour fraction that is stated."""
        vapour, liquid = self.divided(at, share)
        enthalpy = self.of_phase(at, {**at.flows, **vapour}, "gas") + self.of_phase(at, liquid, "liquid")
        return EnthalpyFlow(enthalpy, None, total(vapour.values()))

    def divided(self, at: Conditions, share: Range | None = None) -> tuple[ByComponent, ByComponent]:
        """The vapour and the liquid of some flows, with a variable for the liquid part of each species."""
        model = self._model
        equilibrium = PhaseEquilibrium(model, self._approximations, at, PERMANENT_IN_A_STREAM)
        author = model.author(at.unit, at.span)
        liquid = {
            name: author.variable(f"liquid {name}", model.molar_flow, substance=name)
            for name in equilibrium.condensable
        }
        vapour = {name: flow - liquid.get(name, ZERO) for name, flow in at.fluids.items()}
        for name in liquid:
            author.require(vapour[name] >= 0.0, f"vapour {name}", model.molar_flow)
        self.write_equilibrium(equilibrium, vapour, liquid, share)
        return vapour, liquid

    def write_equilibrium(
        self, equilibrium: PhaseEquilibrium, vapour: ByComponent, liquid: ByComponent, share: Range | None
    ) -> None:
        """Writes it now; or, if it takes a binary variable, once the limits on its flows are known."""
        if equilibrium.is_complementarity and share is None and self._has_binaries_left():
            self._condensations.append((equilibrium, vapour, liquid))
        else:
            equilibrium.write(vapour, liquid, share)

    def finish(self) -> None:
        """Writes the equilibria that were put off."""
        if self._condensations:
            ranges = RangeFinder(self._model.builder)
            for equilibrium, vapour, liquid in self._condensations:
                equilibrium.write_condensation(vapour, liquid, ranges)

    def _has_binaries_left(self) -> bool:
        return (len(self._condensations) + 1) * self._cases <= _MOST_BINARIES

    def _can_afford(self, equilibrium: PhaseEquilibrium) -> bool:
        if equilibrium.is_complementarity:
            return self._has_binaries_left()
        fractions = self._fractions + len(equilibrium.at.fluids) * self._cases
        if fractions <= _MOST_FRACTIONS:
            self._fractions = fractions
        return fractions <= _MOST_FRACTIONS

    def _ideal(self, at: Conditions, phase: Stated) -> dict[str, Data]:
        """Each component's own enthalpy at a fixed state."""
        T, P = at.T.nominal, at.P.nominal
        return {
            name: as_data(by_case(partial(at.medium.specific_enthalpy, name, each, at.span), T, P))
            for name, each in at.phases_of(phase).items()
        }

    def _flashed(self, at: Conditions) -> EnthalpyFlow:
        def flash(T: float, P: float, *amounts: float) -> tuple[float, float]:
            state = at.medium.at(np.array(amounts), T, P, at.stated)
            return state.enthalpy, state.moles_in("gas").sum()

        enthalpy, vapour = each_column(by_case(flash, at.T.nominal, at.P.nominal, *at.proportions))
        return self.settled(at, enthalpy, vapour)

    def _linearised(self, at: Conditions, phase: Stated) -> EnthalpyFlow:
        """By partial molar enthalpies, which are exact to first order, and at any total flow."""
        medium = at.medium
        phases = at.phases_of(phase)

        def residual(T: float, P: float, *z: float) -> float:
            amounts = _spread(medium, at.fluids, z)
            base = P if at.is_fixed else at.P.usual
            ideal = [medium.specific_enthalpy(name, phases[name], at.span, T, base) for name in medium.names]
            return float(medium.at(amounts, T, P, at.stated).enthalpy - amounts @ ideal)

        key = f"{at.name}{at.key_suffix} enthalpy"
        is_approximate = (
            not medium.model.is_ideal or key in self._approximations.references.points or bool(at.key_suffix)
        )
        arguments = [Argument.of(at.T), Argument.of(at.P), *share_arguments(at.fluids, None)]
        what = f"the {medium.model.name} enthalpy of {at.name}"
        tolerance = ENTHALPY_FIT * _least_capacity(at, at.fluids, phases)
        local = LocalModel(key, what, residual, arguments, tolerance, total(at.fluids.values()), is_approximate)
        self._approximations.add(local, self._model.author(at.unit, at.span))
        if not is_approximate:
            self._approximations.assumptions.append(Assumption(key, f"{at.name} is all {phase}", lambda _: True))
        if not at.is_fixed:
            return EnthalpyFlow(_weighted(at.flows, self._ideal(at, phase)) + local.extensive(), at.stated, None)
        constant, slopes = local.coefficients()
        specific = self._ideal(at, phase)
        for name, slope in zip(at.fluids, slopes[2:], strict=True):
            specific[name] = specific[name] + constant + slope
        return EnthalpyFlow(_weighted(at.flows, specific), at.stated, _vapour_of(at, at.stated), specific)

    def _assumed(self, at: Conditions, phase: Stated) -> Stated:
        """The phase, if no answer has contradicted it."""
        key = f"{at.name} phase"
        if phase is None or not self._approximations.may_assume(key):
            return None

        def misfit(T: float, P: float, *amounts: float) -> float:
            if not sum(amounts) > 0:
                return 0.0
            state = at.medium.at(np.array(amounts), T, P)
            if len(state.parts) == 1 and not at.medium.model.obeys_raoult:
                # A dense fluid may go by either name, if its equation has only the one root.
                return float(state.enthalpy != at.medium.at(np.array(amounts), T, P, phase).enthalpy)
            return abs(state.vapour_fraction - (phase == "gas")) if state.parts else 0.0

        def holds(evaluate: Evaluate) -> bool:
            amounts = (np.maximum(evaluate(flow), 0.0) for flow in at.flows.values())
            return bool(by_case(misfit, evaluate(at.T.value), evaluate(at.P.value), *amounts).max() < PHASE_TRACE)

        self._approximations.assumptions.append(Assumption(key, f"{at.name} is all {phase}", holds))
        return phase

    def of_phase(self, at: Conditions, flows: ByComponent, phase: Stated, kelvins: float = ENTHALPY_FIT) -> Expr:
        """Fits of the components' own enthalpies, and a local model of what those miss by more than `kelvins`."""
        if not flows:
            return ZERO
        medium = at.medium
        phases = at.phases_of(phase)
        P = at.P.usual
        capacity = _least_capacity(at, flows, phases)
        functions = [partial(medium.specific_enthalpy, name, phases[name], at.span, P=P) for name in flows]
        curves = Curves(at.T, functions, "T", [kelvins * _least_capacity(at, [name], phases) for name in flows])
        volumes = np.zeros(len(flows))
        if at.P.low < at.P.high:
            volumes = np.array([_slope_with_pressure(at, name, phases[name]) for name in flows])
        squeezed = _weighted(flows, dict(zip(flows, volumes.tolist(), strict=True))) * (at.P.value - P)
        enthalpy = curves.weighted(flows.values()) + squeezed
        is_exact = medium.model.is_ideal or (medium.model.obeys_raoult and at.P.low == at.P.high)
        if is_exact and curves.error <= 1 and not volumes.any():
            return enthalpy

        def residual(T: float, pressure: float, *shares: float) -> float:
            amounts = _spread(medium, flows, shares)
            written = np.array(shares) @ (curves.at(T) + volumes * (pressure - P)) / sum(shares)
            return float(medium.at(amounts, T, pressure, phase).enthalpy - written)

        is_whole = flows is at.flows
        shares = share_arguments(flows, at.proportions if is_whole and at.composition is not None else None)
        error = curves.error if is_exact else math.inf
        if not is_exact and all(share.value.is_constant and share.per is ONE for share in shares):
            error = _worst_residual(at, residual, [share.nominal for share in shares]) / (kelvins * capacity)
        if error <= 1 and (not is_exact or not volumes.any()):
            return enthalpy
        local = LocalModel(
            f"{at.name}{at.key_suffix} {phase} enthalpy",
            f"the {medium.model.name} enthalpy of {at.name}",
            residual,
            [Argument.of(at.T), Argument.of(at.P), *shares],
            kelvins * capacity,
            total(flows.values()),
            error > PROOF_FIT_ERROR,
            whole=total(at.flows.values()),
        )
        return enthalpy + self._approximations.add(local, self._model.author(at.unit, at.span)).extensive()


def _worst_residual(at: Conditions, residual: Callable[..., float], shares: list[Data]) -> float:
    """The most that the fits miss at a fixed composition, on a grid over the ranges of T and P."""
    if any(np.ndim(share) for share in shares):
        return math.inf
    grid = product(*(set(np.linspace(each.low, each.high, _GRID).tolist()) for each in (at.T, at.P)))
    return max(abs(residual(T, P, *shares)) for T, P in grid)


def _is_supercritical(at: Conditions) -> bool:
    """Whether every species is above its critical temperature, so that no model has a liquid."""
    return all(at.T.low > (pure.boiling_point(ABOVE_CRITICAL) or 0.0) for pure in at.medium.model.species)


def _linear(at: Conditions, phase: Stated, specific: Mapping[str, Data]) -> EnthalpyFlow:
    return EnthalpyFlow(_weighted(at.flows, specific), phase, _vapour_of(at, phase), specific)


def _weighted(flows: ByComponent, specific: Mapping[str, Data]) -> Expr:
    return total(flow * specific[name] for name, flow in flows.items())


def _vapour_of(at: Conditions, phase: Stated) -> Expr | None:
    phases = at.phases_of(phase)
    return None if phase is None else total(flow for name, flow in at.fluids.items() if phases[name] == "gas")


def _slope_with_pressure(at: Conditions, name: str, phase: Phase) -> float:
    """Of an ideal liquid's enthalpy, across the range of the pressure."""
    pure = at.medium.pure[name]
    if phase != "liquid" or pure.polynomials or not pure.is_fluid:
        return 0.0
    rise = pure.enthalpy(at.T.usual, at.P.high, phase, at.span) - pure.enthalpy(at.T.usual, at.P.low, phase, at.span)
    return rise / (at.P.high - at.P.low)


def _spread(medium: Medium, flows: ByComponent, shares: tuple[float, ...]) -> Floats:
    """One unit of these flows, as amounts of all the medium's components."""
    given = dict(zip(flows, shares, strict=True))
    return np.array([given.get(name, 0.0) / sum(shares) for name in medium.names])


def _least_capacity(at: Conditions, names: ByComponent | list[str], phases: Mapping[str, Phase]) -> float:
    """The smallest heat capacity among some components, which turns an error in kelvin into one of enthalpy."""
    T, P = at.T.usual, at.P.usual
    pures = [(at.medium.pure[name], phases[name]) for name in names]
    pures = [(pure, phase) for pure, phase in pures if pure.is_fluid or at.T.constant is None]
    rises = [
        abs(pure.enthalpy(T, P, phase, at.span) - pure.enthalpy(T - 1, P, phase, at.span)) for pure, phase in pures
    ]
    return min((rise for rise in rises if rise), default=1e-6)
