"""The heat balances of a cascade with forbidden matches: the transshipment model of Papoulias and Grossmann.

Hot streams that are barred from the same cold streams form a group, and so do cold streams that are barred from the
same hot ones. Each hot group has a cascade of its own, from which heat goes only to the cold groups that it may serve.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flowc.equations.expression import ZERO, Expr, total
from flowc.lowering.model import PlantModel, ScopedBuilder

Heats = Mapping[str, Sequence[Expr]]
"""For each unit or utility, its heat in each step of the cascade, hottest first."""


@dataclass(frozen=True, eq=False)
class _Group:
    """The streams of one side that are barred from the same streams of the other."""

    members: list[str]
    barred: frozenset[str]
    heats: list[Expr]

    @property
    def label(self) -> str:
        """Names the group in a row, by its first member."""
        return self.members[0] if self.barred else "the others"


def write_restricted_balances(
    model: PlantModel, author: ScopedBuilder, role: str, places: Sequence[str], given: Heats, taken: Heats
) -> None:
    """Writes the balances of each step in `places`. The first row is the hot end, and the last one the cold end."""
    hot_groups = _groups(model, given, taken, len(places))
    cold_groups = _groups(model, taken, given, len(places))
    passed = dict.fromkeys(hot_groups, ZERO)
    for step, where in enumerate(places):
        received: dict[_Group, list[Expr]] = {cold: [] for cold in cold_groups if not cold.heats[step].is_zero}
        for hot in hot_groups:
            available = passed[hot] + hot.heats[step]
            if available.is_zero and hot.barred:
                continue
            sent = []
            for cold, parts in received.items():
                if hot.barred.isdisjoint(cold.members):
                    sent.append(author.variable(f"from {hot.label} to {cold.label} at {where}", model.power))
                    parts.append(sent[-1])
            passed[hot] = author.variable(f"passed below {where} by {hot.label}", model.power)
            author.require(passed[hot] == available - total(sent), f"{role} {where} from {hot.label}", model.power)
        for cold, parts in received.items():
            author.require(cold.heats[step] == total(parts), f"heat taken at {where} by {cold.label}", model.power)
    author.require(-total(passed.values()) == 0.0, f"{role} the cold end", model.power)


def _groups(model: PlantModel, own: Heats, others: Heats, steps: int) -> list[_Group]:
    """The groups of one side. The first is that with no ban, even if it is empty: a missing utility would join it."""
    members: dict[frozenset[str], list[str]] = {frozenset(): []}
    for name in own:
        barred = frozenset(other for other in others if model.plant.heat.forbids(name, other))
        members.setdefault(barred, []).append(name)
    return [
        _Group(names, barred, [total(own[name][step] for name in names) for step in range(steps)])
        for barred, names in members.items()
    ]
