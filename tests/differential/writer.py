"""Writes a plant as the text of a flowsheet, in the units of a restatement."""

import math
from dataclasses import dataclass

from differential.plant import (
    Change,
    Curve,
    Duty,
    Engine,
    Figure,
    Floor,
    Kinetics,
    Plant,
    QualityLimit,
    Sizing,
    Stream,
    Switched,
    Uncertain,
    Unit,
    Varying,
)
from differential.reference.structure import TAIL
from differential.restatement import Measures, Restatement, number


@dataclass(frozen=True)
class Text:
    """A flowsheet, the options of `solve` that make a change to it, and what a canonical objective of 1 comes to.

    The report `quality0` is the first quality limit's quality, as a multiple of that limit, and so on.
    """

    source: str
    options: dict
    factor: float


def write(plant: Plant, restatement: Restatement, change: Change | None = None) -> Text:
    """The flowsheet of a plant."""
    writer = Writer(plant, restatement)
    body = writer.body()
    objective, factor = writer.objective()
    lines = [*writer.components(), writer.economics(), *writer.params, *writer.tables(), *body, objective]
    return Text("\n".join(lines) + "\n", writer.options(change), factor)


def _block(head: str, lines: list[str]) -> str:
    if not lines:
        return head
    return "\n".join([f"{head} {{", *[f"  {line}" for line in lines], "}"])


def _mapping(items: dict) -> str:
    return "{" + ", ".join(f"{key}: {value}" for key, value in items.items()) + "}"


def _curve(curve: Curve, coefficient: str, x: str) -> str:
    """A curve in a plain number x, with its coefficient written as a quantity."""
    forms = {
        "power": f"* ({x})^({number(curve.exponent)})",
        "quotient": f"/ ({x})",
        "root": f"* sqrt({x})",
        "log": f"* log({x})",
        "inverse_log": f"/ log({x})",
        "decay": f"* exp(-1 / ({x}))",
    }
    return f"{coefficient} {forms[curve.shape]}"


