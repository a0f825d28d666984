"""Changes to a flowsheet that need no edit of its file."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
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
    force_in: Iterable[str] = ()
    force_out: Iterable[str] = ()
    fix: Mapping[str, str | float] = field(default_factory=dict)
    drop: Iterable[str] = ()
    design: Result | str | PathLike[str] | None = None


def changed(sheet: Flowsheet, changes: Changes) -> tuple[Flowsheet, tuple[str, ...]]:
    """The changed flowsheet, and a note of each change. What is forced or fixed overrides a saved design."""
    plant = sheet._plant
    request = sheet._request
    inside = _names(changes.force_in)
    outside = _names(changes.force_out)
    dropped = _names(changes.drop)
    fixed = {name: _as_text(value) for name, value in changes.fix.items()}
    if problems := list(_unforceable(plant, inside, outside)):
        raise FlowError(problems)
    notes = [
        *([f"forced in: {', '.join(inside)}"] if inside else []),
        *([f"forced out: {', '.join(outside)}"] if outside else []),
        *(f"fixed: {name} = {text}" for name, text in fixed.items()),
        *([f"dropped: {', '.join(dropped)}"] if dropped else []),
    ]
    fixed = {f"{name}.built": "1" for name in inside} | {f"{name}.built": "0" for name in outside} | fixed
    if changes.design is not None:
        saved, remarks = _saved_design(plant, changes.design, {*inside, *outside})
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
            yield Diagnostic(
                f"the flowsheet has no unit or stream `{name}`", hint=did_you_mean(name, optional, choices)
            )
        elif name not in optional:
            yield Diagnostic(f"`{name}` is not optional, so it cannot be forced in or out", hint=choices)
        elif name in inside and name in outside:
            yield Diagnostic(f"`{name}` cannot be forced both in and out")


def _saved_design(
    plant: Plant, design: Result | str | PathLike[str], forced: set[str]
) -> tuple[dict[str, str], list[str]]:
    """A unit that is forced in or out is sized and set anew."""
    from flowc_runtime.result.result import load_result

    result, source = (
        (load_result(design), f"`{design}`") if isinstance(design, str | PathLike) else (design, "the given result")
    )
    if not result.has_answer:
        raise error(f"{source} holds no design: its status is {result.status}")
    choices = dict(_design_choices(plant))
    if unknown := [name for name in result.design if name not in choices]:
        hint = f"it is a result of `{result.file}`" if result.file else ""
        raise error(f"{source} decides {listed(unknown)}, which this flowsheet does not have", hint=hint)
    if not result.design:
        raise error(f"{source} holds no design", hint="a design is the optional units, sizes and `design` variables")
    fixed = {
        name: _held_at(value, choices[name][1], f"`{name}` in {source}")
        for name, value in result.design.items()
        if not any(f"{choices[name][0]}.".startswith(f"{unit}.") for unit in forced)
    }
    costless = {f"{name}.size" for name, asset in plant.assets.items() if not asset.capex}
    free = [name for name in choices if name not in result.design and name not in costless]
    return fixed, [f"the design is that of {source}" + (f", which leaves {listed(free)} free" if free else "")]


def _design_choices(plant: Plant) -> Iterator[tuple[str, tuple[str, Measure]]]:
    """Each with its owner and measure."""
    for name, asset in plant.assets.items():
        if asset.optional:
            yield f"{name}.built", (name, _PLAIN)
        if asset.sizing:
            yield f"{name}.size", (name, asset.sizing.measure)
    yield from ((name, (each.owner, each.measure)) for name, each in plant.decisions.items() if each.design)


def _held_at(value: Value, measure: Measure, what: str) -> str:
    try:
        fits = value.unit == measure.text or parse_measure(value.unit).dimension == measure.dimension
    except MeasureError:
        fits = False
    if not fits or not math.isfinite(value.value):
        raise error(f"{what} is {value}, but it must be a number{f' in {measure.text}' if measure.text else ''}")
    return f"{value.value!r} {value.unit}".strip()
