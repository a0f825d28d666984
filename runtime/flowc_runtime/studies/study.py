"""What a sweep, a ranking or a front gives: a row for each solve."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from flowc.diagnostics import error, listed
from flowc.files.output import write_atomically
from flowc.plant.plant import Plant

from flowc_runtime.answer.data import Cell, Column, table
from flowc_runtime.records import Outline, StudyData, StudyKind
from flowc_runtime.report import JSON_FORMAT
from flowc_runtime.report.destinations import writable
from flowc_runtime.result.result import Result
from flowc_runtime.result.summary_tables import in_percent
from flowc_runtime.studies.summaries import Record, designs

if TYPE_CHECKING:
    import pandas


TABLE_SUFFIXES = (".csv", ".xlsx", ".json")
PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_TITLES = {"sweep": "Sweep", "structures": "Best structures", "front": "Pareto front"}


@dataclass(frozen=True, repr=False)
class Study(StudyData):
    """What a sweep, a ranking or a Pareto front gives: a table with a row for each solve."""

    results: tuple[Result, ...]
    """One for each row. A sweep keeps none."""

    @property
    def has_answer(self) -> bool:
        return any(row[self._outline.design] is not None for row in self.table.rows)

    def to_json(self) -> str:
        from flowc_runtime.report.json_form import plain

        about = {"file": self._outline.files[0], "interrupted": self.interrupted, "notes": self.notes}
        return json.dumps({"format": JSON_FORMAT, **about, "tables": {self._outline.kind: plain(self.table)}}) + "\n"

    def to_pandas(self) -> pandas.DataFrame:
        return self.table.to_pandas()

    def save(self, path: str | os.PathLike[str]) -> None:
        """As .csv, .xlsx or .json."""
        from flowc_runtime.report.delimited import as_csv

        target = check_output(path, self._outline.files)
        if (suffix := target.suffix.lower()) == ".xlsx":
            from flowc_runtime.report.workbook import write_workbook

            write_workbook({self._outline.kind: self.table}, target)
        else:
            write_atomically(target, as_csv(self.table) if suffix == ".csv" else self.to_json())

    def plot(self, path: str | os.PathLike[str], show: Iterable[str] = ()) -> None:
        """As .png, .svg or .pdf. For a sweep or a ranking, `show` names figures to draw in place of the objective."""
        from flowc_runtime.report.study_plots import write_plot

        names = [show] if isinstance(show, str) else list(show)
        write_plot(self.table, self._outline, check_output(path, self._outline.files, PLOT_SUFFIXES), names)

    def _repr_html_(self) -> str:
        return str(self.to_pandas().to_html(index=False, na_rep="", max_rows=60))

    def __str__(self) -> str:
        from flowc_runtime.report.study_text import study_text

        return study_text(self)

    def __repr__(self) -> str:
        return f"<Study: {self.table.title}, {len(self.table.rows)} rows>"


def study_of(
    kind: StudyKind,
    plant: Plant,
    inputs: Sequence[Column],
    rows: Sequence[tuple[Sequence[Cell], Record]],
    *,
    by: str = "auto",
    second: str = "",
    results: Iterable[Result] = (),
    notes: Iterable[str] = (),
    interrupted: bool = False,
) -> Study:
    """A figure whose unit differs between rows has a column for each unit."""
    findings = [finding for _, finding in rows]
    trait, names = designs(findings, by)
    leading = [plant.objective, *(report for report in plant.reports if report.name == second)]
    keys = [(figure.name, figure.measure.text) for figure in leading if figure]
    keys = list(dict.fromkeys([*keys, *((name, unit) for finding in findings for name, unit, _ in finding.figures)]))

    def row(given: Sequence[Cell], finding: Record, design: str | None) -> tuple[Cell, ...]:
        figures = {(name, unit): value for name, unit, value in reversed(finding.figures)}
        about = (finding.status, in_percent(finding.gap), design, ", ".join(finding.built) or None)
        return *given, *about, *map(figures.get, keys), finding.note or None

    columns: list[Column | str] = [*inputs, "status", Column("gap", "%"), "design", "built"]
    columns += [*(Column(*key) for key in keys), "note"]
    content = table(
        f"{_TITLES[kind]} of {Path(plant.file).name}",
        columns,
        (row(*each, name) for each, name in zip(rows, names, strict=True)),
    )
    count = len(inputs)
    outline = Outline(kind, plant.files, range(count), count, count + 2, range(count + 4, len(columns) - 1), trait)
    return Study(content, tuple(results), tuple(dict.fromkeys(notes)), interrupted, outline)


def check_output(
    output: str | os.PathLike[str], inputs: Iterable[str], suffixes: Sequence[str] = TABLE_SUFFIXES
) -> Path:
    """Refuses, before any long work, a name of the wrong kind, a file that cannot be written, and an input."""
    if Path(output).suffix.lower() not in suffixes:
        what = "a plot" if suffixes is PLOT_SUFFIXES else "a study"
        raise error(f"cannot write {what} as `{output}`", hint=f"end its name in {listed(suffixes, 'or')}")
    return writable(output, inputs)
