"""Sends the operating problem to the workers, once."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager

import numpy as np
from flowc.equations.editing import with_bounds
from flowc.equations.form import Floats
from flowc.equations.points import compact

from flowc_runtime.decomposition.lagrangian.box import DesignSpace
from flowc_runtime.decomposition.lagrangian.cut_pool import CutPool
from flowc_runtime.decomposition.lagrangian.subproblem import Operating
from flowc_runtime.decomposition.stages import regions_of
from flowc_runtime.decomposition.workspace import Workers, Workspace
from flowc_runtime.workers import Strands, open_pool, usable_cores
from flowc_runtime.workers.highs_threads import one_highs_thread


@contextmanager
def opened_ledger(
    workspace: Workspace,
    workers: Workers,
    start: Floats | None,
    *,
    sharing: bool = True,
    carrying: bool = True,
    monotony: bool = True,
    partition: bool = True,
) -> Iterator[CutPool]:
    stages = workspace.stages
    operation = stages.operation
    count = len(stages.weights)
    regions = regions_of(operation) if sharing else np.arange(count)
    jobs = workers.jobs
    if jobs is None and workers.cluster is None:
        jobs = min(usable_cores(), count)
    designs = DesignSpace(stages.design, stages.links)
    bounds = compact(operation.variables.lower), compact(operation.variables.upper)
    operating = Operating(
        with_bounds(operation, *designs.whole.imposed(*bounds)), regions, workspace.without, partition
    )
    with (
        one_highs_thread(),
        open_pool(operating, jobs=jobs, cluster=workers.cluster) as pool,
        closing(Strands(pool)) as strands,
    ):
        cut_pool = CutPool(workspace, strands, operating, designs, monotony, carrying)
        if start is not None and workspace.incumbent < np.inf:
            cut_pool.learn(start)
        yield cut_pool
