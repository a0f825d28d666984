"""The language's own words, each with a line of help. Those of kinds and properties come from their declarations."""

from __future__ import annotations

from collections.abc import Iterable

from flowc.frontend.readers.blocks import BLOCKS
from flowc.kinds import kind_table
from flowc.plant.kind import Kind
from flowc.plant.properties import Property

STATEMENTS = {
    "param": "a constant that --set can change: param carbon_tax = 20 USD/t",
    "species": "chemicals, counted in moles: species CO, H2, methanol = CH3OH",
    "material": "goods with no formula, counted in their own measure: material oil: t",
    "reaction": "reaction shift: CO + H2O -> CO2 + H2",
    "utility": "a plant-wide bus: utility power: MWh { buy = 70 USD/MWh }",
    "design": "a decision shared by all scenarios: design area: acre in 0..500",
    "var": "a decision in each scenario and period: var purge: kmol/h",
    "let": "a name for an expression",
    "set": "a list to loop over: set levels = [low, high]",
    "require": "a condition that the answer must meet",
    "report": "a figure to show with the result: report output = product.inlet.mass as t/h",
    "maximize": "the objective: maximize npv as MUSD",
    "minimize": "the objective: minimize cost",
    "import": 'reads another file: import "library/machines.flow"',
    "unit": "unit NAME: KIND { property = value }",
    "equipment": "something sized and costed that is no single unit",
    "stream": "stream feed -> reactor -> product",
    "connect": "connect materials: ports with no stream meet in a pool for each material",
    "type": "a kind of unit of your own: type compressor(specific_power): mixer { ... }",
    "amend": "adds lines to a unit or a named stream that is declared elsewhere",
    "table": "rows of data, written out or from a file",
    "scenarios": "a table whose rows are the cases that the plant must run in",
    "periods": "the steps of time: periods day = 1..7",
    "for": "repeats statements: for c in crops { ... }",
    "if": "chooses statements by a constant condition",
    "economics": "operating hours, and the terms of financing",
    "heat": "integrates heat by pinch analysis: heat { approach = 10 K }",
    "robust": "guards against the deviations of uncertain params",
    "enthalpy": "your own enthalpy polynomials",
    "thermo": "the thermodynamic model and its interaction data",
}
CLAUSES = {
    "uses": "draws on a utility: uses power = 0.1 kWh/kmol * inlet.moles",
    "produces": "feeds a utility: produces power = output",
    "outlet": "names an outlet, or states its conditions: outlet top = {A: 85 %}",
    "inlet": "says which part an inlet of a composite type leads to",
}
MEMBERS = {
    "inlet": "what enters",
    "outlet": "what leaves",
    "built": "1 if it exists, and otherwise 0",
    "size": "covers the load in every scenario and period",
    "load": "what it is sized on",
    "capex": "its capital cost",
    "heat": "the heat put in",
    "mass": "flow by mass; .mass[CO] is that of one component",
    "moles": "flow in moles; .moles[CO] is that of one component",
    "volume": "flow by volume, of materials that are counted in one or have a density",
    "heating_value": "flow as lower heating value",
    "x": ".x[CO]: mole fraction",
    "w": ".w[CO]: mass fraction",
    "atoms": ".atoms[C]: the amount of an element",
    "enthalpy": "enthalpy flow, with heats of formation",
    "P": "pressure",
    "vapour_fraction": "the molar share that is vapour",
    "T": "temperature",
    **{rate: f"the rate at which it is {rate}" for rate in ("bought", "sold", "used", "produced")},
    "on": "of a unit that can stop: 1 in a period in which it runs",
    "standby": "of a unit that can stand by: 1 in a period in which it does",
    "starts": "of a unit that can stop: its starts per time, so that `total(starts)` counts them",
    "measure": "one of its own unit",
    "molar_mass": "mass per mole",
    "oxygen_demand": "the moles of O2 that burn it",
    **{end: f"whether this is the {end} period" for end in ("first", "last")},
    "position": "the number of this period, from 1",
    "length": "how long this period lasts",
}


def blocks() -> dict[str, Iterable[Property]]:
    """The properties of every block, by the kind of unit or else the word that opens it."""
    table = kind_table()
    kinds = [*table.named.values(), table.section, table.stream]
    found: dict[str, Iterable[Property]] = {kind.name: kind.all_properties().values() for kind in kinds}
    for clause in (clause for kind in kinds for clause in kind.clauses):
        found[clause.word] = (*found.get(clause.word, ()), *clause.properties)
    return {**found, **BLOCKS}


def properties(block: str) -> dict[str, str]:
    """The help for each property of a block."""
    return {each.name: each.help for each in blocks().get(block, ())}


def choices(name: str) -> tuple[str, ...]:
    """The words that a property of this name may be, if there are only a few."""
    declared = (each for block in blocks().values() for each in block if each.name == name)
    return tuple(dict.fromkeys(word for each in declared for word in each.choices))


def keywords() -> dict[str, str]:
    """The help for each word that can begin a statement, at the top of a file or inside a unit."""
    own = {clause.word: clause.help for kind in kind_table().named.values() for clause in kind.clauses}
    return STATEMENTS | CLAUSES | own


def members(kind: type[Kind] | None = None) -> dict[str, str]:
    """The help for each word that can follow a dot, with those of a kind's own."""
    if kind is None:
        return MEMBERS
    ports = {port.name: port.help for port in (*kind.inlet_ports, *kind.outlet_ports)}
    quantities = {quantity.name: quantity.help for quantity in (*kind.quantities, *kind.hideable_quantities)}
    own = ports | quantities
    return own | {name: text for name, text in MEMBERS.items() if name not in own}
