"""The units of measure in which variables are counted and results shown: those that the flowsheet's flows use."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from flowc.measures import AMOUNT, MASS, TIME, Dimension, Measure, MeasureError, default_measure, parse_measure


@dataclass(frozen=True, eq=False)
class WorkingUnits:
    """The unit of measure for each dimension."""

    written: Mapping[Dimension, Measure]
    time: str
    year: float
    masses_differ: bool = False
    """Materials are declared in several measures of mass, as a bulk and a trace would be, so each keeps its own."""

    @staticmethod
    def following(flows: Iterable[tuple[float, Measure]], year: float, components: Iterable[Measure]) -> WorkingUnits:
        """Chooses them from the flow limits as written. The largest of each dimension decides, so order does not."""
        ranked = sorted(flows, key=lambda flow: (flow[0], flow[1].text))
        written = {measure.dimension: measure for _, measure in ranked}
        time = "h"
        for measure in sorted(written.values(), key=lambda m: (m.dimension == MASS / TIME, m.text)):
            per = measure.text.rpartition("/")[2]
            with suppress(MeasureError):
                if parse_measure(per).dimension == TIME:
                    time = per
        masses = {measure.factor for measure in components if measure.dimension == MASS}
        return WorkingUnits(written, time, year, len(masses) > 1)

    def of(self, dimension: Dimension) -> Measure:
        """The unit for a dimension."""
        return self.written.get(dimension) or default_measure(dimension, self.time).with_year(self.year)

    def flow_of(self, measure: Measure) -> Measure:
        """The unit for the flow of a component that is counted in `measure`."""
        if measure.dimension == AMOUNT or (measure.dimension == MASS and not self.masses_differ):
            return self.of(measure.dimension / TIME)
        if self.time == "h" and measure.text in ("kWh", "MWh", "GWh"):
            return parse_measure(measure.text.removesuffix("h"))
        time = parse_measure(self.time).with_year(self.year)
        return Measure(f"{measure.text or 1}/{time.text}", measure.factor / time.factor, measure.dimension / TIME)
