"""A unit of measure, resolved to SI."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from flowc.diagnostics import UnplacedError
from flowc.measures.dimension import Dimension


@dataclass(frozen=True, slots=True)
class Measure:
    """A unit of measure. A number in it is `number * factor + offset` in kg, mol, s, m, K and whole currency units."""

    text: str
    factor: float
    dimension: Dimension
    offset: float = 0.0
    years: float = 0.0
    """The power of the operating year in the unit: -1 for USD/yr."""
    year_seconds: float = field(default=8760 * 3600.0, repr=False, kw_only=True)
    """The operating year that `factor` assumes."""

    def with_year(self, seconds: float) -> Measure:
        """The same unit for an operating year of that many seconds."""
        if not self.years or seconds == self.year_seconds:
            return self
        return replace(self, factor=self.factor * (seconds / self.year_seconds) ** self.years, year_seconds=seconds)


class MeasureError(UnplacedError, ValueError):
    """Text that is no unit of measure."""
