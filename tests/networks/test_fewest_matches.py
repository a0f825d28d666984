"""`network = fewest_matches`. benchmarks/networks.py has the instances that take longer."""

import json

import pytest
from flowc_runtime import load_result, solve
from networks.match_instances import INSTANCES
from pytest import approx
from support.flowsheets import errors_in, load_text


@pytest.mark.parametrize("name", ["4sp1", "6sp-gg1", "7sp-cm1", "8sp-fs1", "28sp-as1"])
def test_published_instances_are_proved(name):
    instance = INSTANCES[name]
    result = solve(load_text(instance.flowsheet()), time_limit=60)
    assert (result.status, len(result.network)) == ("optimal", instance.matches)
    assert result.objective.value == approx(instance.cost, rel=1e-6)
    for number, stream in enumerate(instance.streams.split(",")):
        supply, target, CP = map(float, stream.split())
        matched = sum(match.duty for match in result.network if f"S{number}" in (match.hot, match.cold))
        assert matched == approx(CP * abs(supply - target), rel=1e-6)


def test_a_ban_holds_and_the_list_is_saved(tmp_path):
    text = INSTANCES["4sp1"].flowsheet().replace("10 K;", "10 K; forbid = {S0: S2};")
    result = solve(load_text(text))
    assert ("S0", "S2") not in [(match.hot, match.cold) for match in result.network]
    assert list(json.loads(result.to_json())["network"][0]) == ["hot", "cold", "duty"]
    result.save(tmp_path / "result.json")
    assert load_result(tmp_path / "result.json").network == result.network


def test_matches_that_are_not_proved_say_so():
    def interrupt(progress):
        if progress.solver.startswith("fewest matches"):
            raise KeyboardInterrupt

    result = solve(load_text(INSTANCES["balanced5"].flowsheet()), progress=interrupt)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert len(result.network) >= 14
    assert "not proved the fewest" in result.notes[-1]


def test_the_targets_need_an_objective():
    (found,) = errors_in(INSTANCES["4sp1"].flowsheet().replace("minimize cost", ""))
    assert "with no objective there are none" in found.message
