"""The units and the scale in which a plant is written, and the factor that they put on its objective."""

from dataclasses import dataclass

from differential.draws import Draws
from differential.plant import Plant

MASSES = {"g": 1e-6, "kg": 1e-3, "lb": 0.45359237e-3, "t": 1.0, "kt": 1e3, "Mt": 1e6}
MOLES = {"mmol": 1e-6, "mol": 1e-3, "kmol": 1.0, "Mmol": 1e3, "Gmol": 1e6}
MONEY = {"USD": 1.0, "kUSD": 1e3, "MUSD": 1e6}
POWERS = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
ENERGIES = {"kWh": 1e-3, "MWh": 1.0, "GJ": 1 / 3.6}
FRACTIONS = {"%": 1e-2, "ppm": 1e-6, "ppb": 1e-9}
MASS_FLOWS = ("g/h", "kg/d", "kg/h", "lb/h", "kg/s", "t/yr", "t/d", "t/h", "kt/yr", "kt/d", "Mt/yr")
MOLAR_FLOWS = ("mmol/h", "mol/h", "mol/s", "kmol/yr", "kmol/d", "kmol/h", "kmol/s", "Mmol/d", "Gmol/yr")
MONEY_RATES = ("USD/yr", "USD/d", "USD/h", "kUSD/yr", "kUSD/d", "kUSD/h", "MUSD/yr")


@dataclass(frozen=True)
class Restatement:
    """What a canonical flow, money rate, power, period and quality of 1 stand for, and what is added to the text.

    With `mixed`, each figure is converted to a unit of its own. `loose` is the figure that stands for no limit.
    """

    flow: str = "t/h"
    money: str = "USD/h"
    power: str = "MW"
    period_hours: float = 24.0
    level: float = 0.01
    year_hours: float = 8760.0
    mixed: bool = False
    loose: float | None = None
    reports: bool = False
    seed: int = 0


def ordinary(plant: Plant) -> Restatement:
    """The canonical numbers as they are, in t/h or kmol/h and in USD/h."""
    return Restatement(flow="kmol/h" if plant.by_moles else "t/h", level=plant.levels[0], reports=True)


def rescaled(draw: Draws, plant: Plant, embellished: bool) -> Restatement:
    """A random scale. If `embellished`, it has reports, and most often mixed units and loose limits."""
    return Restatement(
        flow=draw.choice(MOLAR_FLOWS if plant.by_moles else MASS_FLOWS),
        money=draw.choice(MONEY_RATES),
        power=draw.choice(list(POWERS)),
        period_hours=draw.choice([1.0, 24.0, 168.0]),
        level=draw.choice(plant.levels),
        year_hours=draw.choice([8760.0, 8760.0, 8000.0]),
        mixed=embellished and draw.chance(0.6),
        loose=draw.choice([None, 1e9, 1e12]) if embellished else None,
        reports=embellished,
        seed=draw.randrange(10**6),
    )


class Measures:
    """Writes canonical numbers as the quantities of a restatement. Inside, all is in t or kmol, h, USD and MW."""

    def __init__(self, restatement: Restatement, by_moles: bool):
        self.restatement = restatement
        self.draw = Draws(restatement.seed)
        times = {"s": 1 / 3600, "h": 1.0, "d": 24.0, "yr": restatement.year_hours}
        self.sizes = MASSES | MOLES | MONEY | POWERS | ENERGIES | FRACTIONS | times
        amounts = MOLES if by_moles else MASSES
        flow = self.size_of(restatement.flow)
        money = self.size_of(restatement.money)
        power = self.size_of(restatement.power)
        self.amount = restatement.flow.partition("/")[0]
        currency = restatement.money.partition("/")[0]
        prices = [f"{prefix}/{amount}" for prefix in MONEY for amount in amounts]
        # For each dimension: the size of a canonical 1, the usual unit, and the units for a mixed text.
        self.dimensions = {
            "flow": (flow, restatement.flow, MOLAR_FLOWS if by_moles else MASS_FLOWS),
            "money": (money, restatement.money, MONEY_RATES),
            "price": (money / flow, f"{currency}/{self.amount}", prices),
            "capex": (money * restatement.year_hours, currency, list(MONEY)),
            "stock": (flow * restatement.period_hours, self.amount, list(amounts)),
            "length": (restatement.period_hours, "h", ["h", "d"]),
            "power": (power, restatement.power, list(POWERS)),
            "energy_price": (money / power, f"{currency}/MWh", [f"USD/{energy}" for energy in ENERGIES]),
            "quality": (restatement.level, _fraction_unit(restatement.level), list(FRACTIONS)),
        }

    def size_of(self, unit: str) -> float:
        """The size of a unit, or of a quotient of two."""
        numerator, _, denominator = unit.partition("/")
        return self.sizes[numerator] / self.sizes.get(denominator, 1.0)

    def unit(self, dimension: str) -> str:
        """The unit for the next figure of a dimension."""
        _, usual, others = self.dimensions[dimension]
        return self.draw.choice(others) if self.restatement.mixed else usual

    def factor(self, dimension: str, unit: str) -> float:
        """What a canonical 1 comes to in a unit."""
        return self.dimensions[dimension][0] / self.size_of(unit)

    def quantity(self, dimension: str, value: float) -> str:
        """A canonical number as a quantity."""
        unit = self.unit(dimension)
        return f"{number(value * self.factor(dimension, unit))} {unit}"

    def no_limit(self) -> str | None:
        """For about half the calls, a loose limit on a flow. It is at least 1e9 canonical flows."""
        if self.restatement.loose is None or self.draw.chance(0.5):
            return None
        return f"{self.restatement.loose:g} {self.restatement.flow}"


def _fraction_unit(level: float) -> str:
    if level >= 1e-2:
        return "%"
    return "ppm" if level >= 1e-7 else "ppb"


def number(value: float) -> str:
    """A number to 14 digits."""
    return f"{value:.14g}"
