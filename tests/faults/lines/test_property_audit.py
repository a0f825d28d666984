"""Every property that a block accepts, for every kind of unit, either changes the model or is warned of.

Each is tried twice. Beside the lines that it needs, it must change the model. By itself, it must change the model, be
refused, or get a warning. A property that is added to the compiler fails here until it is given a case.
"""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import flowc
import numpy as np
import pytest
from flowc.equations.layout import Evaluator
from flowc.frontend.resolver import Resolver, ResolveRequest
from flowc.kinds import kind_table
from flowc.lowering.driver import lower
from flowc.lowering.networks.streams import film_of
from flowc.sheet import compile_sheet
from flowc_runtime.lsp import vocabulary
from support.effort import by_effort
from support.flowsheets import load_text

PROPERTIES = {block: vocabulary.properties(block) for block in vocabulary.blocks()}


@dataclass(frozen=True)
class Case:
    line: str
    needs: str = ""
    """Other lines of the block, without which it has no effect."""
    instead_of: str = ""
    """For a property that the block must have, or have another in place of: the line that it is compared with."""
    around: str = ""
    """Statements that it needs elsewhere."""
    tried_alone: bool = True
    is_idle: bool = False
    """It can have no effect in this kind of unit."""
    is_refused: bool = False
    """It contradicts a line that this kind of unit has."""


# In each flowsheet, @ stands for the lines under test.
BASIS = """
species N2, O2, NO, H2O
reaction fixing: N2 + O2 -> 2 NO
economics { discount_rate = 10 %; life = 20 yr }
utility power: MWh { buy = 50 USD/MWh; sell = 0 }
minimize cost
"""
AIR = "unit feed: source { mole_fractions = {N2: 60 %, O2: 40 %}; max = 90 t/h; T = 300 K }\nunit out, other: sink\n"
GAS = "unit feed: source { supplies = N2; max = 90 t/h; T = 300 K }\nunit out, other: sink\n"
ONE_WAY = "stream feed -> it -> out\nstream feed -> other\n"
TWO_WAYS = "stream feed -> it -> out, other\n"
DAYS = "periods day = 1..2\n"
COOLING = "utility water: cooling { T = 280 K; buy = 1 USD/MWh }\n"
CASCADE = COOLING + "utility oil: heating { T = 900 K; buy = 30 USD/MWh }\nheat { approach = 10 K }\n"
CYCLE = "boiler_pressures = [40 bar]; condenser_pressures = [1 bar]; turbine_temperatures = [700 K]"
KINETICS = "react fixing { rate = 1 mol/(m3*s) * x[O2] }"
KEYS = "light_key = N2; heavy_key = O2; light_recovery = 90 %; heavy_recovery = 90 %"
DISTILLED = AIR.replace("300 K", "80 K") + "stream feed -> it\nstream it.top -> out\nstream it.bottom -> other\n"
PREHEATED = "unit stove: heater { T = 600 K }\nstream feed -> it.cold -> stove -> it.hot -> out\nstream feed -> other\n"
LIFT = "source = 300 K; sink = 400 K; efficiency = 50 %"
UNITS = {
    "source": ("unit it: source { @ }\nunit out: sink { max = 90 t/h }\nstream it -> out", "supplies = H2O"),
    "sink": (
        AIR + "unit it: sink { @ }\nunit cut: separator { outlet a = [N2]; outlet b = rest }\n"
        "stream feed -> cut\nstream cut.a, cut.b -> it, out, other",
        "",
    ),
    "mixer": (AIR + TWO_WAYS + "unit it: mixer { @ }", ""),
    "splitter": (AIR + TWO_WAYS + "unit it: splitter { @ }", ""),
    "heater": (AIR + ONE_WAY + "unit it: heater { @ }", "T = 400 K"),
    "compressor": (AIR + ONE_WAY + "unit it: compressor { @ }", "P = 5 bar"),
    "expander": (AIR + ONE_WAY + "unit it: expander { @ }", "P = 0.5 bar"),
    "pump": (AIR.replace("300 K", "70 K") + ONE_WAY + "unit it: pump { @ }", "P = 5 bar"),
    "valve": (AIR + ONE_WAY + "unit it: valve { @ }", "P = 0.5 bar"),
    "separator": (
        AIR + "stream feed -> it\nstream it.a -> out\nstream it.b -> other\n"
        "unit it: separator { outlet a = {N2: 90 %}; outlet b = rest; @ }",
        "",
    ),
    "flash": (
        AIR + "stream feed -> it\nstream it.vapour -> out\nstream it.liquid -> other\nunit it: flash { @ }",
        "K = {N2: 2, O2: 0.5}",
    ),
    "reactor": (AIR + ONE_WAY + "unit it: reactor { react fixing { conversion = 10 % of O2 }; @ }", ""),
    "cstr": (AIR + ONE_WAY + f"unit it: cstr {{ {KINETICS}; @ }}", "volume = 1 m3"),
    "pfr": (AIR + ONE_WAY + f"unit it: pfr {{ {KINETICS}; @ }}", "volume = 1 m3"),
    "column": (DISTILLED + "unit it: column { @ }", KEYS),
    "exchanger": (AIR + PREHEATED + "unit it: exchanger { @ }", "U = 50 W/(m2*K)"),
    "heat_pump": (CASCADE + "unit it: heat_pump { require delivered <= 9 MW; @ }", LIFT),
    "process": (GAS + ONE_WAY + "unit it: process { @ }", "recipe = 1 t N2 -> 1 t NO"),
    "block": (AIR + ONE_WAY + "unit it: block { @ }", ""),
    "storage": (
        GAS + ONE_WAY + DAYS + "unit it: storage { require level <= 900 t; require outlet.mass <= 90 t/h; @ }",
        "",
    ),
    "generator": ("unit it: generator { @ }\nrequire power.sold <= 9 MW", "supplies = power"),
    "transport": (AIR + ONE_WAY + DAYS + "unit it: transport { @ }", "travel_time = 1"),
    "duty": (CASCADE + "unit it: duty { @ }", "T_in = 500 K; T_out = 400 K; CP = 1 MW/K"),
    "heat_engine": (
        CASCADE
        + "require oil.bought <= 50 MW\nunit it: heat_engine { produces power = output; require output <= 9 MW; @ }",
        CYCLE,
    ),
    "equipment": ("var draw, feed: MW in 0..9\nequipment it { uses power = draw; produces power = feed; @ }", ""),
    "section": (AIR + ONE_WAY + "type train { unit m: mixer; inlet = m; outlet = m }\nunit it: train { @ }", ""),
    "stream": (AIR + "stream it: feed -> out { @ }\nstream feed -> other", ""),
}
SIZED_IN = {"storage": "t", "cstr": "m3", "pfr": "m3", "column": "kmol/h", "exchanger": "m2"}
SIZED_IN |= dict.fromkeys(("generator", "heat_engine", "heat_pump", "compressor", "expander", "pump"), "MW")
WITHOUT_A_LOAD = ("duty", "equipment", "section")


