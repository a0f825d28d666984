"""Defaults that shape an answer are noted in its result, and a lossy store cannot be used as a drain."""

from pathlib import Path

import flowc
import pytest
from flowc_runtime import sweep
from support.doubts import result_of
from support.flowsheets import errors_in, load_text, solve_text

DUMP = (Path(__file__).with_name("files") / "storage_dump.flow").read_text(encoding="utf-8")
ALTERNATING = 700_800 * 39 / 38
SEASONS = """
material fuel: t
periods season = 1..2
unit wood: source { supplies = fuel; price = 50 USD/t; LIMIT }
unit oil: source { supplies = fuel; price = 200 USD/t }
unit boiler: sink { flow = 1600 t/yr if season == 1 else 400 t/yr }
stream wood, oil -> boiler
minimize cost
"""


@pytest.mark.parametrize(
    ("limit", "noted"),
    [
        ("require outlet.mass <= 1 kt/yr", True),
        ("max = 100 t/month", False),
        ("max = 300 t/yr", True),
        ("max = 5000 t/yr", False),
        ("max_size = 1000 t/yr", False),
        ("require size <= 1000 t/yr", False),
        ("max = 1200 t/yr if season == 1 else 300 t/yr", False),
    ],
)
def test_a_yearly_limit_is_noted_where_it_binds_as_a_rate(limit, noted):
    notes = result_of(SEASONS.replace("LIMIT", limit)).notes
    assert ["holds as a rate" in note for note in notes] == [True] * noted


def test_a_yearly_limit_is_right_where_the_periods_are_years():
    text = SEASONS.replace("LIMIT", "max = 1000 t/yr").replace("season", "year")
    assert result_of(text).notes == ()


def test_a_yearly_limit_is_noted_where_it_leaves_no_answer():
    result = result_of(SEASONS.replace("LIMIT", "max = 1000 t/yr").replace("200 USD/t", "200 USD/t; max = 0"))
    assert result.status == "infeasible"
    assert any("holds as a rate" in note for note in result.notes)


@pytest.mark.parametrize(
    ("axis", "report", "noted"),
    [
        ("periods case = 1..2", "wood.outlet.mass / boiler.inlet.mass", True),
        ("periods case = 1..2", "(wood.outlet.mass + oil.outlet.mass) / boiler.inlet.mass", False),
        ("scenarios case = 1..2", "cost / boiler.inlet.mass", True),
        ("scenarios case = 1..2", "wood.outlet.mass / boiler.inlet.mass", False),
    ],
)
def test_a_mean_of_ratios_is_noted_where_it_misleads(axis, report, noted):
    text = SEASONS.replace("periods season = 1..2", axis).replace("season", "case").replace("LIMIT", "max = 0.1 t/h")
    notes = result_of(f"{text}report figure = {report}").notes
    assert ["mean of a ratio" in note for note in notes] == [True] * noted


def test_a_stock_that_is_left_alone_is_not_noted():
    tank = "unit tank: storage { initial = 5 t; require level >= 5 t }\nstream oil -> tank -> boiler"
    assert result_of(SEASONS.replace("LIMIT", "") + tank).notes == ()


def test_a_store_with_streams_round_it_cannot_dump_either():
    streams = "stream grid -> chp\nstream chp -> tank, town\nstream tank -> town"
    assert result_of(DUMP.replace("connect materials", streams)).objective.value == pytest.approx(ALTERNATING, rel=1e-4)


def test_dumping_does_not_make_a_plant_unbounded():
    assert result_of(DUMP.replace("; max = 100 MW", "")).objective.value == pytest.approx(ALTERNATING, rel=1e-4)


def test_a_sweep_agrees_with_a_single_solve():
    sheet = load_text(DUMP.replace("20 USD/MWh", "gas_price") + "param gas_price = 20 USD/MWh")
    (row,) = sweep(sheet, {"gas_price": [20]}, jobs=1).table.records()
    assert row["profit"] == pytest.approx(ALTERNATING, rel=1e-4)


def test_everything_still_passes_through_a_tank_in_line():
    result = result_of(DUMP.replace("connect materials", "stream grid -> chp -> tank -> town"))
    assert result.objective.value == pytest.approx(700_800 / 0.95)
    assert result.notes == ()


def test_a_store_that_gains_nothing_by_dumping_stays_linear():
    text = DUMP.replace("sell = 150", "sell = 10")
    assert flowc.compile(load_text(text)).problem_class == "LP"
    assert result_of(text).notes == ()


@pytest.mark.parametrize(
    ("written", "other"),
    [("1..4", "1..500"), ("max = 100 MW", "flow = 100 MW")],
    ids=["too many periods", "no answer without it"],
)
def test_dumping_that_cannot_be_prevented_is_noted(written, other):
    result = result_of(DUMP.replace(written, other))
    assert result.objective.value == pytest.approx(35_040_000)
    (note,) = result.notes
    assert "`tank` fills and empties at once" in note


@pytest.mark.parametrize(
    ("terms", "own", "objective", "right"),
    [
        ("discount_rate = -2 %; life = 10 yr", "", "minimize cost", 1000 / sum(0.98**-t for t in range(1, 11))),
        ("discount_rate = 0; life = inf", "", "minimize cost", 0),
        ("discount_rate = 5 %; life = 20 yr", "life = inf", "minimize cost", 50),
        ("discount_rate = 5 %; life = inf", "fixed_cost = 10 USD/yr", "maximize npv", -1000 - 10 / 0.05),
        ("discount_rate = 5 %; life = inf", "life = 10 yr", "maximize npv", -1000 / (1 - 1.05**-10)),
        (
            "discount_rate = -2 %; life = 10 yr; degradation = 2 %",
            "fixed_cost = 10 USD/yr",
            "maximize npv",
            -1000 - sum(10 * 0.98 ** (t - 1) / 0.98**t for t in range(1, 11)),
        ),
    ],
)
def test_endless_lives_and_negative_rates(terms, own, objective, right):
    text = f"economics {{ {terms} }}\nequipment a {{ capex = 1000 USD; {own} }}\n{objective}"
    assert solve_text(text).objective == pytest.approx(right)


@pytest.mark.parametrize(
    ("terms", "words"),
    [("discount_rate = 0; life = inf", "has no limit"), ("discount_rate = -2; life = 9 yr", "above -100 %")],
)
def test_terms_with_no_present_value_are_refused(terms, words):
    assert words in errors_in(f"economics {{ {terms} }}\nequipment a {{ capex = 1 USD }}\nmaximize npv")[0].message
