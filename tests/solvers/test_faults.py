import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import flowc
import pytest
from flowc_runtime import solve
from flowc_runtime.solvers import SolveOptions, SolverFault, driver, solve_equations, warm_solvers
from flowc_runtime.workers import isolation
from support import faulty_solvers as faulty
from support.flowsheets import FLOWSHEETS
from support.solver_models import boilers, haverly, shift, transport

psutil = pytest.importorskip("psutil")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")

HANGING_SCRIPT = """
from support import faulty_solvers, solver_models
from flowc_runtime.solvers import SolveOptions, driver, solve_equations

def report(progress):
    if progress.incumbent is not None:
        print("found", flush=True)

driver.BACK_ENDS["scip"] = faulty_solvers.design_then_hang
outcome = solve_equations(solver_models.haverly(), SolveOptions("scip"), progress=report)
print(outcome.status, round(outcome.objective), round(outcome.gap, 3), outcome.interrupted)
"""


@pytest.fixture(autouse=True)
def nothing_is_left_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    shared = isolation._WARM.set(None)
    before = set(psutil.Process().children())
    yield
    isolation._WARM.reset(shared)
    left = set(psutil.Process().children()) - before
    assert not [child for child in left if "resource_tracker" not in " ".join(child.cmdline())]
    assert not list(tmp_path.iterdir())


@pytest.fixture
def swap(monkeypatch):
    def swapped(**back_ends):
        for name, back_end in back_ends.items():
            monkeypatch.setitem(driver.BACK_ENDS, name, back_end)

    return swapped


def test_a_fault_of_the_asked_solver_is_reported_and_the_next_solve_works(swap):
    faults = {
        faulty.wrong_point: "SCIP gave only points that fail the check: .* is off by",
        faulty.not_a_number: "not a number",
        faulty.raising: "MemoryError: out of memory",
        faulty.segfault: "SCIP (crashed|failed)",
    }
    with warm_solvers():
        for back_end, message in faults.items():
            swap(scip=back_end)
            with pytest.raises(SolverFault, match=message):
                solve_equations(shift(), SolveOptions("scip"))
        assert solve_equations(transport()).objective == pytest.approx(153.675)


def test_auto_goes_on_after_a_crash(swap):
    swap(apopt=faulty.segfault)
    outcome = solve_equations(haverly())
    assert (outcome.status, outcome.solver, outcome.objective) == ("optimal", "scip", pytest.approx(400))
    assert outcome.notes[0].startswith("APOPT")


def test_auto_goes_on_with_a_linear_model(swap):
    swap(highs=faulty.not_a_number)
    outcome = solve_equations(boilers())
    assert (outcome.status, outcome.solver, outcome.objective) == ("optimal", "scip", pytest.approx(190))


@pytest.mark.parametrize("back_end", [faulty.denying, faulty.false_bound])
def test_a_claim_that_a_checked_design_contradicts_is_dropped(swap, back_end):
    swap(scip=back_end)
    outcome = solve_equations(haverly())
    assert (outcome.status, outcome.objective, outcome.bound) == ("locally_optimal", pytest.approx(400), None)
    assert outcome.notes[0].startswith("SCIP")


def test_a_false_infeasible_meets_the_zero_flow_design(swap):
    swap(scip=faulty.denying)
    result = solve(flowc.load(FLOWSHEETS / "cases" / "haverly.flow"), solver="scip")
    assert (result.status, result.bound) == ("feasible", None)


def test_a_false_infeasible_meets_a_second_solve(swap):
    swap(highs=faulty.denying)
    outcome = solve_equations(boilers())
    assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(190))
    assert outcome.notes[0].startswith("HiGHS called the model infeasible")


def test_unbounded_needs_a_ray(swap):
    swap(scip=faulty.endless)
    outcome = solve_equations(haverly(), SolveOptions("scip"))
    assert outcome.status == "no_solution"
    assert "could not be proved" in outcome.notes[0]


def test_a_proof_does_not_make_a_poor_design_optimal(swap):
    swap(scip=faulty.boasting)
    outcome = solve_equations(haverly(), SolveOptions("scip"))
    assert (outcome.status, outcome.bound) == ("feasible", pytest.approx(400, rel=1e-4))
    assert outcome.gap > 0.9


def test_every_solver_failing_is_a_fault_that_keeps_the_design(swap):
    swap(apopt=faulty.raising, scip=faulty.design_then_segfault)
    with pytest.raises(SolverFault, match=r"APOPT failed.*; SCIP") as caught:
        solve_equations(haverly())
    salvaged = caught.value.salvaged
    assert (salvaged.status, salvaged.objective, salvaged.bound) == ("feasible", pytest.approx(400), None)


def test_a_solver_that_overruns_is_killed(swap, monkeypatch):
    swap(scip=faulty.hanging)
    monkeypatch.setattr(driver, "TIMING", driver.Timing(grace_seconds=0.0))
    outcome = solve_equations(haverly(), SolveOptions("scip", time_limit=0.5))
    assert outcome.status == "no_solution"
    assert outcome.notes[0] == "SCIP did not stop at the time limit, and was killed"


@posix_only
def test_a_frozen_solver_is_killed_without_any_time_limit(swap, monkeypatch):
    swap(scip=faulty.frozen)
    monkeypatch.setattr(isolation, "SILENT_SECONDS", 1.0)
    with pytest.raises(SolverFault, match="hung"):
        solve_equations(haverly(), SolveOptions("scip"))


def test_solvers_print_nothing(swap, capfd):
    swap(scip=faulty.noisy)
    assert solve_equations(haverly()).status == "optimal"
    assert capfd.readouterr() == ("", "")


@posix_only
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_script_that_is_stopped_leaves_nothing(ending, tmp_path, tmp_path_factory):
    script = tmp_path_factory.mktemp("script") / "no_main_guard.py"
    script.write_text("import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + HANGING_SCRIPT)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, text=True, env=environment) as run:
        assert run.stdout.readline() == "found\n"
        family = psutil.Process(run.pid).children(recursive=True)
        assert len(family) == 2
        assert list(tmp_path.iterdir())
        run.send_signal(getattr(signal, ending))
        printed = run.stdout.read()
    if ending == "SIGINT":
        assert printed.endswith("feasible 400 0.2 True\n")
    while any(map(_is_alive, family)):  # the suite's timeout fails the test if they stay
        time.sleep(0.02)


def _is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_an_error_in_the_callers_progress_function_is_the_callers():
    def failing(progress):
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        solve_equations(transport(), progress=failing)


def test_solving_from_threads():
    with warm_solvers(), ThreadPoolExecutor(2) as pool:
        outcomes = pool.map(solve_equations, [transport(), boilers()])
    assert [outcome.objective for outcome in outcomes] == pytest.approx([153.675, 190])


def test_solving_from_a_daemonic_worker():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(solve_equations, [transport()]).objective == pytest.approx(153.675)
    pool.join()


def test_solving_from_a_script_on_standard_input(tmp_path):
    script = "import flowc_runtime.solvers as s, support.solver_models as m\n"
    script += "print(s.solve_equations(m.boilers()).status)"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-"], input=script, text=True, env=environment) == "optimal\n"


def test_a_block_of_warm_solves_within_another_shares_its_process():
    with warm_solvers(), isolation.child_process() as first:
        pass
    with warm_solvers():
        with isolation.child_process() as outer:
            pass
        with warm_solvers(), isolation.child_process() as inner:
            assert inner is outer is not first


def test_the_interface_loads_no_solver_library():
    code = "import sys, flowc_runtime.solvers; print({'highspy', 'pyscipopt', 'gekko', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
