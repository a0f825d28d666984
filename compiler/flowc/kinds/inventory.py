"""Where studies/one_way.py imports these from."""

from flowc.kinds.equipment import Equipment
from flowc.kinds.storage import Storage

__all__ = ["Equipment", "Storage"]
