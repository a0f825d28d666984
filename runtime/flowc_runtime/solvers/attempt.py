"""One back end's run on a problem. Its points are checked, and so are its claims."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from flowc.equations.form import Floats

from flowc_runtime.backends.interface import Answer, BackEnd, Request
from flowc_runtime.backends.problem import Design, Problem
from flowc_runtime.verify.claims import Verification
from flowc_runtime.verify.solution_checker import SolutionChecker

_POLISHING_SECONDS = 2.0
"""How long past the time limit polishing may go on."""
_GAP_MARGIN = 0.98
"""The solver aims a little lower, because polishing may cost its design the last digits."""


@dataclass(frozen=True, eq=False)
class Attempt:
    back_end: BackEnd
    problem: Problem
    gap: float
    seconds: float
    start: Floats | None
    quick: bool

    def __call__(self, send: Callable[[Design | float], None]) -> Answer:
        """Sends designs and bounds as they come. The answer has no point, and its bound is in the flowsheet's unit."""
        deadline = time.monotonic() + self.seconds
        referee = SolutionChecker(self.problem, Request(deadline=deadline + _POLISHING_SECONDS), send)
        start = None if self.start is None else self.problem.vector(self.start)
        if start is not None and not np.isfinite(start).all():
            start = None
        if start is not None:
            referee.credit("start")
            referee.offer(start)
            referee.credit("")
        request = Request(
            self.gap * _GAP_MARGIN, deadline, start, self.quick, referee.on_point, referee.on_bound, referee.credit
        )
        return Verification(self.back_end, referee, request, self.gap).answer()
