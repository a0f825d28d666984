"""Explains an infeasible flowsheet: the lines in conflict, and how far each would have to move."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from flowc.compiled import Compiled
from flowc.diagnostics import FlowError, listed
from flowc.equations.form import NONE, Equations, Floats
from flowc.equations.layout import Evaluator
from flowc.equations.points import applying, compact, row_values
from flowc.plant.symbols import Port

from flowc_runtime.explain.conflict import FAR, DeletionFilter, row_sizes
from flowc_runtime.explain.findings import Explanation, Finding
from flowc_runtime.explain.limits import Limit, loosened, with_limits, with_slacks
from flowc_runtime.explain.trials import Trials
from flowc_runtime.result.data import Value
from flowc_runtime.result.solution import Solution
from flowc_runtime.result.temperatures import temperature

_NOISE = 1e-6
_CELSIUS = 273.15


def explain_infeasible(model: Compiled, proved: bool, trials: Trials) -> Explanation | None:
    """None if it was not proved infeasible, and nothing speaks for that."""
    equations, limits = with_limits(model)
    search = DeletionFilter(equations, limits, trials)
    distances = _Distances(model, equations, trials)
    if not proved:
        try:
            status = search.status()
        except FlowError:
            status = "no_solution"
        if status != "infeasible":
            return distances.nearest(limits) if status == "no_solution" else None
    scenarios = search.narrow_scenarios()
    conflict = search.conflict()
    others = [limit for limit in limits if limit not in conflict]
    lines = [finding for limit in conflict for finding in distances.alone(limit, others)]
    where = f" in the scenario{'s' * (len(scenarios) > 1)} {listed(scenarios)}" if scenarios else ""
    summary = f"These lines cannot all hold{where}" if len(lines) > 1 else f"This line cannot hold{where}"
    proof = "" if equations.is_linear else ", which is proved although the model is nonlinear"
    unfinished = " (time ran out, so some may be blameless)" if trials.is_over else ""
    return Explanation(f"{summary}{proof}{unfinished}:", True, _in_order(lines), scenarios)


def _in_order(lines: list[Finding]) -> tuple[Finding, ...]:
    return tuple(sorted(lines, key=lambda finding: (finding.file, finding.line)))


@dataclass(frozen=True, eq=False)
class _Distances:
    model: Compiled
    equations: Equations
    trials: Trials

    def alone(self, limit: Limit, others: list[Limit]) -> Iterator[Finding]:
        """If another conflict is in the way, the move is that which ends this one."""
        point = self._missing_least([limit], [])
        if point is None and others:
            point = self._missing_least([limit], others)
        if point is None:
            yield Finding.at(limit.span, limit.owner, "")
        else:
            yield from self._findings(limit, point)

    def nearest(self, limits: list[Limit]) -> Explanation | None:
        point = self._missing_least(limits, []) if limits else None
        if point is None:
            return None
        sizes = row_sizes(self.equations)
        missed = [x for x in limits if (np.abs(self._excess(x, point)) > _NOISE * sizes[x.rows]).any()]
        lines = [finding for limit in missed for finding in self._findings(limit, point)]
        summary = "Infeasibility is not proved, but the nearest design that was found misses these lines:"
        return Explanation(summary, False, _in_order(lines)) if lines else None

    def _missing_least(self, limits: list[Limit], dropped: list[Limit]) -> Floats | None:
        sizes = row_sizes(self.equations)
        count = len(self.equations.variables)
        scale = np.array([sizes[limit.rows].max() for limit in limits])
        relaxed = with_slacks(loosened(self.equations, dropped, FAR * sizes), limits, FAR * scale)
        point = self.trials.point_of_minimum(relaxed, np.concatenate([np.zeros(count), 1 / scale]))
        return None if point is None else point[:, :count]

    def _excess(self, limit: Limit, point: Floats) -> Floats:
        """(scenarios, the limit's rows): by how much each is above its upper side, or if negative below its lower."""
        rows = self.equations.rows
        values = row_values(self.equations, point, limit.rows)
        excess = values - np.clip(values, compact(rows.lower)[:, limit.rows], compact(rows.upper)[:, limit.rows])
        return np.where(applying(self.equations, point)[:, limit.rows], excess, 0.0)

    def _findings(self, limit: Limit, point: Floats) -> Iterator[Finding]:
        excess = self._excess(limit, point)
        scenario, place = np.unravel_index(np.argmax(np.abs(excess)), excess.shape)
        row = limit.rows[place]
        period = int(self.equations.rows.period[row])
        origin = self.equations.rows.origins[row]
        amount = float(excess[scenario, place])
        unit = origin.unit
        if limit.written:
            amount = float(limit.as_written(self.model, point)[scenario, max(period, 0)])
            unit = limit.written[1].text
        if port := limit.heated_outlet(self.model):
            amount = float(self._beyond_range(port, point)[scenario, max(period, 0)])
            unit = "K"
        move = Value(abs(amount), unit)
        when = "" if period == NONE else f", most in the period `{self.equations.periods[period]}`"
        if limit.service:
            yield from self._unserved(limit, point, move, when)
        elif amount and np.isfinite(amount):
            verb = _VERBS[amount > 0] if origin.role in _LIMITED_BY_A_FIGURE else "give"
            yield Finding.at(limit.span, limit.owner, f"would have to {verb} by {_shown(move)}{when}", move)
        else:
            yield Finding.at(limit.span, limit.owner, "")

    def _beyond_range(self, port: Port, point: Floats) -> Floats:
        solution = Solution(self.model, point)
        allowed = self.model.plant.network.units[port.unit].stated_at(port).T
        assert allowed is not None
        low, high = (None if end is None else end.constant for end in (allowed.low, allowed.high))
        T = temperature(solution, port)
        beyond: Floats = T - np.clip(T, low, high)
        return beyond

    def _unserved(self, limit: Limit, point: Floats, move: Value, when: str) -> Iterator[Finding]:
        """The units that need heat beyond the utilities' reach, and the utility that comes nearest."""
        plant = self.model.plant
        evaluate = Evaluator(self.model.layout, point)
        cascade = next(each for each in self.model.readouts.cascades if each.owner == limit.origin.owner)
        sign = 1.0 if limit.service == "heating" else -1.0
        served = [
            (sign * T, u) for u in plant.utilities.values() if u.service == limit.service for T in u.temperatures or ()
        ]
        reach, best = max(served, key=lambda pair: pair[0], default=(-np.inf, None))
        wants: dict[str, float] = {}
        for exchange in cascade.exchanges:
            extreme = max(sign * exchange.low, sign * exchange.high)
            if extreme + cascade.approach > reach and (sign * evaluate(exchange.heat) > _NOISE).any():
                wants[exchange.owner] = max(extreme, wants.get(exchange.owner, extreme))
        for owner, extreme in wants.items():
            lack = f"{_shown(move)} of {limit.service} is missing{when}"
            yield Finding.at(
                plant.assets[owner].span, owner, f"needs {limit.service} at {_degrees(sign * extreme)}: {lack}", move
            )
        if best and wants:
            wanted = max(wants.values()) + cascade.approach
            remark = (
                f"is the {'hottest' if sign > 0 else 'coldest'} utility; at {_degrees(sign * wanted)} it would serve"
            )
            yield Finding.at(best.span, best.name, remark, Value(wanted - reach, "K"))
        elif not wants:
            yield Finding.at(limit.span, "", f"{_shown(move)} of {limit.service} is missing{when}", move)


_VERBS = {True: "rise", False: "fall"}
_LIMITED_BY_A_FIGURE = ("min", "max", "flow", "min_size", "max_size")


def _shown(value: Value) -> str:
    return f"{value.value:.4g} {value.unit}".strip()


def _degrees(kelvin: float) -> str:
    return f"{kelvin - _CELSIUS:.5g} degC"
