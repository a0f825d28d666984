"""Pinch location by constraint generation, where real curves would make the exact rows too many.

Only candidates at which an earlier answer broke the cascade get a row, in which each real curve is its tangent at the
last answer. A problem table of rigorous flashes then reviews the new answer.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flowc.equations.draft import Level
from flowc.equations.expression import ZERO, Data, Expr, maximum, total
from flowc.equations.form import Floats
from flowc.lowering.heat.free_streams import FreeStream
from flowc.lowering.heat.pinch_location import PinchLocation, Point, Side
from flowc.lowering.heat.real_curves import RealCurve
from flowc.lowering.states.local_models import Approximations, Evaluate, Refinement
from flowc.measures import TEMPERATURE
from flowc.thermo.cases import as_data
from flowc.tolerances import GENERATED_PINCH

_NEAR = 20.0
"""In kelvin. A stream whose target was further from a candidate is taken to end on the same side of it."""
_SPACING = 5.0
"""In kelvin: how often the review looks at the cascade, between the ends of streams."""
_TIE = 2e-3
"""In kelvin. Heat at one temperature reaches what lies this far beyond it, as in a solver's answer."""
_JUST = 1e-6
_STRICTLY = 0.01
"""In kelvin. Of two hot duties this close, or two cold ones, neither counts as the first."""
_SLACK = 100.0
"""In tolerances. A candidate with more heat to spare loses its row, unless it has had to be brought back."""
_BESIDE_A_BEND = 0.01


class Candidate(NamedTuple):
    """A place for the pinch: a fixed level, or the supply of the side or real stream with this number."""

    kind: str
    place: float
    is_below: bool


@dataclass(frozen=True, eq=False)
class LastAnswer:
    """What the review of an answer leaves to the next solve."""

    candidates: frozenset[Candidate]
    curves: Sequence[RealCurve]
    temperatures: Sequence[tuple[Floats, Floats]]
    """The shifted supply and target of each side."""
    dropped: frozenset[Candidate] = frozenset()
    """The candidates that have lost their row once."""

    def level_of(self, candidate: Candidate) -> Data:
        """Where a candidate lay."""
        if candidate.kind == "level":
            return candidate.place
        number = int(candidate.place)
        return self.temperatures[number][0] if candidate.kind == "side" else self.curves[number].ends[0]

    def knots(self, number: int) -> list[float]:
        """Temperatures of one real stream, between which a result may draw it straight."""
        curve = self.curves[number]
        ends = np.array(curve.ends)[np.isfinite(curve.ends)]
        if not ends.size:
            return []
        pinches = [T for each in self.candidates for T in np.ravel(self.level_of(each)).tolist()]
        bends = [T + side * _BESIDE_A_BEND for T in curve.bends for side in (-1, 1)]
        levels = [*pinches, *bends, *_grid(ends.min(), ends.max(), 2 * _SPACING)]
        inside = [T for T in levels if ends.min() < T < ends.max()]
        return sorted({T - shift for T in inside for shift in np.unique(curve.shift).tolist()})


