"""The settings of the thesis's algorithm, and the names under which users choose among them."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class ClassicSettings:
    """Which enhancements are on, and how exactly each problem is solved. The defaults are the published algorithm."""

    dual_cuts: bool = False
    """Each new incumbent adds Lagrangian cuts from the nonconvex recourse itself."""
    multicuts: bool = False
    """A cut for each scenario, rather than one for their mean."""
    pieces: int = 1
    """Even pieces of each fraction's range, in the piecewise McCormick relaxation."""
    adaptive: bool = False
    """Breakpoints are added at the optima of the primal problems."""
    lift_and_project: bool = False
    """The pieces give cuts for the linear relaxation, in place of mixed-integer programs."""
    lifts_per_visit: int = 2
    """Lift-and-project cuts sought for each scenario at each design."""
    master_gap_share: float = 0.02
    """The share of the gap to which the master problem is solved."""
    primal_gap_share: float = 0.8
    """The share of the gap that the scenarios of a design may use up."""
    piecewise_gap: float = 1e-3
    """The gap to which a piecewise relaxation is solved."""


CLASSIC_METHODS = {
    "classic": ClassicSettings(),
    "classic-dual-cuts": ClassicSettings(dual_cuts=True),
    "classic-multicuts": ClassicSettings(dual_cuts=True, multicuts=True),
    "classic-piecewise": ClassicSettings(pieces=5),
    "classic-adaptive": ClassicSettings(adaptive=True),
    "classic-lift-and-project": ClassicSettings(pieces=5, lift_and_project=True),
}
