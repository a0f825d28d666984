"""Generators, ramps, states, curves and windows, against answers worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from flowc.sheet import compile_sheet
from flowc_runtime import SolverFault
from flowc_runtime.check.operation import check_operation
from support.doubts import only_warning, warnings_in
from support.flowsheets import errors_in, load_text, solve_text
from support.operation import answer, column, periods, row

GRID = (
    "utility power: MWh { buy = 100 USD/MWh }\nequipment site { uses power = hour.need }\nminimize total(cost) as USD\n"
)
MARKET = "utility power: MWh { sell = hour.price }\nmaximize total(profit) as USD\n"


def engine(lines, size="sizes = [10 MW]"):
    return f"unit engine: generator {{ supplies = power; {size}; {lines} }}\n"


def test_what_is_available_and_not_used_is_curtailed():
    result = answer(periods(need_MW=[4, 4], wind=[1, 0.2]) + GRID + engine("available = hour.wind"))
    assert column(result, "engine.load") == pytest.approx([4, 2])
    assert column(result, "engine.curtailed") == pytest.approx([6, 0])
    figures = row(result, "operation", "engine")
    assert (figures["full-load hours"], figures["curtailment"]) == pytest.approx((0.3 * 8760, 50))
    assert column(result, "power", "prices") == pytest.approx([0, 100])
    assert column(result, "power: (bought)", "dispatch") == pytest.approx([0, 2])


@pytest.mark.parametrize(
    ("objective", "price", "unit"),
    [
        ("maximize npv as MUSD", 100, "USD/MWh"),
        ("minimize cost", 100, "USD/MWh"),
        ("minimize power.bought", 1, "MW per MW"),
    ],
)
def test_marginal_prices_are_in_money_where_the_objective_is(objective, price, unit):
    text = periods(need_MW=[1, 2], length_h=[1, 3]) + GRID.replace("minimize total(cost) as USD", objective)
    result = answer(text + "economics { discount_rate = 10 %; life = 10 yr; tax = 30 % }")
    assert column(result, "power", "prices") == pytest.approx([price, price])
    assert row(result, "marginal_prices", "power")["unit"] == unit


def test_a_pooled_species_is_priced_by_the_tonne():
    result = answer("""
        species H2
        utility power: MWh { buy = 100 USD/MWh }
        unit cell: source { supplies = H2; uses power = 50 MWh/t * outlet.mass }
        unit buyer: sink { accepts = H2; flow = 1 t/h }
        connect materials
        minimize cost""")
    assert row(result, "marginal_prices", "H2")["value"] == pytest.approx(5000)


def test_one_size_serves_every_weather_year():
    """A megawatt costs 30 USD. It saves 100 * (0.25 + 0.6) / 2 USD up to 4 MW, and 100 * (0.25 + 0.1) / 2 beyond."""
    years = "scenarios weather = [calm, gusty]\n" + periods(need_MW=[2, 2], calm=[0.25, 0], gusty=[0.5, 0.1])
    result = answer(years + GRID + engine("available = hour[weather]", "fixed_cost = 15 USD/MWh * size"))
    assert result.sizes["engine"].value == pytest.approx(4)
    assert np.average(np.reshape(column(result, "power", "prices"), (2, 2)), axis=0) @ [2, 2] == pytest.approx(
        result.objective.value
    )


@pytest.mark.parametrize(
    ("block", "ramp", "loads"),
    [
        ("", "20 %/h", [7, 5, 3, 0]),  # the middles of the last two periods are 1.5 h apart
        ("", "2 MW/h", [7, 5, 3, 0]),
        ("cyclic", "20 %/h", [3, 5, 3, 0]),
    ],
)
def test_a_ramp_is_in_time_and_leaves_the_first_period_free(block, ramp, loads):
    hours = periods(block, price_USD_MWh=[1, 1, 1, -99], length_h=[1, 1, 1, 2])
    assert column(answer(hours + MARKET + engine(f"ramp = {ramp}")), "engine.load") == pytest.approx(loads)


@pytest.mark.parametrize(
    ("lines", "loads", "profit"),
    [
        ("", [10, 0, 10, 0, 0, 10], 300),
        ("start_cost = 30 USD", [10, 5, 10, 0, 0, 10], 250),
        ("min_down = 2 h", [10, 5, 10, 0, 0, 10], 280),
        ("min_down = 3 h", [10, 5, 10, 5, 5, 10], 230),
        ("min_up = 2 h", [10, 5, 10, 0, 0, 10], 280),
        ("ramp = 10 %/h; start_load = 60 %", [6, 0, 6, 0, 0, 6], 180),
        ("can_stand_by; start_cost = 30 USD; running_cost = 16 USD/h * standby", [10, 0, 10, 0, 0, 10], 254),
    ],
)
def test_stopping(lines, loads, profit):
    hours = periods(price_USD_MWh=[10, -4, 10, -5, -5, 10])
    result = answer(hours + MARKET + engine(f"can_stop; turndown = 50 %; {lines}"))
    assert result.objective.value == pytest.approx(profit)
    assert column(result, "engine.load") == pytest.approx(loads)


def test_a_unit_is_sized_with_its_stops():
    """At 10 MW it must stop for the 2 MW hour and start again; that beats a size whose turndown is 2 MW."""
    text = periods("cyclic", need_MW=[10, 2, 10]) + GRID + "report starts = total(engine.starts)\n"
    lines = "can_stop; turndown = 50 %; start_cost = 3 USD/MW * size; optional"
    result = answer(text + engine(lines, "max_size = 99 MW; fixed_cost = 10 USD/MWh * size"))
    assert result.objective.value == pytest.approx(300 + 200 + 30)
    assert result.values["starts"].value == pytest.approx(1)
    assert row(result, "operation", "engine")["starts"] == pytest.approx(8760 / 3)


def test_min_lapses_while_a_unit_is_off():
    result = answer(
        periods(price_USD_t=[3, -1, 3])
        + """
        material A: t
        unit well: source { supplies = A; min = 2 t/h; max = 5 t/h; can_stop }
        unit buyer: sink { price = hour.price }
        stream well -> buyer
        maximize total(profit) as USD"""
    )
    assert (result.objective.value, column(result, "well.on")) == (pytest.approx(30), [1, 0, 1])


CELL = """
material H2: t
utility power: MWh { buy = 1 USD/MWh }
unit buyer: sink { flow = hour.need }
stream cell -> buyer
minimize total(cost) as USD
"""


def test_an_answer_stays_on_a_curve_that_is_not_convex():
    cell = """unit cell: source {
      supplies = H2; can_stop
      uses power = interpolate(outlet.mass, [1 t/h, 2 t/h, 4 t/h], [10 MW, 40 MW, 50 MW])
    }
    report apart = interpolate(buyer.inlet.mass, [1 t/h, 3 t/h], [0, 1])"""
    result = answer(periods(need_t_h=[0, 1.5, 3, 4]) + CELL + cell)
    assert column(result, "power.bought") == pytest.approx([0, 25, 45, 50])
    assert column(result, "apart") == [None, pytest.approx(0.25), pytest.approx(1), None]
    assert solve_text(periods(need_t_h=[0.5, 1]) + CELL + cell).status == "infeasible"


def test_a_part_load_curve_on_an_open_size_is_linear():
    """Size 4 t/h runs at 50 and 100 %: 4 * (4 + 10) + 8 USD. Size 8 runs at 25 and 50 %: 8 * (1.5 + 4) + 16."""
    text = (
        periods(need_t_h=[2, 4])
        + CELL
        + """unit cell: source {
          supplies = H2; max_size = 20 t/h; fixed_cost = 1 USD/t * size
          uses power = interpolate(load / size, [25 %, 50 %, 100 %], [1.5 MWh/t, 4 MWh/t, 10 MWh/t]) * size
        }"""
    )
    assert compile_sheet(load_text(text)).problem_class == "MILP"
    result = answer(text)
    assert (result.sizes["cell"].value, result.objective.value) == pytest.approx((8, 44 + 16))


def test_a_curve_of_data_is_data():
    text = periods(speed=[3, 8, 20], need_MW=[9, 9, 9]) + GRID
    result = answer(text + engine("available = interpolate(hour.speed, [0, 4, 12, 25], [0, 0, 1, 1])"))
    assert column(result, "engine.load") == pytest.approx([0, 5, 9])


def test_totals_and_peaks_go_by_window_and_scenario():
    text = "scenarios case = 1..2\n" + periods(price_USD_MWh=[1, 2, 4, 3]) + MARKET
    lines = "require total(output, 2 h) <= 6 MWh * case; running_cost = 0.25 USD/MWh * peak(output, 2 h)"
    result = answer(text + engine(lines) + "report made = total(engine.output, 2 h) as MWh")
    assert column(result, "engine.load") == pytest.approx([0, 6, 6, 0, 2, 10, 10, 2])
    assert column(result, "made") == pytest.approx([6] * 4 + [12] * 4)
    assert result.objective.value == pytest.approx((36 - 6 + 68 - 10) / 2)


@pytest.mark.parametrize(("billing", "peaks"), [("", 31 * 9 + 28 * 2), ("billing_period = inf", 59 * 9)])
def test_timestamps_bill_by_the_months_of_the_calendar(billing, peaks):
    days = np.arange("2023-01-01", "2023-03-01", dtype="datetime64[D]")
    rows = "\n".join(f"| {day} | {({30: 9, 31: 2}).get(place, 1)} |" for place, day in enumerate(days))
    result = answer(f"""
        periods day {{\n| date | need [MW] |\n{rows}\n}}
        utility power: MWh {{ buy = 0 USD/MWh; demand_charge = 1 USD/(MW*month); {billing} }}
        equipment site {{ uses power = day.need }}
        minimize cost""")
    assert result.objective.value == pytest.approx(12 * peaks / 59)


@pytest.mark.parametrize(
    ("lines", "rule"),
    [
        ("available = 50 %", "`available`"),
        ("ramp = 10 %/h", "load"),
        ("min_up = 2 h", "`min_up`"),
        ("min_down = 2 h", "`min_down`"),
    ],
)
def test_the_check_knows_rules_that_the_equations_lack(lines, rule):
    text = periods(price_USD_MWh=[1, -1, 1, -1]) + MARKET
    free = solve_text(text + engine("can_stop; turndown = 50 %"))
    stricter = load_text(text + engine(f"can_stop; turndown = 50 %; {lines}"))._plant
    check_operation(free.model, free.outcome.point)
    with pytest.raises(SolverFault, match=rule):
        check_operation(replace(free.model, plant=stricter), free.outcome.point)


def test_declared_names_win_over_the_new_ones():
    solved = solve_text("""
        periods hour = 1..2
        material A, B: t
        param on = 2; param charge = 3; param starts = 5
        type generator(mode = standby): source { if mode == standby { max = on * charge * 1 t/h } }
        unit well: generator { supplies = A }
        unit tank: storage { holds = A; max = (charge + starts) * 1 t/h; require level <= 0 t }
        unit out: sink
        stream well -> tank -> out
        maximize out.inlet.mass as t/h""")
    assert solved.objective == pytest.approx(6)


HOURS = periods(need_MW=[1, 2, 3, 4]) + GRID


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (engine("available = 40"), "between 0 and 100 %"),
        (engine("ramp = 40 %"), "a share of the size per time"),
        (engine("min_up = 2 h"), "for a unit that can stop"),
        (engine("can_stop; min_up = 2"), "must be"),
        (engine("start_load = 50 %"), "needs both"),
        (engine("running_cost = 1 USD/h * engine.on"), "has no `on`"),
        (
            engine("can_stop; uses power = output", "fixed_cost = 1 USD/MWh * size"),
            "nothing limits",
        ),
        ("unit wind: generator { supplies = steam }", "unknown utility"),
        ("report y = interpolate(power.bought, [2 MW, 1 MW], [0, 1])", "must be in order"),
        ("report y = interpolate(power.bought, [1 MW, 2 MW], [0, 1, 2])", "2 values of x, but 3"),
        ("report y = interpolate(hour.need, [1 MW, 2 MW], [0, 1])", "beyond the ends"),
        ("report y = total(power.bought, 90 min)", "do not fit"),
        ("report y = peak(power.bought, 0 h)", "above zero"),
        ("require peak(power.bought, 2 h) >= 1 MW", "could be a gain"),
        ("scenarios weather = [need, wet]; report y = hour[weather]", "no column `wet`"),
    ],
)
def test_bad_input_is_refused_at_its_line(line, message):
    first = errors_in(HOURS + line)[0]
    assert message in first.message and first.span.line == HOURS.count("\n") + 1


def test_doubtful_lines_are_warned_of():
    assert "no cost and no limit" in only_warning(HOURS + engine("available = 50 %", "running_cost = 0 USD/h"))
    assert "lasts only 1 h" in only_warning(HOURS + "report y = total(power.bought, 3 h)")
    assert not warnings_in(HOURS + "require power.bought - previous(power.bought) <= 1 MW if not hour.first")
