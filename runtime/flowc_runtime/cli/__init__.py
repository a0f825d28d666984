"""The `flowc` command. Each subcommand has a file, and imports what it needs only when it runs."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from flowc_runtime.cli.exit_status import INTERRUPTED


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs a command line. Returns the exit status: 0 an answer, 1 no answer, 2 bad input, 3 a fault."""
    try:
        from flowc_runtime.cli.running import run

        return run(sys.argv[1:] if arguments is None else list(arguments))
    except KeyboardInterrupt:
        return INTERRUPTED
