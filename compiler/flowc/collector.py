"""Keeps Python's cycle collector out of work that makes many objects and little garbage."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MOST_UNEXAMINED = 1_000_000
_FROZEN_BY_PYTHON = 2000
"""Python 3.12 keeps a few hundred objects frozen by itself."""
_unexamined = 0


@contextmanager
def pause_collector() -> Iterator[None]:
    """Pauses the cycle collector in a block or, as a decorator, in a function.

    Left on, the collector takes a third of the time for a large model, and finds nothing.
    """
    if not gc.isenabled():
        yield
        return
    _collect_if_due()
    gc.disable()
    try:
        yield
    finally:
        _age()
        gc.enable()


def _age() -> None:
    """Moves the new objects to the oldest generation, or the collector would go through them all at once."""
    global _unexamined
    if gc.get_freeze_count() < _FROZEN_BY_PYTHON:  # what the caller has frozen stays so
        _unexamined += gc.get_count()[0]
        gc.freeze()
        gc.unfreeze()


def _collect_if_due() -> None:
    """Collects once many objects have been aged.

    The collector does not count aged objects, so an editor or a sweep would keep every old model.
    """
    global _unexamined
    if _unexamined > _MOST_UNEXAMINED:
        _unexamined = 0
        gc.collect()
