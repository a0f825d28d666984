"""Words that engineers bring from elsewhere, each with what to write here. They only sharpen a message."""

from __future__ import annotations

from collections.abc import Collection, Mapping


def _by_word(table: Mapping[str, str]) -> dict[str, str]:
    return {word: meant for words, meant in table.items() for word in words.split()}


_MACHINES = 'it is in the library: `import "library/machines.flow"`'
KINDS = _by_word(
    {
        "cooler chiller condenser evaporator vaporiser vaporizer boiler": "a `heater` heats or cools to its `T`",
        "heat_exchanger hx": "write `exchanger`; or give each side a `heater`, and let `heat` match them",
        "feed supply": "write `source`",
        "product market demand waste vent": "write `sink`",
        "distillation tower": "write `column`",
        "stirred_tank": "write `cstr`",
        "tube plug_flow pbr packed_bed": "write `pfr`",
        "membrane gas_membrane kremser_column": 'it is in the library: `import "library/contactors.flow"`',
        "filter cyclone": "write `separator`, with a share of each component by outlet",
        "tank battery store": "write `storage`, or `mixer` if it holds nothing from one period to the next",
        "wind solar pv wind_farm renewable": "write `generator`, with what it `supplies` and what is `available`",
        "tee split": "write `splitter`",
        "staged_compressor turbine gas_turbine burner combustor": _MACHINES,
        "electrolyser gasifier shift_reactor": 'it is in the library: `import "library/conversion.flow"`',
        "air_separation psa absorber knock_out": 'it is in the library: `import "library/separations.flow"`',
    }
)
FUNCTIONS = _by_word(
    {
        "ln": "`log` is the natural logarithm",
        "log10": "`log` is the natural logarithm: write `log(x) / log(10)`",
        "pow power": "write `x^y`",
        "msp mesp lcoe lcoh breakeven": "`break_even(sink)` is the price at which `npv` is zero",
    }
)
_PROPERTIES = _by_word(
    {
        "temperature temp t t_out": "T",
        "pressure p p_out": "P",
        "duty q": "heat",
        "dp delta_p": "pressure_drop",
        "vapor_fraction quality vf": "vapour_fraction",
        "vapor_pressure psat": "vapour_pressure",
        "omega acentric_factor": "acentric",
        "eta isentropic_efficiency": "efficiency",
        "eos property_package": "model thermo",
        "cost": "price capex running_cost fixed_cost",
        "opex": "running_cost fixed_cost",
        "investment": "capex",
        "p_max_pu availability capacity_factor profile": "available",
        "p_min_pu min_load": "turndown",
        "ramp_rate ramp_limit ramp_up ramp_down ramp_limit_up ramp_limit_down": "ramp",
        "committable": "can_stop",
        "start_up_cost startup_cost": "start_cost",
        "min_up_time": "min_up",
        "min_down_time": "min_down",
        "max_hours": "duration",
        "standing_loss self_discharge": "loss",
        "demand supply rate flowrate flow_rate": "flow min max",
        "capacity": "max max_size existing",
        "composition fractions": "mole_fractions mass_fractions",
        "lifetime": "life",
        "cepci": "cost_index",
        "lang_factor bare_module_factor": "installation",
        "debt": "loan",
        "interest interest_rate wacc": "discount_rate",
        "price": "buy sell",
        "hhv gcv higher_heating_value": "heating_value",
        "lhv ncv": "lower_heating_value",
    }
)
_REQUIREMENTS = _by_word(
    {
        "purity min_purity spec": "write `require inlet.x[NAME] >= 99 %` by moles, or with `.w[NAME]` by mass",
        "recovery": "write `require outlet[NAME] >= 90 % * inlet[NAME]`, or use a `separator`",
        "conversion": "it belongs to a reactor's `react` line: `react NAME { conversion = 65 % of CO }`",
    }
)


def usual_requirement(written: str) -> str:
    """How to write what is a property in other tools, and a line of another kind here."""
    return _REQUIREMENTS.get(written.lower(), "")


def without_phase(species: str) -> str:
    """The hint for a species that is written with its phase, as in `H2O(l)`."""
    return f"write `{species}` alone; a unit's `phase` says in which it leaves"


def usual_property(written: str, known: Collection[str]) -> list[str]:
    """The known properties that another tool's word may mean."""
    return [name for name in _PROPERTIES.get(written.lower(), "").split() if name in known]
