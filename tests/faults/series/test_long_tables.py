import pytest
from support.flowsheets import errors_in, load_text

COSTS = """technology,parameter,value,unit,source
wind,investment,1400,"EUR/kW_e, 2020",a
wind,lifetime,30,years,a
wind,FOM,1.2,%/year,a
battery storage,efficiency,0.9,per unit,a
battery storage,investment,190,EUR/kWh,a
battery storage,investment,150,EUR/kWh,b
"""
TABLE = 'table c from "c.csv"\n'


@pytest.fixture(autouse=True)
def costs(in_folder):
    (in_folder / "c.csv").write_text(COSTS)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("wind, investment", "1400.0 EUR/kW_e"),
        ("wind, lifetime", "30.0 years"),
        ("wind, fom", "1.2 %/year"),
        ("battery_storage, efficiency", "0.9 1"),
        ('"battery storage", investment, b', "150.0 EUR/kWh"),
    ],
)
def test_a_look_up_gives_the_value_in_its_unit(keys, expected):
    assert str(load_text(f"{TABLE}param lifetime = c[{keys}]").params["lifetime"]) == expected


def test_without_a_value_column_it_gives_the_row():
    text = "table t {\n | day | step | x |\n | a | 1 | 5 |\n | a | 2 | 6 |\n}\nparam p = t[a, 2].x"
    assert load_text(text).params["p"].value == 6


@pytest.mark.parametrize(
    ("keys", "message", "hint"),
    [
        ("wnid, investment", "no technology `wnid`", "`wind`"),
        ("wind, efficiency", "no parameter `efficiency` for `wind`", "`lifetime`"),
        ("battery_storage, investment", "several rows", "`source`"),
        ("a, b, c, d", "too few columns", ""),
    ],
)
def test_a_look_up_never_guesses(keys, message, hint):
    (error,) = errors_in(f"{TABLE}param p = c[{keys}]")
    assert (message in error.message, hint in error.hint, error.span.line) == (True, True, 2)


@pytest.mark.parametrize(
    "use",
    [
        'param p = sum(r.value for r in c if r.technology == "wind" and r.parameter == "efficiency")',
        "for t in [wind, sun] { param p[t] = sum(r.value for r in c if r.technology == t) }",
        "for r in c if r.value > 2000 { param p = 1 }",
    ],
)
def test_a_filter_that_matches_no_row(use):
    assert [(each.span.line, "no row" in each.message) for each in load_text(TABLE + use).warnings] == [(2, True)]
    assert load_text(f'table c from "c.csv" {{ sparse = true }}\n{use}').warnings == ()


def test_a_join_may_find_nothing_for_some_rows():
    text = "table t {\n | name | site |\n | a | north |\n}\n"
    text += "for s in [north, south] { param p[s] = count([r for r in t if r.site == s]) }"
    assert load_text(text).warnings == ()
