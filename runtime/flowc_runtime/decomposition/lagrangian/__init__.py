"""Lagrangian branch and cut with a Dantzig-Wolfe master, for nonconvex recourse: `--method ngbd`.

Each scenario has its own copy of the design variables that its recourse depends on, the *links*. Multipliers take the
place of the rows that tie the copies together, which leaves one Lagrangian subproblem for each scenario. Its points are
the columns of a Dantzig-Wolfe master, whose duals are the next multipliers, and its bounds are the cuts of a Benders
master, which bounds a box of designs. A box that cannot be pruned is split.

Scenarios that differ in prices alone have the same feasible *region*, and share their columns and their bounds.

- `algorithm.py` is the search over boxes, and the place to start. `branching.py` splits a box (`box.py`).
- `subproblem.py` is the Lagrangian subproblem, which runs in the workers. `queries.py` has what it is asked.
- `coordinator.py` asks, and files the replies in the column pool and the cut pool.
- `dantzig_wolfe.py` and `benders_master.py` are the two masters.
- `lower_bounding.py` chooses the subproblems to solve globally, and `primal_heuristic.py` finds designs.
"""
