"""Chooses the formulation on which a global solver works."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass

from flowc.equations.form import Equations
from flowc.equations.reformulation import Reformulation
from flowc.lp.maximum import Budget
from flowc.mixing.compositions import by_composition
from flowc.mixing.network import network_splits
from flowc.presolve.range_reduction import RangeReduction
from flowc.presolve.substitution import without_aliases
from flowc.presolve.tightening import strengthen_formulation

from flowc_runtime.spatial.settings import BRANCH_AND_REDUCE as SETTINGS


@dataclass(frozen=True, eq=False)
class Formulation:
    """Equations after the passes that need no search."""

    tight: Reformulation
    is_network: bool = False
    """They are those of a network that mixes and splits, written by its compositions."""


def formulate(equations: Equations, without: Set[str], deadline: float, may_be_network: bool) -> Formulation:
    """Runs the passes that need no search, with aliases removed before and after those that add rows."""
    if "aliases" in without:
        return Formulation(strengthen_formulation(equations, without))
    small = strengthen_formulation(equations, {"balances", "basis", *without}).then(without_aliases)
    splits = network_splits(small.equations) if may_be_network and "basis" not in without else []
    if not splits:
        return Formulation(small.then(lambda each: strengthen_formulation(each, without)).then(without_aliases))
    tight = small.then(lambda each: by_composition(each, splits, "dropped")).then(without_aliases)
    if len(tight.equations.rows.columns) <= SETTINGS.most_compared_entries:
        both = small.then(lambda each: by_composition(each, splits, "relaxed")).then(without_aliases)
        plain, better = (RangeReduction(each.equations, Budget(deadline=deadline)).best for each in (tight, both))
        if better < plain - SETTINGS.least_gain_of_both * abs(plain):
            tight = both
    return Formulation(tight, is_network=True)
