"""flowc against the reference on a share of the generated plants, and the reference against known values."""

import math
import subprocess
import sys
from pathlib import Path

import pytest
from differential.families import FAMILIES, family_of, generate
from differential.plant import (
    Change,
    Curve,
    Duty,
    Economics,
    Heat,
    Inventory,
    Kinetics,
    Plant,
    QualityLimit,
    Reaction,
    Setting,
    Sizing,
    Utility,
    Varying,
)
from differential.reference.laws import chord_error
from differential.reference.optimum import INFEASIBLE, UNBOUNDED, Optimum, Reference, new_model
from differential.reference.protection import add_protection
from differential.reference.steam import rankine
from differential.trial import run_trial
from differential.verdict import Claim, falsehood
from support.effort import by_effort

QUICK_SEEDS = range(by_effort(1, 2) * len(FAMILIES))


@pytest.mark.parametrize("seed", QUICK_SEEDS, ids=lambda seed: f"{family_of(seed)}-{seed}")
def test_flowc_makes_no_false_claim(seed):
    trial = run_trial(seed)
    assert [trial.describe(finding) for finding in trial.findings if finding.category != "unproved"] == []


def test_a_seed_always_gives_the_same_plant():
    assert all(generate(seed) == generate(seed) for seed in QUICK_SEEDS)


def test_the_reference_imports_nothing_from_flowc():
    code = "import sys, differential.reference.optimum; sys.exit(any(name.startswith('flowc') for name in sys.modules))"
    subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[1], check=True, timeout=60)


def best(plant: Plant, change: Change | None = None) -> float:
    optimum = Reference(plant).optimum(change)
    assert optimum.is_proved
    return plant.sign * optimum.reached


def line(price: float, demand: float, kind: str = "mixer", **properties) -> Plant:
    """A free feed that reaches a buyer through one unit."""
    plant = Plant(economics=Economics(capital_charge=1.0))
    plant.add("feed", "source")
    plant.add("mill", kind, **properties)
    plant.add("buyer", "sink", price=price, high=demand)
    plant.connect("feed", "mill")
    plant.connect("mill", "buyer")
    return plant


@pytest.mark.parametrize(("demand", "price", "published"), [(100, 16, 400), (600, 16, 600), (100, 13, 750)])
@pytest.mark.parametrize("level", [1e-2, 1e-12])
def test_haverlys_three_pooling_problems(demand, price, published, level):
    plant = Plant(components=("oil", "sulfur"), levels=(level,))
    for name, sulfur, cost in (("A", 3, 6), ("B", 1, price), ("C", 2, 10)):
        plant.add(name, "source", price=cost, qualities={"sulfur": sulfur})
    plant.add("pool", "mixer")
    plant.add("X", "sink", price=9, high=demand)
    plant.add("Y", "sink", price=15, high=200)
    plant.connect("A", "pool")
    plant.connect("B", "pool")
    plant.connect("pool", "X", "Y")
    plant.connect("C", "X", "Y")
    plant.quality_limits = [QualityLimit("X", "sulfur", 2.5), QualityLimit("Y", "sulfur", 1.5)]
    assert best(plant) == pytest.approx(published, rel=1e-5)


@pytest.mark.parametrize(
    ("sizing", "capex"),
    [
        (Sizing(10, exponent=0.5), 20),
        (Sizing(10, exponent=2, constant=100, scale_limit=10), 440),
        (Sizing(10, exponent=2, constant=100, scale_limit=50), 260),
        (Sizing(10, exponent=0.5, constant=7, existing=10), 10),
        (Sizing(10, exponent=0.5, min_size=90), 30),
        (Sizing(catalogue={30: 5, 45: 8, 60: 9}), 8),
    ],
)
def test_cost_laws(sizing, capex):
    plant = line(0, 40, flow=40, sizing=sizing)
    assert best(plant) == pytest.approx(-capex, rel=1e-5)


def test_the_error_of_one_chord_under_a_square_root():
    assert chord_error(Sizing(1, base=1, exponent=0.5, max_size=16, pieces=1)) == pytest.approx(1)


def test_two_reactions_in_series_in_a_stirred_tank():
    reactions = [Reaction("A", "B", 4e13, 12000, "stirred"), Reaction("B", "C", 1e13, 12000, "stirred")]
    plant = line(0, 9, "reactor", kinetics=Kinetics(reactions, 350, 450, 0))
    plant.components = ("A", "B", "C")
    plant.levels = (1.0,)
    plant.units["buyer"].component_prices = {"B": 1}
    assert best(plant) == pytest.approx(9 / (1 + math.sqrt(1 / 4)) ** 2, rel=1e-5)


