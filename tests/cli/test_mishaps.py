import errno
import io
import os
from pathlib import Path

import pytest
from flowc_runtime import SolverFault
from flowc_runtime.cli import main, progress
from flowc_runtime.solvers import Outcome, Progress
from support.commands import run, run_process
from support.flowsheets import FLOWSHEETS, load_text
from support.small_plants import SMELTER

ODD_NAMES = """
material oil: t
table sites {
  | name               | price [USD/t] |
  | [bold]Köln[/red]   | 1             |
  | :smile: \x9b31m\u202e | 2             |
}
for s in sites { unit well[s]: source { supplies = oil; price = s.price; flow = 1 t/yr } }
unit buyer: sink { accepts = oil }
connect materials
param Prämie = 1
report größe = Prämie
minimize cost
"""


@pytest.fixture
def solver(monkeypatch):
    """Replaces the solve by one that raises the given error."""

    def replace(error):
        def fail(*_, **__):
            raise error

        monkeypatch.setattr("flowc_runtime.studies.runner.solve_model", fail)

    return replace


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve", "Missing argument"),
        ("solv plant.flow", "No such command"),
        ("solve plnat.flow", "did you mean `plant.flow`"),
        ("solve plant.flow --gpa 1", "--gpa"),
        ("solve plant.flow --gap much", "--gap"),
        ("solve plant.flow --gap nan", "the gap must be"),
        ("solve plant.flow --time-limit -1", "the time limit must be"),
        ("solve plant.flow --solver gurobi", "no solver called"),
        ("solve plant.flow --method magic", "magic"),
        ("solve plant.flow --without magic", "no pass called"),
        ("solve plant.flow --jobs 0", "jobs"),
        ("solve plant.flow --set metal_price", "is not NAME=VALUE"),
        ("solve plant.flow --set price=1", "no param `price`"),
        ("solve plant.flow --design plant.flow", "not valid JSON"),
        ("solve plant.flow -o result.doc", "end its name in"),
        ("solve plant.flow -o nowhere/result.json", "there is no folder"),
        ("solve plant.flow -o ./plant.flow", "will not be overwritten"),
        ("check .", "is a folder"),
        ("robust plant.flow", "is uncertain"),
        ("robust plant.flow --violation 5", "0.05 means 5 %"),
        ("robust plant.flow --violation some", "not a probability"),
        ("robust plant.flow -o curve.html", "end its name in"),
        ("robust plant.flow --shape ball", "no uncertainty set called"),
    ],
)
def test_bad_input_is_refused_before_any_solve_and_still_prints_json(command, message, solver):
    if "--method" not in command and "--jobs" not in command:
        solver(AssertionError("solved"))
    plain, scripted = run(*command.split()), run(*command.split(), "--json")
    assert (plain.status, plain.out, scripted.status) == (2, "", 2)
    assert plain.err.startswith("error: ") and message in plain.err
    assert (scripted.json["format"], scripted.json["status"], scripted.json["objective"]) == (1, "no_solution", None)
    assert scripted.json["errors"]
    assert os.listdir() == ["plant.flow"]  # noqa: PTH208


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compile plant.flow", "say what to compile to"),
        ("compile plant.flow --target gms", "did you mean `gams`"),
        ("graph plant.flow -o plant.bmp", "end its name in"),
        ("examples haverley", "did you mean `haverly`"),
    ],
)
def test_bad_input_to_the_other_commands(command, message):
    ran = run(*command.split())
    assert (ran.status, ran.out) == (2, "") and message in ran.err


def test_every_mistake_is_listed_with_its_place():
    Path("bad.flow").write_text("let a = bogus\nparam c = 1 t + 1 h\n")
    ran = run("check", "bad.flow", "--json")
    assert [(error["file"], error["line"]) for error in ran.json["errors"]] == [("bad.flow", 1), ("bad.flow", 2)]
    assert "bad.flow:1:9" in ran.err


