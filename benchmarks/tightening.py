"""Times SCIP with and without the tightening passes, and then with each pass left out in turn.

    python benchmarks/tightening.py [--only TEXT] [--ratio R] [--skip-passes]

Both runs solve the same equations with the solver `scip`, and every design is checked. The run with the passes starts
from nothing. The run without is handed the best design, so that it has only the proof to do, and is stopped once it has
taken `--ratio` times as long. The exit status is 1 if a run with all the passes proves nothing.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import flowc
from flowc.equations.form import Floats
from flowc.presolve.switches import PASSES
from flowc.sheet import compile_sheet
from flowc_runtime.solvers import Outcome, SolveOptions, solve_equations, warm_solvers

FLOWSHEETS = Path(__file__).resolve().parents[1] / "flowsheets"
LONGEST = 120.0
PATIENCE_WITHOUT_ONE = 3.0

CASE_2 = {"power_price": 60, "naphtha_price": 1350, "diesel_price": 1417.5, "methanol_price": 607.5}
FEED_PRICES = {"coal_price": 39.5, "biomass_price": 59.2, "water_price": 0.8}
TABLE_7_4 = FEED_PRICES | {
    "power_price": 98.9,
    "naphtha_price": 1012.8,
    "diesel_price": 1035.5,
    "methanol_price": 449.8,
}


@dataclass(frozen=True)
class Case:
    name: str
    file: str
    gap: float
    params: dict[str, float] = field(default_factory=dict)
    by_pass: bool = False

    def solved(self, seconds: float, without: tuple[str, ...] = (), start: Floats | None = None) -> Outcome:
        model = compile_sheet(flowc.load(FLOWSHEETS / self.file, **self.params))
        options = SolveOptions("scip", self.gap, seconds, without=frozenset(without))
        return solve_equations(model.exact, options, prepared=model.prepared, start=start)


CASES = [
    Case("Adhya, 4 qualities", "cases/adhya.flow", 1e-4, by_pass=True),
    Case("Adhya, 6 qualities", "cases/adhya.flow", 1e-4, {"qualities": 6}),
    Case("Water network", "cases/water_network.flow", 1e-4, by_pass=True),
    Case("Methanol", "methanol.flow", 1e-4),
    Case("Polygeneration, case 2", "polygeneration.flow", 1e-2, CASE_2, by_pass=True),
    Case("Polygeneration, Table 7.4", "polygeneration.flow", 1e-2, TABLE_7_4, by_pass=True),
]


def slowdown(other: Outcome, full: Outcome) -> str:
    ratio = f"{other.seconds / full.seconds:.1f}"
    if other.status == "optimal":
        return ratio
    return f"> {ratio} (" + ("no design" if other.gap is None else f"gap {other.gap:.2%}") + ")"


def rows(cases: list[Case], ratio: float, proofs: dict[str, Outcome]) -> Iterator[list[str]]:
    """Fills `proofs` with the outcome of each case with all the passes."""
    yield ["Plant", "Gap", "Status", "Objective", "With passes, s", "Without, s", "Ratio"]
    for case in cases:
        full = proofs[case.name] = case.solved(LONGEST)
        plain = case.solved(min(ratio * full.seconds, LONGEST), PASSES, full.point)
        objective = "" if full.objective is None else f"{full.objective:.7g}"
        times = f"{full.seconds:.1f}", f"{plain.seconds:.1f}"
        yield [case.name, f"{case.gap:.2%}", full.status, objective, *times, slowdown(plain, full)]


def rows_by_pass(cases: list[Case], proofs: dict[str, Outcome]) -> Iterator[list[str]]:
    """How many times as long the proof takes without each pass."""
    yield ["Without", *(case.name for case in cases)]
    for names in [*((name,) for name in PASSES), ("balances", "basis")]:  # each of those two stands in for the other
        runs = [(case.solved(PATIENCE_WITHOUT_ONE * proofs[case.name].seconds, names), case) for case in cases]
        yield [
            " and ".join(f"`{name}`" for name in names),
            *(slowdown(outcome, proofs[case.name]) for outcome, case in runs),
        ]


def show(table: Iterator[list[str]]) -> None:
    for index, cells in enumerate(table):
        print("| " + " | ".join(cells) + " |" + ("" if index else "\n|" + "---|" * len(cells)), flush=True)
    print()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", default="", help="only the plants with this in their name, each also pass by pass")
    parser.add_argument("--ratio", type=float, default=6.0)
    parser.add_argument("--skip-passes", action="store_true", help="leave out the second table")
    asked = parser.parse_args()
    cases = [case for case in CASES if asked.only.lower() in case.name.lower()]
    proofs: dict[str, Outcome] = {}
    with warm_solvers():
        CASES[0].solved(LONGEST)  # loads the solvers' libraries
        show(rows(cases, asked.ratio, proofs))
        if not asked.skip_passes:
            show(rows_by_pass([case for case in cases if case.by_pass or asked.only], proofs))
    return int(any(outcome.status != "optimal" for outcome in proofs.values()))


if __name__ == "__main__":
    sys.exit(main())
