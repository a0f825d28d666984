"""The yearly table and what is read from it, against a published case, an independent table and closed forms."""

import json
import math
import random
from itertools import accumulate

import flowc
import openpyxl
import pytest
from flowc.plant.finance import MACRS
from flowc_runtime import load_result, solve
from support.cash_flow import Item, Study, declining_balance
from support.flowsheets import FLOWSHEETS, load_text, solve_text

STOVER = FLOWSHEETS / "cases" / "stover_ethanol.flow"


def column(result, name, table="cash_flow"):
    return [row[name] for row in result.tables[table].records()]


@pytest.fixture(scope="module")
def stover():
    return solve(flowc.load(STOVER))


def test_corn_stover_ethanol(stover):
    figures = dict(zip(column(stover, "name", "profitability"), column(stover, "value", "profitability"), strict=True))
    assert (figures["fixed capital"], figures["total capital"]) == pytest.approx((400.516, 422.342), rel=1e-5)
    assert (stover.objective.value, figures["npv"]) == pytest.approx((131.342, 131.342), rel=1e-5)
    assert (stover.values["irr"].value, stover.values["irr"].unit) == (pytest.approx(15.171, rel=1e-4), "%")
    assert stover.values["minimum_price"].value == pytest.approx(2.1699, rel=1e-4)
    assert stover.values["minimum_price"].value == pytest.approx(2.15, rel=0.015)  # as published
    assert stover.notes == ()


def test_corn_stover_ethanol_with_no_loan_and_at_its_minimum_price(stover):
    assert solve_text(STOVER.read_text(), debt=0)["minimum_price"] == pytest.approx(2.2284, rel=1e-4)
    result = solve(load_text(STOVER.read_text(), selling_price=stover.values["minimum_price"].value))
    flows = dict(zip(column(result, "year"), column(result, "cash flow"), strict=True))
    expected = [-16.15, -109.20, -90.52, 8.09, 20.55, 2.78, 37.67, 58.46]
    assert [flows[year] for year in (-2, -1, 0, 1, 2, 10, 11, 30)] == pytest.approx(expected, abs=0.005)
    assert result.values["irr"].value == pytest.approx(10)


