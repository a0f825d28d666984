"""Features that can be added to any network: choices, cost laws, a unit's own variables, scenarios and so on."""

from differential.draws import Draws, short
from differential.plant import (
    Curve,
    Duty,
    Economics,
    Engine,
    Floor,
    Heat,
    Inventory,
    Penalty,
    Plant,
    QualityLimit,
    Quota,
    Setting,
    Sizing,
    Switched,
    Uncertain,
    Unit,
    Utility,
    Varying,
)

LAWS = ("concave", "convex", "linear", "constant", "scale_limit", "existing", "catalogue", "pieces")


def equipment(plant: Plant) -> list[Unit]:
    """The units between the sources and the sinks, storage apart."""
    return plant.of_kind("mixer", "separator", "reactor")


def buyers(plant: Plant) -> list[Unit]:
    """The sinks that take products."""
    return [unit for unit in plant.of_kind("sink") if unit.name.startswith("buyer")]


def make_optional(draw: Draws, unit: Unit) -> None:
    """Lets a unit be left out, and gives it a fixed cost and perhaps a least flow."""
    unit.optional = True
    unit.fixed_cost = draw.between(3, 50)
    if draw.chance(0.25):
        unit.low = draw.between(2, 4.9)


def add_optional_stream(draw: Draws, plant: Plant) -> None:
    """Lets one branch of a split be left out, with a fixed cost and a range on its share or its flow."""
    branches = [stream for stream in plant.streams if len(plant.leaving(stream.outlet)) > 1]
    if not branches:
        return
    stream = draw.choice(branches)
    stream.optional = True
    stream.fixed_cost = draw.between(1, 25)
    if draw.chance(0.6):
        stream.fraction = (draw.between(0.1, 0.35), draw.between(0.4, 0.8))
    else:
        stream.low = draw.between(2, 9)
        stream.high = draw.between(12, 50)


def add_cost_law(draw: Draws, unit: Unit, law: str) -> None:
    """Sizes a unit, and costs it by one of `LAWS`."""
    sizing = Sizing(coefficient=draw.between(60, 260), base=draw.choice([10.0, 20.0, 25.0]))
    unit.sizing = sizing
    if law == "catalogue":
        sizes = [draw.between(8, 18), draw.between(22, 38), draw.between(42, 80)]
        sizing.catalogue = {size: short(draw.uniform(14, 24) * size**0.7) for size in sizes}
        return
    bends_either_way = law in ("constant", "scale_limit", "existing", "pieces")
    if law == "convex" or (bends_either_way and draw.chance(0.35)):
        sizing.exponent = draw.choice([1.3, 1.5, 2.0])
    elif law != "linear":
        sizing.exponent = draw.choice([0.5, 0.6, 0.67, 0.7, 0.8, 0.9])
    if law == "constant" or draw.chance(0.2):
        sizing.constant = draw.between(20, 150)
    if law == "scale_limit":
        sizing.scale_limit = draw.between(6, 35)
    if law == "existing":
        sizing.existing = draw.between(4, 20)
    elif draw.chance(0.35):
        sizing.min_size = draw.between(4, 24)
    if law == "pieces":
        sizing.pieces = draw.randint(4, 12)
    if law == "pieces" or draw.chance(0.25):
        sizing.max_size = draw.between(30, 80)
    if draw.chance(0.15):
        sizing.turndown = draw.between(0.2, 0.6)


def add_economics(draw: Draws, plant: Plant) -> None:
    """Sets the terms on which capex is paid for."""
    if plant.objective != "npv" and draw.chance(0.5):
        plant.economics = Economics(capital_charge=draw.between(0.1, 0.3))
    else:
        plant.economics = Economics(None, draw.between(0.04, 0.14), draw.randint(6, 25), draw.choice([0.0, 0.3]))


def add_setting(draw: Draws, unit: Unit) -> None:
    """Gives a unit a variable whose functions are undefined or not zero where the variable is zero."""
    low = draw.between(1.3, 2.5)
    high = draw.between(4, 12)
    falling = draw.choice(["quotient", "power", "inverse_log"])
    rising = draw.choice(["log", "root", "power", "decay"])
    if draw.chance(0.6):
        cost = Curve(draw.between(20, 120), falling, -draw.between(0.4, 2))
        running = Curve(draw.between(0.3, 1.5), rising, draw.between(0.3, 0.9))
        unit.setting = Setting(low, high, draw.chance(0.6), cost, running_cost=running)
    else:
        cost = Curve(draw.between(10, 70), rising, draw.between(0.3, 1.6))
        capacity = Curve(draw.between(12, 30), draw.choice(["log", "root", "power"]), draw.between(0.3, 0.9))
        unit.setting = Setting(low, high, draw.chance(0.6), cost, capacity=capacity)


