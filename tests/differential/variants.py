"""The three solves of a plant: at a random scale, restated with loose limits and reports, and under a change."""

from dataclasses import dataclass

from differential.draws import Draws
from differential.plant import Change, Plant, Switched
from differential.restatement import Restatement, ordinary, rescaled

APOPT_SHARE = 0.08
SCIP_SHARE = 0.25


@dataclass(frozen=True)
class Variant:
    """One solve: how the plant is written, the options that choose a solver or a method, and any change."""

    name: str
    restatement: Restatement
    options: dict
    change: Change | None = None


def variants(seed: int, plant: Plant, at_ordinary_scale: bool = False) -> list[Variant]:
    """The solves of a seed's plant."""
    draw = Draws(f"variants {seed}")
    scales = [rescaled(draw, plant, embellished) for embellished in (False, True, draw.chance(0.5))]
    if at_ordinary_scale:
        scales = [ordinary(plant)] * 3
    routes = _routes(draw, plant)
    return [
        Variant("scaled", scales[0], routes[0]),
        Variant("restated", scales[1], routes[1]),
        Variant("changed", scales[2], routes[2], _change(draw, plant)),
    ]


def _routes(draw: Draws, plant: Plant) -> list[dict]:
    """Three sets of options. One at least is the default, and with scenarios the others are methods that fit."""
    if len(plant.weights) == 1:
        return [{}, _solver(draw, plant), _solver(draw, plant)]
    decomposed = []
    if has_linear_operation(plant):
        decomposed.append({"method": "benders"})
    if plant.objective != "cvar":
        decomposed.append({"method": "ngbd"})
    single = {"method": "single"} | _solver(draw, plant)
    routes = [*decomposed, *draw.sample([{}, single], 2), single][:3]
    draw.shuffle(routes)
    return routes


def _solver(draw: Draws, plant: Plant) -> dict:
    if draw.chance(APOPT_SHARE):
        return {"solver": "apopt"}
    if draw.chance(SCIP_SHARE):
        return {"solver": "scip"}
    if is_linear(plant) and draw.chance(0.5):
        return {"solver": "highs"}
    return {}


def has_linear_operation(plant: Plant) -> bool:
    """Whether the plant is certain to be a linear program once its design is fixed."""
    units = plant.units.values()
    mixed = [stream for stream in plant.streams if plant.units[stream.origin].kind not in ("source", "storage")]
    curved = [
        len(plant.components) > 1 and any(len(plant.leaving(stream.outlet)) > 1 for stream in mixed),
        any(unit.setting or unit.kinetics or isinstance(unit.price, Switched) for unit in units),
        any(stream.fraction for stream in plant.streams),
        any(floor.shape != "plain" for floor in plant.floors),
        any(limit.averaged for limit in plant.quality_limits),
        plant.penalties,
        plant.objective in ("unit_cost", "purity"),
    ]
    return not any(curved)


def is_linear(plant: Plant) -> bool:
    """Whether the plant is certain to be a linear program, with or without whole numbers."""
    sizings = [unit.sizing for unit in plant.units.values()]
    if plant.heat is not None and plant.heat.engine is not None:
        sizings.append(plant.heat.engine.sizing)
    if any(sizing and sizing.exponent != 1 and not sizing.pieces for sizing in sizings):
        return False
    if plant.uncertainty_set is not None and plant.uncertainty_set[0] == "ellipsoidal":
        return False
    return has_linear_operation(plant)


def _change(draw: Draws, plant: Plant) -> Change:
    """Forces a choice, or fixes a size or the flow of a stream from a feed. An endless route is left as it is."""
    choices = plant.choices()
    if choices and draw.chance(0.8):
        return Change(draw.choice(["force_in", "force_out"]), draw.choice(choices))
    sized = [unit for unit in plant.units.values() if unit.sizing and unit.name != "works"]
    if sized and draw.chance(0.6):
        unit = draw.choice(sized)
        if unit.sizing.catalogue:
            return Change("size", unit.name, draw.choice(list(unit.sizing.catalogue)))
        least = max(unit.sizing.min_size or 5.0, unit.sizing.existing or 5.0)
        return Change("size", unit.name, draw.between(least + 0.5, (unit.sizing.max_size or 45.0) - 0.5))
    fed = [stream for stream in plant.streams if stream.origin.startswith("feed")]
    return Change("flow", draw.choice(fed).name, draw.between(2, 9) + 0.003)
