"""Reads the timestamps of a table, and finds its steps, gaps and time zone."""
