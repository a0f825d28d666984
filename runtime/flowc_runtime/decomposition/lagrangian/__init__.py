"""Lagrangian branch and cut over boxes of designs, for nonconvex operation: `--method ngbd`."""
