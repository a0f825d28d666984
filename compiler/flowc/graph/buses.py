"""The utilities that a drawing shows: those that a generator feeds or a storage holds, with the units on them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from flowc.graph.picture import Picture, Shape


@dataclass(frozen=True)
class BusLink:
    """A unit that feeds a utility, draws on it, or does both."""

    utility: str
    shape: Shape
    feeds: bool
    draws: bool


def bus_links(picture: Picture) -> Iterator[BusLink]:
    """The links of the units in a picture. A plant that is divided into sheets has them on each sheet's own drawing."""
    shapes = [node for node in picture.nodes if isinstance(node, Shape)]
    if picture.sheets and len({shape.group[0] for shape in shapes}) > 1:
        return
    for utility in dict.fromkeys(shape.unit.behaviour.bus for shape in shapes):
        for shape in shapes:
            directions = {use.produces for use in shape.unit.asset.utilities if use.utility == utility}
            if directions:
                yield BusLink(utility, shape, True in directions, False in directions)
