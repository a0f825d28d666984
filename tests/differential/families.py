"""The families of generated plants. A seed gives the family and the plant, the same on every run."""

from differential import features, networks
from differential.draws import Draws, short
from differential.features import LAWS, buyers, equipment
from differential.networks import PERCENT, TRACES
from differential.plant import Plant, QualityLimit, Sizing


def _levels(draw: Draws) -> tuple[float, ...]:
    return draw.choice([PERCENT, TRACES, TRACES])


def _linear_network(draw: Draws) -> Plant:
    """A network in which no mixture is split."""
    if draw.chance(0.5):
        return networks.routes(draw)
    plant = networks.blending(draw, _levels(draw), pools=0, impurities=draw.choice([1, 1, 2]))
    if draw.chance(0.3):
        networks.add_guard(draw, plant, recycle=False)
    return plant


def _network(draw: Draws, pooled: float) -> Plant:
    """A network that has a pool with the probability `pooled`."""
    if draw.chance(pooled):
        return networks.blending(draw, _levels(draw), pools=1)
    return _linear_network(draw)


def _add_investments(draw: Draws, plant: Plant, count: int, laws: tuple[str, ...], optional: float) -> None:
    """Gives up to `count` units a cost law, and makes each optional with the probability `optional`."""
    units = equipment(plant)
    for unit in draw.sample(units, min(count, len(units))):
        features.add_cost_law(draw, unit, draw.choice(laws))
        if draw.chance(optional):
            features.make_optional(draw, unit)


def _pooling(draw: Draws, levels: tuple[float, ...]) -> Plant:
    pools = draw.choice([1, 1, 2])
    plant = networks.blending(draw, levels, pools, impurities=draw.choice([1, 1, 1, 2]))
    if pools == 1 and draw.chance(0.6):
        networks.add_guard(draw, plant, recycle=draw.chance(0.5))
    if draw.chance(0.6):
        features.make_optional(draw, equipment(plant)[-1])
    if draw.chance(0.35):
        features.add_optional_stream(draw, plant)
    if draw.chance(0.25):
        features.add_cost_law(draw, equipment(plant)[-1], draw.choice(LAWS))
    if draw.chance(0.2):
        draw.choice(buyers(plant)).low = draw.between(3, 12)
    return plant


def pooling(draw: Draws) -> Plant:
    """Pools, recycles and separators, with qualities in per cent."""
    return _pooling(draw, PERCENT)


def traces(draw: Draws) -> Plant:
    """The same, with qualities from parts per million to parts per trillion."""
    plant = _pooling(draw, TRACES)
    if draw.chance(0.15):
        plant.quality_limits[0].limit = short(plant.units["feed1"].qualities["sulfur"] * draw.uniform(0.4, 0.9))
    return plant


def costs(draw: Draws) -> Plant:
    """Every kind of cost law, under profit, cost or net present value."""
    plant = _network(draw, pooled=0.15)
    _add_investments(draw, plant, draw.randint(1, 3), LAWS[:-1], optional=0.5)
    if draw.chance(0.3):
        plant.units["buyer0"].low = draw.between(5, 14)
        plant.objective = "cost"
    elif draw.chance(0.25):
        plant.objective = "npv"
    return plant


def pieces(draw: Draws) -> Plant:
    """Piecewise linear cost laws."""
    plant = _network(draw, pooled=0.15)
    _add_investments(draw, plant, draw.randint(1, 2), ("pieces",), optional=0.5)
    if draw.chance(0.3):
        features.add_scenarios(draw, plant, 2)
    return plant


def reactors(draw: Draws) -> Plant:
    """Arrhenius laws, with the temperature as a decision."""
    plant = networks.reacting(draw)
    reactor = plant.of_kind("reactor")[-1]
    if draw.chance(0.55):
        features.make_optional(draw, reactor)
        reactor.fixed_cost = draw.between(10, 250)
    if draw.chance(0.25):
        features.add_cost_law(draw, reactor, draw.choice(LAWS[:-1]))
    return plant


def optional(draw: Draws) -> Plant:
    """Optional units with functions of their own variables, and optional streams."""
    plant = _network(draw, pooled=0.15)
    for unit in draw.some(equipment(plant))[:2]:
        features.make_optional(draw, unit)
        unit.fixed_cost = draw.between(5, 130)
        features.add_setting(draw, unit)
    if draw.chance(0.4):
        features.add_optional_stream(draw, plant)
    return plant


def conditions(draw: Draws) -> Plant:
    """Expressions and requirements that depend on what is built."""
    plant = _network(draw, pooled=0.2)
    units = draw.some(equipment(plant))[:2]
    for unit in units:
        features.make_optional(draw, unit)
        unit.fixed_cost = draw.between(5, 130)
    for unit in units:
        features.add_condition(draw, plant, unit)
    if draw.chance(0.25):
        features.add_cost_law(draw, units[0], draw.choice(LAWS[:-1]))
    return plant


