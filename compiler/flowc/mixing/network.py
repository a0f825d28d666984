"""Recognises a network of mixers and splitters, and chooses the flows in which its splits are written."""

from __future__ import annotations

from collections.abc import Callable, Set
from dataclasses import dataclass
from functools import partial

import numpy as np

from flowc.equations.editing import take_origins, with_bounds, with_rows
from flowc.equations.extensive import Extensive, extensive_form
from flowc.equations.form import MIXTURE, Equations, Flags, Floats
from flowc.equations.reformulation import Reformulation
from flowc.mixing.sources import by_source
from flowc.mixing.splits import Split, find_splits, trace_inflows
from flowc.mixing.tanks import in_products, is_share_of_flows, with_tanks_as_splits
from flowc.mixing.traces import loses_traces
from flowc.presolve.sizes import with_exact_sizes
from flowc.presolve.substitution import (
    Substitution,
    aggregate_doubletons,
    eliminate_variables,
    in_terms,
    without_aliases,
)

_LEAST_SHARE = 0.7
"""Of the products of a network, this share or more belongs to splits."""
_MOST_PARTS = 2.5
"""Its streams have at most this many degrees of freedom in their compositions for each one in their fractions."""
_MOST_REACTING = 0.25
"""Of the parts of its splits, at most this share is made or used up by something other than mixing."""


@dataclass(frozen=True, eq=False)
class _WrittenOut:
    """The point map of the extensive form."""

    extensive: Extensive

    def backward(self, point: Floats) -> Floats:
        return self.extensive.point(point)

    def forward(self, point: Floats) -> Floats:
        return self.extensive.flat(point)[None]


def as_network(prepared: Equations, without: Set[str] = frozenset()) -> Reformulation | None:
    """Rewrites a network with no streams between its splits, by source where it can. None for any other plant.

    The result has one scenario. A reacting plant is left as it is, since the balances of its atoms do more for it.
    """
    if not prepared.terms.is_product.any() or {"basis", "aliases"} & without:
        return None
    is_share = is_share_of_flows(prepared)
    terms = prepared.terms.take(prepared.terms.is_product)
    if (is_share[terms.left] | is_share[terms.right]).mean() < _LEAST_SHARE / 2:  # substitution may show more
        return None
    flat = extensive_form(prepared if "sizes" in without else with_exact_sizes(prepared))
    small = Reformulation(flat.equations, (_WrittenOut(flat),)).then(_without_streams)
    small = small.then(lambda equations: by_source(equations, find_splits(equations))).then(without_aliases)
    splits = network_splits(small.equations)
    return small if splits and not loses_traces(small.equations, splits) else None


def network_splits(equations: Equations) -> list[Split]:
    """Returns the splits if the equations are those of a network, and otherwise none."""
    splits = find_splits(equations)
    parts = sum(len(split.flows) for split in splits)
    fractions = sum(len(split.fractions) - 1 for split in splits)
    held = sum(split.terms.size for split in splits)
    if (
        not splits
        or held < _LEAST_SHARE * equations.terms.is_product.sum()
        or parts - len(splits) > _MOST_PARTS * fractions
    ):
        return []
    reacting = sum(inflow.reacting for inflow in trace_inflows(equations, splits))
    return splits if reacting <= _MOST_REACTING * parts else []


def _without_streams(equations: Equations) -> Reformulation:
    """Substitutes away the flows that are sums of others, with each tank written as a split."""
    small = _substituted(equations, aggregate_doubletons)
    small = small.then(lambda each: with_tanks_as_splits(in_products(each)))
    small = small.then(partial(_substituted, substitute=aggregate_doubletons))
    small = small.then(lambda each: _substituted(_with_limits_as_rows(each), eliminate_variables))
    return small.then(partial(_substituted, substitute=aggregate_doubletons))


def _with_limits_as_rows(equations: Equations) -> Equations:
    """Leaves each stream between splits only its sign as a bound, so that it can be eliminated."""
    variables = equations.variables
    lower = variables.lower.base
    upper = variables.upper.base
    is_limited = (lower >= 0) & ((lower > 0) | np.isfinite(upper)) & ~variables.integer
    is_limited &= ~in_terms(equations) & ~_is_mixture(equations)
    chosen = np.flatnonzero(is_limited)
    origins = take_origins(variables.origins, chosen)
    equations = with_rows(equations, origins, np.arange(len(chosen)), chosen, 1.0, lower[chosen], upper[chosen])
    return with_bounds(equations, np.where(is_limited, 0.0, lower), np.where(is_limited, np.inf, upper))


def _is_mixture(equations: Equations) -> Flags:
    return np.array([origin.substance == MIXTURE for origin in equations.variables.origins])


def _substituted(equations: Equations, substitute: Callable[[Equations, Flags], Substitution]) -> Reformulation:
    """Flows of fixed composition stay, being the sources."""
    substitution = substitute(equations, _is_mixture(equations))
    return Reformulation(substitution.equations, (substitution,))