def add_condition(draw: Draws, plant: Plant, unit: Unit) -> None:
    """Makes a charge, a price, a requirement or another choice depend on whether an optional unit is built."""
    buyer = draw.choice(buyers(plant))
    others = [name for name in plant.choices() if name != unit.name]
    form = draw.choice(["penalty", "penalty", "price", "floor", "implication"])
    if form == "price" and isinstance(buyer.price, float):
        buyer.price = Switched(unit.name, short(buyer.price * draw.uniform(0.9, 1.15)), buyer.price)
    elif form == "floor":
        plant.floors.append(Floor(buyer.name, draw.between(4, 14), _floor_shape(draw), unless=unit.name))
    elif form == "implication" and others:
        plant.implications.append((unit.name, draw.choice(others)))
    else:
        unit.low = draw.between(2, 4.9)
        shape = draw.choice(["quotient", "log", "power"])
        coefficient = draw.between(3, 20) if shape == "log" else draw.between(50, 400)
        curve = Curve(coefficient, shape, -draw.between(0.3, 1.5))
        plant.penalties.append(Penalty(unit.name, curve, draw.choice([0.0, draw.between(5, 40)])))


def _floor_shape(draw: Draws) -> str:
    return draw.choice(["plain", "log", "log", "root", "quotient"])


def _varied(draw: Draws, table: str, value: float, count: int, spread: float) -> Varying:
    return Varying(table, tuple(short(value * draw.uniform(1 - spread, 1 + spread)) for _ in range(count)))


def add_scenarios(draw: Draws, plant: Plant, count: int) -> None:
    """Makes a feed's price, and a buyer's price or demand, differ between scenarios."""
    tenths = [1] * count
    for _ in range(10 - count):
        tenths[draw.randrange(count)] += 1
    plant.weights = tuple(tenth / 10 for tenth in tenths)
    feed = draw.choice(plant.of_kind("source"))
    buyer = draw.choice(buyers(plant))
    if isinstance(feed.price, float):
        feed.price = _varied(draw, "market", feed.price, count, 0.4)
    if isinstance(buyer.price, float) and draw.chance(0.6):
        buyer.price = _varied(draw, "market", buyer.price, count, 0.3)
    if isinstance(buyer.high, float) and draw.chance(0.7):
        buyer.high = _varied(draw, "market", buyer.high, count, 0.6)


def add_scenario_requirement(draw: Draws, plant: Plant) -> None:
    """Adds a requirement for one scenario, which another scenario may be unable to meet."""
    count = len(plant.weights)
    scenario = draw.randrange(count)
    buyer = draw.choice(buyers(plant))
    if "sulfur" in plant.components and draw.chance(0.4):
        plant.quality_limits.append(QualityLimit(buyer.name, "sulfur", draw.between(0.8, 1.5) + 0.003, True, scenario))
        return
    plant.floors.append(Floor(buyer.name, draw.between(3, 14), _floor_shape(draw), scenario))
    if draw.chance(0.7):
        demands = [draw.between(15, 60) for _ in range(count)]
        demands[scenario - 1] = 0.0
        buyer.high = Varying("market", tuple(demands))


def add_periods(draw: Draws, plant: Plant, count: int) -> None:
    """Gives the first buyer a demand in each period, perhaps none in one, and the feeds prices that vary."""
    plant.lengths = (1.0,) * count
    if draw.chance(0.4):
        plant.lengths = tuple(draw.choice([0.5, 1.0, 2.0]) for _ in range(count))
    plant.cyclic = draw.chance(0.6)
    needs = [draw.between(3, 14) for _ in range(count)]
    if draw.chance(0.6):
        needs[draw.randrange(count)] = 0.0
    buyer = plant.units["buyer0"]
    buyer.high = None
    buyer.flow = Varying("day", tuple(needs))
    for feed in plant.of_kind("source"):
        feed.price = _varied(draw, "day", feed.price, count, 0.5)
    if plant.quality_limits and draw.chance(0.7):
        plant.quality_limits[0].averaged = True


