"""Judges what flowc claims against what the reference has proved.

All figures are canonical gains: the objective without its units, signed so that more is better.
"""

import math
from dataclasses import dataclass

from differential.plant import Plant
from differential.reference.laws import piecewise_errors
from differential.reference.optimum import Optimum

GAP = 1e-4
# The allowance for the solvers' tolerances and the mass of a trace, as a share of the turnover.
ALLOWANCE = 1e-5
# The turnover of a plant that does next to nothing: ten canonical flows at a price of ten.
LEAST_TURNOVER = 100.0
# The share of its limit by which a reported quality may pass it.
QUALITY_ALLOWANCE = 1e-4
PROOFS = ("optimal", "infeasible", "unbounded")


@dataclass(frozen=True)
class Claim:
    """What a solve says. `off_spec` is the largest share of its limit by which a reported quality passes it."""

    status: str
    gain: float | None = None
    bound: float | None = None
    off_spec: float = 0.0


def allowance(plant: Plant, optimum: Optimum) -> float:
    """The distance between two gains that counts as none."""
    if plant.objective in ("unit_cost", "purity"):
        return 2 * ALLOWANCE * max(optimum.turnover, 1.0)
    return ALLOWANCE * max(optimum.turnover, LEAST_TURNOVER)


def falsehood(plant: Plant, claim: Claim, optimum: Optimum) -> str | None:
    """What is false in a claim, if the reference shows anything to be.

    With `pieces`, a design is costed by the exact law, but its status and bound are those of the piecewise model. They
    may then be off by the chords' largest error, each in the direction in which that error works.
    """
    slack = allowance(plant, optimum)
    understated, overstated = piecewise_errors(plant)
    if claim.status == "infeasible":
        return "false infeasible" if optimum.reached > -math.inf else None
    if claim.status == "unbounded":
        return "false unbounded" if optimum.bound < math.inf else None
    if claim.off_spec > QUALITY_ALLOWANCE:
        return "quality beyond its limit"
    if claim.gain is not None and claim.gain > optimum.bound + slack:
        return "design beats the true bound"
    if claim.status == "optimal":
        if optimum.reached == math.inf:
            return "optimal but unbounded"
        gap = GAP * max(abs(claim.gain), abs(optimum.reached))
        if claim.gain < optimum.reached - gap - slack - understated - overstated:
            return "false optimal"
    if claim.bound is not None and claim.bound < optimum.reached - slack - overstated:
        return "false bound"
    return None


def contradiction(plant: Plant, changed: Claim, free: Claim, optimum: Optimum) -> str | None:
    """Whether a design under a change beats what flowc itself proved of the free plant."""
    if changed.gain is None:
        return None
    _, overstated = piecewise_errors(plant)
    is_beaten = free.bound is not None and changed.gain > free.bound + allowance(plant, optimum) + overstated
    if free.status == "infeasible" or is_beaten:
        return "change beats the free optimum"
    return None
