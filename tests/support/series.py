"""Writes one time series in the many ways that it is saved, and reads back what flowc makes of it."""

import csv
import io
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import flowc
import numpy as np
from flowc.frontend.resolver import ResolveRequest

BERLIN = ZoneInfo("Europe/Berlin")
STARTS = {
    "new year": datetime(2023, 12, 31, 10, tzinfo=UTC),
    "leap day": datetime(2024, 2, 28, 20, tzinfo=UTC),
    "spring": datetime(2024, 3, 30, 20, tzinfo=UTC),
    "autumn": datetime(2024, 10, 26, 20, tzinfo=UTC),
    "day or month": datetime(2024, 2, 1, 10, tzinfo=UTC),
}
DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d-%b-%Y", "%b %d, %Y"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p"]
DIALECTS = [(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), ("|", ".")]

# Each gives the headings of its time columns, and a row's cells from its start, its end and the two formats.
COLUMNS = {
    "one column": (["time"], lambda a, b, d, c: [f"{a:{d} {c}}"]),
    "no heading": ([""], lambda a, b, d, c: [f"{a:{d} {c}}"]),
    "with a zone's name": (["time"], lambda a, b, d, c: [f"{a:{d} {c} %Z}"]),
    "with an offset": (["time"], lambda a, b, d, c: [f"{a:{d} {c}%z}"]),
    "date and time": (["Date", "Time"], lambda a, b, d, c: [f"{a:{d}}", f"{a:{c}}"]),
    "range": (["MTU (CET/CEST)"], lambda a, b, d, c: [f"{a:{d} {c}} - {b:{d} {c}}"]),
    "date and range": (["Date", "Hours"], lambda a, b, d, c: [f"{a:{d}}", f"{a:{c}} - {b:{c}}"]),
    "start and end": (["Datum von", "Datum bis"], lambda a, b, d, c: [f"{a:{d} {c}}", f"{b:{d} {c}}"]),
    "date, start and end": (["Datum", "Anfang", "Ende"], lambda a, b, d, c: [f"{a:{d}}", f"{a:{c}}", f"{b:{c}}"]),
    "after a label": (["Area", "MTU"], lambda a, b, d, c: ["DE", f"{a:{d} {c}}"]),
}
NATIVE_COLUMNS = {
    "ISO": (["time"], lambda a, b, d, c: [a.isoformat()]),
    "UTC": (["time"], lambda a, b, d, c: [f"{a.astimezone(UTC):%Y-%m-%dT%H:%M:%S.000Z}"]),
    "compact": (["time"], lambda a, b, d, c: [f"{a:%Y%m%d:%H%M}"]),
    "Unix": (["timestamp"], lambda a, b, d, c: [int(a.timestamp())]),
    "calendar": (["Year", "Month", "Day", "Hour", "Minute"], lambda a, b, d, c: list(a.timetuple()[:5])),
}
WORKBOOK_COLUMNS = {
    "dates": (["time"], lambda a, b, d, c: [a.replace(tzinfo=None)]),
    "dates and times": (["Date", "Time"], lambda a, b, d, c: [a.date(), a.time()]),
    "drifting": (["time"], lambda a, b, d, c: [a.replace(tzinfo=None) - timedelta(milliseconds=4)]),
    "from and to": (["From", "To"], lambda a, b, d, c: [a.replace(tzinfo=None), b.replace(tzinfo=None)]),
}
# Each makes the rows of the file from the time headings, and from rows that end in the wind and one more number.
LAYOUTS = {
    "plain": lambda times, rows: [[*times, "wind [MW]", "x"], *rows],
    "titled": lambda times, rows: [["Wind farm"], [], [*times, "Wind (MW)", "x"], *rows, [], ["Source: a meter"]],
    "remark": lambda times, rows: [[*times, "Wind [MW] Originalauflösungen", "x [MW, net]"], *rows],
    "row of units": lambda times, rows: [[*times, "wind", "x"], [*[""] * len(times), "[MW]", "[t]"], *rows],
    "comments": lambda times, rows: [["# Wind"], ["# units: MW"], [*times, "wind [MW_el]", "x"], *rows],
    "row numbers": lambda times, rows: [
        ["", *(name or "time" for name in times), "wind [MW]", "x"],
        *([number, *row] for number, row in enumerate(rows)),
    ],
}


@dataclass
class Read:
    hours: list
    values: list
    names: tuple
    weights: list
    warnings: list


def read_periods(path, block="", value="step.wind / 1 MW", name="step"):
    text = f'periods {name} from "{path.name}" {{ {block} }}\nreport value = {value}\n'
    plant = flowc.Flowsheet(ResolveRequest(path.with_name("plant.flow"), text))._plant

    def each(data):
        return np.broadcast_to(data, (1, len(plant.periods)))[0].tolist()

    return Read(
        each(plant.period_lengths / 3600),
        each(plant.reports[0].value.constant),
        plant.periods.names,
        plant.periods.weights.tolist(),
        [warning.message for warning in plant.warnings],
    )


def series_rows(columns, layout, start, minutes, values, date=DATES[0], clock=CLOCKS[0]):
    headings, cells = columns
    edges = [(start + timedelta(minutes=minutes * row)).astimezone(BERLIN) for row in range(len(values) + 1)]
    rows = [[*cells(edges[row], edges[row + 1], date, clock), value, 0.5] for row, value in enumerate(values)]
    return layout(headings, rows)


def save_csv(path, rows, dialect=DIALECTS[0], quoting=csv.QUOTE_MINIMAL):
    delimiter, decimal = dialect
    text = io.StringIO()
    written = ([str(cell).replace(".", decimal) if isinstance(cell, float) else cell for cell in row] for row in rows)
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(written)
    path.write_bytes(text.getvalue().encode())


def save_workbook(path, rows):
    import openpyxl

    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    book.save(path)
