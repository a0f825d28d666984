"""The shortcut design of a column, in numbers: Fenske's split and least stages, and Underwood's least vapour."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from flowc.equations.form import Floats
from flowc.thermo.flash import Medium, NoSuchState
from flowc.thermo.pure import R
from flowc.thermo.saturation import Saturation, saturated
from flowc.tolerances import NEGLIGIBLE_SHARE

SHARP = 60.0
"""The log odds, ln(r / (1 - r)), that stand for a recovery of 100 %."""
LEAST_REFLUX = 0.01
"""A split that needs no reflux gets this much, since Gilliland's correlation has no value at zero."""
_MOST_ROUNDS = 30
_LARGEST_LOG = 40.0
_PERMANENT_LOG_K = 6.0
_KEY_TRACE = 1e-9


@dataclass(frozen=True, eq=False)
class Separation:
    """What a column is to do, whatever its feed. Arrays are by component."""

    light: int
    heavy: int
    volatilities: Floats | None
    """The flowsheet's own; zero for what cannot evaporate."""
    goes_up: Floats | None
    """For a sharp split: 1 for each component that is lighter than the light key."""
    medium: Medium | None
    """None for materials."""
    top_is_vapour: bool


@dataclass(frozen=True, eq=False)
class Shortcut:
    """One column at one feed, with flows per unit of that feed. Raises NoSuchState if a product cannot boil."""

    separation: Separation
    feed: Floats
    P: float
    light_odds: float
    heavy_odds: float
    """The logarithms of each key's flow to its own product over that to the other."""
    enthalpy: float | None
    """Of the feed; None for a saturated liquid."""
    given_liquid_share: float | None = None

    @cached_property
    def log_volatilities(self) -> Floats:
        """Relative to the heavy key. The model's are the geometric mean of those at the top and at the bottom."""
        separation = self.separation
        if separation.volatilities is not None:
            relative = separation.volatilities / separation.volatilities[separation.heavy]
            return np.asarray(np.log(np.clip(relative, math.exp(-_LARGEST_LOG), math.exp(_LARGEST_LOG))))
        keys = np.zeros(len(self.feed))
        keys[[separation.light, separation.heavy]] = 0.5
        found = self._relative(saturated(self._medium, keys, self.P, is_vapour=False))
        for _ in range(_MOST_ROUNDS):
            before = found
            top, bottom = self._products(self._shares(found))
            found = (self._relative(top) + self._relative(bottom)) / 2
            if np.abs(found - before).max() < 1e-9:
                break
        return found

    @cached_property
    def shares(self) -> Floats:
        """The share of each component that goes to the top."""
        return self._shares(None)

    @property
    def positions(self) -> Floats:
        """Where each component's log volatility lies, from 0 for the heavy key to 1 for the light one."""
        return np.asarray(self.log_volatilities / max(self.log_volatilities[self.separation.light], 1e-3))

    @property
    def min_stages(self) -> float:
        """Fenske's number of equilibrium stages at total reflux, with the reboiler."""
        return (self.light_odds + self.heavy_odds) / max(float(self.log_volatilities[self.separation.light]), 1e-3)

    @cached_property
    def min_reflux(self) -> float:
        """By Underwood. Components between the keys distribute as they do at the least reflux."""
        light, heavy = self.separation.light, self.separation.heavy
        alpha = np.exp(self.log_volatilities)
        alpha[light] = max(alpha[light], 1.001)
        feed = self._with_keys * (self.log_volatilities > -_LARGEST_LOG)
        top = feed * self.shares
        poles = np.unique(alpha[(feed > 0) & (alpha >= alpha[heavy]) & (alpha <= alpha[light])])
        roots = np.array([self._root(alpha, feed, low, high) for low, high in pairwise(poles)])
        is_between = np.isin(alpha, poles[1:-1])
        known = (alpha * top * ~is_between / (alpha - roots[:, None])).sum(axis=1)
        table = np.column_stack([np.ones(len(roots)), *(-pole / (pole - roots) for pole in poles[1:-1])])
        vapour, *distributed = np.linalg.solve(table, known)
        return max(float(vapour / (top[~is_between].sum() + sum(distributed))) - 1, LEAST_REFLUX)

    @property
    def distillate(self) -> float:
        """The moles of the top product."""
        return float(self.feed @ self.shares)

    @property
    def min_returned(self) -> float:
        """The liquid that returns to the top, at the least reflux."""
        return self.min_reflux * self.distillate

    @cached_property
    def liquid_share(self) -> float:
        """The feed's q: the liquid that each mole of it adds. It is above 1 if cold, and below 0 if superheated."""
        if self.given_liquid_share is not None:
            return self.given_liquid_share
        if self.enthalpy is None or self.separation.medium is None:
            return 1.0
        try:
            bubble, dew = (saturated(self._medium, self.feed, self.P, is_vapour=each) for each in (False, True))
            holds_gas = bubble.log_k[self.feed[self._medium.is_fluid] > 0].min() < -3 * _PERMANENT_LOG_K
            if not (holds_gas or bubble.state.enthalpy + 1e-3 < self.enthalpy < dew.state.enthalpy):
                return (dew.state.enthalpy - self.enthalpy) / (dew.state.enthalpy - bubble.state.enthalpy)
        except NoSuchState:
            pass
        return 1 - self._medium.at_enthalpy(self.feed, self.enthalpy, self.P).vapour_fraction

    @cached_property
    def products(self) -> tuple[Saturation, Saturation]:
        """The top and the bottom."""
        return self._products(self.shares)

    @cached_property
    def latent_heat(self) -> float:
        """What a mole of the vapour at the top gives up in the condenser."""
        top = self.products[0]
        if not self.separation.top_is_vapour:
            vapour = saturated(self._medium, top.state.amounts, self.P, is_vapour=True).state
            return (vapour.enthalpy - top.state.enthalpy) / float(top.state.moles_in("liquid").sum())
        x = self._reflux_of(top)
        gas, liquid = (self._medium.model.enthalpy(top.state.T, self.P, x, phase) for phase in ("gas", "liquid"))
        return gas - liquid

    @property
    def heat_of_products(self) -> float:
        """The products' enthalpy, less that of the feed as a saturated liquid."""
        feed = saturated(self._medium, self._with_keys, self.P, is_vapour=False)
        return sum(each.state.enthalpy for each in self.products) - feed.state.enthalpy

    @property
    def area_factor(self) -> float:
        """Souders and Brown: the cross-section per mol/s of vapour, times the capacity factor, at the wider end."""
        species = self._medium.model.species
        masses = np.array([pure.component.mass or 0.0 for pure in species])
        factors = []
        for end in self.products:
            state = end.state
            x = (
                self._reflux_of(end)
                if state.vapour_fraction
                else state.moles_in("liquid") / state.moles_in("liquid").sum()
            )
            y = x * np.exp(end.log_k) / (x @ np.exp(end.log_k))
            gas = self.P * (y @ masses) / (R * state.T)
            liquid = (x @ masses) / sum(
                share * pure.volume(state.T) for pure, share in zip(species, x, strict=True) if share > 1e-3
            )
            factors.append(R * state.T / self.P * math.sqrt(gas / max(liquid - gas, 1.0)))
        return max(factors)

    @property
    def _medium(self) -> Medium:
        assert self.separation.medium is not None
        return self.separation.medium

    @cached_property
    def _with_keys(self) -> Floats:
        """The feed with at least a trace of each key, so that both products exist."""
        feed = np.maximum(self.feed, 0.0)
        keys = [self.separation.light, self.separation.heavy]
        feed[keys] = np.maximum(feed[keys], _KEY_TRACE)
        return feed

    def _shares(self, log_volatilities: Floats | None) -> Floats:
        separation = self.separation
        if separation.goes_up is None:
            logs = self.log_volatilities if log_volatilities is None else log_volatilities
            positions = np.where(logs > -_LARGEST_LOG, logs / max(logs[separation.light], 1e-3), -SHARP)
            odds = positions * (self.light_odds + self.heavy_odds) - self.heavy_odds
        else:
            odds = np.where(separation.goes_up > 0, SHARP, -SHARP)
        odds[[separation.light, separation.heavy]] = self.light_odds, -self.heavy_odds
        return share_of(odds)

    def _products(self, shares: Floats) -> tuple[Saturation, Saturation]:
        top = saturated(self._medium, self._with_keys * shares, self.P, is_vapour=self.separation.top_is_vapour)
        return top, saturated(self._medium, self._with_keys * (1 - shares), self.P, is_vapour=False)

    def _relative(self, end: Saturation) -> Floats:
        log_k = np.full(len(self.feed), -np.inf)
        log_k[self._medium.is_fluid] = end.log_k
        return np.asarray(np.clip(log_k - log_k[self.separation.heavy], -_LARGEST_LOG, _LARGEST_LOG))

    @staticmethod
    def _reflux_of(top: Saturation) -> Floats:
        x = top.state.moles_in("gas") * np.exp(-top.log_k)
        return np.asarray(x / x.sum())

    def _root(self, alpha: Floats, feed: Floats, low: float, high: float) -> float:
        """Underwood's root between two volatilities."""
        from fluids.numerics import brenth

        vapour = (1 - self.liquid_share) * feed.sum()

        def excess(theta: float) -> float:
            return math.atan((alpha * feed)[feed > 0] @ (1 / (alpha[feed > 0] - theta)) - vapour)

        ends = low * (1 + 1e-14), high * (1 - 1e-14)
        if excess(ends[0]) * excess(ends[1]) > 0:  # a trace's pole is narrower than the rounding
            return ends[0] if excess(ends[0]) > 0 else ends[1]
        return float(brenth(excess, *ends, xtol=1e-15, maxiter=300))


def log_odds(recovery: Floats | float) -> Floats:
    """ln(r / (1 - r)), which is SHARP for 100 %."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.minimum(np.log(recovery) - np.log(np.maximum(1 - np.asarray(recovery), 0.0)), SHARP))


def share_of(odds: Floats) -> Floats:
    """The share that has these log odds. One that is nearly none or all is exactly so."""
    shares = 1 / (1 + np.exp(-np.clip(odds, -SHARP, SHARP)))
    return np.where(shares < NEGLIGIBLE_SHARE, 0.0, np.where(shares > 1 - NEGLIGIBLE_SHARE, 1.0, shares))
