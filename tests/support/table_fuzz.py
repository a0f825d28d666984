"""Seeded fuzzing of the table reader. For a long run: `python tests/support/table_fuzz.py SECONDS`."""

import csv
import io
import itertools
import math
import random
import re
import sys
import tempfile
import time
import zipfile
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

import numpy as np
from flowc.diagnostics import FlowError, Span
from flowc.files.cells import column_key
from flowc.files.tables import read_grid
from flowc.frontend.resolver import ResolveRequest, resolve
from flowc.kinds import kind_table

# Run as a script, this file has its own folder on the path in place of `tests`.
sys.path.append(str(Path(__file__).resolve().parents[1]))
from support import series

NAMED_AT = Span("plant.flow", 3)
SCRAPS = [
    *',;\t|"\n\r .-()[]%$€/=#0159e\u00a0−²\0\x0c\x85\u2028\ufeff',
    *['""', "1,234", "1e999", "1/0", "\n\n", "sep=;\n", "Total", "Source: x", "9" * 400, "[t]", "2024", "×10^", "Unit"],
]
XML_SCRAPS = [
    *["", "0", "-1", "99999999999", "1e999", "nan", "XFD1048576", "A1:XFD1048576", "B2:A1", "A:A", "A1", "B3"],
    *["s", "e", "b", "d", "str", "n", "inlineStr", "9" * 400, "[t]", "1,234"],
]
CSV = 'Prices\n\nname,price [USD/t],share,note\nwheat,150.5,2.5 %,"a, ""b"""\ncorn,"$1,200.50",1/3,\nrye,3,4,é\n'
TIME_SCRAPS = [
    *["24:00", "99:99", " - ", "-", "T", "Z", "+01:00", " PM", "Feb", "31", "00", "9999", "0001", " (CET)", "3 days "],
    *["weight", "duration [h]", "prob", "hours", "Date", "End", "Hour", "value", "[Euro/MWh, real]", '# {"a": "b"}\n'],
]
SAMPLES = [
    "techs,heat,heat\nnodes,X1,X2\ntimesteps,,\n2005-01-01 00:00,4,100\n2005-01-01 01:00,6,120\n",
    "Date,Hour,wind [MW],weight\n01/02/2024,1,10,3\n01/02/2024,2,10,3\n02/02/2024,1,10,1\n",
    ",snapshot,objective,stores,generators,wind\n0,2024-01,3,3,3,1\n1,2024-02,3,2,3,1\n",
    'technology,parameter,value,unit\nwind,cost,1400,"EUR/kW_e, 2020"\nwind,life,30,years\n',
    "name,prob,duration [h],wind\na,0.9,3,$5\nb,0.1,1,$6\n",
    "wind [MW]\n10\n12,5\n10\n",
]
USES = [
    'periods step from "table" {{ {} }}\nreport r = total(1)',
    'periods day from "table" {{ {} }}\ntable t from "table"\nreport r = day.wind + t[day].wind',
    'scenarios s from "table"\nreport r = s.wind',
    'table t from "table"\nreport r = t[wind, cost]\nreport n = count([r for r in t if r.technology == "sun"])',
]
LINES = ["", "", "order = time", "dates = month_first", "weight = wind", "length = wind", "decimal = comma"]


def fuzz_table(seed, path):
    """A damaged file gives a sound grid or a FlowError, and a restyled one never gives a wrong number."""
    rng = random.Random(seed)
    check_restyled(rng, path)
    check_series(rng, path)
    check_damaged_series(rng, path)
    path.write_bytes(damaged_workbook(rng) if seed % 10 == 0 else damaged_csv(rng))
    try:
        grid = read_grid(path, None, NAMED_AT)
    except FlowError as error:
        assert all(diagnostic.span for diagnostic in error.diagnostics) and str(error)
        return
    for row in grid.rows:
        assert len(row) == len(grid.columns)
        assert all(cell.number is None or (math.isfinite(cell.number) and not cell.problem) for cell in row)


