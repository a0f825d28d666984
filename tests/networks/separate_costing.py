"""Checks and costs a network from its JSON and the problem's own data. It shares no code with flowc."""

import math
from dataclasses import dataclass

from pytest import approx


@dataclass(frozen=True)
class Side:
    """A stream (with a `heat` in kW) or a utility (with a `price` in USD/(kW yr)). Temperatures are in kelvin."""

    name: str
    hot: bool
    supply: float
    target: float
    film: float
    heat: float | None = None
    price: float | None = None
    share: float | None = None
    zone: str | None = None
    law: tuple | None = None

    def line(self):
        parts = [f"T_in = {self.supply} K", f"T_out = {self.target} K", f"film = {self.film} kW/(m2*K)"]
        parts += [] if self.share is None else [f"approach_share = {self.share} K"]
        parts += [f"zone = {self.zone}"] if self.zone else []
        parts += [law_line(self.law)] if self.law else []
        if self.heat is None:
            service = "heating" if self.hot else "cooling"
            return f"utility {self.name}: {service} {{ {'; '.join(parts)}; buy = {self.price} USD/(kW*yr) }}"
        return (
            f"unit {self.name}: duty {{ {'; '.join(parts)}; {'releases' if self.hot else 'absorbs'} = {self.heat} kW }}"
        )


def law_line(law):
    return "exchanger_cost = {} USD/yr + {} USD/yr * (area / 1 m2)^{}".format(*law)


@dataclass(frozen=True)
class Problem:
    sides: tuple
    approach: float
    law: tuple
    """The fixed charge, the factor and the exponent."""
    forbidden: tuple = ()

    def flowsheet(self):
        bans = ", ".join(f"{hot}: {cold}" for hot, cold in self.forbidden)
        block = [f"approach = {self.approach} K", "network = cheapest", law_line(self.law)]
        block += [f"forbid = {{{bans}}}"] if bans else []
        return "\n".join([f"heat {{ {'; '.join(block)} }}", *(side.line() for side in self.sides), "minimize cost", ""])

    def cost_of(self, network):
        """The yearly cost of a network, once every rule has been asserted."""
        sides = {side.name: side for side in self.sides}
        for side in self.sides:
            end = "hot" if side.hot else "cold"
            follow(side, [(u[f"{end}_in"], u[f"{end}_out"], u["duty"]) for u in network if u[end] == side.name])
        cost = 0.0
        for unit in network:
            hot = sides[unit["hot"]]
            cold = sides[unit["cold"]]
            assert hot.hot and not cold.hot and unit["duty"] > 0
            assert (hot.name, cold.name) not in self.forbidden
            assert hot.heat is None or cold.heat is None or hot.zone == cold.zone
            a = unit["hot_in"] - unit["cold_out"]
            b = unit["hot_out"] - unit["cold_in"]
            assert min(a, b) >= sum(self.approach / 2 if s.share is None else s.share for s in (hot, cold)) - 1e-6
            mean = (a + b) / 2 if abs(a - b) < 1e-5 else (a - b) / math.log(a / b)
            area = unit["duty"] * (1 / hot.film + 1 / cold.film) / mean
            assert unit["area"] == approx(area, rel=1e-7)
            fixed, factor, exponent = hot.law or cold.law or self.law
            cost += fixed + factor * area**exponent + unit["duty"] * (hot.price or cold.price or 0.0)
        return cost


def follow(side, passages):
    """Takes a stream through its units: those that it enters at one temperature share its flow, and then mix."""
    if side.heat is None or side.supply == side.target:
        assert all((start, end) == approx((side.supply, side.target)) for start, end, _ in passages)
        assert side.heat is None or sum(duty for *_, duty in passages) == approx(side.heat)
        return
    CP = side.heat / (side.target - side.supply)
    T = side.supply
    while passages:
        branches = [each for each in passages if abs(each[0] - T) < 1e-7]
        assert sum(duty / (end - start) for start, end, duty in branches) == approx(CP)
        T += sum(duty for *_, duty in branches) / CP
        passages = [each for each in passages if each not in branches]
    assert approx(side.target, abs=1e-5) == T


def random_problem(random, streams):
    """Streams that may be at one temperature, with two or three utilities, and now and then a restriction."""
    sides = []
    for number in range(streams):
        hot = number % 2 == 0
        low, high = sorted(random.sample(range(340, 600, 5), 2))
        low = high if random.random() < 0.2 else low
        sides.append(
            Side(
                f"S{number}",
                hot,
                *((high, low) if hot else (low, high)),
                film=random.choice([0.2, 1.0, 3.0]),
                heat=random.randrange(200, 4000, 50),
                share=random.choice([None, None, None, 2.0, 12.0]),
                zone="far" if random.random() < 0.15 else None,
            )
        )
    sides.append(Side("steam", True, 650, random.choice([650, 630]), 4.0, price=120))
    sides.append(Side("water", False, 290, 305, 1.0, price=12, law=random.choice([None, (1000, 90, 0.9)])))
    if random.random() < 0.5:
        sides.append(Side("low_steam", True, 480, 480, 4.0, price=50))
    law = (random.choice([0, 3000, 8000]), random.choice([100, 600]), random.choice([0.6, 0.8, 1]))
    return Problem(tuple(sides), random.choice([1, 10, 20]), law, (("S0", "S1"),) if random.random() < 0.3 else ())
