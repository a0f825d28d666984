"""Finds the cheapest duties and splits of many structures at once, by a primal-dual interior-point method.

Each duty, each temperature difference less its approach, and the room under each limit is a slack that stays positive.
The cost is worked out from the slacks, so the method can start where temperatures cross, and needs no separate repair.
A structure is given up as soon as it stalls, or its predicted cost is well above what would be accepted.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flowc.equations.form import Flags, Floats

from flowc_runtime.networks.batch import BIASES, DUTY, Batch, Differences, keep_rows
from flowc_runtime.networks.curves import NO_PINCH, Curves, inverse_log_mean
from flowc_runtime.networks.problem import Problem
from flowc_runtime.networks.settings import SizingSettings
from flowc_runtime.networks.structure import Network, Unit

_GAP_CURVATURE = 1.6
_DUTY_CURVATURE = 0.1
"""The Hessian is taken to be diagonal in the slacks: these times the gradient over the value."""
_START_GAP = 2.0
"""In kelvin: the least slack of a temperature difference at the start."""
_TO_BOUNDARY = 0.98
_LARGEST_FALL = 0.7
"""The share by which a temperature difference may fall in one step. Newton's method overshoots on 1/x."""


@dataclass(eq=False)
class Sized:
    """The best feasible point that was met for each structure of a table."""

    table: Floats
    cost: Floats
    """Infinite where none was met."""
    unit_cost: Floats
    saving: Floats
    """What leaving out the idle units would save."""
    is_idle: Flags
    given_up_at: Floats
    """The predicted cost of a structure that was given up; infinite if it is infeasible."""

    def network(self, problem: Problem, row: int, signature: int) -> Network:
        """One of the structures, as sized."""
        units = (Unit(int(hot), int(cold), *rest) for hot, cold, *rest in self.table[row].T.tolist())
        real = tuple(unit for unit in units if unit.hot != problem.blank.hot)
        return Network(real, float(self.cost[row]), float(self.unit_cost[row]), signature)

    def without_idle(self, row: int, network: Network) -> list[Unit]:
        """The units of that network that carry a real duty."""
        return [unit for unit, is_idle in zip(network.units, self.is_idle[row], strict=False) if not is_idle]


def size(problem: Problem, curves: Curves, table: Floats, ceilings: Floats, settings: SizingSettings) -> Sized:
    """Sizes the structures of a table. Each is of interest only if it costs less than its ceiling."""
    count, _, width = table.shape
    never = np.full(count, np.inf)
    sized = Sized(
        table.copy(), never, np.ones(count), np.zeros(count), np.zeros((count, width), np.bool_), never.copy()
    )
    with np.errstate(all="ignore"):  # an infeasible structure may overflow before it is given up
        batch = Batch.of(problem, table)
        if len(batch.origin):
            _InteriorPoint(problem, curves, batch, settings, sized).run(ceilings[batch.origin])
    return sized


@dataclass(eq=False)
class _Iterate:
    """The state of the method. The rows are the duties, the differences of each kind, and the limits."""

    slacks: Floats
    duals: Floats
    barrier: Floats
    scale: Floats
    ceiling: Floats
    tolerance: Floats
    """How far each row may be from its slack at a point that counts as feasible."""
    last_step: Floats
    last_length: Floats
    stiffness: Floats
    """A factor on the Hessian, which rises when steps swing to and fro."""
    is_open: Flags


class _Model(NamedTuple):
    """The cost at the slacks, and its quadratic model."""

    costs: Floats
    """Of each unit."""
    gradient: Floats
    curvature: Floats
    area_slope: Floats
    """The derivative of each unit's cost by the logarithm of its area."""


