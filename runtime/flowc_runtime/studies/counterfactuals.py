"""Changes to a flowsheet that need no edit of its file."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING

from flowc import Diagnostic, FlowError, Flowsheet
from flowc.diagnostics import did_you_mean, error, listed
from flowc.measures import DIMENSIONLESS, Measure, MeasureError, parse_measure
from flowc.plant.plant import Plant

if TYPE_CHECKING:
    from flowc_runtime.answer.data import Value
    from flowc_runtime.result.result import Result

_PLAIN = Measure("", 1.0, DIMENSIONLESS)


@dataclass(frozen=True)
class Changes:
    """What to force in or out, fix or drop, and a saved design to hold."""

    force_in: Iterable[str] = ()
    force_out: Iterable[str] = ()
    fix: Mapping[str, str | float] | None = None
    drop: Iterable[str] = ()
    design: Result | str | PathLike[str] | None = None


def apply_changes(sheet: Flowsheet, changes: Changes) -> tuple[Flowsheet, tuple[str, ...]]:
    """Returns the changed flowsheet, and a note of each change. What is forced or fixed overrides a saved design."""
    plant = sheet._plant
    request = sheet._request
    inside = _names(changes.force_in)
    outside = _names(changes.force_out)
    dropped = _names(changes.drop)
    fixed = {name: _as_text(value) for name, value in (changes.fix or {}).items()}
    problems = list(_unforceable(plant, inside, outside))
    if problems:
        raise FlowError(problems)
    listings = [("forced in", inside), ("forced out", outside)]
    listings += [("fixed", [f"{name} = {text}"]) for name, text in fixed.items()]
    notes = [f"{label}: {', '.join(names)}" for label, names in (*listings, ("dropped", dropped)) if names]
    fixed = {f"{name}.built": "1" for name in inside} | {f"{name}.built": "0" for name in outside} | fixed
    if changes.design is not None:
        saved, remarks = fixed_by_design(plant, changes.design, {*inside, *outside})
        fixed = saved | fixed
        notes = remarks + notes
    if not fixed and not dropped:
        return sheet, tuple(notes)
    request = replace(request, fixed={**request.fixed, **fixed}, dropped=(*request.dropped, *dropped))
    return Flowsheet(request), tuple(notes)


def _names(given: Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(dict.fromkeys(given))


def _as_text(value: str | float) -> str:
    return value if isinstance(value, str) else f"{float(value)!r} {getattr(value, 'unit', '')}".strip()


def _unforceable(plant: Plant, inside: list[str], outside: list[str]) -> Iterator[Diagnostic]:
    optional = [name for name, asset in plant.assets.items() if asset.optional]
    choices = f"the optional ones are {listed(optional)}" if optional else "nothing in it is `optional`"
    for name in (*inside, *outside):
        if name not in plant.assets:
            hint = did_you_mean(name, optional, choices)
            yield Diagnostic(f"the flowsheet has no unit or stream `{name}`", hint=hint)
        elif name not in optional:
            yield Diagnostic(f"`{name}` is not optional, so it cannot be forced in or out", hint=choices)
        elif name in inside and name in outside:
            yield Diagnostic(f"`{name}` cannot be forced both in and out")


def fixed_by_design(
    plant: Plant, design: Result | str | PathLike[str], forced: set[str]
) -> tuple[dict[str, str], list[str]]:
    """Returns what a saved design fixes, and a note. A unit that is forced in or out is sized and set anew."""
    from flowc_runtime.result.result import load_result

    source = "the given result"
    if isinstance(design, str | PathLike):
        source = f"`{design}`"
        design = load_result(design)
    if not design.has_answer:
        raise error(f"{source} holds no design: its status is {design.status}")
    choices = dict(_design_choices(plant))
    decided = design.design
    unknown = [name for name in decided if name not in choices]
    if unknown:
        hint = f"it is a result of `{design.file}`" if design.file else ""
        raise error(f"{source} decides {listed(unknown)}, which this flowsheet does not have", hint=hint)
    if not decided:
        raise error(f"{source} holds no design", hint="a design is the optional units, sizes and `design` variables")
    fixed = {
        name: _fixed_text(value, choices[name][1], f"`{name}` in {source}")
        for name, value in decided.items()
        if not any(f"{choices[name][0]}.".startswith(f"{unit}.") for unit in forced)
    }
    costless = {f"{name}.size" for name, asset in plant.assets.items() if not asset.capex}
    free = [name for name in choices if name not in decided and name not in costless]
    return fixed, [f"the design is that of {source}" + (f", which leaves {listed(free)} free" if free else "")]


def _design_choices(plant: Plant) -> Iterator[tuple[str, tuple[str, Measure]]]:
    """Yields the name of each of a plant's design variables, with its owner and its measure."""
    for name, asset in plant.assets.items():
        if asset.optional:
            yield f"{name}.built", (name, _PLAIN)
        if asset.sizing:
            yield f"{name}.size", (name, asset.sizing.measure)
    yield from ((name, (each.owner, each.measure)) for name, each in plant.decisions.items() if each.design)


def _fixed_text(value: Value, measure: Measure, what: str) -> str:
    """Writes a saved value as `--fix` takes it, and refuses one that does not fit the measure."""
    try:
        fits = value.unit == measure.text or parse_measure(value.unit).dimension == measure.dimension
    except MeasureError:
        fits = False
    if not fits or not math.isfinite(value.value):
        raise error(f"{what} is {value}, but it must be a number{f' in {measure.text}' if measure.text else ''}")
    return f"{value.value!r} {value.unit}".strip()