SIZED = ("mixer", "source", "storage", "equipment", "section", "stream", "pfr", "exchanger")
"""One kind of each shape. The others get every property of size and cost only in a thorough run."""


def asset_cases(kind):
    measure = SIZED_IN.get(kind, "t/h")
    load = "var duty: t/h in 0..9; load = duty" if kind in WITHOUT_A_LOAD else ""
    law = f"{load}; max_size = 99 {measure}; capex = 1 MUSD * (size / 1 {measure})^0.6"
    known = {
        "optional": Case("optional"),
        "load": Case("load = 3 t/h"),
        "capex": Case("capex = 1 MUSD"),
        "sizes": Case(f"sizes = [5 {measure}, 99 {measure}]"),
        "min_size": Case(f"min_size = 5 {measure}"),
        "max_size": Case(f"max_size = 5 {measure}"),
        "existing": Case(f"existing = 5 {measure}", law),
        "turndown": Case("turndown = 40 %", law),
        "scale_limit": Case(f"scale_limit = 5 {measure}", law),
        "fixed_cost": Case("fixed_cost = 1 USD/h"),
        "running_cost": Case("running_cost = 1 USD/h"),
        "life": Case("life = 5 yr", law),
        "discount_rate": Case("discount_rate = 3 %", law),
        "capital_charge": Case("capital_charge = 30 %", law),
        "pieces": Case("pieces = 3", law),
        "piece_growth": Case("piece_growth = 50 %", f"{law}; pieces = 3"),
        "depreciation": Case("depreciation = macrs(5)", law, around="economics { tax = 30 % }"),
        "cost_index": Case("cost_index = 500", law, around="economics { cost_index = 800 }"),
        "installation": Case("installation = 3", law),
        "cost_range": Case(f"cost_range = 1..5 {measure}", law),
        "flow": Case("flow = 5 t/h"),
        "min": Case("min = 5 t/h"),
        "max": Case("max = 5 t/h"),
    }
    # The warnings about these know nothing of kinds, so a unit of each shape is enough.
    tried_alone = kind in ("mixer", "equipment", "stream")
    return {name: replace(case, tried_alone=tried_alone) for name, case in known.items()}


RUN = "max_size = 99 t/h; turndown = 40 %"
STOPS = f"{RUN}; can_stop"
OPERATION = {
    "available": Case("available = 50 %", RUN),
    "ramp": Case("ramp = 1 %/h", RUN, around=DAYS),
    "can_stop": Case("can_stop", RUN),
    "can_stand_by": Case("can_stand_by", RUN),
    "start_cost": Case("start_cost = 1 USD", STOPS, around=DAYS),
    "min_up": Case("min_up = 2 d", STOPS, around=DAYS),
    "min_down": Case("min_down = 2 d", STOPS, around=DAYS),
    "start_load": Case("start_load = 90 %", f"{STOPS}; ramp = 1 %/h", around=DAYS),
}
OPERATED = ("mixer", "stream")
"""The rules of operation know nothing of kinds, so one unit and a stream are enough."""


