"""Presolve: bound tightening, substitution and scaling.

Bound tightening is `fbbt.py` (by interval propagation) and `obbt.py` (by linear programs). `bounds.py` uses both to
derive the bounds that reformulations need, and `range_reduction.py` uses both to help a global solver. `switches.py`
says which algorithm each name of `--without` stands for.
"""