def ratios(draw: Draws) -> Plant:
    """The least cost per product, or the highest purity that breaks even.

    No cost is convex and nothing is recycled, so a design can grow at no loss until a limit binds. The optimum is
    therefore reached at a real flow. Enriched traces start below parts per million, where their mass stays negligible.
    """
    plant = networks.concentrator(draw, draw.choice([PERCENT, TRACES[2:]]))
    stage = equipment(plant)[-1]
    if draw.chance(0.6):
        stage.sizing = Sizing(draw.between(30, 150), exponent=draw.choice([0.6, 0.7, 1.0]))
    if draw.chance(0.5):
        features.make_optional(draw, stage)
    if draw.chance(0.25):
        plant.units["buyer0"].low = draw.between(3, 12)
    if draw.chance(0.5):
        plant.objective = "purity"
        plant.must_break_even = draw.chance(0.8)
    else:
        plant.objective = "unit_cost"
        plant.units["buyer0"].price = None
        plant.quality_limits.append(QualityLimit("buyer0", "gold", draw.between(1.2, 3) + 0.003, is_upper=False))
    return plant


def scenarios(draw: Draws) -> Plant:
    """Two-stage plants, some with a requirement in one scenario or a term for risk."""
    pooled = draw.chance(0.25)
    plant = _network(draw, pooled=float(pooled))
    _add_investments(draw, plant, draw.randint(1, 2), LAWS[:-1], optional=0.6)
    features.add_scenarios(draw, plant, 2 if pooled else draw.randint(2, 4))
    if draw.chance(0.4):
        features.add_scenario_requirement(draw, plant)
    if draw.chance(0.15):
        plant.objective = "cvar"
    elif draw.chance(0.15):
        plant.objective = "npv"
    return plant


def periods(draw: Draws) -> Plant:
    """Periods, with idle ones, storage, and limits on an average quality."""
    plant = _linear_network(draw)
    features.add_periods(draw, plant, draw.randint(2, 4))
    if draw.chance(0.75):
        features.add_storage(draw, plant)
    if draw.chance(0.4):
        _add_investments(draw, plant, 1, LAWS[:-1], optional=0.4)
    if draw.chance(0.2):
        features.add_scenarios(draw, plant, 2)
    plant.objective = draw.choice(["profit", "cost"])
    return plant


def robust(draw: Draws) -> Plant:
    """Box, polyhedral and ellipsoidal counterparts."""
    plant = _network(draw, pooled=0.15)
    features.add_uncertainty(draw, plant)
    if draw.chance(0.5):
        _add_investments(draw, plant, 1, LAWS[:-1], optional=0.7)
    return plant


def heat(draw: Draws) -> Plant:
    """Heat cascades, most with a heat engine."""
    plant = _network(draw, pooled=0.1)
    features.add_heat(draw, plant, with_engine=draw.chance(0.8))
    if draw.chance(0.4):
        _add_investments(draw, plant, 1, LAWS[:-1], optional=0.7)
    return plant


def extremes(draw: Draws) -> Plant:
    """Plants that are infeasible or unbounded, and plants that only just are not."""
    if draw.chance(0.5):
        return _demanding(draw)
    plant = _network(draw, pooled=0.3)
    price = draw.between(3, 9)
    plant.add("sea", "source", price=price)
    works = plant.add("works", "mixer")
    world = plant.add("world", "sink", price=short(price + draw.uniform(0.5, 4)))
    plant.connect("sea", "works")
    plant.connect("works", "world")
    if draw.chance(0.3):
        # The marginal annuity passes the margin at a size below 300.
        works.sizing = Sizing(draw.between(20, 100), exponent=2.0)
        return plant
    plant.endless = world.name
    if draw.chance(0.75):
        works.sizing = Sizing(short(10 ** draw.uniform(1.5, 4)), exponent=draw.choice([0.5, 0.6, 0.7]))
    return plant


def _demanding(draw: Draws) -> Plant:
    """A plant with a demand that must be met, near the edge of what its cleanest feed allows."""
    plant = _pooling(draw, _levels(draw))
    plant.units["buyer0"].low = draw.between(5, 14)
    cleanest = plant.units["feed1"]
    if draw.chance(0.6):
        factor = draw.choice([0.5, 0.9, 0.98, 1.02, 1.1])
        plant.quality_limits[0].limit = cleanest.qualities["sulfur"] * factor
    else:
        cleanest.high = draw.between(1, 6)
    return plant


FAMILIES = {
    family.__name__: family
    for family in (
        pooling,
        traces,
        costs,
        pieces,
        reactors,
        optional,
        conditions,
        ratios,
        scenarios,
        periods,
        robust,
        heat,
        extremes,
    )
}


def family_of(seed: int) -> str:
    """The families take the seeds in turn."""
    return list(FAMILIES)[seed % len(FAMILIES)]


def generate(seed: int) -> Plant:
    """The plant of a seed."""
    draw = Draws(f"plant {seed}")
    plant = FAMILIES[family_of(seed)](draw)
    features.add_economics(draw, plant)
    return plant
