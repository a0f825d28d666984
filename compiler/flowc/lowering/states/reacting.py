"""How far the reactions before a port can change its mixture: the most of a solute, and the most heat."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from flowc.plant.fixed_point import reachable
from flowc.plant.kind import Composition
from flowc.plant.plant import Network, Unit
from flowc.plant.symbols import OUTLET


@dataclass(frozen=True, eq=False)
class Chemistry:
    """Every mixture that can be made by blending these feeds and running these reactions."""

    feeds: Sequence[Composition]
    reactions: Sequence[Mapping[str, float]]

    @staticmethod
    def before(network: Network, unit: Unit) -> Chemistry | None:
        """That of a unit and all that feeds it. None if something there can part components."""

        def upstream(each: Unit) -> Iterator[Unit]:
            return (network.units[stream.source.unit] for stream in network.inflows(each.inlet))

        feeds = []
        reactions: list[Mapping[str, float]] = []
        for each in sorted(reachable([unit], upstream), key=lambda each: each.name):
            behaviour = each.behaviour
            fixed = behaviour.fixed_outlets(None).get(OUTLET) if behaviour.is_feed else None
            if fixed:
                feeds.append(fixed)
            elif behaviour.is_feed:
                feeds += [{name: 1.0} for name in network.present[each.outlets[0]]]
            elif behaviour.reactions or behaviour.only_mixes:
                reactions += behaviour.reactions
            else:
                return None
        return Chemistry(feeds, reactions)

    def most(self, of: Mapping[str, float], per: Mapping[str, float], *, is_change: bool = False) -> float | None:
        """The largest sum `of` the components, or change in it, `per` such a sum over the feeds. None if unbounded."""
        from scipy.optimize import linprog

        names = list(dict.fromkeys(name for each in (*self.feeds, *self.reactions) for name in each))
        feeds = [[float(np.max(feed.get(name, 0.0))) for name in names] for feed in self.feeds]
        table = np.array([*feeds, *([reaction.get(name, 0.0) for name in names] for reaction in self.reactions)]).T
        is_feed = np.arange(table.shape[1]) < len(feeds)
        gains, sizes = (np.array([each.get(name, 0.0) for name in names]) @ table for each in (of, per))
        bounds = [(0 if each else None, None) for each in is_feed]
        scale = np.abs(sizes[is_feed]).max(initial=0.0)
        if not scale:
            return None
        costs = -np.where(is_feed & is_change, 0.0, gains)
        best = linprog(costs, -table, np.zeros(len(names)), [sizes * is_feed / scale], [1.0], bounds)
        return float(-best.fun / scale) if best.success else None
