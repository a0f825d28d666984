"""Runs a back end, and tests what it claims before anyone is told.

    optimal       must stand up to cheap designs, be reached by a sound one, and be proved in units that suit it
    infeasible    must stand up to the same designs, and needs a certificate or a second solve
    unbounded     needs a certificate

A claim in doubt is sought again, in other units or with more care. If the doubt remains, the claim is withdrawn.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from flowc.equations.editing import with_objective
from flowc.equations.form import Equations, Floats

from flowc_runtime.backends.interface import Answer, BackEnd, Request, sense_of
from flowc_runtime.outcome import SolverFault
from flowc_runtime.verify.infeasibility import has_farkas_certificate, second_opinion
from flowc_runtime.verify.loose_limits import solve_with_loose_limits
from flowc_runtime.verify.refutation import small_designs, zero_flow_point
from flowc_runtime.verify.rescaling import Units
from flowc_runtime.verify.singularities import has_runaway_logarithm
from flowc_runtime.verify.solution_checker import SolutionChecker
from flowc_runtime.verify.unboundedness import capped, certified_ray

_MOST_RETRIES = 3
_NEAR_INFINITY = 1e15
_NO_LIMIT_FOUND = "the objective may have no limit, but that could not be proved"
_NOT_CONFIRMED = "a solver found no design, but a second solve could not confirm that there is none"
_RUNAWAY = (
    "nothing is proved, since the objective gains without limit as the argument of a `log` nears zero; "
    "give that size or flow a `min_size` or a `min`"
)
_UNSUITED = "the plant's figures span too many orders of magnitude for a proof"


class Verification:
    """Points and bounds are those of the referee's problem, whatever units a back end has worked in."""

    def __init__(self, back_end: BackEnd, referee: SolutionChecker, request: Request, gap: float) -> None:
        self._back_end = back_end
        self._referee = referee
        self._request = request
        self._gap = gap
        self._problem = referee.problem
        self._equations = referee.problem.equations
        self._has_tried_cheap_designs = False

    def answer(self) -> Answer:
        """It has no point, and its bound is in the flowsheet's unit."""
        referee = self._referee
        if referee.best is not None and not self._referee.units.suit(referee.best):
            self._referee.units = Units.for_design(self._problem, referee.best)
        answer = self._examined(self._first_answer())
        if answer.bound is not None and has_runaway_logarithm(self._equations, self._request):
            referee.withdraw_bound()
            answer = Answer("feasible" if referee.design else "no_solution", notes=(_RUNAWAY,))
        if answer.point is not None and not referee.has_passed_any:
            raise SolverFault(f"gave only points that fail the check: {referee.complaint}")
        bound = None if answer.bound is None else answer.bound * self._problem.scaling.objective
        return replace(answer, point=None, bound=bound, unit=self._unit)

    @property
    def _unit(self) -> float:
        return self._problem.scaling.objective * self._referee.units.scaling.objective

    def _first_answer(self) -> Answer:
        try:
            return self._solved(self._request)
        except Exception:  # PySCIPOpt has no class for its numerical troubles
            self._request = replace(self._request, careful=True)
            self._referee.withdraw_bound()
            return self._solved(self._request)

    def _examined(self, answer: Answer) -> Answer:
        for retries_left in reversed(range(_MOST_RETRIES + 1)):
            if (verdict := self._unbounded(answer)) is not None:
                return verdict
            if not self._request.quick or answer.status == "infeasible":
                self._try_cheap_designs(answer)
            if answer.status == "infeasible" and self._referee.design is None:
                verdict = self._infeasible(answer)
                if self._referee.design is None:
                    return verdict
            if not retries_left or not self._request.seconds_left or (again := self._again(answer)) is None:
                break
            answer = again
        if answer.bound is None or self._is_well_scaled():
            return answer
        self._referee.withdraw_bound()
        return Answer("feasible", answer.point, notes=(*answer.notes, _UNSUITED))

    def _again(self, answer: Answer) -> Answer | None:
        """The answer of another solve, if this one is in doubt."""
        best = self._referee.best
        request = self._request
        is_refuted = answer.status == "infeasible" or self._is_beaten(answer)
        if best is not None and not self._referee.units.suit(best) and (is_refuted or answer.bound is not None):
            self._referee.units = Units.for_design(self._problem, best)
        elif is_refuted and not request.careful:
            self._request = request = replace(request, careful=True)
        elif answer.point is not None and not is_refuted and self._falls_short(answer):
            return self._in_more_detail(answer.point, answer.bound)
        else:
            return None
        self._referee.withdraw_bound()
        return self._solved(replace(request, start=best))

    def _in_more_detail(self, claimed: Floats, bound: float | None) -> Answer | None:
        """The first bound stands unless a second solve does better, since leaning on tolerances only weakens one."""
        first_units = self._referee.units
        self._referee.units = Units.for_details(self._problem, self._referee.best, claimed)
        try:
            second = self._solved(replace(self._request, start=self._referee.best, on_bound=lambda bound: None))
        except SolverFault:
            second = Answer("no_solution")
        if second.status == "optimal" and second.bound is not None and not self._is_beaten(second):
            is_tighter = bound is None or sense_of(self._equations) * (second.bound - bound) >= 0
            return second if is_tighter else replace(second, bound=bound)
        self._referee.units = first_units
        return None

    def _solved(self, request: Request, equations: Equations | None = None) -> Answer:
        """Runs the back end in the present units, on the equations or a variation of them."""
        scaling = self._referee.units.scaling
        inner = replace(
            request,
            start=None if request.start is None else scaling.forward(request.start),
            on_bound=lambda bound: request.on_bound(bound * scaling.objective),
        )
        self._referee.credit("")
        answer = solve_with_loose_limits(self._back_end, equations or self._referee.units.equations, inner)
        if answer.point is not None:
            self._referee.on_point(answer.point, final=True)
            answer = replace(answer, point=scaling.backward(answer.point))
        return answer if answer.bound is None else replace(answer, bound=answer.bound * scaling.objective)

    def _is_well_scaled(self) -> bool:
        return self._referee.best is None or self._referee.units.suit(self._referee.best)

    def _is_beaten(self, answer: Answer) -> bool:
        design = self._referee.design
        if design is None or answer.bound is None:
            return False
        return self._referee.shortfall(answer.bound) < -10 * design.noise(self._unit)

    def _falls_short(self, answer: Answer) -> bool:
        """Whether an optimum is claimed that no sound design comes close enough to."""
        design = self._referee.design
        if answer.status != "optimal" or answer.bound is None:
            return False
        if design is None:
            return True
        larger = max(abs(answer.bound * self._problem.scaling.objective), abs(design.value))
        return self._referee.shortfall(answer.bound) > max(self._gap * larger, design.noise(self._unit))

    def _try_cheap_designs(self, answer: Answer) -> None:
        """The optimum of a linear program needs none: its bound is a certificate."""
        referee = self._referee
        equations = self._equations
        is_certified = equations.is_linear and not equations.variables.integer.any() and answer.bound is not None
        if self._has_tried_cheap_designs or is_certified or answer.status not in ("optimal", "infeasible"):
            return
        self._has_tried_cheap_designs = True
        referee.credit("search")
        flows = equations.variables.is_flow
        to_beat = np.inf if referee.design is None else self._cost(referee.design.value) - self._noise()
        if (point := zero_flow_point(equations, to_beat)) is not None:
            referee.offer_polished(point, Units.of(self._problem), final=True)
        if answer.status == "optimal" and referee.best is not None and not referee.best[flows].any():
            for units, point in small_designs(self._problem):
                referee.offer_polished(point, units)

    def _cost(self, value: float) -> float:
        return sense_of(self._equations) * value / self._problem.scaling.objective

    def _noise(self) -> float:
        design = self._referee.design
        return 0.0 if design is None else design.noise(self._unit) / self._problem.scaling.objective

    def _infeasible(self, answer: Answer) -> Answer:
        """A design that turns up on the way goes to the referee."""
        if has_farkas_certificate(self._equations, self._request):
            return answer
        second = second_opinion(self._referee.units.equations, self._request)
        if second.status == "infeasible":
            return answer
        if second.point is not None:
            self._referee.offer_polished(second.point, self._referee.units, final=True)
        return Answer("no_solution", notes=(_NOT_CONFIRMED,))

    def _unbounded(self, answer: Answer) -> Answer | None:
        """The verdict if the model is unbounded or seems so, and otherwise None."""
        is_huge = answer.point is not None and self._is_near_infinity(answer.point)
        if answer.status != "unbounded" and not is_huge:
            # A solver may take a route that pays only at a great size for one that never pays.
            is_open = not self._equations.is_linear and answer.status != "infeasible"
            return self._by_ray() if is_open else None
        if (verdict := self._by_ray()) is not None:
            return verdict
        self._referee.withdraw_bound()
        request = replace(self._request, start=None, on_bound=lambda bound: None)
        equations = self._referee.units.equations
        for variation in (with_objective(equations, 0.0), capped(equations)):
            self._solved(request, variation)
            if (verdict := self._by_ray()) is not None:
                return verdict
        return Answer("no_solution" if self._referee.design is None else "feasible", notes=(_NO_LIMIT_FOUND,))

    def _by_ray(self) -> Answer | None:
        best = self._referee.best
        ray = None if best is None else certified_ray(self._problem, best)
        return None if ray is None else Answer("unbounded", proved_by="ray", ray=ray)

    def _is_near_infinity(self, point: Floats) -> bool:
        """Whether the solver's own infinity may be what stopped it."""
        return bool(np.abs(self._referee.units.scaling.forward(point)).max(initial=0.0) >= _NEAR_INFINITY)
