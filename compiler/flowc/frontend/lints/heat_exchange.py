"""Lines about exchanging heat that have no effect, since the `heat` block does not ask for what they serve."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from flowc.diagnostics import Diagnostic
from flowc.frontend.declarations import Declarations
from flowc.plant.plant import Plant


def unused_heat_exchange(plant: Plant, declared: Declarations) -> Iterator[Diagnostic]:
    """A warning at the first line of each such property: one cure serves them all."""
    unused: dict[str, tuple[str, str]] = {}
    if plant.heat.network is None:
        unused |= dict.fromkeys(("film", "exchanger_cost"), ("no network is asked for", "add `network` to `heat`"))
    if plant.approach is None:
        unused["zone"] = "heat is not integrated", "add `heat { approach = 10 K }`"
        if not any(utility.service for utility in plant.utilities.values()):
            unused["approach_share"] = unused["zone"]
    blocks = [*(item.properties for item in declared.instances), *(value().properties for value in declared.utilities)]
    for name, (reason, cure) in unused.items():
        yield from islice((found for block in blocks for found in block.without_effect([name], reason, cure)), 1)