def test_the_table_is_saved_and_drawn(stover, tmp_path):
    for suffix in ("json", "xlsx", "html"):
        stover.save(tmp_path / f"result.{suffix}")
    assert load_result(tmp_path / "result.json").tables["cash_flow"] == stover.tables["cash_flow"]
    sheet = openpyxl.load_workbook(tmp_path / "result.xlsx")["cash_flow"]
    assert [cell.value for cell in sheet["A"]] == ["year", *range(-2, 31)]
    assert "Cumulative cash flow" in (tmp_path / "result.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("period", MACRS)
def test_the_macrs_tables_follow_their_rule(period):
    assert sum(MACRS[period]) == pytest.approx(100, abs=1e-9)
    assert MACRS[period] == pytest.approx([100 * share for share in declining_balance(period)], abs=0.01)


def drawn_study(seed):
    """A project with lines drawn at random, as a flowsheet and as an independent study."""
    draw = random.Random(seed)
    life = draw.randint(8, 30)

    def method():
        if draw.random() < 0.5:
            period = draw.choice(list(MACRS))
            return f"macrs({period})", [percent / 100 for percent in MACRS[period]]
        years = draw.randint(2, 25)
        return f"{years} yr", years

    usual, items, units = method(), [], []
    for number in range(3):
        cost, index, factor = draw.uniform(1e4, 1e5), draw.uniform(400, 900), draw.uniform(1, 4)
        own_life = draw.choice([None, draw.randint(3, 12)])
        own = draw.choice([None, method()])
        write_off = (own or usual)[1]
        if isinstance(write_off, int):
            years = min(write_off, own_life or write_off)
            write_off = [1 / years] * years
        items.append(Item(cost * 800 / index * factor, write_off, own_life))
        lines = [f"capex = {cost} USD; cost_index = {index}; installation = {factor}"]
        lines += [f"life = {own_life} yr"] * bool(own_life) + ([f"depreciation = {own[0]}"] if own else [])
        units.append(f"equipment part{number} {{ {'; '.join(lines)} }}")
    study = Study(
        items,
        volume=1000,
        variable=draw.uniform(1e4, 5e4),
        fixed=draw.uniform(0, 2e4),
        rate=draw.choice([0, 0.06, 0.12]),
        life=life,
        tax=draw.choice([0.2, 0.35]),
        construction=draw.choice([[], [1], [0.3, 0.7], [0.08, 0.6, 0.32]]),
        working_capital=draw.choice([0, 0.15]),
        land=draw.choice([0, 2e4]),
        carry=seed % 3 > 0,
        loan=draw.choice([0, 0.4, 0.7]),
        loan_rate=draw.choice([0, 0.08]),
        loan_term=draw.randint(1, life),
        first_sales=draw.choice([1, 0.5]),
        first_variable=draw.choice([1, 0.75]),
        degradation=draw.choice([0, 0.02]),
        royalty=draw.choice([0, 0.05]),
    )
    price = study.break_even() * draw.uniform(0.8, 1.6)
    text = f"""
        economics {{
          hours = 8000 h; discount_rate = {study.rate}; life = {life} yr; tax = {study.tax}; cost_index = 800
          depreciation = {usual[0]}; carry_losses = {str(study.carry).lower()}; degradation = {study.degradation}
          {f"construction = {study.construction}" if study.construction else ""}
          working_capital = {study.working_capital}; land = {study.land} USD
          loan = {study.loan}; loan_rate = {study.loan_rate}; loan_term = {study.loan_term} yr
          first_year_sales = {study.first_sales}; first_year_variable_cost = {study.first_variable}
        }}
        material ore: t
        unit pit: source {{ supplies = ore; price = {study.variable / 1000} USD/t; fixed_cost = {study.fixed} USD/yr }}
        unit port: sink {{ price = {price} USD/t; flow = 1000 t/yr; running_cost = {study.royalty} * revenue }}
        stream pit -> port
        report least = break_even(port) as USD/t
        report irr = irr
        report payback = payback
        maximize npv
    """
    return text + "\n".join(units), study, price


@pytest.mark.parametrize("seed", range(30))
def test_against_an_independent_table(seed):
    text, study, price = drawn_study(seed)
    result = solve(load_text(text), explain=False)
    flows = study.flows(price)
    assert dict(zip(column(result, "year"), column(result, "cash flow"), strict=True)) == pytest.approx(flows, abs=1e-4)
    assert result.objective.value == pytest.approx(study.npv(price), abs=1e-2)
    assert column(result, "cumulative present value")[-1] == pytest.approx(study.npv(price), abs=1e-3)
    assert result.values["least"].value == pytest.approx(study.break_even())
    assert sum(column(result, "amount", "product_costs")) == pytest.approx(study.break_even())
    irr, payback = result.values["irr"].value / 100, result.values["payback"].value
    if math.isnan(irr):
        assert any("IRR" in note for note in result.notes)
    else:
        assert study.npv(price, irr - 1e-7) > 0 > study.npv(price, irr + 1e-7)
    short = [year for year, so_far in zip(flows, accumulate(flows.values()), strict=True) if so_far < 0]
    assert math.isnan(payback) if short[-1] == study.life else short[-1] < payback <= short[-1] + 1


def project(terms, own="", price=150):
    return f"""
        material m: t
        economics {{ {terms} }}
        unit s: source {{ supplies = m; flow = 1 t/yr; capex = 1000 USD; {own} }}
        unit d: sink {{ price = {price} USD/t }}
        stream s -> d
        maximize npv
    """


TERMS = "discount_rate = 10 %; life = 10 yr"


def test_a_carried_loss_earns_no_refund():
    # 700 USD are lost in two years, and the next four years and two thirds are free of tax.
    text = project(f"{TERMS}; tax = 30 %; depreciation = 2 yr; carry_losses = true")
    assert solve_text(text).objective == pytest.approx(-143.44, abs=0.005)


@pytest.mark.parametrize("rate", [0.08, -0.02])
@pytest.mark.parametrize(("years", "life", "over"), [(20, 7.5, 10), (12.4, 3.3, 2.5), (0.6, 9, 4), (150, 40, 10)])
def test_without_the_new_lines_npv_is_the_closed_formula_at_any_times(rate, years, life, over):
    def worth(time, degradation=0):
        return (1 - ((1 - degradation) / (1 + rate)) ** time) / (rate + degradation)

    terms = f"discount_rate = {rate}; life = {years} yr; tax = 30 %; depreciation = {over} yr; degradation = 3 %"
    over = min(over, life)
    bought = [life * count for count in range(math.ceil(years / life))]
    capital = sum((1 - 0.3 / over * worth(min(over, years - time))) / (1 + rate) ** time for time in bought)
    expected = 0.7 * 150 * worth(years, 0.03) - 1000 * capital
    assert solve_text(project(terms, f"life = {life} yr")).objective == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("plant", ["biomass_to_jet", "ammonia_shipping"])
def test_a_released_plant_keeps_its_npv(plant):
    saved = FLOWSHEETS.parent / "tests" / "release" / "released" / "format_1" / f"{plant}.json"
    result = solve(flowc.load(saved.with_suffix(".flow")), design=saved, explain=False)
    released = json.loads(saved.read_text())["totals"]["npv"]["value"]
    assert result.totals["npv"].value == pytest.approx(released, rel=1e-6)
    assert column(result, "cumulative present value")[-1] == pytest.approx(released, rel=1e-6)


def test_replacements_are_named_and_a_half_year_is_shared():
    result = solve(load_text(project(TERMS, "life = 3.5 yr")))
    rows = {row["year"]: row for row in result.tables["cash_flow"].records() if row["replacements"]}
    assert {year: row["replaced"] for year, row in rows.items()} == {3: "s", 4: "s", 7: "s"}
    assert rows[3]["replacements"] + rows[4]["replacements"] == pytest.approx(-1000)


def test_a_horizon_ends_the_project_and_its_loan():
    terms = f"{TERMS}; working_capital = 10 %; loan = 50 %; loan_rate = 10 %; loan_term = 10 yr"
    # A loan at the discount rate is worth nothing, whenever it is repaid.
    expected = 150 / 1.1 + (150 + 100) / 1.1**2 - 1100
    assert solve_text(project(terms) + "report early = npv(2 yr)")["early"] == pytest.approx(expected)


def test_irr_and_payback_in_closed_form():
    solved = solve_text(project("discount_rate = 5 %; life = 2 yr", price=720) + "report a = irr\nreport b = payback")
    assert solved["a"] == pytest.approx(100 * ((720 + math.sqrt(720**2 + 4 * 720_000)) / 2000 - 1))
    assert solved["b"] == pytest.approx(1000 / 720)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (project(TERMS, price=-5), "below zero at every rate"),
        (project(f"{TERMS}; loan = 100 %; loan_rate = 0; loan_term = 10 yr"), "does not begin with an outlay"),
        (  # -1000, 2300, -1320
            project("discount_rate = 5 %; life = 2 yr; first_year_variable_cost = 0", "price = 3620 USD/t", 2300),
            "zero at 10 % and 20 %",
        ),
    ],
)
def test_a_cash_flow_with_no_irr_gets_a_note(text, reason):
    result = solve(load_text(text + "report rate = irr"))
    assert math.isnan(result.values["rate"].value)
    assert [reason in note for note in result.notes] == [True]
    assert json.loads(result.to_json())["values"]["rate"]["value"] is None


def test_no_payback_and_no_flow_get_notes():
    more = "unit spare: sink { max = 0 t/yr }\nstream s -> spare\nreport a = payback\nreport b = break_even(spare)"
    result = solve(load_text(project(TERMS, price=50) + more))
    assert all(math.isnan(value.value) for value in result.values.values())
    assert ["still below zero" in result.notes[0], "no price at `spare`" in result.notes[1]] == [True, True]
