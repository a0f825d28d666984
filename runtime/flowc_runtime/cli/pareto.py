"""`flowc pareto`, which traces the trade-off between two aims."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from flowc_runtime.cli import options, study_output
from flowc_runtime.cli.study_output import Delivery


def pareto(
    file: options.File,
    minimize: Annotated[str | None, typer.Option(metavar="REPORT", help="The second aim, if less is better.")] = None,
    maximize: Annotated[str | None, typer.Option(metavar="REPORT", help="The second aim, if more is better.")] = None,
    points: Annotated[int, typer.Option(metavar="N", help="How many limits to try, with both ends.")] = 7,
    to: Annotated[float | None, typer.Option(metavar="X", help="Stop at this value, in the report's unit.")] = None,
    outputs: study_output.Outputs = None,
    plot: study_output.Plot = None,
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
) -> int:
    """Trace the trade-off between the objective and a report, such as CO2."""
    from flowc_runtime.cli.progress import showing_progress
    from flowc_runtime.studies.pareto import pareto_front

    sheet = options.load_sheet(file, settings)
    delivery = Delivery(outputs or (), plot, (), as_json)
    delivery.check(sheet, design)
    asked: dict[str, Any] = {"solver": solver, "gap": gap, "time_limit": time_limit, "points": points, "to": to}
    asked |= options.changes(force_in, force_out, fix, drop, design)
    asked |= {aim: options.typed([name])[0] for aim, name in (("minimize", minimize), ("maximize", maximize)) if name}
    with showing_progress(sheet, with_unit=False) as progress:
        study = pareto_front(sheet, by=by, progress=progress, **asked)
    return delivery.deliver(study)