def test_a_unit_that_is_left_out_costs_nothing():
    setting = Setting(1, 10, True, Curve(90, "quotient"), running_cost=Curve(1, "power", 1))
    plant = line(5, 10, optional=True, low=10, setting=setting)
    assert best(plant) == 0
    assert best(plant, Change("force_in", "mill")) == pytest.approx(50 - 2 * math.sqrt(90 * 10), rel=1e-5)


def test_cost_per_product():
    plant = line(0, 100, running_cost=20, sizing=Sizing(100, base=1, exponent=0.7))
    plant.objective = "unit_cost"
    plant.product = "buyer"
    assert best(plant) == pytest.approx(20 + 100**0.7, rel=1e-5)


def test_the_newsvendor():
    plant = line(10, Varying("market", (10, 40)), sizing=Sizing(2, base=1))
    plant.weights = (0.7, 0.3)
    assert best(plant) == pytest.approx(0.7 * 100 + 0.3 * 400 - 80)


def test_a_storage_carries_the_cheap_period_into_the_dear_one():
    plant = line(0, 10, "storage", inventory=Inventory(loss=0.2))
    plant.lengths = (1.0, 1.0)
    plant.units["feed"].price = Varying("day", (1, 5))
    plant.units["buyer"].flow = Varying("day", (0, 8))
    assert best(plant) == pytest.approx(-10 / 2)


@pytest.mark.parametrize(
    ("shape", "size", "worst"),
    [("box", 0.5, 3.5), ("box", 2, 7), ("polyhedral", 1.5, 5.5), ("ellipsoidal", 1, 5), ("ellipsoidal", 1.3, 6.49199)],
)
def test_the_worst_case_of_two_swings(shape, size, worst):
    model = new_model()
    swings = [model.addVar(lb=swing, ub=swing) for swing in (3, 4)]
    model.setObjective(add_protection(model, (shape, size), swings))
    model.optimize()
    assert model.getObjVal() == pytest.approx(worst, rel=1e-5)


def test_linnhoffs_four_streams_need_20_of_heating_and_60_of_cooling():
    duties = [
        Duty("c1", 20, 135, 230, is_hot=False),
        Duty("h2", 170, 60, 330, is_hot=True),
        Duty("c3", 80, 140, 240, is_hot=False),
        Duty("h4", 150, 30, 180, is_hot=True),
    ]
    utilities = [Utility("steam", 300, 100, is_hot=True), Utility("water", 0, 1, is_hot=False)]
    assert best(Plant(heat=Heat(10, duties, utilities))) == pytest.approx(-(20 * 100 + 60))


def test_an_ideal_rankine_cycle_from_30_bar_and_350_celsius_to_three_quarters_of_a_bar():
    cycle = rankine(30.0, 0.75, 623.15, 1.0, 1.0)
    absorbed = sum(duty.heat for duty in cycle.duties if not duty.is_hot)
    released = sum(duty.heat for duty in cycle.duties if duty.is_hot)
    assert cycle.work / absorbed == pytest.approx(0.260, abs=5e-4)
    assert cycle.work == pytest.approx(absorbed - released)


@pytest.mark.parametrize(
    ("claim", "optimum", "reason"),
    [
        (Claim("optimal", 999.95, 1000.01), Optimum(1000, 1000), None),
        (Claim("feasible", 500, 1200), Optimum(1000, 1000), None),
        (Claim("optimal", 1100, 1100), Optimum(1000, 1200, is_proved=False), None),
        (Claim("optimal", 999.8, 999.8), Optimum(1000, 1000), "false optimal"),
        (Claim("feasible", 500, 999.9), Optimum(1000, 1000), "false bound"),
        (Claim("locally_optimal", 1000.1), Optimum(1000, 1000), "design beats the true bound"),
        (Claim("feasible", 0), INFEASIBLE, "design beats the true bound"),
        (Claim("optimal", 1e20, 1e20), UNBOUNDED, "optimal but unbounded"),
        (Claim("infeasible"), Optimum(0, 0), "false infeasible"),
        (Claim("unbounded"), INFEASIBLE, "false unbounded"),
        (Claim("optimal", 1000, 1000, off_spec=0.01), Optimum(1000, 1000), "quality beyond its limit"),
    ],
)
def test_verdicts(claim, optimum, reason):
    assert falsehood(Plant(), claim, optimum) == reason
