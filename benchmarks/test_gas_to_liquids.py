"""Any sound design must pass these, so each search stops at its first. gas_to_liquids.py compares the best ones."""

import flowc
import flowc_runtime
import pytest
from support.flowsheets import FLOWSHEETS

REFINERY = FLOWSHEETS / "gas_to_liquids.flow"
ROUTES = {
    "free": {},
    "cobalt": {"reforming": "autothermal", "synthesis": "cobalt_low", "upgrading": "hydrocarbon_recovery"},
    "methanol": {"reforming": "steam_reformer", "synthesis": "methanol_synthesis", "upgrading": "methanol_to_gasoline"},
}
HOURS, CAPACITY_MW = 330 * 24, 3000
LITRES_IN_GALLON, GJ_IN_MMBTU = 3.785411784, 1.05505585


@pytest.fixture(scope="module")
def designs():
    return {
        name: flowc_runtime.solve(flowc.load(REFINERY, **params), solver="apopt", gap=1)
        for name, params in ROUTES.items()
    }


@pytest.fixture(params=ROUTES)
def design(request, designs):
    return designs[request.param]


def flows(result, **ends):
    """In kmol/h, summed over the streams whose ends begin as given."""
    summed = {}
    for stream in result.tables["streams"].records():
        if all(stream[end.rstrip("_")].startswith(name) for end, name in ends.items()):
            for column, value in stream.items():
                if isinstance(value, float):
                    summed[column] = summed.get(column, 0.0) + value
    return summed


def test_atoms_and_energy_close(design):
    assert design.has_answer
    assert max(design.max_violation, design.closure.mass, design.closure.atoms, design.closure.energy) < 1e-6


def test_the_first_design_earns_most_of_the_best_known_profit(designs):
    """A floor against a worse search or a dearer model. No optimum is published or proved for these prices.

    The best known design earns 12.45 USD/GJ. It is flowc's own, so this is no independent check;
    `test_the_objective_is_equation_93` is.
    """
    assert designs["free"].objective.value > 0.85 * 12.45
    assert all(design.objective.value > 0.65 * 12.45 for design in designs.values())


def test_efficiencies_are_physically_plausible(design):
    # 12 CH4 + 5.5 O2 -> C12H26 + 11 H2O keeps 79 % of the lower heating value, with nothing burnt for heat or power.
    assert 55 < design.values["thermal_efficiency"].value < 79
    assert 60 < design.values["carbon_efficiency"].value < 92


def test_the_carbon_that_is_not_sold_is_vented_or_stored(design):
    carbon_per_kmol_of_gas = 0.931 + 2 * 0.032 + 3 * 0.007 + 4 * 0.004 + 0.01
    fed = flows(design, from_="natural_gas")["moles"] * carbon_per_kmol_of_gas
    fed += 4 * flows(design, from_="butane_supply")["moles"]
    lost = (design.values["co2_vented"].value + design.values["co2_stored"].value) * 1000 / 44.0095
    assert design.values["carbon_efficiency"].value == pytest.approx(100 * (1 - lost / fed), rel=1e-4)


def test_the_fuels_meet_the_capacity_within_the_emission_limit(design):
    made = sum(design.values[f"{fuel}_made"].value for fuel in ("gasoline", "diesel", "kerosene", "lpg"))
    tonnes = sum(design.products[name].value for name in design.products if name.endswith("_sales"))
    assert made == pytest.approx(CAPACITY_MW)
    assert 42.5 < made * 3.6 / tonnes < 46  # MJ/kg, from aromatic gasoline to LPG
    assert 70 < design.values["life_cycle_emissions"].value < 92.4 + 1e-4


