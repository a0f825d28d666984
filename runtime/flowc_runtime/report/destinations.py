"""Checks where output is to go, before any long work."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from os import PathLike
from pathlib import Path

from flowc.diagnostics import error
from flowc.files.output import replacing


def writable(output: str | PathLike[str], inputs: Iterable[str | PathLike[str]]) -> Path:
    """Refuses a path that cannot be written, or that is read in this run."""
    path = Path(output)
    for source in inputs:
        with suppress(OSError, ValueError):
            if path.samefile(source):
                raise error(f"`{output}` is an input of this run, and will not be overwritten")
    with suppress(_OnlyTryingError), replacing(path):
        raise _OnlyTryingError
    return path


class _OnlyTryingError(Exception):
    """Abandons a draft that was opened only to see whether it could be."""
