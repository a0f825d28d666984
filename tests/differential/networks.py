"""Random networks of units and streams, on which the families build.

Every flow is limited by the data, round a recycle too, so that an optional unit always has a bound to switch off.
"""

import math

from differential.draws import Draws, short
from differential.plant import Kinetics, Plant, QualityLimit, Reaction

PERCENT = (0.01,)
TRACES = (1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12)


def routes(draw: Draws) -> Plant:
    """One material, with mills in parallel and in series between its sources and its buyers."""
    plant = Plant()
    feeds = [f"feed{n}" for n in range(draw.randint(1, 2))]
    mills = [f"mill{n}" for n in range(draw.randint(2, 3))]
    buyers = [f"buyer{n}" for n in range(draw.randint(1, 2))]
    for name in feeds:
        plant.add(name, "source", price=draw.between(3, 8), high=draw.between(25, 90))
    for name in mills:
        plant.add(name, "mixer", running_cost=draw.between(0.1, 1.5))
    for name in buyers:
        plant.add(name, "sink", price=draw.between(13, 20), high=draw.between(15, 70))
    plant.units[mills[0]].high = draw.between(10, 50)
    for name in feeds:
        plant.connect(name, *draw.some(mills))
    for name in mills:
        plant.connect(draw.choice(feeds), name)
        plant.connect(name, draw.choice(buyers))
    for name in buyers:
        plant.connect(draw.choice(mills), name)
    if draw.chance(0.3):
        plant.connect(mills[0], mills[1])
    if draw.chance(0.5):
        plant.add("spot", "sink", price=draw.between(6, 10), high=draw.between(10, 40))
        plant.connect(feeds[0], "spot")
    return plant


def blending(draw: Draws, levels: tuple[float, ...], pools: int, impurities: int = 1) -> Plant:
    """Feeds that cost more the cleaner they are, blended to the buyers' limits directly or through pools."""
    plant = Plant(components=("oil", "sulfur", "mercury")[: impurities + 1], levels=levels)
    ranges = [(2.8, 4.5), (0.2, 1.1), (1.3, 2.6)][: draw.choice([2, 3, 3])]
    feeds = [f"feed{n}" for n in range(len(ranges))]
    buyers = ["buyer0", "buyer1"]
    for name, (low, high) in zip(feeds, ranges, strict=True):
        sulfur = draw.between(low, high)
        feed = plant.add(name, "source", price=short(draw.uniform(14, 17) - 2.6 * sulfur), qualities={"sulfur": sulfur})
        if impurities > 1:
            feed.qualities["mercury"] = draw.between(0.3, 3)
        if draw.chance(0.6):
            feed.high = draw.between(15, 80)
    for name, (low, high) in zip(buyers, [(1.2, 1.9), (2, 3.2)], strict=True):
        limit = draw.between(low, high) + 0.003
        plant.add(name, "sink", price=short(draw.uniform(17.5, 21) - 2.6 * limit), high=draw.between(15, 70))
        plant.quality_limits.append(QualityLimit(name, "sulfur", limit))
    if impurities > 1:
        plant.quality_limits.append(QualityLimit(draw.choice(buyers), "mercury", draw.between(1.5, 2.8) + 0.003))
    if pools == 0:
        _blend_directly(draw, plant, feeds, buyers)
    else:
        _blend_in_pools(draw, plant, feeds, buyers, pools)
    return plant


def _blend_directly(draw: Draws, plant: Plant, feeds: list[str], buyers: list[str]) -> None:
    """Gives each buyer a blender of its own, so that no mixture is split."""
    for number, buyer in enumerate(buyers):
        blender = plant.add(f"blender{number}", "mixer")
        plant.connect(blender.name, buyer)
        for feed in feeds:
            plant.connect(feed, blender.name)
    if draw.chance(0.5):
        plant.connect(feeds[1], draw.choice(buyers))


def _blend_in_pools(draw: Draws, plant: Plant, feeds: list[str], buyers: list[str], pools: int) -> None:
    plant.add("pool0", "mixer")
    plant.connect(feeds[0], "pool0")
    plant.connect(feeds[1], "pool0")
    plant.connect("pool0", *buyers)
    plant.connect(feeds[-1], *draw.some(buyers))
    if draw.chance(0.4):
        plant.units["pool0"].high = draw.between(20, 90)
    if pools > 1:
        plant.add("pool1", "mixer", high=draw.between(15, 60))
        plant.connect(draw.choice(feeds), "pool1")
        plant.connect(draw.choice(["pool0", feeds[-1]]), "pool1")
        plant.connect("pool1", draw.choice(buyers))
        if draw.chance(0.5):
            plant.connect("pool0", "pool1")
            plant.connect("pool1", "pool0")
            plant.units["pool0"].high = draw.between(40, 100)


