"""The settings of Benders decomposition."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class BendersSettings:
    """How the scenarios are batched, and how the master problem is solved."""

    most_batches: int = 40
    """Each batch of scenarios is one linear program, and gives one cut for each design."""
    sample: int = 8
    """The first design is the best for this many scenarios, drawn at random."""
    entries_per_process: int = 1_000_000
    """With a smaller matrix than this to work on, a process takes longer to start than it saves."""
    linear_gap: float = 1e-9
    """A linear program is solved to its optimum whatever the gap, as it would be in one piece."""
    relaxed_gap: float = 1e-3
    """For the relaxation of a first stage that has integers or curved costs."""
    first_radius: float = 0.1
    smallest_radius: float = 1e-3
    largest_radius: float = 1e7
    """Of the trust region: how far a link may move, as a share of its size."""


BENDERS = BendersSettings()
