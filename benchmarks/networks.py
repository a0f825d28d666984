"""Networks of exchangers on published problems: the search on five seeds, plain SCIP beside it, and the fewest matches.

    python benchmarks/networks.py [--only TEXT] [--seeds N] [--skip-scip]

Each search has the time limit of its problem and all cores. Every network is costed again by the separate costing of
the tests. SCIP gets the same seconds of processor time for Yee and Grossmann's stage-wise model, written here
in PySCIPOpt, with default settings. The exit status is 1 if any run misses its mark.
"""

from __future__ import annotations

import argparse
import json
import os
import sys
import tempfile
import time
from itertools import product
from pathlib import Path
from typing import NamedTuple

import flowc
from flowc_runtime import solve

ROOT = Path(__file__).resolve().parents[1]
sys.path[0] = str(ROOT / "tests")  # in place of this folder, where this file would hide tests/networks/

from networks import published  # noqa: E402
from networks.match_instances import INSTANCES  # noqa: E402
from networks.separate_costing import Problem  # noqa: E402


class Case(NamedTuple):
    """A problem, the cost in USD/yr that a separate annealing search reached, and how near a run must come."""

    problem: Problem
    reference: float
    allowed: float
    seconds: float
    stages: int


CASES = {
    "four": Case(published.FOUR, 154_910.56, 1e-7, 10, 2),
    "ten": Case(published.TEN, 64_014.96, 1e-7, 10, 2),
    "aromatics": Case(published.AROMATICS, 2_918_954.85, 1e-3, 60, 4),
    "fifteen": Case(published.FIFTEEN, 1_499_897.26, 5e-3, 60, 3),
}


def processor_seconds() -> float:
    """Of this process and of the children that have ended."""
    return sum(os.times()[:4])


def search(name: str, case: Case, seed: int) -> bool:
    """Runs flowc once, prints a line, and tells whether it met the mark."""
    mark = case.reference * (1 + case.allowed)
    reports = []
    sheet = flowc.load(ROOT / "flowsheets" / "cases" / f"network_{name}.flow", seed=seed)
    used = processor_seconds()
    began = time.monotonic()
    result = solve(sheet, time_limit=case.seconds, progress=reports.append)
    wall = time.monotonic() - began
    used = processor_seconds() - used
    cost = case.problem.cost_of(json.loads(result.to_json())["network"])
    assert abs(cost - result.objective.value) < 1e-8 * cost
    reached = [each.seconds for each in reports if each.solver == "annealing" and (each.incumbent or 2 * mark) <= mark]
    found = f"{cost:13,.2f}  {100 * (cost / case.reference - 1):+7.3f} %  {len(result.network)} units"
    times = f"at the mark after {min(reached, default=float('nan')):4.1f} s; {wall:4.1f} s, {used:5.1f} s of processor"
    print(f"{name:10} seed {seed}  {found}  {times}", flush=True)
    return cost <= mark


def plain_scip(name: str, case: Case) -> None:
    """Solves the stage-wise model with isothermal mixing and Chen's mean, and prints a line."""
    from pyscipopt import Model, quicksum

    problem = case.problem
    model = Model()
    model.hideOutput()
    model.setParams({"limits/time": case.seconds, "timing/clocktype": 1})
    streams = [side for side in problem.sides if side.heat]
    hots = [side for side in streams if side.hot]
    colds = [side for side in streams if not side.hot]
    heating, cooling = (next(s for s in problem.sides if not s.heat and s.hot == hot) for hot in (True, False))
    last = case.stages
    T = {}
    for side, k in product(streams, range(last + 1)):
        low, high = sorted((side.supply, side.target))
        T[side, k] = side.supply if k == (0 if side.hot else last) else model.addVar(lb=low, ub=high)
    costs = []

    def unit(hot, cold, differences):
        most = min(side.heat for side in (hot, cold) if side.heat)
        widest = max(hot.supply - cold.supply, problem.approach)
        relief = max(0.0, problem.approach + cold.target - hot.target)
        duty = model.addVar(ub=most)
        exists = model.addVar(vtype="B")
        model.addCons(duty <= most * exists)
        a, b = (model.addVar(lb=problem.approach, ub=widest) for _ in differences)
        for gap, difference in zip((a, b), differences, strict=True):
            model.addCons(gap <= difference + relief * (1 - exists))
        resistance = 1 / hot.film + 1 / cold.film
        area = model.addVar(ub=most * resistance / problem.approach)
        model.addCons(area * (a * b * (a + b) / 2) ** (1 / 3) >= duty * resistance)
        fixed, factor, exponent = problem.law
        cost = model.addVar()
        model.addCons(cost >= factor * (area if exponent == 1 else area**exponent))
        costs.append(fixed * exists + cost + (hot.price or cold.price or 0.0) * duty)
        return duty

    duties = {
        (hot, cold, k): unit(hot, cold, [T[hot, end] - T[cold, end] for end in (k, k + 1)])
        for hot, cold, k in product(hots, colds, range(last))
    }
    for side in streams:
        CP = side.heat / abs(side.supply - side.target)
        for k in range(last):
            own = quicksum(duty for (*pair, stage), duty in duties.items() if stage == k and side in pair)
            model.addCons(CP * (T[side, k] - T[side, k + 1]) == own)
        if side.hot:
            cooler = unit(side, cooling, [T[side, last] - cooling.target, side.target - cooling.supply])
            model.addCons(CP * (T[side, last] - side.target) == cooler)
        else:
            heater = unit(heating, side, [heating.supply - side.target, heating.target - T[side, 0]])
            model.addCons(CP * (side.target - T[side, 0]) == heater)
    model.setObjective(quicksum(costs))
    model.optimize()
    best = f"{model.getObjVal():13,.2f}" if model.getNSols() else "no network"
    print(
        f"{name:10} SCIP    {best}  bound {model.getDualbound():,.0f} after {model.getSolvingTime():.0f} s", flush=True
    )


def fewest_matches(name: str) -> bool:
    """Solves one instance, prints a line, and tells whether the published optimum was proved."""
    instance = INSTANCES[name]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "matches.flow")
        path.write_text(instance.flowsheet(), encoding="utf-8")
        used = processor_seconds()
        result = solve(flowc.load(path), time_limit=120)
    used = processor_seconds() - used
    print(
        f"{name:12} {len(result.network)} of {instance.matches}, {result.status}, {used:.1f} s of processor", flush=True
    )
    same_cost = abs(result.objective.value - instance.cost) <= 1e-6 * instance.cost
    return (result.status, len(result.network), same_cost) == ("optimal", instance.matches, True)


def main() -> int:
    """Runs the benchmark, and returns the exit status."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", default="", help="part of a problem's name, or `matches`")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--skip-scip", action="store_true")
    options = parser.parse_args()
    passed = []
    for name, case in CASES.items():
        if options.only in name:
            passed += [search(name, case, seed) for seed in range(options.seeds)]
            if not options.skip_scip:
                plain_scip(name, case)
    passed += [fewest_matches(name) for name in INSTANCES if options.only in f"matches {name}"]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
