"""The contents of a tank, or of one point of a tube, in the equations: variables for what the rate laws read."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from flowc.equations.expression import Expr, LeafSubstitution, Node, Op, atoms_in, exp, rebuild_node, total
from flowc.equations.operators import Exp, Power
from flowc.kinds.reactors.kinetics import LOCAL_P, LOCAL_T, Kinetics, Local, Sample
from flowc.lowering.flows import ByComponent
from flowc.lowering.model import PLAIN
from flowc.lowering.states.reacting import Chemistry
from flowc.lowering.states.variables import Curves, StateVariable
from flowc.lowering.units import UnitWriter
from flowc.measures import TIME, VOLUME
from flowc.thermo.pure import R
from flowc.tolerances import LIQUID_VOLUME_FIT

_ROUNDING = 1e-4
_UNDERSHOOT_AT_THE_END = 0.02
"""Both as shares of what enters."""


@dataclass(eq=False)
class Contents:
    """Some flows at a temperature and a pressure. Each variable is a share or a concentration, free with no flow."""

    unit: UnitWriter
    kinetics: Kinetics
    place: str
    """Ends the names of its variables and rows: " at point 3"."""
    flows: ByComponent
    T: StateVariable
    P: StateVariable
    richest: Mapping[str, float] = field(default_factory=dict)
    """The highest concentration that a component can have, where that is known."""
    undershoot: float = 0.0
    """How far below zero a variable may go, as a share of its highest value."""
    guess: Sample | None = None
    fresh: Sample | None = None
    """Where a reactant under a root runs out: the inlet's contents, against which that root is rounded off."""
    floors: list[tuple[Expr, float]] = field(default_factory=list)
    """The variables that may go below zero, and how far."""
    _variables: dict[Local, Expr] = field(default_factory=dict)

    def rates(self) -> list[Expr]:
        """Each rate law here."""
        local = LeafSubstitution(self._value)
        return [local(self._rounded(_centred(rate, self.T.usual))) for rate in self.kinetics.rates]

    def ratio(self, leaf: Local) -> Expr:
        """A concentration or a fraction as a ratio of flows, which has no value where nothing flows."""
        part, whole = self._part_and_whole(leaf)
        return part / whole * (self.P.value if leaf.aspect == "p" else 1.0)

    def _rounded(self, expr: Expr) -> Expr:
        """Writes c^p as c (c^2 + e^2)^((p - 1) / 2), which is smooth where c runs out and has a value just below."""
        fresh = self.fresh
        if fresh is None:
            return expr
        at_inlet = LeafSubstitution(
            lambda leaf: Expr(constant=self.kinetics.value(leaf, fresh)) if isinstance(leaf, Local) else None
        )

        def rewrite(atom: Hashable) -> Expr:
            if not isinstance(atom, Node):
                return Expr.of(atom)
            first = atom.arguments[0]
            if atom.op is Power and atom.parameters[0] > 0 and not atom.parameters[0].is_integer():
                size = float(np.max(at_inlet(first).constant)) if at_inlet(first).is_constant else 0.0
                if size > 0 and any(isinstance(each, Local) and each.component for each in first.terms):
                    relative = first / size
                    rounded = (relative**2.0 + _ROUNDING**2) ** ((atom.parameters[0] - 1) / 2)
                    return relative * rounded * float(size ** atom.parameters[0])
            return rebuild_node(atom, tuple(map(self._rounded, atom.arguments)))

        return total([expr.constant, *(rewrite(atom) * factor for atom, factor in expr.terms.items())])

    def _value(self, leaf: Hashable) -> Expr | None:
        if not isinstance(leaf, Local):
            return None
        if leaf in (LOCAL_T, LOCAL_P):
            return self.T.value if leaf == LOCAL_T else self.P.value
        kinetics = self.kinetics
        is_all_gas = leaf.component in kinetics.gases and not (kinetics.liquids or kinetics.fixed_volumes)
        if leaf.aspect == "p" or (leaf.aspect == "c" and is_all_gas):
            pressure = self._variable(Local("p", leaf.component)) * self.P.value
            return pressure if leaf.aspect == "p" else pressure * _inverse(self.T) / R
        return self._variable(leaf)

    def _variable(self, leaf: Local) -> Expr:
        """For `p`, the mole fraction in the gas."""
        if leaf not in self._variables:
            name = leaf.component
            measure = PLAIN
            most = 1.0
            if leaf.aspect == "c":
                dimension = self.kinetics.components[name].measure.dimension / VOLUME
                measure = self.unit.model.plant.working_units.of(dimension)
                most = self.richest.get(name, math.inf)
            may_undershoot = name not in self.kinetics.delicate and most < math.inf
            least = -self.undershoot * most if may_undershoot else 0.0
            if self.fresh and name in self.kinetics.delicate:
                entering = self.kinetics.value(leaf, self.fresh) / (self.fresh.P if leaf.aspect == "p" else 1.0)
                least = -_UNDERSHOOT_AT_THE_END * float(np.max(entering))
            role = f"{'y' if leaf.aspect == 'p' else leaf.aspect} {name}{self.place}"
            variable = self._variables[leaf] = self.unit.author().variable(role, measure, least, most)
            part, whole = self._part_and_whole(leaf)
            self.unit.require(part == variable * whole, role, self.unit.model.flow_measure(name))
            if least:
                self.floors.append((variable, least))
            if self.guess:
                value = self.kinetics.value(leaf, self.guess) / (self.guess.P if leaf.aspect == "p" else 1.0)
                self.unit.states.approximations.starts.append((variable, value))
        return self._variables[leaf]

    def _part_and_whole(self, leaf: Local) -> tuple[Expr, Expr]:
        if leaf.aspect == "c":
            return self.flows[leaf.component], self._volume
        weights = self.kinetics.weights(leaf.aspect)
        whole = total(self.flows[name] * (weight / weights[leaf.component]) for name, weight in weights.items())
        return self.flows[leaf.component], whole

    @cached_property
    def _volume(self) -> Expr:
        """The volume flow: an ideal gas, and liquids whose volumes add up."""
        kinetics = self.kinetics
        parts = [self.flows[name] * volume for name, volume in kinetics.fixed_volumes.items()]
        if kinetics.gases:
            parts.append(total(self.flows[name] for name in kinetics.gases) * (self.T.value * _inverse(self.P)) * R)
        if kinetics.liquids:
            volumes = list(kinetics.liquids.values())
            curves = Curves(self.T, volumes, "T", [LIQUID_VOLUME_FIT * volume(self.T.low) for volume in volumes])
            parts.append(curves.weighted(self.flows[name] for name in kinetics.liquids))
            self.unit.model.fit_errors[self.unit.name] = max(
                curves.error * LIQUID_VOLUME_FIT, self.unit.model.fit_errors.get(self.unit.name, 0.0)
            )
        volume = total(parts)
        measure = self.unit.model.plant.working_units.of(VOLUME / TIME)
        if not volume.nodes:
            self.unit.model.builder.name_sum(volume, self.unit.author().origin(f"volume flow{self.place}", measure))
        return volume


