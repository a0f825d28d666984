"""Splits CSV and TSV text into cells. The `csv` module cannot say where in its line a cell stands."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from flowc.diagnostics import Span, error
from flowc.files.cells import Cell, Row, TableFile, tidy

_DELIMITERS = "\t;,|"
_DECLARED = re.compile(r'"?sep=([\t;,|])"?[\t;, ]*(?=\n)', re.I)
_QUOTED = r'"(?P<quoted>(?:[^"]++|"")*+)"'
_SAMPLE = 100_000


def split_rows(text: str, file: TableFile) -> tuple[list[Row], str]:
    """Splits the text into the rows that hold anything. Returns those, and the delimiter found."""
    declared = _DECLARED.match(text)
    if declared:
        text = text[declared.end() :]
    delimiter = declared[1] if declared else _likely_delimiter(text.lstrip()[:_SAMPLE])
    text = _without_quoting_comments(text, delimiter)
    # Spreadsheets save every row that was ever formatted, up to a million empty ones.
    end = text.find("\n", len(text.rstrip(delimiter + " \n")))
    if end >= 0:
        text = text[:end]
    file.check_size(text.count(delimiter) + text.count("\n") + 1)
    records = [(row, width) for row, width in _records(text, delimiter, file.name) if row]
    rows = [row for row, _ in records]
    if _is_wrapped(rows):
        return split_rows(_unwrap(rows), file)
    if delimiter == ",":
        _refuse_split_numbers(records)
    return rows, delimiter


def _without_quoting_comments(text: str, delimiter: str) -> str:
    """Empties the `#` lines round the table whose quotation marks do not enclose cells."""
    if "#" not in text:
        return text
    space = rf"[^\S{delimiter}]*+"
    field = rf'{space}(?:"(?:[^"]++|"")*+"{space}|(?!")[^{delimiter}]*+)'
    record = re.compile(rf"{field}(?:[{delimiter}]{field})*+")
    lines = text.split("\n")
    table = [place for place, line in enumerate(lines) if line.strip() and not line.lstrip().startswith("#")]
    if not table:
        return text
    # Below the table, an odd mark may close a cell that began above.
    below = [place for place in range(table[-1] + 1, len(lines)) if lines[place].count('"') % 2 == 0]
    for place in (*range(table[0]), *below):
        if not record.fullmatch(lines[place]):
            lines[place] = ""
    return "\n".join(lines)


def _is_wrapped(rows: list[Row]) -> bool:
    """Whether each line was quoted whole, as when a spreadsheet has opened a CSV file as one column and saved it."""
    return len(rows) > 1 and all(list(row) == [0] and ',"' in row[0].text for row in rows)


def _unwrap(rows: list[Row]) -> str:
    by_line = {row[0].span.line: row[0].text for row in rows}
    return "\n".join(by_line.get(line, "") for line in range(1, max(by_line) + 1))


def _has_only_decimal_commas(sample: str) -> bool:
    """Whether this is a heading over one column of numbers such as `10,5`, and not over a count and a value."""
    heading, *lines = sample.strip().split("\n")
    numbers = [line.strip() for line in lines if line.strip()]
    if re.search("[,;\t|]", heading) or not all(re.fullmatch(r"-?[0-9]{1,15}(?:,[0-9]*)?", text) for text in numbers):
        return False
    wholes = [int(text.partition(",")[0]) for text in numbers]
    is_count = all(after == before + 1 for before, after in pairwise(wholes))
    return "," in sample and not is_count


def _likely_delimiter(sample: str) -> str:
    """The delimiter that parts the most lines, and then the most evenly."""
    # Comments above the table do not count.
    sample = re.sub(r"\A(?:#.*\n+)+(?=.+\n.)", "", sample)
    if _has_only_decimal_commas(sample):
        return ";"
    unquoted = re.sub(rf"(?<![^\t;,|\n ]){_QUOTED}", "q", sample)
    # The commas of `Jan 1, 2024` and of `[MW, net]` part nothing.
    unquoted = re.sub(r"[A-Z][a-z]{2,8} [0-9]{1,2}, [0-9]{4}\b|\[[^][\t;|\n]{1,100}]", "q", unquoted)
    # Nor do tabs that pad a cell, or commas between digits in a line that has another delimiter.
    lines = [re.sub(r"(?<=[,;])[ \t]+", "", line.strip(" ")) for line in unquoted.split("\n")]
    lines = [re.sub(r"(?<=[0-9]),(?=[0-9])", "", line) if re.search("[;\t].", line) else line for line in lines]

    def merit(delimiter: str) -> tuple[int, int]:
        widths = Counter(line.count(delimiter) for line in lines if delimiter in line.strip())
        return widths.total(), max(widths.values(), default=0)

    best = max(_DELIMITERS, key=merit)
    if merit(best)[0]:
        return best
    return "\t" if "\t" in unquoted else ","


def _records(text: str, delimiter: str, file: str) -> Iterator[tuple[Row, int]]:
    """Each record's filled cells, and how many fields it has."""
    space = rf"[^\S\n{delimiter}]*+"
    field = re.compile(rf'{space}(?:{_QUOTED}{space}|(?P<bare>(?!")[^{delimiter}\n]*+))(?P<end>[{delimiter}\n]|\Z)')
    lines = text.split("\n")
    place = line = line_start = index = 0
    row: Row = {}
    while place <= len(text):
        match = field.match(text, place)
        if match is None:
            column = text.index('"', place) - line_start + 1
            span = Span(file, line + 1, column, column + 1, lines[line])
            hint = 'inside quotes, write `"` twice'
            raise error("this quotation mark is not closed at the end of its cell", span, hint)
        kind = "bare" if match["quoted"] is None else "quoted"
        content = tidy(match[kind] if kind == "bare" else match[kind].replace('""', '"'))
        if content:
            column = match.start(kind) - line_start + 1
            row[index] = Cell(content, Span(file, line + 1, column, column + len(match[kind].rstrip()), lines[line]))
        if "\n" in match[0]:
            line += match[0].count("\n")
            line_start = place + match[0].rindex("\n") + 1
        index += 1
        if match["end"] != delimiter:
            yield row, index
            row = {}
            index = 0
        place = match.end() if match["end"] else len(text) + 1


def _refuse_split_numbers(records: list[tuple[Row, int]]) -> None:
    """Refuses an unquoted `1,200`. It pushes the rest of its row along, unseen if the last cell was empty."""
    widths = Counter(width for _, width in records)
    usual = max(widths, key=widths.__getitem__, default=0)
    # The header is the first row of several cells or, under a title of several, a row of words.
    top = [(row, width) for row, width in records[:30] if len(row) > 1]
    wordy = [(row, width) for row, width in top if all(cell.text[0].isalpha() for cell in row.values())]
    heading_width = max((width for _, width in top[:1] + wordy), default=0)
    for row, width in records:
        if width <= max(usual, heading_width):
            continue
        for (index, left), (next_index, right) in pairwise(row.items()):
            touching = next_index == index + 1 and right.span.column == left.span.end_column + 1
            joined = f"{left.text},{right.text}"
            if touching and re.fullmatch(r"\W?[0-9]+,[0-9.]+", joined):
                message = f"this row has more cells than the others: `{joined}` may be one number"
                raise error(message, left.span.through(right.span), "write numbers without commas")
