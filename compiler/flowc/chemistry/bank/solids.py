"""Which substances are solids, and their heats of formation, entropies and heat capacities."""

from collections.abc import Mapping
from functools import cache, partial

from chemicals import Lastovka_solid, similarity_variable
from chemicals.heat_capacity import Shomate

from flowc.chemistry.bank import nasa_solids, tables
from flowc.chemistry.bank.constants import gas_formation_enthalpy, melting_point
from flowc.chemistry.bank.curves import GRID, STANDARD_T, Correlation, Curve, Integrals, interpolate
from flowc.chemistry.bank.heat_capacity import R, einstein, measured_gas
from flowc.chemistry.bank.volatility import tabulated
from flowc.chemistry.errors import ChemistryError
from flowc.chemistry.formulas import hill_formula, molar_mass, parse_formula

_NONMETALS = frozenset("H He B C N O F Ne Si P S Cl Ar Ge As Se Br Kr Te I Xe Rn".split())  # noqa: SIM905
_HOT_MELT = 420.0
"""A compound of nonmetals that melts below this is handled as a fluid, as naphthalene and phenol are."""
_REFRACTORY = 1000.0
"""What melts above this is a solid, even if the tables only have its gas."""
_IS_SOLID = {
    "7553-56-2": False,  # iodine
    "57-13-6": True,  # urea
    "110-17-8": True,  # fumaric acid
    "144-62-7": True,  # oxalic acid
    "62-76-0": True,  # sodium oxalate
    "1333-82-0": True,  # chromium trioxide
    "7783-93-9": True,  # silver perchlorate
}
"""Exceptions to the rules."""
_KOPP = {"C": 7.5, "H": 9.6, "B": 11.3, "Si": 15.9, "O": 16.7, "F": 20.9, "P": 22.6, "S": 22.6}
_KOPP_OTHERS = 26.0
"""What each atom adds to the heat capacity at room temperature, by Kopp's rule."""
_CALORIE = 4.184
_TRANSITION_WIDTH = 5.0
"""K on either side over which a change of crystal form is spread, to keep the enthalpy continuous."""
_ANHARMONICITY = 1.5e-4
"""Per K, the rise of a typical solid's heat capacity beyond that of its vibrations."""
_LEAST_SPAN = 200.0
"""K that a correlation must span to be better than an estimate of the shape."""
_HOTTEST_ORGANIC = 700.0

_USUAL_FORM = {
    "13463-67-7": "1317-80-2",  # titania: rutile
    "1309-37-1": "1317-60-8",  # iron(III) oxide: hematite
    "1317-61-9": "1309-38-2",  # iron(II,III) oxide: magnetite
    "7631-86-9": "14808-60-7",  # silica: quartz
    "1317-37-9": "1317-96-0",  # iron(II) sulfide: troilite
    "1317-66-4": "1309-36-0",  # iron disulfide
    "10034-94-3": "26686-77-1",  # magnesium orthosilicate
    "50-99-7": "26655-34-5",  # glucose: its alpha form
    "492-62-6": "26655-34-5",
}
"""The tables list some solids under the CAS number of a crystal form."""


def is_solid(cas: str | None, atoms: Mapping[str, float]) -> bool:
    """Whether a plant handles it as a solid, judged by its elements, its melting point and the phases with data."""
    has_metal = not _NONMETALS.issuperset(atoms)
    if cas is None:
        return has_metal or any(count % 1 for count in atoms.values())
    if cas in _IS_SOLID:
        return _IS_SOLID[cas]
    melting = melting_point(cas)
    if tables.row(tables.REFERENCE_CRITICAL, cas) or (melting is not None and melting <= STANDARD_T):
        return False
    has_solid_data = formation_enthalpy(cas) is not None
    is_organic_liquid = {"C", "H"} <= atoms.keys() and "Hfl" in tables.row(tables.CRC, cas)
    has_fluid_data = is_organic_liquid or gas_formation_enthalpy(cas) is not None
    has_vapour_pressure = tabulated(cas) is not None
    if len(atoms) == 1 or (has_metal and not has_vapour_pressure):
        return has_solid_data or (has_metal and not has_fluid_data) or (melting or 0.0) > _REFRACTORY
    if not has_fluid_data and not has_vapour_pressure:
        return has_solid_data or (melting or 0.0) > _HOT_MELT
    if not has_solid_data or (melting is not None and melting < _HOT_MELT):
        return False
    if measured_gas(cas, sum(atoms.values())) is None:
        return True
    # Both phases have data. Anthracene and PCl5 are met as vapours, and P4O10 and silica are not.
    has_solid_capacity = _number(cas, "Cps") is not None or _points(cas, hill_formula(atoms)) is not None
    return has_solid_capacity and not has_vapour_pressure


