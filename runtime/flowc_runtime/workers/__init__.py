"""Runs tasks in this process, in local processes or on a Dask cluster, behind one interface."""

from flowc_runtime.workers.opening import check_workers, open_pool, usable_cores
from flowc_runtime.workers.pool import Pool, TaskContext, WorkerLost
from flowc_runtime.workers.strands import Strands

__all__ = ["Pool", "Strands", "TaskContext", "WorkerLost", "check_workers", "open_pool", "usable_cores"]
