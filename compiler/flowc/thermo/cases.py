"""Applies a function of numbers to data that vary by scenario and period, once for each different case."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from flowc.equations.expression import Data
from flowc.equations.form import Floats


def by_case(function: Callable[..., ArrayLike], *data: Data) -> Floats:
    """The function's values. They have the shape of the data, followed by that of one value."""
    if not any(isinstance(each, np.ndarray) and each.ndim for each in data):
        return np.asarray(function(*map(float, data)), np.float64)
    table = np.stack(np.broadcast_arrays(*data), axis=-1)
    distinct, places = np.unique(table.reshape(-1, len(data)), axis=0, return_inverse=True)
    values = np.array([function(*row) for row in distinct.tolist()], np.float64)
    return values[places.ravel()].reshape(table.shape[:-1] + values.shape[1:])


def as_data(values: Floats) -> Data:
    """A number in place of an array with no axes."""
    return values if values.ndim else float(values)


def each_column(values: Floats) -> list[Data]:
    """Takes values apart along their last axis."""
    return [as_data(values[..., index]) for index in range(values.shape[-1])]
