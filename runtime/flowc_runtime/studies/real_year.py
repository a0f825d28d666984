"""Runs a design that was chosen on typical days over the year that those were picked from."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from flowc import Flowsheet
from flowc.compiled import Compiled, compile_plant
from flowc.diagnostics import FlowError
from flowc.equations.expression import Expr, Relation, total
from flowc.lowering.model import PLAIN
from flowc.plant.assets import Requirement
from flowc.plant.plant import NamedExpression, Plant

from flowc_runtime.answer.data import Column, Later, Named, Table, table
from flowc_runtime.records import REAL_YEAR, RealYear
from flowc_runtime.result.assembly import result_of
from flowc_runtime.result.result import Result
from flowc_runtime.solvers import Outcome, SolverFault
from flowc_runtime.studies.counterfactuals import fixed_by_design
from flowc_runtime.studies.refitting import solve_refitted
from flowc_runtime.studies.runner import Runner

_USUAL_SECONDS = 120.0
"""For each solve of the real year, if the user gives no time limit."""
_KEPT = ("periods", "storage", "operation", "timeline", "dispatch")


def with_real_year(result: Result, sheet: Flowsheet, runner: Runner) -> Result:
    """Adds how the result's design does over the real year: the field `real_year`, its tables and any note."""
    runner = runner.doing("real year").within(runner.options.time_limit or _USUAL_SECONDS)
    try:
        held = fixed_by_design(sheet._plant, result, set())[0] if result.design else {}
        plant = Flowsheet(replace(sheet._request, whole_year=True, fixed={**held, **sheet._request.fixed}))._plant
        model, outcome = solve_refitted(compile_plant(plant), runner)
        status = outcome.status
        delivered = None
        if status == "infeasible" and (softened := _delivering_most(plant)):
            model, outcome = solve_refitted(compile_plant(softened), runner)
            delivered = outcome.objective
        trial = result_of(model, outcome)
    except (FlowError, SolverFault) as caught:
        reason = caught.diagnostics[0].message if isinstance(caught, FlowError) else str(caught)
        return replace(result, notes=(*result.notes, f"the design could not be tried on the real year: {reason}"))
    doubts = [f"over the real year: {note}" for note in trial.notes if note not in result.notes]
    found = RealYear(status, None if status == "infeasible" else trial.objective, delivered)
    tables: dict[str, Later[Table]] = {name: _later(result, name) for name in result.tables}
    tables[REAL_YEAR] = Later(lambda: _comparison(result, trial, found))
    tables |= {f"{REAL_YEAR}_{name}": _later(trial, name, "Real year: ") for name in _KEPT if name in trial.tables}
    return replace(
        result,
        real_year=found,
        tables=Named(tables),
        notes=(*result.notes, *_notes(found, model, outcome), *doubts),
        seconds=result.seconds + outcome.seconds,
        interrupted=outcome.interrupted,
    )


def _later(result: Result, name: str, prefix: str = "") -> Later[Table]:
    def make() -> Table:
        content = result.tables[name]
        return replace(content, title=prefix + content.title.lower()) if prefix else content

    return Later(make)


def _delivering_most(plant: Plant) -> Plant | None:
    """The plant with each product's fixed `flow` as a ceiling, and the mean share delivered as its objective."""
    units = dict(plant.network.units)
    shares = []
    for name, unit in plant.network.units.items():
        kept = []
        for requirement in unit.asset.requirements:
            share = _share_delivered(requirement, plant) if unit.behaviour.is_product else None
            if share is not None and not unit.asset.switch:
                shares.append(share)
                requirement = replace(requirement, relation=Relation(requirement.relation.difference, "<="))
            kept.append(requirement)
        units[name] = replace(unit, asset=replace(unit.asset, requirements=tuple(kept)))
    if not shares:
        return None
    objective = NamedExpression("delivered", plant.axes_span, total(shares) / len(shares), PLAIN)
    return replace(plant, network=replace(plant.network, units=units), objective=objective, maximize=True)


def _share_delivered(requirement: Requirement, plant: Plant) -> Expr | None:
    difference = requirement.relation.difference
    due = float(np.sum(-difference.constant * np.outer(plant.scenarios.weights, plant.periods.weights)))
    if requirement.role != "flow" or requirement.when is not None or due <= 0:
        return None
    return Expr(difference.terms) / due


def _notes(found: RealYear, model: Compiled, outcome: Outcome) -> list[str]:
    if found.status == "infeasible":
        extent = "" if found.delivered is None else f": it delivers {100 * found.delivered:.4g} % of what is due"
        cure = "pick more `typical_days`, or give the plant a backup or its product a `shortfall` price"
        return [f"this design cannot meet every requirement over the real year{extent} ({cure})"]
    if outcome.point is None:
        count = len(model.plant.periods)
        return [f"no way was found to run this design over the {count:,} periods of the real year ({found.status})"]
    if found.status != "optimal":
        return ["the operation over the real year is not proved to be the best"]
    return []


def _comparison(result: Result, trial: Result, found: RealYear) -> Table:
    """The objective, the reports and the products on the typical days and over the real year."""
    pairs = {name: (value, trial.values.get(name)) for name, value in result.values.items()}
    pairs |= {f"{name}.inlet": (value, trial.products.get(name)) for name, value in result.products.items()}
    if result.objective:
        pairs = {result.objective_name: (result.objective, found.objective)} | pairs
    rows = []
    for name, (typical, real) in pairs.items():
        change = 100 * (real.value / typical.value - 1) if real and typical.value else None
        rows.append((name, typical.value, real and real.value, typical.unit, change))
    columns = ("name", "typical days", "real year", "unit", Column("difference", "%"))
    return table("The same design over the real year", columns, rows)
