"""The reference optimum of a plant. Each combination of its choices is a SCIP model of its own.

Nothing in this package imports flowc: it is written from the manual alone.
"""

import math
from dataclasses import dataclass
from itertools import combinations

from differential.plant import Change, Plant
from differential.reference.structure import Formulation
from pyscipopt import SCIP_PARAMSETTING, Model

SECONDS = 3.0
PROCESSOR_TIME = 1
GAP = 5e-6
FEASIBILITY = 1e-7


@dataclass(frozen=True)
class Optimum:
    """What is known of the best gain, which is the objective signed so that more is better.

    A design reaches `reached`, and none beats `bound`. Both are -inf for an infeasible plant and inf for an unbounded
    one. `turnover` is the sum of the objective's terms at that design, without their signs.
    """

    reached: float
    bound: float
    turnover: float = 0.0
    is_proved: bool = True


INFEASIBLE = Optimum(-math.inf, -math.inf)
UNBOUNDED = Optimum(math.inf, math.inf)


class Reference:
    """Solves a plant, free or under a change, and remembers each structure's optimum."""

    def __init__(self, plant: Plant):
        self.plant = plant
        self.solved = {}

    def optimum(self, change: Change | None = None) -> Optimum:
        """The best over every structure that the change allows."""
        fix = change if change is not None and change.kind in ("size", "flow") else None
        optima = [INFEASIBLE]
        for absent in self._structures(change):
            if (absent, fix) not in self.solved:
                self.solved[absent, fix] = self._solve(absent, fix)
            optima.append(self.solved[absent, fix])
        best = max(optima, key=lambda optimum: optimum.reached)
        is_proved = all(optimum.is_proved or optimum.bound <= best.reached for optimum in optima)
        return Optimum(best.reached, max(optimum.bound for optimum in optima), best.turnover, is_proved)

    def _structures(self, change: Change | None) -> list[frozenset[str]]:
        """Each set of units and streams that may be left out together."""
        choices = self.plant.choices()
        sets = [frozenset(absent) for count in range(len(choices) + 1) for absent in combinations(choices, count)]
        return [absent for absent in sets if self._allows(absent, change)]

    def _allows(self, absent: frozenset[str], change: Change | None) -> bool:
        if absent & self.plant.stocks.keys():
            return False
        if any(needing not in absent and needed in absent for needing, needed in self.plant.implications):
            return False
        if change is None:
            return True
        return (change.name in absent) == (change.kind == "force_out")

    def _solve(self, absent: frozenset[str], fix: Change | None) -> Optimum:
        """A structure's optimum. With a heat engine, the design is that of the worst reading of the steam's curves."""
        if self.plant.heat is None or self.plant.heat.engine is None:
            return self._optimise(absent, fix, leaning=0)
        worst = self._optimise(absent, fix, leaning=-1)
        best = self._optimise(absent, fix, leaning=1)
        return Optimum(worst.reached, best.bound, worst.turnover, worst.is_proved and best.is_proved)

    def _optimise(self, absent: frozenset[str], fix: Change | None, leaning: int) -> Optimum:
        model = new_model()
        formulation = Formulation(model, self.plant, absent, fix, leaning)
        model.setObjective(formulation.gain, "maximize")
        try:
            model.optimize()
        except Exception:  # PySCIPOpt has no class of its own for numerical trouble
            return Optimum(-math.inf, math.inf, is_proved=False)
        status = model.getStatus()
        if status == "infeasible":
            return INFEASIBLE
        if status not in ("optimal", "gaplimit", "timelimit"):
            return Optimum(-math.inf, math.inf, is_proved=False)
        bound = math.inf if self.plant.endless else model.getDualbound()
        if model.getNSols() == 0:
            return Optimum(-math.inf, bound, is_proved=False)
        if self.plant.endless:
            return UNBOUNDED
        return Optimum(model.getObjVal(), bound, formulation.turnover(), is_proved=status != "timelimit")


def new_model() -> Model:
    """A silent SCIP model with tight tolerances and a time limit."""
    model = Model()
    model.hideOutput()
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setParam("timing/clocktype", PROCESSOR_TIME)
    model.setParam("limits/time", SECONDS)
    model.setParam("limits/gap", GAP)
    model.setParam("limits/absgap", GAP)
    model.setParam("numerics/feastol", FEASIBILITY)
    model.setParam("constraints/nonlinear/tightenlpfeastol", False)
    model.setParam("propagating/obbt/freq", 1)
    model.setParam("propagating/obbt/dualfeastol", FEASIBILITY)
    return model
