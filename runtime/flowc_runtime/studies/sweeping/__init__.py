"""The parts of a sweep: its grid, its journal, and the scheduling and solving of its points on workers."""
