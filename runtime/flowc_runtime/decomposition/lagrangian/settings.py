"""The settings of the Lagrangian branch and cut. A box's *margin* is by how much its estimate passes the cutoff."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class LagrangianSettings:
    """The counts, shares and times that steer the search. None affects whether a bound is valid."""

    # The search over boxes
    gap_stage: int = 8
    """While the gap is wide, the search aims to divide it by this."""
    used_margin: float = 0.98
    """The share of a box's margin that the subproblems' gaps may use up."""
    lost_margin: float = 0.5
    """The share of that which may be lost to better columns before the multipliers are chosen afresh."""
    ample_margin: float = 0.6
    """A margin of this share of the gap is worth long solves of the subproblems."""
    hopeless_margin: float = 0.04
    """A thinner one is not even worth short solves, if it is less than this share of what is left to prove."""
    patience: int = 2
    """Failures to bound a box or its ancestors that are put down to their width, before the effort is raised."""

    # Branching
    branching_candidates: int = 5
    """Links that strong branching tries."""
    branching_edge: float = 0.05
    """Neither child has less than this share of the link's range."""
    branching_accuracy: float = 0.04
    """Of a child's Dantzig-Wolfe estimate, as a share of the gap."""
    work_exponent: int = 3
    """The work of bounding a hard box falls with about this power of its margin."""
    break_even: float = 0.7
    """A split pays if its children should together take less than this share of their parent's work."""

    # Column generation
    generation_rounds: int = 8
    """The most in one visit to a box."""
    settled_gain: float = 0.2
    """A round is the last if it gains less than this share of the master's distance from the cutoff."""
    sampled_scenarios: int = 8
    exploring_scenarios: int = 4
    """In each region, how many scenarios search in one round, and how many of those also start from the relaxation."""
    sifting_rounds: int = 8
    first_columns: int = 12
    more_columns: int = 6
    """The master starts with each scenario's best columns from the pool, and takes more in each round of sifting."""
    slack_penalty: float = 4.0
    """For a design that misses its columns by a link's whole range, as a multiple of the largest column cost."""

    # The Benders master and the design space
    cuts_per_scenario: int = 4
    master_seconds: float = 10.0
    full_master_reach: float = 0.5
    """As a share of the gap: what integers and all the cuts together may add to the bound from either alone."""
    probed_binaries: int = 400
    """The most binaries for which FBBT finds the box that they imply."""
    range_seconds: float = 2.0
    """For the MILP that finds one end of a link's range."""

    # Lower bounding
    allowance_exponent: float = 0.6
    """The gap that a scenario may be left with grows with this power of the gap that it has."""
    least_allowance: float = 0.4
    """The share of its allowance that a scenario keeps, however many others gain from its bound."""
    solve_candidates: int = 16
    """Of the scenarios with the widest gaps, how many are considered for the next global solve."""
    trusted_gain: float = 0.7
    """The share of its estimated gain to other scenarios that a solve under way is counted on for."""
    failure_weight: int = 2
    """The successful solves that one failure cancels."""
    shared_cuts: int = 100
    sharing_batch: int = 40
    """The most cuts, and the most scenarios, in one task of bound sharing."""
    sharing_threshold: float = 0.02
    """By what share of a scenario's gap a new cut must cut off its LP solution, for its LP to be solved again."""

    # The subproblem
    tree_solves: tuple[int, ...] = (300, 2000, 4000)
    """The most LPs of a branch and bound, at each effort from 1."""
    turn_solves: int = 150
    """The LPs in one turn of a branch and bound."""
    scip_seconds: float = 5.0
    """For SCIP's first attempt. Each further effort triples it."""
    obbt_work: int = 50_000_000
    """For the OBBT that a region gets once."""
    cut_rounds: int = 2
    cut_work: int = 10_000_000
    kept_cut_slack: float = 1e-2
    """The RLT cuts of a box: their rounds, their work, and the slack beyond which one is dropped."""
    cached_regions: int = 256
    cached_boxes: int = 8
    """What a worker keeps: subproblems, and for each the cuts of some boxes."""
    near_radius: float = 0.05
    far_radius: float = 0.3
    """SLP's first trust region: from a column, and from the solution of a relaxation."""

    # The primal heuristic
    heuristic_rounds: int = 4
    heuristic_columns: int = 20
    """For each scenario, in the Dantzig-Wolfe master with integers."""
    heuristic_seconds: float = 3.0
    rough_seconds: float = 0.5
    """For that master; less with continuous sizes, where it only gives the start of a local search."""
    worthwhile_gain: float = 0.05
    """The share of the gap that a design must promise to gain."""
    joint_search_entries: int = 100_000
    """The most matrix entries in the extensive form, for a local search on it."""


SETTINGS = LagrangianSettings()
