"""The arguments that several commands share, and what is done with them."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import flowc
import typer
from flowc.compiled import Compiled
from flowc.diagnostics import Diagnostic, error
from flowc.sheet import compile_sheet

from flowc_runtime.cli.console import tell


def output(metavar: str, text: str) -> Any:
    """Returns the option `-o`, with a command's own help."""
    return typer.Option("-o", "--output", metavar=metavar, help=text)


def _many(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


File = Annotated[str, typer.Argument(metavar="FILE", help="The flowsheet.", show_default=False)]
Set = Annotated[list[str] | None, _many("--set", "NAME=VALUE", "Set a param; a bare number is in its declared unit.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Solver = Annotated[str, typer.Option(metavar="NAME", help="auto, apopt, scip or highs.")]
Gap = Annotated[float, typer.Option(metavar="G", help="The relative gap that counts as optimal; 0.01 is 1 %.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="S", help="Seconds, after which the best design so far is returned.")
]
TimeLimitForEach = Annotated[float | None, typer.Option(metavar="S", help="Seconds for each solve.")]
Method = Annotated[
    str, typer.Option(metavar="NAME", help="For scenarios: auto, single, benders, ngbd, classic or classic-*.")
]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Processes to use; by default, one for each core.")]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Solve scenarios on this Dask scheduler.")]
Without = Annotated[list[str] | None, _many("--without", "PASS", "Switch off a tightening pass, or `all`.")]
Calibrate = Annotated[
    bool, typer.Option("--calibrate", help="Resize the uncertainty set until the design has the accepted probability.")
]
ForceIn = Annotated[list[str] | None, _many("--force-in", "UNIT", "Build this optional unit or stream.")]
ForceOut = Annotated[list[str] | None, _many("--force-out", "UNIT", "Leave this optional unit or stream out.")]
Fix = Annotated[list[str] | None, _many("--fix", "NAME=VALUE", "Hold a variable, a size or a flow at a value.")]
Drop = Annotated[list[str] | None, _many("--drop", "NAME", "Ignore this named requirement.")]
Design = Annotated[str | None, _many("--design", "RESULT.json", "Keep the design of a saved result.")]


def assignments(flag: str, given: Iterable[str] | None) -> dict[str, str]:
    """Parses the NAME=VALUE arguments of a flag."""
    found = {}
    for text in typed(given):
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise error(f"`{flag} {text}` is not NAME=VALUE", hint=f'quote a value with a unit: {flag} "x=40 USD/t"')
        found[name] = value
    return found


def typed(given: Iterable[str] | None) -> list[str]:
    """Returns arguments as the user typed them: in an ASCII locale, Python leaves their UTF-8 undecoded."""
    texts = list(given or ())
    with suppress(UnicodeError):
        return [text.encode("utf-8", "surrogateescape").decode("utf-8") for text in texts]
    return texts


def load_sheet(file: str, settings: Iterable[str] | None) -> flowc.Flowsheet:
    """Loads a flowsheet with the params of `--set`, and shows its warnings."""
    sheet = load_quietly(file, settings)
    show_warnings(sheet.warnings)
    return sheet


def load_quietly(file: str, settings: Iterable[str] | None) -> flowc.Flowsheet:
    """Loads a flowsheet with the params of `--set`."""
    return flowc.load(file, **assignments("--set", settings))


def show_warnings(warnings: Iterable[Diagnostic]) -> None:
    """Writes warnings to standard error, with a blank line after each."""
    for warning in warnings:
        tell(f"{warning}\n")


def compile_model(sheet: flowc.Flowsheet) -> Compiled:
    """Compiles a flowsheet, and shows the warnings that this adds."""
    model = compile_sheet(sheet)
    show_warnings(model.readouts.warnings)
    return model


def changes(force_in: ForceIn, force_out: ForceOut, fix: Fix, drop: Drop, design: Design) -> dict[str, Any]:
    """Returns the options that change a flowsheet, as the keywords of `solve`."""
    names = {"force_in": typed(force_in), "force_out": typed(force_out), "drop": typed(drop)}
    return {**names, "fix": assignments("--fix", fix), "design": design}


def writable(path: str, sheet: flowc.Flowsheet, design: Design = None) -> Path:
    """Returns the path of an output, after checking that it can be written and is none of the inputs."""
    from flowc_runtime.report import destinations

    return destinations.writable(path, (*sheet._plant.files, *([design] if design else [])))