def add_guard(draw: Draws, plant: Plant, recycle: bool) -> None:
    """Adds a separator that takes out sulfur: on the dirtiest feed, or in a recycle round the first pool."""
    shares = {"sulfur": draw.between(0.5, 0.99), "oil": draw.choice([0.0, draw.between(0.01, 0.1)])}
    plant.add("guard", "separator", shares=shares, running_cost=draw.between(1, 5), high=draw.between(10, 50))
    plant.add("dump", "sink", price=-draw.between(0.1, 2))
    plant.connect("guard.cut", "dump")
    if recycle:
        plant.units["pool0"].high = draw.between(50, 100)
        plant.connect("pool0", "guard")
        plant.connect("guard.main", "pool0")
    else:
        plant.connect("feed0", "guard")
        plant.connect("guard.main", draw.choice(plant.of_kind("mixer")).name)


def concentrator(draw: Draws, levels: tuple[float, ...]) -> Plant:
    """Ores that reach one buyer raw, or through one or two separators that enrich them."""
    plant = Plant(components=("rock", "gold"), levels=levels, product="buyer0")
    plant.add("buyer0", "sink", price=draw.between(14, 24), high=draw.between(20, 60))
    plant.add("dump", "sink", price=-draw.between(0.1, 1))
    stages = [f"stage{n}" for n in range(draw.randint(1, 2))]
    for name in stages:
        shares = {"gold": draw.between(0.05, 0.2), "rock": draw.between(0.35, 0.6)}
        plant.add(name, "separator", shares=shares, running_cost=draw.between(0.5, 2))
        plant.connect(f"{name}.cut", "dump")
        plant.connect(f"{name}.main", "buyer0")
    if len(stages) > 1:
        plant.connect("stage0.main", "stage1")
    for number in range(draw.randint(2, 3)):
        grade = draw.between(0.5, 1.4) + number
        price = short(draw.uniform(1, 3) + 2.5 * grade)
        feed = plant.add(f"feed{number}", "source", price=price, high=draw.between(20, 80), qualities={"gold": grade})
        plant.connect(feed.name, "stage0")
        if number == 0 or draw.chance(0.5):
            plant.connect(feed.name, "buyer0")
    return plant


def reacting(draw: Draws) -> Plant:
    """A feed of A, which a reactor turns into B and perhaps on into C, with a bypass or a recycle."""
    plant = Plant(components=("A", "B", "C"), levels=(1.0,), by_moles=True)
    plant.add("feed0", "source", price=draw.between(2, 5), high=draw.between(10, 60))
    prices = {"A": draw.between(0.5, 6), "B": draw.between(10, 20), "C": draw.between(0.1, 2)}
    plant.add("buyer0", "sink", component_prices=prices)
    layout = draw.choice(["once", "bypass", "bypass", "recycle", "parallel"])
    plant.add("tank0", "reactor", kinetics=_kinetics(draw, overreacts=layout != "parallel" and draw.chance(0.6)))
    plant.connect("feed0", "tank0")
    if layout == "recycle":
        plant.units["tank0"].high = draw.between(30, 90)
        plant.add("still", "separator", shares={"A": draw.between(0.6, 0.95)}, running_cost=draw.between(0.1, 0.8))
        plant.connect("tank0", "still")
        plant.connect("still.cut", "tank0")
        plant.connect("still.main", "buyer0")
    else:
        plant.connect("tank0", "buyer0")
    if layout == "parallel":
        plant.units["tank0"].high = draw.between(5, 30)
        plant.add("tank1", "reactor", kinetics=_kinetics(draw, overreacts=False))
        plant.connect("feed0", "tank1")
        plant.connect("tank1", "buyer0")
    if layout == "bypass":
        plant.connect("feed0", "buyer0")
    if draw.chance(0.25):
        plant.quality_limits.append(QualityLimit("buyer0", "A", draw.between(0.1, 0.4)))
    return plant


def _kinetics(draw: Draws, overreacts: bool) -> Kinetics:
    """Arrhenius laws whose rate constants pass 1 within or just above the range of temperature."""
    middle = draw.randint(330, 600)
    regime = "stirred"
    if not overreacts and draw.chance(0.4):
        regime = "plug"
    reactions = [_reaction(draw, "A", "B", middle, regime)]
    if overreacts:
        reactions.append(_reaction(draw, "B", "C", middle * draw.uniform(1.05, 1.12), regime))
    coldest = round(middle * draw.uniform(0.82, 0.97))
    hottest = round(middle * draw.uniform(1.03, 1.12))
    return Kinetics(reactions, coldest, hottest, heating_cost=draw.choice([0.0, draw.between(0.005, 0.05)]))


def _reaction(draw: Draws, reactant: str, product: str, temperature: float, regime: str) -> Reaction:
    factor = short(10 ** draw.uniform(13, 15))
    return Reaction(reactant, product, factor, round(temperature * math.log(factor)), regime)
