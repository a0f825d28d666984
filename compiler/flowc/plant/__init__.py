"""The resolved plant: plain data in SI units, with expressions over symbols."""
