"""The listing: equations as an engineer would like to read them."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from flowc.equations.expression import Data, always
from flowc.equations.form import NONE, Equations, Flags, Floats, Origin
from flowc.equations.operators import ElementaryFunction
from flowc.targets.formulas import BY_SCENARIO, Formula, Formulas, call, entries, spell
from flowc.targets.grouping import Group, group_by_owner
from flowc.targets.inlining import choose_inlined
from flowc.targets.naming import UniqueNames
from flowc.targets.text import WIDTH, number, one_line, shorten, wrap

_MOST_VALUES = 4
_MOST_SCENARIOS = 12
_NAME_COLUMN = 44
_LONG_NUMBER = re.compile(r"(?<![\w.\[])\d+\.\d{6,}(?:e[-+]\d+)?")


def write_listing(equations: Equations) -> str:
    """Returns the variables, the equations by owner and the objective, as text."""
    written_out = choose_inlined(equations, np.ones(len(equations.variables), np.bool_))
    names = _names(equations, written_out)
    axes = np.where(~equations.variables.design & (len(equations.scenarios) > 1), BY_SCENARIO, 0).tolist()
    references = [Formula(name, axes=each) for name, each in zip(names, axes, strict=True)]
    formulas = Formulas(equations, references, written_out, _ListingNotation())
    rows = [*_rows(equations, formulas), *_terms(equations, formulas, written_out)]
    lines = [*_heading(equations, int((~written_out).sum()), len(rows)), "", "Variables", ""]
    lines += [*_variables(equations, names, written_out), "", "Equations"]
    for group in group_by_owner(rows):
        lines += ["", one_line(group.owner), *_passages(group)]
    lines += ["", "Objective", "", *_passages(group_by_owner([_objective(equations, formulas)])[0])]
    return "\n".join(lines) + "\n"


class _ListingNotation:
    """Plain algebra, with the values in each scenario between braces."""

    def data(self, values: Floats, origin: Origin, factor_of: int) -> Formula:
        return Formula(_data_text(values), axes=BY_SCENARIO)

    def function(self, function: ElementaryFunction, argument: Formula) -> Formula:
        return spell(function.listing, argument, function.exponent)

    def mean(self, formula: Formula) -> Formula:
        return call("mean", formula)._replace(axes=0)

    def over_periods(self, formula: Formula) -> Formula:
        return call("sum", formula)


def _data_text(data: Data) -> str:
    if not isinstance(data, np.ndarray):
        return f"{data + 0.0:.6g}"
    if len(data) <= _MOST_VALUES:
        return "{" + " | ".join(map(_data_text, data.tolist())) + "}"
    return f"{{{_data_text(float(data.min()))} to {_data_text(float(data.max()))}}}"


def _names(equations: Equations, written_out: Flags) -> list[str]:
    distinct = UniqueNames(ignore_case=False, longest=None)
    names = []
    variables = equations.variables
    for origin, period, hidden in zip(variables.origins, variables.period, written_out, strict=True):
        name = ".".join(_word(one_line(part)) for part in (origin.owner, origin.role) if part)
        names.append("" if hidden else distinct.claim(name + _period(equations, period)))
    return names


def _word(text: str) -> str:
    return f"({text})" if "->" in text else text.replace(" ", "_")


def _period(equations: Equations, period: int) -> str:
    return "" if period == NONE else f"@{one_line(equations.periods[period])}"


def _heading(equations: Equations, variables: int, rows: int) -> Iterator[str]:
    yield f"{equations.problem_class}: {variables} variables, {rows} equations, not counting terms written in place"
    scenarios = equations.scenarios
    if len(scenarios) > 1:
        shown = zip(scenarios.names[:_MOST_SCENARIOS], scenarios.weights.tolist(), strict=False)
        listed = ", ".join(f"{one_line(name)} ({_data_text(weight)})" for name, weight in shown)
        more = ", ..." if len(scenarios) > _MOST_SCENARIOS else ""
        yield wrap(f"{len(scenarios)} scenarios (weight): {listed}{more}")
        yield "Design variables are shared. The others are chosen, and their equations hold, in each scenario."
        few = len(scenarios) <= _MOST_VALUES
        yield "{a | b} is a figure in each scenario in turn." if few else "{a to b} is a figure's range over scenarios."
    if len(equations.periods) > 1:
        yield f"{len(equations.periods)} periods: name@p is the value in period p."
    if equations.deviations:
        yield "z[p] is how far the uncertain param p is from its nominal value, from -1 to 1."


def _variables(equations: Equations, names: list[str], written_out: Flags) -> Iterator[str]:
    variables = equations.variables
    lower = entries(variables.lower)
    upper = entries(variables.upper)
    width = min(max(map(len, names), default=0), _NAME_COLUMN)
    units = [one_line(origin.unit) for origin in variables.origins]
    unit_width = max(map(len, units), default=0)
    kept = np.flatnonzero(~written_out).tolist()
    for group in group_by_owner((variables.origins[column], column) for column in kept):
        for column in sorted(group.items):
            domain = _domain(lower[column], upper[column], variables.integer[column])
            shared = ", design" if variables.design[column] and len(equations.scenarios) > 1 else ""
            yield f"  {names[column]:{width}}  {units[column]:{unit_width}}  {domain}{shared}"


def _domain(lower: Data, upper: Data, integer: bool) -> str:
    if always(lower == upper):
        return f"= {_data_text(lower)}"
    if integer and always(lower == 0) and always(upper == 1):
        return "0 or 1"
    if always(upper == np.inf):
        domain = "free" if always(lower == -np.inf) else f">= {_data_text(lower)}"
    else:
        domain = (
            f"<= {_data_text(upper)}" if always(lower == -np.inf) else f"{_data_text(lower)} .. {_data_text(upper)}"
        )
    return f"{domain}, integer" if integer else domain


def _rows(equations: Equations, formulas: Formulas) -> Iterator[tuple[Origin, str]]:
    rows = equations.rows
    swings = _swings(equations, formulas)
    for row in formulas.shown_rows():
        for sense, limit in formulas.limits(row):
            left, sense_shown, right = formulas.relation(row, sense, limit)
            swing = swings.get(row, "")
            if sense_shown == sense:
                left += swing
            else:
                right += swing
            text = f"{left} {sense_shown.replace('==', '=')} {right}{_condition(equations, row)}"
            yield rows.origins[row], _statement(rows.origins[row], _period(equations, rows.period[row]), text)


def _swings(equations: Equations, formulas: Formulas) -> dict[int, str]:
    """The text that uncertain parameters add to each row."""
    swings: dict[int, str] = {}
    for deviation in equations.deviations:
        swing = f" + z[{one_line(deviation.parameter)}]*{formulas.columns[deviation.variable].text}"
        swings[deviation.row] = swings.get(deviation.row, "") + swing
    return swings


def _condition(equations: Equations, row: int) -> str:
    switch = equations.rows.condition[row]
    if switch == NONE:
        return ""
    origin = equations.variables.origins[switch]
    choice = one_line(f"{origin.owner} {origin.role}") + _period(equations, equations.variables.period[switch])
    return f"   {'if' if equations.rows.applies_at[row] else 'unless'} {choice}"


def _terms(equations: Equations, formulas: Formulas, written_out: Flags) -> Iterator[tuple[Origin, str]]:
    pieces = {approximation.result: approximation.pieces for approximation in equations.approximations}
    for term, result in enumerate(equations.terms.result.tolist()):
        if not written_out[result]:
            origin = equations.variables.origins[result]
            text = f"{formulas.columns[result].text} = {formulas.term(term).text}"
            text += f"   solved as {number(pieces[result])} linear pieces" if result in pieces else ""
            yield origin, _statement(origin, _period(equations, equations.variables.period[result]), text)


def _objective(equations: Equations, formulas: Formulas) -> tuple[Origin, str]:
    objective = equations.objective
    goal = f"{'maximize' if objective.maximize else 'minimize'} {objective.origin.role}"
    text = formulas.objective().text + _swings(equations, formulas).get(NONE, "")
    return objective.origin, _statement(Origin("", goal, unit=objective.origin.unit), "", text)


def _statement(origin: Origin, period: str, text: str) -> str:
    label = one_line(f"{origin.role or origin.owner}{period}" + (f" [{origin.unit}]" if origin.unit else ""))
    text = _LONG_NUMBER.sub(lambda digits: _data_text(float(digits[0])), text)
    return wrap(f"    {label}:  {text}", " " * 8)


def _passages(group: Group[str]) -> Iterator[str]:
    for source, statements in group.passages:
        if source:
            yield shorten(f"  # {source}", WIDTH)
        yield from statements
