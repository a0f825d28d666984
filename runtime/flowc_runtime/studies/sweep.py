"""Solves a flowsheet over a grid of values of its params."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from importlib import metadata
from itertools import islice
from os import PathLike
from pathlib import Path

import flowc
from flowc.diagnostics import error
from flowc.frontend.resolver import ResolveRequest
from flowc.sheet import compile_sheet

from flowc_runtime.decomposition.choice import METHODS, chosen_method
from flowc_runtime.result.result import Result
from flowc_runtime.solvers import Options, SolverFault, SolverName
from flowc_runtime.studies.counterfactuals import Changes, changed
from flowc_runtime.studies.summaries import BAD_INPUT, FAULT, Record, check_trait
from flowc_runtime.studies.sweeping.grid import Grid, Values, grid_of
from flowc_runtime.studies.sweeping.journal import Journal, journal_path, open_journal
from flowc_runtime.studies.runner import Runner
from flowc_runtime.studies.sweeping.snapshot import Snapshot
from flowc_runtime.studies.study import Study, check_output, study_of
from flowc_runtime.studies.sweeping.worker import Shared
from flowc_runtime.studies.sweeping.scheduler import Queue
from flowc_runtime.workers import check_workers, open_pool


@dataclass(frozen=True)
class Tally:
    done: int
    total: int
    failed: int
    note: str = ""
    """At the start: what became of an earlier run's progress."""


def sweep(
    sheet: flowc.Flowsheet,
    vary: Mapping[str, Values],
    *,
    output: str | PathLike[str] | None = None,
    by: str = "auto",
    solver: SolverName = "auto",
    gap: float = 1e-4,
    time_limit: float | None = None,
    force_in: Iterable[str] = (),
    force_out: Iterable[str] = (),
    fix: Mapping[str, str | float] | None = None,
    drop: Iterable[str] = (),
    design: Result | str | PathLike[str] | None = None,
    method: str = "auto",
    jobs: int | None = None,
    cluster: str | None = None,
    progress: Callable[[Tally], None] | None = None,
) -> Study:
    """A row for each combination of values. With an `output`, a sweep that was interrupted goes on where it stopped."""
    runner = Runner(Options(solver, gap, time_limit), method=method, jobs=1)
    check_workers(jobs, cluster)
    check_trait(by)
    sheet, notes = changed(sheet, Changes(force_in, force_out, fix or {}, drop, design))
    if method not in METHODS:
        chosen_method(method, compile_sheet(sheet).equations, solver)
    files = Snapshot(sheet._request.disk)
    others = {name: text for name, text in sheet._request.overrides.items() if name not in vary}
    sheet = flowc.Flowsheet(replace(sheet._request, overrides=others, disk=files))
    grid = grid_of(sheet, vary)
    request = sheet._request
    path = None if output is None else check_output(output, sheet._plant.files)
    kept_in = path and journal_path(path)
    shared = Shared(replace(request, disk=files.sealed()), runner)
    with open_journal(kept_in, _fingerprint(request, files, grid, runner)) as journal:
        findings, note = _resumed(journal, files, kept_in)
        tally = _Tallies(findings, len(grid), progress)
        tally.report(note)
        try:
            with open_pool(shared, jobs=1 if len(grid) == 1 and not cluster else jobs, cluster=cluster) as pool:
                for _ in Queue(grid, request, journal, findings).run(pool):
                    tally.report()
        except KeyboardInterrupt:
            kept = (
                f"; they are kept in `{kept_in}`, and the same sweep goes on from there" if kept_in and findings else ""
            )
            notes += (f"interrupted after {len(findings):,} of {len(grid):,} points{kept}",)
        rows = [(grid.cells(point), findings[point]) for point in sorted(findings)]
        inputs = [axis.column for axis in grid.axes]
        interrupted = len(findings) < len(grid)
        study = study_of("sweep", sheet._plant, inputs, rows, by=by, notes=notes, interrupted=interrupted)
        if not interrupted:
            _require_a_solve(journal, [finding for _, finding in rows])
            if path:
                study.save(path)
            journal.is_spent = True
    return study


def _fingerprint(request: ResolveRequest, files: Snapshot, grid: Grid, runner: Runner) -> str:
    """Of all that can change a row. Where and on how many workers it is solved cannot."""
    options = runner.options
    parts = (
        *(metadata.version("flowc"), list(files.digests().values()), request.text, list(request.unsaved.values())),
        *(sorted(request.overrides.items()), sorted(request.fixed.items()), sorted(request.dropped)),
        [(axis.column.name, axis.texts) for axis in grid.axes],
        *(options.solver, float(options.gap), options.time_limit and float(options.time_limit), runner.method),
    )
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _resumed(journal: Journal, files: Snapshot, path: Path | None) -> tuple[dict[int, Record], str]:
    has_run = not journal.is_empty()
    if any(files.digest(Path(name)) != digest for name, digest in journal.files().items()):
        journal.clear()
    if findings := journal.findings():
        return findings, f"going on from `{path}`"
    return {}, f"starting afresh: `{path}` is of a sweep with other files, values or options" if has_run else ""


def _require_a_solve(journal: Journal, findings: list[Record]) -> None:
    """If no point even reached a verdict, the run has failed, and must not replace an earlier output."""
    if all(finding.status in (BAD_INPUT, FAULT) for finding in findings):
        journal.clear()
        message = f"no point could be solved; at the first, {findings[0].note}"
        raise error(message) if findings[0].status == BAD_INPUT else SolverFault(message)


class _Tallies:
    def __init__(self, findings: dict[int, Record], total: int, show: Callable[[Tally], None] | None) -> None:
        self._findings = findings
        self._show = show
        self._last = Tally(0, total, 0)

    def report(self, note: str = "") -> None:
        new = islice(reversed(self._findings.values()), len(self._findings) - self._last.done)
        failed = self._last.failed + sum(not finding.has_answer for finding in new)
        self._last = Tally(len(self._findings), self._last.total, failed, note)
        if self._show is not None:
            self._show(self._last)
