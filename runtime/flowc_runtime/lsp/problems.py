"""Decides in which file, and at which place in it, an editor shows each mistake."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from flowc.diagnostics import Diagnostic, Span

from flowc_runtime.lsp.analysis import Analysis
from flowc_runtime.lsp.cursor import lines_of

_QUOTED = re.compile(r'"([^"\0]+)"')


@dataclass(frozen=True)
class PlacedDiagnostic:
    """A mistake or a warning at the place where an editor shows it."""

    span: Span
    message: str
    is_error: bool
    related: tuple[tuple[Span, str], ...] = ()


def problems_seen_from(path: Path, text: str, analysis: Analysis) -> Iterator[PlacedDiagnostic]:
    """The diagnostics for an open file. The first error in each other file is also shown where that is imported."""
    here = analysis.files.get(path, str(path))
    echoed = set()
    for diagnostic in analysis.diagnostics:
        problem = _placed(diagnostic, Span(here, 1))
        span = problem.span
        is_text = span.file == here or Path(span.file).suffix.lower() not in (".xlsx", ".xlsm")
        if is_text:
            yield problem
        if span.file != here and problem.is_error and not (is_text and span.file in echoed):
            echoed.add(span.file)
            line = next(_lines_naming(span.file, here, text, analysis), None)
            if line or path == analysis.path:
                message = f"{Path(span.file).name}:{span.line}:{span.column}: {problem.message}"
                related = ((span, "the mistake"),) if is_text else ()
                yield PlacedDiagnostic(line or Span(here, 1), message, True, related)


def _placed(diagnostic: Diagnostic, otherwise: Span) -> PlacedDiagnostic:
    """Places a diagnostic. One that shows inside another file's type goes to the use, which is more likely at fault."""
    chain = [diagnostic.span or otherwise]
    while use := chain[-1].used_at:
        chain.append(use)
    shown = next(place for place, span in enumerate(chain) if span.file == chain[-1].file)
    related = [(span, "in this type") for span in chain[:shown]] + [(span, "used here") for span in chain[shown + 1 :]]
    message = f"{diagnostic.message}\nhelp: {diagnostic.hint}" if diagnostic.hint else diagnostic.message
    return PlacedDiagnostic(chain[shown], message, diagnostic.severity == "error", tuple(related))


def _lines_naming(file: str, here: str, text: str, analysis: Analysis) -> Iterator[Span]:
    imported = analysis.resolver.declared.program.imported if analysis.resolver else {}
    leading = [file, *(other for other, inner in imported.items() if file in inner and other != here)]
    for number, line in enumerate(lines_of(text), 1):
        for quoted in _QUOTED.finditer(line.partition("#")[0]):
            parts = Path(quoted[1]).parts
            if parts and any(Path(name).parts[-len(parts) :] == parts for name in leading):
                yield Span(here, number, quoted.start() + 1, quoted.end() + 1, line)
