"""Solves the hydrodealkylation plant against its utility targets: free, and with each alternative forced.

Run it as `python benchmarks/toluene_to_benzene.py`. It fails if a forced design beats the free one.
"""

import sys
import tempfile
import time
from pathlib import Path

import flowc
import flowc_runtime

PLANT = Path(__file__).resolve().parents[1] / "flowsheets" / "toluene_to_benzene.flow"
FORCED = ("", "isothermal_reactor.built", "membrane.built", "absorber.built")
SECONDS = 60


def solve(rule: str) -> flowc_runtime.Result:
    """The plant with one more requirement, and without its network."""
    text = PLANT.read_text(encoding="utf-8").replace("network = cheapest", "")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plant.flow"
        path.write_text(text + (f"require {rule}\n" if rule else ""), encoding="utf-8")
        return flowc_runtime.solve(flowc.load(path), time_limit=SECONDS)


def main() -> int:
    """Prints one row for each solve."""
    profits = []
    for rule in FORCED:
        began = time.monotonic()
        result = solve(rule)
        profits.append(result.objective.value if result.objective else float("-inf"))
        print(
            f"{rule or 'free':26} {result.status:16} {profits[-1]:.4f} {time.monotonic() - began:4.0f} s {result.built}"
        )
    return int(max(profits) > profits[0] * (1 + 1e-4))


if __name__ == "__main__":
    sys.exit(main())
