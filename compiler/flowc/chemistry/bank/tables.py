"""Single rows of the tables of `chemicals` and `thermo`, read by column name.

The packages' own look-ups load pandas and whole tables, which takes as long as solving a small plant. Each table here
names the public object that holds the same numbers, and a test compares the two.
"""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from flowc.chemistry.errors import ChemistryError


@dataclass(frozen=True)
class Table:
    """A data file of a package."""

    public: str
    """The attribute of the package that holds the same data."""
    file: str
    has_dashes: bool = True
    """Whether it writes CAS numbers with their dashes."""
    package: str = "chemicals"


ATCT = Table("reaction.Hfg_ATcT_data", "Reactions/ATcT 1.112 (g).tsv")
API = Table("reaction.Hfg_API_TDB_data", "Reactions/API TDB Albahri Hf (g).tsv")
JANAF = Table("reaction.Hfg_sources", "Reactions/JANAF_1998.tsv")
YAWS = Table("reaction.Hfg_S0g_YAWS_data", "Reactions/Yaws Hf S0 (g).tsv")
WEBBOOK = Table("miscdata.webbook_data", "Misc/webbook_constants.tsv", has_dashes=False)
JOBACK = Table("miscdata.joback_predictions", "Misc/joback_predictions.tsv", has_dashes=False)
CRC_ORGANIC = Table("miscdata.CRC_organic_data", "Misc/Physical Constants of Organic Compounds.csv")
CRC_INORGANIC = Table("miscdata.CRC_inorganic_data", "Misc/Physical Constants of Inorganic Compounds.csv")

CRC = Table(
    "heat_capacity.CRC_standard_data", "Heat Capacity/CRC Standard Thermodynamic Properties of Chemical Substances.tsv"
)
TRC = Table("heat_capacity.TRC_gas_data", "Heat Capacity/TRC Thermodynamics of Organic Compounds in the Gas State.tsv")
POLING = Table("heat_capacity.Cp_data_Poling", "Heat Capacity/PolingDatabank.tsv")
PERRY_LIQUID = Table("heat_capacity.Cp_data_Perry_Table_153_100", "Heat Capacity/Perry_Table_2-153_DIPPR_100.tsv")
JANAF_GAS = Table("heat_capacity.Cp_dict_JANAF_gas", "Heat Capacity/JANAF_1998_gas_Cp.json")
JANAF_SOLID = Table("heat_capacity.Cp_dict_JANAF_solid", "Heat Capacity/JANAF_1998_solid_Cp.json")
PERRY_SOLID = Table("heat_capacity.Cp_dict_PerryI", "Heat Capacity/Perrys Table 2-151.json")

PERRY_PRESSURE = Table(
    "vapor_pressure.Psat_data_Perrys2_8", "Vapor Pressure/Table 2-8 Vapor Pressure of Inorganic and Organic Liquids.tsv"
)
VDI_PRESSURE = Table(
    "vapor_pressure.Psat_data_VDI_PPDS_3", "Vapor Pressure/VDI PPDS Boiling temperatures at different pressures.tsv"
)
POLING_PRESSURE = Table("vapor_pressure.Psat_data_WagnerPoling", "Vapor Pressure/Wagner Collection Poling.tsv")
PERRY_LATENT = Table(
    "phase_change.phase_change_data_Perrys2_150",
    "Phase Change/Table 2-150 Heats of Vaporization of Inorganic and Organic Liquids.tsv",
)
VDI_LATENT = Table("phase_change.phase_change_data_VDI_PPDS_4", "Phase Change/VDI PPDS Enthalpies of vaporization.tsv")
BOILING_POINTS = Table("phase_change.Tb_data_Yaws", "Phase Change/Yaws Boiling Points.tsv")
MELTING_POINTS = Table("phase_change.Tm_ON_data", "Phase Change/OpenNotebook Melting Points.tsv")
FUSION = Table("phase_change.Hfus_data_CRC", "Phase Change/CRC Handbook Heat of Fusion.tsv")
PERRY_DENSITY = Table("volume.rho_data_Perry_8E_105_l", "Density/Perry Parameters 105.tsv")
VDI_DENSITY = Table("volume.rho_data_VDI_PPDS_2", "Density/VDI PPDS Density of Saturated Liquids.tsv")

REFERENCE_CRITICAL = Table("miscdata.heos_data", "Misc/heos_constants.tsv")
PSRK_CRITICAL = Table("critical.critical_data_PSRKR4", "Critical Properties/Appendix to PSRK Revision 4.tsv")
PASSUT_CRITICAL = Table("critical.critical_data_PassutDanner", "Critical Properties/PassutDanner1973.tsv")
YAWS_CRITICAL = Table("critical.critical_data_Yaws", "Critical Properties/Yaws Collection.tsv")
CRITICAL_POINTS = (
    REFERENCE_CRITICAL,
    Table("critical.critical_data_IUPAC", "Critical Properties/IUPACOrganicCriticalProps.tsv"),
    Table("critical.critical_data_Matthews", "Critical Properties/Mathews1972InorganicCriticalProps.tsv"),
    Table("critical.critical_data_CRC", "Critical Properties/CRCCriticalOrganics.tsv"),
    PSRK_CRITICAL,
    PASSUT_CRITICAL,
    WEBBOOK,
    Table("critical.critical_data_PinaMartines", "Critical Properties/DIPPRPinaMartines.tsv"),
    YAWS_CRITICAL,
    JOBACK,
)
"""In the order that `chemicals` prefers."""

