"""The limits that bind at an answer, and what relaxing each is worth.

With every yes/no choice held and the nonlinear terms replaced by their tangents, the model is a linear program. Each
limit is moved a little and the program solved again, which, unlike a dual value, is right at a degenerate answer too.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from flowc.compiled import Compiled
from flowc.equations.editing import entries_of
from flowc.equations.extensive import extensive_form
from flowc.equations.form import Equations, Flags, Floats
from flowc.equations.points import applying, compact, row_values
from flowc.lowering.guarding.ratios import LEAST_DENOMINATOR
from flowc.measures import POWER
from flowc.presolve.scaling import scaled

from flowc_runtime.backends.highs import LpData
from flowc_runtime.backends.interface import Request
from flowc_runtime.backends.linearisation import NOISE, Stepper, arguments_of, is_root, linearised
from flowc_runtime.explain.conflict import row_sizes
from flowc_runtime.explain.findings import words_at
from flowc_runtime.explain.limits import Limit, with_limits
from flowc_runtime.result.data import Cell, Table, table
from flowc_runtime.result.solution import Solution
from flowc_runtime.result.temperatures import heat_capacity_flow

_BINDS = 1e-6
_STEP = 1e-5
_REACH = 1e-2
"""In scaled equations: how far a limit is moved, and how far the tangents are trusted."""
_MOST_WORK = 2_000_000
"""Rows times limits. Past this, the limits are listed without their worth."""
_SECONDS = 20.0
_COLUMNS = ("place", "owner", "limit", "binds in", "worth", "unit")


def binding_limits(model: Compiled, point: Floats, is_optimum: bool) -> Table:
    equations, limits = with_limits(model)
    tight = _tight_rows(equations, point)
    binding = [limit for limit in limits if _is_a_choice(limit, equations) and tight[:, limit.rows].any()]
    work = len(binding) * len(equations.rows) * len(equations.scenarios)
    valid = is_optimum and model.plant.objective and not model.exact.approximations and 0 < work <= _MOST_WORK
    tangent = _Tangent(model, equations, point) if valid else None
    rows = [_row(model, limit, tight, tangent.worth(limit) if tangent else None) for limit in binding]
    return table("Limits that bind", _COLUMNS, rows)


def gain_below_least_flows(model: Compiled, point: Floats) -> float:
    """What the objective would gain, to first order, if its denominators could fall from their least to zero."""
    equations, limits = with_limits(model)
    tight = _tight_rows(equations, point)
    floors = [limit for limit in limits if limit.origin.role == LEAST_DENOMINATOR and tight[:, limit.rows].any()]
    if not floors:
        return 0.0
    tangent = _Tangent(model, equations, point)
    flows = row_values(equations, point * ~equations.variables.integer)
    sizes = [np.abs(flows[:, limit.rows][tight[:, limit.rows]]).max() for limit in floors]
    worths = [tangent.worth(limit) for limit in floors]
    return float(sum(np.inf if worth is None else worth * size for worth, size in zip(worths, sizes, strict=True)))


def _is_a_choice(limit: Limit, equations: Equations) -> bool:
    """An equality always binds, and mostly states how a unit works. A fixed flow or a counterfactual is a choice."""
    rows = equations.rows
    is_equality = (rows.lower.base[limit.rows] == rows.upper.base[limit.rows]).all()
    return not limit.service and (not is_equality or limit.origin.role == "flow" or limit.origin.owner == "fix")


def _tight_rows(equations: Equations, point: Floats) -> Flags:
    """(scenarios, rows). A row of an idle unit reads 0 <= 0, and holds nothing back."""
    rows = equations.rows
    values = row_values(equations, point)
    absolute = replace(rows.coefficients, base=np.abs(rows.coefficients.base), values=np.abs(rows.coefficients.values))
    activity = row_values(replace(equations, rows=replace(rows, coefficients=absolute)), np.abs(point))
    slack = np.minimum(values - compact(rows.lower), compact(rows.upper) - values)
    busy = activity > _BINDS * row_sizes(equations)
    tight: Flags = applying(equations, point) & busy & (slack <= _BINDS * activity)
    return tight


def _row(model: Compiled, limit: Limit, tight: Flags, worth: float | None) -> Iterator[Cell]:
    span = limit.span
    scenarios = model.plant.scenarios
    yield f"{span.file}:{span.line}" if span else ""
    yield limit.owner
    yield words_at(span)
    where = np.flatnonzero(tight[:, limit.rows].any(axis=1))
    few = len(where) <= 3 and len(where) < len(scenarios)
    yield (
        ""
        if len(scenarios) == 1
        else "; ".join(scenarios.names[s] for s in where)
        if few
        else f"{len(where)} of {len(scenarios)} scenarios"
    )
    yield worth
    goal = model.plant.objective.measure.text if model.plant.objective else ""
    own = limit.written[1].text if limit.written else "K" if limit.heated_outlet(model) else limit.origin.unit
    yield "" if worth is None else f"{goal} per {own or 'unit'}".strip()


class _Tangent:
    def __init__(self, model: Compiled, equations: Equations, point: Floats) -> None:
        self._model = model
        self._equations = equations
        self._point = point
        rescaled, self._scaling = scaled(equations)
        self._extensive = extensive_form(rescaled)
        self._by_row = _row_factors(equations, rescaled, self._scaling.columns)
        flat = self._extensive.equations
        at = self._extensive.flat(self._scaling.forward(point))
        self._solve = Stepper(Request(deadline=time.monotonic() + _SECONDS))
        self._program = _steps_from(flat, at)
        self._base = self._solve(self._program)

    def worth(self, limit: Limit) -> float | None:
        """The gain in the objective for each unit that the limit gives."""
        rows = self._equations.rows
        program = self._program
        if self._base is None or self._equations.variables.integer[rows.columns[entries_of(rows, limit.rows)]].all():
            return None
        per_unit = self._by_row * self._row_units_in_one(limit)
        if not (largest := per_unit[..., limit.rows].max()):
            return None
        step = _STEP / largest
        lower = program.row_lower.copy()
        upper = program.row_upper.copy()
        for sides, chosen, sign in zip((lower, upper), limit.sides(rows), (-1.0, 1.0), strict=True):
            sides[self._extensive.rows[:, chosen]] += sign * step * per_unit[..., chosen] / _STEP
        moved = self._solve(replace(program, row_lower=lower, row_upper=upper))
        if moved is None:
            return None
        gain = float(program.cost @ (self._base - moved))
        if gain <= NOISE * float(np.abs(program.cost) @ np.abs(self._base)) + NOISE:
            return 0.0
        if limit.written:
            shift = self._scaling.backward(self._extensive.point(moved - self._base)) * _STEP
            given = np.abs(
                limit.as_written(self._model, self._point + shift) - limit.as_written(self._model, self._point)
            )
            changed = given[np.isfinite(given) & (given > 0)]
            if not changed.size or np.ptp(changed) > 1e-3 * changed.max():
                return None  # the rows of several scenarios have moved the ratio by different amounts
            step = float(changed.max())
        return gain * _STEP * self._scaling.objective / float(step)

    def _row_units_in_one(self, limit: Limit) -> Floats:
        """(scenarios, rows): a kelvin is the heat capacity flow in a row of enthalpy."""
        if (port := limit.heated_outlet(self._model)) is None:
            return np.ones(1)
        capacity = heat_capacity_flow(Solution(self._model, self._point), port)
        periods = np.maximum(self._equations.rows.period, 0)
        return capacity[:, periods] / self._model.plant.working_units.of(POWER).factor


def _row_factors(equations: Equations, rescaled: Equations, columns: Floats) -> Floats:
    """What scaling has multiplied each row by."""
    rows = equations.rows
    before, after = (
        np.bincount(rows.row_of_entry, np.abs(compact(each)).max(axis=0) * sizes, len(rows))
        for each, sizes in ((rows.coefficients, columns[rows.columns]), (rescaled.rows.coefficients, 1.0))
    )
    return np.divide(after, before, out=np.ones(len(rows)), where=before > 0)


def _steps_from(equations: Equations, point: Floats) -> LpData:
    """The tangent model in steps from the point, counted in `_STEP`s so that they stand clear of the tolerances."""
    idle_roots = is_root(equations) & (point[equations.terms.left] < NOISE)
    held = equations.variables.integer | arguments_of(equations, idle_roots)
    program = linearised(equations, LpData.of(equations).holding(held, point), point, np.ones(len(point)))
    values = np.bincount(program.row_of_entry, program.coefficients * point[program.columns], len(program.row_lower))
    lapsed = np.zeros(len(values), np.bool_)
    lapsed[: len(equations.rows)] = ~applying(equations, point[None])[0]
    reach = np.where(arguments_of(equations, np.ones(len(equations.terms), np.bool_)), _REACH, np.inf)
    equal = program.row_lower == program.row_upper

    def room(side: Floats, sign: float) -> Floats:
        distance = np.where(equal, 0.0, np.maximum(sign * (side - values), 0.0))
        return sign * np.where(lapsed, np.inf, np.where(distance < _BINDS, 0.0, distance)) / _STEP

    return replace(
        program,
        constant=0.0,
        lower=-np.clip(point - program.lower, 0.0, reach) / _STEP,
        upper=np.clip(program.upper - point, 0.0, reach) / _STEP,
        row_lower=room(program.row_lower, -1.0),
        row_upper=room(program.row_upper, 1.0),
    )
