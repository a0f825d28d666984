"""The scenario and period axes: their rows, weights and times."""