def add_storage(draw: Draws, plant: Plant) -> None:
    """Adds a supply of the pure bulk whose price swings, and a storage for it."""
    price = _varied(draw, "day", draw.between(7, 13), len(plant.lengths), 0.7)
    plant.add("import0", "source", price=price, high=draw.between(10, 40))
    inventory = Inventory()
    if draw.chance(0.4):
        inventory.loss = draw.between(0.01, 0.1)
    if draw.chance(0.4):
        inventory.efficiency = draw.between(0.8, 0.98)
    if not plant.cyclic and draw.chance(0.5):
        inventory.initial = draw.between(2, 12)
    sizing = Sizing(draw.between(5, 40), exponent=draw.choice([1.0, 1.0, 0.7]), max_size=draw.between(20, 80))
    # The manual does not say whether a size must cover the initial level, so the least size does.
    sizing.min_size = inventory.initial or None
    store = plant.add("store", "storage", inventory=inventory, sizing=sizing)
    if draw.chance(0.65):
        store.optional = True
        store.fixed_cost = draw.between(2, 30)
    if draw.chance(0.25):
        inventory.reserve = draw.between(1, 6)
    elif draw.chance(0.3):
        plant.stocks["store"] = draw.between(1, 6)
    plant.connect("import0", "store", "buyer0")
    plant.connect("store", *[buyer.name for buyer in buyers(plant)])


def add_uncertainty(draw: Draws, plant: Plant) -> None:
    """Makes prices uncertain, and perhaps the factors of a quota on the feeds."""
    shape = draw.choice(["box", "polyhedral", "ellipsoidal"])
    sizes = {"box": (0.3, 1.2), "polyhedral": (0.6, 2.6), "ellipsoidal": (0.6, 1.6)}
    plant.uncertainty_set = (shape, draw.between(*sizes[shape]))
    priced = [unit for unit in plant.of_kind("source") + buyers(plant) if isinstance(unit.price, float)]
    for unit in draw.some(priced, least=2)[:4]:
        unit.price = Uncertain(unit.price, short(unit.price * draw.uniform(0.04, 0.25)))
    if draw.chance(0.5):
        factors = {
            feed.name: Uncertain(draw.between(0.7, 2), draw.between(0.1, 0.6)) for feed in plant.of_kind("source")
        }
        plant.quota = Quota(factors, draw.between(25, 90))


def add_heat(draw: Draws, plant: Plant, with_engine: bool) -> None:
    """Adds a cascade of hot and cold duties, some in proportion to the units' flows, and perhaps a heat engine."""
    duties = [Duty("flue", draw.randint(700, 950), draw.randint(370, 450), draw.between(30, 100), is_hot=True)]
    for number in range(draw.randint(1, 3)):
        colder = draw.randint(320, 520)
        warmer = colder + draw.choice([0, draw.randint(20, 180), draw.randint(20, 180)])
        duty = Duty(f"duty{number}", colder, warmer, draw.between(5, 50), is_hot=False)
        if number > 0 and draw.chance(0.5):
            duty = Duty(duty.name, warmer, colder, duty.heat, is_hot=True)
        if draw.chance(0.6):
            duty.unit = draw.choice(equipment(plant)).name
            duty.heat = draw.between(0.3, 2)
        duties.append(duty)
    utilities = [Utility("fuel", 1100, draw.between(5, 8), True), Utility("water", 288, draw.between(0.05, 0.4), False)]
    if draw.chance(0.5):
        utilities.append(Utility("steam", draw.randint(420, 520) + 0.5, draw.between(3.5, 4.9), True))
    plant.heat = Heat(draw.choice([5, 10, 20]), duties, utilities)
    if with_engine:
        plant.heat.engine = _engine(draw)


def _engine(draw: Draws) -> Engine:
    """An engine whose power is worth too little to pay for fuel, so that the cascade limits it."""
    engine = Engine(
        boiler_pressures=sorted(draw.sample([5.0, 10.0, 20.0, 40.0, 60.0, 100.0], draw.randint(1, 3))),
        condenser_pressures=sorted(draw.sample([0.1, 0.3, 1.0, 2.0], draw.randint(1, 2))),
        turbine_temperatures=sorted(draw.sample([620.0, 673.0, 750.0, 820.0], draw.randint(1, 2))),
        at_most=draw.randint(1, 2),
        power_price=draw.between(3, 4.9),
        sizing=Sizing(max_size=draw.between(15, 90)),
    )
    if draw.chance(0.4):
        engine.turbine_efficiency = draw.between(0.7, 0.9)
        engine.pump_efficiency = draw.between(0.6, 0.85)
    if draw.chance(0.3):
        engine.sizing.coefficient = draw.between(20, 90)
        engine.sizing.exponent = draw.choice([0.7, 1.0])
    return engine
