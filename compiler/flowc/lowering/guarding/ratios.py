"""Gives a ratio a meaning where its denominator is zero.

The equation of q = n / d is q d = n. Where nothing flows that leaves q free, and a solver takes the value that suits
it. So a ratio that could be 0/0 is treated according to where it stands:

    in the objective             its denominator may not be zero, unless the flowsheet's limits hold it there
    under `mean` or `average`    the idle scenarios and periods are left out
    in a cost, use or total      it counts as zero
    in any other requirement     it stays free, so that the requirement lapses

A solver cannot tell a tiny flow from none, so "not zero" means at least `LEAST_SHARE` of the denominator's usual size.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import TypeGuard

import numpy as np

from flowc.diagnostics import Span
from flowc.equations.expression import (
    ACROSS_PERIODS,
    AGGREGATES,
    Data,
    Expr,
    Node,
    Op,
    always,
    apply,
    rebuild_node,
    replace_terms,
    total,
)
from flowc.equations.form import Floats
from flowc.equations.layout import compress
from flowc.lowering.guarding.ranges import ExprRange, RangeFinder
from flowc.lowering.guards import ALWAYS, Guard
from flowc.lowering.model import PLAIN, PlantModel, ScopedBuilder

LEAST_SHARE = 1e-4
LEAST_DENOMINATOR = "least denominator"


@dataclass(frozen=True, eq=False)
class LeastFlow:
    """The least size that a denominator was allowed, other than zero."""

    span: Span | None
    denominator: Expr
    least: Data


@dataclass(frozen=True, eq=False)
class _Ratio:
    """A quotient whose value could count while its denominator is zero."""

    node: Node
    guard: Guard
    is_weighted: bool
    """It multiplies a flow, as a price by purity does."""

    @property
    def denominator(self) -> Expr:
        return self.node.arguments[1]


@dataclass(frozen=True, eq=False)
class _Demand:
    """A requirement that a denominator is not zero where the guard is on."""

    author: ScopedBuilder
    node: Node
    denominator: Expr
    """Linear."""
    guard: Guard


@dataclass(frozen=True, eq=False)
class _Idleness:
    """A denominator that may be zero."""

    author: ScopedBuilder
    denominator: Expr
    """Linear."""
    flows: Expr
    """A binary variable that is 1 exactly where the denominator is not zero."""
    stand_in: Expr
    """Equals the denominator where that flows, and its usual size elsewhere."""


class Ratios:
    """Rewrites the ratios in expressions as they come. `finish` writes the rows that need the whole plant's limits."""

    def __init__(self, model: PlantModel) -> None:
        self._model = model
        self._builder = model.builder
        self._guards = model.guards
        self._demands: list[_Demand] = []
        self._idlenesses: list[_Idleness] = []
        self._can_flow: dict[Node, Floats] = {}
        self.least_flows: list[LeastFlow] = []

    def zero_when_idle(self, expr: Expr, owner: str) -> Expr:
        """Makes each 0/0 count as zero, in a cost, a use of a utility, or another amount."""
        ratios = [ratio for ratio in self._exposed(expr, ALWAYS) if self._may_be_idle(ratio)]
        return self._zeroed(expr, ratios, self._model.author(owner)) if ratios else expr

    def in_requirement(self, expr: Expr, author: ScopedBuilder) -> Expr:
        """Leaves idle scenarios and periods out of the means in a requirement."""
        changes = {}
        for node in expr.nodes:
            if node.op in (Op.MEAN, Op.AVERAGE):
                changed = self._mean_of_flowing(node, author)
                if changed is not None:
                    changes[node] = changed
                continue
            arguments = tuple(self.in_requirement(each, author) for each in node.arguments)
            if not node.has_arguments(arguments):
                changes[node] = rebuild_node(node, arguments)
        return replace_terms(expr, changes)

    def in_objective(self, expr: Expr, author: ScopedBuilder) -> Expr:
        """Returns the objective as it is shown. `without_idle_cases` makes it fit to optimise."""
        weighted = [r for r in self._exposed(expr, ALWAYS) if r.is_weighted and self._may_be_idle(r)]
        expr = self._zeroed(expr, weighted, author)
        if not all(any(self._exposed(Expr.of(atom), ALWAYS)) for atom in expr.terms):
            expr = replace_terms(expr, {node: self._lapsing(node) for node in expr.nodes})
        self.demand_flow(expr, author, ALWAYS)
        return expr

    def demand_flow(self, expr: Expr, author: ScopedBuilder, guard: Guard) -> None:
        """Requires that no ratio in the expression has a zero denominator, where that can be helped."""
        for ratio in self._exposed(expr, guard):
            denominator = self._flattened(ratio, author)
            self._demands.append(_Demand(author, ratio.node, denominator, ratio.guard))

    def finish(self) -> None:
        """Keeps denominators away from zero. Call it once every limit has been written."""
        if not self._demands and not self._idlenesses:
            return
        ranges = RangeFinder(self._builder)
        for demand in self._demands:
            self._write_demand(demand, ranges.of(demand.denominator))
        for idleness in self._idlenesses:
            self._write_stand_in(idleness, ranges.of(idleness.denominator))

    def without_idle_cases(self, objective: Expr) -> Expr:
        """Leaves out of each mean the scenarios and periods in which a denominator is held at zero."""
        if all(can_flow.all() for can_flow in self._can_flow.values()):
            return objective
        return self._reweighted(objective, Op.MEAN)[0]

    def _exposed(
        self, expr: Expr, guard: Guard, weights: tuple[Expr, ...] = (), within_means: bool = True
    ) -> Iterator[_Ratio]:
        """The ratios whose value could count while their denominator is zero. `weights` are flows that multiply."""
        for node in expr.nodes:
            if node.op in AGGREGATES and not within_means:
                continue
            own = guard.times(expr.terms[node])
            if node.op is Op.QUOTIENT and self._is_exposed(node.arguments[1], weights):
                yield _Ratio(node, own, bool(weights))
            for position, argument in enumerate(node.arguments):
                inner = () if node.op in AGGREGATES or node.op in ACROSS_PERIODS else weights
                if node.op is Op.PRODUCT and self._is_flow(node.arguments[1 - position]):
                    inner = (*weights, node.arguments[1 - position])
                yield from self._exposed(argument, self._guards.of_argument(node, position, own), inner, within_means)

    def _is_exposed(self, denominator: Expr, weights: tuple[Expr, ...]) -> bool:
        if always(self._builder.least_value(denominator) > 0) or always(self._builder.least_value(-denominator) > 0):
            return False
        if any(denominator.terms.keys() == each.stand_in.terms.keys() for each in self._idlenesses):
            return False
        is_flow = self._is_flow(denominator)
        return not (is_flow and any(weight.terms.keys() <= denominator.terms.keys() for weight in weights))

    def _is_flow(self, expr: Expr) -> bool:
        """Whether it is a sum of amounts that may all be zero, or a mean of such a sum."""
        parts = [atom.arguments[0] if _is_mean(atom) else Expr.of(atom) for atom in expr.terms]
        if any(map(self._builder.is_binary, expr.terms)) or not all(always(f >= 0) for f in expr.terms.values()):
            return False
        least = [expr.constant, *map(self._builder.least_value, parts)]
        return bool(parts) and all(always(each == 0) for each in least)

    def _may_be_idle(self, ratio: _Ratio) -> bool:
        """Whether it could be 0/0. With any other numerator, its own equation rules out a zero denominator."""
        return self._is_flow(ratio.denominator) and not ratio.node.arguments[0].is_constant

    def _zeroed(self, expr: Expr, ratios: list[_Ratio], author: ScopedBuilder) -> Expr:
        """The expression with these ratios at zero wherever their denominators are."""
        chosen = {ratio.node: ratio for ratio in ratios}

        def zeroed(node: Node, arguments: tuple[Expr, ...]) -> Expr:
            idleness = self._idleness(chosen[node], author)
            return self._guards.zeroed(arguments[0], self._guards.under(idleness.flows)) / idleness.stand_in

        return _with_nodes(expr, chosen.keys(), zeroed)

    def _idleness(self, ratio: _Ratio, author: ScopedBuilder) -> _Idleness:
        """The binary variable and stand-in of a ratio's denominator, which are made on first need."""
        denominator = self._flattened(ratio, author)
        for known in self._idlenesses:
            if (known.denominator - denominator).is_zero:
                return known
        level = self._builder.level_of(denominator)
        size = denominator.largest_factor
        flows = author.binary("something flows", level)
        author.require(denominator / size * (1.0 - flows) <= 0.0, "idle", purpose="switch")
        for variable in denominator.terms:
            self._guards.set_idle_value(flows, variable)
        stand_in = author.variable("denominator", level=level) * size
        self._idlenesses.append(_Idleness(author, denominator, flows, stand_in))
        return self._idlenesses[-1]

    def _flattened(self, ratio: _Ratio, author: ScopedBuilder) -> Expr:
        denominator = self._guards.safe(self._model.lowered(ratio.denominator), ratio.guard)
        return self._builder.flattened(denominator, author.origin("denominator", PLAIN))

    def _mean_of_flowing(self, mean: Node, author: ScopedBuilder) -> Expr | None:
        """mean(q) becomes mean(a q) / mean(a), where a says whether anything flows. None if no ratio can be idle."""
        argument = self.in_requirement(mean.arguments[0], author)
        ratios = [r for r in self._exposed(argument, ALWAYS, within_means=False) if self._is_flow(r.denominator)]
        if not ratios:
            return None if argument is mean.arguments[0] else rebuild_node(mean, (argument,))
        argument = self._zeroed(argument, [r for r in ratios if r.is_weighted and self._may_be_idle(r)], author)
        means = []
        plain = dict(argument.terms)
        for node in argument.nodes:
            exposed = self._exposed(Expr.of(node), ALWAYS, within_means=False)
            own = [ratio for ratio in exposed if self._is_flow(ratio.denominator)]
            if own:
                flowing = reduce(mul, (each.flows for each in dict.fromkeys(self._idleness(r, author) for r in own)))
                term = self._zeroed(Expr({node: plain.pop(node)}), own, author)
                summed = rebuild_node(mean, (term if node.op is Op.QUOTIENT and len(own) == 1 else flowing * term,))
                count = self._builder.flattened(rebuild_node(mean, (flowing,)), author.origin("flowing", PLAIN))
                means.append(summed if mean.parameters else summed / count)
        return total([*means, rebuild_node(mean, (Expr(plain, argument.constant),))])

    def _lapsing(self, node: Node) -> Expr:
        """A term with a ratio of an optional unit's own flows counts only if that unit is built."""
        term = Expr.of(node)
        for ratio in self._exposed(term, ALWAYS):
            top, bottom = ratio.node.arguments
            for switch in self._guards.switches_stopping(bottom):
                if switch not in ratio.guard.switches and self._guards.idle(top, switch).is_zero:
                    term = switch.value * term
        return term

    def _write_stand_in(self, idleness: _Idleness, reach: ExprRange) -> None:
        """Defines a stand-in, now that the usual size of its denominator is known."""
        author = idleness.author
        size = idleness.denominator.largest_factor
        usual = compress(reach.usual)
        stand_in = idleness.denominator + usual * (1.0 - idleness.flows)
        author.require((idleness.stand_in - stand_in) / size == 0.0, "denominator", purpose="definition")
        author.require((idleness.stand_in - LEAST_SHARE * usual) / size >= 0.0, LEAST_DENOMINATOR, purpose="switch")
        self.least_flows.append(LeastFlow(author.span, idleness.denominator, LEAST_SHARE * usual))

    def _write_demand(self, demand: _Demand, reach: ExprRange) -> None:
        """Keeps a denominator from zero, in the scenarios and periods where it can be both zero and more."""
        wanted = demand.guard.mask * reach.can_be_zero.astype(np.float64)
        if reach.can_be_nonzero.any():
            self._can_flow[demand.node] = reach.can_be_nonzero.astype(np.float64)
            wanted *= reach.can_be_nonzero
        least = compress(LEAST_SHARE * reach.usual * wanted)
        if not wanted.any():
            return
        denominator = demand.denominator
        if (reach.most <= 0).all() and (reach.least < 0).any():
            denominator = -denominator
        elif (reach.least < 0).any():
            is_positive = demand.author.binary("denominator is positive", self._builder.level_of(denominator))
            denominator = denominator * (2.0 * is_positive - 1.0)
        switches = demand.guard.switches
        applies = total(switch.value for switch in switches) - (len(switches) - 1.0)
        relation = (denominator - applies * least) / demand.denominator.largest_factor >= 0.0
        demand.author.require(relation, LEAST_DENOMINATOR, purpose="limit")
        self.least_flows.append(LeastFlow(demand.author.span, demand.denominator, least))

    def _reweighted(self, expr: Expr, op: Op) -> tuple[Expr, Floats]:
        """The argument of a mean or the like, with each term counted where it has a value; and where one has."""
        plant = self._model.plant
        weights = np.outer(plant.scenarios.weights, plant.periods.weights)
        parts = [Expr(constant=expr.constant)]
        defined = np.ones(weights.shape)
        for atom, factor in expr.terms.items():
            term, mask = self._with_mask(atom) if isinstance(atom, Node) else (Expr.of(atom), np.ones(weights.shape))
            mask = np.where(factor == 0, 1.0, mask)
            share = np.ones(weights.shape)
            if op is Op.MEAN:
                share *= (mask * weights).sum()
            elif op is Op.AVERAGE:
                share *= (mask @ plant.periods.weights)[:, None]
                defined *= share > 0
            counted = 1.0 if mask.all() else compress(mask / np.where(share > 0, share, 1.0))
            parts.append(term * factor * counted)
        return total(parts), defined

    def _with_mask(self, node: Node) -> tuple[Expr, Floats]:
        """The node with its inner means reweighted, and 1 in the scenarios and periods where it has a value."""
        if isinstance(node.op, Op) and node.op in AGGREGATES:
            is_total = node.op is Op.AVERAGE and bool(node.parameters)
            argument, defined = self._reweighted(node.arguments[0], Op.PEAK if is_total else node.op)
            return rebuild_node(node, (argument,)), defined
        defined = np.ones((len(self._model.plant.scenarios), len(self._model.plant.periods))) * self._can_flow.get(
            node, 1.0
        )
        changes = {}
        for argument in node.arguments:
            for inner in argument.nodes:
                changes[inner], mask = self._with_mask(inner)
                defined *= np.where(argument.terms[inner] == 0, 1.0, mask)
        arguments = tuple(replace_terms(argument, changes) for argument in node.arguments)
        return apply(node.op, *arguments, parameters=node.parameters), defined


def _is_mean(atom: object) -> TypeGuard[Node]:
    return isinstance(atom, Node) and atom.op in (Op.MEAN, Op.AVERAGE)


def _with_nodes(expr: Expr, chosen: Container[Node], replacement: Callable[[Node, tuple[Expr, ...]], Expr]) -> Expr:
    """Replaces the chosen nodes at any depth, the innermost first, and leaves all others as they are."""
    own = {}
    for node in expr.nodes:
        arguments = tuple(_with_nodes(argument, chosen, replacement) for argument in node.arguments)
        if node in chosen:
            own[node] = replacement(node, arguments)
        elif not node.has_arguments(arguments):
            own[node] = rebuild_node(node, arguments)
    return replace_terms(expr, own)
