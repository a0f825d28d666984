import flowc
import pytest
from support.flowsheets import load_text

BASE = "param price = 70 USD/MWh\nutility power: MWh { buy = price }\n"


def errors(folder, line):
    (folder / "base.flow").write_text(BASE)
    (folder / "site.flow").write_text(f'import "base.flow"\n{line}\n')
    with pytest.raises(flowc.FlowError) as raised:
        flowc.load(folder / "site.flow")
    return [(each.span.line, each.message) for each in raised.value.diagnostics if "site.flow" in each.span.file]


def test_an_override_that_forgets_its_unit_is_pointed_at(tmp_path):
    message = "`price` is a plain number here, but the param that it overrides is in USD/MWh"
    assert errors(tmp_path, "param price = 110") == [(2, message)]


def test_an_override_of_zero_needs_no_unit(tmp_path):
    assert [line for line, _ in errors(tmp_path, "param price = 0\nreport r = nothing")] == [3]


def test_moles_in_an_analysis_get_advice_about_analyses():
    (warning,) = load_text("material coal: t { elements = {C: 70 mol%, ash: rest} }").warnings
    assert "share of the mass" in warning.hint
