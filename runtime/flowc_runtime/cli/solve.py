"""`flowc solve`, which finds and reports the best design."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, cast

import typer

from flowc_runtime.cli import options
from flowc_runtime.cli.console import page_style, say
from flowc_runtime.cli.exit_status import ANSWER, NO_ANSWER

Output = Annotated[list[str] | None, options.output("FILE", "Save as .html, .xlsx, .json, or CSV in DIR/.")]


def solve(
    file: options.File,
    settings: options.Set = None,
    solver: options.Solver = "auto",
    gap: options.Gap = 1e-4,
    time_limit: options.TimeLimit = None,
    streams: Annotated[bool, typer.Option("--streams", help="Also print the stream table.")] = False,
    as_json: options.Json = False,
    outputs: Output = None,
    force_in: options.ForceIn = None,
    force_out: options.ForceOut = None,
    fix: options.Fix = None,
    drop: options.Drop = None,
    design: options.Design = None,
    stochastic_value: Annotated[bool, typer.Option("--stochastic-value", help="Also work out VSS and EVPI.")] = False,
    calibrate: options.Calibrate = False,
    no_explain: Annotated[bool, typer.Option("--no-explain", help="Do not search for why there is no answer.")] = False,
    method: options.Method = "auto",
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
    without: options.Without = None,
) -> int:
    """Find the best design, check it, and show it."""
    from flowc_runtime import solving
    from flowc_runtime.cli.progress import showing_progress
    from flowc_runtime.report.files import names_a_folder, writer_for
    from flowc_runtime.solvers import SolverName

    sheet = options.load_sheet(file, settings)
    writers = {
        Path(output) if names_a_folder(output) else options.writable(output, sheet, design): writer_for(output)
        for output in outputs or ()
    }
    with showing_progress(sheet) as progress:
        result = solving.solve(
            sheet,
            solver=cast(SolverName, solver),
            gap=gap,
            time_limit=time_limit,
            stochastic_value=stochastic_value,
            calibrate=calibrate,
            explain=not no_explain,
            method=method,
            jobs=jobs,
            cluster=cluster,
            without=without or (),
            progress=progress,
            **options.changes(force_in, force_out, fix, drop, design),
        )
    # Neither a file nor the screen is to lose the answer because the other failed.
    try:
        for path, write in writers.items():
            write(result, path)
    finally:
        if as_json:
            say(result.to_json())
        else:
            from flowc_runtime.report.terminal import summary_text

            say(summary_text(result, streams=streams, **page_style()))
    return ANSWER if result.has_answer else NO_ANSWER
