"""From a solver's outcome to a Result. No answer gets through without closing its balances."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from flowc.compiled import Compiled
from flowc.diagnostics import Diagnostic
from flowc.equations.expression import Expr
from flowc.measures import Measure

from flowc_runtime.answer.data import Later, Named, Table, Value
from flowc_runtime.answer.solution import Solution
from flowc_runtime.check.closure import checked_closure
from flowc_runtime.check.requirements import checked_requirements, least_flows_reached
from flowc_runtime.explain.binding import binding_limits, gain_below_least_flows
from flowc_runtime.explain.caveats import caveats
from flowc_runtime.explain.findings import Explanation
from flowc_runtime.records import Approximation, Closure, Robust, Stochastic
from flowc_runtime.result import heat_tables, plant_tables, stream_tables, summary_tables
from flowc_runtime.result.case_tables import Cases
from flowc_runtime.result.design import chosen_sizes
from flowc_runtime.result.idle import without_idle_choices
from flowc_runtime.result.result import Result
from flowc_runtime.solvers import Outcome

_CAPITAL = ("total_capex", "npv")
_NEGLIGIBLE_GAIN = 1e-4


def result_of(
    model: Compiled,
    outcome: Outcome,
    *,
    robust: Robust | None = None,
    stochastic: Stochastic | None = None,
    explanation: Explanation | None = None,
) -> Result:
    outcome = _unproved_on_a_trickle(model, outcome)
    objective = model.plant.objective
    warnings = (*model.readouts.warnings, *caveats(model, outcome.point, explanation))
    result = Result(
        outcome.status,
        gap=outcome.gap if objective else None,
        bound=outcome.bound if objective else None,
        max_violation=outcome.max_violation,
        objective_name=objective.name if objective else "",
        sense=None if objective is None else "maximize" if model.plant.maximize else "minimize",
        file=model.plant.file,
        solver=outcome.solver,
        found_by=outcome.found_by,
        proved_by=outcome.proved_by,
        seconds=outcome.seconds,
        interrupted=outcome.interrupted,
        notes=(*map(_as_note, warnings), *outcome.notes),
        robust=robust,
        stochastic=stochastic,
        explanation=explanation,
        assumptions=model.plant.assumptions,
    )
    tables: dict[str, Callable[[], Table]] = {}
    if outcome.point is not None:
        solution = Solution(model, without_idle_choices(model, outcome.point))
        closure = Closure(**checked_closure(model, solution.point))
        doubts = [*checked_requirements(model, solution.point), *least_flows_reached(model, solution.point)]
        result = replace(result, notes=(*result.notes, *map(_as_note, doubts)))
        cases = Cases(solution)
        result = _with_answer(replace(result, closure=closure), outcome, solution, cases)
        tables = dict(_tables(result, solution, cases))
    tables = {"summary": partial(summary_tables.summary, result), **tables}
    if model.plant.parameters:
        tables["params"] = partial(summary_tables.params, model.plant)
    tables["assumptions"] = partial(summary_tables.assumptions, model.plant.assumptions)
    return replace(result, tables=Named({name: Later(make) for name, make in tables.items()}))


def _unproved_on_a_trickle(model: Compiled, outcome: Outcome) -> Outcome:
    """A bound covers only flows above the least that counts. It is withdrawn where less would plainly do better."""
    point = outcome.point
    if point is None or outcome.objective is None or not any(least_flows_reached(model, point)):
        return outcome
    if gain_below_least_flows(model, point) <= _NEGLIGIBLE_GAIN * abs(outcome.objective):
        return outcome
    return replace(outcome, status="feasible", bound=None, gap=None, proved_by="")


def _as_note(warning: Diagnostic) -> str:
    span = warning.span
    while span and span.used_at:
        span = span.used_at
    place = f"{Path(span.file).name}:{span.line}: " if span else ""
    return f"{place}{warning.message} ({warning.hint})"


def _with_answer(result: Result, outcome: Outcome, solution: Solution, cases: Cases) -> Result:
    plant = solution.plant
    readouts = solution.readouts
    money = solution.money
    rate = solution.money_rate

    def values(figures: Mapping[str, tuple[Expr, Measure]]) -> Named[Value]:
        return Named({name: solution.value(*figure) for name, figure in figures.items()})

    sizes = values({n: (readouts.sizes[n], asset.sizing.measure) for n, asset in plant.assets.items() if asset.sizing})
    built = set(solution.built)
    design = {
        **{f"{name}.built": Value(float(name in built), "") for name in readouts.built},
        **{f"{name}.size": sizes[name] for name in chosen_sizes(solution.model)},
        **_decisions(solution, design=True),
    }
    totals = {n: (e, money if n in _CAPITAL else rate) for n, e in readouts.totals.items()} if money and rate else {}
    return replace(
        result,
        objective=_objective(outcome, solution, cases),
        built=solution.built,
        values=Named({c.name: solution.summarised(each, c.unit) for c, each in cases.reports.items()}),
        design=Named(design),
        sizes=sizes,
        capex=values({name: (capex, money) for name, capex in readouts.capex.items()} if money else {}),
        feeds=values(solution.terminal_flows("source")),
        products=values(solution.terminal_flows("sink")),
        totals=values(totals),
        approximation=_approximation(outcome),
        scenarios=cases.by_scenario(),
        _solution=solution,
    )


def _objective(outcome: Outcome, solution: Solution, cases: Cases) -> Value | None:
    if solution.plant.objective is None or outcome.objective is None:
        return None
    unit = solution.plant.objective.measure.text
    if solution.model.robust_size:
        return Value(outcome.objective + 0.0, unit)
    return replace(solution.summarised(cases.objective[:, None], unit), value=outcome.objective + 0.0)


def _decisions(solution: Solution, design: bool) -> dict[str, Value]:
    return {
        name: solution.value(solution.readouts.decisions[name], decision.measure)
        for name, decision in solution.plant.decisions.items()
        if decision.design == design
    }


def _approximation(outcome: Outcome) -> Approximation | None:
    exact = outcome.objective
    approximate = outcome.approximate_objective
    if exact is None or approximate is None:
        return None
    return Approximation(approximate, abs(approximate - exact) / (max(abs(exact), abs(approximate)) or 1.0))


def _tables(result: Result, solution: Solution, cases: Cases) -> Iterator[tuple[str, Callable[[], Table]]]:
    """Only those that this plant can have rows for."""
    plant = solution.plant
    readouts = solution.readouts
    unit = result.objective.unit if result.objective else ""
    if result.robust:
        yield "robust", partial(summary_tables.robust, result.robust, unit)
    if result.stochastic:
        yield "stochastic", partial(summary_tables.stochastic, result.stochastic, unit)
    if readouts.built or result.sizes or result.capex:
        yield "equipment", partial(plant_tables.equipment, solution, result.sizes, result.capex)
    for name, title, values in (
        ("values", "Reported", result.values),
        ("design", "Design variables", _decisions(solution, design=True)),
        ("variables", "Operating variables", _decisions(solution, design=False)),
        ("feeds", "Feeds", result.feeds),
        ("products", "Products and discharges", result.products),
        ("totals", "Economics", result.totals),
    ):
        if values:
            yield name, partial(plant_tables.named_values, title, values)
    if rate := solution.money_rate:
        yield "revenue", partial(plant_tables.revenue, solution, rate)
        yield "costs", partial(plant_tables.costs, solution, rate)
    for name, make, wanted in (
        ("utilities", plant_tables.utilities, plant.utilities),
        ("utility_users", plant_tables.utility_users, any(asset.utilities for asset in plant.assets.values())),
        ("streams", stream_tables.streams, plant.network.streams),
        ("duties", heat_tables.duties, readouts.energy or readouts.duties),
        ("heat_utilities", heat_tables.heat_utilities, readouts.cascades),
        ("engines", heat_tables.engines, readouts.engines),
        ("streams_by_case", stream_tables.streams_by_case, plant.network.streams and solution.case_columns),
    ):
        if wanted:
            yield name, partial(make, solution)
    if cascade := heat_tables.plant_cascade(solution):
        curves = heat_tables.Curves(solution, cascade)
        yield from {"pinch": curves.pinch, "composite": curves.composite}.items()
        yield "grand_composite", curves.grand_composite
    yield "limits", partial(binding_limits, solution.model, solution.point, result.status != "feasible")
    if result.scenarios:
        yield from {"scenarios": cases.scenarios, "spread": cases.spread}.items()
    if plant.periods.names:
        yield "periods", cases.periods
    if readouts.levels:
        yield "storage", cases.storage
