"""`flowc lsp`, which runs the language server."""

from __future__ import annotations

from typing import Annotated

import typer


def lsp(stdio: Annotated[bool, typer.Option("--stdio", hidden=True, help="Editors pass this.")] = True) -> None:
    """Serve an editor over standard input and output."""
    from flowc_runtime.lsp import serve

    serve()