def thermal_cases(kind):
    hot = "" if kind == "heater" else "T = 400 K"
    if kind == "source":
        heated = "unit h: heater { T = 500 K }\nunit vent: sink\nstream it -> h -> vent\n" + CASCADE
        air = "mole_fractions = {N2: 79 %, O2: rest}; T = 200 K; P = 90 bar"
        return {
            "T": Case("T = 400 K"),
            "P": Case("P = 9 bar"),
            "phase": Case("phase = liquid", hot, around=heated),
            "vapour_fraction": Case("vapour_fraction = 0.5", around=heated),
            "thermo": Case(f"{air}; thermo = peng_robinson", instead_of=air, around=heated, tried_alone=False),
        }
    return {
        "T": Case("T = 450 K", instead_of="T = 400 K" if kind == "heater" else ""),
        "P": Case("P = 9 bar"),
        "pressure_drop": Case("pressure_drop = 5 %"),
        "vapour_fraction": Case("vapour_fraction = 0.5", instead_of="T = 400 K" if kind == "heater" else ""),
        "thermo": Case("thermo = peng_robinson", hot, around=CASCADE, tried_alone=False),
        "assumed_inlet_T": Case("assumed_inlet_T = 350 K"),
        "phase": Case("phase = liquid", hot, around=LIQUIDS + CASCADE),
        "adiabatic": Case("adiabatic", hot),
        "heat": Case("heat = 1 MW", hot),
        "work": Case("work = 1 MW", hot, around=CASCADE),
        "heat_loss": Case("heat_loss = 1 MW", hot, around=CASCADE),
        "ignore_heat": Case("ignore_heat", hot, around=CASCADE),
        "integrate": Case("integrate = false", hot, around=CASCADE + SOME_HEAT),
    }


