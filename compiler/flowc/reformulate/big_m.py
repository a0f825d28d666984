"""Writes conditional rows as ordinary ones, from derived bounds alone.

If a x <= b must hold while y = 1, and a x can never exceed U, then

    a x + (U - b) y <= U

says the same. For y = 0 put 1 - y for y, and likewise for a lower side. Where U <= b the row holds in any case.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowc.diagnostics import Diagnostic
from flowc.equations import editing
from flowc.equations.editing import entries_of, flags_at, relabel, take_origins, varying
from flowc.equations.form import NONE, Equations, Floats, Ints, Operation, Origin, RowScope, Varying
from flowc.equations.intervals import Interval
from flowc.equations.points import compact
from flowc.equations.reformulation import Auxiliaries, Reformulation
from flowc.presolve.disjunctive_bounds import possibilities, switched_sides
from flowc.presolve.fbbt import stated_range
from flowc.tolerances import SMALLEST_BIG_M

_WIDEST = 1e7
"""A big-M this many times the right-hand side loses too many of its digits."""
_MOST_ROLES = 3


def unlimited_rows(equations: Equations, reach: Interval) -> list[Diagnostic]:
    """Returns an error for each owner of a row with no big-M. `reach` is the range of each conditional row's value."""
    by_owner: dict[str, list[Origin]] = {}
    for origin in take_origins(equations.rows.origins, _unlimited(equations, reach)):
        by_owner.setdefault(origin.owner, []).append(origin)
    return [_nothing_limits(origins) for origins in by_owner.values()]


def with_products(equations: Equations, reach: Interval) -> Reformulation | None:
    """Writes the rows that have no big-M, and that allow it, as products with their switch. None if there are none."""
    rows = equations.rows
    variables = equations.variables
    unlimited = _unlimited(equations, reach)
    allows_it = [origin.as_product for origin in take_origins(rows.origins, unlimited)]
    chosen = unlimited[np.array(allows_it, np.bool_)]
    if not len(chosen):
        return None
    entries = entries_of(rows, chosen)
    amounts = rows.columns[entries]
    products = len(variables) + np.arange(len(chosen))
    origins = relabel(variables.origins, amounts, "if built", "definition")
    wider = editing.with_variables(
        equations, origins, design=variables.design[amounts], period=variables.period[amounts]
    )
    wider = editing.with_terms(wider, Operation.PRODUCT, products, amounts, rows.condition[chosen])
    wider = editing.with_entries(wider, chosen, products, -rows.coefficients.base[entries])
    condition = np.where(flags_at(len(rows), chosen), NONE, rows.condition)
    wider = replace(wider, rows=replace(wider.rows, condition=condition))
    return Reformulation(wider, (Auxiliaries(wider, len(variables)),))


def _unlimited(equations: Equations, reach: Interval) -> Ints:
    conditional = np.flatnonzero(equations.rows.condition != NONE)
    below, above = np.array(switched_sides(equations, conditional)) & np.isinf(reach)
    return conditional.compress(below | above)


def with_exact_sides(equations: Equations, reach: Interval) -> Reformulation:
    """Makes a row wait for 1 - y to be 0 instead of for y to be 1, where U is so large that U - b would lose b."""
    rows = equations.rows
    variables = equations.variables
    conditional = np.flatnonzero(rows.condition != NONE)
    is_lost = np.zeros(len(conditional), np.bool_)
    for side, extreme in zip((rows.lower, rows.upper), reach, strict=True):
        limit = np.abs(compact(side.take(conditional)))
        is_lost |= ((limit > 0) & (np.abs(extreme) > _WIDEST * limit)).any(axis=0) & np.isfinite(extreme)
    chosen = conditional[is_lost & rows.applies_at[conditional]]
    if not len(chosen):
        return Reformulation(equations)
    switches, slot = np.unique(rows.condition[chosen], return_inverse=True)
    own = np.arange(len(switches))
    period = variables.period[switches]
    origins = relabel(variables.origins, switches, "not", "definition")
    opposite = len(variables) + own
    lower = 1 - variables.upper.highest()[switches]
    upper = 1 - variables.lower.lowest()[switches]
    design = variables.design[switches]
    definitions = len(rows) + own
    wider = editing.with_variables(
        equations, origins, lower, upper, integer=True, design=design, defined_by=definitions, period=period
    )
    wider = editing.with_sums(wider, origins, [(switches, 1.0), (opposite, 1.0)], 1.0, 1.0, period)
    condition = wider.rows.condition.copy()
    applies_at = wider.rows.applies_at.copy()
    condition[chosen] = opposite[slot]
    applies_at[chosen] = False
    wider = replace(wider, rows=replace(wider.rows, condition=condition, applies_at=applies_at))
    return Reformulation(wider, (Auxiliaries(wider, len(variables)),))


