"""`flowc robust`, which shows the price of robustness."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from flowc.diagnostics import error, listed

from flowc_runtime.cli import options
from flowc_runtime.cli.console import page_style, say

if TYPE_CHECKING:
    from flowc_runtime.answer.data import Table

_NAME = "robust_curve"
_SUFFIXES = (".csv", ".xlsx", ".json")


def robust(
    file: options.File,
    violations: Annotated[
        str | None, typer.Option("--violation", metavar="P,...", help="Probabilities to accept: 0.05,0.1 or 5%,10%.")
    ] = None,
    sets: Annotated[
        str | None, typer.Option("--shape", metavar="NAME,...", help="Some of box, ellipsoidal and polyhedral.")
    ] = None,
    calibrate: options.Calibrate = False,
    settings: options.Set = None,
    solver: options.Solver = "auto",
    gap: options.Gap = 1e-4,
    time_limit: options.TimeLimitForEach = None,
    as_json: options.Json = False,
    output: Annotated[str | None, options.output("FILE", "Save the table as .csv, .xlsx or .json.")] = None,
) -> int:
    """Show the guaranteed objective against the probability of violation."""
    from flowc_runtime.cli.progress import showing_progress
    from flowc_runtime.report.terminal import curve_text
    from flowc_runtime.studies.robust_curve import robust_curve, with_uncertainty

    asked: dict[str, Any] = {"calibrate": calibrate, "solver": solver, "gap": gap, "time_limit": time_limit}
    if violations is not None:
        asked["violations"] = list(map(_probability, violations.split(",")))
    if sets is not None:
        asked["sets"] = [name.strip() for name in sets.split(",")]
    sheet = with_uncertainty(options.load_quietly(file, settings))
    options.show_warnings(sheet.warnings)
    if output is not None and Path(output).suffix.lower() not in _SUFFIXES:
        raise error(f"cannot write this table as `{output}`", hint=f"end its name in {listed(_SUFFIXES, 'or')}")
    path = None if output is None else options.writable(output, sheet)
    with showing_progress(sheet) as progress:
        curve = robust_curve(sheet, progress=progress, **asked)
    try:
        if path is not None:
            _save(curve, file, path)
    finally:
        say(_as_json(curve, file) if as_json else curve_text(curve, **page_style()))
    return 0 if any(row["guaranteed"] is not None and row["set"] != "none" for row in curve.records()) else 1


def _as_json(curve: Table, file: str) -> str:
    from flowc_runtime.report import JSON_FORMAT
    from flowc_runtime.report.json_form import plain

    return json.dumps({"format": JSON_FORMAT, "file": file, "tables": {_NAME: plain(curve)}}) + "\n"


def _save(curve: Table, file: str, path: Path) -> None:
    from flowc.files.output import write_atomically

    from flowc_runtime.report.delimited import as_csv

    if path.suffix.lower() == ".xlsx":
        from flowc_runtime.report.workbook import write_workbook

        write_workbook({_NAME: curve}, path)
    else:
        write_atomically(path, as_csv(curve) if path.suffix.lower() == ".csv" else _as_json(curve, file))


def _probability(text: str) -> float:
    try:
        return float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        raise error(f"`{text}` is not a probability", hint="write `--violation 0.05,0.1` or `5%,10%`") from None
