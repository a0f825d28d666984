"""Designs the network of exchangers that a flowsheet asks for, once its plant is solved against the utility targets."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from typing import NamedTuple

from flowc.compiled import Compiled
from flowc.diagnostics import listed
from flowc.equations.editing import with_fixed
from flowc.equations.form import Equations, Floats
from flowc.equations.points import objective_value
from flowc.lowering.networks.streams import HeatStream, process_streams
from flowc.plant.heat import NetworkRequest
from flowc.tolerances import NETWORK_COST_AGREEMENT, NETWORK_CURVE

from flowc_runtime.answer.solution import Solution
from flowc_runtime.check.residuals import worst_violation
from flowc_runtime.networks.accounts import specify, stream_columns, target_duty, with_network_in
from flowc_runtime.networks.costing import CostedUnit, checked_costing, weighted_cost
from flowc_runtime.networks.design import NetworkDesign
from flowc_runtime.networks.matches import Match, MatchModel
from flowc_runtime.networks.problem import Problem
from flowc_runtime.networks.search import SearchResult, search_cheapest
from flowc_runtime.networks.specification import Specification
from flowc_runtime.outcome import Outcome, Progress, SolverFault
from flowc_runtime.report.text import counted, number_text
from flowc_runtime.result.design import without_idle_choices
from flowc_runtime.solvers import warm_solvers
from flowc_runtime.solvers.driver import TIMING
from flowc_runtime.studies.runner import Runner

_PLANT_SHARE = 0.7
"""Of a time limit, the most that the plant may take, so that some is left for its network."""
_FINISHING_SECONDS = 0.5
"""Kept back from the search, for sizing its last networks exactly and checking the best."""
_LEAST_REPAIR_SECONDS = 5.0
_FOR_TARGETS = "remove `network` to see the targets"
_IN_TWO_STEPS = (
    "the plant was optimised against the utility targets, and the network was then found for its streams: "
    "nothing is proved of the two together"
)
_FEWEST_FOR_THESE = "the number of matches is proved the fewest for these streams"


class WithNetwork(NamedTuple):
    """A model and its outcome, with the network that they now include."""

    model: Compiled
    outcome: Outcome
    network: NetworkDesign | None


def runner_for_plant(model: Compiled, runner: Runner) -> Runner:
    """The runner for the solve against targets, which leaves part of a time limit to the network."""
    limit = runner.options.time_limit
    return runner.within(_PLANT_SHARE * limit) if model.plant.heat.network and limit is not None else runner


def with_network(model: Compiled, outcome: Outcome, runner: Runner) -> WithNetwork:
    """Adds the network to the outcome of a solve. The runner's time limit is for the two together."""
    request = model.plant.heat.network
    if request is None or outcome.point is None:
        return WithNetwork(model, outcome, None)
    target = Solution(model, without_idle_choices(model, outcome.point))
    designer = _Designer(request, target, outcome, runner, time.monotonic() - outcome.seconds)
    found = designer.cheapest() if request.goal == "cheapest" else designer.fewest_matches()
    ended = replace(found.outcome, seconds=designer.seconds, notes=tuple(dict.fromkeys(found.outcome.notes)))
    return found._replace(outcome=ended)