def with_big_m(equations: Equations, reach: Interval) -> Equations:
    """Replaces each conditional row, in its place, by big-M rows. A side with no finite reach always holds."""
    rows = equations.rows
    conditional = np.flatnonzero(rows.condition != NONE)
    if not len(conditional):
        return equations
    can_apply, can_lapse = possibilities(equations, conditional)
    stated = stated_range(equations, conditional)
    place = [np.flatnonzero(rows.condition == NONE)]
    kept = [place[0]]
    for sign, side, extreme, known in zip((-1.0, 1.0), (rows.lower, rows.upper), reach, stated, strict=True):
        limit = sign * compact(side.take(conditional))
        with np.errstate(invalid="ignore"):
            slack = np.where(np.isfinite(extreme) & np.isfinite(limit) & can_lapse, sign * extreme - limit, 0.0)
        slack[slack < SMALLEST_BIG_M * np.where(np.isfinite(limit), np.abs(limit), 0.0)] = 0.0
        chosen = can_apply & (sign * known > limit.min(axis=0))  # `flow == 0` needs no row for its lower side
        kept.append(len(equations.rows) + np.arange(chosen.sum()))
        place.append(conditional[chosen])
        equations = _with_sides(equations, conditional[chosen], sign, limit[:, chosen], slack[:, chosen])
    return editing.keeping_rows(equations, np.concatenate(kept)[np.argsort(np.concatenate(place), kind="stable")])


def _with_sides(equations: Equations, chosen: Ints, sign: float, limit: Floats, slack: Floats) -> Equations:
    """Appends sign * a x <= limit + slack * (1 where the row lapses)."""
    rows = equations.rows
    own = np.arange(len(chosen))
    entries = entries_of(rows, chosen)
    at_one = rows.applies_at[chosen]
    side = sign * (limit + np.where(at_one, slack, 0.0)) + 0.0
    return editing.with_rows(
        equations,
        take_origins(rows.origins, chosen),
        np.concatenate([np.repeat(own, np.diff(rows.starts)[chosen]), own]),
        np.concatenate([rows.columns[entries], rows.condition[chosen]]),
        Varying.joined([rows.coefficients.take(entries), varying(sign * np.where(at_one, slack, -slack), len(own))]),
        -np.inf if sign > 0 else side,
        side if sign > 0 else np.inf,
        mean=rows.scope[chosen] == RowScope.MEAN,
        period=rows.period[chosen],
    )


def _nothing_limits(origins: list[Origin]) -> Diagnostic:
    first = next((origin for origin in origins if origin.advice), origins[0])
    roles = [role for role in dict.fromkeys(origin.role for origin in origins) if role]
    if len(roles) > _MOST_ROLES:
        roles[_MOST_ROLES:] = [f"{len(roles) - _MOST_ROLES} more"]
    detail = f" ({', '.join(roles)})" if roles else ""
    return Diagnostic(
        f"nothing limits `{first.owner}`{detail}, and a yes/no choice needs a limit",
        first.span,
        first.advice or "give the quantities in it a `max` or a range",
    )
