"""Reads the properties of blocks into the records of a plant."""
