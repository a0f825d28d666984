"""The language server: errors, hover, definitions and completion for editors."""

from __future__ import annotations

from importlib.util import find_spec

from flowc.diagnostics import error

__all__ = ["serve"]


def serve() -> None:
    """Speaks the Language Server Protocol on standard input and output, until the editor ends it."""
    if find_spec("pygls") is None:
        raise error("the language server needs pygls", hint="install flowc with its extra: `flowc[lsp]`")
    from flowc_runtime.lsp.server import run

    run()
