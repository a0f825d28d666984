"""What every back end takes and gives.

A back end is a function of prepared, scaled equations of one scenario. It runs in the calling process, its library
may print, and its answer is unchecked.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from flowc.equations.form import Equations, Floats

from flowc_runtime.outcome import Status


@dataclass(frozen=True, eq=False)
class Request:
    gap: float = 1e-4
    deadline: float = math.inf
    """On the clock of `time.monotonic`."""
    start: Floats | None = None
    quick: bool = False
    """Another solver will carry on from the answer, so a local search may give up sooner."""
    on_point: Callable[[Floats], None] = lambda point: None
    on_bound: Callable[[float], None] = lambda bound: None
    credit: Callable[[str], None] = lambda finder: None
    """Is told who finds the points that follow, if that is not the solver that the back end is named for."""
    careful: bool = False
    """A claim is in doubt, so the solver is to do without presolve and other short cuts."""

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - time.monotonic())


@dataclass(frozen=True, eq=False)
class Answer:
    status: Status
    point: Floats | None = None
    bound: float | None = None
    notes: tuple[str, ...] = ()
    proved_by: str = ""
    """Who gave the bound or the status, if that is not the solver that the back end is named for."""
    ray: Floats | None = None
    """As in an Outcome."""
    unit: float | None = None
    """What the objective was counted in for the proof, if not in the problem's own unit."""


BackEnd: TypeAlias = Callable[[Equations, Request], Answer]


def sense_of(equations: Equations) -> float:
    """The factor that turns the objective into one to minimise."""
    return -1.0 if equations.objective.maximize else 1.0