SOME_HEAT = "unit flue: duty { T_in = 600 K; T_out = 500 K; CP = 1 MW/K }\n"
LAW = "exchanger_cost = 9 USD/yr * area / 1 m2"
FILM = "film = 1 kW/(m2*K)"
NETWORK = f"network = cheapest; {LAW}; {FILM}"
HEAT_EXCHANGE = {
    "approach_share": Case("approach_share = 150 K", around=CASCADE + SOME_HEAT),
    "film": Case("film = 2 kW/(m2*K)", around=CASCADE.replace("10 K", f"10 K; {NETWORK}")),
    "zone": Case("zone = north", around=CASCADE + SOME_HEAT),
}
EXCHANGING = ("heater",)
"""These too know nothing of kinds."""
LIQUIDS = """
table gases { | name | phase | h0 [kJ/mol] | h1 [kJ/(mol*K)] |
  | N2 | gas | 0 | 0.03 |
  | O2 | gas | 0 | 0.03 |
  | NO | gas | 90 | 0.03 |
}
table liquids { | name | phase | h0 [kJ/mol] | h1 [kJ/(mol*K)] |
  | N2 | liquid | -6 | 0.05 |
  | O2 | liquid | -7 | 0.05 |
  | NO | liquid | 80 | 0.05 |
}
enthalpy { polynomials = gases }
enthalpy { polynomials = liquids }
"""
AIR_TOO = "unit air: source { mole_fractions = {N2: 79 %, O2: rest} }\nstream air -> it, other"
MACHINE = {
    "efficiency": Case("efficiency = 60 %"),
    "work": Case("work = 1 MW", is_refused=True),
    "pressure_drop": Case("pressure_drop = 5 %", is_refused=True),
}
SPLIT = {"fractions": Case("fractions = {out: 30 %}")}
DUTY = UNITS["duty"][1]
WALL = "coolant = 350 K; heat_transfer = 1 kW/(m3*K)"
RATE_LAWS = {
    "volume": Case("volume = 2 m3", instead_of="volume = 1 m3"),
    "catalyst": Case("catalyst = 2 kg", is_refused=True),
    "coolant": Case(f"volume = 1 m3; {WALL.replace('350', '400')}", instead_of=f"volume = 1 m3; {WALL}"),
    "heat_transfer": Case(f"volume = 1 m3; {WALL.replace('1 kW', '2 kW')}", instead_of=f"volume = 1 m3; {WALL}"),
}
ARGON = "species Ar\nunit argon: source { supplies = Ar; max = 1 t/h; T = 80 K }\nstream argon -> it"
SHARP = KEYS.replace("90", "100")
OWN_CASES = {
    "source": {
        "supplies": Case("supplies = O2", instead_of="supplies = H2O"),
        "mass_fractions": Case("mass_fractions = {N2: 20 %, O2: rest}", instead_of="supplies = H2O"),
        "mole_fractions": Case("mole_fractions = {N2: 20 %, O2: rest}", instead_of="supplies = H2O"),
        "price": Case("price = 1 USD/t"),
        "flows": Case("flows = {H2O: 5 t/h}", instead_of="supplies = H2O"),
    },
    "cstr": RATE_LAWS,
    "pfr": RATE_LAWS,
    "column": {
        "light_key": Case(KEYS.replace("N2", "Ar"), instead_of=KEYS, around=ARGON),
        "heavy_key": Case(KEYS.replace("O2", "Ar"), instead_of=KEYS, around=ARGON),
        "light_recovery": Case(KEYS.replace("90", "95", 1), instead_of=KEYS),
        "heavy_recovery": Case(KEYS[:-4] + "95 %", instead_of=KEYS),
        "order": Case(f"{SHARP}; order = [N2, O2, Ar]", instead_of=f"{SHARP}; order = [Ar, N2, O2]", around=ARGON),
        "condenser": Case("condenser = partial"),
        **{
            line.split()[0]: Case(line, f"require {figure}", tried_alone=False)
            for line, figure in {
                "reflux_factor = 2": "vapour <= 9 kmol/s",
                "volatilities = {N2: 2, O2: 1}": "vapour <= 9 kmol/s",
                "latent_heat = 9 kJ/mol": "condenser_duty <= 9 MW",
                "tray_efficiency = 50 %": "height * diameter <= 99 m2",
                "tray_spacing = 1 m": "height * diameter <= 99 m2",
                "capacity_factor = 0.1 m/s": "diameter <= 9 m",
                "thermo = peng_robinson": "vapour <= 9 kmol/s",
                "work = 1 MW": "reboiler_duty <= 99 MW",
                "heat_loss = 1 MW": "reboiler_duty <= 99 MW",
            }.items()
        },
        **{
            line.split()[0]: Case(line, is_refused=True)
            for line in ("T = 80 K", "vapour_fraction = 0", "phase = gas", "adiabatic", "heat = 1 MW")
        },
        "ignore_heat": Case("ignore_heat", around=CASCADE),
        "integrate": Case("integrate = false", around=CASCADE + SOME_HEAT),
    },
    "exchanger": {
        "U": Case("U = 9 W/(m2*K); area = 5 m2", instead_of="U = 50 W/(m2*K); area = 5 m2"),
        "approach": Case("approach = 30 K"),
        "area": Case("area = 5 m2"),
        "duty": Case("duty = 1 MW"),
    },
    "heat_pump": {
        "source": Case(LIFT.replace("300", "320"), instead_of=LIFT),
        "sink": Case(LIFT.replace("400", "420"), instead_of=LIFT),
        "efficiency": Case(LIFT.replace("50", "60"), instead_of=LIFT),
        "integrate": Case("integrate = false", around=SOME_HEAT),
    },
    "sink": {
        "accepts": Case("accepts = N2"),
        "price": Case("price = 1 USD/t"),
        "shortfall": Case("shortfall = 1 USD/t", "min = 5 t/h"),
    },
    "mixer": SPLIT,
    "splitter": SPLIT,
    "flash": {
        "K": Case("K = {N2: 3, O2: 0.5}", instead_of=UNITS["flash"][1]),
        "phase": Case("phase = liquid", "T = 400 K", is_idle=True),
        "vapour_fraction": Case("vapour_fraction = 0.5", is_refused=True),
    },
    "compressor": {
        **MACHINE,
        "P": Case("P = 9 bar", instead_of="P = 5 bar"),
        "stages": Case("stages = 2"),
        "intercool": Case("intercool = 320 K", "stages = 2"),
    },
    "expander": {**MACHINE, "P": Case("P = 0.2 bar", instead_of="P = 0.5 bar")},
    "pump": {**MACHINE, "P": Case("P = 9 bar", instead_of="P = 5 bar"), "phase": Case("phase = gas")},
    "valve": {
        "P": Case("P = 0.2 bar", instead_of="P = 0.5 bar"),
        "pressure_drop": Case("pressure_drop = 5 %", instead_of="P = 0.5 bar"),
    },
    "process": {"recipe": Case("recipe = 1 t N2 -> 2 t NO", instead_of=UNITS["process"][1])},
    "block": {
        "takes": Case(
            "takes = N2",
            "makes = [N2, O2, NO]; passes = []",
            around="unit pure: source { supplies = N2 }\nstream pure -> it",
        ),
        "makes": Case("makes = [N2, O2, NO]"),
        "passes": Case("passes = O2", "makes = [N2, O2, NO]"),
        "balance": Case("balance = mass"),
    },
    "storage": {
        "holds": Case("holds = N2", around=AIR_TOO),
        "initial": Case("initial = 5 t"),
        "final": Case("final = 5 t"),
        "loss": Case("loss = 5 %"),
        "efficiency": Case("efficiency = 90 %"),
        "discharge_efficiency": Case("discharge_efficiency = 90 %"),
        "duration": Case("duration = 4 h"),
        "cycle": Case("cycle = daily"),
        "simultaneous": Case("simultaneous = false"),
    },
    "generator": {
        "supplies": Case("supplies = more", instead_of="supplies = power", around="utility more: t { sell = 0 }")
    },
    "transport": {"travel_time": Case("travel_time = 0", instead_of="travel_time = 1"), "loss": Case("loss = 5 %")},
    "duty": {
        "T_in": Case("T_in = 550 K; T_out = 400 K; CP = 1 MW/K", instead_of=DUTY),
        "T_out": Case("T_in = 500 K; T_out = 450 K; CP = 1 MW/K", instead_of=DUTY),
        "CP": Case("T_in = 500 K; T_out = 400 K; CP = 2 MW/K", instead_of=DUTY),
        "heat": Case("T_in = 500 K; T_out = 400 K; heat = 7 MW", instead_of=DUTY),
        "T": Case("T = 285 K; releases = 1 MW", instead_of="T = 500 K; releases = 1 MW"),
        "releases": Case("T = 500 K; releases = 2 MW", instead_of="T = 500 K; releases = 1 MW"),
        "absorbs": Case("T = 500 K; absorbs = 1 MW", instead_of="T = 500 K; releases = 1 MW"),
        "integrate": Case("integrate = false", around=SOME_HEAT),
    },
    "heat_engine": {
        "boiler_pressures": Case(CYCLE.replace("40 bar", "60 bar"), instead_of=CYCLE),
        "condenser_pressures": Case(CYCLE.replace("1 bar", "2 bar"), instead_of=CYCLE),
        "turbine_temperatures": Case(CYCLE.replace("700 K", "750 K"), instead_of=CYCLE),
        "at_most": Case("at_most = 0"),
        "turbine_efficiency": Case("turbine_efficiency = 70 %"),
        "pump_efficiency": Case("pump_efficiency = 50 %"),
    },
    "equipment": {"simultaneous": Case("simultaneous = false")},
    "stream": {"fraction": Case("fraction = 30 %"), "circulates": Case("circulates = H2O", is_refused=True)},
}

