"""The names by which tightening passes are switched off."""

from __future__ import annotations

from collections.abc import Iterable

from flowc.diagnostics import did_you_mean, error, listed

PASSES = ("sizes", "balances", "basis", "aliases", "bounds", "compositions", "cutoff", "probing")


def checked(names: str | Iterable[str]) -> frozenset[str]:
    """The passes that the names stand for. `all` is every one."""
    given = [names] if isinstance(names, str) else list(names)
    known = (*PASSES, "all")
    for name in given:
        if name not in known:
            hint = did_you_mean(str(name), known, f"use {listed(known, 'or')}")
            raise error(f"there is no pass called `{name}`", hint=hint)
    return frozenset(PASSES if "all" in given else given)
