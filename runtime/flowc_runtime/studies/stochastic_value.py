"""The value of the stochastic solution (VSS), and the expected value of perfect information (EVPI).

With RP the optimum over the scenarios, EEV what the best design for mean data gives over them, and WS the mean of each
scenario's own optimum: VSS = RP - EEV and EVPI = WS - RP when maximising (Birge and Louveaux, chapter 4).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from flowc.compiled import Compiled
from flowc.diagnostics import FlowError, error
from flowc.equations.draft import index_of
from flowc.equations.editing import with_fixed
from flowc.equations.extensive import in_scenarios
from flowc.equations.form import ONE_SCENARIO, Equations, Floats, Ints, RowScope, Varying
from flowc.tolerances import SAME_OBJECTIVE

from flowc_runtime.records import Stochastic
from flowc_runtime.result.design import chosen_sizes
from flowc_runtime.solvers import Outcome, SolverFault
from flowc_runtime.studies.runner import Runner


def require_scenarios(model: Compiled) -> None:
    """Refuses a flowsheet without an objective and several scenarios."""
    if len(model.plant.scenarios) < 2 or model.plant.objective is None:
        raise error("the value of the stochastic solution needs an objective and at least two `scenarios`")


def with_stochastic_value(model: Compiled, outcome: Outcome, runner: Runner) -> tuple[Outcome, Stochastic | None]:
    """Works out VSS and EVPI. The outcome gains the notes and the time of the further solves."""
    if outcome.point is None or outcome.objective is None or outcome.interrupted:
        return outcome, None
    further = _FurtherSolves(model, runner, outcome)
    expected = further.mean_value_design(outcome.point)
    foreseen = further.wait_and_see(outcome.point)
    sense = 1.0 if model.plant.maximize else -1.0

    def gain(better: float | None, worse: float | None) -> float | None:
        if better is None or worse is None:
            return None
        return 0.0 if abs(better - worse) <= SAME_OBJECTIVE * abs(better) else sense * (better - worse)

    found = Stochastic(expected, foreseen, gain(outcome.objective, expected), gain(foreseen, outcome.objective))
    return further.outcome, found


@dataclass
class _FurtherSolves:
    """Solves for EEV and WS, and adds their notes and their time to the outcome of the main solve."""

    model: Compiled
    runner: Runner
    outcome: Outcome

    def mean_value_design(self, point: Floats) -> float | None:
        """Returns EEV: it designs for mean data, and then operates that design in every scenario."""
        weights = self.model.exact.scenarios.weights
        planned = self._solve("the problem with mean data", _with_mean_data(self.model.exact), (weights @ point)[None])
        if planned is None or planned.point is None:
            return None
        columns = _design_columns(self.model)
        held = with_fixed(self.model.exact, columns, planned.point[0, columns])
        operated = self._solve("the design for mean data, over the scenarios,", held, planned.point)
        return operated.objective if operated else None

    def wait_and_see(self, point: Floats) -> float | None:
        """Returns WS: the mean of each scenario's own optimum."""
        scenarios = self.model.exact.scenarios
        mean = 0.0
        if (self.model.exact.rows.scope == RowScope.MEAN).any():
            self._note("with perfect information, means over the scenarios are taken over each scenario alone")
        for index in np.flatnonzero(scenarios.weights):
            alone = in_scenarios(self.model.exact, np.array([index]))
            found = self._solve(f"scenario {scenarios.names[index]} alone", alone, point[[index]])
            if found is None or found.objective is None:
                return None
            mean += float(scenarios.weights[index]) * found.objective
        return mean

    def _solve(self, what: str, equations: Equations, start: Floats) -> Outcome | None:
        """Solves once. A failure becomes a note, so that it does not cost the answer in hand."""
        if self.outcome.interrupted:
            return None
        runner = self.runner
        if len(equations.scenarios) == 1:
            runner = replace(runner, method="single", cluster=None)
        try:
            found = runner.doing(what.rstrip(",")).solve(equations, start=start)
        except (FlowError, SolverFault) as caught:
            reason = caught.diagnostics[0].message if isinstance(caught, FlowError) else caught
            self._note(f"{what} could not be solved: {reason}")
            return None
        self.outcome = replace(self.outcome, seconds=self.outcome.seconds + found.seconds)
        if found.interrupted:
            self.outcome = replace(self.outcome, interrupted=True)
            self._note("interrupted before VSS and EVPI were known")
            return None
        if found.point is None:
            self._note(f"{what} found no solution" if found.status == "no_solution" else f"{what} is {found.status}")
        elif found.status != "optimal" or self.outcome.status != "optimal":
            self._note("VSS and EVPI rest on solves that are not proved optimal")
        return found

    def _note(self, note: str) -> None:
        self.outcome = replace(self.outcome, notes=tuple(dict.fromkeys((*self.outcome.notes, note))))


def _design_columns(model: Compiled) -> Ints:
    """Returns what the user would call the design: not a peak or a risk threshold, which only scenarios settle."""
    readouts = model.readouts
    variables = model.exact.variables
    sizes = (readouts.sizes[name] for name in chosen_sizes(model))
    decisions = (readouts.decisions[name] for name, decision in model.plant.decisions.items() if decision.design)
    named = model.layout.columns[0, [index_of(expr) for expr in (*sizes, *decisions) if expr.terms]]
    return np.union1d(named, np.flatnonzero(variables.design & variables.integer))


def _with_mean_data(equations: Equations) -> Equations:
    """Builds the expected value problem: one scenario, with the weighted mean of each coefficient and limit."""

    def mean(vector: Varying) -> Varying:
        base = vector.base.copy()
        if vector.where.size:
            base[vector.where] = equations.scenarios.weights @ vector.values
        return Varying.constant(base)

    variables = equations.variables
    rows = equations.rows
    objective = equations.objective
    return replace(
        equations,
        variables=replace(variables, lower=mean(variables.lower), upper=mean(variables.upper)),
        rows=replace(rows, coefficients=mean(rows.coefficients), lower=mean(rows.lower), upper=mean(rows.upper)),
        objective=replace(objective, coefficients=mean(objective.coefficients)),
        scenarios=ONE_SCENARIO,
    )
