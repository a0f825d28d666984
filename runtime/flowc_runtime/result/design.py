"""What counts as a plant's design: the sizes that matter, and the optional units that are not idle.

A solver may leave `built` at 1 for something that does nothing and costs nothing. That is no choice to report.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from flowc.compiled import Compiled
from flowc.equations.draft import index_of
from flowc.equations.expression import Expr
from flowc.equations.form import Floats
from flowc.equations.layout import Evaluator
from flowc.equations.points import objective_value, settle_epigraphs
from flowc.plant.plant import Plant
from flowc.tolerances import MAX_BACKWARD_ERROR, SAME_OBJECTIVE

from flowc_runtime.check.residuals import worst_violation
from flowc_runtime.check.sizes import Sizes

_MOST_TRIALS = 200
_BOOKKEEPING = ("size covers load", "size covers initial", "size", "max_size")


def chosen_sizes(model: Compiled) -> list[str]:
    """Lists the sizes that are part of the design.

    A size that costs nothing and limits nothing is not: it only records a peak load, and any larger one would do.
    """
    equations = model.nominal
    rows = equations.rows
    matters = (equations.objective.coefficients.lowest() != 0) | (equations.objective.coefficients.highest() != 0)
    real = np.array([origin.role not in _BOOKKEEPING for origin in rows.origins], dtype=np.bool_)
    matters[rows.columns[real[rows.row_of_entry]]] = True
    matters[equations.terms.left] = True
    matters[equations.terms.right[equations.terms.right >= 0]] = True
    return [
        name
        for name, size in model.readouts.sizes.items()
        if name in model.readouts.capex or not size.terms or matters[model.layout.columns[0, index_of(size)]]
    ]


def without_idle_choices(model: Compiled, point: Floats) -> Floats:
    """Switches off idle choices wherever the point then still passes the check with the same objective.

    It tries all at once, and halves a group that fails. If nothing changes, it returns the very array it was given.
    """
    idle = idle_choices(model, point)
    if not idle:
        return point
    pending = [idle]
    objective = objective_value(model.exact, point)
    allowed = max(MAX_BACKWARD_ERROR, worst_violation(model.exact, point).size)

    def is_as_good(trial: Floats) -> bool:
        same = abs(objective_value(model.exact, trial) - objective) <= SAME_OBJECTIVE * abs(objective)
        return same and worst_violation(model.exact, trial).size <= allowed

    for _ in range(_MOST_TRIALS):
        if not pending:
            break
        group = pending.pop()
        trial = next(filter(is_as_good, _switch_off(model, point, group)), None)
        if trial is not None:
            point = trial
        elif len(group) > 1:
            pending += [group[: len(group) // 2], group[len(group) // 2 :]]
    return point


def idle_choices(model: Compiled, point: Floats) -> list[str]:
    """Lists what is built but has no flow and no load. Parts come after the sections that hold them."""
    at_point = Evaluator(model.layout, point)
    built = [name for name, choice in model.readouts.built.items() if at_point.mean(choice) > 0.5]
    if not built:
        return []
    size = Sizes(model, point)

    def is_present(amount: Expr) -> bool:
        return bool((np.abs(at_point(amount)) > MAX_BACKWARD_ERROR * size(amount)).any())

    working = [name for name, load in model.readouts.loads.items() if not load.is_constant and is_present(load)]
    for name, stream in model.plant.network.streams.items():
        if any(map(is_present, model.readouts.flows[name].values())):
            working += [name, stream.source.unit, stream.target.unit]
    busy = {owner for name in working for owner in _with_sections(model.plant, name)}
    return sorted((name for name in built if name not in busy), key=lambda name: name.count("."))


def _with_sections(plant: Plant, name: str) -> Iterator[str]:
    """Yields an asset, and each section that holds it."""
    while name in plant.assets:
        yield name
        name = plant.assets[name].section


def _switch_off(model: Compiled, point: Floats, group: list[str]) -> Iterator[Floats]:
    """Yields the point with only the switches at zero, and then with all that their owners decide, such as sizes."""
    variables = model.exact.variables
    trial = point.copy()
    chosen = set(group)
    trial[:, model.layout.columns[0, [index_of(model.readouts.built[name]) for name in group]]] = 0.0
    yield settle_epigraphs(model.exact, trial)
    owners = {name for name in model.plant.assets if chosen.intersection(_with_sections(model.plant, name))}
    owned = [c for c, origin in enumerate(variables.origins) if origin.owner in owners and origin.role != "fraction"]
    trial[:, owned] = np.clip(0.0, variables.lower.highest()[owned], variables.upper.lowest()[owned])
    yield settle_epigraphs(model.exact, trial)
