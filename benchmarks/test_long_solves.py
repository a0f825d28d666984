"""Cases with known answers that take too long for the tests. Run them with `pytest benchmarks`."""

import flowc
import pytest
from cases import test_published as published
from decomposition import test_generated_plants as generated
from decomposition import test_shared_bounds as shared_bounds
from flowc_runtime import solve
from physics.test_machines import R, solved
from support import gams
from synthesis.test_reactors import CASES
from test_docs import BLOCK, ROOT


def test_how_many_stages_for_carbon_dioxide():
    """The values are from a local search for each number of stages, by an independent script."""
    result, found = solved(f"""
        species CO2 {{ heat_capacity = {R * 1.28 / 0.28} J/(mol*K) }}
        thermo {{ model = ideal }}
        economics {{ hours = 8000 h }}
        utility power: MWh {{ buy = 60 USD/MWh }}
        unit feed: source {{ supplies = CO2; flow = 1000 kmol/h; T = 293.15 K; P = 1.5 bar }}
        unit user: sink {{ require inlet.P >= 60 bar }}
        for n in 1..6 {{
          unit stage[n]: compressor optional {{
            P = 1.5..61 bar; efficiency = 80 %; phase = gas
            require outlet.T <= 423.15 K
            fixed_cost = 40 kUSD/yr
            running_cost = 120 kUSD/yr * (shaft_power / 1 MW)^0.8
          }}
          unit cooler[n]: heater {{ T = 313.15 K; pressure_drop = 0.3 bar; phase = gas }}
          stream stage[n] -> cooler[n] -> user
        }}
        stream feed -> stage[1]
        for n in 1..5 {{ stream cooler[n] -> stage[n + 1] }}
        report power_used = power.bought as kW
        minimize cost as kUSD/yr
    """)
    assert len(result.built) == 4
    assert (result.objective.value, found["power_used"]) == pytest.approx((2403.754, 3733.71), rel=1e-4)


def test_the_gams_text_of_the_water_network_reaches_its_optimum():
    # The proof takes SCIP several times as long as the search, so it stops at the first design that is good enough.
    optimum = published.OPTIMA["water_network"][2]
    settings = {"limits/primal": optimum * (1 + 1e-4), "limits/time": 150}
    found = gams.solve_with_scip(flowc.compile(published.load("water_network")).to_gams(), settings, timeout=220)
    assert found.objective == pytest.approx(optimum, rel=1e-4)


def test_the_gams_text_of_the_other_pooling_problems():
    chosen = ("haverly2", "haverly3", "foulds2", "adhya1", "adhya2")
    published.test_the_gams_text_is_solved_to_the_published_optimum_by_an_independent_reader(chosen)


def test_carried_bounds_in_one_process(monkeypatch):
    shared_bounds.test_no_carried_bound_passes_a_feasible_point(0, 1, 1, monkeypatch)


def test_ngbd_with_many_prices_and_a_catalogue():
    generated.test_ngbd_with_many_prices(6, "catalogue", 1)


def test_turkay_and_grossmanns_methanol_process():
    """The profit is gdplib's. flowc's is 0.02 higher, at 14.36 MPa against 14.33; the cause is not known."""
    result = solve(flowc.load(CASES / "turkay_grossmann.flow"), time_limit=20)
    assert result.objective.value == pytest.approx(1793.4292, rel=1e-4)
    assert set(result.built) == {"dear", "make_up.intercooler", "make_up.second", "circulator.bypass"}


def test_the_guides_recycle_plant_chooses_the_tube(tmp_path):
    """For a first-order reaction a tube needs far less volume than a tank, and here it costs only a quarter more."""
    _, loop, choice = (text for _, text in BLOCK.findall((ROOT / "docs/guide/recycle.md").read_text(encoding="utf-8")))
    (tmp_path / "loop.flow").write_text(loop)
    (tmp_path / "choice.flow").write_text(choice)
    with_tank, chosen = (solve(flowc.load(tmp_path / name)) for name in ("loop.flow", "choice.flow"))
    assert (with_tank.status, chosen.status, chosen.built) == ("locally_optimal", "locally_optimal", ("tube",))
    assert chosen.objective.value > with_tank.objective.value
