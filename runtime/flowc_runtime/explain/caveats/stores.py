"""Finds the lossy stores that could destroy what they hold by filling and emptying in the same period."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from flowc.compiled import Compiled
from flowc.equations.expression import Expr, Node, Op, total
from flowc.kinds.inventory import Equipment, Storage, bus_exchange
from flowc.measures import TIME, Measure
from flowc.plant.behaviour import Mixer
from flowc.plant.plant import Asset, Network, Stream, Unit


@dataclass(frozen=True, eq=False)
class Store:
    unit: Unit
    filling: Expr
    emptying: Expr
    measure: Measure
    """Of those two rates."""


def lossy_stores(model: Compiled) -> Iterator[Store]:
    """Those whose flowsheet does not say whether they may do both at once."""
    for unit in model.plant.network.units.values():
        behaviour = unit.behaviour
        if not isinstance(behaviour, Storage | Equipment) or behaviour.simultaneous is not None:
            continue
        if isinstance(behaviour, Storage):
            if np.any(behaviour.efficiency < 1):
                filling, emptying = storage_flows(model, unit, behaviour)
                yield Store(unit, filling, emptying, model.plant.working_units.of(behaviour.counted_in / TIME))
        elif utility := _utility_stored_with_loss(unit.asset):
            rates = model.readouts.utilities[utility]
            measure = model.plant.utilities[utility].measure
            yield Store(unit, rates.used[unit.name], rates.produced[unit.name], measure)


def storage_flows(model: Compiled, unit: Unit, storage: Storage) -> list[Expr]:
    """What enters and what leaves, counted as its level is."""
    network = model.plant.network
    return [
        total(
            flow * (network.components[name].counted_in(storage.counted_in) or 0.0)
            for stream in network.streams_at(port)
            for name, flow in model.readouts.flows[stream.name].items()
        )
        for port in (unit.inlet, *unit.outlets)
    ]


def _utility_stored_with_loss(asset: Asset) -> str:
    """A battery has a balance over periods in which what it draws counts for less than what it delivers."""
    exchange = bus_exchange(asset)
    if exchange is None or len(exchange.used.terms) != 1 or len(exchange.produced.terms) != 1:
        return ""
    ((charge, drawn),) = exchange.used.terms.items()
    ((discharge, delivered),) = exchange.produced.terms.items()
    for requirement in asset.requirements:
        terms = requirement.relation.difference.terms
        carries_over = any(isinstance(atom, Node) and atom.op is Op.PREVIOUS for atom in terms)
        if carries_over and charge in terms and discharge in terms:
            gained = np.abs(terms[charge] * delivered)
            spent = np.abs(terms[discharge] * drawn)
            if np.any(gained < spent * (1 - 1e-9)):
                return exchange.utility
    return ""


def stands_aside(unit: Unit, network: Network) -> bool:
    """Whatever passes straight through it could as well go round it, so that doing both at once only wastes.

    That is not so of a tank in line, which everything must pass through.
    """
    if not unit.outlets:
        return True
    if any(requirement.role in ("flow", "min") for requirement in unit.asset.requirements):
        return False
    targets = {stream.target.unit for stream in network.streams_at(unit.outlets[0])}
    for feed in network.streams_at(unit.inlet):
        feeder = network.units[feed.source.unit]
        reached = _reached_freely(network.streams_at(feed.source), network, unit)
        if isinstance(feeder.behaviour, Mixer):
            reached.add(feeder.name)
        if not targets <= reached:
            return False
    return True


def recirculates(unit: Unit, network: Network) -> bool:
    """What leaves it can come back unchanged."""
    pending = [unit]
    seen: set[str] = set()
    while pending:
        for stream in network.streams_at(pending.pop().outlets[0]):
            following = network.units[stream.target.unit]
            if following is unit:
                return True
            if isinstance(following.behaviour, Mixer) and following.name not in seen:
                seen.add(following.name)
                pending.append(following)
    return False


def _reached_freely(streams: list[Stream], network: Network, avoiding: Unit) -> set[str]:
    """The units at the end of paths that have no limit or cost."""
    pending = list(streams)
    reached: set[str] = set()
    while pending:
        stream = pending.pop()
        unit = network.units[stream.target.unit]
        if stream.fraction or not _is_free(stream.asset) or unit is avoiding or unit.name in reached:
            continue
        reached.add(unit.name)
        if isinstance(unit.behaviour, Mixer) and _is_free(unit.asset):
            pending += network.streams_at(unit.outlets[0])
    return reached


def _is_free(asset: Asset) -> bool:
    return not (asset.optional or asset.requirements or asset.cash or asset.utilities or asset.sizing or asset.capex)
