"""Storage and transport tie one period to another."""

from __future__ import annotations

import numpy as np

from flowc.diagnostics import error
from flowc.equations.draft import Level
from flowc.equations.expression import Expr, Node, Op, rebuilt
from flowc.equations.form import BY_PRODUCT
from flowc.kinds.inventory import Equipment, Storage, Transport, bus_exchange
from flowc.lowering.parts import Parts
from flowc.measures import TIME, Measure
from flowc.plant.plant import Unit
from flowc.plant.symbols import Symbol, symbol

_LIMIT_THE_STORE = "give it a `max_size`"


def level(asked: Symbol, parts: Parts) -> Expr:
    """What is held at the end of a period."""
    unit = parts.model.network.units[str(asked.owner)]
    variable = parts.model.author(unit.name).variable("level", _level_measure(unit, parts))
    parts.existence.vanishes_with(unit.name, variable)
    return variable + _standing_stock(unit, variable, parts) if _could_stay_full(unit, parts) else variable


def _could_stay_full(unit: Unit, parts: Parts) -> bool:
    """Whether a storage that is left out could still hold something: over a cycle, nothing need ever have entered."""
    assert isinstance(unit.behaviour, Storage)
    is_optional = parts.existence.switch(unit.name) is not None
    loses = np.all(unit.behaviour.loss > 0)
    return is_optional and parts.model.plant.periods.cyclic and not loses and not _is_sized_on_level(unit, parts)


def _standing_stock(unit: Unit, swing: Expr, parts: Parts) -> Expr:
    """The part of the level that never moves. The `swing` above it is no more than what enters in one cycle."""
    plant = parts.model.plant
    measure = _level_measure(unit, parts)
    storage = unit.behaviour
    author = parts.model.author(unit.name)
    assert isinstance(storage, Storage)
    entering = parts.flows.counted(parts.flows.at(unit.inlet), storage.counted_in, storage.span)
    horizon = (np.ones((1, len(plant.periods))) * plant.period_lengths).sum(axis=1, keepdims=True)
    in_a_cycle = rebuilt(Node(Op.AVERAGE, ()), (entering,)) * horizon
    is_first = (np.arange(len(plant.periods))[None] == 0).astype(np.float64)
    author.require((swing - in_a_cycle) * is_first <= 0.0, "level if left out", measure, "switch")
    stock = author.variable("standing stock", measure, level=Level.SCENARIO)
    parts.existence.vanishes_with(unit.name, stock)
    built = parts.existence.switch(unit.name)
    author.require(stock <= 0.0, "standing stock", measure, "switch", unless=built, covered_by=stock, advice=BY_PRODUCT)
    return stock


def _is_sized_on_level(unit: Unit, parts: Parts) -> bool:
    sizing = parts.model.plant.assets[unit.name].sizing
    return bool(sizing and sizing.load is not None and (sizing.load - symbol("level", unit.name)).is_zero)


def lower_storage(unit: Unit, storage: Storage, parts: Parts) -> None:
    model = parts.model
    flows = parts.flows
    existence = parts.existence
    periods = model.plant.periods
    measure = _level_measure(unit, parts)
    held = model.lowered(symbol("level", unit.name))
    position = np.arange(len(periods))[None]
    stock = Expr({a: f for a, f in held.terms.items() if model.builder.level_of(Expr.of(a)) is Level.SCENARIO})
    before = _previous(held - stock, 1) + stock
    if storage.initial is not None:
        if periods.cyclic:
            raise error("cyclic periods have no start, so there is no `initial` level", storage.span)
        initial = existence.when_built(unit.name, model.lowered(storage.initial))
        before = before + initial * (position == 0).astype(np.float64)
        _hold_initial(unit, initial, parts)
    entering, leaving = (
        flows.counted(flows.at(port), storage.counted_in, storage.span) for port in (unit.inlet, *unit.outlets)
    )
    gain = (entering * storage.efficiency - leaving) * model.plant.period_lengths
    relation = held == before * (1 - storage.loss) + gain
    model.author(unit.name).require(relation, "inventory balance", measure)
    if storage.simultaneous is False:
        # These two follow from going one way at a time. They bound the flows by the size, and tighten the relaxation.
        author = model.author(unit.name)
        lengths = model.plant.period_lengths
        author.require(leaving * lengths <= before * (1 - storage.loss), "gives only what it held", measure)
        author.require(entering * (storage.efficiency * lengths) <= held, "holds all that it takes", measure)
        _keep_one_way(unit, entering, leaving, model.plant.working_units.of(storage.counted_in / TIME), parts)
    if storage.final is not None:
        surplus = (held - model.lowered(storage.final)) * (position == len(periods) - 1).astype(np.float64)
        existence.require(unit.name, surplus >= 0.0, "final", storage.span, measure)


def lower_equipment(unit: Unit, equipment: Equipment, parts: Parts) -> None:
    exchange = bus_exchange(unit.asset)
    if exchange and equipment.simultaneous is False:
        model = parts.model
        used = parts.existence.when_built(unit.name, model.lowered(exchange.used))
        produced = parts.existence.when_built(unit.name, model.lowered(exchange.produced))
        _keep_one_way(unit, used, produced, model.plant.utilities[exchange.utility].measure, parts)


def _keep_one_way(unit: Unit, filling: Expr, emptying: Expr, measure: Measure, parts: Parts) -> None:
    """In each period a binary variable chooses between filling and emptying."""
    author = parts.model.author(unit.name)
    fills = author.binary("fills", Level.PERIOD)
    author.require(filling <= 0.0, "filling", measure, "switch", unless=fills, advice=_LIMIT_THE_STORE)
    author.require(emptying <= 0.0, "emptying", measure, "switch", when=fills, advice=_LIMIT_THE_STORE)


def _hold_initial(unit: Unit, initial: Expr, parts: Parts) -> None:
    """A storage that is sized on its level must also hold what it starts with."""
    sizing = parts.model.plant.assets[unit.name].sizing
    if sizing and _is_sized_on_level(unit, parts):
        size = parts.model.lowered(symbol("size", unit.name))
        parts.model.author(unit.name).require(size >= initial, "size covers initial", sizing.measure, covered_by=size)


def lower_transport(unit: Unit, transport: Transport, parts: Parts) -> None:
    """What leaves now arrives later. Nothing is sent that would arrive after the last period."""
    model = parts.model
    periods = parts.model.plant.periods
    steps = transport.steps
    lengths = model.plant.period_lengths
    too_late = (np.arange(len(periods))[None] >= len(periods) - steps).astype(np.float64)
    arriving = {}
    for name, sent in parts.flows.at(unit.inlet).items():
        arriving[name] = _previous(sent * (lengths * (1 - transport.loss)), steps) / lengths
        if not periods.cyclic:
            model.author(unit.name).require(sent * too_late <= 0.0, f"{name} arrives in time", model.flow_measure(name))
    parts.flows.balance(unit.outlets[0], arriving)


def _previous(expr: Expr, steps: int) -> Expr:
    return rebuilt(Node(Op.PREVIOUS, (), (steps,)), (expr,)) if steps else expr


def _level_measure(unit: Unit, parts: Parts) -> Measure:
    return parts.model.plant.working_units.of(unit.behaviour.usual_load[1])
