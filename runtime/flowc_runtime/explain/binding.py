"""The limits that bind at an answer, and their shadow prices.

With every integer held and the nonlinear terms replaced by their tangents, the model is a linear program. Each limit's
right-hand side is moved a little and the program solved again. Unlike a dual, that is right at a degenerate answer too.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from flowc.compiled import Compiled
from flowc.equations.editing import entries_of
from flowc.equations.expression import atoms_in
from flowc.equations.extensive import extensive_form
from flowc.equations.form import Equations, Flags, Floats
from flowc.equations.points import applicable_rows, compact, row_values
from flowc.lowering.guarding.ratios import LEAST_DENOMINATOR
from flowc.lp.program import LpData
from flowc.measures import POWER
from flowc.plant.symbols import BreakEven
from flowc.presolve.scaling import scale_model
from flowc.tolerances import LIMIT_BINDS, SAME_RATIO_MOVE, SCALED_ZERO

from flowc_runtime.answer.data import Cell, Table, table
from flowc_runtime.answer.solution import Solution
from flowc_runtime.answer.temperatures import heat_capacity_flow
from flowc_runtime.backends.interface import SolverRequest
from flowc_runtime.backends.linearisation import WarmLpSolver, arguments_of, is_root, linearise
from flowc_runtime.explain.findings import words_at
from flowc_runtime.explain.limits import Limit, row_sizes, with_limits


@dataclass(frozen=True)
class ShadowPriceSettings:
    """How shadow prices are found."""

    step: float = 1e-5
    """How far a limit is moved, in scaled equations."""
    reach: float = 1e-2
    """How far the tangents are trusted, in scaled equations."""
    most_work: int = 2_000_000
    """Rows times limits. Past this, the limits are listed without their shadow prices."""
    seconds: float = 20.0
    least_room: float = 1e-3
    """In steps. A variable that is nearer its bound is at it."""
    many_rows: int = 2_000
    """Past this, a linear model is first tried with only the limits that bind, which is much faster."""


_SETTINGS = ShadowPriceSettings()
STEP = _SETTINGS.step
_COLUMNS = ("place", "owner", "limit", "binds in", "worth", "unit")


def binding_limits(model: Compiled, point: Floats, is_optimum: bool) -> Table:
    """Returns the table of the limits that bind at a point, with their shadow prices if it is an optimum."""
    equations, limits = with_limits(model)
    tight = _tight_rows(equations, point)
    binding = [limit for limit in limits if _is_a_choice(limit, equations) and tight[:, limit.rows].any()]
    priced = _priced_units(model)
    binding = [limit for limit in binding if not (limit.origin.role == "flow" and limit.origin.owner in priced)]
    work = len(binding) * len(equations.rows) * len(equations.scenarios)
    valid = is_optimum and model.plant.objective and not model.exact.approximations and 0 < work <= _SETTINGS.most_work
    tangent = _Tangent(model, equations, point) if valid else None
    rows = [_table_row(model, limit, tight, tangent.shadow_price(limit) if tangent else None) for limit in binding]
    return table("Limits that bind", _COLUMNS, rows)


def gain_below_least_flows(model: Compiled, point: Floats) -> float:
    """Returns what the objective would gain, to first order, if its denominators could fall to zero."""
    equations, limits = with_limits(model)
    tight = _tight_rows(equations, point)
    floors = [limit for limit in limits if limit.origin.role == LEAST_DENOMINATOR and tight[:, limit.rows].any()]
    if not floors:
        return 0.0
    tangent = _Tangent(model, equations, point)
    flows = row_values(equations, point * ~equations.variables.integer)
    gain = 0.0
    for limit in floors:
        price = tangent.shadow_price(limit)
        gain += np.inf if price is None else price * np.abs(flows[:, limit.rows][tight[:, limit.rows]]).max()
    return float(gain)


def _priced_units(model: Compiled) -> set[str]:
    """The units whose break-even price is in the equations. It holds their `flow` as a figure, which no dual sees."""
    plant = model.plant
    written = [requirement.relation.difference for requirement in plant.all_requirements]
    written += [plant.objective.value] if plant.objective else []
    return {str(atom.owner) for expr in written for atom in atoms_in(expr) if isinstance(atom, BreakEven)}


def _is_a_choice(limit: Limit, equations: Equations) -> bool:
    """Says whether a limit is worth listing.

    An equality always binds, and mostly states how a unit works, but a fixed flow or a counterfactual is a choice.
    """
    rows = equations.rows
    is_equality = (rows.lower.base[limit.rows] == rows.upper.base[limit.rows]).all()
    if limit.origin.role in ("min_up", "min_down"):  # their rows are tight at every start and stop
        return False
    return not limit.service and (not is_equality or limit.origin.role == "flow" or limit.origin.owner == "fix")


def _tight_rows(equations: Equations, point: Floats) -> Flags:
    """Flags the active rows, by scenario. A row of an idle unit reads 0 <= 0, and holds nothing back."""
    rows = equations.rows
    values = row_values(equations, point)
    absolute = replace(rows.coefficients, base=np.abs(rows.coefficients.base), values=np.abs(rows.coefficients.values))
    activity = row_values(replace(equations, rows=replace(rows, coefficients=absolute)), np.abs(point))
    slack = np.minimum(values - compact(rows.lower), compact(rows.upper) - values)
    busy = activity > LIMIT_BINDS * row_sizes(equations)
    tight: Flags = applicable_rows(equations, point) & busy & (slack <= LIMIT_BINDS * activity)
    return tight


def _table_row(model: Compiled, limit: Limit, tight: Flags, price: float | None) -> tuple[Cell, ...]:
    place = f"{limit.span.file}:{limit.span.line}" if limit.span else ""
    where = _scenarios_text(model.plant.scenarios.names, np.asarray(tight[:, limit.rows].any(axis=1)))
    unit = "" if price is None else _price_unit(model, limit)
    return place, limit.owner, words_at(limit.span), where, price, unit


def _scenarios_text(names: Sequence[str], binds: Flags) -> str:
    if len(binds) == 1:
        return ""
    if binds.sum() <= 3 and not binds.all():
        return "; ".join(compress(names, binds))
    return f"{binds.sum()} of {len(binds)} scenarios"


def _price_unit(model: Compiled, limit: Limit) -> str:
    goal = model.plant.objective.measure.text if model.plant.objective else ""
    own = limit.origin.unit
    if limit.written:
        own = limit.written[1].text
    elif limit.heated_outlet(model):
        own = "K"
    return f"{goal} per {own or 'unit'}".strip()


class _Tangent:
    """The model linearised at a point, whose right-hand sides can be moved."""

    def __init__(self, model: Compiled, equations: Equations, point: Floats) -> None:
        self._model = model
        self._equations = equations
        self._point = point
        rescaled, self._scaling = scale_model(equations)
        self._extensive = extensive_form(rescaled)
        self._by_row = row_factors(equations, rescaled, self._scaling.columns)
        flat = self._extensive.equations
        at = self._extensive.flat(self._scaling.forward(point))
        self._solve = WarmLpSolver(SolverRequest(deadline=time.monotonic() + _SETTINGS.seconds))
        whole = steps_from(flat, at)
        is_large = flat.is_linear and len(flat.rows) > _SETTINGS.many_rows
        for program in (binding_only(whole), whole) if is_large else (whole,):
            self._program = program
            self._base = self._solve(program)
            if self._base is not None:
                break

    def shadow_price(self, limit: Limit) -> float | None:
        """Returns the gain in the objective for each unit that the limit gives, or None if it cannot be told."""
        rows = self._equations.rows
        program = self._program
        if self._base is None or self._equations.variables.integer[rows.columns[entries_of(rows, limit.rows)]].all():
            return None
        per_unit = self._by_row * self._row_units_in_one(limit)
        largest = per_unit[..., limit.rows].max()
        if not largest:
            return None
        step = _SETTINGS.step / largest
        lower = program.row_lower.copy()
        upper = program.row_upper.copy()
        for sides, chosen, sign in zip((lower, upper), limit.sides(rows), (-1.0, 1.0), strict=True):
            sides[self._extensive.rows[:, chosen]] += sign * step * per_unit[..., chosen] / _SETTINGS.step
        moved = self._solve(replace(program, row_lower=lower, row_upper=upper))
        if moved is None:
            return None
        gain = float(program.cost @ (self._base - moved))
        if gain <= SCALED_ZERO * float(np.abs(program.cost) @ np.abs(self._base)) + SCALED_ZERO:
            return 0.0
        if limit.written:
            shift = self._scaling.backward(self._extensive.point(moved - self._base)) * _SETTINGS.step
            before = limit.as_written(self._model, self._point)
            given = np.abs(limit.as_written(self._model, self._point + shift) - before)
            changed = given[np.isfinite(given) & (given > 0)]
            if not changed.size or np.ptp(changed) > SAME_RATIO_MOVE * changed.max():
                return None  # the rows of several scenarios have moved the ratio by different amounts
            step = float(changed.max())
        return gain * _SETTINGS.step * self._scaling.objective / float(step)

    def _row_units_in_one(self, limit: Limit) -> Floats:
        """Returns how far rows move for one unit of a limit: in enthalpy, a kelvin is the heat capacity flow."""
        port = limit.heated_outlet(self._model)
        if port is None:
            return np.ones(1)
        capacity = heat_capacity_flow(Solution(self._model, self._point), port)
        periods = np.maximum(self._equations.rows.period, 0)
        return capacity[:, periods] / self._model.plant.working_units.of(POWER).factor


def row_factors(equations: Equations, rescaled: Equations, columns: Floats) -> Floats:
    """What scaling has multiplied each row by."""
    rows = equations.rows
    before = np.abs(compact(rows.coefficients)).max(axis=0) * columns[rows.columns]
    after = np.abs(compact(rescaled.rows.coefficients)).max(axis=0)
    before = np.bincount(rows.row_of_entry, before, len(rows))
    after = np.bincount(rows.row_of_entry, after, len(rows))
    return np.divide(after, before, out=np.ones(len(rows)), where=before > 0)


def steps_from(equations: Equations, point: Floats) -> LpData:
    """Returns the tangent model in moves from the point, counted in steps so that they stand clear of tolerances."""
    idle_roots = is_root(equations) & (point[equations.terms.left] < SCALED_ZERO)
    held = equations.variables.integer | arguments_of(equations, idle_roots)
    program = linearise(equations, LpData.of(equations).holding(held, point), point, np.ones(len(point)))
    values = np.bincount(program.row_of_entry, program.coefficients * point[program.columns], len(program.row_lower))
    lapsed = np.zeros(len(values), np.bool_)
    lapsed[: len(equations.rows)] = ~applicable_rows(equations, point[None])[0]
    reach = np.where(arguments_of(equations, np.ones(len(equations.terms), np.bool_)), _SETTINGS.reach, np.inf)
    equal = program.row_lower == program.row_upper

    def room(side: Floats, sign: float) -> Floats:
        distance = np.where(equal, 0.0, np.maximum(sign * (side - values), 0.0))
        return sign * np.where(lapsed, np.inf, np.where(distance < LIMIT_BINDS, 0.0, distance)) / _SETTINGS.step

    return replace(
        program,
        constant=0.0,
        lower=-np.clip(point - program.lower, 0.0, reach) / _SETTINGS.step,
        upper=np.clip(program.upper - point, 0.0, reach) / _SETTINGS.step,
        row_lower=room(program.row_lower, -1.0),
        row_upper=room(program.row_upper, 1.0),
    )


def binding_only(steps: LpData) -> LpData:
    """Returns a program in moves from a point, without the limits that leave room. At an optimum it stays bounded."""
    return replace(
        steps,
        lower=np.where(steps.lower < -_SETTINGS.least_room, -np.inf, 0.0),
        upper=np.where(steps.upper > _SETTINGS.least_room, np.inf, 0.0),
        row_lower=np.where(steps.row_lower < 0, -np.inf, 0.0),
        row_upper=np.where(steps.row_upper > 0, np.inf, 0.0),
    )