@dataclass(frozen=True, eq=False)
class _Designer:
    """Designs the network of one solved plant."""

    request: NetworkRequest
    target: Solution
    outcome: Outcome
    runner: Runner
    began: float

    @property
    def seconds(self) -> float:
        """Since the plant's solve began."""
        return time.monotonic() - self.began

    def cheapest(self) -> WithNetwork:
        """Searches for the cheapest network, checks it, and puts it into the plant's answer."""
        model = self.target.model
        streams = [stream.simplified(NETWORK_CURVE) for stream in self._streams(netted=True)]
        if not streams:
            return WithNetwork(model, self._judged(self.outcome, is_proved=True), NetworkDesign(self.target))
        specification, follows_objective = specify(self.target, streams)
        problem = Problem(specification)
        found = self._search(specification, problem, follows_objective)
        outcome = _stopped(self.outcome, found.interrupted, found.timed_out)
        short = dict.fromkeys(streams[min(unit[:2])].name for unit in found.best.units if problem.is_short(unit))
        if short:
            rule = "a utility runs from its inlet to its outlet temperature in every heater or cooler"
            return self._failed(outcome, f"no network was found that serves {listed(short)} ({rule}; {_FOR_TARGETS})")
        units = checked_costing(specification, found.best.units)
        size = found.best.unit_cost * len(units)
        if abs(weighted_cost(specification, units) - found.best.cost) > NETWORK_COST_AGREEMENT * size:
            raise SolverFault("the network that was found does not cost what the search made it, and is withheld")
        equations, point = with_network_in(self.target, units)
        settled = point if worst_violation(equations, point).is_acceptable else self._repaired(equations, point)
        if settled is None:
            broken = worst_violation(equations, point).origin
            place = f" at {broken.span}" if broken and broken.span else ""
            return self._failed(outcome, f"the cheapest network that was found breaks the line{place} ({_FOR_TARGETS})")
        notes = outcome.notes
        if model.plant.objective and not follows_objective:
            notes += ("the exchangers are no term of the objective, so the network is the one of least `cost`",)
        outcome = replace(
            outcome,
            point=settled,
            objective=objective_value(equations, settled),
            approximate_objective=None,
            max_violation=max(worst_violation(equations, settled).size, outcome.max_violation or 0.0),
            found_by="annealing",
            notes=notes,
        )
        design = NetworkDesign(self.target, tuple(streams), tuple(sorted(units, key=_listing_order)))
        return WithNetwork(replace(model, nominal=equations, exact=equations), self._judged(outcome, False), design)

    def fewest_matches(self) -> WithNetwork:
        """Solves the MILP of each cascade. Without a time limit, they get as long as a nonlinear plant does."""
        streams = self._streams(netted=False)
        outcome = self.outcome
        matches: list[Match] = []
        least = 0
        deadline = time.monotonic() + self._seconds_left(TIMING.auto_seconds)
        groups = [(each, [s for s in streams if s.cascade is each]) for each in self.target.readouts.cascades]
        with warm_solvers():
            for cascade, own in sorted((group for group in groups if group[1]), key=lambda group: len(group[1])):
                milp = MatchModel(self.target, cascade, own)
                matchable = milp.matchable()
                if matchable is None:
                    return self._failed(outcome, f"the streams cannot be matched at the targets ({_FOR_TARGETS})")
                found = milp.checked_matches(matchable[1])
                bound = milp.least
                if len(found) > bound and not outcome.interrupted:
                    solved = self._count_matches(*matchable, deadline - time.monotonic())
                    outcome = _stopped(outcome, solved.interrupted, time.monotonic() >= deadline)
                    found = found if solved.point is None else min(milp.checked_matches(solved.point), found, key=len)
                    bound = max(bound, -int(-((solved.bound or 0.0) - 0.01) // 1))
                matches += found
                least += min(bound, len(found))
        if least < len(matches):
            doubt = f"{counted(len(matches), 'pair')} are not proved the fewest: at least {least} are needed"
            outcome = replace(outcome, notes=(*outcome.notes, doubt))
        design = NetworkDesign(self.target, tuple(streams), matches=tuple(matches))
        return WithNetwork(self.target.model, self._judged(outcome, least == len(matches)), design)

    def _streams(self, netted: bool) -> list[HeatStream]:
        target = self.target
        return process_streams(target.plant, target.readouts.cascades, target.evaluate.mean, netted=netted)

    def _seconds_left(self, otherwise: float) -> float:
        limit = self.runner.options.time_limit
        return otherwise if limit is None else max(limit - self.seconds, 0.0)

    def _search(self, specification: Specification, problem: Problem, follows_objective: bool) -> SearchResult:
        """Runs the search. Its progress is shown as the plant's objective with the best network so far."""
        at_target = sum(price * target_duty(self.target, name) for name, price in specification.prices.items())
        sign = -1.0 if self.target.plant.maximize else 1.0

        def report(cost: float | None) -> None:
            objective = None
            if cost is not None and follows_objective and self.outcome.objective is not None:
                objective = self.outcome.objective + sign * (cost - at_target)
            if self.runner.progress:
                self.runner.progress(Progress(self.seconds, "annealing", objective, None, None))

        seconds = None
        if self.outcome.interrupted:
            seconds = 0.0
        elif self.runner.options.time_limit is not None:
            left = self._seconds_left(0.0)
            seconds = max(left - _FINISHING_SECONDS, 0.8 * left)
        return search_cheapest(problem, self.request.seed, seconds, self.runner.jobs, report)

    def _repaired(self, equations: Equations, point: Floats) -> Floats | None:
        """Solves for whatever else the flowsheet ties to the utilities, with the network and its streams held."""
        held = stream_columns(self.target.model)
        seconds = max(self._seconds_left(TIMING.auto_seconds), _LEAST_REPAIR_SECONDS)
        runner = self.runner.doing("the plant with its network").within(seconds)
        return runner.solve(with_fixed(equations, held, point[0, held]), start=point).point

    def _count_matches(self, equations: Equations, start: Floats, seconds: float) -> Outcome:
        """Solves the MILP. Its progress is in matches, not in the unit of the objective, so it is put into words."""
        show = self.runner.progress

        def in_words(progress: Progress) -> None:
            best = "" if progress.incumbent is None else f": {progress.incumbent:.0f} so far"
            bound = "" if progress.bound is None else f", bound {number_text(max(progress.bound, 0.0), 3)}"
            if show:
                show(Progress(self.seconds, f"fewest matches{best}{bound}", self.outcome.objective, None, None))

        solver = "scip" if self.runner.options.solver == "scip" else "auto"
        options = replace(self.runner.options, solver=solver, gap=1e-4, time_limit=max(seconds, 0.0))  # type: ignore[arg-type]
        return Runner(options, in_words).solve(equations, start=start)

    def _judged(self, outcome: Outcome, is_proved: bool) -> Outcome:
        """Withdraws the claim of an optimum, unless the network is proved and its streams are no decisions."""
        cascades = self.target.readouts.cascades
        if not all(exchange.is_data for cascade in cascades for exchange in cascade.exchanges):
            proved = (_FEWEST_FOR_THESE,) if is_proved and self.request.goal != "cheapest" else ()
            outcome = replace(outcome, notes=(*outcome.notes, _IN_TWO_STEPS, *proved))
        elif is_proved:
            return outcome
        return replace(outcome, status="feasible", bound=None, gap=None, proved_by="")

    def _failed(self, outcome: Outcome, note: str) -> WithNetwork:
        notes = (*outcome.notes, note)
        failure = Outcome("no_solution", solver=outcome.solver, notes=notes, interrupted=outcome.interrupted)
        return WithNetwork(self.target.model, failure, None)


def _stopped(outcome: Outcome, interrupted: bool, timed_out: bool) -> Outcome:
    """The outcome, with a note of what cut the network's search short."""
    if interrupted or outcome.interrupted:
        return replace(outcome, interrupted=True, notes=(*outcome.notes, "interrupted"))
    return replace(outcome, notes=(*outcome.notes, "stopped at the time limit")) if timed_out else outcome


def _listing_order(unit: CostedUnit) -> tuple[int, float]:
    """Exchangers, heaters and then coolers, each from the hottest down."""
    return unit.hot.stream.is_utility + 2 * unit.cold.stream.is_utility, -unit.hot.temperature(
        0
    ) - unit.cold.temperature(1)