REACTOR = AIR + ONE_WAY + "unit it: reactor { T = 900 K; react fixing { @ } }"
BURNT = "species C, CO, CO2, H2\nunit feed: source { mole_fractions = {C: 30 %, O2: rest} }\nunit out, other: sink\n"
BURNER = BURNT + ONE_WAY + "unit it: reactor { react C { @ } }"
FUEL = "material fuel: t { @ }\nunit s: source { supplies = fuel; flow = 1 t/h; T = 300 K }\nunit out: sink\n"
ANALYSIS = "elements = {C: 80 %, H: 20 %}"
HEATED = "unit h: heater { T = 400 K }\nstream s -> h -> out\nrequire h.heat <= 1 MW"
TRADING = """
material ore: t
unit pit: source { supplies = ore; flow = 1 t/h; price = 1 USD/t; capex = 1 MUSD }
unit port: sink { price = 3 USD/t }
stream pit -> port
"""
WORTH = "equipment it { var x: t/h; load = x; max_size = 9 t/h; capex = 1 MUSD * (size / 1 t/h)^0.6 }\n"
TERMS = "discount_rate = 10 %; life = 20 yr"
BUS = "utility steam: t { @ }\nvar net: t/h in -9..9\nequipment it { uses steam = net; produces steam = 1 t/h }"
SERVICE = "heat { approach = 10 K }\n" + SOME_HEAT + "utility water: cooling { buy = 1 USD/MWh; @ }"
SERVICE_OF_NETWORK = SERVICE.replace("10 K", f"10 K; {NETWORK}")
HEAT = SOME_HEAT + COOLING + "heat { approach = 10 K; @ }"
SPREAD = "param p = 5 USD/h +- 20 %\nparam q = 5 USD/h +- 20 %\nequipment it { fixed_cost = p + q }\nrobust { @ }"
POLYNOMIAL = """table own { | name | h0 [kJ/mol] | h1 [kJ/(mol*K)] |
| H2O | 1 | 0.03 |
}
table more { | name | h0 [kJ/mol] | h1 [kJ/(mol*K)] |
| H2O | 2 | 0.04 |
}
enthalpy { polynomials = more; P = 5 bar }
enthalpy { @ }
unit s: source { supplies = H2O; T = 500 K; P = 2 bar; phase = gas }
unit out: sink
stream s -> out
require s.outlet.enthalpy <= 1 MW"""
CUT = AIR + "stream feed -> it\nstream it.a -> out\nstream it.b -> other\n"
MIXTURE = CUT + "unit it: block { T = 400 K; outlet b = rest; outlet a { @ } }"
OUTLET = CUT + "unit it: block { T = 400 K; outlet b = rest; outlet a = [N2] { @ } }"
BOILED = """species butane = C4H10 { @ }
unit s: source { supplies = butane; flow = 1 t/h; T = 250 K }
unit out: sink
unit h: heater { T = 300 K }
stream s -> h -> out
require h.heat + s.outlet.enthalpy <= 1 MW"""
REAL = "thermo { model = peng_robinson }"
WARMED_AIR = AIR + ONE_WAY + "unit it: heater { T = 400 K }\nthermo { @ }"
OTHER_BLOCKS = {
    "outlet": {
        "T": (OUTLET, Case("T = 500 K")),
        "P": (OUTLET, Case("P = 9 bar")),
        "vapour_fraction": (OUTLET, Case("vapour_fraction = 0.5")),
        "phase": (OUTLET, Case("phase = liquid", around=LIQUIDS + CASCADE)),
        "mass_fractions": (
            MIXTURE,
            Case("mass_fractions = {N2: 20 %, O2: rest}", instead_of="mass_fractions = {N2: 30 %, O2: rest}"),
        ),
        "mole_fractions": (
            MIXTURE,
            Case("mole_fractions = {N2: 20 %, O2: rest}", instead_of="mass_fractions = {N2: 20 %, O2: rest}"),
        ),
    },
    "react": {
        "conversion": (REACTOR, Case("conversion = 10 % of O2")),
        "equilibrium": (REACTOR, Case("equilibrium = 0.1")),
        "extent": (REACTOR, Case("extent = 1..5 kmol/h")),
        "rate": (
            AIR + ONE_WAY + "unit it: cstr { volume = 1 m3; react fixing { @ } }",
            Case("rate = 2 mol/(m3*s)", instead_of="rate = 1 mol/(m3*s)"),
        ),
        "reversible": (REACTOR, Case("reversible")),
        "balanced_by": (BURNER, Case("balanced_by = [O2, CO]", instead_of="balanced_by = [O2, CO2]")),
        "carbon_yields": (BURNER, Case("carbon_yields = {CO: 40 %, CO2: rest}", "balanced_by = [O2, CO2]")),
    },
    "species": {
        "chemical": (
            "species c = C4H10 { @ }\nunit s: source { supplies = c; max = 1 MW }\nunit out: sink\nstream s -> out",
            Case('chemical = "isobutane"', instead_of='chemical = "n-butane"'),
        ),
        "Tc": (BOILED, Case("Tc = 400 K", around=REAL)),
        "Pc": (BOILED, Case("Pc = 30 bar", around=REAL)),
        "acentric": (BOILED, Case("acentric = 0.3", around=REAL)),
        "formation_enthalpy": (BOILED, Case("formation_enthalpy = -90 kJ/mol")),
        "vapour_pressure": (BOILED, Case("vapour_pressure = 1 bar * exp(9 - 3200 K / T)")),
        "latent_heat": (BOILED, Case("latent_heat = 30 kJ/mol")),
        "heat_capacity": (BOILED, Case("heat_capacity = 60 J/(mol*K)")),
    },
    "thermo": {
        "model": (WARMED_AIR, Case("model = peng_robinson")),
        "interactions": (WARMED_AIR, Case("interactions = none", "model = peng_robinson")),
    },
    "material": {
        "density": (
            FUEL + "stream s -> out\nrequire out.inlet.volume <= 1 m3/h",
            Case("density = 2 kg/L", instead_of="density = 1 kg/L"),
        ),
        "formation_enthalpy": (
            FUEL + "stream s -> out\nrequire s.outlet.enthalpy <= 1 MW",
            Case("formation_enthalpy = -1 MJ/kg", "heat_capacity = 2 kJ/(kg*K)", tried_alone=False),
        ),
        "elements": (FUEL + "stream s -> out { max = 1 MW }", Case(ANALYSIS, "heating_value = 40 MJ/kg")),
        "moisture": (
            FUEL + "stream s -> out\nrequire out.inlet.atoms[C] <= 1 kmol/h",
            Case("moisture = 10 %", ANALYSIS),
        ),
        "heating_value": (
            FUEL + "stream s -> out { max = 1 MW }",
            Case("heating_value = 30 MJ/kg", ANALYSIS, "heating_value = 40 MJ/kg"),
        ),
        "lower_heating_value": (
            FUEL + "stream s -> out { max = 1 MW }",
            Case("lower_heating_value = 30 MJ/kg", ANALYSIS, "lower_heating_value = 40 MJ/kg"),
        ),
        "heat_capacity": (FUEL + HEATED, Case("heat_capacity = 2 kJ/(kg*K)", instead_of="heat_capacity = 1 kJ/(kg*K)")),
    },
    "utility": {
        "buy": (BUS, Case("buy = 5 USD/t")),
        "sell": (BUS, Case("sell = 5 USD/t")),
        "max_bought": (BUS, Case("max_bought = 5 t/h", "buy = 5 USD/t")),
        "max_sold": (BUS, Case("max_sold = 5 t/h", "sell = 5 USD/t")),
        "billing_period": (BUS, Case("billing_period = 1 d", "buy = 5 USD/t; demand_charge = 5 USD/t", around=DAYS)),
        "demand_charge": (BUS, Case("demand_charge = 5 USD/t", "buy = 5 USD/t")),
        "approach_share": (SERVICE, Case("approach_share = 250 K", "T = 280 K")),
        "film": (SERVICE_OF_NETWORK, Case("film = 2 kW/(m2*K)", "T = 280 K")),
        "exchanger_cost": (SERVICE_OF_NETWORK, Case(LAW.replace("9", "5"), "T = 280 K")),
        "T": (SERVICE, Case("T = 550 K", instead_of="T = 280 K")),
        "T_in": (SERVICE, Case("T_in = 520 K", "T_out = 550 K", "T_in = 280 K")),
        "T_out": (SERVICE, Case("T_out = 550 K", "T_in = 280 K", "T_out = 290 K")),
    },
    "economics": {
        "hours": (WORTH + "economics { @ }", Case("hours = 4000 h", "capital_charge = 10 %")),
        "currency": ("economics { @ }", Case("currency = EUR")),
        "life": (WORTH + "economics { @ }", Case("life = 5 yr", "discount_rate = 10 %", "life = 20 yr")),
        "discount_rate": (
            WORTH + "economics { @ }",
            Case("discount_rate = 5 %", "life = 20 yr", "discount_rate = 10 %"),
        ),
        "capital_charge": (WORTH + "economics { @ }", Case("capital_charge = 30 %", TERMS)),
        "pieces": (WORTH + "economics { @ }", Case("pieces = 3", TERMS)),
        "piece_growth": (WORTH + "economics { @ }", Case("piece_growth = 50 %", TERMS + "; pieces = 3")),
        "tax": ("equipment it { fixed_cost = 1 USD/h }\neconomics { @ }", Case("tax = 30 %", TERMS)),
        "degradation": ("equipment it { fixed_cost = 1 USD/h }\neconomics { @ }", Case("degradation = 2 %", TERMS)),
        "depreciation": (WORTH + "economics { @ }", Case("depreciation = 5 yr", TERMS + "; tax = 30 %")),
        "cost_index": (
            "equipment it { capex = 1 MUSD; cost_index = 500 }\neconomics { @ }",
            Case("cost_index = 800", TERMS),
        ),
        **{
            case.line.split()[0]: (TRADING + "economics { @ }", replace(case, needs=f"{TERMS}; {case.needs}"))
            for case in (
                Case("installation = 3"),
                Case("construction = [40 %, 60 %]"),
                Case("working_capital = 5 %"),
                Case("land = 1 MUSD"),
                Case("carry_losses = true", "tax = 30 %"),
                Case("loan = 60 %", "loan_rate = 8 %; loan_term = 5 yr", "loan = 0"),
                Case("loan_rate = 8 %", "loan = 60 %; loan_term = 5 yr", "loan_rate = 5 %"),
                Case("loan_term = 5 yr", "loan = 60 %; loan_rate = 8 %", "loan_term = 9 yr"),
                Case("first_year_sales = 50 %"),
                Case("first_year_variable_cost = 50 %"),
            )
        },
    },
    "heat": {
        "forbid": (HEAT, Case("forbid = {flue: water}")),
        "network": (HEAT, Case("network = fewest_matches")),
        "exchanger_cost": (HEAT, Case(LAW.replace("9", "5"), f"network = cheapest; {FILM}")),
        "film": (HEAT, Case(FILM, f"network = cheapest; {LAW}")),
        "seed": (HEAT, Case("seed = 3", NETWORK)),
        "approach": (
            SOME_HEAT + "utility water: cooling { T = 480 K }\nheat { @ }",
            Case("approach = 50 K", instead_of="approach = 10 K"),
        ),
    },
    "robust": {
        "set": (SPREAD, Case("set = polyhedral", "size = 0.5")),
        "size": (SPREAD, Case("size = 0.5")),
        "violation": (SPREAD, Case("violation = 80 %")),
    },
    "enthalpy": {
        "polynomials": (POLYNOMIAL, Case("polynomials = own", instead_of="polynomials = more")),
        "origin": (POLYNOMIAL, Case("origin = 100 K", "polynomials = own")),
        "P": (POLYNOMIAL, Case("P = 50 bar", "polynomials = own")),
        "phase": (POLYNOMIAL, Case("phase = liquid", "polynomials = own")),
    },
}
OF_TABLES = {"table", "scenarios", "periods"}
"""Their properties are tested with the tables."""
ASKS_FOR_NOTHING = {"adiabatic", "ignore_heat", "integrate", "holds"}
"""Each keeps something from a unit. Where none of it comes anyway, what the line says is already so."""


