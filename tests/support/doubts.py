"""Collects what flowc warns of, from reading a flowsheet to its result."""

from flowc_runtime import solve
from support.flowsheets import load_text


def warnings_in(text):
    """Those that need no answer, each as its line, message and hint."""
    return [f"{warning.span.line}: {warning.message} ({warning.hint})" for warning in load_text(text).warnings]


def only_warning(text):
    (warning,) = warnings_in(text)
    return warning


def result_of(text):
    return solve(load_text(text))
