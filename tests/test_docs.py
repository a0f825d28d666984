"""Runs the examples of the README and the manual, in a folder that holds a copy of the flowsheets."""

import re
import shlex
import shutil
from pathlib import Path

import flowc
import pytest
from flowc.sheet import compile_sheet
from flowc_runtime import solve
from support.commands import run

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# (\w+\.flow)\b")
"""A flowsheet that opens with its own name in a comment is saved, for the examples that follow."""


def name_of(page):
    return str(page.relative_to(ROOT))


def check_flowsheet(path):
    """It raises no warning, either as it is compiled or, with periods or scenarios, about its answer."""
    sheet = flowc.load(path)
    model = compile_sheet(sheet)
    assert [str(warning) for warning in (*sheet.warnings, *model.readouts.warnings)] == []
    if len(model.plant.periods) * len(model.plant.scenarios) > 1 and model.problem_class == "LP":
        assert solve(sheet).notes == ()


def run_console(text):
    """Each line shown after a command must be in what it prints, but for `...`."""
    for command, shown in re.findall(r"^\$ (?:scripts/)?flowc (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        ran = run(*shlex.split(command, comments=True))
        expects_failure = re.search(r"^error|: (infeasible|unbounded)", shown, re.MULTILINE)
        assert ran.status in ((1, 2) if expects_failure else (0,)), f"{command}\n{ran.err}"
        printed = " ".join((ran.out + ran.err).split())
        for piece in re.split(r"\n|\.\.\.", shown):
            assert " ".join(piece.split()) in printed, f"{command}\n{ran.out}{ran.err}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "flowsheets", tmp_path / "flowsheets")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "flow":
            path = Path(named[1] if (named := FILE_NAME.match(text)) else "example.flow")
            path.write_text(text, encoding="utf-8")
            check_flowsheet(path)
        elif language == "python":
            exec(compile(text, name_of(page), "exec"), namespace)
        elif language == "console":
            run_console(text)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)", re.sub(r"`[^`\n]*`", "", text)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("example", ["kinds/pasteuriser.py", "softplus.py"])
def test_the_architecture_page_shows_the_files_that_are_tested(example):
    page = (ROOT / "docs" / "internals" / "architecture.md").read_text(encoding="utf-8")
    assert (ROOT / "tests" / "extending" / example).read_text(encoding="utf-8") in page
