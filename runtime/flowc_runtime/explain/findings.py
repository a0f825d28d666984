"""The records in which an explanation is given."""

from __future__ import annotations

from dataclasses import dataclass

from flowc.diagnostics import Span

from flowc_runtime.answer.data import Value


@dataclass(frozen=True)
class Finding:
    """One line of a flowsheet, and its part in the trouble."""

    file: str
    line: int
    text: str
    """The flowsheet's own words."""
    owner: str
    remark: str
    move: Value | None = None
    """How far this limit alone would have to move. None where that is unknown, or would not be enough."""

    @staticmethod
    def at(span: Span | None, owner: str, remark: str, move: Value | None = None) -> Finding:
        """Returns a finding on the words that a span covers."""
        return Finding(span.file if span else "", span.line if span else 0, words_at(span), owner, remark, move)

    def __str__(self) -> str:
        subject = f"{self.owner}: " if self.owner else ""
        return f"  {self.file}:{self.line}  {subject}{self.text}" + (f"\n      {self.remark}" if self.remark else "")


@dataclass(frozen=True)
class Explanation:
    """Why a flowsheet has no answer: a sentence, and the lines that it is about."""

    summary: str
    proved: bool
    lines: tuple[Finding, ...]
    scenarios: tuple[str, ...] = ()
    route: tuple[str, ...] = ()
    """Of an unbounded flowsheet: the streams whose flows grow."""

    def __str__(self) -> str:
        return "\n".join([self.summary, *map(str, self.lines)])


def words_at(span: Span | None) -> str:
    """Returns the flowsheet's text in a span, made printable."""
    if span is None:
        return ""
    words = span.excerpt[span.column - 1 : span.end_column - 1] or span.excerpt
    return "".join(character if character.isprintable() else " " for character in words).strip()
