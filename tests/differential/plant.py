"""A plant as plain data, in canonical numbers: flows of 1 to 100, prices near 10, and qualities near 1.

Money is a rate, except capex, which is in years of that rate. A level is a flow times a period of length 1.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Varying:
    """A figure with one value for each row of a table: `market` for scenarios, `day` for periods."""

    table: str
    values: tuple[float, ...]


@dataclass(frozen=True)
class Uncertain:
    """A figure that lies within `deviation` of its nominal value."""

    nominal: float
    deviation: float


@dataclass(frozen=True)
class Switched:
    """A figure that depends on whether an optional unit is built."""

    unit: str
    if_built: float
    otherwise: float


Figure = float | Varying | Uncertain | Switched


@dataclass(frozen=True)
class Curve:
    """`coefficient * f(x)`, where f is a `power`, `quotient`, `root`, `log`, `inverse_log` or `decay`, exp(-1/x)."""

    coefficient: float
    shape: str
    exponent: float = 1.0


@dataclass
class Sizing:
    """A size, and its capex: `constant + coefficient * (size / base)^exponent`, or a catalogue of sizes and costs."""

    coefficient: float = 0.0
    base: float = 10.0
    exponent: float = 1.0
    constant: float = 0.0
    min_size: float | None = None
    max_size: float | None = None
    existing: float | None = None
    scale_limit: float | None = None
    turndown: float | None = None
    pieces: int = 0
    catalogue: dict[float, float] = field(default_factory=dict)


@dataclass
class Setting:
    """A unit's own variable, with the fixed cost, the cost per flow and the capacity that follow from it."""

    low: float
    high: float
    is_design: bool
    fixed_cost: Curve
    running_cost: Curve | None = None
    capacity: Curve | None = None


@dataclass
class Reaction:
    """A first-order reaction, with k = factor * exp(-activation / T), in a `stirred` tank or in `plug` flow."""

    reactant: str
    product: str
    factor: float
    activation: float
    regime: str


@dataclass
class Kinetics:
    """A reactor's reactions, its range of temperature, and the cost per flow of each kelvin above the coldest."""

    reactions: list[Reaction]
    coldest: float
    hottest: float
    heating_cost: float


@dataclass
class Inventory:
    """How a storage holds the bulk component. `reserve` is a least level, which lapses if it is left out."""

    loss: float = 0.0
    efficiency: float = 1.0
    initial: float = 0.0
    reserve: float | None = None


@dataclass
class Unit:
    """A source, sink, mixer, separator, reactor or storage.

    A source's `qualities` are its minor components. A separator sends `shares` to its outlet `cut`, and the rest to
    `main`.
    """

    name: str
    kind: str
    optional: bool = False
    low: Figure | None = None
    high: Figure | None = None
    flow: Figure | None = None
    price: Figure | None = None
    component_prices: dict[str, float] = field(default_factory=dict)
    qualities: dict[str, float] = field(default_factory=dict)
    shares: dict[str, float] = field(default_factory=dict)
    fixed_cost: float = 0.0
    running_cost: float = 0.0
    sizing: Sizing | None = None
    setting: Setting | None = None
    kinetics: Kinetics | None = None
    inventory: Inventory | None = None


@dataclass
class Stream:
    """A stream from an outlet, such as `pool` or `guard.main`, to a unit."""

    name: str
    outlet: str
    target: str
    optional: bool = False
    low: float | None = None
    high: float | None = None
    fixed_cost: float = 0.0
    fraction: tuple[float, float] | None = None

    @property
    def origin(self) -> str:
        """The unit that it leaves."""
        return self.outlet.partition(".")[0]


@dataclass
class QualityLimit:
    """A limit on a component's share of what enters a sink: always, in one scenario, or on average over periods."""

    sink: str
    component: str
    limit: float
    is_upper: bool = True
    scenario: int | None = None
    averaged: bool = False


@dataclass
class Floor:
    """A least flow into a sink, in one scenario or unless a unit is built, written through the function `shape`."""

    sink: str
    flow: float
    shape: str
    scenario: int | None = None
    unless: str | None = None


@dataclass
class Penalty:
    """A charge in the objective: a curve in a unit's flow if the unit is built, and otherwise a constant."""

    unit: str
    curve: Curve
    otherwise: float


