"""Bound tightening (FBBT and OBBT), substitution and scaling."""
