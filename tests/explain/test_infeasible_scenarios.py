"""The scenarios to blame are searched for once, and told once."""

from itertools import combinations

import pytest
from flowc_runtime import solve
from flowc_runtime.decomposition import driver
from flowc_runtime.decomposition.iis import deletion_filter
from flowc_runtime.outcome import Outcome
from flowc_runtime.solvers import warm_solvers
from support.flowsheets import load_text

CAPACITY = """
scenarios load {
  | name | need |
  | low  | 1    |
  | high | HIGH |
}
design capacity in 0..10
var used in 0..10
require used == load.need
require capacity >= used
require used >= 0.3 * capacity
minimize capacity
"""


@pytest.fixture(scope="module", autouse=True)
def one_solver_process():
    with warm_solvers():
        yield


@pytest.mark.parametrize("bisect", [False, True])
def test_the_deletion_filter_finds_any_planted_conflict(bisect):
    for size in range(1, 7):
        for planted in combinations("abcdef", size):
            assert deletion_filter("abcdef", set(planted).issubset, bisect=bisect) == list(planted)


def test_the_explanation_takes_over_the_scenarios_that_the_solve_found(monkeypatch):
    monkeypatch.delattr("flowc_runtime.explain.conflict.scenario_iis")
    result = solve(load_text(CAPACITY.replace("HIGH", "5")), method="benders", jobs=1)
    assert (result.status, result.notes, result.explanation.scenarios) == ("infeasible", (), ("low", "high"))
    assert "for one design in the scenarios `low` and `high`" in str(result)


def test_without_an_explanation_a_note_names_them():
    result = solve(load_text(CAPACITY.replace("HIGH", "5")), explain=False)
    assert result.notes == ("no one design can serve `low` and `high` alike",)


def test_a_false_verdict_of_infeasibility_is_overturned(monkeypatch):
    monkeypatch.setattr(driver, "solve_decomposed", lambda *_: Outcome("infeasible", solver="benders"))
    result = solve(load_text(CAPACITY.replace("HIGH", "3")), method="benders")
    assert (result.status, result.notes, result.objective.value) == ("optimal", (), pytest.approx(3))
