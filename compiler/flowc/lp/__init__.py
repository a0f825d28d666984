"""Linear programs: the HiGHS session, warm starts and safe dual bounds."""
