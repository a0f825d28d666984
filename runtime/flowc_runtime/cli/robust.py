"""`flowc robust`, which shows the price of robustness."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer
from flowc.diagnostics import error, listed

from flowc_runtime.cli import options
from flowc_runtime.cli.console import page_style, say
from flowc_runtime.cli.exit_status import ANSWER, NO_ANSWER

_NAME = "robust_curve"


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
    from flowc_runtime.report.files import TABLE_SUFFIXES, write_table
    from flowc_runtime.report.json_form import table_json
    from flowc_runtime.report.terminal import curve_text
    from flowc_runtime.studies.robust_curve import robust_curve, with_uncertainty

    asked: dict[str, Any] = {"calibrate": calibrate, "solver": solver, "gap": gap, "time_limit": time_limit}
    if violations is not None:
        asked["violations"] = list(map(_probability, violations.split(",")))
    if sets is not None:
        asked["sets"] = [name.strip() for name in sets.split(",")]
    sheet = with_uncertainty(options.load_quietly(file, settings))
    options.show_warnings(sheet.warnings)
    if output is not None and Path(output).suffix.lower() not in TABLE_SUFFIXES:
        raise error(f"cannot write this table as `{output}`", hint=f"end its name in {listed(TABLE_SUFFIXES, 'or')}")
    path = None if output is None else options.writable(output, sheet)
    with showing_progress(sheet) as progress:
        curve = robust_curve(sheet, progress=progress, **asked)
    try:
        if path is not None:
            write_table(_NAME, curve, path, file=file)
    finally:
        say(table_json(_NAME, curve, file=file) if as_json else curve_text(curve, **page_style()))
    has_answer = any(row["guaranteed"] is not None and row["set"] != "none" for row in curve.records())
    return ANSWER if has_answer else NO_ANSWER


def _probability(text: str) -> float:
    try:
        return float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        raise error(f"`{text}` is not a probability", hint="write `--violation 0.05,0.1` or `5%,10%`") from None