def test_the_objective_is_equation_93(design):
    def tonnes(**ends):
        return flows(design, **ends)["mass"]

    def by_volume(usd_per_gallon, density):
        return usd_per_gallon / LITRES_IN_GALLON / density * 1000

    fuels = {"gasoline": (2.46, 0.745), "diesel": (2.66, 0.78), "kerosene": (2.64, 0.76), "lpg": (0.99, 0.54)}
    hourly = sum(tonnes(to=f"{fuel}_sales") * by_volume(*price) for fuel, price in fuels.items())
    hourly += 70 * design.values["power_exported"].value - 5 * tonnes(to="co2_storage")
    hourly -= tonnes(from_="natural_gas") * 52.295 * 3.49 / GJ_IN_MMBTU + 0.5 * tonnes(from_="fresh_water")
    hourly -= tonnes(from_="butane_supply") * by_volume(1.25, 0.584)
    hourly -= design.values["investment"].value * 1e6 * 0.1438 * 1.0716 * 1.045 / HOURS
    assert (design.objective.value, design.objective.unit) == (pytest.approx(hourly / (3.6 * CAPACITY_MW)), "USD/GJ")


@pytest.mark.parametrize(
    ("route", "item", "unit", "cost", "base", "exponent"),
    [
        ("cobalt", "autothermal_reforming", "autothermal", 21.33, 12.20, 0.67),
        ("cobalt", "waxy_synthesis", "cobalt_low", 43.36, 54.98, 0.72),
        ("cobalt", "wax_hydrocracker", "wax_hydrocracker", 10.20, 1.13, 0.70),
        ("methanol", "steam_reforming", "steam_reformer", 29.83, 12.20, 0.67),
        ("methanol", "methanol_synthesis", "methanol_synthesis", 10.58, 35.65, 0.60),
        ("methanol", "gasoline_finishing", "methanol_to_gasoline", 23.80, 10.63, 0.65),
    ],
)
def test_capital_follows_table_s1_and_equation_90(designs, route, item, unit, cost, base, exponent):
    streams = designs[route].tables["streams"].records()
    feed = sum(stream["mass"] for stream in streams if stream["to"] == unit) / 3.6
    capex = designs[route].capex
    millions = designs[route].values["investment"].value * capex[item].value / sum(capex[name].value for name in capex)
    assert millions == pytest.approx(1.32 * 1.2 * cost * (feed / base) ** exponent, rel=1e-4)


def test_a_forced_route_is_built_without_its_rivals(designs):
    rivals = {"cobalt": ("steam_reformer", "iron", "methanol", "zsm5"), "methanol": ("autothermal", "cobalt", "iron")}
    for route, names in rivals.items():
        built = designs[route].built
        assert all(any(unit.startswith(forced) for unit in built) for forced in ROUTES[route].values())
        assert not [unit for unit in built if unit.startswith(names)]


def test_cobalt_makes_the_chains_of_equations_40_to_49(designs):
    fed, left = flows(designs["cobalt"], to="cobalt_low"), flows(designs["cobalt"], from_="cobalt_low")
    alpha, carbon = 0.9341, 0.98 * (fed["CO"] - left["CO"])
    share = {n: n * (1 - alpha) ** 2 * alpha ** (n - 1) for n in range(1, 1000)}
    assert fed["H2"] == pytest.approx(2 * fed["CO"])
    assert left["CH4"] - fed["CH4"] == pytest.approx(carbon * sum(share[n] for n in range(1, 5)) / 2, rel=1e-4)
    assert 10 * (left["paraffin[10]"] + left["olefin[10]"]) == pytest.approx(carbon * share[10], rel=1e-4)
    assert 44 * left["wax"] == pytest.approx(carbon * sum(share[n] for n in range(30, 1000)), rel=1e-4)


@pytest.mark.parametrize(("route", "unit"), [("cobalt", "autothermal"), ("methanol", "steam_reformer")])
def test_the_reformers_reach_canteras_equilibrium(designs, route, unit):
    cantera = pytest.importorskip("cantera")
    (left,) = (stream for stream in designs[route].tables["streams"].records() if stream["from"] == unit)
    names = ["CH4", "H2O", "CO", "CO2", "H2", "N2"]
    species = [each for each in cantera.Species.list_from_file("gri30.yaml") if each.name in names]
    gas = cantera.Solution(thermo="ideal-gas", species=species)
    gas.TPX = left["T"] + 273.15, 30e5, {name: left[name] for name in names}
    gas.equilibrate("TP")
    assert [left[name] / left["moles"] for name in names] == pytest.approx(list(gas[names].X), abs=1e-3)