def _inverse(state: StateVariable) -> Expr:
    return (state.value / state.usual) ** -1.0 / state.usual


def _centred(rate: Expr, usual: float) -> Expr:
    """Writes each Arrhenius factor as its value at a usual temperature, times an exponential that is near 1."""
    at_usual = LeafSubstitution(lambda _: Expr(constant=usual))
    relative = Expr.of(LOCAL_T) / usual

    def rewrite(atom: Hashable) -> Expr:
        if not isinstance(atom, Node):
            return Expr.of(atom)
        arguments = tuple(_centred(argument, usual) for argument in atom.arguments)
        last = atom.arguments[-1]
        if atom.op is Op.QUOTIENT and last.terms.keys() == {LOCAL_T} and not np.any(last.constant):
            return arguments[0] * relative**-1.0 / (last.terms[LOCAL_T] * usual)
        if atom.op is Exp and {each for each in atoms_in(last) if not isinstance(each, Node)} == {LOCAL_T}:
            return exp(arguments[0] - at_usual(last)) * exp(at_usual(last))
        return rebuild_node(atom, arguments)

    return total([rate.constant, *(rewrite(atom) * factor for atom, factor in rate.terms.items())])


def highest_concentrations(unit: UnitWriter, kinetics: Kinetics, T: StateVariable) -> dict[str, float]:
    """A liquid is at most pure. A solute is at most what the feeds can react to, if nothing concentrates it."""
    found = {name: 1.01 / min(volume(T.low), volume(T.high)) for name, volume in kinetics.liquids.items()}
    found |= {name: 1 / volume for name, volume in kinetics.fixed_volumes.items()}
    solutes = {leaf.component for leaf in kinetics.leaves if leaf.aspect == "c"} - found.keys() - set(kinetics.gases)
    if not solutes or not kinetics.fixed_volumes:
        return found
    chemistry = Chemistry.before(unit.model.network, unit.resolved)
    if chemistry is None or any(
        name in reaction for reaction in chemistry.reactions for name in kinetics.fixed_volumes
    ):
        return found
    if any(np.ndim(amount) for feed in chemistry.feeds for amount in feed.values()):
        volumes = [
            sum(feed.get(name, 0.0) * each for name, each in kinetics.fixed_volumes.items()) for feed in chemistry.feeds
        ]
        if not all(np.all(volume > 0) for volume in volumes):
            return found
        solutions = [
            {name: amount / volume for name, amount in feed.items()}
            for feed, volume in zip(chemistry.feeds, volumes, strict=True)
        ]
        chemistry = Chemistry(solutions, chemistry.reactions)
    highest = {name: chemistry.most({name: 1.0}, kinetics.fixed_volumes) for name in solutes}
    return found | {name: 1.001 * each for name, each in highest.items() if each}
