"""The order in which rows are shown: by owner, and within an owner by source line."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from flowc.diagnostics import Span
from flowc.equations.form import Origin
from flowc.targets.text import source_line

Item = TypeVar("Item")


@dataclass(frozen=True)
class Group(Generic[Item]):
    """The items of one owner, such as a unit."""

    owner: str
    passages: list[tuple[str, list[Item]]]
    """A source line (empty if there is none), and what it gave rise to."""

    @property
    def items(self) -> list[Item]:
        """The items of all passages."""
        return [item for _, items in self.passages for item in items]


def group_by_owner(items: Iterable[tuple[Origin, Item]]) -> list[Group[Item]]:
    """Groups items by owner, in order of first appearance, and then by source line."""
    lines: dict[Span | None, tuple[int, str]] = {None: (0, "")}
    owners: dict[str, dict[tuple[int, str], list[Item]]] = {}
    for origin, item in items:
        if origin.span is not None and origin.span not in lines:
            lines[origin.span] = (origin.span.line, source_line(origin.span))
        owners.setdefault(origin.owner, {}).setdefault(lines[origin.span], []).append(item)
    return [Group(owner, [(line[1], found[line]) for line in sorted(found)]) for owner, found in owners.items()]
