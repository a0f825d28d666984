"""The name of each built-in kind, and how its properties are read."""

from __future__ import annotations

from collections.abc import Callable

from flowc.frontend.instances import Instance
from flowc.kinds.block import read_block
from flowc.kinds.flash import read_flash
from flowc.kinds.inventory import read_equipment, read_storage, read_transport
from flowc.kinds.process import read_process
from flowc.kinds.react_lines import read_reactor
from flowc.kinds.separator import read_separator
from flowc.kinds.terminals import read_sink, read_source
from flowc.kinds.thermal import read_duty, read_heat_engine
from flowc.plant.behaviour import Behaviour, Mixer, Portless


def _read_heater(unit: Instance) -> Behaviour:
    if "T" not in unit.properties and "heat" not in unit.properties:
        raise unit.properties.missing("T")
    return Mixer()


def read_portless(_: Instance) -> Behaviour:
    return Portless()


KINDS: dict[str, Callable[[Instance], Behaviour]] = {
    "source": read_source,
    "sink": read_sink,
    "mixer": lambda _: Mixer(),
    "splitter": lambda _: Mixer(),
    "separator": read_separator,
    "flash": read_flash,
    "reactor": read_reactor,
    "process": read_process,
    "block": read_block,
    "heater": _read_heater,
    "duty": read_duty,
    "heat_engine": read_heat_engine,
    "storage": read_storage,
    "transport": read_transport,
    "equipment": read_equipment,
}
