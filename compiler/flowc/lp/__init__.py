"""Linear programs: their data and safe dual bounds, the one HiGHS session, and warm starts."""
