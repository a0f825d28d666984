import csv
import errno
import re
import zipfile
from pathlib import Path

import flowc
import openpyxl
import pytest
from flowc_runtime.answer.data import table
from flowc_runtime.report import delimited, workbook

MEAN_SUPPLY = 4.5
PROFIT = MEAN_SUPPLY * (2 + 3 + 4 + 5 + 6 + 7)


def rows_of(path, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, delimiter=delimiter))


def test_a_workbook_holds_every_table_and_no_formula(odd, odd_names, tmp_path):
    odd.save(path := tmp_path / "result.xlsx")
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == list(odd.tables)
    assert [row[0] for row in book["products"].values] == ["name", *odd_names]
    assert {row[0]: row[1] for row in book["totals"].values}["profit"] == pytest.approx(PROFIT)
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "inlineStr"}
    with zipfile.ZipFile(path) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


def test_a_long_table_goes_on_in_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 2)
    workbook.write_workbook({"long": table("", ["name"], [["a\x00"], ["b"], ["c"]])}, path := tmp_path / "long.xlsx")
    sheets = {sheet.title: [name for (name,) in sheet.values] for sheet in openpyxl.load_workbook(path)}
    assert sheets == {"long": ["name", "a\\x00", "b"], "long (2)": ["name", "c"]}


@pytest.mark.parametrize("delimiter", ",;")
def test_no_cell_of_a_csv_file_is_a_formula(odd, tmp_path, delimiter):
    odd.save(tmp_path / "tables")
    files = list((tmp_path / "tables").iterdir())
    assert {path.stem for path in files} == {*odd.tables, "contents"}
    cells = [cell for path in files for row in rows_of(path, delimiter) for cell in row]
    assert [cell for cell in cells if re.match(r"\s*(?:[=+@]|-\D)", cell)] == []


def test_csv_files_keep_text_and_numbers(odd, tmp_path):
    odd.save(f"{tmp_path}/run.1/")
    header, first, *rest = rows_of(tmp_path / "run.1" / "products.csv")
    assert header == ["name", "value", "low", "high", "unit"]
    assert (first[0], float(first[1]), rest[3][0]) == ("'=1+1", pytest.approx(MEAN_SUPPLY), "$\\frac$ é")
    assert delimited.as_csv(table("", ["period", "x"], [["-1", -2.5]])).endswith(b"-1,-2.5\r\n")


def test_only_the_tables_of_an_earlier_result_are_removed(odd, tmp_path):
    (folder := tmp_path / "tables").mkdir()
    (folder / "contents.csv").write_text("file,title\npinch.csv,Pinch\n../mine.csv,Mine\n")
    for path in (folder / "pinch.csv", folder / "notes.csv", tmp_path / "mine.csv"):
        path.write_text("old")
    odd.save(folder)
    assert not (folder / "pinch.csv").exists()
    assert (folder / "notes.csv").read_text() == (tmp_path / "mine.csv").read_text() == "old"


def test_a_table_that_the_flowsheet_reads_is_not_overwritten(odd):
    folder = Path(odd.file).parent
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(flowc.FlowError, match=r"feeds\.csv` is an input"):
        odd.save(folder)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize("name", ["result.xlsx", "report.html", "tables", "new"])
def test_a_full_disk_leaves_what_was_there(odd, tmp_path, monkeypatch, name):
    (tmp_path / "tables").mkdir()
    for old in ("result.xlsx", "report.html", "tables/summary.csv", "tables/contents.csv"):
        (tmp_path / old).write_text("old")
    before = sorted(tmp_path.rglob("*"))

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(flowc.FlowError, match="no space left"):
        odd.save(tmp_path / name)
    assert sorted(tmp_path.rglob("*")) == before
    assert {path.read_text() for path in before if path.is_file()} == {"old"}


@pytest.mark.parametrize(
    ("name", "message"),
    [("result.csv", "for a folder of CSV files"), ("file", "not a folder"), ("missing/tables", "there is no folder")],
)
def test_a_wrong_place(odd, tmp_path, name, message):
    (tmp_path / "file").touch()
    with pytest.raises(flowc.FlowError, match=message):
        odd.save(tmp_path / name)


def test_data_frames(odd, odd_names):
    frames = odd.to_pandas()
    assert list(frames) == list(odd.tables)
    scenarios = frames["scenarios"].set_index("scenario")
    assert list(scenarios.index) == odd_names
    assert scenarios["weight"] @ scenarios["profit [USD/yr]"] == pytest.approx(PROFIT)
    assert frames["streams"]["T [degC]"].dtype == float


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_workbook_that_runs_out_of_room_fails_without_a_traceback(tmp_path):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, usual[1]))
    try:
        with pytest.raises(flowc.FlowError, match="too large"):
            workbook.write_workbook({"long": table("", ["x"], [[1.0]] * 2000)}, tmp_path / "long.xlsx")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert list(tmp_path.iterdir()) == []
