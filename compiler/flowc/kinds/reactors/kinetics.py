"""The rate laws of one reactor, and the concentrations and fractions that they read, as numbers."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flowc.diagnostics import error
from flowc.equations.expression import Data, Expr, LeafSubstitution, Node, Op, atoms_in
from flowc.equations.form import Floats
from flowc.kinds.reactors.react_lines import ReactionStep
from flowc.lowering.states.local_models import Evaluate
from flowc.measures import AMOUNT, MASS, VOLUME
from flowc.plant.plant import Component
from flowc.thermo.cases import by_case
from flowc.thermo.pure import R


@dataclass(frozen=True)
class Local:
    """A leaf of a rate law: `c`, `p`, `x` or `w` of a component, or `T` or `P`, where the reaction takes place."""

    aspect: str
    component: str = ""


LOCAL_T = Local("T")
LOCAL_P = Local("P")


@dataclass(frozen=True, eq=False)
class Sample:
    """The contents at one place, in each scenario and period."""

    flows: Mapping[str, Floats]
    T: Data
    P: Data


@dataclass(frozen=True, eq=False)
class Kinetics:
    """Rate laws in local leaves and the model's variables, with what gives the contents their volume."""

    steps: Sequence[ReactionStep]
    rates: Sequence[Expr]
    components: Mapping[str, Component]
    gases: Sequence[str]
    liquids: Mapping[str, Callable[[float], float]]
    """The molar volume of each liquid species, by temperature."""

    @cached_property
    def leaves(self) -> set[Local]:
        """What the rate laws read."""
        return {atom for rate in self.rates for atom in atoms_in(rate) if isinstance(atom, Local)}

    @cached_property
    def fixed_volumes(self) -> dict[str, float]:
        """The volume of one unit of each material that has one."""
        materials = {name: each for name, each in self.components.items() if not each.is_species}
        volumes = {name: each.counted_in(VOLUME) for name, each in materials.items() if name not in self.gases}
        return {name: volume for name, volume in volumes.items() if volume}

    @cached_property
    def delicate(self) -> set[str]:
        """The components under a root, a logarithm or a division, which must never be negative."""
        found = set()
        for node in (atom for rate in self.rates for atom in atoms_in(rate) if isinstance(atom, Node)):
            function = node.function
            has_domain = node.op is Op.QUOTIENT or (function and (function.needs_nonnegative or function.is_singular))
            if has_domain and not np.all(node.arguments[-1].constant > 0):
                found |= {atom.component for atom in atoms_in(node.arguments[-1]) if isinstance(atom, Local)}
        return found & self.components.keys()

    def weights(self, aspect: str) -> dict[str, float]:
        """What each component counts for in the whole that `p`, `x` or `w` is a share of."""
        if aspect == "p" and self.gases:
            return dict.fromkeys(self.gases, 1.0)
        counted = {name: each.counted_in(MASS if aspect == "w" else AMOUNT) for name, each in self.components.items()}
        return {name: weight for name, weight in counted.items() if weight}

    def check(self, leaf: Local, step: ReactionStep) -> None:
        """Refuses a concentration or a fraction that has no meaning here."""
        if leaf.aspect == "c" and not (self.gases or self.liquids or self.fixed_volumes):
            hint = "feed a solvent that is counted in `L`, give a material its `density`, or state `phase = gas`"
            raise error("nothing in this reactor has a volume, so there is no concentration", step.span, hint)
        if leaf.aspect in ("p", "x", "w") and leaf.component not in self.weights(leaf.aspect):
            lacks = {"p": "is no gas here", "x": "is not counted in moles", "w": "has no mass"}[leaf.aspect]
            raise error(f"`{leaf.component}` {lacks}, so it has no `{leaf.aspect}`", step.span)

    def changes(self, extents: Sequence[Data]) -> dict[str, Data]:
        """What these extents make of each component."""
        pairs = list(zip(self.steps, extents, strict=True))
        return {name: sum(step.coefficients.get(name, 0.0) * each for step, each in pairs) for name in self.components}

    def at_answer(self, evaluate: Evaluate) -> Kinetics:
        """The same with every decision in the rate laws at its value."""
        decided = LeafSubstitution(
            lambda leaf: None if isinstance(leaf, Local) else Expr(constant=evaluate(Expr.of(leaf)))
        )
        return replace(self, rates=[decided(rate) for rate in self.rates])

    def rates_in(self, sample: Sample, *, gross: bool = False) -> list[Floats]:
        """Each rate, once no decision is left in it. A `gross` one adds up the sizes of its terms."""

        def number(leaf: Hashable) -> Expr:
            assert isinstance(leaf, Local)
            return Expr(constant=self.value(leaf, sample))

        substitute = LeafSubstitution(number)
        found = []
        with np.errstate(all="ignore"):
            for rate in self.rates:
                parts = [rate.constant, *(substitute(Expr({atom: f})).constant for atom, f in rate.terms.items())]
                found.append(np.nan_to_num(sum(map(np.abs, parts) if gross else parts, 0.0), posinf=0.0, neginf=0.0))
        return [np.asarray(each) for each in found]

    def value(self, leaf: Local, sample: Sample) -> Data:
        """One local quantity. It is zero where nothing flows."""
        if not leaf.component:
            return sample.T if leaf == LOCAL_T else sample.P
        if leaf.aspect == "c":
            return _ratio(sample.flows[leaf.component], self._volume(sample))
        weights = self.weights(leaf.aspect)
        whole = sum(sample.flows[name] * weight for name, weight in weights.items())
        share = _ratio(sample.flows[leaf.component] * weights[leaf.component], whole)
        return share * sample.P if leaf.aspect == "p" else share

    def _volume(self, sample: Sample) -> Data:
        flows = sample.flows
        gas: Data = sum(flows[name] for name in self.gases) * R * sample.T / sample.P if self.gases else 0.0
        liquid = sum(flows[name] * by_case(volume, sample.T) for name, volume in self.liquids.items())
        return gas + liquid + sum(flows[name] * volume for name, volume in self.fixed_volumes.items())


def _ratio(part: Floats, whole: Data) -> Floats:
    return np.divide(part, whole, out=np.zeros(np.shape(part)), where=np.asarray(whole) > 0)