def cases():
    for kind, (flowsheet, usual) in UNITS.items():
        known = asset_cases(kind) | thermal_cases(kind) | OPERATION | HEAT_EXCHANGE | OWN_CASES.get(kind, {})
        skipped = {*(() if kind in OPERATED else OPERATION), *(() if kind in EXCHANGING else HEAT_EXCHANGE)}
        skipped |= by_effort(set() if kind in SIZED else asset_cases(kind).keys() - {"optional", "max_size"}, set())
        for name in PROPERTIES[kind].keys() - skipped:
            case = known[name]
            yield pytest.param(
                name, flowsheet.replace("@", "@" if case.instead_of else f"{usual}; @"), case, id=f"{kind}.{name}"
            )
    for block in PROPERTIES.keys() - UNITS.keys() - OF_TABLES:
        for name in PROPERTIES[block]:
            yield pytest.param(name, *OTHER_BLOCKS[block][name], id=f"{block}.{name}")


def text_of(flowsheet, *lines, around=""):
    basis = "minimize cost\n" if "economics { @ }" in flowsheet else BASIS
    return basis + around + "\n" + flowsheet.replace("@", "; ".join(lines))


@cache
def model_of(text):
    """The figures of the equations and of what a result shows, with no names or places; and the warnings."""
    sheet = load_text(text)
    # Only a robust counterpart needs the passes, which take much of the time.
    model = compile_sheet(sheet) if "robust" in text else lower(sheet._plant)
    equations, readouts = model.equations, model.readouts
    rows, variables = equations.rows, equations.variables
    arrays = [
        rows.coefficients,
        rows.lower,
        rows.upper,
        variables.lower,
        variables.upper,
        equations.objective.coefficients,
    ]
    figures = [np.asarray(array.base).tolist() for array in arrays]
    figures += [
        rows.columns.tolist(),
        rows.condition.tolist(),
        variables.integer.tolist(),
        sheet._plant.economics.currency,
    ]
    figures += [repr(equations.approximations), readouts.approximations.statements()]
    figures += [repr(asset.sizing.cost_range) for asset in sheet._plant.assets.values() if asset.sizing]
    figures += [unit.thermal.assumed_inlet_T for unit in sheet._plant.network.units.values()]
    figures += [(repr(state.T), repr(state.P)) for state in readouts.states.values()]
    if request := sheet._plant.heat.network:
        sides = [*sheet._plant.utilities.values(), *sheet._plant.network.units.values()]
        laws = [request.exchanger_cost, *(each.transfer.exchanger_cost for each in sheet._plant.utilities.values())]
        figures += [request.goal, request.seed, [film_of(sheet._plant, side.name) for side in sides]]
        figures += [law and law.at(np.ones(1)).tolist() for law in laws]
    shown = [*readouts.totals.values(), *readouts.loads.values(), *(each.heat for each in readouts.energy.values())]
    evaluate = Evaluator(model.layout, np.linspace(1, 2, len(variables))[None])
    figures += [evaluate.mean(expr) for expr in shown]
    return repr(figures), [warning.message for warning in sheet.warnings]


