"""Files in the layouts that other programs write. The numbers are made up."""

import flowc
import pandas as pd
import pytest
from support.flowsheets import errors_in, load_text, solve_text
from support.series import read_periods

NINJA = """# Renewables.ninja Solar PV (Point API) - 52.5, 13.4 - Version: 1.3, License: CC BY-NC; see "About"
# Units: time in UTC, local_time in Europe/Berlin, electricity in kW
# {"units": {"time": "UTC", "electricity": "kW"}, "params": {"lat": "52.5", "header": true}}
time,local_time,electricity
2019-10-27 00:00,2019-10-27 02:00,1
2019-10-27 01:00,2019-10-27 02:00,2
"""
ENTSOE_SPRING = """"Time (CET/CEST)","Actual Total Load [MW] - BZN|DE-LU","Currency"
"31.03.2019 01:00 - 31.03.2019 02:00","1","EUR"
"31.03.2019 02:00 - 31.03.2019 03:00","",""
"31.03.2019 03:00 - 31.03.2019 04:00","2","EUR"
"""
ENTSOE_NEW = """"MTU (CET/CEST)","Area","Day-ahead Price (EUR/MWh)"
"30/03/2025 01:45:00 (CET) - 30/03/2025 03:00:00 (CEST)","BZN|DE-LU","1"
"30/03/2025 03:00:00 - 30/03/2025 03:15:00","BZN|DE-LU","2"
"""
ENTSOE_WRAPPED = "".join('"' + line.replace('"', '""') + '"\n' for line in ENTSOE_NEW.splitlines())
SMARD = """\ufeffDatum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen;Belgien [€/MWh]
01.01.2024 00:00;01.01.2024 00:15;1,00;-
01.01.2024 00:15;01.01.2024 00:30;2,00;1.234,50
"""
SMARD_ENGLISH = """Start date;End date;Wind onshore [MWh] Calculated resolutions
Jan 1, 2024 12:00 AM;Jan 1, 2024 1:00 AM;1,000.00
Jan 1, 2024 1:00 AM;Jan 1, 2024 2:00 AM;2,000.00
"""
CALLIOPE = """comment,"Demand, in kW",,
nodes,X1,X1,X2
techs,heat,power,heat
timesteps,,,
2005-01-01 00:00:00,7,1,7
2005-01-01 02:00:00,7,2,7
"""
PRICE = " * 1 MWh/EUR"


@pytest.mark.parametrize(
    ("text", "value", "hours"),
    [
        (NINJA, "step.electricity", 1),
        (ENTSOE_SPRING, "step.actual_total_load / 1 MW", 1),
        (ENTSOE_SPRING, 'step["Actual Total Load [MW] - BZN|DE-LU"]', 1),
        (ENTSOE_NEW, "step.day_ahead_price" + PRICE, 0.25),
        (ENTSOE_WRAPPED, "step.day_ahead_price" + PRICE, 0.25),
        (SMARD, 'step["Deutschland/Luxemburg"]' + PRICE, 0.25),
        (SMARD_ENGLISH, "step.wind_onshore / 1 GWh", 1),
        (CALLIOPE, "step.X1_power", 2),
        (CALLIOPE, "step.power", 2),
        ("timesteps,\n2005-01-01 00:00:00,1\n2005-01-01 12:00:00,2\n", "step.value", 12),
        ("2005-01-01 00:00,1\n2005-01-01 12:00,2\n", "step.value", 12),
        ("snapshot,5,7\n2015-01-01 00:00,1,0\n2015-01-01 03:00,2,0\n", "step[5]", 3),
        (",snapshot,objective,stores,generators\n0,a,3,3,3\n1,b,3,3,3\n", "step.position", 3),
        ("time,x\nUTC,MW\n2024-01-01 00:00,1\n2024-01-01 01:00,2\n", "step.x / 1 MW", 1),
        ("time,load (DE),load (FR)\n00:00,1,5\n01:00,2,6\n", 'step["load (DE)"]', 1),
        ("time;x [t, dry]\nJan 1, 2024;1\nJan 2, 2024;2\n", "step.x / 1 t", 24),
        ("1\n2\n", "step.value", 4380),
        ("# wind\n1.0e+00\n2.0e+00\n", "step.wind", 4380),
        ("# made up, by hand\nwind\n1\n2\n", "step.wind", 4380),
        ("wind\n0,5\n3,0\n", "(step.wind + 2) / 2.5", 4380),
    ],
)
def test_exports_are_read_unchanged(periods, text, value, hours):
    read = periods(text, value=value)
    assert (read.values, read.hours, read.warnings) == (pytest.approx([1, 2]), [hours] * 2, [])


@pytest.mark.parametrize("index", [None, pd.date_range("2024-01-01", periods=3, freq="h", name="time")])
@pytest.mark.parametrize("save", ["to_csv", "to_excel"])
def test_what_pandas_writes(tmp_path, index, save):
    wind = pd.Series([2000.5, 0.5, 0.5], index)
    levels = pd.DataFrame({("wind", "north"): wind, ("wind", "south"): 2 * wind, ("sun", "north"): 3 * wind})
    for frame, options, value in [
        (wind, {}, "hour[0]"),
        (wind.rename("wind"), {}, "hour.wind"),
        (wind.rename("wind").rename_axis(None), {}, "hour.wind"),
        (wind.rename("wind"), {"index": False}, "hour.wind"),
        (wind, {"index": False}, "hour[0]"),
        (pd.concat([wind, wind], axis=1), {}, "hour[1]"),
        (levels, {}, "hour.wind_north"),
        (levels.rename_axis(columns=["tech", "node"]), {}, "hour.south / 2"),
    ]:
        path = tmp_path / ("a.csv" if save == "to_csv" else "a.xlsx")
        getattr(frame, save)(path, **options)
        read = read_periods(path, value=value, name="hour")
        assert (read.values, read.warnings) == (wind.tolist(), []), (frame, options)


