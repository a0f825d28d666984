"""What flowc took the periods, the weights and the year to be, and the files that it read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class PeriodBasis:
    """The number, lengths and weights of the periods. Times are in hours."""

    count: int
    shortest: float
    longest: float
    horizon: float
    """What `total` sums over."""
    lengths_from: str
    weights_from: str
    """Empty where periods weigh by their lengths alone."""


@dataclass(frozen=True)
class ScenarioBasis:
    """The number and weights of the rows of one `scenarios` table."""

    table: str
    count: int
    lowest_weight: float
    highest_weight: float
    weights_from: str
    """Empty where the rows are equally likely."""


@dataclass(frozen=True)
class Assumptions:
    """What a result says was assumed."""

    hours_per_year: float
    periods: PeriodBasis | None
    scenarios: tuple[ScenarioBasis, ...]
    files: tuple[str, ...]
    physics: tuple[str, ...] = ()
    """What the equations take for granted, or hold only near the answer. The answer confirms each."""

    def statements(self) -> Iterator[tuple[str, str]]:
        """Each subject, and what was assumed about it. The files are not among them."""
        yield "year", f"{self.hours_per_year:,.6g} h of operation"
        if self.periods:
            yield "periods", _periods(self.periods)
        for table in self.scenarios:
            yield "scenarios", _scenarios(table)
        for statement in self.physics:
            yield "physics", statement


def _periods(periods: PeriodBasis) -> str:
    lengths = " to ".join(dict.fromkeys(map(_time, (periods.shortest, periods.longest))))
    weights = f"weighted by {periods.weights_from or 'length'}"
    return f"{periods.count:,} of {lengths}, from {periods.lengths_from}; {weights}; {_time(periods.horizon)} in all"


def _time(hours: float) -> str:
    return f"{hours:,.6g} h" if hours >= 1 else f"{60 * hours:.6g} min"


def _scenarios(table: ScenarioBasis) -> str:
    if not table.weights_from:
        return f"{table.count:,} in `{table.table}`, equally likely"
    weights = " to ".join(dict.fromkeys(f"{weight:.4g}" for weight in (table.lowest_weight, table.highest_weight)))
    return f"{table.count:,} in `{table.table}`, with weights of {weights} from {table.weights_from}"
