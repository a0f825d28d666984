"""Chooses how a picture is laid out. Graphviz cannot be interrupted, and a tangle can keep `dot` busy for hours."""

from __future__ import annotations

import networkx as nx

from flowc.graph.picture import Picture

_QUICK = "-Gnslimit=1 -Gnslimit1=1 -Gmclimit=0.1 -Gsplines=line"
_BY_FORCES = "-Gmaxiter=200 -Goverlap=scale -Gsplines=line"
_THOROUGH_CROSSINGS = 1200
_MOST_CROSSINGS = 5000


def layout_for(picture: Picture) -> tuple[str, str]:
    """The Graphviz program for a picture, and its options."""
    crossings = _ranks_crossed(picture)
    if crossings > _MOST_CROSSINGS:
        return "neato", _BY_FORCES
    return "dot", _QUICK if crossings > _THOROUGH_CROSSINGS else ""


def _ranks_crossed(picture: Picture) -> int:
    """An estimate of the work, since `dot` places a hidden node wherever an arrow passes a rank."""
    number = {node: position for position, node in enumerate(picture.nodes)}
    arrows = [(number[arrow.tail], number[arrow.head]) for arrow in picture.arrows]
    graph = nx.DiGraph()
    graph.add_nodes_from(number.values())
    graph.add_edges_from(arrows)
    rank: dict[int, int] = {}
    for node in reversed(list(nx.dfs_postorder_nodes(graph))):
        rank[node] = 1 + max((rank[earlier] for earlier in graph.pred[node] if earlier in rank), default=0)
    for node in graph:
        if graph.succ[node] and not graph.pred[node]:
            rank[node] = min(rank[later] for later in graph.succ[node]) - 1
    return sum(abs(rank[head] - rank[tail]) for tail, head in arrows)
