"""Places in users' files, and the errors and warnings that point at them."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

_EXCERPT_WIDTH = 140


@dataclass(frozen=True, slots=True)
class Span:
    """A stretch of one line. Lines and columns count from 1, and `end_column` is exclusive."""

    file: str
    line: int
    column: int = 1
    end_column: int = 1
    excerpt: str = field(default="", compare=False)
    """The whole line; empty where there is none to show, as for a workbook's cell."""
    used_at: Span | None = None
    """For text inside a type: the declaration that used the type."""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"

    @property
    def text(self) -> str:
        """What is written in the stretch."""
        return self.excerpt[self.column - 1 : self.end_column - 1]

    def through(self, last: Span) -> Span:
        """The span from here to the end of `last`, or to the end of this line if `last` is on another."""
        end = last.end_column if last.line == self.line else len(self.excerpt.rstrip()) + 1
        return Span(self.file, self.line, self.column, end, self.excerpt, self.used_at)

    def within(self, use: Span | None) -> Span:
        """This span, marked as lying in a type that is used at `use`. An earlier mark is kept."""
        return self if use is None or self.used_at is not None else replace(self, used_at=use)

    def render(self) -> str:
        """The location, and the line with carets under the stretch."""
        if not self.excerpt:
            return f"  {self}"
        skipped = max(0, self.column - 40) if len(self.excerpt) > _EXCERPT_WIDTH else 0
        shown = "".join(c if c.isprintable() else " " for c in self.excerpt[skipped : skipped + _EXCERPT_WIDTH])
        indent = self.column - 1 - skipped
        carets = "^" * max(1, min(self.end_column - self.column, _EXCERPT_WIDTH - indent))
        margin = " " * len(str(self.line))
        return f"  {self}\n{self.line} | {shown.rstrip()}\n{margin} | {' ' * indent}{carets}"


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """An error or a warning: what is wrong, where, and how to mend it."""

    message: str
    span: Span | None = None
    hint: str = ""
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        lines = [f"{self.severity}: {self.message}"]
        if self.span is not None:
            lines.append(self.span.render())
            use = self.span.used_at
            while use is not None:
                lines += ["note: in the type used here", use.render()]
                use = use.used_at
        if self.hint:
            lines.append(f"help: {self.hint}")
        return "\n".join(lines)


class FlowError(Exception):
    """Bad input. `diagnostics` holds every mistake found, and `str()` shows them all."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = in_reading_order(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


class UnplacedError(Exception):
    """Bad input, found by code that does not know where it was written. The caller gives it its span."""

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.hint = hint


def error(message: str, span: Span | None = None, hint: str = "") -> FlowError:
    """The exception for a single mistake."""
    return FlowError([Diagnostic(message, span, hint)])


def warning(message: str, span: Span | None = None, hint: str = "") -> Diagnostic:
    """A diagnostic that does not stop the run."""
    return Diagnostic(message, span, hint, "warning")


def in_reading_order(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """The diagnostics sorted by place, without the repeats that a loop produces."""

    def place(diagnostic: Diagnostic) -> tuple[str, int, int]:
        span = diagnostic.span
        return (span.file, span.line, span.column) if span else ("", 0, 0)

    return tuple(sorted(dict.fromkeys(diagnostics), key=place))


def did_you_mean(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """A hint that names the known word closest to a misspelt one, or `otherwise` if none is close."""
    names = sorted(set(known) - {word})
    close = [name for name in names if name.lower() == word.lower()] or difflib.get_close_matches(word, names, n=1)
    return f"did you mean `{close[0]}`?" if close else otherwise


def did_you_mean_or_list(word: str, known: Iterable[str]) -> str:
    """A hint that names the closest known word, or all of them if none is close."""
    names = list(known)
    return did_you_mean(word, names, f"it has {listed(names)}" if names else "")


def listed(names: Iterable[str], conjunction: str = "and", most: int = 12) -> str:
    """The names as a phrase for a message: `a`, `b` and `c`."""
    quoted = [f"`{name}`" for name in names]
    if len(quoted) > most:
        quoted[most:] = [f"{len(quoted) - most} more"]
    return f"{', '.join(quoted[:-1])} {conjunction} {quoted[-1]}" if len(quoted) > 1 else "".join(quoted)