def check_restyled(rng, path):
    width, height = rng.randint(1, 4), rng.randint(1, 5)
    values = [
        [round(rng.uniform(-1, 1) * 10 ** rng.randint(0, 7), rng.randint(0, 4)) for _ in range(width)]
        for _ in range(height)
    ]
    text = restyled(rng, values)
    path.write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])))
    grid = read_grid(path, None, NAMED_AT)
    assert [column_key(column.name) for column in grid.columns] == ["name", *(f"cost_{i}" for i in range(width))], text
    assert [row[0].text for row in grid.rows] == [f"café {i}" for i in range(height)], text
    for row, expected in zip(grid.rows, values, strict=True):
        for cell, value in zip(row[1:], expected, strict=True):
            assert cell.number == value or "ambiguous" in cell.problem, text


def check_series(rng, path):
    """A series in any style gives its step and values. It has a warning if, and only if, it lacks a row."""
    minutes = rng.choice([15, 30, 60, 60])
    start = datetime(2015, 1, 1, tzinfo=UTC) + timedelta(hours=rng.randrange(100_000))
    if rng.random() < 0.4:
        start = rng.choice(list(series.STARTS.values())) + timedelta(hours=rng.randrange(6))
    values = [round(rng.uniform(-50, 3000), rng.randint(0, 2)) for _ in range(rng.randint(8, 30))]
    is_workbook = rng.random() < 0.05
    kinds = series.COLUMNS | series.NATIVE_COLUMNS | (series.WORKBOOK_COLUMNS if is_workbook else {})
    columns = rng.choice(list(kinds.values()))
    formats = rng.choice(series.DATES), rng.choice(series.CLOCKS)
    headings, rows = series.series_rows(columns, lambda *parts: parts, start, minutes, values, *formats)
    # Near a clock change, a row that is missing cannot always be told from it.
    has_gap = start.month not in (2, 3, 4, 9, 10, 11) and rng.random() < 0.3
    if has_gap:
        del rows[3], values[3]
    rows = rng.choice(list(series.LAYOUTS.values()))(headings, rows)
    if is_workbook:
        series.save_workbook(path, rows)
    else:
        series.save_csv(path, rows, rng.choice(series.DIALECTS), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    read = series.read_periods(path)
    assert read.hours == [minutes / 60] * len(values), rows
    assert all(map(math.isclose, read.values, values)), rows
    assert ["time is missing" in warning for warning in read.warnings] == [True] * has_gap, (read.warnings, rows)


def check_damaged_series(rng, path):
    """Whatever the table, a flowsheet that uses it has periods of some length, or a FlowError at a line."""
    text = rng.choice(SAMPLES)
    if rng.random() < 0.5:
        columns = rng.choice([*series.COLUMNS.values(), *series.NATIVE_COLUMNS.values()])
        layout = rng.choice(list(series.LAYOUTS.values()))
        start = rng.choice(list(series.STARTS.values())) + timedelta(hours=3)
        series.save_csv(path, series.series_rows(columns, layout, start, 60, [1.5] * 4, rng.choice(series.DATES)))
        text = path.read_text(encoding="utf-8")
    lines = text.splitlines(keepends=True)
    for _ in range(rng.randint(0, 2)):
        lines[rng.randrange(len(lines))] = rng.choice([*lines, ""])
    text = "".join(lines)
    for _ in range(rng.randint(0, 3)):
        place = rng.randint(0, len(text))
        text = text[:place] + rng.choice(rng.choice([SCRAPS, TIME_SCRAPS])) + text[place + rng.choice([0, 1, 2, 8]) :]
    path.write_text(text, encoding="utf-8")
    flowsheet = rng.choice(USES).format(rng.choice(LINES)).replace('"table"', f'"{path.name}"')
    try:
        plant = resolve(ResolveRequest(path.with_name("plant.flow"), flowsheet), kind_table())
    except FlowError as error:
        assert all(diagnostic.span for diagnostic in error.diagnostics) and str(error)
        return
    assert np.all(plant.period_lengths > 0) and np.all(np.isfinite(plant.period_lengths)), text
    assert math.isclose(plant.periods.weights.sum(), 1) and math.isclose(plant.scenarios.weights.sum(), 1), text
    assert all(warning.span and warning.hint for warning in plant.warnings), text


def restyled(rng, values):
    delimiter, decimal = rng.choice(",;\t"), rng.choice(".,")
    # Where nothing marks a file as continental, `1.234` is by rule a decimal.
    group = rng.choice(["", " ", "\u00a0", "," if decimal == "." else "." if delimiter == ";" else ""])
    marks = str.maketrans({",": group, ".": decimal})
    rows = [["name", *(rng.choice(["cost_{} [t]", "Cost {} (t)", "COST-{}"]).format(i) for i in range(len(values[0])))]]
    rows += [
        [f"café {i}", *(f"{v:,.4f}".rstrip("0").rstrip(".").translate(marks) for v in row)]
        for i, row in enumerate(values)
    ]
    width = len(rows[0])
    if rng.random() < 0.3:
        rows.insert(rng.randint(1, len(rows)), [])
    titles = [["Costs"], ["Costs, in 2024; draft"], ["Exported:", "2024-05-01"], []]
    rows = rng.sample(titles, rng.randint(0, 3)) + rows + rng.choice([[], [[], ["Source: a survey"]]])
    if rng.random() < 0.5:
        left, right = rng.randint(0, 2), rng.randint(0, 2)
        rows = [[""] * left + row + [""] * (width + right - len(row)) for row in rows]
    pad, always = rng.choice(["", " "]), rng.random() < 0.2
    lines = (delimiter.join(pad + (f'"{c}"' if always or delimiter in c else c) + pad for c in row) for row in rows)
    return rng.choice(["\n", "\r\n", "\r"]).join(lines) + rng.choice(["", "\n"])


def damaged_csv(rng):
    text = CSV.replace(",", rng.choice(",,;\t"))
    for _ in range(rng.randint(1, 8)):
        place = rng.randint(0, len(text))
        text = text[:place] + rng.choice(SCRAPS) + text[place + rng.choice([0, 0, 1, 5, 30]) :]
    data = text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace")
    return data[: rng.randint(0, len(data))] if rng.random() < 0.1 else data


@cache
def workbook_parts():
    import openpyxl

    book = openpyxl.Workbook()
    for row in (["Prices"], ["name", "price [USD/t]", "share"], ["wheat", 150.5, 0.025], ["corn", "=B3*2", True]):
        book.active.append(row)
    book.active["C3"].number_format = "0.0%"
    book.active.merge_cells("A1:C1")
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def zipped(parts):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return saved.getvalue()


def damaged_workbook(rng):
    parts = dict(workbook_parts())
    for _ in range(rng.randint(1, 3)):
        name = rng.choice([*parts, *["xl/worksheets/sheet1.xml"] * 20])
        value = rng.choice(list(re.finditer(r'(?<==")[^"]*(?=")|(?<=>)[^<]+(?=<)', parts[name])))
        parts[name] = parts[name][: value.start()] + rng.choice(XML_SCRAPS) + parts[name][value.end() :]
    data = bytearray(zipped(parts))
    if rng.random() < 0.2:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


if __name__ == "__main__":
    end = time.monotonic() + float(sys.argv[1])
    with tempfile.TemporaryDirectory() as folder:
        for seed in itertools.takewhile(lambda _: time.monotonic() < end, itertools.count()):
            try:
                fuzz_table(seed, Path(folder, "table"))
            except Exception as error:
                raise AssertionError(f"seed {seed}") from error
    print(f"{seed + 1} seeds")
