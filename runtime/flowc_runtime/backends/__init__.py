"""The interfaces to HiGHS, SCIP and APOPT."""
