"""What a solve gives. Each public field is a key of the JSON form, under the same name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from flowc.plant.assumptions import Assumptions

from flowc_runtime.explain.findings import Explanation
from flowc_runtime.outcome import Status
from flowc_runtime.answer.data import Named, Table, Value

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Scenario:
    weight: float
    objective: Value | None
    values: Mapping[str, Value]


@dataclass(frozen=True)
class Closure:
    """The largest imbalance round any unit or the plant, as a share of what passes. None where there is no balance."""

    mass: float | None = None
    atoms: float | None = None
    energy: float | None = None


@dataclass(frozen=True)
class Approximation:
    objective: float
    """That of the piecewise model, at this design."""
    error: float
    """How far that is from the exact objective, as a share of the larger."""


@dataclass(frozen=True)
class Robust:
    """Objectives are in the unit of the result's."""

    set: str
    size: float
    accepted_violation: float | None
    violation: float
    """The a posteriori probability: the largest with which the guarantee, or any one requirement, fails."""
    guaranteed: float | None = None
    nominal: float | None = None
    """Of this design, with every param at its stated value."""
    unprotected: float | None = None
    """The best that any design gives at the stated values."""
    price: float | None = None
    """What the guarantee gives up against `unprotected`."""
    relative_price: float | None = None


@dataclass(frozen=True)
class Stochastic:
    """In the unit of the objective. None where a problem had no answer, which the notes explain."""

    mean_value_design: float | None
    """What the design that is best for mean data gives over the real scenarios."""
    wait_and_see: float | None
    vss: float | None
    evpi: float | None


@dataclass(frozen=True, repr=False)
class Result:
    status: Status
    objective: Value | None = None
    gap: float | None = None
    built: tuple[str, ...] = ()
    values: Mapping[str, Value] = field(default_factory=Named)
    max_violation: float | None = None
    closure: Closure | None = None
    bound: float | None = None
    objective_name: str = ""
    sense: Literal["maximize", "minimize"] | None = None
    file: str = ""
    solver: str = ""
    seconds: float = 0.0
    interrupted: bool = False
    notes: tuple[str, ...] = ()
    design: Mapping[str, Value] = field(default_factory=Named)
    sizes: Mapping[str, Value] = field(default_factory=Named)
    capex: Mapping[str, Value] = field(default_factory=Named)
    feeds: Mapping[str, Value] = field(default_factory=Named)
    products: Mapping[str, Value] = field(default_factory=Named)
    totals: Mapping[str, Value] = field(default_factory=Named)
    approximation: Approximation | None = None
    robust: Robust | None = None
    stochastic: Stochastic | None = None
    explanation: Explanation | None = None
    scenarios: Mapping[str, Scenario] = field(default_factory=Named)
    tables: Mapping[str, Table] = field(default_factory=Named)
    found_by: str = ""
    proved_by: str = ""
    assumptions: Assumptions | None = None
    """None in a result that an earlier version saved."""
    _solution: Any = field(default=None, compare=False)
    """The Solution that this was read from. None without an answer, or once saved or pickled."""

    @property
    def has_answer(self) -> bool:
        return self.status in ("optimal", "locally_optimal", "feasible")

    def to_json(self) -> str:
        from flowc_runtime.report.json_form import as_json

        return as_json(self)

    def save(self, path: str | PathLike[str]) -> None:
        """In the format that the suffix names; with none, as a folder of CSV files."""
        from flowc_runtime.report.files import writer_for

        writer_for(path)(self, Path(path))

    def to_pandas(self) -> dict[str, pandas.DataFrame]:
        """A data frame for each table."""
        return {name: table.to_pandas() for name, table in self.tables.items()}

    def _repr_html_(self) -> str:
        from flowc_runtime.report.page import notebook_html

        return notebook_html(self)

    def __str__(self) -> str:
        from flowc_runtime.report.terminal import summary_text

        return summary_text(self)

    def __repr__(self) -> str:
        objective = f", {self.objective_name} {self.objective}" if self.objective else ""
        return f"<Result {self.status}{objective}>"

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_solution": None}
