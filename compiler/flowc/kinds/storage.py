"""A storage: level = previous level * (1 - loss) + (inflow * efficiency - outflow) * length of the period."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from flowc.diagnostics import Diagnostic, Span, error, listed
from flowc.equations.draft import Level
from flowc.equations.expression import Data, Expr, Node, Op, rebuild_node
from flowc.equations.layout import Evaluator
from flowc.frontend.evaluation.values import Quantity
from flowc.frontend.instances import Instance
from flowc.frontend.properties import Given
from flowc.frontend.substances import component_of, usual_measure
from flowc.lowering.periods import keep_one_way, positions, previous
from flowc.lowering.readouts import UnitReadouts
from flowc.lowering.units import UnitWriter
from flowc.measures import TIME, Dimension, Measure
from flowc.plant.closure import Amount, UnitAnswer
from flowc.plant.kind import Kind, Names
from flowc.plant.plant import Component
from flowc.plant.properties import FLAG, SHARE, Property
from flowc.plant.symbols import INLET, OUTLET, Symbol, symbol
from flowc.tolerances import NOTICEABLE_STOCK_USE


@dataclass(frozen=True, eq=False)
class Storage(Kind):
    """An inventory of one component."""

    name = "storage"
    help = "carries inventory from period to period"
    properties = (
        Property("holds", "a component", "one component"),
        Property("initial", "an amount", "the level at the start"),
        Property("final", "an amount", "the least level at the end"),
        Property("loss", SHARE, "the share lost each period"),
        Property("efficiency", SHARE, "the share of what enters that is stored"),
        Property("simultaneous", FLAG, "whether it may fill and empty in the same period"),
    )
    quantities = (Property("level", "an amount", "what is held at the end of a period"),)
    sized_on = "level"
    offers_heat = False
    links_periods = True
    conserves = False
    may_end = True

    holds: str | None
    counted_in: Dimension
    initial: Expr | None
    final: Expr | None
    loss: Data
    efficiency: Data
    span: Span
    simultaneous: bool | None
    """None where the flowsheet does not say."""

    @classmethod
    def read(cls, unit: Instance) -> Storage:
        properties = unit.properties
        unit.scope.context.horizon(unit.span)
        held = _held(unit)
        counted_in = usual_measure(held)

        def stock(given: Given) -> Expr:
            if given.expr(counted_in).is_constant:
                given.data(counted_in)  # refuses a negative one
            return given.expr(counted_in)

        initial = properties.read("initial", stock)
        final = properties.read("final", stock)
        efficiency = properties.read_or("efficiency", Given.varying_share, 1.0)
        simultaneous = properties.read("simultaneous", Given.flag)
        loss = properties.read_or("loss", Given.varying_share, 0.0)
        holds = held[0].name if held else None
        return cls(holds, counted_in, initial, final, loss, efficiency, unit.span, simultaneous)

    @classmethod
    def member(cls, unit: Instance, name: str, span: Span) -> Quantity:
        """The level's dimension is known before the behaviour is, since `initial` may be a share of the size."""
        return Quantity(symbol(name, unit.name, span), usual_measure(_held(unit)))

    @classmethod
    def check_flow_limit(cls, unit: Instance, given: Given) -> None:
        limit = given.quantity()
        if not limit.fits_any and limit.dimension == usual_measure(_held(unit)):
            hint = "to limit what it holds, use `max_size`, or `require` something of its `level`"
            raise error(f"`{given.name}` limits the flow into a storage, but this is {limit.what}", given.span, hint)

    @property
    def may_begin(self) -> bool:
        return self.initial is not None and not self.initial.is_zero

    @property
    def usual_load(self) -> tuple[str, Dimension]:
        return "", self.counted_in

    def leaving(self, arriving: Mapping[str, Names]) -> Mapping[str, Names]:
        return {OUTLET: {self.holds} if self.holds else arriving[INLET]}

    def admits(self, component: str) -> bool:
        return self.holds in (None, component)

    def wanted(self, offered: Names) -> Names | None:
        return {self.holds} if self.holds else None

    def problems(self, name: str, arriving: Names) -> Iterator[Diagnostic]:
        if self.holds is None and len(arriving) > 1:
            message = f"`{name}` can hold one species or material, but {listed(sorted(arriving))} can arrive"
            yield Diagnostic(message, self.span, "separate them first, or treat the mixture as one `material`")

    def quantity(self, unit: UnitWriter, asked: Symbol) -> Expr:
        """The level at the end of a period."""
        plant = unit.model.plant
        level = unit.author().variable("level", plant.working_units.of(self.counted_in))
        unit.existence.vanishes_with(unit.name, level)
        # Over a cycle, a storage that is left out could still hold something, since nothing need ever have entered.
        could_stay_full = plant.periods.cyclic and not np.all(self.loss > 0) and not _is_sized_on_level(unit)
        if unit.resolved.asset.switch and could_stay_full:
            return level + self._standing_stock(unit, level)
        return level

    def equations(self, unit: UnitWriter) -> None:
        model = unit.model
        periods = model.plant.periods
        lengths = model.plant.period_lengths
        measure = model.plant.working_units.of(self.counted_in)
        level = model.lowered(symbol("level", unit.name))
        unit.keep("level", level)
        before = self._opening_level(unit, level) * (1 - self.loss)
        entering = unit.flows.counted(unit.at(INLET), self.counted_in, self.span)
        leaving = unit.flows.counted(unit.at(OUTLET), self.counted_in, self.span)
        unit.require(level == before + (entering * self.efficiency - leaving) * lengths, "inventory balance", measure)
        if self.simultaneous is False:
            # These two follow from going one way at a time. They bound the flows by the size, and tighten the LP.
            unit.require(leaving * lengths <= before, "gives only what it held", measure)
            unit.require(entering * (self.efficiency * lengths) <= level, "holds all that it takes", measure)
            keep_one_way(unit.author(), entering, leaving, model.plant.working_units.of(self.counted_in / TIME))
        if self.final is not None:
            is_last = (positions(periods) == len(periods) - 1).astype(np.float64)
            surplus = (level - model.lowered(self.final)) * is_last
            unit.existence.require(unit.name, surplus >= 0.0, "final", self.span, measure)

    def check(self, answer: UnitAnswer) -> dict[str, Amount]:
        level = answer.kept["level"]
        entering = answer.counted(answer.entering, self.counted_in)
        leaving = answer.counted(answer.leaving, self.counted_in)
        gain = (entering * self.efficiency - leaving) * answer.period_lengths
        excess = level - answer.earlier(level, 1) * (1 - self.loss) - gain
        if self.initial is not None:
            # An initial level may be any expression, so the first period has nothing to be compared with.
            excess = excess * (positions(answer.periods) > 0).astype(np.float64)
        return {"the inventory": excess}

    def caveats(self, unit: UnitReadouts, evaluate: Evaluator) -> Iterator[Diagnostic]:
        """Warns if it ends lower than it began, so that the answer lives on a stock which nothing paid for."""
        if self.initial is None or self.final is not None:
            return
        levels = evaluate(unit.readouts.levels[unit.name])
        entering = evaluate(unit.counted(INLET, self.counted_in))
        leaving = evaluate(unit.counted(OUTLET, self.counted_in))
        gains = (entering * self.efficiency - leaving) * unit.plant.period_lengths
        # `initial` may be any expression, so it is worked back from the first period's balance.
        kept = np.broadcast_to(1 - self.loss, levels.shape)[:, 0]
        initial = np.divide(levels[:, 0] - gains[:, 0], kept, out=np.zeros(len(kept)), where=kept > 0)
        used = float(np.max(initial - levels[:, -1]))
        scale = max(float(np.max(levels)), float(np.max(np.abs(gains))))
        if used > NOTICEABLE_STOCK_USE * scale and leaving.any():
            measure = unit.plant.working_units.of(self.counted_in)
            amount = f"{used / measure.factor:.4g} {measure.text}"
            message = f"`{unit.name}` ends {amount} below its `initial` level, and nothing pays for that stock"
            hint = "to replace it, give a `final` level; to use it up on purpose, write `final = 0`"
            yield Diagnostic(message, self.span, hint, "warning")

    def lossy_exchange(self, unit: UnitReadouts) -> tuple[Expr, Expr, Measure] | None:
        if self.simultaneous is not None or not np.any(self.efficiency < 1):
            return None
        measure = unit.plant.working_units.of(self.counted_in / TIME)
        return unit.counted(INLET, self.counted_in), unit.counted(OUTLET, self.counted_in), measure

    def one_way(self) -> Storage:
        return replace(self, simultaneous=False)

    def _opening_level(self, unit: UnitWriter, level: Expr) -> Expr:
        """The level at the start of each period."""
        model = unit.model
        periods = model.plant.periods
        level_of = model.builder.level_of
        standing = Expr(
            {atom: factor for atom, factor in level.terms.items() if level_of(Expr.of(atom)) is Level.SCENARIO}
        )
        opening = previous(level - standing, 1) + standing
        if self.initial is None:
            return opening
        if periods.cyclic:
            raise error("cyclic periods have no start, so there is no `initial` level", self.span)
        initial = unit.when_built(self.initial)
        sizing = unit.resolved.asset.sizing
        if sizing and _is_sized_on_level(unit):
            size = model.lowered(symbol("size", unit.name))
            unit.author().require(size >= initial, "size covers initial", sizing.measure, epigraph=size)
        is_first: Data = (positions(periods) == 0).astype(np.float64)
        return opening + initial * is_first

    def _standing_stock(self, unit: UnitWriter, swing: Expr) -> Expr:
        """The part of the level that never moves. The `swing` above it is no more than what enters in one cycle."""
        plant = unit.model.plant
        measure = plant.working_units.of(self.counted_in)
        author = unit.author()
        entering = unit.flows.counted(unit.at(INLET), self.counted_in, self.span)
        horizon = (np.ones((1, len(plant.periods))) * plant.period_lengths).sum(axis=1, keepdims=True)
        in_a_cycle = rebuild_node(Node(Op.AVERAGE, ()), (entering,)) * horizon
        is_first = (positions(plant.periods) == 0).astype(np.float64)
        author.require((swing - in_a_cycle) * is_first <= 0.0, "level if left out", measure, "switch")
        role = "standing stock"
        stock = author.variable(role, measure, level=Level.SCENARIO)
        unit.existence.vanishes_with(unit.name, stock)
        built = unit.existence.switch(unit.name)
        author.require(stock <= 0.0, role, measure, "switch", unless=built, epigraph=stock, as_product=True)
        return stock


def _held(unit: Instance) -> list[Component]:
    """The component that it `holds`, if it says."""
    given = unit.properties.get("holds")
    return [component_of(given.value, given.span, unit.scope)] if given else []


def _is_sized_on_level(unit: UnitWriter) -> bool:
    load = unit.resolved.asset.load
    return load is not None and (load - symbol("level", unit.name)).is_zero
