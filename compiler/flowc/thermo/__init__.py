"""Mixtures: thermodynamic models, rigorous flashes, and the fits that stand for them in equations."""
