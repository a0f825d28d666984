"""The plant-wide blocks: `economics`, `heat`, `robust` and `enthalpy`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count, takewhile
from typing import Literal

from flowc import limits
from flowc.diagnostics import error
from flowc.equations.expression import Expr
from flowc.frontend.declarations import Declarations
from flowc.frontend.evaluation.scope import ResolveContext, Scope
from flowc.frontend.evaluation.values import UNLIMITED, Quantity
from flowc.frontend.properties import Given, Properties
from flowc.frontend.readers.blocks import BLOCKS
from flowc.frontend.readers.finance import read_depreciation, read_project, read_yearly_share
from flowc.frontend.readers.states import read_phase
from flowc.frontend.substances import component_of
from flowc.frontend.tables.table import TableValue
from flowc.measures import DIMENSIONLESS, ENERGY, PRESSURE, TEMPERATURE, TIME, MeasureError, parse_measure
from flowc.plant.assets import Financing
from flowc.plant.plant import Economics, EnthalpyPolynomial, Robustness
from flowc.plant.symbols import Phase
from flowc.syntax import tree

CALENDAR_YEAR = 8760 * 3600.0
_LEAP_YEAR = 8784 * 3600.0
_SETS: tuple[Literal["box", "ellipsoidal", "polyhedral"], ...] = ("box", "ellipsoidal", "polyhedral")


def merged_settings(name: str, declared: Declarations, root: Scope) -> Properties | None:
    """All the blocks of one name as one. A file's own lines override those of the files it imports."""
    blocks = declared.settings.get(name)
    if not blocks:
        return None
    properties = Properties.of(f"`{name}`", blocks[-1].span, (), root, BLOCKS[name])
    for block in blocks:
        layer = sum(declared.program.overrides(block.span, other.span) for other in blocks)
        properties.add_block(block.body, replace(root, layer=layer))
    if name == "economics":
        declared.economics = properties
    return properties


def read_year(economics: Properties | None) -> float:
    """The seconds of operation in a year."""
    if economics is None or "hours" not in economics:
        return CALENDAR_YEAR
    given = _per_calendar_year(economics) or economics["hours"]
    seconds = given.positive(TIME)
    if seconds > _LEAP_YEAR:
        raise error("`hours` is the time of operation in a year, so it cannot be above 8784 h", given.span)
    return seconds


def _per_calendar_year(economics: Properties) -> Given | None:
    """`hours = 8000 h/yr`: the one place where `yr` cannot be the operating year."""
    node = economics.written("hours")
    if isinstance(node, tree.Number):
        with suppress(MeasureError):
            measure = parse_measure(node.measure)
            if measure.years == -1 and measure.dimension == DIMENSIONLESS:
                seconds = Expr(constant=node.value * measure.factor * CALENDAR_YEAR)
                return Given("hours", Quantity(seconds, TIME), node.span)
    return None


def read_financing(properties: Properties, context: ResolveContext) -> Financing:
    """The terms of financing, in `economics` or in a unit."""

    per_year = partial(read_yearly_share, context)

    def life(given: Given) -> float:
        if given.value.resolved() is UNLIMITED:
            return math.inf
        return given.positive() / context.year()

    def discount_rate(given: Given) -> float:
        """A real rate may be negative."""
        quantity = given.quantity()
        rate = quantity.number("`discount_rate`", given.span)
        if rate >= 0:
            return per_year(given)
        if quantity.dimension != DIMENSIONLESS:
            rate = given.number(DIMENSIONLESS / TIME, least=-math.inf) * context.year()
        if rate <= -1:
            raise error("`discount_rate` must be above -100 %", given.span, "write a percentage with its sign")
        return rate

    return Financing(
        properties.read("life", life),
        properties.read("discount_rate", discount_rate),
        properties.read("capital_charge", per_year),
        properties.read("pieces", lambda given: given.whole(0, limits.PIECES)),
        properties.read("piece_growth", Given.fixed_share),
        properties.read("depreciation", partial(read_depreciation, context)),
        properties.read("cost_index", Given.positive),
        properties.read("installation", Given.positive),
    )


