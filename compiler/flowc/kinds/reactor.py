"""A reactor runs reactions, each to a conversion, to equilibrium or to a free extent."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowc.diagnostics import Diagnostic, Span, listed
from flowc.equations.expression import Data, Expr
from flowc.plant.behaviour import Behaviour, Composition, Names
from flowc.plant.plant import Range
from flowc.plant.symbols import OUTLET

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Step:
    """One reaction in one reactor."""

    name: str
    span: Span
    coefficients: Mapping[str, float]
    key: str = ""
    """The reactant that `conversion` speaks of."""
    key_coefficient: float = 1.0
    conversion: Range | None = None
    equilibrium: Expr | None = None
    equilibrium_from_data: bool = False
    extent: Range | None = None
    reversible: bool = False
    if_present: bool = False
    """One of a list of reactants, which is skipped where its key cannot arrive."""
    unclosed: Diagnostic | None = None
    """Why its atoms cannot be balanced: a mistake only if it is not skipped."""

    @cached_property
    def reactants(self) -> set[str]:
        return {name for name, count in self.coefficients.items() if count < 0}

    @cached_property
    def products(self) -> set[str]:
        return {name for name, count in self.coefficients.items() if count > 0}

    @property
    def fixed_conversion(self) -> Data | None:
        share = self.conversion.value if self.conversion else None
        return share.constant if share is not None and share.is_constant else None


@dataclass(frozen=True, eq=False)
class Reactor(Behaviour):
    steps: tuple[Step, ...]

    @property
    def transforms(self) -> bool:
        return True

    def active(self, arriving: Names) -> list[Step]:
        return [step for step in self.steps if not step.if_present or step.key in arriving]

    def converted(self, component: str) -> Data:
        shares = (step.fixed_conversion for step in self.steps if step.key == component)
        return sum((share for share in shares if share is not None), 0.0)

    def leaving(self, arriving: Names) -> Mapping[str, Names]:
        used_up = {name for name in arriving if np.all(self.converted(name) > 1 - _ROUNDING)}
        kept = {step.key for step in self.steps if step.coefficients.get(step.key, 0) > -step.key_coefficient}
        return {OUTLET: (arriving - (used_up - kept)) | self._made(arriving)}

    def absorbs(self, component: str) -> bool:
        return any(
            component in step.reactants or (step.reversible and component in step.products) for step in self.steps
        )

    def may_withhold(self, component: str) -> bool:
        """A reactant whose amount, or whose reaction's extent, is a decision may be used up."""
        return any(
            component in step.reactants
            and not (step.equilibrium is not None or step.equilibrium_from_data)
            and (step.fixed_conversion is None or (step.key != component and np.all(step.fixed_conversion == 1)))
            for step in self.steps
        )

    def wanted(self, offered: Names) -> Names:
        return {name for step in self.steps for name in step.reactants}

    def problems(self, name: str, arriving: Names) -> Iterator[Diagnostic]:
        available = arriving | self._made(arriving)
        hint = "add a stream that brings it"
        for step in self.active(arriving):
            missing = (step.reactants - available) | ({step.key} - arriving if step.key else set())
            if step.unclosed:
                yield step.unclosed
            elif missing == {step.key} and step.key in available:
                message = f"this conversion is of the `{step.key}` that enters `{name}`, and none can"
                yield Diagnostic(message, step.span, "reactions run in parallel: put this one in a second reactor")
            elif missing and not (step.reversible and step.products <= available):
                what = "the reaction" if step.if_present else f"`{step.name}`"
                yield Diagnostic(
                    f"{what} needs {listed(sorted(missing))}, which cannot arrive at `{name}`", step.span, hint
                )
        if not self.active(arriving):
            yield Diagnostic(f"none of the reactants of `{name}` can arrive", self.steps[0].span, hint)

    def fixed_outlets(self, inlet: Composition | None) -> Mapping[str, Composition]:
        if inlet is None:
            return {}
        outlet = dict(inlet)
        for step in self.active(inlet.keys()):
            if (share := step.fixed_conversion) is None:
                return {}
            for name, count in step.coefficients.items():
                outlet[name] = outlet.get(name, 0.0) + count * share * inlet.get(step.key, 0.0) / step.key_coefficient
        leaving = self.leaving(inlet.keys())[OUTLET]
        if any(
            np.any(amount < 0) if name in leaving else np.any(np.abs(amount) > 0) for name, amount in outlet.items()
        ):
            return {}
        return {OUTLET: {name: amount for name, amount in outlet.items() if name in leaving}}

    def _made(self, arriving: Names) -> set[str]:
        steps = self.active(arriving)
        made = {name for step in steps if not step.reversible for name in step.products}
        while True:
            available = arriving | made
            before = len(made)
            for step in steps:
                if step.reversible and (step.reactants <= available or step.products <= available):
                    made |= step.coefficients.keys()
            if len(made) == before:
                return made
