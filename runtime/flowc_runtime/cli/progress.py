"""Shows how a long solve is going, on standard error."""

from __future__ import annotations

import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from flowc import Flowsheet

from flowc_runtime.cli.console import is_terminal, tell
from flowc_runtime.outcome import TITLES, Progress
from flowc_runtime.report.text import figure, percent

QUIET_SECONDS = 2.0
_LOG_SECONDS = 5.0
"""Between plain lines; six times as long while nothing changes."""


class _Display:
    """On a terminal, one line that is rewritten; otherwise plain lines."""

    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._live = is_terminal(sys.stderr)
        self._began = time.monotonic()
        self._shown_at = -float("inf")
        self._shown = ""
        self._width = 0

    def show(self, progress: Progress) -> None:
        seconds = time.monotonic() - self._began
        state = self._state(progress)
        pause = 0.2 if self._live else _LOG_SECONDS * (6 if state == self._shown else 1)
        if seconds < QUIET_SECONDS or seconds - self._shown_at < pause:
            return
        self._shown_at = seconds
        self._shown = state
        line = f"{seconds:4.0f} s  {state}"
        if self._live:
            line = line[: shutil.get_terminal_size().columns - 1]
            tell(line.ljust(self._width), end="\r")
            self._width = len(line)
        else:
            tell(line)

    def clear(self) -> None:
        if self._width:
            tell("", end="\r" + " " * (self._width + 2) + "\r")

    def _state(self, progress: Progress) -> str:
        best = progress.incumbent
        parts = [
            TITLES.get(progress.solver, progress.solver),
            "no design yet" if best is None else f"best {figure(best, 6)} {self._unit}".strip(),
            "" if progress.bound is None else f"bound {figure(progress.bound, 6)}",
            "" if progress.gap is None else f"gap {percent(progress.gap)}",
        ]
        return "  ".join(filter(None, parts))


@contextmanager
def showing_progress(sheet: Flowsheet, *, with_unit: bool = True) -> Iterator[Callable[[Progress], None]]:
    objective = sheet._plant.objective
    display = _Display(objective.measure.text if objective and with_unit else "")
    try:
        yield display.show
    finally:
        display.clear()
