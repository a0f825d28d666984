"""Divides text into statements, and each into tokens. A word is a keyword only where a keyword can stand."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

from flowc import limits
from flowc.diagnostics import Diagnostic, Span, error
from flowc.syntax import lexemes
from flowc.syntax.tree import Text

STATEMENT_WORDS = frozenset(
    {"param", "species", "material", "reaction", "utility", "design", "var", "let", "set", "require", "report"}
    | {"maximize", "minimize", "import", "unit", "equipment", "stream", "connect", "type", "amend"}
    | {"table", "scenarios", "periods", "for", "if"}
)
SETTINGS_WORDS = frozenset({"economics", "heat", "robust", "enthalpy", "thermo"})
CLAUSE_WORDS = frozenset({"react", "uses", "produces", "outlet", "inlet"})
INFIX_WORDS = frozenset({"for", "in", "if", "else", "and", "or", "not", "of", "as", "optional", "from"})

_FIRST_WORDS = {word: word for word in STATEMENT_WORDS}
"""The terminal of each word that is a keyword at the start of a statement."""
_FIRST_WORDS |= dict.fromkeys(SETTINGS_WORDS, "SETTINGS") | dict.fromkeys(CLAUSE_WORDS, "CLAUSE")
_TAKES_MEASURE = frozenset({"material", "utility", "design", "var"})
_ENDS_OPERAND = frozenset({"NAME", "NUMBER", "TEXT", "MEASURE", "FORMULA", "BLOCK", "SETTINGS", "optional", *")]}"})
_CLOSER = {"(": ")", "[": "]", "{": "}"}
_ASSIGNS = re.compile(r"[^\S\n]*=(?!=)")
_RUNS_ON = re.compile(r"\s*(?:\{|else\b)")
_NEXT_IN = re.compile(r"[^\S\n]+in\b")
_OPENERS = "|".join(sorted(STATEMENT_WORDS - {"for", "if"} | CLAUSE_WORDS))
_NEW_STATEMENT = re.compile(
    rf"\s*(?:(?:{_OPENERS})[^\S\n]+(?!(?:for|if|else|in|of)\b)[\w\"]|for \w+ in [^\n]*\{{\s*\n)"
)
_NEW_PROPERTY = re.compile(r"\s*\w+[^\S\n]*=(?!=)")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}(?![0-9])")
_STRAY_HINTS = {
    **{sign: f"a currency follows its number, as in `40 {sign}/t`" for sign in "$€£"},
    "'": "text stands between double quotes",
    "%": "a comment starts with `#`, and a percentage follows its number",
}
_ONLY_AT_TOP = re.compile(r"(?:unit|stream|param|maximize|minimize|report|species|material|reaction) +[^\W\d]")


@dataclass(slots=True)
class Token:
    """A word, number, operator or block, and where it stands."""

    type: str
    """A terminal of the grammar, or for a keyword or an operator its text."""
    value: Any
    span: Span


@dataclass(slots=True)
class RawStatement:
    """The tokens of one statement, not yet parsed."""

    tokens: list[Token] = field(default_factory=list)
    brackets: list[Token] = field(default_factory=list)
    """Those still open."""
    broken: bool = False
    """A mistake in it has been reported."""

    @property
    def word(self) -> str:
        """The type of the first token, which tells what statement this is."""
        return self.tokens[0].type if self.tokens else ""

    @property
    def last(self) -> str:
        """The type of the last token so far."""
        return self.tokens[-1].type if self.tokens else ""

    @property
    def after_operand(self) -> bool:
        """Whether an operator, and no operand, can come next."""
        return self.last in _ENDS_OPERAND


def _ends_in_thousands(tokens: list[Token], digits: str) -> bool:
    """Whether the last number seems split at a comma, as in `f(120,000)` or `[1,500 t]`, but not `[100,200,300]`."""
    if len(tokens) < 3 or tokens[-3].type != "NUMBER" or not (digits[0] == "0" or tokens[-1].value[1]):
        return False
    first = tokens[-3].span
    last = tokens[-1].span
    return first.line == last.line and bool(_THOUSANDS.match(first.excerpt, first.column - 1))


class Tokenizer:
    """Reads a text from start to end, and collects its `mistakes`.

    `within` places a fragment, such as a table's cell, in its line.
    """

    def __init__(self, text: str, file: str, within: Span | None = None) -> None:
        self.mistakes: list[Diagnostic] = []
        self._text = text
        self._file = file
        self._within = within
        self._position = 0
        self._line_start = 0
        self._line = 1
        self._excerpt = text.partition("\n")[0]

    def statements(self, opened: Token | None = None, depth: int = 0, holds_units: bool = True) -> list[RawStatement]:
        """Reads statements up to the brace that closes `opened`, or to the end of the text.

        A block that cannot hold units also ends, as never closed, at an unindented line such as `unit ...`.
        """
        found = [RawStatement()]
        while True:
            self._skip_space()
            statement = found[-1]
            character = self._text[self._position : self._position + 1]
            closes = character == "}" and not any(bracket.type == "{" for bracket in statement.brackets)
            left_open = not (holds_units or statement.tokens) and self._begins_top_level_line()
            if not character or closes or left_open:
                self._end(statement)
                if closes and not opened:
                    self._complain(RawStatement(), "this `}` closes nothing", self._take("}", 1).span)
                    found.append(RawStatement())
                    continue
                if opened and not closes:
                    self._complain(statement, "this `{` is never closed", opened.span, "add a `}`")
                if closes:
                    self._position += 1
                return [statement for statement in found if statement.tokens or statement.broken]
            if character in "\n;":
                self._position += 1
                if character == "\n":
                    self._next_line()
                if character == ";" or not self._runs_on(statement):
                    self._end(statement)
                    found.append(RawStatement())
            elif character == "{" and self._opens_block(statement):
                statement.tokens.append(self._block(statement, depth + 1))
                if self._text[self._position - 1] != "}":
                    found.append(RawStatement())
            else:
                self._token(statement)

    def expression(self) -> RawStatement:
        """Reads the whole text as one value."""
        statement = RawStatement([Token("=", "=", self._span(0))])
        while self._skip_space() < len(self._text):
            self._token(statement)
        self._end(statement)
        del statement.tokens[0]
        return statement

    def _begins_top_level_line(self) -> bool:
        return self._position == self._line_start and bool(_ONLY_AT_TOP.match(self._text, self._position))

    def _runs_on(self, statement: RawStatement) -> bool:
        """Whether the statement goes on after a line break."""
        if not statement.tokens or statement.word == "ROW":
            return False
        if statement.after_operand and not statement.brackets:
            return bool(_RUNS_ON.match(self._text, self._position))
        if _NEW_STATEMENT.match(self._text, self._position):
            return False
        in_arguments = statement.word in ("unit", "type") and bool(statement.brackets)
        return in_arguments or not _NEW_PROPERTY.match(self._text, self._position)

    def _opens_block(self, statement: RawStatement) -> bool:
        """Whether a `{` here opens a block, and not a mapping."""
        after_else = statement.word == "if" and statement.last == "else"
        return not statement.brackets and (statement.after_operand or after_else or not statement.tokens)

    def _block(self, statement: RawStatement, depth: int) -> Token:
        block = self._take("BLOCK", 1)
        self._limit_nesting(depth, block)
        block.value = self.statements(block, depth, statement.word in ("for", "if", "type"))
        return block

    def _end(self, statement: RawStatement) -> None:
        if statement.brackets:
            bracket = statement.brackets[-1]
            self._complain(statement, f"this `{bracket.type}` is never closed", bracket.span)

    def _token(self, statement: RawStatement) -> None:
        """Adds the next token to the statement."""
        tokens = statement.tokens
        text = self._text
        position = self._position
        last = "" if statement.brackets else statement.last
        wants_measure = last == "as" or (last == ":" and statement.word in _TAKES_MEASURE)
        if wants_measure and (end := lexemes.measure_end(text, position)) > position:
            tokens.append(self._take("MEASURE", end - position))
        elif last == "=" and statement.word == "species" and (match := lexemes.FORMULA.match(text, position)):
            tokens.append(self._take("FORMULA", len(match[0])))
        elif not tokens and (match := lexemes.TABLE_ROW.match(text, position)):
            tokens.append(self._row(match[0]))
        elif match := lexemes.WORD.match(text, position):
            self._word(statement, match[0])
        elif match := lexemes.NUMBER.match(text, position):
            tokens.append(self._number(match[0], with_measure=statement.word != "reaction"))
            if statement.brackets and _ends_in_thousands(tokens, match[0]):
                hint = "write a number with no thousands separator; between two numbers, put a space after the comma"
                self._complain(statement, "this reads as two numbers", tokens[-3].span.through(tokens[-1].span), hint)
        elif match := lexemes.TEXT.match(text, position):
            tokens.append(self._take("TEXT", len(match[0]), match[0][1:-1]))
        elif statement.word == "param" and (match := lexemes.PLUS_OR_MINUS.match(text, position)):
            tokens.append(self._take("+-", len(match[0])))
        elif match := lexemes.SUPERSCRIPT.match(text, position):
            tokens += [self._take("^", 0), self._take("NUMBER", len(match[0]), (lexemes.number_value(match[0]), ""))]
        elif match := lexemes.OPERATOR.match(text, position):
            self._operator(statement, self._take(lexemes.PLAIN_OPERATOR.get(match[0], match[0]), len(match[0])))
        else:
            stray = self._take("", 1)
            shown = stray.value if stray.value.isprintable() else f"U+{ord(stray.value):04X}"
            problem = "this text has no closing quote" if shown in '"“' else f"`{shown}` has no meaning here"
            self._complain(statement, problem, stray.span, _STRAY_HINTS.get(shown, ""))

    def _word(self, statement: RawStatement, written: str) -> None:
        """Adds a word, as a keyword or as a name. In `2 t cane` an AMOUNT_OF goes before the name."""
        word = lexemes.plain_name(written)
        end = self._position + len(written)
        kind = "NAME"
        if not statement.tokens:
            if not _ASSIGNS.match(self._text, end):
                kind = _FIRST_WORDS.get(word, "NAME")
        elif statement.after_operand and word == "not" and (following := _NEXT_IN.match(self._text, end)):
            kind = "not in"
            end = following.end()
        elif word == "not" or (statement.after_operand and word in INFIX_WORDS):
            kind = word
        elif statement.last == "NUMBER" or (statement.word == "reaction" and statement.last == ")"):
            statement.tokens.append(self._take("AMOUNT_OF", 0))
        statement.tokens.append(self._take(kind, end - self._position, word))

    def _number(self, digits: str, with_measure: bool) -> Token:
        """Takes a number, together with the unit of measure that follows it."""
        end = self._position + len(digits)
        space = lexemes.SPACE.match(self._text, end)
        start = space.end() if space and not space[0].startswith("#") else end
        measure = self._text[start : lexemes.measure_end(self._text, start)] if with_measure else ""
        word = lexemes.WORD.match(measure)
        if (word and word[0] in INFIX_WORDS) or lexemes.SUPERSCRIPT.match(measure):
            measure = ""
        if measure:
            end = start + len(measure)
        return self._take("NUMBER", end - self._position, (lexemes.number_value(digits), measure))

    def _operator(self, statement: RawStatement, token: Token) -> None:
        """Adds an operator, and keeps track of brackets."""
        statement.tokens.append(token)
        if token.type in _CLOSER:
            statement.brackets.append(token)
            self._limit_nesting(len(statement.brackets), token)
        elif token.type in _CLOSER.values() and statement.brackets:
            opener = statement.brackets.pop()
            if _CLOSER[opener.type] != token.type:
                self._complain(statement, f"this `{opener.type}` is never closed", opener.span)
                if statement.brackets and _CLOSER[statement.brackets[-1].type] == token.type:
                    statement.brackets.pop()

    def _row(self, written: str) -> Token:
        """Takes a row of a table, less a `}` that closes the block on the same line."""
        written = written.rstrip()
        if written.endswith("}") and "{" not in written.rpartition("|")[2]:
            written = written[:-1].rstrip()
        cells = []
        for cell in lexemes.TABLE_CELL.finditer(written.removesuffix("|")):
            content = cell[1].strip()
            cells.append(Text(self._span(len(content), cell.end() - len(cell[1].lstrip())), content))
        return self._take("ROW", len(written), tuple(cells))

    def _limit_nesting(self, depth: int, token: Token) -> None:
        if depth > limits.NESTING:
            raise error(f"brackets and blocks are nested more than {limits.NESTING} deep", token.span)

    def _complain(self, statement: RawStatement, message: str, span: Span, hint: str = "") -> None:
        """Records a statement's first mistake."""
        if not statement.broken:
            self.mistakes.append(Diagnostic(message, span, hint))
        statement.broken = True

    def _skip_space(self) -> int:
        while space := lexemes.SPACE.match(self._text, self._position):
            self._position = space.end()
        return self._position

    def _next_line(self) -> None:
        self._line += 1
        self._line_start = self._position
        end = self._text.find("\n", self._position)
        self._excerpt = self._text[self._position : end if end >= 0 else None]

    def _take(self, kind: str, length: int, value: object = None) -> Token:
        """Makes a token of the next characters, and moves past them."""
        written = self._text[self._position : self._position + length]
        token = Token(kind, written if value is None else value, self._span(length))
        self._position += length
        return token

    def _span(self, length: int, ahead: int = 0) -> Span:
        column = self._position + ahead - self._line_start + 1
        outer = self._within
        if outer:
            column += outer.column - 1
            return Span(outer.file, outer.line, column, column + length, outer.excerpt)
        return Span(self._file, self._line, column, column + length, self._excerpt)
