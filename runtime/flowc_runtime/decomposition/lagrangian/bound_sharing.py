"""Carries bounds from one scenario to those that differ from it in prices alone.

They have the same operating points. So a bound proved for one, cost - slopes . links >= h, is a row that every point in
the box obeys, and it may join the relaxation of all the others. No point has to be best in both for that to help.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np
from flowc.equations.editing import with_rows
from flowc.equations.form import Equations, Floats
from flowc.lp.session import Budget, LinearProgram
from flowc.relax.mccormick import linear_relaxation

from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.lagrangian.subproblem import LagrangianSubproblem, operator_for
from flowc_runtime.decomposition.master import ADDED, Cut
from flowc_runtime.workers import Context

_SLACK = 1e-6
"""A bound holds only within its solver's tolerance, and another scenario may lean on it many times over."""


@dataclass(frozen=True, eq=False)
class Transfer:
    """Asks what the proved cuts are worth to some scenarios of their region."""

    box: Box
    proved: list[Cut]
    scenarios: list[int]
    slopes: Floats
    """(scenarios, links)."""
    seconds: float


@dataclass(frozen=True, eq=False)
class Relaxed:
    bound: float
    point: Floats | None
    """The relaxation's solution. Only a cut that this breaks can raise the bound."""


def transferred(context: Context, transfer: Transfer) -> list[Relaxed]:
    operator = operator_for(context, transfer.scenarios[0])
    deadline = time.monotonic() + transfer.seconds
    costs = [operator.cost(*each) for each in zip(transfer.scenarios, transfer.slopes, strict=True)]
    equations = _with_proved(operator.strengthened(transfer.box, costs[0], deadline), operator, transfer.proved)
    program = LinearProgram(linear_relaxation(equations), Budget(deadline=deadline))
    answers = []
    for cost in costs:
        found = program.maximum(-operator.tight.cost(cost))
        if found.point is None or math.isinf(found.bound):  # rounding, since every scenario has a point
            answers.append(Relaxed(operator.root(cost, transfer.box).bound, None))
        else:
            answers.append(Relaxed(-found.bound, operator.tight.expanded(found.point)))
    return answers


def _with_proved(equations: Equations, operator: LagrangianSubproblem, proved: list[Cut]) -> Equations:
    if not proved:
        return equations
    table = np.array([operator.tight.cost(operator.cost(cut.group, cut.slopes)) for cut in proved])
    sides = np.array([cut.constant - _SLACK * (1 + abs(cut.constant)) for cut in proved])
    sizes = np.maximum(np.abs(table).max(axis=1), 1.0)
    row, column = np.nonzero(table)
    return with_rows(equations, [ADDED] * len(proved), row, column, table[row, column] / sizes[row], sides / sizes)