REFERENCE_FITS = Table(
    "utils.t_dependent_property.json_correlation_lookup", "Misc/refprop_correlations.json", package="thermo"
)
"""Fits to the reference equations of state of 145 fluids."""

COMMON_NAMES = tuple(
    Table("identifiers.ChemicalMetadataDB", f"Identifiers/{name}.tsv")
    for name in ("Inorganic db", "chemical identifiers pubchem small", "chemical identifiers example user db")
)
ALL_NAMES = (
    *COMMON_NAMES,
    Table("identifiers.ChemicalMetadataDB", "Identifiers/chemical identifiers pubchem large.tsv"),
)
# The files of names have no header. Synonyms follow these columns.
_NAME_COLUMNS = ("pubchemid", "CAS", "formula", "MW", "smiles", "InChI", "InChI_key", "iupac_name", "common_name")
_PUNCTUATION = bytes(code for code in range(128) if not chr(code).isalnum() and chr(code) not in "\t\n")
_LONGEST_ENTRY = 100_000


class Named(NamedTuple):
    """A chemical in a table of names."""

    cas: str
    formula: str
    names: list[str]
    """Its common name, its systematic name, then its synonyms."""


@cache
def _contents(table: Table) -> bytes:
    spec = find_spec(table.package)
    if spec is None or spec.origin is None:
        raise ChemistryError(f"the {table.package} package is not installed", f"run: pip install {table.package}")
    try:
        return (Path(spec.origin).parent / table.file).read_bytes()
    except OSError as error:
        hint = "run: pip install chemicals==1.5.2 thermo==0.6.1"
        raise ChemistryError(f"cannot read {table.file!r} of the {table.package} package", hint) from error


def _cells(line: bytes) -> list[str]:
    return line.decode().rstrip("\r").split("\t")


def _lines_with(table: Table, text: str) -> Iterator[list[str]]:
    contents = _contents(table)
    wanted = text.encode()
    found = contents.find(wanted)
    while found >= 0:
        start = contents.rfind(b"\n", 0, found + 1) + 1
        end = contents.find(b"\n", start)
        end = len(contents) if end < 0 else end
        yield _cells(contents[start:end])
        found = contents.find(wanted, end)


@cache
def row(table: Table, cas: str | None) -> Mapping[str, float]:
    """The numbers that a table holds for one chemical, by column; empty if it has none."""
    if cas is None:
        return {}
    contents = _contents(table)
    columns = _cells(contents[: contents.index(b"\n")])
    key = cas if table.has_dashes else cas.replace("-", "")
    numbers = {}
    for column, cell in zip(columns[1:], next(_lines_with(table, f"\n{key}\t"), [])[1:], strict=False):
        try:
            numbers[column] = float(cell)
        except ValueError:
            continue
    return {column: number for column, number in numbers.items() if math.isfinite(number)}


def first(cas: str | None, column: str, *tables: Table) -> float | None:
    """A chemical's number in a column, from the first of the tables that has it."""
    return next((row(table, cas)[column] for table in tables if column in row(table, cas)), None)


def texts(table: Table, *columns: str) -> list[list[str]]:
    """Some columns of every row, as text."""
    header, *rows = map(_cells, _contents(table).splitlines())
    positions = [header.index(column) for column in columns]
    return [[cells[position] for position in positions] for cells in rows]


@cache
def entry(table: Table, cas: str | None) -> Any:
    """One chemical's part of a JSON file, decoded alone; None if it has none."""
    if cas is None:
        return None
    contents = _contents(table)
    key = f'"{cas}":'.encode()
    found = contents.find(key)
    if found < 0:
        return None
    text = contents[found + len(key) : found + _LONGEST_ENTRY].decode(errors="ignore")
    return json.JSONDecoder().raw_decode(text.lstrip())[0]


def entries(table: Table) -> Any:
    """The whole of a JSON file."""
    return json.loads(_contents(table))


def _named(cells: list[str]) -> Named:
    cell = dict(zip(_NAME_COLUMNS, cells, strict=False))
    return Named(cell["CAS"], cell["formula"], [cell["common_name"], cell["iupac_name"], *cells[len(cell) :]])


def with_formula(table: Table, formula: str) -> list[Named]:
    """The chemicals in a table of names that have a Hill formula."""
    found = map(_named, _lines_with(table, f"\t{formula}\t"))
    return [each for each in found if each.formula == formula]


@cache
def _searchable(table: Table) -> tuple[list[bytes], list[bytes]]:
    """The lines of a table, and the same in lower case with no punctuation and a tab after every cell."""
    contents = _contents(table)
    plain = contents.lower().translate(None, _PUNCTUATION).replace(b"sulph", b"sulf").replace(b"\n", b"\t\n")
    return contents.split(b"\n"), plain.split(b"\n")


def with_name(table: Table, key: str) -> list[Named]:
    """The chemicals in a table of names that have a cell which reads `key`, case and punctuation aside."""
    wanted = f"\t{key}\t".encode()
    return [_named(_cells(line)) for line, plain in zip(*_searchable(table), strict=True) if wanted in plain]


def all_named(table: Table) -> list[Named]:
    """Every chemical in a table of names."""
    return [_named(_cells(line)) for line in _contents(table).splitlines()]
