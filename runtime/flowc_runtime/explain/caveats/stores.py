"""Finds the lossy stores that could destroy what they hold by filling and emptying in the same period."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from flowc.compiled import Compiled
from flowc.equations.expression import Expr
from flowc.lowering.readouts import UnitReadouts
from flowc.measures import Measure
from flowc.plant.assets import Asset
from flowc.plant.fixed_point import reachable
from flowc.plant.plant import Network, Stream, Unit


@dataclass(frozen=True, eq=False)
class Store:
    """A unit with the rates at which it fills and empties."""

    unit: Unit
    filling: Expr
    emptying: Expr
    measure: Measure
    """Of those two rates."""


def lossy_stores(model: Compiled) -> Iterator[Store]:
    """The stores with a loss whose flowsheet does not say whether they may fill and empty at once."""
    for unit in model.plant.network.units.values():
        if exchange := unit.behaviour.lossy_exchange(UnitReadouts(unit.name, model.plant, model.readouts)):
            yield Store(unit, *exchange)


def stands_aside(unit: Unit, network: Network) -> bool:
    """Whether all that passes straight through a store could as well go round it, so that doing both at once wastes.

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
        if feeder.behaviour.only_mixes:
            reached.add(feeder.name)
        if not targets <= reached:
            return False
    return True


def recirculates(unit: Unit, network: Network) -> bool:
    """Whether what leaves the unit can come back unchanged."""

    def following(each: Unit) -> list[Unit]:
        return [network.units[stream.target.unit] for stream in network.streams_at(each.outlets[0])]

    return unit in reachable(following(unit), lambda each: following(each) if each.behaviour.only_mixes else ())


def _reached_freely(streams: list[Stream], network: Network, avoiding: Unit) -> set[str]:
    """The units at the end of paths that have no limit or cost."""

    def free_ends(streams: list[Stream]) -> list[str]:
        free = (stream for stream in streams if not stream.fraction and _is_free(stream.asset))
        return [stream.target.unit for stream in free if stream.target.unit != avoiding.name]

    def onward(name: str) -> list[str]:
        unit = network.units[name]
        passes_freely = unit.behaviour.only_mixes and _is_free(unit.asset)
        return free_ends(network.streams_at(unit.outlets[0])) if passes_freely else []

    return reachable(free_ends(streams), onward)


def _is_free(asset: Asset) -> bool:
    return not (asset.optional or asset.requirements or asset.cash or asset.utilities or asset.sizing or asset.capex)
