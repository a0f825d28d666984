"""A function that `softplus.py` alone defines works everywhere: language, solvers, checks, targets and editor."""

import math
from dataclasses import replace

import flowc
import flowc_runtime
import numpy as np
import pytest
from extending.softplus import Softplus
from flowc.equations.operators import BUILT_IN, Increasing
from flowc.frontend.evaluation.functions import FUNCTIONS, elementary
from flowc.sheet import compile_sheet
from flowc_runtime.backends.scip_model import scip_model
from flowc_runtime.check.residuals import worst_violation
from flowc_runtime.lsp.analysis import Documents
from flowc_runtime.lsp.completion import offers
from flowc_runtime.lsp.cursor import Cursor
from flowc_runtime.lsp.meaning import Meaning
from support import gams
from support.flowsheets import errors_in, load_text, solve_text

PLANT = """
var x in -5 .. 5
report best = x
report smooth = softplus(x)
report at_zero = softplus(0)
minimize softplus(x) - 0.8 * x
"""
BEST_X = math.log(4)  # where the slope of softplus is 0.8
BEST = math.log(5) - 0.8 * BEST_X


@pytest.fixture(autouse=True)
def _in_the_language(monkeypatch):
    monkeypatch.setitem(FUNCTIONS, Softplus.name, elementary(Softplus))


@pytest.mark.parametrize("solver", ["scip", "apopt", "auto"])
def test_it_solves_in_a_child_process(solver):
    answer = solve_text(PLANT, solver)
    assert answer.objective == pytest.approx(BEST, abs=1e-5)
    assert answer["best"] == pytest.approx(BEST_X, abs=0.02)
    assert answer["smooth"] == pytest.approx(math.log1p(math.exp(answer["best"])))
    assert answer["at_zero"] == pytest.approx(math.log(2))


def test_a_file_is_solved_and_checked(tmp_path):
    path = tmp_path / "plant.flow"
    path.write_text(PLANT + "require softplus(x) <= 1\n")
    result = flowc_runtime.solve(flowc.load(path))
    assert result.status == "optimal"
    assert result.objective.value == pytest.approx(1 - 0.8 * math.log(math.e - 1), abs=1e-5)


def test_a_wrong_value_fails_the_check():
    answer = solve_text(PLANT, "scip")
    equations = answer.model.exact
    point = answer.outcome.point.copy()
    assert worst_violation(equations, point).is_acceptable
    point[:, equations.terms.result] += 0.01
    assert worst_violation(equations, point).kind == "term"
    assert not worst_violation(equations, point).is_acceptable


def test_scip_reads_it_from_a_file(monkeypatch):
    monkeypatch.setattr("flowc_runtime.backends.scip_model._MOST_ADDED_SINGLY", -1)
    model, _ = scip_model(compile_sheet(load_text(PLANT)).exact)
    model.setParam("limits/time", 60)
    model.optimize()
    assert model.getObjVal() == pytest.approx(BEST, abs=1e-5)


def test_it_is_exported():
    model = flowc.compile(load_text(PLANT))
    assert "softplus(x)" in model.to_listing()
    assert "log(1 + exp(x))" in model.to_gams()
    assert gams.evaluate(model.to_gams(), {"x": np.array(BEST_X)}).objective == pytest.approx(BEST)


def test_the_editor_offers_it(tmp_path):
    path = tmp_path / "plant.flow"
    text = "var x in -5 .. 5\nminimize soft"
    documents = Documents()
    documents.update(path, text)
    analysis = documents.analysis(path)
    cursor = Cursor.at(text, analysis.files[path], 1, len("minimize soft"))
    assert "softplus" in {offer.word for offer in offers(Meaning(cursor, analysis, None))}


def test_it_is_unknown_once_it_is_taken_out(monkeypatch):
    terms = compile_sheet(load_text(PLANT)).exact.terms
    with pytest.raises(ValueError, match="no elementary function"):
        replace(terms, functions=BUILT_IN).function(0)
    monkeypatch.delitem(FUNCTIONS, "softplus")
    assert "unknown function `softplus`" in errors_in(PLANT)[0].message


def test_a_record_with_gaps_is_refused():
    class Sketchy(Increasing):
        name = "sketchy"

    with pytest.raises(TypeError, match="lacks help, gams, gekko, nl, curvature, derivative, inverse"):
        elementary(Sketchy)
