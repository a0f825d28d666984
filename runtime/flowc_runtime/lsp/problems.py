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
    span: Span
    message: str
    is_error: bool
    related: tuple[tuple[Span, str], ...] = ()


def problems_seen_from(path: Path, text: str, analysis: Analysis) -> Iterator[PlacedDiagnostic]:
    """Each where it is. The first error in each other file is also shown at the line here that brings that file in."""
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
                yield PlacedDiagnostic(line or Span(here, 1), message, True, ((span, "the mistake"),) * is_text)


def _placed(diagnostic: Diagnostic, otherwise: Span) -> PlacedDiagnostic:
    """A mistake that shows inside another file's type is more likely one of its user's."""
    chain = [diagnostic.span or otherwise]
    while use := chain[-1].used_at:
        chain.append(use)
    shown = next(place for place, span in enumerate(chain) if span.file == chain[-1].file)
    related = [(span, "in this type") for span in chain[:shown]] + [(span, "used here") for span in chain[shown + 1 :]]
    message = diagnostic.message + f"\nhelp: {diagnostic.hint}" * bool(diagnostic.hint)
    return PlacedDiagnostic(chain[shown], message, diagnostic.severity == "error", tuple(related))


def _lines_naming(file: str, here: str, text: str, analysis: Analysis) -> Iterator[Span]:
    imported = analysis.resolver.declared.program.imported if analysis.resolver else {}
    leading = [file, *(other for other, inner in imported.items() if file in inner and other != here)]
    for number, line in enumerate(lines_of(text), 1):
        for quoted in _QUOTED.finditer(line.partition("#")[0]):
            if (parts := Path(quoted[1]).parts) and any(Path(name).parts[-len(parts) :] == parts for name in leading):
                yield Span(here, number, quoted.start() + 1, quoted.end() + 1, line)
