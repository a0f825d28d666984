"""The arguments and the output that the studies share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import flowc
import typer
from flowc.diagnostics import error

from flowc_runtime.cli import options
from flowc_runtime.cli.console import page_style, say
from flowc_runtime.cli.exit_status import ANSWER, INTERRUPTED, NO_ANSWER

if TYPE_CHECKING:
    from flowc_runtime.studies.study import Study

Outputs = Annotated[list[str] | None, options.output("FILE", "Save as .csv, .xlsx or .json.")]
Plot = Annotated[str | None, typer.Option("--plot", metavar="FILE", help="Draw it as .png, .svg or .pdf.")]
Show = Annotated[list[str] | None, typer.Option("--show", metavar="NAME", help="Plot this report, not the objective.")]
By = Annotated[str, typer.Option(metavar="WHAT", help="Tell designs apart by: auto, built, products or feeds.")]


@dataclass(frozen=True)
class Delivery:
    """Where a study is to go: to files, to a plot, and to the screen as text or JSON."""

    outputs: Sequence[str]
    plot: str | None
    show: Sequence[str]
    as_json: bool

    def check(self, sheet: flowc.Flowsheet, design: str | None, varied: int = 1) -> None:
        """Refuses outputs that cannot be made, before any long work."""
        from flowc_runtime.studies.study import PLOT_SUFFIXES, check_output
        from flowc_runtime.studies.summaries import value_names

        inputs = (*sheet._plant.files, *filter(None, [design]))
        for output in self.outputs:
            check_output(output, inputs)
        if self.plot is not None:
            from flowc_runtime.report.study_plots import check_plot

            check_output(self.plot, inputs, PLOT_SUFFIXES)
            check_plot(varied, self.show, value_names(sheet._plant))
        elif self.show:
            raise error("`--show` says what to plot, and there is no plot", hint="add `--plot FILE.png`")

    def deliver(self, study: Study, *, resumable: bool = False) -> int:
        """Saves, plots and prints a study, and returns the exit status.

        A study that was cut short replaces no file, and writes none if it can resume.
        """

        def is_wanted(path: str) -> bool:
            return not (study.interrupted and (resumable or Path(path).exists()))

        try:
            unsaved = self.outputs[1:] if resumable else self.outputs  # a sweep saves the first itself
            for output in filter(is_wanted, unsaved if study.table.rows else ()):
                study.save(output)
            if self.plot is not None and study.has_answer and is_wanted(self.plot):
                study.plot(self.plot, self.show)
        finally:
            from flowc_runtime.report.study_text import study_text

            say(study.to_json() if self.as_json else study_text(study, **page_style()))
        if study.interrupted:
            return INTERRUPTED
        return ANSWER if study.has_answer else NO_ANSWER