@dataclass(eq=False)
class PinchGeneration(PinchLocation):
    """Writes the rows of one cascade. Its `sides` are the free duties other than the real streams."""

    streams: Sequence[tuple[str, FreeStream]] = ()
    last: LastAnswer | None = None
    _references: dict[Point, Data] = field(default_factory=dict)
    _errors: list[Callable[[Evaluate], Floats]] = field(default_factory=list)
    """Each gives the heat by which one approximation is wrong at an answer."""
    _starts: list[tuple[Expr, ArrayLike]] = field(default_factory=list)

    def write_generated(self, approximations: Approximations, utility_levels: Sequence[float]) -> None:
        """Before any answer, only the utilities' levels get rows, so that none serves beyond its reach."""
        key = f"{self.author.owner} pinch"
        last = approximations.references.grids.get(key)
        counts = len(self.streams), len(self.sides)
        if isinstance(last, LastAnswer) and (len(last.curves), len(last.temperatures)) == counts:
            self.last = last
            for side, ends in zip(self.sides, last.temperatures, strict=True):
                nudge = _TIE if side.hot else -_TIE  # a match at exactly the approach stays one
                self._references |= {side.target: ends[1] + nudge, side.supply: ends[0] + nudge}
            for candidate in sorted(last.candidates):
                self._write_candidate(candidate, last)
        elif not approximations.references.assumes_nothing:
            for level in utility_levels:
                self._write_guess(level)
        self._keep_orders_consistent()
        self._starts += [(is_above, self._gap(*pair) > 0) for pair, is_above in self._orders.items()]
        approximations.starts += [(binary, as_data(np.asarray(value, np.float64))) for binary, value in self._starts]
        owner = "the heat cascade" if self.model.plant.approach is not None else f"the heat of `{self.author.owner}`"
        what = f"the curves in {owner}: a local model"
        approximations.refinements.append(Refinement(key, what, self._review, only_restricts=True))

    # The rows

    def _write_guess(self, level: float) -> None:
        """Each free duty is taken to lie at the end of its range that suits the cascade best."""
        parts = []
        spans = [(each.heat, each.hot, each.range) for each in self.sides]
        for _, stream in self.streams:
            hot = stream.supply.usual > stream.target.usual if stream.hot is None else stream.hot
            spans.append((-stream.heat if hot else stream.heat, hot, stream.range))
        for heat, hot, (low, high) in spans:
            parts.append(heat * float(high > level) if hot else -heat * float(low > level))
        for side, spare in zip(("above", "below"), self.surplus[level], strict=True):
            role = f"pinch just {side} {self._level(level).name}"
            self.author.require(spare + total(parts) >= 0.0, role, self.model.power)

    def _write_candidate(self, candidate: Candidate, last: LastAnswer) -> None:
        number = int(candidate.place)
        own_side = self.sides[number] if candidate.kind == "side" else None
        if candidate.kind == "stream":
            owner, stream = self.streams[number]
            shift = as_data(last.curves[number].shift)
            supply = stream.supply
            ends = supply.low + np.min(shift), supply.high + np.max(shift)
            point = Point(f"{owner} in {number + 1}", supply.value + shift, *ends)
            self._references[point] = np.nan_to_num(last.level_of(candidate), nan=supply.usual)
        else:
            point = own_side.supply if own_side else self._level(candidate.place)
        parts = [self._fixed_surplus(point, candidate.is_below)]
        for index, ((_, stream), curve) in enumerate(zip(self.streams, last.curves, strict=True)):
            if candidate.kind == "stream" and index == number:
                parts.append(-stream.heat * as_data(np.asarray(curve.heat > 0, np.float64)))
            else:
                parts.append(self._real_above(stream, curve, point, index))
        self._require(point, candidate.is_below, total(parts), own_side)

    def _real_above(self, stream: FreeStream, curve: RealCurve, point: Point, number: int) -> Expr:
        """max(0, entering - there) - max(0, leaving - there). The first keeps its branch, which can only lose heat."""
        at = stream.conditions
        assert at is not None and stream.entering is not None
        level = self._reference(point)
        supply, target = curve.ends
        starts_above = np.asarray(supply > level, np.float64)
        is_near = np.abs(target - level) < _NEAR
        ends_above = np.asarray((target > level) & ~is_near, np.float64)
        is_needed = is_near | (starts_above != ends_above)
        T = point.value - as_data(curve.shift)
        there = curve.tangent(at, T, np.where(is_needed, level - curve.shift, np.nan))
        first, last = stream.entering - there, stream.entering + stream.heat - there
        settled = first * as_data(starts_above) - last * as_data(ends_above)
        # Where nothing flowed there is no curve, so it is taken to lie wholly on one side.
        is_idle_above = ~curve.is_flowing & ((stream.supply.usual + stream.target.usual) / 2 > level)
        settled -= stream.heat * as_data(is_idle_above.astype(np.float64))
        near = last * as_data(is_near.astype(np.float64))
        share = curve.approach_share

        def error(evaluate: Evaluate) -> Floats:
            rigorous = RealCurve.of(stream, share, evaluate).given_above(evaluate(point.value))
            return np.asarray(evaluate(settled - maximum(near, ZERO)) - rigorous)

        self._errors.append(error)
        if not is_near.any():
            return settled
        role = f"heat of stream {number + 1} over {point.name}"
        excess = self.author.variable(role, self.model.power)
        self.author.require(excess >= near, role, self.model.power)
        return settled - excess

    def _above(self, side: Side, point: Point, is_below: bool) -> Expr:
        """Heat at one temperature gets a binary that claims its better side of the point, and that costs nothing if 0.

        A local solve holds its binaries, so one that tied both sides would trap it.
        """
        T = side.supply
        difference = T.value - point.value
        if T is not side.target or difference.is_constant or T.low > point.high or T.high < point.low:
            return super()._above(side, point, is_below)
        sign = 1.0 if side.hot else -1.0
        margin = 0.0 if side.hot == is_below else _STRICTLY
        role = f"{T.name} is {'above' if side.hot else 'below'} {point.name}"
        claim = self.author.binary(role, Level.PERIOD)
        most = margin + (point.high - T.low if side.hot else T.high - point.low)
        kelvin = self.model.plant.working_units.of(TEMPERATURE)
        self.author.require(difference * sign >= margin - (1.0 - claim) * most, f"if {role}", kelvin)
        self._starts.append((claim, self._gap(T, point) * sign >= margin))
        return side.heat * (claim if side.hot else claim - 1.0)

    def _reference(self, point: Point) -> Data:
        return point.value.constant if point.value.is_constant else self._references[point]

    def _gap(self, first: Point, second: Point) -> Data:
        return self._reference(first) - self._reference(second)

    # The review

    def _review(self, evaluate: Evaluate) -> tuple[float, LastAnswer]:
        """The most heat that is wrong or missing, as a multiple of its tolerance, and the next candidates."""
        share = self.model.plant.approach_share
        curves = [RealCurve.of(stream, share(owner), evaluate) for owner, stream in self.streams]
        temperatures = [(evaluate(side.supply.value), evaluate(side.target.value)) for side in self.sides]
        answer = LastAnswer(self.last.candidates if self.last else frozenset(), curves, temperatures)
        heats = [evaluate(side.heat) for side in self.sides]
        fixed = {level: [evaluate(each) for each in spare] for level, spare in self.surplus.items()}
        whole = sum(np.abs(heat) for heat in (*heats, *(curve.heat for curve in curves)))
        allowed = GENERATED_PINCH * np.maximum(whole, _JUST)

        def lack_at(candidate: Candidate) -> float:
            beyond = _TIE + _JUST if candidate.kind == "side" else _JUST
            level = answer.level_of(candidate) + (-beyond if candidate.is_below else beyond)
            spare = _fixed_above(fixed, level) + sum(curve.given_above(level) for curve in curves)
            spare += sum(map(_side_above, self.sides, heats, temperatures, [level] * len(heats)))
            return float(np.nan_to_num(-spare / allowed, nan=0.0).max())

        corners = {each: lack_at(each) for each in self._corners(curves)}
        between = {each: lack_at(each) for each in _between(curves)}
        added = {each for each, lack in corners.items() if lack > 1}
        added |= set(_deepest(between, corners, answer))
        errors = [float(np.max(np.abs(error(evaluate)) / allowed)) for error in self._errors]
        worst = max([0.0, *errors, *corners.values(), *between.values()])
        if self.last is None:  # the first rows were only guessed
            worst = max(worst, 2.0)
            added |= {each for each, lack in corners.items() if lack > -1 and each.kind == "level"}
        dropped = self.last.dropped if self.last else frozenset()
        slack = {each for each in answer.candidates - dropped if lack_at(each) < -_SLACK}
        return worst, LastAnswer((answer.candidates - slack) | added, curves, temperatures, dropped | slack)

    def _corners(self, curves: Sequence[RealCurve]) -> Iterator[Candidate]:
        """Where the cascade can have a corner that points down."""
        for level, nets in self.nets.items():
            for is_below in (False,) if nets[0].is_zero else (False, True):
                yield Candidate("level", level, is_below)
        for number, side in enumerate(self.sides):
            yield Candidate("side", number, not side.hot)
        for number, curve in enumerate(curves):
            yield Candidate("stream", number, bool(curve.heat.sum() > 0))
            for T in curve.bends:
                yield Candidate("level", round(T - float(np.sign(curve.heat.sum())) * _BESIDE_A_BEND, 3), False)


