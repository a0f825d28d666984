"""Warns of a size that lies outside the range for which its cost law was fitted."""

from __future__ import annotations

from collections.abc import Iterator

from flowc.compiled import Compiled
from flowc.diagnostics import Diagnostic, warning
from flowc.equations.layout import Evaluator
from flowc.tolerances import SAME_SIZE

_IDLE = 1e-3
"""A size below this share of the range's lower end is that of a unit which does nothing."""


def sizes_out_of_range(model: Compiled, evaluate: Evaluator) -> Iterator[Diagnostic]:
    """One warning for each such unit, at its own line."""
    for name, asset in model.plant.assets.items():
        if asset.sizing is None or asset.sizing.cost_range is None:
            continue
        low, high, _ = asset.sizing.cost_range
        size = evaluate.mean(model.readouts.sizes[name])
        if _IDLE * low < size < low * (1 - SAME_SIZE) or size > high * (1 + SAME_SIZE):
            measure = asset.sizing.measure
            shown = [f"{each / measure.factor:,.6g}" for each in (float(f"{size:.4g}"), low, high)]
            message = f"`{name}` is of {shown[0]} {measure.text}, but its cost law holds from {shown[1]} to {shown[2]}"
            yield warning(
                message, asset.span, "limit its size, use several, or give it another `capex` and `cost_range`"
            )
