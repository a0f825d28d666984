"""`flowc graph`, which draws the superstructure."""

from __future__ import annotations

from typing import Annotated

from flowc_runtime.cli import options
from flowc_runtime.cli.console import send


def graph(
    file: options.File,
    output: Annotated[str | None, options.output("FILE", ".svg, .png, .dot, .graphml or .json.")] = None,
    settings: options.Set = None,
) -> None:
    """Draw the superstructure, or save its graph. Without -o, print it as DOT."""
    sheet = options.load_sheet(file, settings)
    if output is None:
        from flowc.graph.drawing import draw_dot

        send(draw_dot(sheet._plant))
    else:
        sheet.write_graph(options.writable(output, sheet))
