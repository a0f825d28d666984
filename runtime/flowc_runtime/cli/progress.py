"""Shows how a long solve or sweep is going, on standard error."""

from __future__ import annotations

import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from flowc import Flowsheet

from flowc_runtime.cli.console import is_terminal, tell
from flowc_runtime.outcome import TITLES, Progress
from flowc_runtime.report.text import number_text, percent

if TYPE_CHECKING:
    from flowc_runtime.studies.sweep import Tally

QUIET_SECONDS = 2.0
_LOG_SECONDS = 5.0
"""Between plain lines; six times as long while nothing changes."""


class _StatusLine:
    """On a terminal, one line that is rewritten; otherwise plain lines."""

    def __init__(self) -> None:
        self._live = is_terminal(sys.stderr)
        self._began = time.monotonic()
        self._width = 0

    def close(self) -> None:
        """Erases the line from a terminal."""
        if self._width:
            tell("", end="\r" + " " * (self._width + 2) + "\r")

    def _write(self, seconds: float, state: str) -> None:
        line = f"{seconds:4.0f} s  {state}"
        if self._live:
            line = line[: shutil.get_terminal_size().columns - 1]
            tell(line.ljust(self._width), end="\r")
            self._width = len(line)
        else:
            tell(line)


class SweepCounter(_StatusLine):
    """Counts the points of a sweep, at each hundredth of it, and on a terminal each second too."""

    _resumed: int | None = None
    _shown: tuple[int, int] | None = None

    def show(self, tally: Tally) -> None:
        """Shows the tally, if it has moved on enough."""
        if tally.note:
            tell(tally.note)
        if self._resumed is None:
            self._resumed = tally.done
        seconds = time.monotonic() - self._began
        step = (100 * tally.done // tally.total, int(seconds) if self._live else 0)
        if step == self._shown:
            return
        self._shown = step
        state = f"{tally.done:,} of {tally.total:,} points"
        if tally.failed:
            state += f", {tally.failed:,} with no answer"
        solved = tally.done - self._resumed
        left = seconds / solved * (tally.total - tally.done) if solved else 0.0
        if left >= 5:
            state += f", about {left:.0f} s left" if left < 120 else f", about {left / 60:.0f} min left"
        self._write(seconds, state)


class _Display(_StatusLine):
    """Shows the incumbent, the bound and the gap of a solve."""

    def __init__(self, unit: str) -> None:
        super().__init__()
        self._unit = unit
        self._shown_at = -float("inf")
        self._shown = ""

    def show(self, progress: Progress) -> None:
        """Shows the progress, unless it is too soon."""
        seconds = time.monotonic() - self._began
        state = self._state(progress)
        log_pause = 6 * _LOG_SECONDS if state == self._shown else _LOG_SECONDS
        pause = 0.2 if self._live else log_pause
        if seconds >= QUIET_SECONDS and seconds - self._shown_at >= pause:
            self._shown_at = seconds
            self._shown = state
            self._write(seconds, state)

    def _state(self, progress: Progress) -> str:
        best = progress.incumbent
        parts = [
            TITLES.get(progress.solver, progress.solver),
            "no design yet" if best is None else f"best {number_text(best, 6)} {self._unit}".strip(),
            "" if progress.bound is None else f"bound {number_text(progress.bound, 6)}",
            "" if progress.gap is None else f"gap {percent(progress.gap)}",
        ]
        return "  ".join(filter(None, parts))


@contextmanager
def showing_progress(sheet: Flowsheet, *, with_unit: bool = True) -> Iterator[Callable[[Progress], None]]:
    """Gives the function to which a solve reports its progress, and erases that at the end."""
    objective = sheet._plant.objective
    with closing(_Display(objective.measure.text if objective and with_unit else "")) as display:
        yield display.show
