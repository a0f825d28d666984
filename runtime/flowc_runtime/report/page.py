"""A result as one HTML page that needs no other file and runs no script, and as a summary for a notebook."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

import jinja2
from flowc.files.output import write_atomically
from flowc.graph.drawing import width_of

from flowc_runtime.records import ResultData
from flowc_runtime.report.charts import Chart, heat_charts, period_charts, scenario_charts
from flowc_runtime.report.tables import denoised
from flowc_runtime.report.grids import Grid
from flowc_runtime.report.headline import as_written
from flowc_runtime.report.preparation import basis_grids, grids_of, in_millions, stream_grid
from flowc_runtime.report.route import Route
from flowc_runtime.report.terminal import STATUSES
from flowc_runtime.report.text import counted, figure, printable

_PAGE_WIDTH = 1450
"""In a drawing's points: the widest whose text can still be read once it is scaled to the page."""
_SECTIONS = {
    "Design": ("values", "design", "feeds", "products", "equipment", "variables"),
    "Money": ("totals", "revenue", "costs"),
    "Energy": ("utilities", "heat_utilities", "pinch", "engines", "utility_users", "duties"),
    "Uncertainty": ("robust", "stochastic", "spread", "scenarios"),
    "Periods": ("periods",),
    "Limits": ("limits",),
}
_IN_NOTEBOOK = ("values", "feeds", "products", "equipment", "totals", "assumptions")
_HEADLINES = {"total_capex": "capital", "revenue": "revenue", "operating_cost": "operating cost"}


@dataclass(frozen=True)
class Sheet:
    """One section of the plant."""

    title: str
    svg: str
    streams: Grid | None


@dataclass(frozen=True)
class Section:
    title: str
    grids: list[Grid]
    charts: list[Chart] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)
    remark: str = ""


def write_page(result: ResultData, path: Path) -> None:
    route = Route(result)
    drawings = route.drawings(_PAGE_WIDTH)
    sections = [each for each in _sections(result, route, drawings) if each.grids or each.charts or each.sheets]
    write_atomically(path, _rendered("page.html.j2", result, drawings, sections))


def notebook_html(result: ResultData) -> str:
    sections = [Section("", grids_of(result, _IN_NOTEBOOK))]
    return _rendered("report.html.j2", result, Route(result).drawings(_PAGE_WIDTH), sections)


def _rendered(template: str, result: ResultData, drawings: dict[str, str], sections: list[Section]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"printable": printable, "width_of": width_of}
    words, colour = STATUSES[result.status]
    return environment.get_template(template).render(
        name=Path(result.file).stem.replace("_", " "),
        file=Path(result.file).name,
        status=words,
        colour=colour,
        headlines=list(_headlines(result)),
        notes=result.notes,
        explanation=result.explanation,
        has_means=any(name in result.tables for name in ("scenarios", "periods")),
        drawing=next(iter(drawings.values()), ""),
        is_overview=len(drawings) > 1,
        sections=sections,
        version=version("flowc"),
    )


def _headlines(result: ResultData) -> Iterator[tuple[str, str, str]]:
    if objective := result.objective:
        kind = "guaranteed " if result.robust else "mean " if objective.low is not None else ""
        value, unit = as_written(result, objective.value)
        yield f"{kind}{result.objective_name}, {result.sense}d", figure(value, 6), unit
    for name, label in _HEADLINES.items():
        if (total := result.totals.get(name)) and total.value and name != result.objective_name:
            scale, unit = in_millions(result, total.unit)
            yield label, figure(total.value / scale), unit
    if result.gap is not None and result.status != "optimal":
        yield "gap to the bound", figure(round(100 * result.gap, 4), 2), "%"


def _sections(result: ResultData, route: Route, drawings: dict[str, str]) -> Iterator[Section]:
    for title, names in _SECTIONS.items():
        yield Section(title, grids_of(result, names), list(_charts(title, result)))
    idle = f"Not listed: {counted(route.idle_streams, 'stream')} with no flow." * bool(route.idle_streams)
    streams = {title: stream_grid(each) for title, each in route.stream_tables().items()}
    sheets = [Sheet(title, drawings.get(title, ""), grid) for title, grid in streams.items() if title]
    yield Section("Streams", list(filter(None, [streams.get("")])), sheets=sheets, remark=idle)
    yield Section("Basis", basis_grids(result))


def _charts(section: str, result: ResultData) -> Iterator[Chart]:
    tables = result.tables
    if section == "Energy" and "composite" in tables:
        yield from heat_charts(tables["composite"], tables["grand_composite"])
    elif section == "Uncertainty" and "scenarios" in tables:
        yield from scenario_charts(denoised(tables["scenarios"]))
    elif section == "Periods" and "periods" in tables:
        yield from period_charts(denoised(tables["periods"]))
