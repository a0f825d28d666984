"""Spatial branch and bound, which proves global optima.

`tree.py` is the search, `nodes.py` the LP relaxation of a node and its OBBT, and `branching.py` the branching rule.
The search has two callers: `branch_and_reduce.py` for a whole model, and the Lagrangian subproblem of a decomposition.
"""
