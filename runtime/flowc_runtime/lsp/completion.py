"""The words that may stand at the cursor."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from flowc.frontend import flow_values as flows
from flowc.frontend.evaluation.functions import FUNCTIONS
from flowc.frontend.evaluation.scope import Binding, Namespace, Scope
from flowc.frontend.evaluation.values import BaseValue
from flowc.frontend.flow_values import FlowValue
from flowc.frontend.imports import bundled_folder
from flowc.frontend.instances import Instance
from flowc.frontend.utility_values import UtilityValue
from flowc.measures.registry import defined_units
from flowc.plant.symbols import INLET, OUTLET
from lsprotocol.types import CompletionItemKind as Icon

from flowc_runtime.lsp import vocabulary
from flowc_runtime.lsp.cursor import Cursor
from flowc_runtime.lsp.meaning import Meaning, attempt, table_of

_IN_IMPORT = re.compile(r'\bimport\s*"([^"]*)$')
_IN_ANY_UNIT = ("require", "let", "var", "design", "param", "report", "for", "if", "uses", "produces")
_IN_A_COMPOSITE = ("unit", "stream", "equipment", "inlet")
_MONEY = ("USD", "kUSD", "MUSD", "EUR", "kEUR", "MEUR")
_ICONS: dict[Namespace, Icon] = {"component": Icon.Constant, "reaction": Icon.Event, "type": Icon.Class}


class Offer(NamedTuple):
    """One completion."""

    word: str
    kind: Icon
    help: str = ""


def offers(meaning: Meaning) -> list[Offer]:
    """The completions at the cursor, the likeliest first."""
    found: dict[str, Offer] = {}
    for offer in _offers(meaning):
        found.setdefault(offer.word, offer)
    return list(found.values())


def _offers(meaning: Meaning) -> Iterable[Offer]:
    cursor = meaning.cursor
    if not cursor.statements:
        return _files(cursor)
    first = cursor.tokens[0].value
    if cursor.is_at_measure:
        return (Offer(name, Icon.Unit) for name in (*defined_units(), *_MONEY))
    if cursor.tokens[-1].type == "NUMBER":
        return ()
    if cursor.base:
        return _members(meaning)
    if cursor.begins_statement:
        return _beginnings(meaning)
    if cursor.is_at_kind:
        kinds = {name: kind.help for name, kind in meaning.kinds.items() if name not in vocabulary.STATEMENTS}
        return [*_helped(kinds, Icon.Class), *_declared(meaning)]
    if len(cursor.tokens) == 3 and cursor.tokens[0].type == "NAME" and vocabulary.choices(first):
        return (Offer(word, Icon.EnumMember) for word in vocabulary.choices(first))
    if len(cursor.tokens) == 2 and first == "connect":
        return [Offer("materials", Icon.Keyword)]
    if len(cursor.tokens) == 2 and first in ("uses", "produces"):
        return (offer for offer in _declared(meaning) if isinstance(meaning.evaluate(offer.word), UtilityValue))
    if first in ("unit", "stream") and cursor.tokens[-2].type in ("NAME", ")", "]"):
        return [Offer("optional", Icon.Keyword)]
    return _names(meaning)


def _beginnings(meaning: Meaning) -> Iterator[Offer]:
    """The words that may begin a line here."""
    if meaning.cursor.block is None:
        yield from _helped(vocabulary.STATEMENTS, Icon.Keyword)
    yield from _helped(meaning.block_properties, Icon.Property)
    if kind := meaning.block_kind:
        words = list(_IN_A_COMPOSITE) if kind.is_composite else [clause.word for clause in kind.clauses]
        if kind.is_composite or "phase" in meaning.block_properties:
            words.append(OUTLET)
        keywords = vocabulary.keywords()
        yield from (Offer(word, Icon.Keyword, keywords[word]) for word in (*words, *_IN_ANY_UNIT))


def _names(meaning: Meaning) -> Iterator[Offer]:
    cursor = meaning.cursor
    yield from (Offer(name, Icon.Variable) for name in (*cursor.local_names(), *cursor.names_above()))
    if cursor.statements[-1].word == "stream":
        joinable = (offer for offer in _declared(meaning) if offer.kind == Icon.Variable)
        yield from (offer for offer in joinable if not offer.help.startswith(("param ", "utility ", "var ", "design ")))
        return
    if meaning.namespaces[0] == "name":
        yield from _own_names(meaning)
    yield from _declared(meaning)
    yield from (Offer(name, Icon.Function, function.help) for name, function in FUNCTIONS.items())


def _own_names(meaning: Meaning) -> Iterator[Offer]:
    """`inlet`, `size` and the like, inside a unit."""
    kind = meaning.block_kind
    if meaning.scopes and isinstance(unit := meaning.scopes[0].owner, Instance):
        yield from (Offer(name, Icon.Field) for name in unit.ports)
        yield from (offer for offer in _helped(vocabulary.members(unit.kind), Icon.Field) if unit.owns(offer.word))
    elif kind and kind.is_drawn and not kind.is_stream:
        yield from (Offer(name, Icon.Field, vocabulary.MEMBERS[name]) for name in ("inlet", "outlet", "size", "built"))


def _declared(meaning: Meaning) -> Iterator[Offer]:
    for scope in meaning.scopes:
        visible = list(_visible(scope))
        for wanted in meaning.namespaces:
            for namespace, name, binding in visible:
                if namespace == wanted and "[" not in name:
                    line = binding.span.excerpt.partition("#")[0].strip(" \t{") if binding.span else ""
                    yield Offer(name, _ICONS.get(namespace, Icon.Variable), line)


def _visible(scope: Scope | None) -> Iterator[tuple[Namespace, str, Binding]]:
    while scope:
        for bindings in (scope.local, scope.owner.bindings):
            yield from ((namespace, name, binding) for (namespace, name), binding in bindings.items())
        scope = scope.parent


def _members(meaning: Meaning) -> Iterator[Offer]:
    """The words that may follow a dot. Each is put to the compiler, so that only what it would accept is offered."""
    cursor = meaning.cursor
    base = meaning.evaluate(cursor.base)
    if base is None:
        if cursor.base in (INLET, OUTLET):
            yield from (Offer(name, Icon.Field, vocabulary.MEMBERS.get(name, "")) for name in flows.MEMBERS)
        return
    in_route = cursor.statements[-1].word == "stream"
    usual = vocabulary.members(base.kind if isinstance(base, Instance) else None)
    for name, text in (dict.fromkeys(_particular(base), "") | usual).items():
        member = attempt(partial(base.member, name, cursor.span))
        if member is not None and (isinstance(member, FlowValue | Instance) or not in_route):
            yield Offer(name, Icon.Field, text)


def _particular(base: BaseValue) -> Iterator[str]:
    if table := table_of(base):
        yield from (column.name.replace(" ", "_") for column in table.grid.columns)
    if isinstance(base, Instance):
        behaviour = attempt(base.behaviour) if not base.kind.is_stream else None
        yield from (*base.ports, *(behaviour.outlets if behaviour else ()))
        yield from (name for _, name in base.bindings if "[" not in name)
    if isinstance(base, Instance | UtilityValue):
        known = base.properties.declared
        yield from filter(base.properties.has, known)


def _files(cursor: Cursor) -> Iterator[Offer]:
    if typed := _IN_IMPORT.search(cursor.before):
        folder, _, begun = typed[1].rpartition("/")
        for home in (Path(cursor.span.file).parent, bundled_folder()):
            with suppress(OSError, ValueError):
                for path in sorted((home / folder).iterdir()):
                    if path.name.startswith(begun) and (path.suffix == ".flow" or path.is_dir()):
                        yield Offer(path.name.removeprefix(begun), Icon.Folder if path.is_dir() else Icon.File)


def _helped(words: Mapping[str, str], kind: Icon) -> Iterator[Offer]:
    return (Offer(word, kind, text) for word, text in words.items())
