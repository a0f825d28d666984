"""The editor's words are the compiler's, and no place in a flowsheet upsets the server."""

import json
import random
import re
import runpy

import pytest
from flowc.frontend.resolver import Resolver, ResolveRequest
from flowc.kinds import kind_table
from flowc.syntax.tokens import CLAUSE_WORDS, INFIX_WORDS, SETTINGS_WORDS, STATEMENT_WORDS
from flowc_runtime.lsp import vocabulary
from flowc_runtime.lsp.analysis import Documents
from flowc_runtime.lsp.completion import offers
from flowc_runtime.lsp.cursor import Cursor, lines_of
from flowc_runtime.lsp.hover import hover_text
from flowc_runtime.lsp.meaning import Meaning
from flowc_runtime.lsp.problems import problems_seen_from
from support.flowsheets import FLOWSHEETS

EDITORS = FLOWSHEETS.parent / "editors" / "vscode"
GRAMMAR = json.loads((EDITORS / "flow.tmLanguage.json").read_text(encoding="utf-8"))


def test_every_statement_and_kind_has_its_help():
    assert set(vocabulary.STATEMENTS) == STATEMENT_WORDS | SETTINGS_WORDS
    assert set(vocabulary.keywords()) - set(vocabulary.STATEMENTS) == CLAUSE_WORDS
    assert all(kind.help and vocabulary.properties(name) for name, kind in kind_table().named.items())


def test_the_properties_offered_are_those_that_the_compiler_reads():
    resolver = Resolver(ResolveRequest(FLOWSHEETS / "methanol.flow"), kind_table())
    resolver.plant()
    for unit in resolver.declared.units.values():
        assert set(vocabulary.properties(unit.kind.name)) <= set(unit.properties._asked), unit.kind


def test_the_index_of_properties_is_current():
    script = runpy.run_path(str(FLOWSHEETS.parent / "scripts" / "property_index.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run scripts/property_index.py"


def probe(path, text, places, chance):
    documents = Documents()
    documents.update(path, text)
    analysis, lines = documents.analysis(path), lines_of(text)
    assert all(problem.span.line >= 1 for problem in problems_seen_from(path, text, analysis))
    answered = 0
    for _ in range(places):
        line = chance.randrange(len(lines))
        cursor = Cursor.at(text, analysis.files[path], line, chance.randint(0, len(lines[line])))
        meaning = Meaning(cursor, analysis, None)
        answered += bool(hover_text(meaning)) + bool(offers(meaning)) + bool(cursor.statements and meaning.definition())
    return answered


def damaged(text, chance):
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(len(text))
        text = (
            text[:start] + chance.choice(["", *'{}[]().,:;"|\n', " for ", "->"]) + text[start + chance.randrange(9) :]
        )
    return text


@pytest.mark.parametrize("name", ["methanol", "cases/farmer", "library/shipping"])
def test_any_place_in_a_damaged_flowsheet(name, tmp_path):
    chance, text = random.Random(name), (FLOWSHEETS / f"{name}.flow").read_text(encoding="utf-8")
    assert sum(probe(tmp_path / "plant.flow", damaged(text, chance), 12, chance) for _ in range(4)) > 0


def test_the_grammar_highlights_every_keyword():
    def matches(rule, text):
        return re.search(GRAMMAR["repository"][rule]["match"], text)

    assert all(matches("statement", f"{word} x") for word in STATEMENT_WORDS | CLAUSE_WORDS | SETTINGS_WORDS)
    assert not matches("statement", "heat = 5 MW")
    assert all(matches("infix", f"a {word} b") for word in INFIX_WORDS)
    assert matches("quantity", "8.3 J/(mol*K))").groups() == ("8.3", "J/(mol*K)")
    assert matches("quantity", "65 of CO").groups() == ("65", None)
    assert not matches("quantity", "CO2")


def test_the_extension_names_files_that_exist():
    package = json.loads((EDITORS / "package.json").read_text(encoding="utf-8"))
    (language,), (grammar,) = package["contributes"]["languages"], package["contributes"]["grammars"]
    assert grammar["scopeName"] == GRAMMAR["scopeName"]
    assert all((EDITORS / name).is_file() for name in (package["main"], language["configuration"], grammar["path"]))
