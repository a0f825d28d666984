"""Sizes and capital, against closed forms."""

import pytest
from support.flowsheets import errors_in, load_text, solve_text

MILL = """
param price = 1000 USD/t
economics { discount_rate = 0 %; life = 10 yr }
material cane, sugar: t
unit field: source { supplies = cane; max = 100 t/yr }
unit mill: process { recipe = 1 t cane -> 1 t sugar }
unit market: sink { accepts = sugar; price = price }
connect materials
report size = mill.size as t/yr
report made = mill.load as t/yr
report capital = total_capex as USD
maximize profit
"""
LAW = "capex = 8000 USD * (size / 25 t/yr)^0.5"
SEASONS = """
scenarios season {
  | name | demand [t/yr] | least [%] |
  | poor | 30            | 40        |
  | good | 100           | 90        |
}
amend market { max = season.demand }
"""


def mill(lines, more="", **params):
    solved = solve_text(f"{MILL}{more}\namend mill {{ {lines} }}", **params)
    assert solved.status == "optimal"
    return solved


@pytest.mark.parametrize(
    ("lines", "size", "capital"),
    [
        (LAW, 100, 16000),
        (f"{LAW}; max_size = 64 t/yr", 64, 12800),
        (f"{LAW}; min_size = 225 t/yr", 225, 24000),
        (f"{LAW}; existing = 25 t/yr", 100, 8000),
        (f"{LAW}; existing = 400 t/yr", 400, 0),
        (f"{LAW}; scale_limit = 25 t/yr", 100, 32000),
        (f"{LAW}; scale_limit = 400 t/yr", 100, 16000),
        (f"{LAW}; scale_limit = 25 t/yr; existing = 50 t/yr", 100, 16000),
        (f"{LAW}; scale_limit = 25 t/yr; optional", 100, 32000),
        (f"{LAW}; sizes = [25 t/yr, 225 t/yr, 400 t/yr]", 225, 24000),
        (f"{LAW}; sizes = [25 t/yr, 225 t/yr]; max_size = 200 t/yr", 25, 8000),
        (f"{LAW}; sizes = [225 t/yr]; existing = 25 t/yr", 225, 16000),
        (f"{LAW}; sizes = [225 t/yr]; existing = 100 t/yr", 100, 0),
        (f"{LAW}; sizes = [225 t/yr]; scale_limit = 25 t/yr", 225, 72000),
        (f"{LAW}; sizes = [225 t/yr]; optional", 225, 24000),
        (f"{LAW}; optional; existing = 25 t/yr; scale_limit = 64 t/yr; pieces = 20", 100, 12000),
        ("sizes = {50 t/yr: 1 kUSD, 100 t/yr: 600 kUSD}", 50, 1000),
        ("sizes = {50 t/yr: 1 kUSD, 100 t/yr: 5 kUSD}; existing = 50 t/yr", 100, 4000),
    ],
)
def test_size_and_capital(lines, size, capital):
    solved = mill(lines)
    assert (solved["size"], solved["capital"]) == pytest.approx((size, capital), rel=1e-5, abs=1e-3)
    assert solved.objective == pytest.approx(1000 * min(size, 100) - capital / 10)


@pytest.mark.parametrize(
    "lines",
    [
        f"{LAW}; fixed_cost = 1 USD/yr",
        f"{LAW}; min_size = 50 t/yr; pieces = 10",
        f"{LAW}; sizes = [100 t/yr]",
        f"{LAW}; sizes = [50 t/yr, 100 t/yr]; turndown = 50 %",
        "capex = 15 kUSD + 10 USD/(t/yr) * size",
    ],
)
def test_an_optional_unit_that_does_not_pay_has_no_size_and_no_cost(lines):
    solved = mill(f"optional; {lines}", price=15)
    assert solved.built == []
    assert [solved.objective, solved["size"], solved["capital"]] == pytest.approx([0, 0, 0], abs=1e-4)


def test_a_catalogue_is_linear_and_one_size_needs_no_binary():
    assert mill(f"{LAW}; sizes = [25 t/yr, 225 t/yr]").model.problem_class == "MILP"
    assert mill(f"{LAW}; sizes = [225 t/yr]").model.problem_class == "LP"


@pytest.mark.parametrize(
    ("lines", "size", "mean_made"),
    [
        ("", 100, 65),
        ("turndown = 50 %", 60, 45),
        ("turndown = season.least", 75, 52.5),
        ("turndown = 50 %; sizes = [40 t/yr, 70 t/yr]", 40, 35),
        ("turndown = 50 %; optional", 60, 45),
    ],
)
def test_turndown_ties_the_size_to_the_poorest_scenario(lines, size, mean_made):
    solved = mill(f"capex = 10 USD/(t/yr) * size; {lines}", SEASONS)
    assert (solved["size"], solved["made"]) == pytest.approx((size, mean_made))


