"""The networkx graph that users get. docs/guide/graph.md lists its attributes."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import networkx as nx

from flowc.plant.assets import Asset
from flowc.plant.plant import Network, Plant, Stream, Unit


def declared_units(network: Network) -> list[Unit]:
    """The units that the graph shows: no pools, composite units or equipment."""
    return [unit for unit in network.units.values() if unit.behaviour.is_drawn]


def build_graph(plant: Plant) -> nx.MultiDiGraph:
    """A node for each declared unit, and an edge for each stream or each way through a pool."""
    network = plant.network
    graph = nx.MultiDiGraph(name=Path(plant.file).stem)
    for unit in declared_units(network):
        passing = network.passing(unit)
        graph.add_node(
            unit.name,
            kind=unit.kind,
            type=unit.type,
            outlets=unit.behaviour.outlets,
            species=tuple(name for name in network.components if name in passing),
            **_common(unit.asset),
        )
    for name, first, last in _connections(network):
        graph.add_edge(
            first.source.unit,
            last.target.unit,
            key=name,
            name=name,
            source_port=first.source.name,
            target_port=last.target.name,
            species=network.carried(first),
            pooled=bool(first.pooled),
            **_common(first.asset),
        )
    return graph


def _common(asset: Asset) -> dict[str, object]:
    return {"optional": bool(asset.switch), "section": asset.section, "file": asset.span.file, "line": asset.span.line}


def _connections(network: Network) -> Iterator[tuple[str, Stream, Stream]]:
    """Each edge's name, and the streams by which it begins and ends. They differ only across a pool."""
    yield from ((name, stream, stream) for name, stream in network.streams.items() if not stream.pooled)
    for pool in network.units.values():
        if pool.behaviour.is_pool:
            for made, taken in product(network.streams_at(pool.inlet), network.streams_at(pool.outlets[0])):
                yield f"{made.pooled}: {made.source} -> {taken.target}", made, taken
