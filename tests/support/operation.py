"""Small tables of periods for tests of operation, and the columns of their results."""

from flowc_runtime import solve
from support.flowsheets import load_text


def periods(lines="", name="hour", **columns):
    """A `periods` block. A keyword such as `need_MW` is the column `need [MW]`."""
    headings = [f"{key.partition('_')[0]} [{key.partition('_')[2].replace('_', '/')}]" for key in columns]
    rows = [[row + 1, *values] for row, values in enumerate(zip(*columns.values(), strict=True))]
    table = "\n".join(f"| {' | '.join(map(str, row))} |" for row in [["name", *headings], *rows])
    return f"periods {name} {{\n{table.replace(' []', '')}\n{lines}\n}}\n"


def answer(text, **options):
    result = solve(load_text(text), **{"gap": 1e-7, "time_limit": 30, "explain": False} | options)
    assert result.status == "optimal", (result.status, result.gap, result.notes)
    return result


def column(result, name, table="periods"):
    return [row[name] for row in result.tables[table].records()]


def row(result, table, name):
    return next(each for each in result.tables[table].records() if each["name"] == name)
