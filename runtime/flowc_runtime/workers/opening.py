"""Opens the kind of pool that the user asks for."""

from __future__ import annotations

import os
from contextlib import closing
from typing import Any

from flowc.diagnostics import error

from flowc_runtime.workers.cluster import ClusterPool
from flowc_runtime.workers.local import LocalPool
from flowc_runtime.workers.pool import InlinePool, Pool


def usable_cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_workers(jobs: int | None, cluster: str | None) -> None:
    """Raises a FlowError unless the user's number of jobs, or address of a cluster, makes sense."""
    if jobs is not None and (isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 1):
        raise error(f"the number of jobs must be a whole number of 1 or more, not {jobs!r}")
    if cluster is not None and not (isinstance(cluster, str) and cluster.strip()):
        raise error(f"a cluster is given by its scheduler's address, not {cluster!r}", hint="as in tcp://HOST:8786")
    if jobs is not None and cluster is not None:
        raise error("give a number of jobs or a cluster, not both", hint="a cluster uses all the workers that it has")


def open_pool(shared: Any, *, jobs: int | None = None, cluster: str | None = None) -> closing[Pool]:
    """Opens a pool for a `with` block: by default, one process for each core. One job runs in the calling process.

    However the block is left, unfinished tasks are abandoned and no local process remains.
    """
    check_workers(jobs, cluster)
    jobs = usable_cores() if jobs is None else jobs
    if cluster:
        return closing(ClusterPool(shared, cluster))
    return closing(LocalPool(shared, jobs) if jobs > 1 else InlinePool(shared))
