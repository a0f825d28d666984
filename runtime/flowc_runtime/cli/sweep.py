"""`flowc sweep`, which solves for each combination of some params."""

from __future__ import annotations

from contextlib import closing
from typing import Annotated, Any

import typer
from flowc.diagnostics import error

from flowc_runtime.cli import options, study_output
from flowc_runtime.cli.study_output import Delivery

Vary = Annotated[
    list[str],
    typer.Option("--vary", metavar="NAME=VALUES", help="A param's values: a,b,c or lo:hi:n.", show_default=False),
]


def sweep(
    file: options.File,
    vary: Vary,
    outputs: study_output.Outputs = None,
    plot: study_output.Plot = None,
    show: study_output.Show = None,
    by: study_output.By = "auto",
    settings: options.Set = None,
    solver: options.Solver = "auto",
    gap: options.Gap = 1e-4,
    time_limit: options.TimeLimitForEach = None,
    as_json: options.Json = False,
    force_in: options.ForceIn = None,
    force_out: options.ForceOut = None,
    fix: options.Fix = None,
    drop: options.Drop = None,
    design: options.Design = None,
    method: options.Method = "auto",
    jobs: options.Jobs = None,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask scheduler.")] = None,
) -> int:
    """Solve for each combination of some params' values. With -o, an interrupted sweep resumes."""
    from flowc_runtime.cli.progress import SweepCounter
    from flowc_runtime.studies import sweep as sweeping
    from flowc_runtime.studies.sweeping.grid import grid_of

    values = options.assignments("--vary", vary)
    _refuse_repeats(vary, settings)
    sheet = options.load_sheet(file, settings)
    delivery = Delivery(outputs or (), plot, options.typed(show), as_json)
    delivery.check(sheet, design, sum(len(set(axis.cells)) > 1 for axis in grid_of(sheet, values).axes))
    asked: dict[str, Any] = {"solver": solver, "gap": gap, "time_limit": time_limit, "method": method, "by": by}
    asked |= options.changes(force_in, force_out, fix, drop, design)
    first = outputs[0] if outputs else None
    with closing(SweepCounter()) as counter:
        study = sweeping.sweep(sheet, values, output=first, jobs=jobs, cluster=cluster, progress=counter.show, **asked)
    return delivery.deliver(study, resumable=bool(outputs))


def _refuse_repeats(vary: list[str], settings: options.Set) -> None:
    taken = set(options.assignments("--set", settings))
    for text in vary:
        (name,) = options.assignments("--vary", [text])
        if name in taken:
            raise error(f"`{name}` is given twice", hint="give all its values in one `--vary`, and no `--set`")
        taken.add(name)