class _InteriorPoint:
    """The method on one batch. It writes what it finds to `sized`."""

    def __init__(self, problem: Problem, curves: Curves, batch: Batch, settings: SizingSettings, sized: Sized) -> None:
        self._problem = problem
        self._curves = curves
        self._batch = batch
        self._settings = settings
        self._sized = sized
        self._width = batch.duties.shape[1]
        self._kinds = 3 if curves.is_curved.any() else 2
        self._gaps = slice(self._width, (1 + self._kinds) * self._width)
        self._heat = float(problem.heat[: problem.streams].sum())

    def run(self, ceilings: Floats) -> None:
        """Iterates until every structure has converged or been given up."""
        state = None
        for iteration in range(self._settings.iterations):
            differences = self._batch.differences(self._curves)
            rows, jacobian = self._rows(differences)
            state = state or self._start(rows, differences, ceilings)
            if iteration:
                self._follow(state, rows)
            residuals = rows - state.slacks
            is_feasible = np.asarray((np.abs(residuals) <= state.tolerance).all(axis=1))
            model = self._model(state.slacks, differences)
            self._record(model, is_feasible & state.is_open)
            self._step(state, model, differences, jacobian, residuals, is_feasible, iteration)
            left = np.count_nonzero(state.is_open)
            if not left:
                return
            if left < 0.8 * len(state.is_open):
                keep_rows(self._batch, state.is_open)
                keep_rows(state, state.is_open)

    def _follow(self, state: _Iterate, rows: Floats) -> None:
        """Resets each slack to its row, unless that is far below it. A corner that enters a unit makes a row jump."""
        corners = slice(3 * self._width, self._gaps.stop)
        state.slacks[:, corners] = np.minimum(state.slacks[:, corners], np.abs(rows[:, corners]) + _START_GAP)
        state.slacks = np.where(rows > 0.2 * state.slacks, rows, state.slacks)
        state.duals[:, corners] = np.where(rows[:, corners] > NO_PINCH / 2, 0.0, state.duals[:, corners])

    def _rows(self, differences: Differences) -> tuple[Floats, Floats]:
        """What must not be negative, and its derivatives as (structure, variable, row)."""
        batch = self._batch
        room = differences.gaps - (batch.approach - self._settings.approach_margin)[:, None]
        rows = [batch.duties, room.reshape(len(room), -1)]
        jacobian = [batch.loops, *differences.slopes.transpose(1, 0, 2, 3)]
        if len(self._problem.limits):
            factors = batch.limit_factors.transpose(0, 2, 1)
            rows.append(self._problem.limits + self._limit_margin - (batch.duties[:, None] @ factors)[:, 0])
            jacobian.append(-batch.loops @ factors)
        return np.concatenate(rows, axis=1), np.concatenate(jacobian, axis=2)

    @property
    def _limit_margin(self) -> float:
        """In kW: about the heat that the margin of the approach is worth."""
        return self._settings.approach_margin * self._heat * 1e-4

    def _start(self, rows: Floats, differences: Differences, ceilings: Floats) -> _Iterate:
        batch = self._batch
        floor = np.full_like(rows, 0.01 * self._heat)
        floor[:, : self._width] = 0.02 * batch.capacity
        floor[:, self._gaps] = _START_GAP
        slacks = np.maximum(rows, floor - 0.3 * np.minimum(rows, 0.0))
        tolerance = np.full_like(rows, self._limit_margin)
        tolerance[:, : self._width] = 0.0
        tolerance[:, self._gaps] = self._settings.approach_margin
        scale = self._unit_cost(self._model(slacks, differences).costs)
        barrier = self._settings.first_barrier * scale
        ones = np.ones(len(rows))
        duals = barrier[:, None] / slacks
        return _Iterate(slacks, duals, barrier, scale, ceilings, tolerance, 0 * rows, ones, ones, ones > 0)

    def _unit_cost(self, costs: Floats) -> Floats:
        real = np.count_nonzero(self._batch.nodes[:, 0] != self._problem.blank.hot, axis=1)
        mean: Floats = np.abs(costs).sum(axis=1) / real
        return np.maximum(mean, self._problem.least_unit_cost)

    def _gaps_at(self, slacks: Floats) -> Floats:
        least = self._batch.approach - self._settings.approach_margin
        return slacks[:, self._gaps].reshape(len(slacks), self._kinds, -1) + least[:, None]

    def _model(self, slacks: Floats, differences: Differences) -> _Model:
        batch = self._batch
        duties = slacks[:, : self._width]
        gaps = self._gaps_at(slacks)
        inverse_mean, elasticity = inverse_log_mean(gaps[:, 0], gaps[:, 1])
        areas = duties * batch.resistance * inverse_mean
        if differences.bend is not None:
            areas *= np.exp(differences.bend)
        capital, slope = self._problem.costs.at(batch.law, np.nan_to_num(areas, nan=1.0))
        gradient = np.zeros_like(slacks)
        curvature = np.zeros_like(slacks)
        gradient[:, : self._width] = slope / duties + batch.price
        curvature[:, : self._width] = _DUTY_CURVATURE * np.abs(slope) / duties**2
        for kind, share in enumerate((elasticity, 1 - elasticity, 0.4)[: self._kinds]):
            own = slice((1 + kind) * self._width, (2 + kind) * self._width)
            pull = slope * share / gaps[:, kind]
            curvature[:, own] = _GAP_CURVATURE * np.abs(pull) / gaps[:, kind]
            if kind < 2:  # the difference at a corner acts on the cost through the bend
                gradient[:, own] = -pull
        return _Model(capital + batch.price * duties, gradient, curvature, slope)

    def _record(self, model: _Model, is_feasible: Flags) -> None:
        batch = self._batch
        sized = self._sized
        costs = model.costs.sum(axis=1)
        better = np.flatnonzero(is_feasible & (costs < sized.cost[batch.origin]))
        if not better.size:
            return
        rows = batch.origin[better]
        is_idle = batch.duties[better] < self._settings.idle_share * batch.capacity[better]
        sized.cost[rows] = costs[better]
        sized.unit_cost[rows] = self._unit_cost(model.costs)[better]
        sized.table[rows, DUTY] = batch.duties[better]
        sized.table[rows, BIASES] = batch.biases[better]
        sized.is_idle[rows] = is_idle
        sized.saving[rows] = (np.abs(model.costs[better]) * is_idle).sum(axis=1)

    def _step(
        self,
        state: _Iterate,
        model: _Model,
        differences: Differences,
        jacobian: Floats,
        residuals: Floats,
        is_feasible: Flags,
        iteration: int,
    ) -> None:
        """Takes one Newton step, and closes the structures that need no more."""
        batch = self._batch
        settings = self._settings
        centring = state.barrier[:, None] / state.slacks
        barrier_curvature = state.duals / state.slacks
        curvature = model.curvature * state.stiffness[:, None]
        weights = curvature + barrier_curvature
        bend_pull = np.zeros((*jacobian.shape[:2], 1))
        if differences.bend_slopes is not None:
            bend_pull = differences.bend_slopes @ model.area_slope[..., None]
        pull = jacobian @ (model.gradient - centring + weights * residuals)[..., None] + bend_pull
        move = _newton_move((jacobian * weights[:, None]) @ jacobian.transpose(0, 2, 1), pull, state)
        step = (move @ jacobian)[:, 0] + residuals
        duals = centring - barrier_curvature * step
        change = ((model.gradient + 0.5 * curvature * step) * step).sum(axis=1) + (move @ bend_pull)[:, 0, 0]

        room = _TO_BOUNDARY * state.slacks
        gaps = self._gaps_at(state.slacks).reshape(len(room), -1)
        room[:, self._gaps] = np.minimum(room[:, self._gaps], _LARGEST_FALL * gaps)
        length = 1 / np.maximum((-step / room).max(axis=1), 1.0)
        is_stalled = ~(np.maximum(length, state.last_length) >= settings.stall) & ~is_feasible
        is_last = state.barrier <= settings.last_barrier * state.scale
        has_converged = is_feasible & is_last & (np.abs(change) < settings.accuracy * state.scale)
        if iteration:
            self._give_up_dear(state, model, step, duals, change)
        state.is_open &= ~(is_stalled | has_converged) & np.isfinite(length + change)

        swing = (curvature * step * state.last_step).sum(axis=1) / (curvature * state.last_step**2).sum(axis=1)
        adapts = is_feasible & (state.last_length == 1.0) & np.isfinite(swing)
        state.stiffness = np.clip(state.stiffness * np.where(adapts, np.clip(1 - swing, 0.7, 2.0), 1.0), 0.4, 1e6)
        taken = np.where(state.is_open, length, 0.0)
        move = np.nan_to_num(move * taken[:, None, None])
        batch.duties += (move @ batch.loops)[:, 0]
        batch.biases += np.clip((move[:, None] @ batch.branches)[:, :, 0], -1.0, 1.0)
        state.last_step = np.nan_to_num(step * taken[:, None])
        state.last_length = length
        state.slacks += state.last_step
        state.duals = np.where(state.is_open[:, None], np.maximum(duals, 0.05 * state.duals), state.duals)
        falls = np.where(length > 0.7, 0.12, 0.6)
        state.barrier = np.maximum(state.barrier * falls, settings.last_barrier * state.scale)

    def _give_up_dear(self, state: _Iterate, model: _Model, step: Floats, duals: Floats, change: Floats) -> None:
        """Closes the structures whose dual estimate is above their ceiling, with room for the model's error."""
        batch = self._batch
        after = state.slacks + step
        duties = after[:, : self._width]
        may_vanish = (duties < 0.3 * state.slacks[:, : self._width]) | (duties < 0.02 * batch.capacity)
        capital = model.costs - batch.price * state.slacks[:, : self._width]
        change = change - (np.maximum(duals, 0.0) * after).sum(axis=1)
        estimate = (model.costs - capital * may_vanish).sum(axis=1) + np.where(change < 0, 2.0, 0.5) * change
        is_dear = state.is_open & (estimate > state.ceiling)
        self._sized.given_up_at[batch.origin[is_dear]] = estimate[is_dear]
        state.is_open &= ~is_dear


def _newton_move(hessian: Floats, gradient: Floats, state: _Iterate) -> Floats:
    """Solves for the move, as (structure, 1, variable). Spare variables make the Hessian singular, so it is shifted."""
    diagonal = np.einsum("bii->bi", hessian)
    diagonal += 1e-12 * diagonal + 1e-5 * state.scale[:, None]
    hessian[~np.isfinite(diagonal).all(axis=1)] = np.eye(hessian.shape[1])
    try:
        move = np.linalg.solve(hessian, -gradient)
    except np.linalg.LinAlgError:
        move = -np.linalg.pinv(hessian, hermitian=True) @ gradient
    return np.asarray(move, np.float64).transpose(0, 2, 1)
