"""Local search for designs: successive linear programming from many starts, then moves."""
