"""The hot and cold streams of a plant at an answer, as curves of temperature against heat. Heat is in kW here."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from flowc.equations.expression import Expr, lift
from flowc.equations.form import Floats
from flowc.lowering.heat.cascade import Cascade
from flowc.lowering.heat.exchanges import Exchange
from flowc.plant.plant import Plant
from flowc.tolerances import NEGLIGIBLE_STREAM_HEAT, OPPOSING_HEAT_SHARE, SAME_STREAM_TEMPERATURE

KILOWATT = 1e3
SAMPLE_SPACING = 5.0
"""In kelvin, on the shifted scale: how often a heat capacity that varies is looked at."""

ValueOf = Callable[[Expr], float]
"""Gives the value of an expression at the answer, in SI units."""


@dataclass(frozen=True, eq=False)
class HeatStream:
    """A stream to be cooled (`hot`) or heated, or a utility. Its curve is straight between its points."""

    name: str
    owner: str
    """The unit or utility. A unit may have several streams."""
    hot: bool
    heats: Floats
    """The heat exchanged since the supply end: rising from zero. For a utility it is a share, up to 1."""
    temperatures: Floats
    approach_share: float
    film: float | None
    """In kW/(m2 K)."""
    cascade: Cascade | None = None
    """None for a utility, which serves every cascade."""
    has_constant_cp: bool = False
    """Whether it is one straight line by declaration, so that a branch may run on past its target."""

    @property
    def heat(self) -> float:
        """The whole heat."""
        return float(self.heats[-1])

    @property
    def is_utility(self) -> bool:
        """Whether its amount is free."""
        return self.cascade is None

    def simplified(self, tolerance: float) -> HeatStream:
        """The stream without the points that lie within `tolerance` kelvin of the rest (Douglas and Peucker)."""
        kept = [0, len(self.heats) - 1]
        while True:
            errors = np.abs(np.interp(self.heats, self.heats[kept], self.temperatures[kept]) - self.temperatures)
            if errors.max() <= tolerance:
                return replace(self, heats=self.heats[kept], temperatures=self.temperatures[kept])
            kept = sorted([*kept, int(errors.argmax())])


def may_match(plant: Plant, hot: HeatStream, cold: HeatStream) -> bool:
    """Whether bans, zones and `integrate = false` let two streams exchange heat. Temperatures are not looked at."""
    if plant.heat.forbids(hot.owner, cold.owner):
        return False
    if hot.cascade is None or cold.cascade is None:
        return True
    return hot.cascade is cold.cascade


def utility_streams(plant: Plant) -> list[HeatStream]:
    """The heating and cooling utilities, each from its inlet to its outlet."""
    streams = []
    for name, utility in plant.utilities.items():
        if utility.temperatures:
            hot = utility.service == "heating"
            ends = np.array(sorted(utility.temperatures, reverse=hot))
            share = plant.approach_share(name)
            streams.append(HeatStream(name, name, hot, np.array([0.0, 1.0]), ends, share, film_of(plant, name)))
    return streams


def film_of(plant: Plant, name: str) -> float | None:
    """The film coefficient of a unit or utility in kW/(m2 K): its own, or else that of the `heat` block."""
    film = plant.transfer_of(name).film or (plant.heat.network and plant.heat.network.film)
    return film / KILOWATT if film else None


def process_streams(plant: Plant, cascades: Sequence[Cascade], value: ValueOf, *, netted: bool) -> list[HeatStream]:
    """The streams of every cascade. What one unit gives, or takes, over adjoining temperatures is one stream.

    With `netted`, a little heat against a unit's main direction, as from mixing, is set off against the rest.
    """
    profiles = [_profiles(plant, cascade, value) for cascade in cascades]
    negligible = NEGLIGIBLE_STREAM_HEAT * sum(each.heat for own in profiles for each in own)
    streams: list[HeatStream] = []
    for cascade, own in zip(cascades, profiles, strict=True):
        for owner in dict.fromkeys(each.owner for each in own):
            of_unit = [each for each in own if each.owner == owner and each.heat > negligible]
            if netted:
                of_unit = _netted(of_unit)
            for hot in (True, False):
                streams += _streams_of(plant, cascade, [each for each in of_unit if each.hot == hot])
    return streams


def shifted_ends(plant: Plant, cascade: Cascade, value: ValueOf) -> Floats:
    """The shifted temperatures at which a stream or a utility of the cascade starts or ends, rising."""
    ends = []
    for exchange in cascade.exchanges:
        if heat := value(exchange.heat):
            shift = np.sign(heat) * plant.approach_share(exchange.owner)
            ends += [T + shift for T in _ends(exchange, heat < 0, value)]
    for utility in utility_streams(plant):
        ends += list(utility.temperatures + (-1.0 if utility.hot else 1.0) * utility.approach_share)
    return distinct_temperatures(np.array(ends))


class _Profile(NamedTuple):
    """One exchange at the answer: rising temperatures, and the heat below each."""

    owner: str
    hot: bool
    temperatures: Floats
    heats: Floats
    is_straight: bool

    @property
    def heat(self) -> float:
        return float(self.heats[-1])

    @property
    def is_isothermal(self) -> bool:
        return bool(self.temperatures[-1] - self.temperatures[0] <= SAME_STREAM_TEMPERATURE)


def _ends(exchange: Exchange, hot: bool, value: ValueOf) -> tuple[float, float]:
    low, high = (value(lift(T)) for T in (exchange.low, exchange.high))
    if exchange.is_at_one_end:
        return (low, low) if hot else (high, high)
    return low, high


def _profiles(plant: Plant, cascade: Cascade, value: ValueOf) -> list[_Profile]:
    """The cascade's exchanges at the answer. A curve is exact wherever another stream ends, as in the cascade."""
    levels = shifted_ends(plant, cascade, value)
    if not levels.size:
        return []
    regular = np.arange(np.ceil(levels[0] / SAMPLE_SPACING), levels[-1] / SAMPLE_SPACING) * SAMPLE_SPACING
    levels = distinct_temperatures(np.concatenate([levels, regular]))
    profiles = []
    for exchange in cascade.exchanges:
        heat = value(exchange.heat)
        if not heat:
            continue
        low, high = _ends(exchange, heat < 0, value)
        inner = levels - np.sign(heat) * plant.approach_share(exchange.owner)
        inner = inner[(inner > low + SAME_STREAM_TEMPERATURE) & (inner < high - SAME_STREAM_TEMPERATURE)]
        below = [value(exchange.curve(low, float(T))) for T in inner] if exchange.curve else []
        temperatures = np.array([low, *inner[: len(below)], high])
        heats = np.maximum.accumulate(np.clip([0.0, *below, abs(heat)], 0.0, abs(heat))) / KILOWATT
        profiles.append(_Profile(exchange.owner, heat < 0, temperatures, heats, exchange.curve is None))
    return profiles


