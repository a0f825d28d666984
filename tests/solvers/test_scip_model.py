"""A large model reaches SCIP through a file. It has to be the same model."""

import math
import tempfile

import numpy as np
import pytest
from flowc.equations.builder import Builder
from flowc.equations.editing import with_rows
from flowc.equations.expression import exp, log
from flowc.equations.form import Origin
from flowc_runtime.backends import scip_model


def mixed():
    """Each kind of bound and row. The best is x = 2.5, n = 3, b = 1, f = -4, which gives 28.5 and the curves."""
    builder = Builder()
    x = builder.variable(Origin("x", ""), 0.5, 9)
    n = builder.variable(Origin("n", ""), -2, math.inf, integer=True)
    f = builder.variable(Origin("f", ""), -math.inf, math.inf)
    b = builder.variable(Origin("b", ""), 0, 1, integer=True)
    builder.variable(Origin("unused", ""), -math.inf, -3)
    for relation in (n <= 3.7, f >= -4.0, x + f == -1.5):
        builder.require(relation, Origin("row", ""))
    builder.optimise(x * n + 2 * n + b - f + 10 + log(x) + exp(x) + x**0.7, Origin("goal", ""), maximize=True)
    ranged, empty = Origin("ranged", ""), Origin("empty", "")
    equations = builder.finish()[0]
    return with_rows(equations, [empty, ranged], np.array([1]), np.array([0]), 2.0, np.array([-1.0, 1]), 5.0)


def described(model, columns):
    place = {column.name: index for index, column in enumerate(columns)}
    rows = [
        (model.getLhs(row), model.getRhs(row), {place[name]: a for name, a in model.getValsLinear(row).items()})
        for row in model.getConss()
        if row.isLinear()
    ]
    return rows, [(v.getLbOriginal(), v.getUbOriginal(), v.getObj(), v.vtype() == "CONTINUOUS") for v in columns]


def no_room(*_, **__):
    raise OSError(28, "No space left on device")


@pytest.mark.parametrize("full_disk", [False, True])
def test_the_file_holds_the_same_model(monkeypatch, full_disk):
    expected = described(*scip_model.scip_model(mixed()))
    monkeypatch.setattr(scip_model, "_MOST_ADDED_SINGLY", 0)
    if full_disk:
        monkeypatch.setattr(tempfile, "TemporaryDirectory", no_room)
    model, columns = scip_model.scip_model(mixed())
    assert described(model, columns) == expected
    model.setParam("limits/time", 60)
    model.optimize()
    assert model.getObjVal() == pytest.approx(28.5 + math.log(2.5) + math.exp(2.5) + 2.5**0.7)
    assert [model.getVal(column) for column in columns[:4]] == pytest.approx([2.5, 3, -4, 1])