@pytest.mark.parametrize("name", ["plant.flow", "prices.csv", "link.gms"])
def test_no_input_is_overwritten(name):
    Path("prices.csv").write_text("name,price\na,1\n")
    Path("top.flow").write_text('import "plant.flow"\ntable prices from "prices.csv"\n')
    Path("link.gms").symlink_to("top.flow")
    before = Path(name).read_text()
    assert run("compile", "top.flow", "--target", "gams", "-o", name).status == 2
    assert Path(name).read_text() == before


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (ZeroDivisionError("oops"), 3, "a fault in flowc: ZeroDivisionError: oops"),
        (SolverFault("HiGHS crashed"), 3, "HiGHS crashed"),
        (MemoryError(), 3, "out of memory"),
        (EOFError(), 3, "a fault in flowc"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_fault_is_a_short_message(error, status, message, solver, monkeypatch):
    monkeypatch.delenv("FLOWC_TRACEBACK", raising=False)
    solver(error)
    Path("old.json").write_text("kept")
    ran = run("solve", "plant.flow", "--json", "-o", "old.json")
    assert (ran.status, Path("old.json").read_text()) == (status, "kept")
    assert message in ran.err and message in ran.json["errors"][0]["message"]
    assert "Traceback" not in ran.err


def test_an_answer_that_does_not_close_is_not_shown(monkeypatch):
    monkeypatch.setattr("flowc.kinds.process.Process.equations", lambda *_: None)
    Path("plant.flow").write_text(
        SMELTER.replace("price = metal_price", "price = metal_price; max = 9 t/yr").replace(" optional", "")
    )
    ran = run("solve", "plant.flow")
    assert (ran.status, ran.out) == (3, "")
    assert "does not close its balances" in ran.err


def test_a_checked_design_survives_a_later_crash(solver):
    from flowc_runtime import solve

    point = solve(load_text(SMELTER))._solution.point
    solver(SolverFault("crashed", Outcome("feasible", point, 7800.0, notes=("SCIP crashed",))))
    ran = run("solve", "plant.flow")
    assert ran.status == 0 and {"profit = 7,800 USD/yr", "note: SCIP crashed"} <= set(ran.lines)


def test_ctrl_c_returns_the_best_design_so_far(monkeypatch):
    def interrupt(_, news):
        if news.incumbent is not None:
            raise KeyboardInterrupt

    monkeypatch.setattr(progress._Display, "show", interrupt)
    ran = run("solve", FLOWSHEETS / "cases/haverly.flow", "--json")
    assert (ran.status, ran.json["interrupted"]) == (0, True)
    assert ran.json["status"] in ("feasible", "optimal") and ran.json["objective"]["value"] <= 400.001


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_is_plain_lines_unless_on_a_terminal(terminal, monkeypatch, capsys):
    clock = iter([0, 1, 3, 4, 9])
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    monkeypatch.setattr(progress, "is_terminal", lambda _: terminal)
    monkeypatch.setenv("COLUMNS", "100")
    with progress.showing_progress(load_text(SMELTER)) as show:
        for best in (None, 1000.0, 1100.0, 1200.0):
            show(Progress(0.0, "scip", best, 2000.0, best and 1 - best / 2000))
    out, err = capsys.readouterr()
    first, last = "   3 s  SCIP  best 1,000 USD/yr  bound 2,000  gap 50 %", "   9 s  SCIP  best 1,200 USD/yr"
    assert out == "" and err.startswith(first + ("\r" if terminal else "\n" + last))
    assert err.count("\n") == (0 if terminal else 2)


def test_the_answer_is_shown_even_if_it_cannot_be_saved(monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    ran = run("solve", "plant.flow", "--json", "-o", "result.json")
    assert (ran.status, ran.json["status"], Path("result.json").exists()) == (2, "optimal", False)
    assert "no space left" in ran.err


def test_users_text_is_neither_markup_nor_a_control_sequence():
    Path("odd.flow").write_text(ODD_NAMES, encoding="utf-8")
    out = run("solve", "odd.flow", "--streams").out
    assert "well[[bold]Köln[/red]]" in out and ":smile:" in out
    err = run("check", "odd.flow", "--set", "\x1b[2J\r=1").err
    assert "\\x1b[2J" in err
    assert all(line.isprintable() for line in (out + err).split("\n"))


def test_a_terminal_gets_styles_unless_told_not_to(monkeypatch):
    for no_colour, styled in (("", True), ("1", False)):
        terminal = type("Terminal", (io.StringIO,), {"isatty": lambda _: True})()
        monkeypatch.setattr("sys.stdout", terminal)
        monkeypatch.setenv("NO_COLOR", no_colour)
        monkeypatch.setenv("TERM", "xterm")
        assert main(["solve", "plant.flow"]) == 0
        assert ("\x1b[" in terminal.getvalue()) is styled


def test_an_ascii_locale():
    Path("odd.flow").write_text(ODD_NAMES, encoding="utf-8")
    ran = run_process("solve", "odd.flow", "--set", "Prämie=7", LC_ALL="C", PYTHONUTF8="0", PYTHONCOERCECLOCALE="0")
    assert ran.status == 0 and ran.out.isascii()
    assert "gr\\xf6\\xdfe 7" in ran.lines


def test_a_closed_pipe_is_quiet_and_the_file_is_still_saved():
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as pipe:
        ran = run_process("solve", "plant.flow", "-o", "result.json", stdout=pipe)
    assert ran.status == 0 and "rror" not in ran.err
    assert '"optimal"' in Path("result.json").read_text()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_under_standard_output():
    with Path("/dev/full").open("wb") as full:
        ran = run_process("check", "plant.flow", "--json", stdout=full)
    assert (ran.status, ran.err) == (2, "error: cannot write to standard output: no space left on device\n")


def test_check_loads_no_heavy_library():
    ran = run_process("check", FLOWSHEETS / "cases/haverly.flow", python=["-X", "importtime"])
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in ran.err.splitlines()}
    heavy = {"rich", "scipy", "pint", "networkx", "pandas", "highspy", "pyscipopt", "gekko", "jinja2", "chemicals"}
    assert ran.status == 0 and "flowc" in loaded and not loaded & heavy