def distinct_temperatures(temperatures: Floats) -> Floats:
    """The temperatures in rising order, without those that differ only by rounding."""
    rising = np.sort(temperatures)
    return rising[np.diff(rising, prepend=-np.inf) > SAME_STREAM_TEMPERATURE]


def _netted(profiles: list[_Profile]) -> list[_Profile]:
    for hot in (True, False):
        main = [each for each in profiles if each.hot == hot]
        opposing = [each for each in profiles if each.hot != hot]
        if opposing and all(each.is_isothermal for each in opposing) and not all(each.is_isothermal for each in main):
            share = sum(each.heat for each in opposing) / sum(each.heat for each in main)
            if share < OPPOSING_HEAT_SHARE:
                return [each._replace(heats=each.heats * (1 - share)) for each in main]
    return profiles


def _streams_of(plant: Plant, cascade: Cascade, profiles: list[_Profile]) -> Iterator[HeatStream]:
    """The streams that the profiles of one unit and one direction make."""
    groups: list[list[_Profile]] = []
    reached = -np.inf
    for profile in sorted(profiles, key=lambda each: each.temperatures[0]):
        if profile.temperatures[0] > reached + SAME_STREAM_TEMPERATURE:
            groups.append([])
        groups[-1].append(profile)
        reached = max(reached, profile.temperatures[-1])
    for number, group in enumerate(groups, 1):
        owner = group[0].owner
        hot = group[0].hot
        heats, temperatures = _composite(group)
        if hot:
            heats = heats[-1] - heats[::-1]
            temperatures = temperatures[::-1]
        name = owner if len(groups) == 1 else f"{owner} ({number})"
        is_straight = len(group) == 1 and group[0].is_straight
        share = plant.approach_share(owner)
        yield HeatStream(name, owner, hot, heats, temperatures, share, film_of(plant, owner), cascade, is_straight)


def _composite(profiles: list[_Profile]) -> tuple[Floats, Floats]:
    """The composite curve of overlapping profiles, from its cold end: heats and temperatures."""
    levels = distinct_temperatures(np.concatenate([each.temperatures for each in profiles]))
    below = np.zeros(len(levels))
    at = np.zeros(len(levels))
    for each in profiles:
        level = np.abs(levels - each.temperatures[0]).argmin()
        if each.is_isothermal:
            at[level] += each.heat
            below[level + 1 :] += each.heat
        else:
            heats = np.interp(levels, each.temperatures, each.heats)
            heats[np.abs(levels - each.temperatures[-1]).argmin() :] = each.heat
            below += heats
    heats = np.ravel([below, below + at], order="F")
    rises = np.diff(heats, prepend=-np.inf) > NEGLIGIBLE_STREAM_HEAT**2 * heats[-1]
    return heats[rises], np.repeat(levels, 2)[rises]
