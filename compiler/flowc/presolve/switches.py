"""The names by which `--without` switches tightening passes off, and the algorithm that each stands for."""

from __future__ import annotations

from collections.abc import Iterable

from flowc.diagnostics import did_you_mean, error, listed

PASSES = (
    "sizes",  # epigraph variables set equal to their loads: presolve/sizes.py
    "balances",  # reduced RLT: relax/reduced_rlt.py
    "basis",  # source-based (pq) reformulation: relax/pq_formulation.py
    "aliases",  # doubleton aggregation: presolve/substitution.py
    "bounds",  # OBBT: presolve/obbt.py, repeated by presolve/range_reduction.py
    "compositions",  # RLT cuts: relax/rlt_cuts.py, repeated by presolve/range_reduction.py
    "cutoff",  # range reduction against the incumbent's objective: presolve/range_reduction.py
    "probing",  # spatial branching on what range reduction leaves: the runtime's spatial/
)


def parse_passes(names: str | Iterable[str]) -> frozenset[str]:
    """Returns the passes that the names stand for, or raises an error for an unknown one. `all` is every pass."""
    given = [names] if isinstance(names, str) else list(names)
    known = (*PASSES, "all")
    for name in given:
        if name not in known:
            hint = did_you_mean(str(name), known, f"use {listed(known, 'or')}")
            raise error(f"there is no pass called `{name}`", hint=hint)
    return frozenset(PASSES if "all" in given else given)
