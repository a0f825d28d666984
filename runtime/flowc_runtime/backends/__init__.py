"""The interfaces to the solvers HiGHS, SCIP and APOPT, and the form in which they get a model."""
