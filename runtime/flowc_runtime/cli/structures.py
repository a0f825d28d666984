"""`flowc structures`, which ranks the best sets of optional units."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from flowc_runtime.cli import options, study_output
from flowc_runtime.cli.study_output import Delivery


def structures(
    file: options.File,
    count: Annotated[int, typer.Option("-n", "--best", metavar="N", help="How many to list.")] = 5,
    outputs: study_output.Outputs = None,
    plot: study_output.Plot = None,
    settings: options.Set = None,
    solver: options.Solver = "auto",
    gap: options.Gap = 1e-4,
    time_limit: options.TimeLimitForEach = None,
    as_json: options.Json = False,
    force_in: options.ForceIn = None,
    force_out: options.ForceOut = None,
    fix: options.Fix = None,
    drop: options.Drop = None,
) -> int:
    """Rank the best sets of optional units. A unit that does nothing useful makes no new structure."""
    from flowc_runtime.cli.progress import showing_progress
    from flowc_runtime.studies.structures import best_structures

    sheet = options.load_sheet(file, settings)
    delivery = Delivery(outputs or (), plot, (), as_json)
    delivery.check(sheet, None)
    asked: dict[str, Any] = {"solver": solver, "gap": gap, "time_limit": time_limit}
    asked |= options.changes(force_in, force_out, fix, drop, None)
    with showing_progress(sheet) as progress:
        study = best_structures(sheet, count, progress=progress, **asked)
    return delivery.deliver(study)
