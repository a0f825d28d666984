"""The error that all of chemistry raises."""

from flowc.diagnostics import UnplacedError


class ChemistryError(UnplacedError):
    """A bad formula or condition, or missing data."""
