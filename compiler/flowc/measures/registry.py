"""The units of definitions.txt, as pint resolves them to SI.

Importing pint takes longer than checking a flowsheet, so its answers are kept in resolved.json.
After editing the definitions, run `python scripts/resolve_units.py`. A test fails until you do.
"""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path

Resolved = tuple[float, float, dict[str, int]]
"""Factor, offset, and the power of each base dimension."""


@cache
def defined_units() -> dict[str, Resolved]:
    """Every defined unit, by each of its spellings."""
    stored = json.loads(Path(__file__).with_name("resolved.json").read_text(encoding="utf-8"))
    return {name: (factor, offset, powers) for name, (factor, offset, powers) in stored.items()}
