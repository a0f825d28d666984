"""A compiled flowsheet as users meet it from Python."""

from __future__ import annotations

from collections.abc import Iterable

from flowc.compiled import Compiled


class Model:
    """Equations that can be written as text. Make one with `flowc.compile`."""

    def __init__(self, compiled: Compiled) -> None:
        self._compiled = compiled

    @property
    def problem_class(self) -> str:
        """LP, MILP, NLP or MINLP."""
        return self._compiled.problem_class

    def to_gams(self, *, without: Iterable[str] = ()) -> str:
        """The model as GAMS text. `without` names tightening passes to leave out, or is `all`."""
        return self._compiled.to_gams(without=without)

    def to_mps(self) -> str:
        """The model as MPS text."""
        return self._compiled.to_mps()

    def to_listing(self) -> str:
        """The equations as text for people."""
        return self._compiled.to_listing()

    def __repr__(self) -> str:
        return f"<Model {self._compiled.plant.file}: {self.problem_class}>"
