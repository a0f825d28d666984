"""A search for good designs by successive linear programming: from many starts, then by moves from the best."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from flowc.equations.form import Equations, Floats
from flowc.relax.mccormick import linear_relaxation

from flowc_runtime.backends.apopt_presolve import live_part, narrowed
from flowc_runtime.backends.highs import LpData, solve_program
from flowc_runtime.backends.interface import Answer, Request
from flowc_runtime.backends.linearisation import NOISE
from flowc_runtime.local.diving import dived
from flowc_runtime.local.moves import Move, Moves
from flowc_runtime.local.restoration import restore_feasibility
from flowc_runtime.local.slp import run_slp, tangent_model
from flowc_runtime.local.starts import Starts
from flowc_runtime.verify.unboundedness import has_endless_ray

_STEP = 0.3
_ALIKE = 2e-5
"""Designs whose objectives differ by less than this share of their terms count as one."""
_CLOSE = 0.02
"""A design that trails the best by this share of the stake might pass it, once its own small choices are put right."""
_REMOTE = 0.2
_ROUTING_STEPS = 10
"""A new route is followed for this many steps, unless it stays worse by this share."""
_UNLIKE = 5
"""Choices in which such a design must differ from the others to be worth the same work."""
_MOST_NODES = 500
_MOST_ENTRIES = 10_000
"""For branch and bound as a step of the search."""


@dataclass(frozen=True)
class _Patience:
    """How many tries in a row may bring nothing better."""

    first_starts: int
    moves: int
    later_starts: int


_GLANCE = _Patience(2, 0, 0)
_QUICK = _Patience(2, 100, 6)
_THOROUGH = _Patience(4, 200, 12)
_FEW_TERMS = 100
"""With no more than this, a global solver improves on a design sooner than more searching would."""
_FRUITLESS_STARTS = 12


class LocalSearch:
    def __init__(self, equations: Equations, request: Request) -> None:
        self.program = LpData.of(equations)
        self.designs: list[Floats] = []
        """Feasible points with different objectives, the best first."""
        self.near_misses: list[Floats] = []
        self.is_unbounded = False
        self._equations = equations
        self._request = request
        self._patience = _THOROUGH if not request.quick else _QUICK if len(equations.terms) > _FEW_TERMS else _GLANCE
        self._relaxation = LpData.of(linear_relaxation(equations))
        self._starts = Starts(equations, self._relaxation, request)
        self._endless = self._starts.endless(self.program)
        self._moves = Moves(equations, self.program, self._starts.shares)
        self._improved: list[Floats] = []
        self._tried: set[int] = set()
        self._bound = -math.inf
        self._may_be_unbounded = False

    def solve_relaxation(self) -> Answer:
        relaxation = self._relaxation
        exact = self._equations.is_linear or len(relaxation.columns) <= _MOST_ENTRIES
        answer = self._branched(relaxation if exact else relaxation.continuous())
        self._bound = -math.inf if answer.bound is None else answer.bound
        self._may_be_unbounded = answer.status == "unbounded"
        return answer

    def explore(self, relaxed: Floats | None) -> None:
        if (start := self._request.start) is not None:
            self.keep(start)
            self.follow(self.rounded(start), start)
        if relaxed is not None:
            start = self._starts.from_relaxation(relaxed)
            if np.abs(start - np.round(start))[self.program.integer].max(initial=0.0) < 1e-6:
                self.follow(self.rounded(start), start)
            if self.program.integer.any() and self.has_hope():
                self.follow(self.program, start)
        self._try_starts(self._patience.first_starts)
        if self._patience.moves:
            self._improve_contenders()
            self._try_starts(self._patience.later_starts)
            self._improve_contenders()

    def has_hope(self) -> bool:
        """Whether there is time to look on, and room above the relaxation's bound to find something better."""
        if self.is_unbounded or not self._request.seconds_left:
            return False
        if not self.designs:
            return True
        value = self._value(self.designs[0])
        return bool(self.program.cost.any() and value - self._bound > self._request.gap * abs(value) + NOISE)

    def keep(self, point: Floats) -> Floats | None:
        """The design at the point, if there is one. A new best is passed on at once."""
        live = live_part(self._equations, self.rounded(point))
        design = None if live is None else restore_feasibility(*live, point, Request())
        if design is None:
            self.near_misses.append(point)
            return None
        is_new_best = not self.designs or self.is_better(design, self.designs[0])
        ranked = sorted([*self.designs, design], key=self._value)
        self.designs = ranked[:1] + [worse for better, worse in pairwise(ranked) if self.is_better(better, worse)]
        if is_new_best:
            self._request.on_point(design)
            self.is_unbounded |= self._may_be_unbounded and has_endless_ray(self._equations, design, self._request)
        return design

    def rounded(self, point: Floats) -> LpData:
        return self.program.holding(self.program.integer, np.round(point))

    def is_better(self, point: Floats, other: Floats) -> bool:
        cost = self.program.cost
        return bool(cost @ (other - point) > _ALIKE * (np.abs(cost) @ np.abs(other)) + NOISE)

    def _try_starts(self, patience: int) -> None:
        """Where moves are to follow, a gain that they would have made too does not count."""
        failures = 0
        while failures < (patience if self.designs else _FRUITLESS_STARTS) and self.has_hope():
            before = self._value(self.designs[0]) if self.designs else math.inf
            self.follow(self.program, next(self._endless), self._contending())
            margin = (_CLOSE if self._patience.moves else _ALIKE) * self._stake()
            failures = 0 if self.designs and self._value(self.designs[0]) < before - margin else failures + 1

    def _improve_contenders(self) -> None:
        while self.has_hope() and (design := next(filter(self._is_worth_improving, self.designs), None)) is not None:
            self._improved += [design, self._improve(design)]

    def _is_worth_improving(self, design: Floats) -> bool:
        if design is self.designs[0]:
            return all(self.is_better(design, known) for known in self._improved)
        differences = (self._moves.differences(design, known) for known in self._improved)
        return float(self.program.cost @ design) < self._contending() and min(differences) >= _UNLIKE

    def _improve(self, design: Floats) -> Floats:
        """Takes the moves in turn until none helps. Bold ones are tried once for each kind of plant that leads."""
        last_tried: dict[Move, int] = {}
        tries = 0
        last_success = 0
        open_moves = self._moves.open_to(design)
        while self.has_hope() and tries - last_success < self._patience.moves:
            leading = not self.is_better(self.designs[0], design)
            moves = [
                move
                for move in open_moves
                if ((leading and move not in last_tried) if move.is_bold else last_tried.get(move, 0) <= last_success)
            ]
            if not moves:
                break
            move = min(moves, key=lambda move: last_tried.get(move, 0))
            last_tried[move] = tries = tries + 1
            found = self._moved(move, design)
            if found is not None and self.is_better(found, design):
                is_leap = self._value(design) - self._value(found) > _CLOSE / 4 * self._stake()
                if is_leap and self._moves.differences(found, design) >= _UNLIKE:
                    last_tried = {}
                design = found
                last_success = tries
                open_moves = self._moves.open_to(found)
        found = self._rechosen(design) if self.program.integer.any() and self.has_hope() else None
        return design if found is None or not self.is_better(found, design) else self._improve(found)

    def _moved(self, move: Move, design: Floats) -> Floats | None:
        target = float(self.program.cost @ design)
        if move.kind in ("route", "branch"):
            program, start = self._moves.routed(move, design)
            if (held := live_part(self._equations, program)) is None:
                return None
            remote = target + _REMOTE * self._stake()
            start = run_slp(*held, start, self._request, steps=_ROUTING_STEPS, tolerance=1e-3, target=remote)
            return self.follow(self.program, start, self._contending())
        program = self._moves.changed(move, design)
        if not self._is_new(program, design):
            return None
        return self.follow(program, design, self._contending() if move.is_bold else target)

    def _is_new(self, program: LpData, design: Floats) -> bool:
        """Closing any unit of a chain closes them all, which need be tried only once."""
        program = narrowed(self._equations, program)
        key = hash((design.tobytes(), np.where(program.lower == program.upper, program.lower, np.inf).tobytes()))
        is_new = key not in self._tried
        self._tried.add(key)
        return is_new

    def _rechosen(self, design: Floats) -> Floats | None:
        """Branch and bound on the tangent model changes many choices at once."""
        tangent = tangent_model(self._equations, self.program, design, np.ones(len(design)))
        chosen = self._branched(tangent).point if len(tangent.columns) <= _MOST_ENTRIES else None
        if chosen is None or np.abs(chosen[: len(design)] - design)[self.program.integer].max() < 0.5:
            return None
        return self.follow(self.rounded(chosen[: len(design)]), design, float(self.program.cost @ design))

    def follow(self, program: LpData, point: Floats, target: float = math.inf) -> Floats | None:
        """Descends from the point to a design that costs less than `target`, choosing the whole numbers left open."""
        if (live := live_part(self._equations, program)) is None:
            return None
        if live[1].integer.any():
            point = run_slp(*live, point, self._request, radius=_STEP, steps=14, tolerance=1e-3, target=target)
            if self.program.cost @ point > target + _CLOSE * self._stake():
                return None
            if (chosen := self._chosen(*live, point)) is None:
                return None
            if (live := live_part(self._equations, program.holding(program.integer, np.round(chosen)))) is None:
                return None
        point = run_slp(*live, point, self._request, radius=_STEP, target=target)
        return self.keep(point) if self.program.cost @ point < target else None

    def _chosen(self, equations: Equations, program: LpData, point: Floats) -> Floats | None:
        radii = np.full(len(point), _STEP)
        chosen = dived(tangent_model(equations, program, point, radii), self._request)
        if chosen is None and (not self.designs or len(program.columns) <= _MOST_ENTRIES):
            chosen = self._branched(tangent_model(equations, program, point, radii, limited=False)).point
        return None if chosen is None else chosen[: len(point)]

    def _branched(self, program: LpData) -> Answer:
        return solve_program(program, self._request, mip_max_nodes=_MOST_NODES)

    def _contending(self) -> float:
        """The cost below which a design is worth knowing."""
        if not self.designs:
            return math.inf
        return float(self.program.cost @ self.designs[0]) + _CLOSE * self._stake()

    def _stake(self) -> float:
        """The size of the objective. For a plant that barely breaks even, the room above the bound tells more."""
        if not self.designs:
            return 0.0
        value = self._value(self.designs[0])
        return max(abs(value), 2 * (value - self._bound) if math.isfinite(self._bound) else 0.0)

    def _value(self, point: Floats) -> float:
        return float(self.program.cost @ point) + self.program.constant
