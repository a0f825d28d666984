"""The declared properties of the blocks that are not units or streams."""

from __future__ import annotations

from flowc.measures import PRESSURE, TEMPERATURE, TIME
from flowc.plant.heat import NETWORK_GOALS
from flowc.plant.properties import (
    APPROACH_SHARE,
    COUNT,
    CYCLE,
    FILM,
    FINANCING,
    FLAG,
    MIXTURE,
    MODELS,
    PHASE,
    PRICE,
    SHARE,
    STATE,
    TEMPERATURE_SPAN,
    WORD,
    Property,
)

_COLUMN = "a column"
_COST_LAW = "money, or money per time"
_ANY_TABLE = (
    Property("zone", "text", 'the time zone of its timestamps, such as "Europe/Berlin" or "UTC"'),
    Property("sheet", "text", "the sheet of a workbook"),
    Property("units", "a mapping by column", 'of columns, in place of their headings\': `{price: "EUR/MWh"}`'),
    Property("decimal", WORD, "the file's decimal mark: `point` or `comma`"),
    Property("dates", WORD, "how 01/02/2024 is read: `day_first` or `month_first`"),
)

BLOCKS: dict[str, tuple[Property, ...]] = {
    "outlet": (*STATE, *MIXTURE),
    "species": (
        Property("chemical", "text", "a name or CAS number, where the formula is ambiguous"),
        Property("Tc", TEMPERATURE, "its critical temperature"),
        Property("Pc", PRESSURE, "its critical pressure"),
        Property("acentric", "a plain number", "its acentric factor"),
        Property("vapour_pressure", PRESSURE, "an expression in T"),
        Property("latent_heat", "energy per amount", "the ideal gas less the liquid; it may depend on T"),
        Property(
            "heat_capacity", "energy per amount per kelvin", "of the ideal gas, or of a solid; it may depend on T"
        ),
        Property("formation_enthalpy", "energy per amount", "of the ideal gas, or of a solid, at 25 degC"),
    ),
    "material": (
        Property("density", "mass per volume", "lets it be counted by volume too; for one in moles, moles per volume"),
        Property("elements", "a mapping by element", "by mass, of the dry matter: {C: 72 %, H: 5 %, ash: rest}"),
        Property("moisture", SHARE, "of the mass as received"),
        Property("heating_value", "energy per amount", "the higher one, of the dry matter"),
        Property("lower_heating_value", "energy per amount", "of the dry matter, in place of heating_value"),
        Property("heat_capacity", "energy per amount per kelvin", "per mass, or per its own measure"),
        Property(
            "formation_enthalpy", "energy per amount", "at 298.15 K; it gives a reaction among materials its heat"
        ),
    ),
    "utility": (
        Property("buy", PRICE, "the price of buying; with none, nothing can be bought"),
        Property("sell", PRICE, "the price of selling; with none, nothing can be left over"),
        Property("max_bought", "amount per time", "the largest rate bought"),
        Property("max_sold", "amount per time", "the largest rate sold"),
        Property("demand_charge", PRICE, "due on the highest rate bought"),
        Property("billing_period", TIME, "the demand charge is due on the highest rate in each such time"),
        *TEMPERATURE_SPAN,
        APPROACH_SHARE,
        FILM,
        Property("exchanger_cost", _COST_LAW, "of each of its heaters or coolers, in place of the plant's"),
    ),
    "economics": (
        Property("hours", TIME, "the time of operation in a year"),
        Property("tax", SHARE, "for NPV"),
        Property("degradation", SHARE, "the share by which the margin falls each year"),
        Property("currency", WORD, "by default, that of the first price"),
        *FINANCING,
        Property("construction", "yearly shares", "of fixed capital, in the years up to and including year 0"),
        Property("working_capital", "money, or a share", "of fixed capital: paid in year 0, and back at the end"),
        Property("land", "money, or a share", "of fixed capital: paid as construction starts, and back at the end"),
        Property("carry_losses", FLAG, "a loss earns no refund of tax, and is set against later profits"),
        Property("loan", SHARE, "the share of fixed capital that is borrowed"),
        Property("loan_rate", "a share a year", "the interest on the loan"),
        Property("loan_term", TIME, "the years in which the loan is repaid, in equal payments"),
        Property("first_year_sales", SHARE, "the sales of year 1, as a share of a full year's"),
        Property("first_year_variable_cost", SHARE, "the variable costs of year 1, as a share of a full year's"),
    ),
    "heat": (
        Property("approach", TEMPERATURE, "the least temperature difference between hot and cold"),
        Property("forbid", "a mapping by unit", "pairs that may not exchange heat: `{H1: C1, H2: [C1, C2]}`"),
        Property("network", WORD, "designs the exchangers: cheapest or fewest_matches", NETWORK_GOALS),
        Property("exchanger_cost", _COST_LAW, "of each exchanger, heater and cooler: an expression in area"),
        Property("film", FILM.dimension, "the film coefficient of each unit and utility that gives none"),
        Property("seed", COUNT, "of the search for a network; 0 unless set"),
    ),
    "thermo": (
        Property("model", WORD, "ideal (Raoult's law; the default), peng_robinson or nrtl", MODELS),
        Property("interactions", "a table, or `none`", "binary interaction data; by default, the data bank's"),
    ),
    "robust": (
        Property("set", WORD, "box, ellipsoidal or polyhedral", ("box", "ellipsoidal", "polyhedral")),
        Property("size", "a plain number", "the size of the uncertainty set"),
        Property("violation", SHARE, "the accepted probability of violation"),
    ),
    "enthalpy": (
        Property("polynomials", "a table", "a table of h0, h1, ..."),
        Property("origin", TEMPERATURE, "0 K unless given"),
        Property("P", PRESSURE, "pressure"),
        PHASE,
    ),
    "table": (
        *_ANY_TABLE,
        Property("sparse", FLAG, "a filter may match no row"),
        Property("resample", WORD, "mean, sum or first of the rows within a period"),
    ),
    "scenarios": (*_ANY_TABLE, Property("weight", _COLUMN, "the column of the weights, or `equal`")),
    "periods": (
        *_ANY_TABLE,
        Property("length", "time, or a column", "of each period, or the column that holds it"),
        Property("cyclic", FLAG, "the first follows the last"),
        Property("weight", _COLUMN, "the column that says how often each period counts, or `equal`"),
        Property("order", WORD, "`time` sorts the rows by their timestamps; `rows` keeps them as they are"),
        Property("calendar", "a file or a table", "says which typical day stands for each day of the year"),
        Property("typical_days", COUNT, "how many days flowc picks to stand for the year; `inf` runs them all"),
        CYCLE,
    ),
}
"""By the word that opens the block."""
