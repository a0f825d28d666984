"""The formats that a result or a single table can be saved in, by suffix. Heavy writers are loaded when needed."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from flowc.diagnostics import error
from flowc.files.output import write_atomically

from flowc_runtime.answer.data import Table
from flowc_runtime.records import ResultData
from flowc_runtime.report.delimited import as_csv, check_folder, write_folder
from flowc_runtime.report.json_form import as_json, table_json

TABLE_SUFFIXES = (".csv", ".xlsx", ".json")


def names_a_folder(output: str | os.PathLike[str]) -> bool:
    """Tells whether an output's name ends in a slash or has no suffix."""
    given = os.fspath(output)
    return bool(given) and (given.endswith(("/", os.sep)) or not Path(given).suffix)


def writer_for(output: str | os.PathLike[str]) -> Callable[[ResultData, Path], None]:
    """Returns the function that saves a result under this name, or refuses the name."""
    if names_a_folder(output):
        check_folder(Path(output))
        return write_folder
    match Path(output).suffix.lower():
        case ".json":
            return lambda result, path: write_atomically(path, as_json(result))
        case ".html":
            from flowc_runtime.report.page import write_page

            return write_page
        case ".xlsx":
            from flowc_runtime.report.workbook import write_workbook

            return lambda result, path: write_workbook(result.tables, path)
    hint = "end its name in `.json`, `.html` or `.xlsx`, or in `/` for a folder of CSV files"
    raise error(f"cannot write a result as `{output}`", hint=hint)


def write_table(name: str, table: Table, path: Path, **about: object) -> None:
    """Saves one table in a file with one of TABLE_SUFFIXES. In JSON, `about` gives further keys."""
    match path.suffix.lower():
        case ".xlsx":
            from flowc_runtime.report.workbook import write_workbook

            write_workbook({name: table}, path)
        case ".csv":
            write_atomically(path, as_csv(table))
        case _:
            write_atomically(path, table_json(name, table, **about))
