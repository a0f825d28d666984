"""Routes and recycle loops. There may be exponentially many, so each is found only as it is asked for."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice

import networkx as nx

_START = -1
_END = -2


def routes(graph: nx.MultiDiGraph, feeds: Iterable[str], products: Iterable[str], limit: int) -> list[tuple[str, ...]]:
    """The `limit` shortest simple paths from any of the feeds to any of the products."""
    numbered, number = _numbered(graph)
    numbered.add_nodes_from((_START, _END))
    numbered.add_edges_from((_START, number[name]) for name in feeds)
    numbered.add_edges_from((number[name], _END) for name in products)
    if not nx.has_path(numbered, _START, _END):
        return []
    return _named(graph, (path[1:-1] for path in islice(nx.shortest_simple_paths(numbered, _START, _END), limit)))


def loops(graph: nx.MultiDiGraph, limit: int) -> list[tuple[str, ...]]:
    """Up to `limit` simple cycles, each from its unit that was declared first."""
    cycles = []
    for cycle in islice(nx.simple_cycles(_numbered(graph)[0]), limit):
        first = cycle.index(min(cycle))
        cycles.append(cycle[first:] + cycle[:first])
    return _named(graph, cycles)


def _numbered(graph: nx.MultiDiGraph) -> tuple[nx.DiGraph, dict[str, int]]:
    """The graph with numbers for names, since sets of numbers iterate alike in every run, and sets of names do not."""
    number = {name: position for position, name in enumerate(graph)}
    numbered = nx.DiGraph()
    numbered.add_nodes_from(number.values())
    numbered.add_edges_from((number[a], number[b]) for a, b, species in graph.edges(data="species") if species)
    return numbered, number


def _named(graph: nx.MultiDiGraph, paths: Iterable[list[int]]) -> list[tuple[str, ...]]:
    names = list(graph)
    return [tuple(names[number] for number in path) for path in sorted(paths, key=lambda path: (len(path), path))]
