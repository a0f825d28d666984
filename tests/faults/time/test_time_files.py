"""Each file's header gives its right value."""

from pathlib import Path

import flowc
import pytest
from flowc_runtime import solve

HERE = Path(__file__).parent


def solved(name):
    return solve(flowc.load(HERE / f"{name}.flow"), time_limit=30)


def test_a_monthly_demand_charge_is_billed_each_month():
    assert solved("demand_charge").objective.value == pytest.approx(189_000)


def test_a_ramp_from_zero_is_warned_of():
    (warning,) = flowc.load(HERE / "ramp_from_zero.flow").warnings
    assert warning.span.line == 4 and "`ramp = " in warning.hint


def test_a_loss_in_time_compounds_over_unequal_periods():
    assert solved("time_based_storage").values["bill"].value == pytest.approx(10 / 0.99**101)


def test_each_weather_year_has_its_own_profile():
    assert [row["wind"] for row in solved("weather_years").tables["periods"].records()] == [0.1, 0.2, 0.5, 0.9]
