"""Compares flowc with an independent SCIP model on generated plants. From the root of a clone that is set up:

    PYTHONPATH=tests .venv/bin/python -m differential 2000 --jobs 2

Prints each false claim, failure and unproved solve, and then the counts. Exits with 1 on a false claim or a failure.
"""

import sys

from differential.command import main

if __name__ == "__main__":
    sys.exit(main())
