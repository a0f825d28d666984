"""The settings of the search for the cheapest network. A share of cost is of the mean cost of one unit."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class SizingSettings:
    """How the interior-point method sizes a structure."""

    iterations: int = 14
    first_barrier: float = 1e-2
    """The barrier parameter at the start, as a share of cost."""
    last_barrier: float = 3e-5
    accuracy: float = 1e-4
    """The predicted gain, as a share of cost, below which the method stops."""
    approach_margin: float = 1e-3
    """In kelvin: by how much an approach is relaxed, so that a match exactly at a pinch has an interior."""
    stall: float = 0.03
    """Two steps running that are shorter than this mean that the structure is infeasible."""
    idle_share: float = 2e-3
    """A unit with less than this share of its smaller stream is tried without."""


@dataclass(frozen=True)
class SearchSettings:
    """How the population of networks is bred and annealed."""

    chains: int = 6
    """Annealing chains in one run. They share their batches."""
    neighbours: int = 24
    """Structures tried for each chain in each step."""
    steps_per_stream: int = 3
    most_steps: int = 48
    temperatures: tuple[float, ...] = (0.15, 0.25, 0.1, 0.025)
    """The annealing temperature at the first step, as a share of cost. Runs take these in turn."""
    cooling: float = 7.0
    """How many times lower it falls."""
    quench_share: float = 0.2
    """The share of the steps that come last, from a chain's best network and at `quench_temperature`."""
    quench_temperature: float = 0.002
    streams_per_run: int = 3
    """A round has a run for every so many streams, up to `most_runs`. This does not depend on the cores."""
    most_runs: int = 4
    population: int = 20
    fresh_share: float = 0.15
    """The share of chains that start again from heaters and coolers alone."""
    patience_per_stream: float = 0.5
    """Rounds without a gain after which the search stops."""
    most_rounds: int = 30
    most_work: float = 8e6
    """Structures sized, times streams. This and `most_rounds` are the work budget where there is no time limit."""
    curved_work: float = 2.0
    """How many times as much work a structure with curved streams is."""
    patience_with_limit: float = 2.0
    """How many times as patient the search is when it has been given a time limit."""
    least_gain: float = 1e-5
    """A smaller share of cost is no gain."""
    coarse_curve: float = 0.5
    """In kelvin: how closely the search follows a curved stream, with at most `coarse_points` points."""
    coarse_points: int = 7
    shortfall_markup: float = 30.0
    """How many times dearer than any real heat is heat that no utility can give."""


ROUGH = SizingSettings()
EXACT = SizingSettings(iterations=80, last_barrier=1e-10, accuracy=1e-11, approach_margin=1e-7, stall=1e-3)
SEARCH = SearchSettings()