def test_processes_that_share_a_plant_take_turns_in_it():
    solved = solve_text("""
        economics { discount_rate = 0 %; life = 1 yr }
        material cane, beet, sugar: t
        scenarios season {
          | name | cane [t/yr] | beet [t/yr] |
          | wet  | 80          | 10          |
          | dry  | 20          | 50          |
        }
        for crop in [cane, beet] {
          unit field[crop]: source { supplies = crop; flow = season[crop] }
          unit line[crop]: process { recipe = 1 t * crop -> 0.1 t sugar }
        }
        unit market: sink { accepts = sugar }
        connect materials
        equipment factory { load = sum(l.load for l in line); capex = 2 USD/(t/yr) * size }
        minimize cost
    """)
    assert solved.objective == pytest.approx(2 * 90)


def test_leaving_out_a_shared_plant_stops_its_processes():
    plant = "equipment factory optional { load = mill.load; fixed_cost = 200 kUSD/yr }"
    solved = mill("max_size = 100 t/yr", plant)
    assert (solved.built, solved["made"]) == ([], pytest.approx(0, abs=1e-9))


def chord(size, upper, pieces, growth):
    points = [upper * ((1 + growth) ** p - 1) / ((1 + growth) ** pieces - 1) for p in range(pieces + 1)]
    low, high = max(p for p in points if p <= size), min(p for p in points if p > size)
    return 1600 * (low**0.5 + (high**0.5 - low**0.5) * (size - low) / (high - low))


@pytest.mark.parametrize(("pieces", "growth"), [(1, 0.05), (4, 1.0), (20, 0.05)])
def test_pieces_are_geometric_and_the_answer_is_costed_exactly(pieces, growth):
    lines = f"{LAW}; pieces = {pieces}; piece_growth = {growth}"
    # Past 64 t/yr the cane costs more than the sugar brings.
    solved = mill(lines, "amend field { running_cost = 2000 USD/t * max(0, outlet.mass - 64 t/yr) }")
    assert (solved.outcome.solver, solved["size"]) == ("highs", pytest.approx(64))
    assert solved.objective == pytest.approx(64000 - 1280)
    assert solved.outcome.approximate_objective == pytest.approx(64000 - chord(64, 100, pieces, growth) / 10)


def test_pieces_apply_to_a_law_in_a_design_variable():
    bays = "design bays in 1..9\nrequire mill.load <= bays * 25 t/yr\nequipment shed { capex = 100 USD * bays^0.5 }"
    solved = mill("", bays + "\neconomics { pieces = 5 }")
    assert (solved.outcome.solver, solved.objective) == ("highs", pytest.approx(100_000 - 20))


@pytest.mark.parametrize(
    ("basis", "axis", "warnings"), [("load", SEASONS, 1), ("peak(load)", SEASONS, 0), ("load", "", 0)], ids=range(3)
)
def test_capex_that_would_differ_by_scenario_is_pointed_out(basis, axis, warnings):
    assert len(load_text(f"{MILL}{axis}amend mill {{ capex = 1 USD * ({basis} / 1 t/yr)^0.6 }}").warnings) == warnings


def test_a_unit_may_stay_exact_among_piecewise_ones():
    assert mill(LAW, "economics { pieces = 10 }").model.problem_class == "MILP"
    assert mill(f"{LAW}; pieces = 0", "economics { pieces = 10 }").model.problem_class == "NLP"


def test_a_concave_cost_is_solved_globally():
    """Sharing the duty is never best, and the dearer small unit has the better economy of scale."""
    solved = solve_text("""
        economics { capital_charge = 100 % }
        material water: t
        unit well: source { supplies = water; flow = 100 t/h }
        unit a: mixer { capex = 10 USD * (size / 1 t/h)^0.9 }
        unit b: mixer { capex = 60 USD * (size / 1 t/h)^0.5 }
        unit town: sink
        stream well -> a, b -> town
        minimize cost
    """)
    assert (solved.status, solved.objective) == ("optimal", pytest.approx(600, rel=1e-5))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("sizes = []", "needs a size"),
        ("sizes = [3 kW]", "`sizes`"),
        ("sizes = [-3 t/yr]", "negative"),
        ("sizes = {1 t/yr: 1 USD}; capex = 1 USD", "no `capex` too"),
        ("sizes = {2 t/yr: 1 USD}; existing = 1 t/yr", "cost of the `existing` size"),
        ("sizes = [1 t/yr]; min_size = 2 t/yr", "no size in this catalogue"),
        ("existing = 2 t/yr; max_size = 1 t/yr", "above `max_size`"),
        ("turndown = 50", "between 0 and 100 %"),
        (f"{LAW}; scale_limit = 0", "above zero"),
        ("capex = 1 USD/(t/yr) * load; existing = 5 t/yr", "must depend on `size`"),
        (f"{LAW}; pieces = 2.5", "whole"),
        (f"{LAW}; life = 0 yr", "above zero"),
    ],
)
def test_mistakes(lines, message):
    (error,) = errors_in(f"{MILL}amend mill {{ {lines} }}")
    assert message in error.message
    assert error.span.line == MILL.count("\n") + 1


def test_pieces_need_a_range():
    (error,) = errors_in(MILL.replace("; max = 100 t/yr", "") + f"amend mill {{ {LAW}; pieces = 5 }}")
    assert "max_size" in error.hint