def model_or_none(text):
    """A property that makes the difference between a model and an error has had its effect."""
    try:
        return model_of(text)[0]
    except flowc.FlowError:
        return None


ALL_CASES = sorted(cases(), key=lambda case: case.id)


@pytest.mark.parametrize(("name", "flowsheet", "case"), ALL_CASES)
def test_a_property_changes_the_model_or_is_warned_of(name, flowsheet, case):
    if case.is_refused:
        assert model_or_none(text_of(flowsheet, case.line)) is None
        return
    with_it, warnings = model_of(text_of(flowsheet, case.needs, case.line, around=case.around))
    if case.is_idle:
        assert any(f"`{name}` has no effect" in message for message in warnings)
        return
    assert with_it != model_or_none(text_of(flowsheet, case.needs, case.instead_of, around=case.around))
    assert not [message for message in warnings if "no effect" in message]
    if name in ASKS_FOR_NOTHING or not case.tried_alone or not (case.needs or case.around):
        return
    without = model_or_none(text_of(flowsheet, case.instead_of))
    try:
        with_it, warnings = model_of(text_of(flowsheet, case.line))
    except flowc.FlowError:
        return
    assert with_it != without or any(f"`{name}` has no effect" in message for message in warnings)


def test_every_kind_is_audited():
    assert set(UNITS) == {*kind_table().named, "section", "stream"}


@pytest.mark.parametrize("kind", UNITS)
def test_the_audit_covers_all_that_a_unit_accepts(kind):
    flowsheet, usual = UNITS[kind]
    resolver = Resolver(ResolveRequest(Path("plant.flow"), text_of(flowsheet, usual)), kind_table())
    resolver.plant()
    item = resolver.declared.units.get("it") or resolver.declared.streams["it"][0]
    assert set(item.properties._asked) == set(PROPERTIES[kind])