class Writer:
    """Writes the parts of a flowsheet. Writing the body collects the params and the tables' columns that it uses."""

    def __init__(self, plant: Plant, restatement: Restatement):
        self.plant = plant
        self.restatement = restatement
        self.measures = Measures(restatement, plant.by_moles)
        self.quantity = self.measures.quantity
        self.basis = "moles" if plant.by_moles else "mass"
        self.params = []
        self.columns = {"market": {}, "day": {}}

    def body(self) -> list[str]:
        """The units, streams, requirements and reports."""
        lines = [self._unit(unit) for unit in self.plant.units.values()]
        lines += [self._stream(stream) for stream in self.plant.streams]
        lines += self._requirements()
        if self.plant.heat is not None:
            lines += self._heat()
        if self.restatement.reports:
            lines += self._reports()
        return lines

    def components(self) -> list[str]:
        """Isomers and their reactions, or materials."""
        if not self.plant.by_moles:
            return [f"material {name}: {self.measures.unit('stock')}" for name in self.plant.components]
        lines = ["species " + ", ".join(f"{name} = C4H8" for name in self.plant.components)]
        steps = {(r.reactant, r.product) for unit in self.plant.of_kind("reactor") for r in unit.kinetics.reactions}
        return lines + [f"reaction to_{product}: {reactant} -> {product}" for reactant, product in sorted(steps)]

    def economics(self) -> str:
        """The block `economics`."""
        economics = self.plant.economics
        lines = [f"hours = {number(self.restatement.year_hours)} h"]
        if economics.capital_charge is not None:
            lines.append(f"capital_charge = {number(100 * economics.capital_charge)} %/yr")
        else:
            lines.append(f"discount_rate = {number(100 * economics.discount_rate)} %")
            lines.append(f"life = {economics.life} yr")
            lines.append(f"tax = {number(100 * economics.tax)} %")
        return _block("economics", lines)

    def tables(self) -> list[str]:
        """The scenarios and the periods."""
        blocks = []
        if len(self.plant.weights) > 1:
            names = [f"case{n}" for n in range(len(self.plant.weights))]
            rows = _rows({"name": names, "weight": self.plant.weights} | self.columns["market"])
            blocks.append(_block("scenarios market", rows))
        if len(self.plant.lengths) > 1:
            names = range(1, len(self.plant.lengths) + 1)
            self._add_column("day", "length", "length", self.plant.lengths)
            rows = _rows({"name": names} | self.columns["day"])
            blocks.append(_block("periods day", [*rows, f"cyclic = {str(self.plant.cyclic).lower()}"]))
        return blocks

    def objective(self) -> tuple[str, float]:
        """The objective's line, and what a canonical 1 comes to in its unit."""
        penalties = "".join(f" - penalty{n}" for n in range(len(self.plant.penalties)))
        product = self.plant.product
        goals = {
            "profit": (f"maximize profit{penalties}", "money"),
            "cost": ("minimize cost", "money"),
            "npv": ("maximize npv", "capex"),
            "cvar": (f"maximize 0.5 * profit - 0.5 * cvar(cost, {number(100 - 100 * TAIL)} %)", "money"),
            "unit_cost": (f"minimize cost / {product}.inlet.{self.basis}", "price"),
            "purity": (f"maximize {product}.inlet.w[{self.plant.components[-1]}]", "quality"),
        }
        goal, dimension = goals[self.plant.objective]
        unit = self.measures.unit(dimension)
        return f"{goal} as {unit}", self.measures.factor(dimension, unit)

    def options(self, change: Change | None) -> dict:
        """The options of `solve` that make a change."""
        if change is None:
            return {}
        if change.kind == "size":
            dimension = self._size_dimension(self.plant.units[change.name])
            return {"fix": {f"{change.name}.size": self.quantity(dimension, change.value)}}
        if change.kind == "flow":
            return {"fix": {f"{change.name}.{self.basis}": self.quantity("flow", change.value)}}
        return {change.kind: [change.name]}

    def _add_column(self, table: str, name: str, dimension: str, values: tuple[float, ...]) -> None:
        unit = self.measures.unit(dimension)
        factor = self.measures.factor(dimension, unit)
        self.columns[table][f"{name} [{unit}]"] = [number(value * factor) for value in values]

    def _figure(self, name: str, dimension: str, figure: Figure) -> str:
        match figure:
            case Varying(table, values):
                self._add_column(table, name, dimension, values)
                return f"{table}.{name}"
            case Uncertain(nominal, deviation):
                spread = f"{self.quantity(dimension, nominal)} +- {self.quantity(dimension, deviation)}"
                self.params.append(f"param {name} = {spread}")
                return name
            case Switched(unit, if_built, otherwise):
                return (
                    f"{self.quantity(dimension, if_built)} if {unit}.built else {self.quantity(dimension, otherwise)}"
                )
        return self.quantity(dimension, figure)

    def _flow_of(self, name: str) -> str:
        port = "outlet" if self.plant.units[name].kind == "source" else "inlet"
        return f"{name}.{port}.{self.basis}"

    def _relative_flow(self, name: str) -> str:
        """A unit's flow, as a canonical number."""
        return f"{self._flow_of(name)} / {self.quantity('flow', 1)}"

    def _loose(self, key: str, name: str) -> list[str]:
        """Perhaps a limit that cannot bind. An endless route gets none, as it would bind there."""
        if self.plant.endless and name in ("sea", "works", self.plant.endless):
            return []
        limit = self.measures.no_limit()
        return [] if limit is None else [f"{key} = {limit}"]

    def _unit(self, unit: Unit) -> str:
        lines = self._kind_lines(unit)
        for key, figure in (("min", unit.low), ("max", unit.high), ("flow", unit.flow)):
            if figure is not None:
                lines.append(f"{key} = {self._figure(f'{unit.name}_{key}', 'flow', figure)}")
        if unit.high is None and unit.flow is None:
            lines += self._loose("max", unit.name)
        if unit.price is not None:
            lines.append(f"price = {self._figure(f'{unit.name}_price', 'price', unit.price)}")
        if unit.component_prices:
            prices = {name: self.quantity("price", price) for name, price in unit.component_prices.items()}
            lines.append(f"price = {_mapping(prices)}")
        lines += self._operating_lines(unit)
        if unit.sizing is not None:
            lines += self._size_lines(unit)
        return _block(f"unit {unit.name}: {unit.kind}{' optional' * unit.optional}", lines)

    def _kind_lines(self, unit: Unit) -> list[str]:
        bulk = self.plant.components[0]
        if unit.kind == "source" and unit.qualities:
            fractions = {name: self.quantity("quality", quality) for name, quality in unit.qualities.items()}
            return [f"mass_fractions = {_mapping(fractions | {bulk: 'rest'})}"]
        match unit.kind:
            case "source":
                return [f"supplies = {bulk}"]
            case "separator":
                shares = {name: f"{number(100 * share)} %" for name, share in unit.shares.items() if share}
                return [f"outlet cut = {_mapping(shares)}", "outlet main = rest"]
            case "reactor":
                return _reactor_lines(unit.kinetics)
            case "storage":
                return [f"holds = {bulk}", *self._storage_lines(unit)]
        return []

    def _storage_lines(self, unit: Unit) -> list[str]:
        inventory = unit.inventory
        lines = [f"loss = {number(100 * inventory.loss)} %", f"efficiency = {number(100 * inventory.efficiency)} %"]
        if not self.plant.cyclic:
            lines.append(f"initial = {self.quantity('stock', inventory.initial)}")
        if inventory.reserve is not None:
            lines.append(f"require level >= {self.quantity('stock', inventory.reserve)}")
        return lines

    def _operating_lines(self, unit: Unit) -> list[str]:
        """A unit's own variable, and its fixed and running costs."""
        lines = []
        fixed = []
        rates = []
        if unit.fixed_cost:
            fixed.append(self.quantity("money", unit.fixed_cost))
        if unit.running_cost:
            rates.append(self.quantity("price", unit.running_cost))
        if unit.kinetics is not None and unit.kinetics.heating_cost:
            rise = f"(temp - {unit.kinetics.coldest} K) / 1 K"
            rates.append(f"{self.quantity('price', unit.kinetics.heating_cost)} * {rise}")
        running = []
        setting = unit.setting
        if setting is not None:
            keyword = "design" if setting.is_design else "var"
            lines.append(f"{keyword} gap: K in {number(5 * setting.low)}..{number(5 * setting.high)}")
            charges = fixed if setting.is_design else running
            charges.append(self._in_setting(setting.fixed_cost, "money"))
            if setting.running_cost is not None:
                rates.append(self._in_setting(setting.running_cost, "price"))
            if setting.capacity is not None:
                lines.append(f"require inlet.{self.basis} <= {self._in_setting(setting.capacity, 'flow')}")
        running += [f"{rate} * inlet.{self.basis}" for rate in rates]
        if fixed:
            lines.append(f"fixed_cost = {' + '.join(fixed)}")
        if running:
            lines.append(f"running_cost = {' + '.join(running)}")
        return lines

    def _in_setting(self, curve: Curve, dimension: str) -> str:
        return _curve(curve, self.quantity(dimension, curve.coefficient), "gap / 5 K")

    def _size_dimension(self, unit: Unit) -> str:
        return "stock" if unit.kind == "storage" else "flow"

    def _size_lines(self, unit: Unit) -> list[str]:
        lines = self._cost_law(unit.sizing, self._size_dimension(unit))
        if self.plant.by_moles:
            lines.append("load = inlet.moles")
        if unit.sizing.max_size is None and not unit.sizing.catalogue:
            lines += self._loose("max_size", unit.name)
        return lines

    def _cost_law(self, sizing: Sizing, dimension: str) -> list[str]:
        if sizing.catalogue:
            entries = {
                self.quantity(dimension, size): self.quantity("capex", cost) for size, cost in sizing.catalogue.items()
            }
            return [f"sizes = {_mapping(entries)}"]
        law = f"{self.quantity('capex', sizing.coefficient)} * (size / {self.quantity(dimension, sizing.base)})"
        if sizing.exponent != 1:
            law += f"^{number(sizing.exponent)}"
        if sizing.constant:
            law = f"{self.quantity('capex', sizing.constant)} + {law}"
        lines = [f"capex = {law}"] if sizing.coefficient else []
        for key in ("min_size", "max_size", "existing", "scale_limit"):
            if getattr(sizing, key) is not None:
                lines.append(f"{key} = {self.quantity(dimension, getattr(sizing, key))}")
        if sizing.turndown is not None:
            lines.append(f"turndown = {number(100 * sizing.turndown)} %")
        if sizing.pieces:
            lines.append(f"pieces = {sizing.pieces}")
        return lines

    def _stream(self, stream: Stream) -> str:
        lines = []
        if stream.low is not None:
            lines.append(f"min = {self.quantity('flow', stream.low)}")
        if stream.high is not None:
            lines.append(f"max = {self.quantity('flow', stream.high)}")
        elif stream.optional:
            lines += self._loose("max", stream.target)
        if stream.fraction is not None:
            lines.append(f"fraction = {number(100 * stream.fraction[0])}..{number(100 * stream.fraction[1])} %")
        if stream.fixed_cost:
            lines.append(f"fixed_cost = {self.quantity('money', stream.fixed_cost)}")
        return _block(f"stream {stream.name}: {stream.outlet} -> {stream.target}{' optional' * stream.optional}", lines)

    def _requirements(self) -> list[str]:
        plant = self.plant
        lines = [self._quality_limit(limit) for limit in plant.quality_limits]
        lines += [self._floor(floor) for floor in plant.floors]
        lines += [f"require {needed}.built if {needing}.built" for needing, needed in plant.implications]
        lines += [f"require {name}.level >= {self.quantity('stock', level)}" for name, level in plant.stocks.items()]
        for index, penalty in enumerate(plant.penalties):
            coefficient = self.quantity("money", penalty.curve.coefficient)
            charge = _curve(penalty.curve, coefficient, self._relative_flow(penalty.unit))
            otherwise = self.quantity("money", penalty.otherwise)
            lines.append(f"let penalty{index} = ({charge}) if {penalty.unit}.built else {otherwise}")
        if plant.must_break_even:
            lines.append("require profit >= 0")
        if plant.uncertainty_set is not None:
            shape, size = plant.uncertainty_set
            lines.append(f"robust {{ set = {shape}; size = {number(size)} }}")
        if plant.quota is not None:
            lines.append(self._quota())
        return lines

    def _quality(self, limit: QualityLimit) -> str:
        return f"{limit.sink}.inlet.{'x' if self.plant.by_moles else 'w'}[{limit.component}]"

    def _quality_limit(self, limit: QualityLimit) -> str:
        quality = self._quality(limit)
        if limit.averaged:
            quality = f"average({quality})"
        line = f"require {quality} {'<=' if limit.is_upper else '>='} {self.quantity('quality', limit.limit)}"
        if limit.scenario is not None:
            line += f" if market == case{limit.scenario}"
        return line

    def _floor(self, floor: Floor) -> str:
        flow = self._relative_flow(floor.sink)
        forms = {
            "plain": f"{self._flow_of(floor.sink)} >= {self.quantity('flow', floor.flow)}",
            "log": f"log({flow}) >= {number(math.log(floor.flow))}",
            "root": f"sqrt({flow}) >= {number(math.sqrt(floor.flow))}",
            "quotient": f"({flow})^(-0.5) <= {number(floor.flow**-0.5)}",
        }
        if floor.unless is not None:
            return f"require {forms[floor.shape]} if not {floor.unless}.built"
        return f"require {forms[floor.shape]} if market == case{floor.scenario}"

    def _quota(self) -> str:
        terms = []
        for name, factor in self.plant.quota.factors.items():
            self.params.append(f"param {name}_factor = {number(factor.nominal)} +- {number(factor.deviation)}")
            terms.append(f"{name}_factor * {self._flow_of(name)}")
        return f"require {' + '.join(terms)} <= {self.quantity('flow', self.plant.quota.limit)}"

    def _heat(self) -> list[str]:
        heat = self.plant.heat
        lines = [f"heat {{ approach = {heat.approach} K }}"]
        for utility in heat.utilities:
            kind = "heating" if utility.is_hot else "cooling"
            price = self.quantity("energy_price", utility.price)
            lines.append(f"utility {utility.name}: {kind} {{ T = {number(utility.temperature)} K; buy = {price} }}")
        lines += [self._duty(duty) for duty in heat.duties]
        if heat.engine is not None:
            lines.append(f"utility power: MWh {{ sell = {self.quantity('energy_price', heat.engine.power_price)} }}")
            lines.append(self._engine(heat.engine))
        return lines

    def _duty(self, duty: Duty) -> str:
        amount = self.quantity("power", duty.heat)
        if duty.unit is not None:
            amount += f" * {self._relative_flow(duty.unit)}"
        if duty.start == duty.end:
            lines = [f"T = {duty.start} K", f"{'releases' if duty.is_hot else 'absorbs'} = {amount}"]
        else:
            lines = [f"T_in = {duty.start} K", f"T_out = {duty.end} K"]
            lines.append(f"CP = {amount} / {abs(duty.start - duty.end)} K")
        return _block(f"unit {duty.name}: duty", lines)

    def _engine(self, engine: Engine) -> str:
        lines = [
            f"boiler_pressures = {_list(engine.boiler_pressures, 'bar')}",
            f"condenser_pressures = {_list(engine.condenser_pressures, 'bar')}",
            f"turbine_temperatures = {_list(engine.turbine_temperatures, 'K')}",
            f"turbine_efficiency = {number(100 * engine.turbine_efficiency)} %",
            f"pump_efficiency = {number(100 * engine.pump_efficiency)} %",
            f"at_most = {engine.at_most}",
            "produces power = output",
        ]
        return _block("unit engine: heat_engine", lines + self._cost_law(engine.sizing, "power"))

    def _reports(self) -> list[str]:
        """Each limited quality, and functions of flows that are undefined where nothing flows."""
        lines = []
        for index, limit in enumerate(self.plant.quality_limits):
            if not limit.averaged:
                lines.append(
                    f"report quality{index} = {self._quality(limit)} / {self.quantity('quality', limit.limit)}"
                )
        names = list(self.plant.units)
        for index in range(self.measures.draw.randint(1, 3)):
            first, second = self.measures.draw.sample(names, 2)
            forms = [
                f"{self._flow_of(first)} / {self._flow_of(second)}",
                f"log({self._relative_flow(first)})",
                f"({self._relative_flow(first)})^(-0.5)",
                f"sqrt({self._relative_flow(first)}) * exp(-{self._relative_flow(second)})",
                f"cost / {self._flow_of(first)}",
            ]
            lines.append(f"report extra{index} = {self.measures.draw.choice(forms)}")
        return lines


def _reactor_lines(kinetics: Kinetics) -> list[str]:
    lines = [f"var temp: K in {kinetics.coldest}..{kinetics.hottest}"]
    for reaction in kinetics.reactions:
        constant = f"{reaction.factor:g} * exp(-{reaction.activation} K / temp)"
        if reaction.regime == "stirred":
            law = f"extent = {constant} * outlet[{reaction.reactant}]"
        else:
            law = f"conversion = (1 - exp(-{constant})) of {reaction.reactant}"
        lines.append(f"react to_{reaction.product} {{ {law} }}")
    return lines


def _list(values: list[float], unit: str) -> str:
    return "[" + ", ".join(f"{number(value)} {unit}" for value in values) + "]"


def _rows(columns: dict) -> list[str]:
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return ["| " + " | ".join(str(cell) for cell in row) + " |" for row in rows]