def formation_enthalpy(cas: str | None) -> float | None:
    """At 298.15 K."""
    return _number(cas, "Hfs")


def entropy(cas: str | None) -> float | None:
    """The absolute entropy at 298.15 K."""
    return _number(cas, "S0s")


def integrals(cas: str | None, atoms: Mapping[str, float]) -> Integrals | None:
    """The solid's enthalpy and entropy from 298.15 K, changes of crystal form included."""
    if cas is None:
        return None
    formula = hill_formula(atoms)
    points = _points(cas, formula)
    capacity = partial(interpolate, *points) if points else _correlation(cas, atoms)
    transitions = nasa_solids.TRANSITIONS.get(formula, {})

    def with_transitions(T: float) -> float:
        peaks = (heat * max(_TRANSITION_WIDTH - abs(T - middle), 0.0) for middle, heat in transitions.items())
        return capacity(T) + sum(peaks) / _TRANSITION_WIDTH**2

    corners = [middle + side * _TRANSITION_WIDTH for middle in transitions for side in (-1, 0, 1)]
    return Integrals(with_transitions, [*GRID, *corners])


def _forms(cas: str | None) -> list[str | None]:
    return [cas, _USUAL_FORM.get(cas or "")]


def _number(cas: str | None, column: str) -> float | None:
    values = (tables.first(form, column, table) for table in (tables.CRC, tables.WEBBOOK) for form in _forms(cas))
    return next((value for value in values if value is not None), None)


def _points(cas: str, formula: str) -> tuple[list[float], list[float]] | None:
    """Temperatures and the heat capacities at them."""
    for form in _forms(cas):
        if janaf := tables.entry(tables.JANAF_SOLID, form):
            return janaf[0], janaf[1]
    nasa = nasa_solids.HEAT_CAPACITIES.get(formula)
    return (list(nasa), list(nasa.values())) if nasa else None


def _correlation(cas: str, atoms: Mapping[str, float]) -> Curve:
    """Perry's correlation, or else an estimate, through the value at 298.15 K if that is measured."""
    perry = _perry_by_formula().get(hill_formula(atoms))
    if perry and perry.high - perry.low >= _LEAST_SPAN:
        return perry
    measured = _number(cas, "Cps") or (perry(STANDARD_T) if perry else None)
    if {"C", "H"} <= atoms.keys():
        grams = 1000 * molar_mass(atoms)
        shape = partial(Lastovka_solid, similarity_variable=similarity_variable(atoms, grams), MW=grams)
        scale = measured / shape(STANDARD_T) if measured else 1.0
        return Correlation(lambda T: scale * shape(T), 50.0, _HOTTEST_ORGANIC)
    kopp = sum(_KOPP.get(element, _KOPP_OTHERS) * count for element, count in atoms.items())
    return _vibrating(measured or kopp, sum(atoms.values()))


def _vibrating(measured: float, atom_count: float) -> Curve:
    """Einstein's solid, which tends to 3R for each atom, and a slow rise beyond that."""
    excited = einstein(measured / (3 * R * atom_count * (1 + _ANHARMONICITY * STANDARD_T)))

    def shape(T: float) -> float:
        return excited(max(T, 100.0)) * (1 + _ANHARMONICITY * T)

    return lambda T: measured * shape(T) / shape(STANDARD_T)


@cache
def _perry_by_formula() -> dict[str, Correlation]:
    """The crystals of Perry's table 2-151 that are stable at 298.15 K. Many of its CAS numbers are wrong."""
    found = {}
    for phases in tables.entries(tables.PERRY_SOLID).values():
        row = phases.get("c")
        if not row or not row["Tmin"] or not row["Tmax"] or not row["Tmin"] <= STANDARD_T <= row["Tmax"]:
            continue
        try:
            formula = hill_formula(parse_formula(row["Formula"]))
        except ChemistryError:
            continue
        terms = {"A": row["Const"], "B": row["Lin"], "C": row["Quad"], "D": 0.0, "E": row["Quadinv"]}
        curve = partial(Shomate, **{name: _CALORIE * value for name, value in terms.items()})
        found[formula] = Correlation(curve, row["Tmin"], row["Tmax"])
    return found