def test_rows_with_no_labels_are_numbered(periods):
    assert periods(",solar\n0,0.1\n1,0.2\n").names == ("0", "1")
    assert periods("solar\n5\n6\n5\n").names == ("1", "2", "3")
    assert periods("day,solar\nd1,1\nd1,2\nd2,3\nd2,4\n").names == ("1", "2", "3", "4")
    assert periods(",year,x\n0,2030,1\n1,2040,1\n").names == ("2030", "2040")
    with pytest.raises(flowc.FlowError, match="two rows named `2`"):
        periods("hour,x\n1,5\n2,5\n2,6\n")


def test_numbered_files_are_joined_by_their_numbers(in_folder):
    (in_folder / "a.csv").write_text(",x\n0,0.5\n1,0.25\n")
    (in_folder / "b.csv").write_text(",y\n0,8\n1,8\n")
    assert solve_text('periods hour from "a.csv"\ntable b from "b.csv"\nreport r = b[hour].y * hour.x')["r"] == 3


@pytest.mark.parametrize(("text", "warning"), [("0\n0\n1.5\n", "may be a heading"), ("x\n1\n\n2\n3\n", "empty line")])
def test_doubts_about_a_bare_column(periods, text, warning):
    assert [warning in message for message in periods(text).warnings] == [True]


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        *[(f"[{text}]", "EUR/MWh") for text in ("Euro/MWh", "EUR/MWh, real 2020", "€/MWh netto", "EUR2020/MWh_th")],
        *[(f"[{text}]", "EUR/MWh") for text in ("in Euro pro MWh", "EUR/MWh (LHV)", "EUR/MWhel")],
        ("[EUR/MWh] (nominal)", "EUR/MWh"),
        ("[Mio. EUR/a]", "MEUR/yr"),
        ("[tCO2/MWh_th]", "t/MWh"),
        ("[Prozent]", "%"),
        ("[p.u.]", ""),
        ("(nominal)", ""),
    ],
)
def test_remarks_and_foreign_spellings(periods, heading, unit):
    read = periods(f"name;x {heading}\na;3\n", value=f"step.x / (1 {unit})")
    assert (read.values, read.warnings) == (pytest.approx([3]), [])


@pytest.mark.parametrize(
    "heading", ["[EUR, thousands]", "[EUR million]", "[MW x 1000]", "(ton)", "[kW_h]", "[EUR, per head]"]
)
def test_a_bracket_that_may_change_the_size_is_not_passed_over(periods, heading):
    text = f"name;x {heading}\na;3\n"
    with pytest.raises(flowc.FlowError):
        periods(text, value="step.x")
    assert periods(text, 'units = {x: "kt"}', "step.x / 1 t").values == [3000]


def test_an_unknown_remark_gets_a_warning_until_the_unit_is_stated(periods):
    text = "name;x [MW, Bavaria]\na;3\n"
    assert periods(text, value="step.x").warnings == ["`Bavaria` is taken for a remark, and the unit is read as `MW`"]
    assert periods(text, 'units = {x: "MW"}', "step.x").warnings == []


def test_the_decimal_mark_can_be_stated(periods):
    assert periods("name;x\na;4.123\n", "decimal = comma", "step.x").values == [4123]
    assert periods("name;x\na;4.123\n", "decimal = point", "step.x").values == [4.123]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('units = {y: "t"}', "no column `y`"),
        ('units = {x: "tonn"}', "unknown unit"),
        ("units = {x: USD/t}", "quotation marks"),
        ("units = 3", "a unit for each"),
        ("weight = y", "no column `y`"),
        ("order = up", "`time` or `rows`"),
        ("dates = american", "`day_first` or `month_first`"),
    ],
)
def test_mistakes_in_the_block(line, cause):
    (error,) = errors_in(f"periods p {{\n | name | x |\n | a | 1 |\n {line}\n}}")
    assert (cause in error.message, error.span.line) == (True, 4)


@pytest.mark.parametrize(
    ("shown", "heading", "block", "unit", "warnings"),
    [
        ("[$$-409]0", "x", "", "$", 0),
        ("[$$-en-NZ]0", "x", "", "NZD", 0),
        ('"$"0', "x [CAD/t]", "", "CAD/t", 0),
        ("[$$-C09]0", "x [$/t]", "", "AUD/t", 0),
        ("[$$-C09]0", "x [USD/t]", "", "USD/t", 1),
        ("[$$-C09]0", "x [USD/t]", 'units = {x: "USD/t"}', "USD/t", 0),
    ],
)
def test_which_dollar(in_folder, shown, heading, block, unit, warnings):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["name", heading])
    book.active.append(["a", 40])
    book.active["B2"].number_format = shown
    book.save("a.xlsx")
    sheet = load_text(f'table t from "a.xlsx" {{ {block} }}\nparam p = t[a].x')
    assert (str(sheet.params["p"]), len(sheet.warnings)) == (f"40.0 {unit}", warnings)
