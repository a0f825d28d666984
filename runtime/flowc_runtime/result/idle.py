"""A solver may leave `built` at 1 for something that does nothing and costs nothing. That is no choice to report."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from flowc.compiled import Compiled
from flowc.equations.draft import index_of
from flowc.equations.expression import Expr
from flowc.equations.form import Floats
from flowc.equations.layout import Evaluator
from flowc.equations.points import objective_value, settled
from flowc.plant.plant import Plant

from flowc_runtime.check.residuals import TOLERANCE, worst_violation
from flowc_runtime.check.sizes import Sizes

_MOST_TRIALS = 200


def without_idle_choices(model: Compiled, point: Floats) -> Floats:
    """The point with those switched off, wherever it then still passes the check with the same objective."""
    pending = [idle] if (idle := idle_choices(model, point)) else []
    if not pending:
        return point
    objective = objective_value(model.exact, point)
    allowed = max(TOLERANCE, worst_violation(model.exact, point).size)

    def is_as_good(trial: Floats) -> bool:
        same = abs(objective_value(model.exact, trial) - objective) <= 1e-9 * abs(objective)
        return same and worst_violation(model.exact, trial).size <= allowed

    for _ in range(_MOST_TRIALS):
        if not pending:
            break
        group = pending.pop()
        if (trial := next(filter(is_as_good, _switched_off(model, point, group)), None)) is not None:
            point = trial
        elif len(group) > 1:
            pending += [group[: len(group) // 2], group[len(group) // 2 :]]
    return point


def idle_choices(model: Compiled, point: Floats) -> list[str]:
    """Built, with no flow and no load. Parts come after the sections that hold them."""
    at_point = Evaluator(model.layout, point)
    size = Sizes(model, point)

    def is_present(amount: Expr) -> bool:
        return bool((np.abs(at_point(amount)) > TOLERANCE * size(amount)).any())

    built = [name for name, choice in model.readouts.built.items() if at_point.mean(choice) > 0.5]
    busy: set[str] = set()
    for name, stream in model.plant.network.streams.items() if built else ():
        flows = model.readouts.flows[name].values()
        if any(map(is_present, flows)):
            busy.update(*(_with_sections(model.plant, o) for o in (name, stream.source.unit, stream.target.unit)))
    for name, load in model.readouts.loads.items() if built else ():
        if not load.is_constant and is_present(load):
            busy.update(_with_sections(model.plant, name))
    return sorted((name for name in built if name not in busy), key=lambda name: name.count("."))


def _with_sections(plant: Plant, name: str) -> Iterator[str]:
    while name in plant.assets:
        yield name
        name = plant.assets[name].section


def _switched_off(model: Compiled, point: Floats, group: list[str]) -> Iterator[Floats]:
    """First the switches alone; then with all that their owners decide, such as a size from a catalogue."""
    variables = model.exact.variables
    trial = point.copy()
    chosen = set(group)
    trial[:, model.layout.columns[0, [index_of(model.readouts.built[name]) for name in group]]] = 0.0
    yield settled(model.exact, trial)
    owners = {name for name in model.plant.assets if chosen.intersection(_with_sections(model.plant, name))}
    owned = [c for c, origin in enumerate(variables.origins) if origin.owner in owners and origin.role != "fraction"]
    trial[:, owned] = np.clip(0.0, variables.lower.highest()[owned], variables.upper.lowest()[owned])
    yield settled(model.exact, trial)
