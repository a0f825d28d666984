"""Solves again, with a yes/no choice in each period, if an answer has a lossy store fill and empty at once.

Most answers do not, so a linear model stays linear. Where the second solve would be slow or finds nothing, the first
answer stands, and its result warns of the store.
"""

from __future__ import annotations

import math
from dataclasses import replace

from flowc.compiled import Compiled, compile_plant
from flowc.diagnostics import FlowError, listed
from flowc.equations.layout import Evaluator
from flowc.plant.plant import Plant
from flowc.tolerances import SAME_OBJECTIVE

from flowc_runtime.explain.caveats.dumping import dumping_stores
from flowc_runtime.explain.caveats.stores import lossy_stores, stands_aside
from flowc_runtime.solvers import Outcome, SolverFault
from flowc_runtime.studies.refitting import solve_refitted
from flowc_runtime.studies.runner import Runner

_MOST_CHOICES = 400
"""Stores times periods times scenarios."""
_LEAST_SECONDS = 5.0


def without_dumping(model: Compiled, outcome: Outcome, runner: Runner) -> tuple[Compiled, Outcome]:
    """Returns the model and the outcome to report: those given, or those in which no store fills and empties."""
    plant = model.plant
    if outcome.interrupted or not _may_rest_on_dumping(model, outcome):
        return model, outcome
    # All of them, since another would take over from the one that dumps now.
    names = [store.unit.name for store in lossy_stores(model) if stands_aside(store.unit, plant.network)]
    if not 0 < len(names) * len(plant.periods) * len(plant.scenarios) <= _MOST_CHOICES:
        return model, outcome
    seconds = max(_LEAST_SECONDS, 2 * outcome.seconds)
    if runner.options.time_limit is not None:
        seconds = min(seconds, runner.options.time_limit - outcome.seconds)
    try:
        strict = compile_plant(_kept_one_way(plant, names))
        strict, again = solve_refitted(strict, runner.doing("stores one way at a time").within(seconds))
    except (FlowError, SolverFault):  # as when nothing bounds a store's flows
        return model, outcome
    again = replace(again, seconds=outcome.seconds + again.seconds)
    if again.point is None or again.status not in ("optimal", outcome.status):
        notes = (*outcome.notes, *_best_found(again, plant))
        return model, replace(outcome, seconds=again.seconds, interrupted=again.interrupted, notes=notes)
    if _is_as_good(again, outcome):
        return strict, again
    note = f"solved again with `simultaneous = false` for {listed(names)}, to forbid filling and emptying at once"
    return strict, replace(again, notes=(*again.notes, note))


def _best_found(unproved: Outcome, plant: Plant) -> list[str]:
    if unproved.objective is None or plant.objective is None:
        return []
    best = f"{unproved.objective:,.6g} {plant.objective.measure.text}".strip()
    return [f"with no store filling and emptying at once, a short search found {best}, and no proof that it is best"]


def _is_as_good(again: Outcome, first: Outcome) -> bool:
    if again.objective is None or first.objective is None:
        return again.objective is first.objective
    return math.isclose(again.objective, first.objective, rel_tol=SAME_OBJECTIVE)


def _may_rest_on_dumping(model: Compiled, outcome: Outcome) -> bool:
    if outcome.point is None:
        return outcome.status == "unbounded"
    return any(dumping_stores(model, Evaluator(model.layout, outcome.point)))


def _kept_one_way(plant: Plant, names: list[str]) -> Plant:
    units = dict(plant.network.units)
    for name in names:
        units[name] = replace(units[name], behaviour=units[name].behaviour.one_way())
    return replace(plant, network=replace(plant.network, units=units))
