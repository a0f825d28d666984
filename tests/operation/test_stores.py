"""Storage on a utility, well-mixed tanks and delays in time, against answers worked out by hand."""

import numpy as np
import pytest
from flowc.lowering.operation.delays import arrival_shares
from flowc_runtime import solve
from support.flowsheets import errors_in, load_text
from support.operation import answer, column, periods

SITE = """
utility power: MWh { buy = hour.price }
equipment site { uses power = hour.need }
minimize total(cost) as USD
"""
CHEAP_THEN_DEAR = periods(price_USD_MWh=[10, 1000], need_MW=[0, 9]) + SITE


@pytest.mark.parametrize(
    ("lines", "bought", "size"),
    [
        ("efficiency = 80 %; discharge_efficiency = 90 %", 12.5, 10),
        ("efficiency = 80 %; discharge_efficiency = 90 %; duration = 2 h", 12.5, 25),
        ("loss = 19 %/d; uses power = 1 MW * built; optional; max_size = 99 MWh", 1 + 10 / 0.81 ** (1 / 24), None),
    ],
)
def test_a_battery(lines, bought, size):
    result = answer(
        CHEAP_THEN_DEAR + f"unit cells: storage {{ holds = power; fixed_cost = 1 USD/(MWh*h) * size; {lines} }}"
    )
    assert column(result, "power.bought") == pytest.approx([bought, 0])
    assert result.sizes["cells"].value == pytest.approx(size or bought - 1)


def test_a_battery_that_is_left_out_cannot_burn_power():
    text = periods("cyclic", price_USD_MWh=[-10, -10], need_MW=[1, 1]) + SITE
    cells = "unit cells: storage optional { holds = power; efficiency = 50 %; max_size = 5 MWh; simultaneous }"
    assert answer(text + cells, force_out=["cells"]).objective.value == pytest.approx(-20)


def test_a_daily_cycle_carries_nothing_to_the_next_day():
    text = periods("length = 12 h", price_USD_MWh=[1, 2, 4, 3], need_MW=[1, 1, 1, 1]) + SITE
    result = answer(text + "unit cells: storage { holds = power; cycle = daily }")
    assert column(result, "power.bought") == pytest.approx([2, 0, 1, 1])


def test_a_well_mixed_tank_gives_what_it_holds():
    """10 t of A get 10 t of B, and a quarter leaves. Then 5 t more of B come, and half leaves."""
    result = answer(
        periods(feed_t_h=[10, 5], draw_t_h=[5, 10])
        + """
        material A, B: t
        unit well: source { supplies = B; flow = hour.feed }
        unit tank: storage { holds = [A, B]; initial = {A: 10 t}; final = 0 }
        unit out: sink { flow = hour.draw }
        stream well -> tank -> out
        report a = out.inlet[A] as t/h
        report b = tank.level[B] as t"""
    )
    assert column(result, "a") == pytest.approx([2.5, 3.75])
    assert column(result, "b") == pytest.approx([7.5, 6.25])


@pytest.mark.parametrize(
    ("block", "lengths", "sent", "arrives"),
    [
        ("cyclic", [24, 24, 24], [6, 0, 2], [1, 4, 3]),
        ("", [12, 30, 18], [10, 0, 0], [0, 2, 10 / 3]),
    ],
)
def test_a_delay_in_time_spreads_over_the_periods_that_it_reaches(block, lengths, sent, arrives):
    text = (
        periods(block, length_h=lengths, sent_t_h=sent)
        + """
        material A: t
        unit well: source { supplies = A; flow = hour.sent }
        unit ship: transport { travel_time = 36 h; loss = 36 %/d }
        unit out: sink
        stream well -> ship -> out"""
    )
    assert not load_text(text).warnings
    assert column(answer(text), "out.inlet") == pytest.approx(np.multiply(arrives, 0.64**1.5))
    if not block:
        assert solve(load_text(text.replace("hour.sent", "1 t/h")), explain=False).status == "infeasible"


@pytest.mark.parametrize("seed", range(5))
def test_arrivals_agree_with_counting_each_hour(seed):
    random = np.random.default_rng(seed)
    lengths = random.integers(1, 9, 6)
    delay = int(random.integers(1, 70))
    period_of = np.repeat(np.arange(6), lengths)
    expected = np.zeros((6, 6))
    np.add.at(expected, ((np.roll(period_of, -delay) - period_of) % 6, period_of), 1 / lengths[period_of])
    shares = arrival_shares(lengths.astype(float), delay, cyclic=True)
    assert np.array([shares.get(lag, np.zeros(6)) for lag in range(6)]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("unit s: storage { holds = power; max = 5 MW }", "holds a utility"),
        ("unit s: storage { holds = power }; unit out: sink; stream s -> out", "no stream can enter or leave"),
        ("unit s: storage { holds = power; discharge_efficiency = 0 }", "above zero"),
        ("unit s: storage { holds = power; loss = 200 %/h }", "above 100 %"),
        ("unit s: storage { holds = power; duration = 2 h; load = charge }", "`duration` needs"),
        ("unit s: storage { holds = power; can_stop }", "has no property"),
        ("unit s: storage { holds = power; cycle = weekly }", "`cycle` must be"),
        ("material A, B: t; unit s: storage { holds = [A, B]; initial = 5 t }", "of each component"),
    ],
)
def test_bad_input_is_refused_at_its_line(line, message):
    assert any(
        message in each.message and each.span.line == CHEAP_THEN_DEAR.count("\n") + 1
        for each in errors_in(CHEAP_THEN_DEAR + line)
    )
