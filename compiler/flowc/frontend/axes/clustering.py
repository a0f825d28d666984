"""Picks typical days from a year: Ward's clustering of the plant's own time series, and one real day for each cluster.

The day nearest the middle of each cluster would often give the year too much or too little of something. So days are
then exchanged within their clusters, as long as that brings the yearly means closer by more than it costs in likeness.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass

import numpy as np

from flowc.diagnostics import Span
from flowc.equations.expression import Expr
from flowc.equations.form import Floats, Ints
from flowc.frontend.axes.typical_days import DaysToPick
from flowc.plant.plant import Plant


@dataclass(frozen=True)
class ClusteringSettings:
    """How typical days are picked."""

    weight_of_means: float = 100.0
    """How much a squared error in a yearly mean counts, against the mean squared error of all periods."""
    most_rounds: int = 20
    digits: int = 9
    """Series that agree to so many digits, once they are scaled, count once."""


_SETTINGS = ClusteringSettings()


def pick_days(plant: Plant, wanted: DaysToPick) -> Ints:
    """For each day of the plant's year, the day that is to stand for it."""
    from scipy.cluster.hierarchy import fcluster, linkage

    days = len(plant.periods) // wanted.steps
    series = _scaled_series(plant).reshape(-1, days, wanted.steps)
    profiles = series.transpose(1, 0, 2).reshape(days, -1)
    cluster_of = fcluster(linkage(profiles, "ward"), wanted.count, "maxclust")
    cluster_of = np.unique(cluster_of, return_inverse=True)[1]
    return _representatives(profiles, series.mean(axis=2).T, cluster_of, wanted.steps)[cluster_of]


def _representatives(profiles: Floats, means: Floats, cluster_of: Ints, steps: int) -> Ints:
    """A day of each cluster. `means` holds each day's mean of each series."""
    shares = np.bincount(cluster_of) / len(cluster_of)
    members = [np.flatnonzero(cluster_of == cluster) for cluster in range(len(shares))]
    distances = [((profiles[own] - profiles[own].mean(axis=0)) ** 2).sum(axis=1) / steps for own in members]
    chosen = np.array([own[distance.argmin()] for own, distance in zip(members, distances, strict=True)])
    for _ in range(_SETTINGS.most_rounds):
        before = chosen.copy()
        for cluster, own in enumerate(members):
            others = shares @ means[chosen] - shares[cluster] * means[chosen[cluster]] - means.mean(axis=0)
            bias = ((others + shares[cluster] * means[own]) ** 2).sum(axis=1)
            chosen[cluster] = own[np.argmin(shares[cluster] * distances[cluster] + _SETTINGS.weight_of_means * bias)]
        if (chosen == before).all():
            break
    return chosen


def _scaled_series(plant: Plant) -> Floats:
    """Each distinct series that the plant reads, scaled to run from 0 to 1: (series, periods)."""
    count = len(plant.periods)
    distinct: dict[bytes, Floats] = {}
    read = (plant.network.units, plant.network.streams, plant.utilities, plant.decisions, plant.requirements)
    for table in _arrays_in((*read, plant.objective), set()):
        for series in table if table.shape[1:] == (count,) and table.dtype == np.float64 else ():
            if np.isfinite(series).all() and np.ptp(series):
                scaled = np.round((series - series.min()) / np.ptp(series), _SETTINGS.digits)
                distinct.setdefault(np.round(np.abs(scaled - scaled[0]), _SETTINGS.digits - 3).tobytes(), scaled)
    return np.array(list(distinct.values())) if distinct else np.zeros((1, count))


def _arrays_in(value: object, seen: set[int]) -> Iterator[Floats]:
    """The arrays at any depth of a part of a plant."""
    if isinstance(value, np.ndarray):
        yield value
        return
    parts: list[object] = []
    if isinstance(value, Expr):
        parts = [value.constant, value.terms]
    elif isinstance(value, Mapping):
        parts = [*value, *value.values()]
    elif isinstance(value, tuple | list):
        parts = list(value)
    elif is_dataclass(value) and not isinstance(value, Span):
        parts = [getattr(value, each.name) for each in fields(value)]
    if parts and id(value) not in seen:
        seen.add(id(value))
        for part in parts:
            yield from _arrays_in(part, seen)