@dataclass
class Quota:
    """A limit on the sum of the sources' flows, each times an uncertain factor."""

    factors: dict[str, Uncertain]
    limit: float


@dataclass
class Duty:
    """Heat that is released or absorbed between two temperatures in kelvin, in proportion to a unit's flow if named.

    `profile` is the share of the heat that lies below each of evenly spaced temperatures, from the lower to the upper.
    """

    name: str
    start: float
    end: float
    heat: float
    is_hot: bool
    unit: str | None = None
    profile: tuple[float, ...] = (0.0, 1.0)


@dataclass
class Utility:
    """A heating or cooling utility at one temperature."""

    name: str
    temperature: float
    price: float
    is_hot: bool


@dataclass
class Engine:
    """The candidate Rankine cycles, in bar and kelvin, of which `at_most` run."""

    boiler_pressures: list[float]
    condenser_pressures: list[float]
    turbine_temperatures: list[float]
    at_most: int
    power_price: float
    sizing: Sizing
    turbine_efficiency: float = 0.85
    pump_efficiency: float = 0.8


@dataclass
class Heat:
    """A heat cascade."""

    approach: float
    duties: list[Duty]
    utilities: list[Utility]
    engine: Engine | None = None


@dataclass
class Economics:
    """A capital charge, or else a discount rate and a life in years."""

    capital_charge: float | None = 0.2
    discount_rate: float = 0.1
    life: int = 10
    tax: float = 0.0


@dataclass
class Plant:
    """A superstructure and its objective: `profit`, `cost`, `npv`, `cvar`, `unit_cost` or `purity`.

    The first component is the bulk. A quality of 1 stands for any one of the fractions in `levels`. `stocks` are least
    levels that hold whether or not the storage is built, and `implications` are pairs of which the first needs the
    second. `endless` names a sink with a route of its own, along which profit grows without limit.
    """

    components: tuple[str, ...] = ("oil",)
    levels: tuple[float, ...] = (0.01,)
    by_moles: bool = False
    units: dict[str, Unit] = field(default_factory=dict)
    streams: list[Stream] = field(default_factory=list)
    quality_limits: list[QualityLimit] = field(default_factory=list)
    floors: list[Floor] = field(default_factory=list)
    penalties: list[Penalty] = field(default_factory=list)
    implications: list[tuple[str, str]] = field(default_factory=list)
    stocks: dict[str, float] = field(default_factory=dict)
    weights: tuple[float, ...] = (1.0,)
    lengths: tuple[float, ...] = (1.0,)
    cyclic: bool = False
    uncertainty_set: tuple[str, float] | None = None
    quota: Quota | None = None
    heat: Heat | None = None
    economics: Economics = field(default_factory=Economics)
    objective: str = "profit"
    product: str | None = None
    must_break_even: bool = False
    endless: str | None = None

    @property
    def sign(self) -> int:
        """1 if the objective is maximised, and -1 if it is minimised."""
        return -1 if self.objective in ("cost", "unit_cost") else 1

    def add(self, name: str, kind: str, **properties) -> Unit:
        """Adds a unit."""
        self.units[name] = Unit(name, kind, **properties)
        return self.units[name]

    def connect(self, outlet: str, *targets: str) -> None:
        """Adds a stream from an outlet to each target that it has none to yet."""
        for target in targets:
            if not any(stream.outlet == outlet and stream.target == target for stream in self.streams):
                self.streams.append(Stream(f"s{len(self.streams) + 1}", outlet, target))

    def of_kind(self, *kinds: str) -> list[Unit]:
        """The units of those kinds."""
        return [unit for unit in self.units.values() if unit.kind in kinds]

    def leaving(self, outlet: str) -> list[Stream]:
        """The streams that share an outlet."""
        return [stream for stream in self.streams if stream.outlet == outlet]

    def choices(self) -> list[str]:
        """The names of the optional units and streams."""
        return [item.name for item in [*self.units.values(), *self.streams] if item.optional]


@dataclass(frozen=True)
class Change:
    """A counterfactual: `force_in` or `force_out` of a name, or a unit's `size` or a stream's `flow` at a value."""

    kind: str
    name: str
    value: float = 0.0
