"""What to say of the word under the pointer. It is plain text, so that a user's name cannot become markup."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
from flowc.frontend.evaluation.scope import Family, Label
from flowc.frontend.evaluation.values import BaseValue, Items, Quantity
from flowc.frontend.flow_values import FlowValue
from flowc.frontend.instances import Instance
from flowc.frontend.readers.reactions import ReactionValue
from flowc.frontend.substances import ComponentValue
from flowc.frontend.tables.table import TableValue
from flowc.frontend.templates import Template
from flowc.frontend.utility_values import UtilityValue
from flowc.measures import DIMENSIONLESS, Measure, default_measure
from flowc.plant.plant import Network
from flowc.plant.symbols import Place, Port
from flowc.syntax.tokens import Tokenizer

from flowc_runtime.lsp import vocabulary
from flowc_runtime.lsp.meaning import Meaning, attempt, table_of

_MOST_LISTED = 40


def hover_text(meaning: Meaning) -> str:
    """The help or the value of the word at the cursor; empty if there is nothing to say."""
    cursor = meaning.cursor
    if not cursor.statements:
        return ""
    word = cursor.word
    last = cursor.tokens[-1]
    if not word:
        return _streams_declared_here(meaning)
    if last.type == "NUMBER":
        return _number(meaning)
    if cursor.begins_statement:
        words = vocabulary.keywords() | meaning.block_properties
        streams = _streams_declared_here(meaning) if word == "stream" else ""
        return streams or (f"{word}: {words[word]}" if word in words else "")
    if cursor.is_at_kind and word in meaning.kinds:
        return f"{word}: {meaning.kinds[word].help}"
    value = None if last.type == "MEASURE" else meaning.value()
    if value is None:
        return ""
    name = f"{cursor.base}.{word}" if cursor.base else word
    return f"{name}: " + "\n".join(_described(value, meaning))


def _number(meaning: Meaning) -> str:
    span = meaning.cursor.tokens[-1].span
    rest = meaning.cursor.span.excerpt[span.column - 1 :]
    read = attempt(lambda: Tokenizer(rest, span.file).expression().tokens[0])
    written = rest[: read.span.end_column - 1] if read else ""
    value = meaning.evaluate(written)
    if not isinstance(value, Quantity) or value.measure is None:
        return ""
    usual = _usual_measure(value, meaning)
    text = f"{written}: {value.what}"
    return text if usual.text == value.measure.text else f"{text}\n= {_amount(value, usual)}"


def _described(value: BaseValue, meaning: Meaning) -> Iterator[str]:
    network = _network(meaning)
    match value:
        case Quantity():
            yield _quantity(value, meaning)
        case Instance() if value.kind.is_stream:
            yield "a stream"
            yield from _carried([value.name], network)
        case Instance():
            optional = "optional " if attempt(lambda: value.optional) else ""
            base = "" if value.kind.name == value.type_name else f" ({value.kind.name})"
            yield f"{optional}{value.type_name}{base}"
            if network and (unit := network.units.get(value.name)):
                ports = (*unit.inlets, *unit.outlets)
                yield from (f"{port.name}: {_listed(network.present[port])}" for port in ports)
        case FlowValue():
            yield "a port" if any(isinstance(place, Port) for place in value.places) else "a stream"
            yield from _carried(value.places, network)
        case ComponentValue(component=component) if component.is_species:
            yield f"a species, {component.formula}, {1000 * (component.mass or 0):.5g} kg/kmol"
        case ComponentValue(component=component):
            yield f"a material, counted in {component.measure.text}"
        case ReactionValue():
            yield " -> ".join(_side(value, sign) for sign in (-1, 1))
        case UtilityValue():
            yield f"a {value.service} utility" if value.service else f"a utility, counted in {value.measure.text}"
        case Template():
            yield value.definition.span.excerpt.partition("{")[0].strip()
        case TableValue():
            yield f"a table of {len(value.grid.rows)} rows"
        case Family():
            yield f"a family of {len(value.members)}: {_listed(value.members)}"
        case Items():
            yield f"a list of {len(value.values)}: {_listed(_item(item, meaning) for item in value.values)}"
        case _:
            yield value.what
    if table := value if isinstance(value, TableValue) else table_of(value):
        headings = (f"{column.name} [{column.unit}]" if column.unit else column.name for column in table.grid.columns)
        yield f"columns: {_listed(headings)}"


def _quantity(quantity: Quantity, meaning: Meaning) -> str:
    measure = quantity.measure or _usual_measure(quantity, meaning)
    if quantity.expr.is_constant:
        amount = _amount(quantity, measure)
        return amount if quantity.dimension == DIMENSIONLESS else f"{amount} ({quantity.what})"
    if quantity.binary:
        return "0 or 1"
    return f"{quantity.what}, in {measure.text}" if measure.text else quantity.what


def _amount(quantity: Quantity, measure: Measure) -> str:
    numbers = (np.asarray(quantity.expr.constant) - measure.offset) / measure.factor
    low = f"{numbers.min():.6g}"
    high = f"{numbers.max():.6g}"
    return f"{low} {measure.text}".strip() if low == high else f"{low} to {high} {measure.text}".strip()


def _usual_measure(quantity: Quantity, meaning: Meaning) -> Measure:
    plant = next((analysis.plant for analysis in meaning.analyses if analysis.plant), None)
    if plant:
        return plant.working_units.of(quantity.dimension)
    measure = default_measure(quantity.dimension)
    year = attempt(meaning.scopes[0].context.year)
    return measure.with_year(year) if year else measure


def _network(meaning: Meaning) -> Network | None:
    networks = (analysis.resolver.network for analysis in meaning.analyses if analysis.resolver)
    return next(filter(None, networks), None)


def _carried(places: Iterable[Place], network: Network | None) -> Iterator[str]:
    if network is None:
        return
    for place in islice(places, _MOST_LISTED):
        if isinstance(place, Port):
            yield f"carries {_listed(network.present_at(place) if place.unit in network.units else ())}"
        elif stream := network.streams.get(place):
            yield f"{stream.source} -> {stream.target} carries {_listed(network.carried(stream))}"


def _streams_declared_here(meaning: Meaning) -> str:
    resolver = meaning.analyses[0].resolver
    start = meaning.cursor.tokens[0].span
    if not resolver or meaning.cursor.statements[-1].word != "stream":
        return ""
    spans = {name: stream.span for name, (stream, _, _) in resolver.declared.streams.items()}
    names = [name for name, span in spans.items() if str(span) == str(start)]
    return "\n".join(_carried(names, _network(meaning)))


def _side(reaction: ReactionValue, sign: int) -> str:
    counts = {name: sign * count for name, count in reaction.coefficients.items()}
    return " + ".join(name if count == 1 else f"{count:g} {name}" for name, count in counts.items() if count > 0)


def _item(item: BaseValue, meaning: Meaning) -> str:
    if isinstance(item, Quantity) and item.expr.is_constant:
        return _amount(item, item.measure or _usual_measure(item, meaning))
    return item.name if isinstance(item, Label) else attempt(lambda: item.key(meaning.cursor.span)) or item.what


def _listed(names: Iterable[str]) -> str:
    shown = list(islice(names, _MOST_LISTED + 1))
    if len(shown) > _MOST_LISTED:
        shown[-1] = "…"
    return ", ".join(shown) or "nothing"
