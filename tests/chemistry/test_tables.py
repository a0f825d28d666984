"""The fast reader gives what the public tables of `chemicals` and `thermo` give."""

import math
from importlib import import_module
from pathlib import Path

import chemicals
import pytest
from flowc.chemistry.bank import tables
from flowc.chemistry.bank.curves import reference_fit

TABLES = {table for table in vars(tables).values() if isinstance(table, tables.Table)} | set(tables.CRITICAL_POINTS)
OWN = sorted((table for table in TABLES if table.package == "chemicals"), key=lambda table: table.public)
SAMPLE = 12
DERIVED = {"Zc"}


def public(table):
    module, name = table.public.rsplit(".", 1)
    found = getattr(import_module(f"{table.package}.{module}"), name)
    return found["JANAF"] if table is tables.JANAF else found


def sample(keys):
    keys = list(keys)
    return [*keys[:: max(len(keys) // SAMPLE, 1)], keys[-1]]


@pytest.mark.parametrize("table", [each for each in OWN if not each.file.endswith(".json")], ids=lambda it: it.public)
def test_rows(table):
    frame = public(table).select_dtypes("number")
    frame = frame[~frame.index.duplicated()]
    columns = {column: values.to_numpy(float) for column, values in frame.items() if column not in DERIVED}
    for position in sample(range(len(frame))):
        key = frame.index[position]
        row = tables.row(table, key if table.has_dashes else chemicals.int_to_CAS(key))
        theirs = {column: values[position] for column, values in columns.items() if math.isfinite(values[position])}
        assert {column: row[column] for column in columns if column in row} == pytest.approx(theirs, rel=1e-12)


@pytest.mark.parametrize("table", [each for each in OWN if each.file.endswith(".json")], ids=lambda it: it.public)
def test_entries(table):
    theirs = public(table)
    for cas in sample(theirs):
        assert tables.entry(table, cas) == theirs[cas]


@pytest.mark.parametrize("cas", ["7664-41-7", "74-98-6", "1333-74-0", "107-21-1"])
@pytest.mark.parametrize(
    "name", ["VaporPressure", "EnthalpyVaporization", "HeatCapacityLiquid", "HeatCapacityGas", "VolumeLiquid"]
)
def test_reference_fits(name, cas):
    import thermo

    ours = reference_fit(cas, name)
    theirs = getattr(thermo, name)(load_data=False, **public(tables.REFERENCE_FITS)(cas, name))
    assert (ours.low, ours.high) == theirs.T_limits["HEOS_FIT"]
    for T in (ours.low, (ours.low + ours.high) / 2, ours.high):
        assert ours(T) == pytest.approx(theirs.calculate(T, "HEOS_FIT"), rel=1e-9)


@pytest.mark.parametrize("table", tables.COMMON_NAMES, ids=lambda it: it.file)
def test_names(table):
    theirs = public(table)(elements=False, main_db=None, user_dbs=[Path(chemicals.__file__).parent / table.file])
    for ours in sample(tables.all_named(table)):
        record = theirs.search_CAS(ours.cas)
        assert (ours.formula, ours.names[:2]) == (record.formula, [record.common_name, record.iupac_name])
        assert ours in tables.with_formula(table, record.formula)
