"""The data files of the chemicals package, read directly: its own look-ups load pandas and whole tables."""

import json
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from flowc.chemistry.errors import ChemistryError

ATCT = "Reactions/ATcT 1.112 (g).tsv"
CRC = "Heat Capacity/CRC Standard Thermodynamic Properties of Chemical Substances.tsv"
JANAF = "Reactions/JANAF_1998.tsv"
YAWS = "Reactions/Yaws Hf S0 (g).tsv"
TRC = "Heat Capacity/TRC Thermodynamics of Organic Compounds in the Gas State.tsv"
POLING = "Heat Capacity/PolingDatabank.tsv"
JANAF_GAS = "Heat Capacity/JANAF_1998_gas_Cp.json"
JANAF_SOLID = "Heat Capacity/JANAF_1998_solid_Cp.json"
PERRY_SOLID = "Heat Capacity/Perrys Table 2-151.json"
PERRY_LIQUID = "Heat Capacity/Perry_Table_2-153_DIPPR_100.tsv"
PERRY_PRESSURE = "Vapor Pressure/Table 2-8 Vapor Pressure of Inorganic and Organic Liquids.tsv"
PERRY_LATENT = "Phase Change/Table 2-150 Heats of Vaporization of Inorganic and Organic Liquids.tsv"
VDI_PRESSURE = "Vapor Pressure/VDI PPDS Boiling temperatures at different pressures.tsv"
VDI_LATENT = "Phase Change/VDI PPDS Enthalpies of vaporization.tsv"
BOILING_POINTS = "Phase Change/Yaws Boiling Points.tsv"
CRITICAL_POINTS = "Critical Properties/Yaws Collection.tsv"
FUSION = "Phase Change/CRC Handbook Heat of Fusion.tsv"
COMMON_NAMES = (
    "Identifiers/Inorganic db.tsv",
    "Identifiers/chemical identifiers pubchem small.tsv",
    "Identifiers/chemical identifiers example user db.tsv",
)
ALL_NAMES = (*COMMON_NAMES, "Identifiers/chemical identifiers pubchem large.tsv")


@cache
def _contents(table: str) -> bytes:
    spec = find_spec("chemicals")
    if spec is None or spec.origin is None:
        raise ChemistryError("the chemicals package is not installed", "run: pip install chemicals")
    try:
        return (Path(spec.origin).parent / table).read_bytes()
    except OSError as error:
        raise ChemistryError(
            f"cannot read {table!r} of the chemicals package", "run: pip install chemicals==1.5.2"
        ) from error


def _lines_with(table: str, text: str) -> Iterator[list[str]]:
    contents = _contents(table)
    wanted = text.encode()
    found = contents.find(wanted)
    while found >= 0:
        start = contents.rfind(b"\n", 0, found + 1) + 1
        end = contents.find(b"\n", start)
        end = len(contents) if end < 0 else end
        yield contents[start:end].decode().rstrip("\r").split("\t")
        found = contents.find(wanted, end)


@cache
def row(table: str, cas: str) -> Mapping[str, float]:
    """The numbers that a table holds for one chemical, by column; empty if it has none."""
    contents = _contents(table)
    columns = contents[: contents.index(b"\n")].decode().strip().split("\t")
    numbers = {}
    for column, cell in zip(columns, next(_lines_with(table, f"\n{cas}\t"), []), strict=False):
        try:
            numbers[column] = float(cell)
        except ValueError:
            continue
    return numbers


def first(cas: str, column: str, *tables: str) -> float | None:
    """A chemical's number in a column, from the first of the tables that has it."""
    return next((row(table, cas)[column] for table in tables if column in row(table, cas)), None)


def entry(table: str, cas: str) -> Any:
    """One chemical's part of a JSON file, decoded alone; None if it has none."""
    contents = _contents(table)
    key = f'"{cas}":'.encode()
    found = contents.find(key)
    return None if found < 0 else json.JSONDecoder().raw_decode(contents[found + len(key) :].decode().lstrip())[0]


def named(table: str, formula: str) -> Iterator[tuple[str, list[str]]]:
    """The CAS number and names (common, systematic, then synonyms) of each chemical with a Hill formula."""
    for cells in _lines_with(table, f"\t{formula}\t"):
        if cells[2] == formula:
            yield cells[1], [cells[8], cells[7], *cells[9:]]
