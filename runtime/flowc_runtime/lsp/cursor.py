"""Where the cursor stands. Only the text before it is read, so a statement need not be finished."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from flowc.diagnostics import FlowError, Span
from flowc.syntax.lexemes import plain_name
from flowc.syntax.tokens import RawStatement, Token, Tokenizer

_LINE_END = re.compile(r"\r\n|\r|\n")
_WORD_BEFORE = re.compile(r"(?<!\w)\w*$")
_WORD_AFTER = re.compile(r"\w*")
_BASE = re.compile(r"(?<![\w.])((?:[^\W\d]\w*(?:\[(?:[^][]|\[[^][]*])*])*\.)+)$")
_REPEAT = re.compile(r"\bfor\s+(\w+)\s+in\s+([\w.]+)")
_DECLARING = ("param", "let", "set", "var", "design", "unit", "equipment", "table")
_PLACEHOLDER = "x"
_DEPTH_CHANGE = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


def lines_of(text: str) -> list[str]:
    """The lines of a text as the protocol counts them. `str.splitlines` also breaks at a form feed."""
    return _LINE_END.split(text)


@dataclass(frozen=True)
class Cursor:
    """A place in a text, and the statements that it is in."""

    span: Span
    """Of the word that it touches, which may be empty."""
    statements: Sequence[RawStatement]
    """Those whose blocks are open, outermost first, and then its own. Empty in a comment or in quotes."""

    @staticmethod
    def at(text: str, file: str, line: int, column: int) -> Cursor:
        """The cursor at a line and a column, which both count from 0."""
        lines = lines_of(text)
        excerpt = lines[line] if line < len(lines) else ""
        start = next(_WORD_BEFORE.finditer(excerpt[:column])).start()
        end = next(_WORD_AFTER.finditer(excerpt, start)).end()
        span = Span(file, line + 1, start + 1, end + 1, excerpt)
        read = excerpt[:end] + (_PLACEHOLDER if start == end else "")
        if read.count('"') % 2:
            return Cursor(span, ())
        try:
            block = Tokenizer("\n".join([*lines[:line], read]), file).statements()
        except FlowError:
            return Cursor(span, ())
        path: list[RawStatement] = []
        while statement := next((each for each in reversed(block) if each.tokens), None):
            path.append(statement)
            block = statement.tokens[-1].value if statement.tokens[-1].type == "BLOCK" else []
        last = path[-1].tokens[-1].span if path else None
        return Cursor(span, path if last and last.line == span.line and last.end_column > len(read) else ())

    @property
    def word(self) -> str:
        """The word that it touches."""
        return plain_name(self.span.excerpt[self.span.column - 1 : self.span.end_column - 1])

    @property
    def before(self) -> str:
        """The line up to that word."""
        return self.span.excerpt[: self.span.column - 1]

    @property
    def after(self) -> str:
        """The line after that word."""
        return self.span.excerpt[self.span.end_column - 1 :]

    @property
    def base(self) -> str:
        """What precedes the dot before the word: `drum.vapour`, at the last word of `drum.vapour.mass`."""
        found = _BASE.search(self.before.rpartition("..")[2])
        return found[1][:-1] if found else ""

    @property
    def tokens(self) -> list[Token]:
        """The tokens of its own statement, ending with the word."""
        return self.statements[-1].tokens

    @property
    def begins_statement(self) -> bool:
        """Whether the word is the first of its statement."""
        return len(self.tokens) == 1 and self.tokens[0].type != "ROW"

    @property
    def is_at_kind(self) -> bool:
        """Whether the word is the kind of a unit or a type."""
        return kind_token(self.statements[-1]) is self.tokens[-1]

    @property
    def is_at_measure(self) -> bool:
        """Whether the word is part of a unit of measure."""
        last = self.tokens[-1]
        return last.type == "MEASURE" or (last.type == "NUMBER" and bool(last.value[1]))

    @property
    def block(self) -> RawStatement | None:
        """The statement whose properties may stand here."""
        return next((head for head in reversed(self.statements[:-1]) if head.word not in ("for", "if")), None)

    def repeats(self) -> Iterator[tuple[Span, str, str]]:
        """Each `for NAME in ITEMS` on this line. In a sum or a list, it follows the uses of its name."""
        for found in _REPEAT.finditer(self.span.excerpt):
            span = Span(self.span.file, self.span.line, found.start(1) + 1, found.end(1) + 1, found.string)
            yield span, found[1], found[2]

    def local_names(self) -> dict[str, Span]:
        """Loop variables and types' parameters, which are known even where a loop or a type is never used."""
        tokens: list[Token] = []
        for head in self.statements[:-1]:
            if head.word == "for":
                tokens += head.tokens[1:2]
            elif head.word == "type":
                tokens += _names(head, 1)
        return {token.value: token.span for token in tokens} | {name: span for span, name, _ in self.repeats()}

    def names_above(self) -> dict[str, Span]:
        """What the open blocks have declared so far."""
        earlier = (statement for head in self.statements[:-1] for statement in head.tokens[-1].value)
        declaring = (each for each in earlier if each.word in _DECLARING and each is not self.statements[-1])
        return {token.value: token.span for statement in declaring for token in _names(statement, 0)}


def kind_token(statement: RawStatement) -> Token | None:
    """The name after the colon of a `unit` or a `type`."""
    if statement.word in ("unit", "type"):
        for depth, previous, token in _with_depth(statement):
            if not depth and previous == ":":
                return token
    return None


def _names(statement: RawStatement, wanted_depth: int) -> Iterator[Token]:
    """The names that it declares, at one depth of brackets."""
    for depth, previous, token in _with_depth(statement):
        if not depth and token.type in (":", "="):
            return
        if depth == wanted_depth and token.type == "NAME" and previous in (",", "(" if depth else statement.word):
            yield token


def _with_depth(statement: RawStatement) -> Iterator[tuple[int, str, Token]]:
    depth = 0
    previous = ""
    for token in statement.tokens:
        yield depth, previous, token
        depth += _DEPTH_CHANGE.get(token.type, 0)
        previous = token.type
