"""How a property is declared, and the properties that several kinds of unit share.

A block may read only the properties that are declared for it. The editor's help and docs/reference/properties.md are
made from the declarations. Each kind declares its own, and frontend/readers/blocks.py those of the other blocks.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from flowc.measures import DIMENSIONLESS, LENGTH, POWER, PRESSURE, TEMPERATURE, TIME, Dimension

# Values that have no one dimension.
FLAG = "true or false"
SHARE = "a share"
COUNT = "a whole number"
WORD = "a word"
FLOW = "a flow"
PRICE = "money per amount"
COMPONENTS = "components"
BY_COMPONENT = "a mapping by component"
SIZE = "as its load"


@dataclass(frozen=True)
class Property:
    """A `name = value` line that a block may have, or a quantity that a unit offers."""

    name: str
    dimension: Dimension | str
    """What the value is checked against when it is read as a number; or else, in words, what it must be."""
    help: str
    choices: tuple[str, ...] = ()
    """The words that it may be."""

    @property
    def read_as(self) -> Dimension:
        """The dimension that a number is checked against, unless its reader gives another."""
        return self.dimension if isinstance(self.dimension, Dimension) else DIMENSIONLESS


@dataclass(frozen=True)
class Clause:
    """A line of a kind's own, such as `react`, with the properties of its block."""

    word: str
    help: str
    properties: tuple[Property, ...]


PHASE = Property("phase", WORD, "gas, liquid or solid", ("gas", "liquid", "solid"))
STATE = (
    Property("T", TEMPERATURE, "the temperature of what leaves"),
    Property("P", PRESSURE, "the pressure of what leaves"),
    PHASE,
    Property("vapour_fraction", SHARE, "the molar share of vapour in what leaves, in place of T"),
)
ModelName: TypeAlias = Literal["ideal", "peng_robinson", "nrtl"]
MODELS: tuple[ModelName, ...] = ("ideal", "peng_robinson", "nrtl")
THERMO = Property("thermo", WORD, "its own thermodynamic model: ideal, peng_robinson or nrtl", MODELS)
INTEGRATE = Property("integrate", FLAG, "false if only utilities exchange heat with it")
ENERGY_BALANCE = (
    Property("adiabatic", FLAG, "no heat is put in or taken out"),
    Property("heat", POWER, "the heat put in"),
    Property("work", POWER, "the power put in; negative if taken out"),
    Property("heat_loss", POWER, "the heat lost"),
    Property("pressure_drop", "pressure, or a share", "from the inlet to the outlets: 0.3 bar, or 5 %"),
    Property("ignore_heat", FLAG, "its heat is not accounted for"),
    INTEGRATE,
)
APPROACH_SHARE = Property("approach_share", TEMPERATURE, "its part of each approach; by default half the plant's")
FILM = Property("film", POWER / LENGTH**2 / TEMPERATURE, "its film coefficient, for the areas of a network")
HEAT_EXCHANGE = (APPROACH_SHARE, FILM, Property("zone", WORD, "heat passes between zones only through utilities"))
FLOW_LIMITS = (
    Property("flow", FLOW, "fixes the flow"),
    Property("min", FLOW, "the least flow"),
    Property("max", FLOW, "the largest flow"),
)
FINANCING = (
    Property("life", TIME, "the time over which capital is paid back; it may be inf"),
    Property("discount_rate", "a share a year", "for annuities and NPV"),
    Property("capital_charge", "a share a year", "an annuity as a share of capex each year"),
    Property("pieces", COUNT, "makes cost laws piecewise linear; 0 is exact"),
    Property("piece_growth", SHARE, "how much longer each piece is than the last"),
    Property("depreciation", "a time, or yearly shares", "for NPV: the time of a straight line, or `macrs(7)`"),
    Property("cost_index", "a plain number", "the plant cost index: of a unit's capex, or in `economics` the plant's"),
    Property("installation", "a plain number", "installed cost over capex"),
)
SIZE_AND_COST = (
    Property("optional", FLAG, "may be left out"),
    Property("load", "any quantity", "what it is sized on"),
    Property("capex", "money", "capital cost, usually an expression in size"),
    Property("sizes", "a list or a mapping", "a catalogue: [30 t/h, 60 t/h], or with costs: {30 t/h: 4 MUSD}"),
    Property("min_size", SIZE, "the least size, if built"),
    Property("max_size", SIZE, "the largest size"),
    Property("existing", SIZE, "capacity already owned"),
    Property("turndown", SHARE, "the least load, as a share of size"),
    Property("scale_limit", SIZE, "past this size, cost grows in proportion"),
    Property("cost_range", SIZE, "the sizes for which its capex was fitted; one outside them earns a note"),
    Property("fixed_cost", "money per time", "money per time, due if built"),
    Property("running_cost", "money per time", "money per time, due by operation"),
    *FINANCING,
)
OPERATION = (
    Property("available", SHARE, "the largest load, as a share of size; the rest is curtailed"),
    Property("ramp", "a share per time", "the most that the load may change, as a share of size: 40 %/h"),
)
COMMITMENT = (
    Property("can_stop", FLAG, "it may be off in a period; it then offers `on` and `starts`"),
    Property("can_stand_by", FLAG, "it may stand by, with no load and no start after; it then offers `standby`"),
    Property("start_cost", "money", "due at each start"),
    Property("min_up", TIME, "the least time from a start to the next stop"),
    Property("min_down", TIME, "the least time from a stop to the next start"),
    Property("start_load", SHARE, "with a `ramp`: the largest load just after a start and just before a stop"),
)
CYCLE = Property("cycle", WORD, "`daily`: a storage ends each day where it began; or `seasonal`", ("daily", "seasonal"))
MIXTURE = (
    Property("mass_fractions", BY_COMPONENT, "a mixture by mass: {A: 3 %, B: rest}"),
    Property("mole_fractions", BY_COMPONENT, "a mixture by mole: {A: 3 %, B: rest}"),
)
TEMPERATURE_SPAN = (
    Property("T", TEMPERATURE, "its one temperature"),
    Property("T_in", TEMPERATURE, "the temperature it starts at"),
    Property("T_out", TEMPERATURE, "the temperature it ends at"),
)
