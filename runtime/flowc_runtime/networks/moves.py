"""The structures that the search tries next: the neighbours of one network, and the offspring of two."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from itertools import accumulate
from random import Random
from typing import NamedTuple

from flowc_runtime.networks.problem import Problem
from flowc_runtime.networks.structure import COLD, HOT, LAST_STAGE, Network, Structure, Unit

_SECOND_MOVE = 0.2
"""The chance that a neighbour is two moves away."""
_TRIES = 4
"""How many places are tried for one at which the temperatures look right."""


class _Place(NamedTuple):
    """Where a unit could go on a stream, and about how hot the stream is there, on the shifted scale."""

    stage: float
    temperature: float


def utilities_alone(problem: Problem, utilities: Iterable[int]) -> Structure:
    """The structure in which one of these utilities serves each stream."""
    return [
        _served(problem, stream, utility, 0.0, float(problem.heat[stream])) for stream, utility in enumerate(utilities)
    ]


def offspring(problem: Problem, base: Network, donor: Network, random: Random) -> Structure:
    """The base, with a connected group of streams served as in the donor. Utilities make up what is then missing."""
    group = {random.randrange(problem.streams)}
    wanted = random.randint(2, max(2, 2 * problem.streams // 3))
    linked = donor if random.random() < 0.7 else base
    links = [(unit.hot, unit.cold) for unit in linked.units if max(unit.hot, unit.cold) < problem.streams]
    while len(group) < wanted:
        crossing = [link for link in links if (link[HOT] in group) != (link[COLD] in group)]
        group.update(random.choice(crossing) if crossing else [random.randrange(problem.streams)])
        if not crossing and random.random() < 0.5:
            break
    units = [unit for unit in base.units if unit.hot not in group and unit.cold not in group]
    keeps_crossing = random.random() < 0.5
    for unit in donor.units:
        outside = [side for side in (HOT, COLD) if unit.stream(side) < problem.streams and unit[side] not in group]
        if unit.hot not in group and unit.cold not in group:
            continue
        if not outside:
            units.append(unit)
        elif keeps_crossing:
            side = outside[0]
            units.append(unit.moved(side, unit.stream(side), unit.stage(side) + random.choice((-0.25, 0.25))))
    for stream in range(problem.streams):
        own = [unit for unit in units if stream in (unit.hot, unit.cold)]
        lacking = float(problem.heat[stream]) - sum(unit.duty for unit in own)
        if lacking > 1e-6 * problem.heat[stream] and all(max(unit[:2]) < problem.streams for unit in own):
            units.append(_served(problem, stream, problem.first_utility[stream], LAST_STAGE - 1, lacking))
    return units


def _served(problem: Problem, stream: int, utility: int, stage: float, duty: float) -> Unit:
    """A heater or cooler, at this stage unless it has to be last."""
    stage = problem.last_stage.get((stream, utility), stage)
    return (
        Unit(stream, utility, stage, 0.0, duty) if problem.is_hot[stream] else Unit(utility, stream, 0.0, stage, duty)
    )


class Neighbourhood:
    """Draws structures near a network. Many cannot be balanced or have a temperature cross: sizing finds that out."""

    def __init__(self, problem: Problem, network: Network, random: Random) -> None:
        self.network = network
        self._problem = problem
        self._random = random
        self._heat: list[float] = problem.heat.tolist()
        self._streams = problem.streams
        self._places = [self._places_on(stream) for stream in range(problem.streams)]
        weighted: dict[Callable[[list[Unit]], bool], float] = {
            self._add: 2.0,
            self._replace: 3.0,
            self._drop: 1.0,
            self._rewire: 3.0,
            self._swap_ends: 1.5,
            self._share_ends: 2.0,
            self._shift: 2.0,
            self._add_utility: 0.5,
            self._move_utility: 1.0,
            self._swap_streams: 0.5,
        }
        self._moves = list(weighted)
        self._chances = list(accumulate(weighted.values()))

    def draw(self, count: int) -> list[Structure]:
        """At most so many neighbours."""
        random = self._random
        found: list[Structure] = []
        for move in random.choices(self._moves, cum_weights=self._chances, k=3 * count):
            units = list(self.network.units)
            if not move(units):
                continue
            if units and random.random() < _SECOND_MOVE:
                further = list(units)
                if random.choices(self._moves, cum_weights=self._chances)[0](further):
                    units = further
            if units:
                found.append(units)
            if len(found) == count:
                break
        return found

    def _places_on(self, stream: int) -> list[_Place]:
        """Before each stage, in it on a new branch, and after the last."""
        problem = self._problem
        side = self._side(stream)
        duties: dict[float, float] = {}
        for unit in self.network.units:
            if unit[side] == stream and unit.stage(side) < LAST_STAGE:
                duties[unit.stage(side)] = duties.get(unit.stage(side), 0.0) + unit.duty
        sign = 1.0 if side == COLD else -1.0
        temperature = float(problem.supply[stream] + sign * problem.approach_share[stream])
        places = []
        for stage in sorted(duties) if problem.has_order[stream] else ():
            places += [_Place(stage - 0.5, temperature), _Place(stage, temperature)]
            temperature += sign * float(problem.span[stream]) * duties[stage] / self._heat[stream]
        return [*places, _Place(max(duties, default=0.0) + 0.5, temperature)]

    def _side(self, stream: int) -> int:
        return HOT if self._problem.is_hot[stream] else COLD

    def _any(self, count: int) -> int:
        return int(self._random.random() * count)

    def _exchanger(self, stream: int, partner: int, duty: float) -> Unit | None:
        """A new unit between two streams, at places where the hot one is the hotter."""
        hot, cold = (stream, partner) if self._problem.is_hot[stream] else (partner, stream)
        hot_places = self._places[hot]
        cold_places = self._places[cold]
        for attempt in range(_TRIES):
            on_hot = hot_places[self._any(len(hot_places))]
            on_cold = cold_places[self._any(len(cold_places))]
            if on_hot.temperature > on_cold.temperature or (attempt == 0 and self._random.random() < 0.1):
                return Unit(hot, cold, on_hot.stage, on_cold.stage, duty)
        return None

    def _join(self, units: list[Unit], stream: int, duty: float | None = None) -> bool:
        """Adds an exchanger between a stream and any partner."""
        partners = self._problem.partners[stream]
        if not partners:
            return False
        partner = partners[self._any(len(partners))]
        duty = duty or (0.1 + 0.6 * self._random.random()) * min(self._heat[stream], self._heat[partner])
        unit = self._exchanger(stream, partner, duty)
        units += [unit] if unit else []
        return unit is not None

    def _serve(self, units: list[Unit], stream: int, duty: float) -> bool:
        """Adds a heater or a cooler to a stream, unless it has one on that utility."""
        utilities = self._problem.utilities[stream] if stream < self._streams else None
        if not utilities:
            return False
        utility = utilities[self._any(len(utilities))]
        if any(stream in unit[:2] and utility in unit[:2] for unit in units):
            return False
        places = self._places[stream]
        place = places[-1] if self._random.random() < 0.5 else places[self._any(len(places))]
        units.append(_served(self._problem, stream, utility, place.stage, duty))
        return True

    def _mend(self, units: list[Unit], streams: Iterable[int], duty: float, chance: float) -> None:
        """By chance, lets a utility make up what each of these streams has lost."""
        for stream in streams:
            if self._random.random() < chance:
                self._serve(units, stream, duty)

    def _take(self, units: list[Unit], streams: Collection[int]) -> Unit | None:
        """Removes any unit, other than the newest, that is on one of these streams."""
        near = [index for index, unit in enumerate(units[:-1]) if unit.hot in streams or unit.cold in streams]
        return units.pop(near[self._any(len(near))]) if near else None

    def _two_exchangers(self, units: list[Unit]) -> tuple[int, int] | None:
        """The places in the list of two exchangers, each of whose hot streams can serve the other's cold one."""
        partners = self._problem.partners
        for _ in range(_TRIES):
            first = self._any(len(units))
            second = self._any(len(units))
            one = units[first]
            other = units[second]
            are_exchangers = first != second and max(*one[:2], *other[:2]) < self._streams
            if are_exchangers and other.cold in partners[one.hot] and one.cold in partners[other.hot]:
                return first, second
        return None

    def _add(self, units: list[Unit]) -> bool:
        return self._join(units, self._any(self._streams))

    def _replace(self, units: list[Unit]) -> bool:
        """Adds an exchanger, and drops a unit on one of its streams, or one on each."""
        if not self._add(units):
            return False
        new = units[-1]
        groups = [(new.hot,), (new.cold,)] if self._random.random() < 0.3 else [new[:2]]
        dropped = [unit for group in groups if (unit := self._take(units, group))]
        if not dropped:
            return False
        units[-1] = new._replace(duty=dropped[0].duty)
        others = [stream for unit in dropped for stream in unit[:2] if stream not in new[:2]]
        if len(others) == 2 and max(others) < self._streams and others[1] in self._problem.partners[others[0]]:
            closing = self._exchanger(others[0], others[1], dropped[1].duty)
            units += [closing] if closing else []
        else:
            self._mend(units, others, dropped[0].duty, 0.3)
        return True

    def _drop(self, units: list[Unit]) -> bool:
        unit = units.pop(self._any(len(units)))
        if max(unit[:2]) < self._streams:
            self._mend(units, unit[:2], unit.duty, 0.4)
        return True

    def _rewire(self, units: list[Unit]) -> bool:
        """Gives a unit another stream on one side. A heater or a cooler may so become an exchanger."""
        index = self._any(len(units))
        unit = units[index]
        kept = self._any(2)
        stream = unit.stream(kept)
        if stream >= self._streams or not self._join(units, stream, unit.duty):
            return False
        new = units.pop()
        keeps_place = unit.stage(kept) < LAST_STAGE and self._random.random() < 0.8
        units[index] = new.moved(kept, stream, unit.stage(kept)) if keeps_place else new
        self._mend(units, [unit.stream(1 - kept)], unit.duty, 0.3)
        return True

    def _swap_ends(self, units: list[Unit]) -> bool:
        """Lets two exchangers trade their places on the hot side or on the cold side."""
        if (pair := self._two_exchangers(units)) is None:
            return False
        first, second = pair
        one = units[first]
        other = units[second]
        units[first] = one.moved(COLD, other.cold, other.cold_stage)
        units[second] = other.moved(COLD, one.cold, one.cold_stage)
        self._mend(units, (*one[:2], *other[:2]), abs(one.duty - other.duty), 0.15)
        return True

    def _share_ends(self, units: list[Unit]) -> bool:
        """Lets two exchangers trade part of their duties, through two new ones beside them. One of the old may go."""
        if (pair := self._two_exchangers(units)) is None:
            return False
        one, other = (units[index] for index in pair)
        if one.hot == other.hot or one.cold == other.cold:
            return False
        # The traded part is the hot end of an old exchanger, its cold end, or a branch.
        step, other_step = self._random.choices((-0.5, 0.0, 0.5), k=2)
        duty = 0.5 * min(one.duty, other.duty)
        units.append(Unit(one.hot, other.cold, one.hot_stage + step, other.cold_stage - other_step, duty))
        units.append(Unit(other.hot, one.cold, other.hot_stage + other_step, one.cold_stage - step, duty))
        if self._random.random() < 0.6:
            del units[pair[one.duty > other.duty]]
        return True

    def _shift(self, units: list[Unit]) -> bool:
        """Moves a unit along one of its streams or both, which may make a split or undo one."""
        index = self._any(len(units))
        unit = units[index]
        for side in (HOT, COLD) if self._random.random() < 0.25 else (self._any(2),):
            stream = unit.stream(side)
            if stream < self._streams and unit.stage(side) < LAST_STAGE:
                others = [place for place in self._places[stream] if place.stage != unit.stage(side)]
                if len(others) > 2:
                    units[index] = units[index].moved(side, stream, others[self._any(len(others))].stage)
        return units[index] is not unit

    def _add_utility(self, units: list[Unit]) -> bool:
        stream = self._any(self._streams)
        return self._serve(units, stream, 0.2 * self._heat[stream])

    def _move_utility(self, units: list[Unit]) -> bool:
        """Drops a heater or a cooler, and adds one: on the same stream if that has a choice, or on any."""
        served = [index for index, unit in enumerate(units) if max(unit[:2]) >= self._streams]
        if not served:
            return False
        unit = units.pop(served[self._any(len(served))])
        stream = min(unit.hot, unit.cold)
        if len(self._problem.utilities[stream]) < 2 or self._random.random() < 0.5:
            stream = self._any(self._streams)
        return self._serve(units, stream, unit.duty)

    def _swap_streams(self, units: list[Unit]) -> bool:
        """Lets two hot streams, or two cold ones, trade all their exchangers."""
        problem = self._problem
        first = self._any(self._streams)
        second = self._any(self._streams)
        if first == second or problem.is_hot[first] != problem.is_hot[second]:
            return False
        side = self._side(first)
        for index, unit in enumerate(units):
            if unit[side] in (first, second):
                stream = first + second - unit.stream(side)
                other = unit.stream(1 - side)
                if other in problem.partners[stream]:
                    units[index] = unit.moved(side, stream, unit.stage(side))
                elif other in problem.utilities[stream]:
                    units[index] = _served(problem, stream, other, min(unit.stage(side), LAST_STAGE - 1), unit.duty)
                else:
                    return False
        self._mend(units, (first, second), abs(self._heat[first] - self._heat[second]), 0.3)
        return True
