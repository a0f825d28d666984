"""The formats that a result can be saved in, by suffix."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name

from flowc.diagnostics import error, listed

from flowc_runtime.records import ResultData
from flowc_runtime.report.delimited import check_folder, write_folder

_WRITERS = {
    ".json": "flowc_runtime.report.json_form:write_json",
    ".html": "flowc_runtime.report.page:write_page",
    ".xlsx": "flowc_runtime.report.workbook:write_result",
}


def names_a_folder(output: str | os.PathLike[str]) -> bool:
    given = os.fspath(output)
    return bool(given) and (given.endswith(("/", os.sep)) or not Path(given).suffix)


def writer_for(output: str | os.PathLike[str]) -> Callable[[ResultData, Path], None]:
    path = Path(output)
    if names_a_folder(output):
        check_folder(path)
        return write_folder
    if (name := _WRITERS.get(path.suffix.lower())) is None:
        hint = f"end its name in {listed(_WRITERS, 'or')}, or in `/` for a folder of CSV files"
        raise error(f"cannot write a result as `{output}`", hint=hint)
    writer: Callable[[ResultData, Path], None] = resolve_name(name)
    return writer
