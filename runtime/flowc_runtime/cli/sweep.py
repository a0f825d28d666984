"""flowc sweep"""

from __future__ import annotations

import sys
import time
from typing import TYPE_CHECKING, Annotated, Any

import typer
from flowc.diagnostics import error

from flowc_runtime.cli import options, study_output
from flowc_runtime.cli.console import is_terminal, tell
from flowc_runtime.cli.study_output import Delivery

if TYPE_CHECKING:
    from flowc_runtime.studies.sweep import Tally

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
    time_limit: study_output.TimeLimit = None,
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
    from flowc_runtime.studies import sweep as sweeping
    from flowc_runtime.studies.grid import grid_of

    values = options.assignments("--vary", vary)
    _refuse_repeats(vary, settings)
    sheet = options.load_sheet(file, settings)
    delivery = Delivery(outputs or (), plot, options.typed(show), as_json)
    delivery.check(sheet, design, sum(len(set(axis.cells)) > 1 for axis in grid_of(sheet, values).axes))
    asked: dict[str, Any] = {"solver": solver, "gap": gap, "time_limit": time_limit, "method": method, "by": by}
    asked |= options.changes(force_in, force_out, fix, drop, design)
    counter = _Counter()
    first = outputs[0] if outputs else None
    try:
        study = sweeping.sweep(sheet, values, output=first, jobs=jobs, cluster=cluster, progress=counter.show, **asked)
    finally:
        counter.clear()
    return delivery.deliver(study, resumable=bool(outputs))


def _refuse_repeats(vary: list[str], settings: options.Set) -> None:
    taken = set(options.assignments("--set", settings))
    for text in vary:
        (name,) = options.assignments("--vary", [text])
        if name in taken:
            raise error(f"`{name}` is given twice", hint="give all its values in one `--vary`, and no `--set`")
        taken.add(name)


class _Counter:
    """On a terminal, one line that is rewritten; otherwise a line at each hundredth of the sweep."""

    def __init__(self) -> None:
        self._live = is_terminal(sys.stderr)
        self._began = time.monotonic()
        self._width = 0
        self._resumed: int | None = None
        self._shown: tuple[int, int] | None = None

    def show(self, tally: Tally) -> None:
        if tally.note:
            tell(tally.note)
        self._resumed = tally.done if self._resumed is None else self._resumed
        seconds = time.monotonic() - self._began
        solved = tally.done - self._resumed
        state = (100 * tally.done // tally.total, int(seconds) if self._live else 0)
        if state == self._shown:
            return
        self._shown = state
        line = f"{seconds:4.0f} s  {tally.done:,} of {tally.total:,} points"
        line += f", {tally.failed:,} with no answer" if tally.failed else ""
        if solved and (left := seconds / solved * (tally.total - tally.done)) >= 5:
            line += f", about {left:.0f} s left" if left < 120 else f", about {left / 60:.0f} min left"
        tell(line.ljust(self._width), end="\r" if self._live else "\n")
        self._width = len(line) if self._live else 0

    def clear(self) -> None:
        if self._width:
            tell("", end=" " * self._width + "\r")
