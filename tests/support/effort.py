"""How many cases a test runs. FLOWC_THOROUGH=1 asks for the larger number."""

import os


def by_effort(quick, thorough):
    return thorough if os.environ.get("FLOWC_THOROUGH") else quick
