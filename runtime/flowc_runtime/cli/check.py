"""`flowc check`, which reports mistakes and the size of the problem."""

from __future__ import annotations

import json
from dataclasses import asdict

from flowc.compiled import Compiled

from flowc_runtime.cli import options
from flowc_runtime.cli.console import as_record, say
from flowc_runtime.report import JSON_FORMAT
from flowc_runtime.report.text import assumption_lines, counted, printable

_CLASSES = {"LP": "linear", "MILP": "mixed-integer linear", "NLP": "nonlinear", "MINLP": "mixed-integer nonlinear"}


def check(file: options.File, settings: options.Set = None, as_json: options.Json = False) -> None:
    """Report mistakes, the size and class of the problem, and what was assumed."""
    sheet = options.load_sheet(file, settings)
    model = options.compile_model(sheet)
    size = _size(model)
    found_warnings = [*sheet.warnings, *model.readouts.warnings]
    if as_json:
        found = {"errors": [], "warnings": list(map(as_record, found_warnings))}
        counts = {name.replace(" ", "_"): count for name, count in size.items()}
        assumed = {"assumptions": asdict(model.plant.assumptions)}
        say(json.dumps({"format": JSON_FORMAT, "class": model.problem_class, **counts, **found, **assumed}))
        return
    plant = [counted(size[f"{noun}s"], noun) for noun in ("unit", "stream", "component", "optional choice")]
    plant += [counted(size[f"{noun}s"], noun) for noun in ("scenario", "period") if size[f"{noun}s"] > 1]
    problem = [counted(size[f"{noun}s"], noun) for noun in ("variable", "integer", "equation", "nonlinear term")]
    warnings = f", {counted(len(found_warnings), 'warning')}" if found_warnings else ""
    say(f"{printable(file)}: no errors{warnings}")
    say("  " + ", ".join(part for part in plant if not part.startswith("0")))
    kind = f"{model.problem_class} ({_CLASSES[model.problem_class]})"
    say(f"  {kind}: " + ", ".join(part for part in problem if not part.startswith("0") or "variable" in part))
    for line in assumption_lines(model.plant.assumptions):
        say(f"  {printable(line)}")


def _size(model: Compiled) -> dict[str, int]:
    """Counts the parts of the plant and of its model, with every scenario written out."""
    import numpy as np
    from flowc.equations.form import RowScope

    plant = model.plant
    equations = model.equations
    variables = equations.variables
    scenarios = len(plant.scenarios)
    copies = np.where(variables.design, 1, scenarios)
    return {
        "units": sum(not unit.behaviour.is_pool for unit in plant.network.units.values()),
        "streams": len(plant.network.streams),
        "components": len(plant.network.components),
        "optional choices": len(model.readouts.built),
        "scenarios": scenarios,
        "periods": len(plant.periods),
        "variables": int(copies.sum()),
        "integers": int(copies[variables.integer].sum()),
        "equations": len(equations.rows) + (scenarios - 1) * int((equations.rows.scope == RowScope.EACH).sum()),
        "nonlinear terms": int(copies[equations.terms.result].sum()),
    }
