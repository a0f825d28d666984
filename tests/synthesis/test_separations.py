"""Columns, sequences, the membrane and the absorber, against published cases and independent calculations."""

from functools import cache

import flowc
import numpy as np
import pytest
from flowc_runtime import solve
from scipy.optimize import brentq
from support.flowsheets import errors_in, load_text
from synthesis.test_reactors import CASES, values

NAMES = "ABCDEF"


def underwood_vapour(alpha, feed, top, light):
    """The least vapour flow, for a saturated liquid and keys that are neighbours."""
    theta = brentq(lambda t: (alpha * feed / (alpha - t)).sum(), alpha[light + 1] + 1e-9, alpha[light] - 1e-9)
    return (alpha * top / (alpha - theta)).sum()


def mixture(seed, count):
    random = np.random.default_rng(seed)
    alpha = np.cumprod(random.uniform(1.3, 2.2, count))[::-1].round(3)
    return random, alpha, random.uniform(10, 100, count).round(1)


def mapping(numbers, unit=""):
    return "{" + ", ".join(f"{name}: {each} {unit}" for name, each in zip(NAMES, numbers, strict=False)) + "}"


def test_the_debutaniser():
    found = values(solve(flowc.load(CASES / "debutaniser.flow")))
    assert found == pytest.approx({"nmin": 16.59965, "n": 41.544, "rmin": 2.86546, "v": 1155.13}, rel=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a_column_agrees_with_an_independent_shortcut(seed):
    random, alpha, feed = mixture(seed, 5)
    light = random.integers(4)
    to_top, to_bottom, factor = random.uniform([0.9, 0.9, 1.1], [0.999, 0.999, 1.8]).round(4)
    found = values(
        solve(
            load_text(f"""
            material A, B, C, D, E: kmol
            unit feed: source {{ flows = {mapping(feed, "kmol/h")} }}
            unit it: column {{
              light_key = {NAMES[light]}; heavy_key = {NAMES[light + 1]}; volatilities = {mapping(alpha)}
              light_recovery = {to_top}; heavy_recovery = {to_bottom}; reflux_factor = {factor}
            }}
            unit a, b: sink
            stream feed -> it; stream it.top -> a; stream it.bottom -> b
            report n = it.stages
            report v = it.vapour as kmol/h
            report d = a.inlet.moles as kmol/h
            """)
        )
    )
    relative = alpha / alpha[light + 1]
    least = np.log(to_top / (1 - to_top) * to_bottom / (1 - to_bottom)) / np.log(relative[light])
    ratios = (1 - to_bottom) / to_bottom * relative**least
    top = feed * ratios / (1 + ratios)
    least_reflux = underwood_vapour(alpha, feed, top, light) / top.sum() - 1
    X = (factor - 1) * least_reflux / (factor * least_reflux + 1)
    Y = 1 - np.exp((1 + 54.4 * X) / (11 + 117.2 * X) * (X - 1) / X**0.5)
    right = {"n": (least + Y) / (1 - Y), "v": (factor * least_reflux + 1) * top.sum(), "d": top.sum()}
    assert found == pytest.approx(right, rel=1e-5)


def sequences(count, feed, arguments):
    names = ", ".join(NAMES[:count])
    return f"""
    import "library/sequences.flow"
    material {names}: kmol
    unit feed: source {{ flows = {mapping(feed, "kmol/h")} }}
    unit train: sharp_sequences([{names}], {arguments})
    stream feed -> train
    for c in [{names}] {{ unit out[c]: sink; stream train[c] -> out[c] }}
    """


@pytest.mark.parametrize("count", [3, 4, 6])
def test_the_best_sequence_agrees_with_enumeration(count):
    _, alpha, feed = mixture(count, count)
    text = sequences(count, feed, f"{mapping(alpha)}, fixed_cost = 20 USD/h, vapour_price = 1 USD/kmol")
    result = solve(load_text(text + "minimize cost as USD/h"), time_limit=40)

    @cache
    def cheapest(first, end):
        costs = []
        for cut in range(first + 1, end):
            top = np.where(np.arange(first, end) < cut, feed[first:end], 0.0)
            least = underwood_vapour(alpha[first:end], feed[first:end], top, cut - first - 1)
            costs.append(20 + 1.2 * (least - top.sum()) + top.sum() + cheapest(first, cut) + cheapest(cut, end))
        return min(costs, default=0.0)

    assert (result.status, result.objective.value) == ("optimal", pytest.approx(cheapest(0, count), rel=1e-4))


def test_andrecovich_and_westerbergs_four_components():
    """From chapter 17 of Biegler, Grossmann and Westerberg (1997). The data and the answer are recalled."""
    text = sequences(4, [150, 300, 350, 200], "")
    towers = ["AAD", "ABD", "ACD", "BBD", "BCD", "AAC", "ABC", "CCD", "BBC", "AAB"]
    fixed = [145, 52, 76, 38, 66, 125, 44, 58, 37, 112]
    slopes = [0.42, 0.12, 0.25, 0.14, 0.21, 0.78, 0.11, 0.19, 0.08, 0.39]
    heats = [0.028, 0.042, 0.054, 0.040, 0.047, 0.024, 0.039, 0.044, 0.036, 0.022]
    for tower, base, slope, heat in zip(towers, fixed, slopes, heats, strict=True):
        cost = f"{base} kUSD/yr * built + {slope + 35.3 * heat} kUSD/yr * inlet.moles / 1 kmol/h"
        text += f"amend train.tower[{', '.join(tower)}] {{ running_cost = {cost} }}\n"
    result = solve(load_text(text.replace("], )", "])") + "minimize cost as kUSD/yr"))
    assert result.objective.value == pytest.approx(3308.33, rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("light_key = water; heavy_key = methanol", "no more volatile"),
        ("light_key = methanol; heavy_key = benzene", "cannot arrive"),
        ("light_key = ethanol; heavy_key = water", "azeotrope"),
    ],
)
def test_nonsense_keys_are_an_error_at_their_line(keys, message):
    (error,) = errors_in(f"""species methanol, ethanol, water, benzene
    unit feed: source {{ flows = {{methanol: 1 mol/s, ethanol: 1 mol/s, water: 1 mol/s}} }}
    unit it: column {{ {keys}; light_recovery = 99 %; heavy_recovery = 99 % }}
    unit a, b: sink
    stream feed -> it; stream it.top -> a; stream it.bottom -> b
    """)
    assert (error.span.line, message in error.message) == (3, True)


