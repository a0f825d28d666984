"""Runs a command, and turns whatever goes wrong into a message and an exit status."""

from __future__ import annotations

import json
import os
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import typer
from flowc.diagnostics import Diagnostic, FlowError

from flowc_runtime.cli import console
from flowc_runtime.cli.commands import app
from flowc_runtime.cli.exit_status import BAD_INPUT, FAULT, INTERRUPTED
from flowc_runtime.report import JSON_FORMAT


def run(arguments: list[str]) -> int:
    """Runs a command line, reports what went wrong, and returns the exit status."""
    console.begin()
    try:
        status = typer.main.get_command(app).main(arguments, "flowc", standalone_mode=False) or 0
        problems: Sequence[Diagnostic] = [Diagnostic("interrupted")] if status == INTERRUPTED else []
    except KeyboardInterrupt:
        status = INTERRUPTED
        problems = [Diagnostic("interrupted")]
    except FlowError as error:
        status = BAD_INPUT
        problems = error.diagnostics
    except Exception as error:
        status, problems = _explained(error)
    if problems:
        console.tell("\n\n".join(map(str, problems)))
        if "--json" in arguments and not console.has_spoken():
            with suppress(FlowError):
                console.say(json.dumps(_failure(problems)))
    return int(status)


def _explained(error: Exception) -> tuple[int, list[Diagnostic]]:
    """Returns the exit status and the message for an unexpected exception."""
    if isinstance(error, typer.Abort):
        cause = error.__cause__
        return _explained(cause) if isinstance(cause, Exception) else (INTERRUPTED, [Diagnostic("interrupted")])
    # Typer's own copy of click has no public name for its usage errors.
    if hasattr(error, "format_message") and hasattr(error, "exit_code"):
        command = getattr(getattr(error, "ctx", None), "command_path", "flowc")
        return BAD_INPUT, [Diagnostic(error.format_message(), hint=f"see `{command} --help`")]
    if isinstance(error, MemoryError):
        return FAULT, [Diagnostic("flowc ran out of memory", hint="use fewer scenarios or periods")]
    from flowc_runtime.outcome import SolverFault

    if isinstance(error, SolverFault):
        return FAULT, [Diagnostic(str(error), hint="another `--solver` may succeed")]
    if isinstance(error, OSError) and error.strerror:
        return FAULT, [Diagnostic(error.strerror.lower() + (f": {error.filename}" if error.filename else ""))]
    if os.environ.get("FLOWC_TRACEBACK"):
        traceback.print_exception(error, file=sys.stderr)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    message = (
        f"a fault in flowc: {type(error).__name__}: {str(error)[:300]} ({Path(frame.filename).name}:{frame.lineno})"
    )
    return FAULT, [Diagnostic(message, hint="please report it; FLOWC_TRACEBACK=1 shows the details")]


def _failure(problems: Sequence[Diagnostic]) -> dict[str, Any]:
    """Returns the JSON of a failure, with the keys that every result has, so that a script can read either."""
    empty: dict[str, Any] = {"objective": None, "gap": None, "built": [], "values": {}, "max_violation": None}
    return {"format": JSON_FORMAT, "status": "no_solution", **empty, "errors": list(map(console.as_record, problems))}
