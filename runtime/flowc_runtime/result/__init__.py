"""Checks an answer and assembles its Result, with tables in the units that the flowsheet uses."""
