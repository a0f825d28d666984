"""The model while it is being written. Expressions are in SI units; variables and rows are in the plant's own."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from flowc.diagnostics import Diagnostic, FlowError, Span, error
from flowc.equations.builder import Builder
from flowc.equations.draft import Level
from flowc.equations.expression import ONE, Expr, LeafSubstitution, Op, Relation, total
from flowc.equations.form import Origin, Purpose
from flowc.lowering.guards import ALWAYS, Guard, Guards
from flowc.measures import AMOUNT, DIMENSIONLESS, MASS, POWER, TIME, Measure
from flowc.plant.plant import Plant, Range
from flowc.plant.symbols import Flow, Place, Symbol

PLAIN = Measure("", 1.0, DIMENSIONLESS)


@dataclass(eq=False, slots=True)
class ScopedBuilder:
    """Writes variables and rows in the name of one unit, stream or declaration."""

    _model: PlantModel
    owner: str
    span: Span | None

    def origin(self, role: str, measure: Measure, purpose: Purpose = "law", span: Span | None = None) -> Origin:
        """The label of a row or a variable."""
        return Origin(self.owner, role, span or self.span, measure.text, purpose)

    def variable(
        self,
        role: str,
        measure: Measure = PLAIN,
        lower: float = 0.0,
        upper: float = math.inf,
        *,
        level: Level = Level.PERIOD,
        integer: bool = False,
        substance: str = "",
    ) -> Expr:
        """A new variable, counted in `measure`. Its bounds and the expression that is returned are in SI units."""
        bounds = lower / measure.factor, upper / measure.factor
        origin = Origin(self.owner, role, self.span, measure.text, substance=substance)
        return self._model.builder.variable(origin, *bounds, level=level, integer=integer) * measure.factor

    def binary(self, role: str, level: Level = Level.DESIGN) -> Expr:
        """A new binary variable."""
        return self.variable(role, upper=1.0, level=level, integer=True)

    def require(
        self,
        relation: Relation,
        role: str,
        measure: Measure = PLAIN,
        purpose: Purpose = "law",
        *,
        span: Span | None = None,
        when: Expr | None = None,
        unless: Expr | None = None,
        epigraph: Expr | None = None,
        advice: str = "",
        as_product: bool = False,
    ) -> None:
        """Writes a row, counted in `measure`.

        It holds only `when` a binary is 1, or `unless` one is. `advice` is the hint if that has no big-M, and
        `as_product` allows a product with the binary instead.
        """
        origin = self.origin(role, measure, purpose, span)
        difference = self._model.guards.safe(relation.difference, self._model.guard_of(self.owner))
        if advice or as_product:
            origin = replace(origin, advice=advice, as_product=as_product)
        scaled = Relation(difference / measure.factor, relation.sense)
        self._model.builder.require(scaled, origin, when=when, unless=unless, epigraph=epigraph)

    def limit(self, value: Expr, allowed: Range, role: str, measure: Measure = PLAIN, of: Expr = ONE) -> None:
        """Requires `value` to be within the range, or within that share `of` something."""
        for relation in allowed.relations(value, lambda end: self._model.lowered(end) * of):
            if not (relation.sense == ">=" and self._model.builder.never_negative(relation.difference)):
                self.require(relation, limit_role(relation, role), measure, "limit")


def limit_role(relation: Relation, role: str) -> str:
    """The name of one end of a range."""
    return {"==": "", ">=": "least ", "<=": "most "}[relation.sense] + role


class PlantModel:
    """The builder, and the symbol table that turns the expressions of a plant into those of its model."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.network = plant.network
        self.builder = Builder(plant.scenarios, plant.periods)
        self.guards = Guards(self.builder)
        self.switches: dict[str, Expr] = {}
        """For each unit or stream that may be left out, the binary variable that says whether it is built."""
        self.mistakes: list[Diagnostic] = []
        self.warnings: list[Diagnostic] = []
        self.symbol_table: dict[str, Callable[[Symbol], Expr]] = {}
        """Each part of lowering says here what the symbols that it owns stand for."""
        self.own_symbols: dict[tuple[Place, str], Callable[[Symbol], Expr]] = {}
        """The same for the quantities of a unit's own kind, by unit and name."""
        self.kept: dict[str, dict[str, Expr]] = {}
        """By unit and name: what its kind keeps for its balance check and for the results."""
        self.spreads: dict[Hashable, tuple[Expr, Expr]] = {}
        """For a variable that is a mean over the days of one kind: how far a day can be below it, and above."""
        self.details: dict[str, object] = {}
        """By unit: anything else of its equations that its kind needs again."""
        self.fit_errors: dict[str, float] = {}
        """By unit: the largest share by which a fitted property in its own laws may be off."""
        self.cycle_power: dict[str, dict[str, Expr]] = {}
        """For each unit that makes power from the cascade, that of each of its cycles."""
        self.flow_meaning: Callable[[Flow], Expr]
        self.lowered = LeafSubstitution(self._meaning)
        self.mass_flow = plant.working_units.of(MASS / TIME)
        self.molar_flow = plant.working_units.of(AMOUNT / TIME)
        self.power = plant.working_units.of(POWER)
        self._resolving: set[Symbol] = set()

    def author(self, owner: str, span: Span | None = None) -> ScopedBuilder:
        """A builder that writes in one owner's name, and by default at its line."""
        return ScopedBuilder(self, owner, span or self.plant.assets[owner].span)

    def guard_of(self, owner: str) -> Guard:
        """The condition under which the expressions of a unit or stream apply."""
        return self.guards.under(self.switches[owner]) if owner in self.switches else ALWAYS

    def on_worst_day(self, relation: Relation) -> list[Relation]:
        """A relation, as it has to hold on the days of a calendar when its stores are at their highest or lowest."""
        if not self.spreads:
            return [relation]
        # A day that is higher in one period is as much higher in the period before.
        terms = relation.difference.terms
        lagged = (node.arguments[0] * terms[node] for node in relation.difference.nodes if node.op is Op.PREVIOUS)
        together = total([relation.difference, *lagged])
        spread = [(factor, *self.spreads[atom]) for atom, factor in together.terms.items() if atom in self.spreads]
        if not spread:
            return [relation]
        relations = []
        for sign in {"<=": (1.0,), ">=": (-1.0,), "==": (1.0, -1.0)}[relation.sense]:
            worst = relation.difference * sign
            for factor, below, above in spread:
                worst += above * np.maximum(sign * factor, 0.0) + below * np.maximum(-sign * factor, 0.0)
            relations.append(worst <= 0.0)
        return relations

    def flow_measure(self, component: str) -> Measure:
        """The unit in which a component's flow is counted."""
        return self.plant.working_units.flow_of(self.network.components[component].measure)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Records a mistake and carries on after the block, so that one run finds them all."""
        try:
            yield
        except FlowError as caught:
            self.mistakes += caught.diagnostics

    def _meaning(self, leaf: Hashable) -> Expr | None:
        if isinstance(leaf, Flow):
            return self.flow_meaning(leaf)
        if not isinstance(leaf, Symbol):
            return None
        if leaf in self._resolving:
            name = f"{leaf.owner}.{leaf.aspect}" if leaf.owner else leaf.aspect
            raise error(f"`{name}` is defined in terms of itself", leaf.span or self._first_span())
        self._resolving.add(leaf)
        try:
            meaning = self.own_symbols.get((leaf.owner, leaf.aspect)) or self.symbol_table[leaf.aspect]
            return meaning(leaf)
        finally:
            self._resolving.remove(leaf)

    def _first_span(self) -> Span | None:
        """`profit` and the like have no place of their own: blame the cost that mentions them."""
        costs = [(cash.rate, cash.span) for asset in self.plant.assets.values() for cash in asset.cash]
        costs += [asset.capex for asset in self.plant.assets.values() if asset.capex]
        return next((span for expr, span in costs if self._resolving.intersection(expr.terms)), None)