def _between(curves: Sequence[RealCurve]) -> list[Candidate]:
    ends = np.array([curve.ends for curve in curves])
    ends = ends[np.isfinite(ends)]
    return [Candidate("level", T, False) for T in (_grid(ends.min(), ends.max(), _SPACING) if ends.size else ())]


def _deepest(
    between: Mapping[Candidate, float], corners: Mapping[Candidate, float], answer: LastAnswer
) -> Iterator[Candidate]:
    """The levels of the grid at which more heat is missing than anywhere near."""
    broken = [(each, lack) for each, lack in (*between.items(), *corners.items()) if lack > 1]
    lacks = [(float(np.nanmean(answer.level_of(each))), lack) for each, lack in broken]
    for each, lack in between.items():
        if lack > 1 and all(lack >= other for T, other in lacks if abs(T - each.place) <= 1.5 * _SPACING):
            yield each


def _grid(low: float, high: float, spacing: float) -> list[float]:
    return list((np.arange(np.ceil(low / spacing), high / spacing) * spacing).tolist())


def _fixed_above(surplus: Mapping[float, Sequence[Floats]], level: Data) -> Floats:
    """What the fixed streams have to spare at a level, from their surplus just above and below each of their own."""
    found = np.zeros(np.shape(next(iter(surplus.values()))[0]))
    top = None
    before = found
    for T, (above, below) in surplus.items():
        if top is not None:
            found = found + (above - before) * np.clip((top - level) / (top - T), 0.0, 1.0)
        found = found + (below - above) * (level < T)
        top, before = T, below
    return found


def _side_above(side: Side, heat: Floats, ends: tuple[Floats, Floats], level: Data) -> Floats:
    sign = 1.0 if side.hot else -1.0
    if side.supply is side.target:
        return np.asarray(sign * heat * (ends[0] + sign * _TIE > level))
    low, high = np.minimum(*ends), np.maximum(*ends)
    return np.asarray(sign * heat * np.clip((high - level) / np.maximum(high - low, _JUST), 0.0, 1.0))