def read_economics(properties: Properties | None, context: ResolveContext) -> Economics:
    """The `economics` block, or the defaults."""
    currency = next(iter(context.money().currencies))
    if properties is None:
        return Economics(Financing(), context.year(), currency)
    properties.allow("hours", "currency")
    financing = read_financing(properties, context)
    economics = Economics(
        financing,
        context.year(),
        currency,
        tax=properties.read("tax", Given.fixed_share) or 0.0,
        degradation=properties.read("degradation", Given.fixed_share) or 0.0,
        project=read_project(properties, financing, context),
    )
    properties.refuse_others()
    return economics


def read_robustness(properties: Properties) -> Robustness:
    """The `robust` block. A box has size 1 unless it says otherwise."""
    rule = properties.one_of("size", "violation")
    kind = properties["set"].choice(_SETS) if "set" in properties else "box"
    if rule is None and kind != "box":
        raise properties.missing("size", "violation")
    size = properties["size"].number() if rule == "size" else 1.0
    violation = properties["violation"].fixed_share() if rule == "violation" else None
    properties.refuse_others()
    return Robustness(properties.span, kind, size if violation is None else None, violation)


def read_polynomials(blocks: Sequence[tree.Settings], root: Scope) -> list[EnthalpyPolynomial]:
    """The polynomials of all the `enthalpy` blocks."""
    polynomials = []
    for block in blocks:
        with root.reporting():
            properties = Properties.of("`enthalpy`", block.span, block.body, root, BLOCKS["enthalpy"])
            polynomials += list(_polynomials(properties, root))
    return polynomials


def _polynomials(properties: Properties, scope: Scope) -> Iterator[EnthalpyPolynomial]:
    """A table with a row for each component, and the columns h0, h1, ...; P and phase may be columns too."""
    given = properties["polynomials"]
    table = given.value.resolved()
    if not isinstance(table, TableValue):
        raise table.unlike("a table with the columns `name`, `h0`, `h1` and so on", given.span)
    if table.column("h0") is None:
        raise table.no_column("h0", given.span)
    columns = list(takewhile(lambda name: table.column(name) is not None, (f"h{power}" for power in count())))
    skipped = next((power for power in range(len(columns), 10) if table.column(f"h{power}") is not None), None)
    if skipped is not None:
        message = f"the column `h{skipped}` has no effect, since there is no `h{len(columns)}`"
        scope.context.warn(message, given.span, f"add a column `h{len(columns)}` of zeros")
    origin = properties.read_or("origin", Given.number, 0.0)
    properties.allow("P", "phase")
    properties.refuse_others()
    for index, row in enumerate(table.items(given.span)):

        def stated(name: str, index: int = index) -> Given | None:
            column = table.column(name)
            if column is None:
                return properties.get(name)
            return Given(name, table.cell(index, column), table.grid.rows[index][column].span)

        component = component_of(row, table.grid.rows[index][0].span, scope)
        coefficients = []
        for power, cell in enumerate(filter(None, map(stated, columns))):
            quantity = cell.quantity()
            per_unit = component.counted_in(ENERGY / (quantity.dimension * TEMPERATURE**power))
            if per_unit is None and not quantity.fits_any:
                raise quantity.unlike(f"energy per amount of `{component.name}`, per K^{power}", cell.span)
            coefficients.append(quantity.number(f"`{cell.name}`", cell.span) * (per_unit or 0.0))
        given_phase = stated("phase")
        pressure = stated("P")
        usual: Phase = "gas" if component.is_species else "solid"
        phase = read_phase(given_phase) if given_phase else usual
        P = pressure.positive(PRESSURE) if pressure else None
        yield EnthalpyPolynomial(component.name, phase, P, origin, tuple(coefficients))
