"""The weights of scenarios and of periods. A column that plainly holds them is used, or else named in a warning."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from flowc.diagnostics import error
from flowc.equations.form import Floats
from flowc.files.timestamps.stamps import HOUR
from flowc.frontend.axes.columns import (
    givens,
    headed,
    how_to_weigh,
    is_mentioned,
    numbers_in,
    stated_weights,
    warn_unused,
)
from flowc.frontend.axes.period_lengths import TIMESTAMPS, Lengths, is_pypsa_snapshots
from flowc.frontend.tables.table import Table
from flowc.frontend.tables.units import is_unit
from flowc.measures import DIMENSIONLESS

_ROUNDING = 0.0101
_PLAINLY = re.compile(
    r"(?:(?:scenario|period|day|cluster|snapshot)_?)?"
    r"(?:weights?|weightings?|probs?|proba|probabilit(?:y|ies|é)|likelihood|chance|occurr?ences|wahrscheinlichkeit)"
)
_PERHAPS = re.compile(r".*(?:weight|prob|gewicht).*|p|pr|pi|w|wt|share|fraction|freq|frequency|count|repeats")


@dataclass(frozen=True)
class Weights:
    values: Floats
    column: int | None = None
    """None where the rows weigh the same."""


def scenario_weights(table: Table) -> Weights:
    """They sum to 1."""
    count = len(table.row_names)
    equal = Weights(np.full(count, 1 / count))
    if "weight" in table.properties:
        column = stated_weights(table)
        return equal if column is None else _normalised(_stated(table, column), column)
    for name in ("weight", "probability"):
        if (column := table.column(name)) is not None:
            weights = np.array([given.number() for given in givens(table, column, "weight")])
            if not sum_to_one(weights):
                message = f"the weights of `{table.name}` sum to {weights.sum():.6g}, not 1"
                raise error(message, table.grid.columns[column].span)
            return _normalised(weights, column)
    found = _plain_weights(table, are_shares=True)
    return equal if found is None else _normalised(found.values, found.column)


def period_weights(table: Table, lengths: Lengths) -> Weights:
    """How often each period counts, or its share of the time."""
    equal = Weights(np.ones(len(table.row_names)))
    if "weight" in table.properties:
        column = stated_weights(table)
        if column is None:
            return equal
        return Weights(np.array([given.positive() for given in givens(table, column, "weight")]), column)
    if is_pypsa_snapshots(table):
        return _pypsa_weights(table, lengths) or equal
    found = _plain_weights(table, are_shares=False, taken=lengths.column)
    if found is None or _restate(found.values, lengths):
        return equal
    return found


def sum_to_one(weights: Floats) -> bool:
    """Within 1 %. Equal shares may be further off, as when sixths are written as 0.17."""
    rounded_shares = (round(1 / len(weights), digits) for digits in range(2, 7))
    return abs(float(weights.sum()) - 1) <= _ROUNDING or any(
        share and np.allclose(weights, share, rtol=1e-9, atol=0) for share in rounded_shares
    )


def _normalised(weights: Floats, column: int | None) -> Weights:
    return Weights(weights / float(weights.sum()), column)


def _stated(table: Table, column: int) -> Floats:
    weights = np.array([given.number() for given in givens(table, column, "weight")])
    if not 0 < weights.sum() < np.inf:
        raise error(f"the weights of `{table.name}` sum to {weights.sum():.6g}", table.grid.columns[column].span)
    return weights


def _plain_weights(table: Table, are_shares: bool, taken: int | None = None) -> Weights | None:
    """From the one column whose heading says that it holds weights. Others that may hold them get a warning."""
    plain = [column for column in headed(table, _PLAINLY.fullmatch) if column != taken and _is_unitless(table, column)]
    for column in plain:
        weights = numbers_in(table, column, DIMENSIONLESS)
        if weights is None or not (are_shares or weights.all()):
            cause = ", since it does not hold numbers above zero"
        elif len(plain) > 1:
            cause = ", since another column may hold them too"
        elif are_shares and not (sum_to_one(weights) or sum_to_one(weights / 100)):
            cause = f", since it sums to {weights.sum():.6g}"
        elif not is_mentioned(table, column):
            return Weights(weights, column)
        elif np.ptp(weights):
            cause = ", since the flowsheet reads it"
        else:
            continue
        warn_unused(table, column, "weights", cause, how_to_weigh(table, column))
    likely = {column for column in headed(table, _PERHAPS.fullmatch) if _look_like_weights(table, column)}
    if are_shares:
        likely |= {column for column in range(len(table.grid.columns)) if _are_probabilities(table, column)}
    for column in sorted(likely):
        if column not in (*plain, taken) and not is_mentioned(table, column):
            warn_unused(table, column, "weights", "", how_to_weigh(table, column))
    return None


def _is_unitless(table: Table, column: int) -> bool:
    """A `weight [t]` is a mass."""
    units = {table.grid.columns[column].unit, table.grid.rows[0][column].unit}
    return units <= {"", "-", "%", "1", "p.u.", "1/yr"}


def _look_like_weights(table: Table, column: int) -> bool:
    """Unequal, and summing to a whole: 1, 100 %, or the weeks, days or hours of a year."""
    weights = numbers_in(table, column, DIMENSIONLESS) if _is_unitless(table, column) else None
    if weights is None or not np.ptp(weights):
        return False
    return any(abs(weights.sum() / whole - 1) <= _ROUNDING for whole in (1, 100, 52, 365, 8760))


def _are_probabilities(table: Table, column: int) -> bool:
    """Unequal numbers that sum to 1 or 100, whatever their heading. Whole numbers in the first column are names."""
    cells = [row[column] for row in table.grid.rows]
    numbers = np.array([cell.number for cell in cells if cell.number is not None and cell.number >= 0])
    heading = table.grid.columns[column]
    has_remark = heading.may_be_remark and not is_unit(heading.unit)  # as in `P(case)`
    if len(numbers) < len(cells) or not np.ptp(numbers) or not (has_remark or _is_unitless(table, column)):
        return False
    if "%" in (heading.unit, cells[0].unit):
        return sum_to_one(numbers / 100)
    if (numbers % 1 == 0).all():  # a lone 1 among zeros is a flag
        return column > 0 and bool(numbers.sum() == 100)
    return sum_to_one(numbers) or sum_to_one(numbers / 100)


def _restate(weights: Floats, lengths: Lengths) -> bool:
    """Whether the weights only say again how long the periods are. Timestamps do not tell that of the last."""
    if lengths.source != TIMESTAMPS and not np.ptp(lengths.seconds):
        return bool(np.allclose(weights * HOUR, lengths.seconds))
    ratios = weights / lengths.seconds
    told = ratios[:-1] if lengths.source == TIMESTAMPS and np.ptp(lengths.seconds) else ratios
    return bool(np.allclose(told, told[0], rtol=0.01, atol=0))


def _pypsa_weights(table: Table, lengths: Lengths) -> Weights | None:
    """PyPSA's `objective` weighting is the hours that a snapshot stands for."""
    column = table.column("objective")
    hours = None if column is None else numbers_in(table, column, DIMENSIONLESS)
    if column is None or hours is None or (hours == 1).all() or np.allclose(hours * HOUR, lengths.seconds):
        return None
    if not hours.all():
        warn_unused(table, column, "weights", ", since it holds a zero", how_to_weigh(table, column))
        return None
    return Weights(hours * HOUR / lengths.seconds, column)