@pytest.mark.parametrize("optional", ["", "optional"])
def test_the_absorber_follows_kremser(optional):
    result = solve(
        load_text(f"""
        import "library/contactors.flow"
        species N2, acetone, water
        unit air: source {{ flows = {{N2: 99 kmol/h, acetone: 1 kmol/h}} }}
        unit well: source {{ flows = {{water: 279.9 kmol/h, acetone: 0.1 kmol/h}} }}
        unit it: kremser_column(water, {{acetone: 2}}, 5) {optional}
        unit a, b: sink
        stream air -> it.gas; stream well -> it.liquid; stream it.top -> a; stream it.bottom -> b
        report lost = a.inlet[acetone] as kmol/h
        """)
    )
    A = 1.4
    unabsorbed, unstripped = ((each - 1) / (each**6 - 1) for each in (A, 1 / A))
    assert result.values["lost"].value == pytest.approx(unabsorbed + 0.1 * (1 - unstripped), rel=1e-5)


def test_the_membrane_has_the_area_of_a_well_mixed_one():
    result = solve(
        load_text("""
        import "library/contactors.flow"
        species H2, CH4
        unit feed: source { flows = {H2: 50 kmol/h, CH4: 50 kmol/h}; P = 30 bar }
        unit it: gas_membrane({H2: 0.08 kmol/(h*m2*bar), CH4: 0.003 kmol/(h*m2*bar)}, 3 bar) { max_size = 5000 m2 }
        unit a, b: sink
        stream feed -> it; stream it.permeate -> a; stream it.retentate -> b
        require a.inlet[H2] >= 35 kmol/h
        minimize it.area as m2
        """)
    )

    def areas(methane):
        passed = np.array([35, methane])
        held = 50 - passed
        return passed / ([0.08, 0.003] * (30 * held / held.sum() - 3 * passed / passed.sum()))

    methane = brentq(lambda each: np.subtract(*1 / areas(each)), 0.5, 20)
    assert result.objective.value == pytest.approx(areas(methane)[0], rel=1e-4)


def test_a_size_outside_its_cost_law_earns_a_note():
    def notes(area):
        text = (
            f'import "library/costs.flow"\neconomics {{ capital_charge = 20 % }}\nunit it: shell_and_tube({area} m2)\n'
        )
        result = solve(load_text(text + "report paid = it.capex as USD\nminimize cost"))
        assert result.values["paid"].value == pytest.approx(28000 + 54 * area**1.2)
        return result.notes

    assert notes(100) == ()
    assert "1,000" in notes(2000)[0]
