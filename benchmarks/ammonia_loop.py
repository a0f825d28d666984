"""Solves the bundled ammonia loop, and scans its three decisions with the independent simulation of the tests."""

import sys
import time
from itertools import product
from pathlib import Path

import flowc
from flowc_runtime import solve

ROOT = Path(__file__).resolve().parents[1]
NAMES = ("loop_pressure", "separator_temperature", "purge_fraction")
GRID = ((110.0, 170.0, 230.0, 300.0), (-30.0, -10.0, 10.0, 30.0), (0.5, 1.5, 4.0, 12.0))
STEPS = (10.0, 3.0, 0.2)


def main() -> None:
    """Prints flowc's design, the simulation's profit there, and the best that the scan finds."""
    sys.path.insert(0, str(ROOT / "tests"))
    from physics.ammonia_reference import profit  # type: ignore[import-not-found]

    def simulated(design: tuple[float, ...]) -> float:
        return float(profit(design[0], design[1], design[2] / 100))

    began = time.monotonic()
    result = solve(flowc.load(ROOT / "flowsheets/ammonia_loop.flow"), time_limit=120)
    seconds = time.monotonic() - began
    design = tuple(result.values[name].value for name in NAMES)
    print(f"flowc: {result.status}, {result.objective} at {[round(each, 2) for each in design]}, in {seconds:.1f} s")
    print(f"the simulation there: {simulated(design):.4f}")
    around = [
        [each for each in (value - step, value, value + step) if ends[0] <= each <= ends[-1]]
        for value, step, ends in zip(design, STEPS, GRID, strict=True)
    ]
    for name, designs in (("the whole range", list(product(*GRID))), ("its neighbours", list(product(*around)))):
        best, where = max((simulated(each), each) for each in designs if each != design)
        print(f"best of {len(designs)} over {name}: {best:.4f} at {[round(each, 2) for each in where]}")


if __name__ == "__main__":
    main()
