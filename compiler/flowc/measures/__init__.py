"""Units of measure: their dimensions, their sizes in SI, and how they are spelled."""

from flowc.measures.defaults import default_measure
from flowc.measures.dimension import (
    AMOUNT,
    DIMENSIONLESS,
    ENERGY,
    LENGTH,
    MASS,
    POWER,
    PRESSURE,
    TEMPERATURE,
    TIME,
    VOLUME,
    Dimension,
    currency,
)
from flowc.measures.measure import Measure, MeasureError
from flowc.measures.names import doubt_about
from flowc.measures.parsing import parse_measure
from flowc.measures.qualifiers import share_basis

__all__ = [
    "AMOUNT",
    "DIMENSIONLESS",
    "ENERGY",
    "LENGTH",
    "MASS",
    "POWER",
    "PRESSURE",
    "TEMPERATURE",
    "TIME",
    "VOLUME",
    "Dimension",
    "Measure",
    "MeasureError",
    "currency",
    "default_measure",
    "doubt_about",
    "parse_measure",
    "share_basis",
]
