"""Each file in files/ gives the value or the warning in its header, and what the warning advises does cure it."""

import json
from pathlib import Path

import flowc
import pytest
from flowc_runtime import solve
from support.doubts import result_of
from support.flowsheets import load_text

FILES = Path(__file__).with_name("files")


def solved(name):
    return solve(flowc.load(FILES / f"{name}.flow"))


def figure(result, name):
    return (result.values[name] if name else result.objective).value


@pytest.mark.parametrize(
    ("name", "report", "right"),
    [
        ("annuity_edges", "", 70),
        ("battery_both_ways", "bill", -237.5),
        ("battery_both_ways", "both", 0),
        ("hydrate_dot", "mw", 249.68),
        ("ions_and_adducts", "mw", 18.04),
        ("mole_fractions_ignored", "share_of_A", 15),
        ("size_equals", "", 1_314_000),
        ("storage_dump", "", 700_800 * (1 + (1 / 0.95 - 1) / 2)),
    ],
)
def test_the_right_value(name, report, right):
    assert figure(solved(name), report) == pytest.approx(right, rel=1e-4, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("abbreviation_as_formula", [(2, "species C1 = CH4")]),
        ("absent_species", [(3, "no `O2` can reach `extra`, so this `price`"), (3, "so this `load`")]),
        ("gauge_as_factor", [(5, "counts from a vacuum")]),
        ("hhv_as_lhv", [(2, "counted as its lower one")]),
        ("misspelt_override", [(3, "did you mean `carbon_tax`?")]),
        ("mtpa", [(2, "write `Mt/yr` or `t/yr`")]),
        ("reforming", []),
    ],
)
def test_the_warnings_on_reading(name, expected):
    warnings = flowc.load(FILES / f"{name}.flow").warnings
    assert len(warnings) == len(expected)
    for warning, (line, words) in zip(warnings, expected, strict=True):
        assert (warning.span.used_at or warning.span).line == line
        assert words in str(warning)


@pytest.mark.parametrize(
    ("name", "line", "words"),
    [
        ("annual_limit", 8, "holds as a rate in every period"),
        ("free_initial_stock", 5, "ends 20 t below"),
        ("mean_of_ratios", 7, "the ratio is 3 USD/t"),
    ],
)
def test_the_notes_on_an_answer(name, line, words):
    (note,) = solved(name).notes
    assert note.startswith(f"{name}.flow:{line}: ")
    assert words in note


@pytest.mark.parametrize(
    ("name", "written", "cure", "report", "right"),
    [
        ("abbreviation_as_formula", "species C1", "species C1 = CH4", "m", 1000 / 22.414 * 16.0425),
        ("abbreviation_as_formula", "species C1", "species C1 = C1", "m", 1000 / 22.414 * 12.0107),
        ("annual_limit", "max = 1000 t/yr", "require average(outlet.mass) <= 1000 t/yr", "", 50_000),
        ("annual_limit", "max = 1000 t/yr", "max = 0.1 t/h", "", 50 * (876 + 400) / 2 + 200 * (1600 - 876) / 2),
        ("free_initial_stock", "initial = 20 t", "initial = 20 t; final = 20 t", "", 365_200),
        ("free_initial_stock", "initial = 20 t", "initial = 20 t; final = 0", "", 200),
        ("gauge_as_factor", "2 barg", "2 bar", "w", 200),
        ("hhv_as_lhv", "heating_value = 38", "lower_heating_value = 34.3", "lhv_gas", 34.3),
        ("mean_of_ratios", "cost / d.inlet.mass", "mean(cost) / mean(d.inlet.mass)", "unit_cost", 3),
        ("mean_of_ratios", "cost / d.inlet.mass", "mean(cost / d.inlet.mass)", "unit_cost", (101 + 199 / 99) / 2),
        ("mtpa", "50000 MTPA", "50000 t/yr", "r", 50_000),
        ("storage_dump", "efficiency = 95 %", "efficiency = 95 %; simultaneous = true", "", 35_040_000),
        ("storage_dump", "efficiency = 95 %", "efficiency = 95 %; simultaneous = false", "", 700_800 * 39 / 38),
    ],
)
def test_being_explicit_ends_the_warning(name, written, cure, report, right):
    text = (FILES / f"{name}.flow").read_text(encoding="utf-8").replace(written, cure)
    result = result_of(text)
    assert (load_text(text).warnings, result.notes) == ((), ())
    assert figure(result, report) == pytest.approx(right, rel=1e-4)


def test_the_summary_shows_the_objective_as_declared_and_the_json_as_released():
    result = solved("objective_unit")
    assert "msp = 2.15 USD/gal" in str(result)
    saved = json.loads(result.to_json())["objective"]
    assert (saved["value"], saved["unit"].replace("^", "")) == (pytest.approx(2.15 / 0.003785411784), "USD/m3")
