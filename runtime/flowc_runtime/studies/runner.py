"""How each solve of a run is to be done."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from flowc.equations.form import Equations, Floats
from flowc.equations.reformulation import Reformulation

from flowc_runtime.decomposition import solve_model
from flowc_runtime.outcome import TITLES
from flowc_runtime.solvers import Outcome, Progress, SolveOptions, SolverFault


@dataclass(frozen=True)
class Runner:
    """Solves equations with the options, the method and the workers of one run."""

    options: SolveOptions
    progress: Callable[[Progress], None] | None = None
    method: str = "auto"
    jobs: int | None = None
    cluster: str | None = None

    def solve(
        self, equations: Equations, prepared: Reformulation | None = None, start: Floats | None = None
    ) -> Outcome:
        """Solves once. A checked design from before a solver's fault is still an answer, with a note of the fault."""
        try:
            return solve_model(
                equations,
                self.options,
                prepared=prepared,
                start=start,
                progress=self.progress,
                method=self.method,
                jobs=self.jobs,
                cluster=self.cluster,
            )
        except SolverFault as fault:
            if fault.salvaged is None:
                raise
            return fault.salvaged

    def doing(self, task: str) -> Runner:
        """Returns a runner whose progress names the task, for a solve beside the main one."""
        show = self.progress
        if show is None:
            return self

        def named(progress: Progress) -> None:
            show(replace(progress, solver=f"{task}: {TITLES.get(progress.solver, progress.solver)}"))

        return replace(self, progress=named)

    def within(self, seconds: float) -> Runner:
        """Returns a runner with this time limit."""
        return replace(self, options=replace(self.options, time_limit=max(0.0, seconds)))
