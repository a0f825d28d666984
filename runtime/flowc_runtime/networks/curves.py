"""The temperature profiles of many units whose streams are curved, with their derivatives.

A unit is cut into zones at every corner of its two curves. Its four coordinates are shares of its streams' heat: those
exchanged before it on the hot and on the cold side, and those exchanged within it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from flowc.equations.form import Floats, Ints
from flowc.lowering.networks.streams import HeatStream

from flowc_runtime.networks.structure import COLD, HOT

NO_PINCH = 1e4
"""In kelvin: the inner difference of a unit that has no corner at which it could pinch."""
_PITCH = 4.0
"""The curves of all nodes lie along one axis, this far apart. Each runs from -1 to 2 times its heat."""


def inverse_log_mean(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """One over the log mean of two positive numbers, and the log mean's elasticity in the first."""
    half = 0.5 * np.log(first / second)
    half = np.copysign(np.maximum(np.abs(half), 1e-5), half)
    return half / (np.sinh(half) * np.sqrt(first * second)), 0.5 + 0.5 * (1 / np.tanh(half) - 1 / half)


class _Zones(NamedTuple):
    """The zones of all units, unit after unit and from the hot end on."""

    unit: Ints
    along: Floats
    """(2, zones): the part of the unit's duty at the start and at the end."""
    gaps: Floats
    """(2, zones): the temperature differences there."""
    hot_piece: Ints
    hot_slope: Floats
    cold_slope: Floats
    """In kelvin for the whole of the stream's heat."""


class Curves:
    """The temperature of each node against the share of its heat that has been exchanged, in straight pieces."""

    def __init__(self, nodes: list[HeatStream]) -> None:
        self.is_curved = np.array([len(node.heats) > 2 for node in nodes])
        self._corners = np.full((len(nodes), max(len(node.heats) for node in nodes) - 2), np.inf)
        starts = []
        slopes = []
        intercepts = []
        for index, node in enumerate(nodes):
            shares = node.heats / node.heat
            self._corners[index, : len(shares) - 2] = shares[1:-1]
            starts.append(index * _PITCH + np.array([-1.5, *shares[1:-1]]))
            slopes.append(np.diff(node.temperatures) / np.diff(shares))
            intercepts.append(node.temperatures[:-1] - slopes[-1] * shares[:-1])
        self._starts, self._slopes, self._intercepts = map(np.concatenate, (starts, slopes, intercepts))

    def profiles(self, nodes: Ints, coordinates: Floats, floor: Floats) -> tuple[Floats, Floats]:
        """Four values for each unit, and their derivatives by its coordinates on a last axis.

        They are the differences at the hot end, at the cold end and at the closest inner corner; and the bend: the
        logarithm of the area over that by the log mean of the ends. For the bend, no difference is below `floor`.
        """
        within = np.maximum(coordinates[:, 2:], 1e-12)
        zones = self._zones(nodes, coordinates[:, :2], within)
        first = np.flatnonzero(np.diff(zones.unit, prepend=-1))
        last = np.append(first[1:], len(zones.unit)) - 1
        slopes = _gap_slopes(zones.hot_slope, zones.cold_slope, zones.along)
        values = np.empty((len(nodes), 4))
        derivatives = np.empty((len(nodes), 4, 4))
        for end, chosen in enumerate((first, last)):
            values[:, end] = zones.gaps[end, chosen]
            derivatives[:, end] = slopes[:, end, chosen].T
        values[:, 2], derivatives[:, 2] = _closest_corners(zones, within)

        floored = np.maximum(zones.gaps, floor[zones.unit])
        log_slopes = slopes * ((zones.gaps == floored) / floored)
        inverse, elasticity = inverse_log_mean(floored[0], floored[1])
        areas = inverse * (zones.along[1] - zones.along[0])
        falls = areas * (elasticity * log_slopes[:, 0] + (1 - elasticity) * log_slopes[:, 1])
        area = np.add.reduceat(areas, first)
        inverse, elasticity = inverse_log_mean(floored[0, first], floored[1, last])
        fall_by_ends = elasticity * log_slopes[:, 0, first] + (1 - elasticity) * log_slopes[:, 1, last]
        values[:, 3] = np.log(area / inverse)
        derivatives[:, 3] = (fall_by_ends - np.add.reduceat(falls, first, axis=1) / area).T
        return values, derivatives

    def _zones(self, nodes: Ints, before: Floats, within: Floats) -> _Zones:
        corners = (self._corners[nodes] - before[..., None]) / within[..., None]
        ends = np.broadcast_to([0.0, 1.0], (len(nodes), 2))
        cuts = np.concatenate([ends, corners[:, HOT], 1 - corners[:, COLD]], axis=1)
        cuts = np.sort(np.fmin(np.fmax(cuts, 0.0), 1.0), axis=1)
        unit, place = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
        along = np.array([cuts[unit, place], cuts[unit, place + 1]])
        hot_shares = before[unit, HOT] + within[unit, HOT] * along
        cold_shares = before[unit, COLD] + within[unit, COLD] * (1 - along)
        hot = self._piece(nodes[unit, HOT], hot_shares)
        cold = self._piece(nodes[unit, COLD], cold_shares)
        hot_slope = self._slopes[hot]
        cold_slope = self._slopes[cold]
        gaps = self._intercepts[hot] - self._intercepts[cold] + hot_slope * hot_shares - cold_slope * cold_shares
        return _Zones(unit, along, gaps, hot, hot_slope, cold_slope)

    def _piece(self, nodes: Ints, shares: Floats) -> Ints:
        """The piece of a node's curve that lies between two shares. The outer pieces run on."""
        middle = np.clip(0.5 * (shares[0] + shares[1]), -1.0, 2.0)
        return np.asarray(np.searchsorted(self._starts, nodes * _PITCH + middle) - 1)


def _gap_slopes(hot_slope: Floats, cold_slope: Floats, along: Floats) -> Floats:
    """The derivatives of the difference at a fixed part of the duty, by the four coordinates on a first axis."""
    ones = np.ones_like(along)
    return np.array([hot_slope * ones, -cold_slope * ones, hot_slope * along, cold_slope * (along - 1)])


def _closest_corners(zones: _Zones, within: Floats) -> tuple[Floats, Floats]:
    """For each unit, the least difference at a corner where the two sides bend towards each other, and its slopes."""
    hot_within, cold_within = within[zones.unit].T
    widening = zones.hot_slope * hot_within + zones.cold_slope * cold_within
    corners = 1 + np.flatnonzero((np.diff(zones.unit) == 0) & (np.diff(widening) > 0))
    least = np.full(len(within), NO_PINCH)
    np.minimum.at(least, zones.unit[corners], zones.gaps[0, corners])
    corners = corners[zones.gaps[0, corners] == least[zones.unit[corners]]]
    # A corner stays at its own stream's temperature, and slides along the other stream.
    is_hot = zones.hot_piece[corners] != zones.hot_piece[corners - 1]
    ratio = cold_within[corners] / hot_within[corners]
    hot_slope = np.where(is_hot, -zones.cold_slope[corners] * ratio, zones.hot_slope[corners])
    cold_slope = np.where(is_hot, zones.cold_slope[corners], -zones.hot_slope[corners] / ratio)
    derivatives = np.zeros((len(within), 4))
    derivatives[zones.unit[corners]] = _gap_slopes(hot_slope, cold_slope, zones.along[0, corners]).T
    return least, derivatives
