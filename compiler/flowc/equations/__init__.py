"""The algebraic form, and the means to write it. Nothing here knows about processes.

The form itself     form, layout, operators, curves
Writing a model     expression, builder, flattening, ratios, uncertainty, tracing, draft, assembly
Changing one        editing, reformulation, extensive, folding
Examining one       points, intervals, monotonicity, horizon
"""
