"""Which streams can never flow together, because a requirement keeps their units from being built together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np

from flowc.plant.assets import Requirement
from flowc.plant.plant import Plant, Stream
from flowc.plant.symbols import Symbol
from flowc.tolerances import RULE_ROUNDING


class Exclusion:
    """The knapsack rules among `built` variables, such as `a.built + b.built <= 1`."""

    def __init__(self, plant: Plant) -> None:
        self._assets = plant.assets
        self._rules: dict[str, list[tuple[dict[str, float], float]]] = defaultdict(list)
        """For each switch: rules that the weights of what is built sum to at most so much."""
        owned = (r for asset in plant.assets.values() if not asset.switch for r in asset.requirements)
        for requirement in (*plant.requirements, *owned):
            for weights, room in _rules_in(requirement):
                for switch in weights:
                    self._rules[switch].append((weights, room))

    def at_most_one_flows(self, streams: Sequence[Stream]) -> bool:
        """Whether the rules keep every two of these streams from being open together."""
        return self._one_rule_covers(streams) or all(
            any(self._exclusive(a, b) for a, b in product(self._needs(first), self._needs(second)))
            for first, second in combinations(streams, 2)
        )

    def switches(self, stream: Stream) -> list[str]:
        """The optional units and streams that are all built exactly when this stream is open."""
        assets = (self._assets[stream.name], self._assets[stream.target.unit])
        return [asset.switch for asset in assets if asset.switch]

    def _one_rule_covers(self, streams: Sequence[Stream]) -> bool:
        """The usual case, which needs no look at each pair."""
        for weights, room in (rule for switch in self._needs(streams[0]) for rule in self._rules[switch]):
            chosen = {next((switch for switch in self._needs(stream) if switch in weights), "") for stream in streams}
            lightest = sorted(weights[switch] for switch in chosen if switch)
            if len(lightest) == len(streams) and sum(lightest[:2]) > room + RULE_ROUNDING:
                return True
        return False

    def _needs(self, stream: Stream) -> Iterator[str]:
        for switch in self.switches(stream):
            while switch:
                yield switch
                section = self._assets[switch].section
                switch = section and self._assets[section].switch

    def _exclusive(self, a: str, b: str) -> bool:
        return a != b and any(
            weights[a] + weights.get(b, 0.0) > room + RULE_ROUNDING for weights, room in self._rules[a]
        )


def _rules_in(requirement: Requirement) -> Iterator[tuple[dict[str, float], float]]:
    """A requirement that is linear in `built` variables, as rules with positive weights."""
    difference = requirement.relation.difference
    sense = requirement.relation.sense
    about_building = all(isinstance(atom, Symbol) and atom.aspect == "built" for atom in difference.terms)
    if requirement.when is not None or not about_building:
        return
    if any(map(np.ndim, (difference.constant, *difference.terms.values()))):
        return
    for sign in {"<=": (1.0,), ">=": (-1.0,), "==": (1.0, -1.0)}[sense]:
        weights = {str(a.owner): sign * float(f) for a, f in difference.terms.items() if isinstance(a, Symbol)}
        freed = sum(weight for weight in weights.values() if weight < 0)
        room = -sign * float(difference.constant) - freed
        yield {name: weight for name, weight in weights.items() if weight > 0}, room
