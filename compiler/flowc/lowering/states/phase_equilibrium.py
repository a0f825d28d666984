"""Vapour-liquid equilibrium as equations, with K values from the thermodynamic model.

    liquid[i] = x[i] L        vapour[i] = y[i] V        y[i] = K[i] x[i]        sum x <= 1        sum y <= 1

Where a phase flows, its fractions sum to 1 by their definition. Where it does not, they are those of its first drop or
bubble, and a sum below 1 says that none can form. So a phase may vanish with no binary variable.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from flowc.equations.draft import Level
from flowc.equations.expression import ZERO, Expr, exp, total
from flowc.equations.form import Floats
from flowc.lowering.flows import ByComponent
from flowc.lowering.guarding.ranges import RangeFinder
from flowc.lowering.model import PlantModel, ScopedBuilder
from flowc.lowering.states.local_models import Approximations, Argument, LocalModel, share_arguments
from flowc.lowering.states.variables import Conditions, Curves
from flowc.plant.plant import Range
from flowc.tolerances import LOG_K_FIT, PROOF_FIT_ERROR

PERMANENT_IN_A_FLASH = 1e5
PERMANENT_IN_A_STREAM = 300.0
"""A species with a larger K value stays out of the liquid. Only the enthalpy of a stream depends on it."""
_INVOLATILE = 1e-9
_LARGEST_LOG_K = 25.0


@dataclass(eq=False)
class PhaseEquilibrium:
    """The equilibrium of one stream's fluid."""

    model: PlantModel
    approximations: Approximations
    at: Conditions
    permanent: float = PERMANENT_IN_A_FLASH

    @cached_property
    def condensable(self) -> list[str]:
        """The species that can be in the liquid."""
        least, _ = self._extremes
        return [name for name, log_k in zip(self.at.fluids, least, strict=True) if log_k < math.log(self.permanent)]

    @property
    def is_complementarity(self) -> bool:
        """Whether it is one species that condenses out of a gas at a known K value, which needs no product."""
        return len(self.condensable) == 1 and self.at.is_fixed and self.at.medium.model.is_ideal

    def write(self, vapour: ByComponent, liquid: ByComponent, share: Range | None = None) -> None:
        """Ties the flows of the two phases together. `share` is a vapour fraction that is stated."""
        author = self._author
        V = self._named(total(vapour.values()), "vapour")
        L = self._named(total(liquid.values()), "liquid")
        x: dict[str, Expr] = {}
        y: dict[str, Expr] = {}
        for name, most in zip(self.at.fluids, self._extremes[1], strict=True):
            if name not in self.condensable:
                y[name] = author.variable(f"y {name}", upper=1.0)
            elif most < math.log(_INVOLATILE):
                x[name] = author.variable(f"x {name}", upper=1.0)
            else:
                x[name], y[name] = self._fractions(name)
            author.require(
                liquid.get(name, ZERO) == x.get(name, ZERO) * L, f"{name} in the liquid", self.model.molar_flow
            )
            author.require(vapour[name] == y.get(name, ZERO) * V, f"{name} in the vapour", self.model.molar_flow)
        author.require(total(x.values()) <= 1.0, "liquid fractions sum")
        author.require(total(y.values()) <= 1.0, "vapour fractions sum")
        if share is not None:
            self._saturate(V, L, x, y, share)

    def write_condensation(self, vapour: ByComponent, liquid: ByComponent, ranges: RangeFinder) -> None:
        """For one condensable species: there is no liquid, or else the gas is saturated. A binary variable chooses."""
        (name,) = self.condensable
        if not np.isfinite(ranges.of(total(self.at.fluids.values())).most).all():
            self.write(vapour, liquid)
            return
        author = self._author
        measure = self.model.molar_flow
        K = np.minimum(np.exp(self._log_k[name].constant), 2.0)
        room = total(vapour.values()) * K - vapour[name]
        condenses = author.binary(f"{name} condenses", Level.PERIOD)
        author.require(room >= 0.0, f"{name} at most saturated", measure)
        author.require(room <= 0.0, f"{name} saturated", measure, when=condenses)
        author.require(liquid[name] <= 0.0, f"no liquid {name}", measure, unless=condenses)
        for other in liquid.keys() - {name}:
            author.require(liquid[other] == 0.0, f"{other} in the liquid", measure)

    @property
    def _author(self) -> ScopedBuilder:
        return self.model.author(self.at.unit, self.at.span)

    def _named(self, moles: Expr, phase: str) -> Expr:
        self.model.builder.name_sum(moles, self._author.origin(f"{phase} moles", self.model.molar_flow))
        return moles

    def _fractions(self, name: str) -> tuple[Expr, Expr]:
        """x and y of a species that can be in both phases. The smaller is written as a multiple of the larger."""
        author = self._author
        log_k = self._log_k[name]
        is_light = self._usual_log_k[name] > 0
        larger = author.variable(f"{'y' if is_light else 'x'} {name}", upper=1.0)
        smaller = larger * exp(-log_k if is_light else log_k)
        if not log_k.is_constant:
            product = smaller
            smaller = author.variable(f"{'x' if is_light else 'y'} {name}", upper=1.0)
            author.require(smaller == product, f"{name} equilibrium")
        return (smaller, larger) if is_light else (larger, smaller)

    def _saturate(self, V: Expr, L: Expr, x: Mapping[str, Expr], y: Mapping[str, Expr], share: Range) -> None:
        """At a stated vapour fraction both phases are saturated, even one that is absent."""
        author = self._author
        author.limit(V, share, "vapour fraction", self.model.molar_flow, of=V + L)
        stated = share.constant
        # A species that is kept out of the one phase that flows must not make up the other's sum.
        bubble = [each for name, each in y.items() if name in x or stated is None or np.any(stated > 0)]
        dew = [each for name, each in x.items() if name in y or stated is None or np.any(stated < 1)]
        author.require(total(bubble) == total(dew), "saturation")

    @cached_property
    def _extremes(self) -> tuple[Floats, Floats]:
        """The least and the most that each ln K can be. A local model is taken at its reference."""
        at = self.at
        model = at.medium.model
        if model.obeys_raoult:
            return model.raoult_log_k(at.T.low, at.P.high), model.raoult_log_k(at.T.high, at.P.low)
        values = self._local.values.reshape(-1, len(at.fluids))
        return values.min(axis=0), values.max(axis=0)

    @cached_property
    def _usual_log_k(self) -> dict[str, float]:
        return dict(zip(self.at.fluids, np.mean(self._extremes, axis=0).tolist(), strict=True))

    @cached_property
    def _log_k(self) -> dict[str, Expr]:
        """ln K of each species that can be in both phases."""
        at = self.at
        if not at.medium.model.obeys_raoult:
            return {name: self._local.intensive(index) for index, name in enumerate(at.fluids)}
        species = [pure for pure in at.medium.model.species if pure.name in self.condensable and not pure.only_phase]
        model = at.medium.model
        pressures = [partial(model.log_vapour_pressure, model.species.index(pure)) for pure in species]
        curves = Curves(at.T, pressures, "1/T", [LOG_K_FIT] * len(species))
        logs = [each - at.P.log for each in curves.each()]
        if curves.error > 1:
            local = LocalModel(
                f"{at.name} vapour pressures",
                f"the vapour pressures in {at.name}",
                lambda T: [pressure(T) for pressure in pressures] - curves.at(T),
                [Argument.of(at.T)],
                LOG_K_FIT,
                total(at.fluids.values()),
                curves.error > PROOF_FIT_ERROR,
                size=len(species),
            )
            self.approximations.add(local, self._author)
            logs = [each + local.intensive(index) for index, each in enumerate(logs)]
        return {pure.name: each for pure, each in zip(species, logs, strict=True)}

    @cached_property
    def _local(self) -> LocalModel:
        """ln K, linear in 1/T, in ln P and in the feed's mole fractions. Until those are known, Raoult's law."""
        at = self.at
        model = at.medium.model

        def rigorous(inverse: float, log_pressure: float, *z: float) -> Floats:
            found = model.log_k_values(at.T.usual / inverse, math.exp(log_pressure), np.array(z) / sum(z))
            return np.clip(found, -_LARGEST_LOG_K, _LARGEST_LOG_K)

        def raoult(inverse: float, log_pressure: float, *_: float) -> Floats:
            found = model.raoult_log_k(at.T.usual / inverse, math.exp(log_pressure))
            return np.clip(found, -_LARGEST_LOG_K, _LARGEST_LOG_K)

        arguments = [
            Argument((at.T.value / at.T.usual) ** -1.0, 1.0, at.T.usual / at.T.nominal),
            Argument(at.P.log, 1.0, np.log(at.P.nominal)),
            *mole_fraction_arguments(at, self.model),
        ]
        what = f"the {model.name} K values in {at.name}"
        flow = total(at.fluids.values())
        local = LocalModel(
            f"{at.name} K", what, rigorous, arguments, LOG_K_FIT, flow, True, raoult, size=len(at.fluids)
        )
        return self.approximations.add(local, self._author)


def mole_fraction_arguments(at: Conditions, model: PlantModel) -> list[Argument]:
    """The mole fractions of a stream's fluid, as variables unless they are fixed."""
    known = None if at.composition is None else [at.composition.get(name, 0.0) for name in at.fluids]
    if known is not None or len(at.fluids) == 1:
        return share_arguments(at.fluids, known)
    author = model.author(at.unit, at.span)
    moles = total(at.fluids.values())
    arguments = []
    for name, flow in at.fluids.items():
        fraction = author.variable(f"z {name}", upper=1.0)
        author.require(flow == fraction * moles, f"{name} mole fraction", model.molar_flow)
        arguments.append(Argument(fraction, 1.0, np.nan, least=0.0))
    return arguments
