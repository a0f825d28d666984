"""Solves the gas-to-liquids refinery free, and then with each route forced in turn.

    python benchmarks/gas_to_liquids.py [--time-limit S] [--route-time-limit S] [--only TEXT]

The exit status is 1 if a route has no checked design, or beats the free one, or if that earns less than the floor.
"""

from __future__ import annotations

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path

import flowc
import flowc_runtime
from flowc_runtime import Result

REFINERY = Path(__file__).resolve().parents[1] / "flowsheets" / "gas_to_liquids.flow"
GAP = 1e-4
CLOSURE = 1e-6
PROFIT_FLOOR = 12.44  # USD/GJ, just under the best known design
SHOWN = ("carbon_efficiency", "thermal_efficiency", "life_cycle_emissions", "investment")

ROUTES = {
    "reforming": ["autothermal", "steam_reformer"],
    "synthesis": [
        "methanol_synthesis",
        "cobalt_low",
        "iron_low",
        "iron_medium_waxy",
        "cobalt_high",
        "iron_high",
        "iron_medium_light",
    ],
    "upgrading": ["methanol_to_olefins", "methanol_to_gasoline", "hydrocarbon_recovery", "zsm5"],
}
SIDE_UNITS = ["forward_shift", "co2_removal", "co2_recovery", "electrolysis"]


@dataclass(frozen=True)
class Case:
    label: str
    params: dict[str, str]
    force_in: tuple[str, ...] = ()

    def solve(self, seconds: float) -> Result:
        sheet = flowc.load(REFINERY, **self.params)
        return flowc_runtime.solve(sheet, gap=GAP, time_limit=seconds, force_in=self.force_in)


CASES = [
    *(Case(f"{step}={route}", {step: route}) for step, routes in ROUTES.items() for route in routes),
    *(Case(f"with {unit}", {}, (unit,)) for unit in SIDE_UNITS),
    Case("emission_limit=90", {"emission_limit": "90 %"}),
]


def fault(result: Result, free: Result) -> str:
    if result.objective is None or result.closure is None:
        return "no design"
    if any(error is None or error > CLOSURE for error in (result.closure.atoms, result.closure.energy)):
        return "does not close"
    if free.objective and result.objective.value > free.objective.value + GAP * abs(free.objective.value):
        return "beats the free design"
    if result is free and result.objective.value < PROFIT_FLOOR:
        return "below the floor"
    return ""


def row(label: str, result: Result, verdict: str) -> str:
    cells = [label, result.status, ""]
    if result.objective:
        gap = "none" if result.gap is None else f"{100 * result.gap:.1f}"
        cells[2:] = [f"{result.objective.value:.3f}", gap, *(f"{result.values[name].value:.1f}" for name in SHOWN)]
    return " | ".join([*cells, verdict or "ok"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--time-limit", type=float, default=60.0, help="seconds for the free plant")
    parser.add_argument("--route-time-limit", type=float, default=60.0, help="seconds for each forced one")
    parser.add_argument("--only", default="", help="only the routes whose label holds this text")
    arguments = parser.parse_args()

    print(" | ".join(["case", "status", "USD/GJ", "gap %", *SHOWN, "verdict"]))
    free = Case("free", {}).solve(arguments.time_limit)
    faults = [fault(free, free)]
    print(row("free", free, faults[0]), f"  built: {', '.join(free.built)}", sep="\n", flush=True)
    for case in (case for case in CASES if arguments.only in case.label):
        result = case.solve(arguments.route_time_limit)
        faults.append(fault(result, free))
        print(row(case.label, result, faults[-1]), flush=True)
    return int(any(faults))


if __name__ == "__main__":
    sys.exit(main())
