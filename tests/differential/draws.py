"""Random draws that give short numbers."""

import random


class Draws(random.Random):
    """A seeded source of a plant's figures."""

    def between(self, low: float, high: float) -> float:
        """A uniform number with three significant digits."""
        return short(self.uniform(low, high))

    def chance(self, probability: float) -> bool:
        """True with that probability."""
        return self.random() < probability

    def some(self, items: list, least: int = 1) -> list:
        """At least `least` of the items."""
        return self.sample(items, self.randint(least, len(items)))


def short(number: float) -> float:
    """Rounds to three significant digits."""
    return float(f"{number:.3g}")
