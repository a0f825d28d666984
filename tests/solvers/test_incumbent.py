"""The keeper of the best solution and bound."""

import math

import numpy as np
from flowc_runtime.incumbent import Incumbent


def test_only_a_checked_point_that_costs_less_becomes_the_incumbent():
    heard = []
    incumbent = Incumbent(float, lambda point: round(point[0]) if point[0] > 0 else None, heard.append)
    assert [incumbent.offer(np.array([value])) for value in (-1, 5.2, 7, 4.9, 3.1, -2)] == [None, 5, 7, 5, 3, None]
    assert heard == [5, 3]
    assert (incumbent.best, incumbent.cost, incumbent.point[0]) == (3, 3, 3.1)


def test_a_search_may_rank_solutions_its_own_way():
    incumbent = Incumbent(len, beats=lambda new, old: len(new) <= len(old))
    assert [incumbent.record(word) for word in ("one", "three", "two")] == [True, False, True]
    assert incumbent.best == "two"


def test_the_bound_only_rises_and_is_never_reported_above_the_incumbent():
    heard = []
    incumbent = Incumbent(float, on_bound=heard.append)
    incumbent.record(10)
    for bound in (-math.inf, 4, 2, math.nan, 12):
        incumbent.raise_bound(bound)
    assert heard == [4, 10]


def test_the_cutoff_takes_the_wider_of_the_gap_and_the_margin():
    incumbent = Incumbent(float)
    assert incumbent.cutoff(0.1) == math.inf
    incumbent.record(-10)
    assert (incumbent.cutoff(0.1), incumbent.cutoff(0.1, 0.5), incumbent.cutoff(0.1, 2)) == (-11, -11, -12)
