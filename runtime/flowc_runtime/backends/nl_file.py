"""Equations in AMPL's binary .nl format, which NumPy can write without a loop."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from flowc.equations.form import Equations, Floats, Ints, Terms

_RANGE = np.dtype([("kind", "S1"), ("lower", "<f8"), ("upper", "<f8")])
_HEADING = np.dtype([("letter", "S1"), ("row", "<i4"), ("count", "<i4")])
_ENTRY = np.dtype([("column", "<i4"), ("value", "<f8")])
_NUMBER_TYPES = {"o": "<i4", "n": "<f8"}
_PRODUCT = "o2 x y"


def as_nl(equations: Equations) -> bytes:
    """Returns equations with one scenario as an .nl file, all continuous, minimised and with no constant.

    The format wants nonlinear rows first. There is one for each term: the function less its result is zero.
    """
    variables = equations.variables
    rows = equations.rows
    terms = equations.terms
    costs = equations.objective.coefficients.base
    count = len(terms) + len(rows)
    zeros = np.zeros(len(terms))
    priced = np.flatnonzero(costs)
    header = [
        "b3 1 1 0",
        f" {len(variables)} {count} 1 {count} 0",  # variables, rows, objectives, ranges, equalities
        f" {len(terms)} 0",  # nonlinear rows and objectives
        " 0 0",  # network rows
        f" {len(variables)} 0 0",  # variables that may be nonlinear in rows, objectives and both
        " 0 0 1 0",  # network variables, functions, little-endian numbers, flags
        " 0 0 0 0 0",  # whole numbers
        f" {len(terms) + len(rows.columns)} {len(priced)}",
        " 0 0",  # lengths of names
        " 0 0 0 0 0",  # shared expressions
    ]
    return b"".join(
        [
            "".join(f"{line}\n" for line in header).encode(),
            _expressions(terms, _PRODUCT, np.flatnonzero(terms.is_product)),
            *(_expressions(terms, function.nl, chosen) for function, chosen in terms.curves.groups),
            struct.pack("<ciicd", b"O", 0, 0, b"n", 0.0),
            b"r" + _ranges(zeros, zeros) + _ranges(rows.lower.base, rows.upper.base),
            b"b" + _ranges(variables.lower.base, variables.upper.base),
            _sums(b"J", 0, np.arange(len(terms) + 1), terms.result, zeros - 1),
            _sums(b"J", len(terms), rows.starts, rows.columns, rows.coefficients.base),
            _sums(b"G", 0, np.array([0, len(priced)]), priced, costs[priced]),
        ]
    )


def _expressions(terms: Terms, spelling: str, chosen: Ints) -> bytes:
    """For each chosen term, its row and then its expression in prefix order, with a letter before each number."""
    operands = {
        "x": (b"v", "<i4", terms.left[chosen]),
        "y": (b"v", "<i4", terms.right[chosen]),
        "p": (b"n", "<f8", terms.exponent[chosen]),
    }
    fields: list[tuple[bytes, str, Any]] = [(b"C", "<i4", chosen)]
    for word in spelling.split():
        fields.append(operands.get(word) or (word[0].encode(), _NUMBER_TYPES[word[0]], float(word[1:])))
    records = np.empty(len(chosen), ",".join(f"S1,{kind}" for _, kind, _ in fields))
    for index, (letter, _, values) in enumerate(fields):
        records[f"f{2 * index}"] = letter
        records[f"f{2 * index + 1}"] = values
    return records.tobytes()


def _ranges(lower: Floats, upper: Floats) -> bytes:
    ranges = np.empty(len(lower), _RANGE)
    ranges["kind"] = b"0"
    ranges["lower"] = lower
    ranges["upper"] = upper
    return ranges.tobytes()


def _sums(letter: bytes, first_row: int, starts: Ints, columns: Ints, values: Floats) -> bytes:
    """A heading for each row that is not empty, followed by its entries."""
    filled = np.flatnonzero(np.diff(starts))
    headings = np.empty(len(filled), _HEADING)
    entries = np.empty(len(columns), _ENTRY)
    headings["letter"] = letter
    headings["row"] = first_row + filled
    headings["count"] = np.diff(starts)[filled]
    entries["column"] = columns
    entries["value"] = values
    lengths = np.column_stack([np.full(len(filled), _HEADING.itemsize), np.diff(starts)[filled] * _ENTRY.itemsize])
    in_heading = np.repeat(np.tile([True, False], len(filled)), lengths.ravel())
    written = np.empty(len(in_heading), np.uint8)
    written[in_heading] = headings.view(np.uint8)
    written[~in_heading] = entries.view(np.uint8)
    return written.tobytes()
