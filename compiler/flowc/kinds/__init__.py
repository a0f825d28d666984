"""The kinds of unit. Each is a subclass of `plant.kind.Kind` in a file below this folder, where it is found."""

from __future__ import annotations

import importlib
import pkgutil
from functools import cache

from flowc.kinds import implicit
from flowc.plant.kind import Kind, KindTable

_RESERVED = (
    "source", "sink", "mixer", "splitter", "separator", "flash", "reactor", "process", "block",
    "heater", "duty", "heat_engine", "storage", "transport", "equipment",
)  # fmt: skip
"""No `type` may take these names, which are listed first. Add none: a flowsheet may have a type of any other name."""


@cache
def kind_table() -> KindTable:
    """Every class in this folder that is a Kind and has a `name` of its own."""
    found: dict[str, type[Kind]] = {}
    for file in pkgutil.walk_packages(__path__, f"{__name__}."):
        if file.name == implicit.__name__:
            continue
        for each in vars(importlib.import_module(file.name)).values():
            is_kind = isinstance(each, type) and issubclass(each, Kind) and each.__module__ == file.name
            if is_kind and not each.is_part and "name" in vars(each) and found.setdefault(each.name, each) is not each:
                raise TypeError(f"two kinds of unit are called `{each.name}`")
    named = {name: found[name] for name in (*_RESERVED, *sorted(found))}
    return KindTable(named, _RESERVED, implicit.Section, implicit.StreamKind, implicit.MaterialPool)
