"""`check` and each form of a result say what was assumed."""

import json
from pathlib import Path

import flowc
import openpyxl
import pytest
from flowc_runtime import load_result, solve
from support.commands import run

PLANT = """economics { hours = 8000 h }
periods time from "<b>.csv"
scenarios market {
  | name | prob |
  | low  | 0.75 |
  | high | 0.25 |
}
report r = time.x
"""
STATED = ["8,000 h of operation", "3 of 15 min, from the timestamps", "weights of 0.25 to 0.75"]
KEYS = {
    "hours_per_year": 8000,
    "physics": [],
    "periods": {
        "count": 3,
        "shortest": 0.25,
        "longest": 0.25,
        "horizon": 0.75,
        "lengths_from": "the timestamps",
        "weights_from": "",
    },
    "scenarios": [
        {
            "table": "market",
            "count": 2,
            "lowest_weight": 0.25,
            "highest_weight": 0.75,
            "weights_from": "the column `prob`",
        }
    ],
    "files": ["plant.flow", "<b>.csv"],
}


@pytest.fixture(autouse=True)
def files(in_folder):
    Path("plant.flow").write_text(PLANT)
    Path("<b>.csv").write_text("time,x\n00:00,1\n00:15,2\n00:30,3\n")


def test_check():
    shown = run("check", "plant.flow").out
    assert all(text in shown for text in [*STATED, "read: plant.flow, <b>.csv"])
    assert json.loads(run("check", "plant.flow", "--json").out)["assumptions"] == KEYS


def test_a_result():
    result = solve(flowc.load("plant.flow"))
    for name in ("a.json", "a.html", "a.xlsx"):
        result.save(name)
    page = Path("a.html").read_text()
    cells = str(list(openpyxl.load_workbook("a.xlsx")["assumptions"].values))
    for shown in (str(result), page, cells):
        assert all(text in shown for text in STATED)
    assert ("<b>.csv" in cells, "<b>.csv" in page, "&lt;b&gt;.csv" in page) == (True, False, True)
    assert json.loads(result.to_json())["assumptions"] == KEYS
    assert load_result("a.json").assumptions == result.assumptions
