"""The SCIP model of one structure: its design, its cases, what ties them together, and the objective."""

from differential.plant import Change, Plant, QualityLimit, Sizing, Unit
from differential.reference import laws
from differential.reference.cascade import add_cascade
from differential.reference.operation import Operation, Structure
from differential.reference.protection import add_protection
from pyscipopt import Model, quicksum

# The least flow of product under a ratio objective. A generated design can grow at no loss until a limit of 20 or more
# binds, and at least 16 % of any flow becomes product. With a flow of 2 or more fixed, only the second holds.
LEAST_PRODUCT = 3.0
LEAST_PRODUCT_IF_FIXED = 0.3
# The objective `cvar` is half the mean profit, and half the mean profit of this worst share of the scenarios.
TAIL = 0.3


class Formulation:
    """Writes a structure into a SCIP model. `gain` is the objective, signed so that it is maximised.

    `fix` holds a size, or a stream's flow in every case. `leaning` is how the cascade takes steam's enthalpy curves.
    """

    def __init__(self, model: Model, plant: Plant, absent: frozenset[str], fix: Change | None, leaning: int):
        self.least_product = LEAST_PRODUCT if fix is None else LEAST_PRODUCT_IF_FIXED
        self.model = model
        self.plant = plant
        self.structure = Structure(model, plant, absent, sizes={}, settings={})
        self.capex = quicksum([])
        for unit in self.structure.units():
            self._add_design(unit)
        periods = range(len(plant.lengths))
        self.horizons = [
            [Operation(self.structure, scenario, period) for period in periods]
            for scenario in range(len(plant.weights))
        ]
        self.cases = [case for horizon in self.horizons for case in horizon]
        for case in self.cases:
            self._add_requirements(case)
            self._add_penalties(case)
            self._add_heat(case, leaning)
        for horizon in self.horizons:
            self._add_loads(horizon)
            for limit in plant.quality_limits:
                self._add_quality_limit(horizon, limit)
        if fix is not None:
            self._add_fix(fix)
        self.annuity = laws.capital_charge(plant.economics) * self.capex
        self.gain = self._gain()

    def _add_fix(self, change: Change) -> None:
        if change.kind == "size":
            self.model.addCons(self.structure.sizes[change.name] == change.value)
        if change.kind == "flow":
            for case in self.cases:
                self.model.addCons(case.total(case.carried[change.name]) == change.value)

    def turnover(self) -> float:
        """The objective's terms at the best design, added without their signs."""
        if self.plant.objective in ("unit_cost", "purity"):
            return abs(self.model.getObjVal())
        money = self._magnitude(self.annuity)
        for case in self.cases:
            money += case.weight * sum(self._magnitude(income) for income in case.incomes)
        if self.plant.objective == "npv":
            return money * laws.present_value(self.plant.economics)
        return money

    def _magnitude(self, term) -> float:
        return abs(self.model.getVal(quicksum([term])))

    def _add_design(self, unit: Unit) -> None:
        if unit.sizing is not None:
            self._add_size(unit.name, unit.sizing)
        if unit.setting is not None and unit.setting.is_design:
            self.structure.settings[unit.name] = self.model.addVar(lb=unit.setting.low, ub=unit.setting.high)

    def _add_size(self, name: str, sizing: Sizing) -> None:
        size, capex = laws.add_size(self.model, sizing)
        self.structure.sizes[name] = size
        self.capex += capex

    def _add_loads(self, horizon: list[Operation]) -> None:
        for unit in self.structure.units():
            loads = [case.flows[unit.name] for case in horizon]
            if unit.inventory is not None:
                loads = self._add_levels(unit, horizon)
            if unit.sizing is None:
                continue
            size = self.structure.sizes[unit.name]
            for load in loads:
                self.model.addCons(load <= size)
                if unit.sizing.turndown is not None:
                    self.model.addCons(load >= unit.sizing.turndown * size)

    def _add_levels(self, unit: Unit, horizon: list[Operation]) -> list:
        inventory = unit.inventory
        least = max(inventory.reserve or 0.0, self.plant.stocks.get(unit.name, 0.0))
        levels = [self.model.addVar(lb=least, ub=laws.CEILING) for _ in horizon]
        previous = levels[-1] if self.plant.cyclic else inventory.initial
        for case, level, length in zip(horizon, levels, self.plant.lengths, strict=True):
            net = inventory.efficiency * case.flows[unit.name] - case.withdrawals[unit.name]
            self.model.addCons(level == (1 - inventory.loss) * previous + length * net)
            previous = level
        return levels

    def _add_quality_limit(self, horizon: list[Operation], limit: QualityLimit) -> None:
        if limit.scenario not in (None, horizon[0].scenario):
            return
        if limit.averaged:
            excesses = [self._average_excess(horizon, limit)]
        else:
            excesses = [
                case.inlets[limit.sink][limit.component] - limit.limit * case.flows[limit.sink] for case in horizon
            ]
        for excess in excesses:
            self.model.addCons(excess <= 0 if limit.is_upper else excess >= 0)

    def _average_excess(self, horizon: list[Operation], limit: QualityLimit):
        """The sum over the periods that have a demand of length times the quality's excess over its limit."""
        terms = []
        for case, length in zip(horizon, self.plant.lengths, strict=True):
            demand = case.value(self.plant.units[limit.sink].flow)
            if demand > 0:
                terms.append(length * (case.inlets[limit.sink][limit.component] / demand - limit.limit))
        return quicksum(terms)

    def _add_requirements(self, case: Operation) -> None:
        for floor in self.plant.floors:
            is_waived = floor.unless is not None and floor.unless not in self.structure.absent
            if floor.scenario in (None, case.scenario) and not is_waived:
                self.model.addCons(case.flows[floor.sink] >= floor.flow)
        quota = self.plant.quota
        if quota is not None:
            nominal = quicksum(factor.nominal * case.flows[name] for name, factor in quota.factors.items())
            swings = [factor.deviation * case.flows[name] for name, factor in quota.factors.items()]
            protection = add_protection(self.model, self.plant.uncertainty_set, swings)
            self.model.addCons(nominal + protection <= quota.limit)

    def _add_penalties(self, case: Operation) -> None:
        for penalty in self.plant.penalties:
            if penalty.unit in self.structure.absent:
                case.incomes.append(-penalty.otherwise)
            else:
                charge = laws.curve_at(penalty.curve, case.flows[penalty.unit])
                case.incomes.append(-laws.variable_for(self.model, charge))

    def _add_heat(self, case: Operation, leaning: int) -> None:
        heat = self.plant.heat
        if heat is None:
            return
        incomes, power = add_cascade(self.model, heat, case.flows, leaning)
        case.incomes.extend(incomes)
        if heat.engine is not None:
            if "engine" not in self.structure.sizes:
                self._add_size("engine", heat.engine.sizing)
            self.model.addCons(power <= self.structure.sizes["engine"])

    def _gain(self):
        margin = quicksum(case.weight * quicksum(case.incomes) for case in self.cases)
        profit = margin - self.annuity
        if self.plant.must_break_even:
            self.model.addCons(profit >= 0)
        if self.plant.uncertainty_set is not None:
            return profit - add_protection(self.model, self.plant.uncertainty_set, self.cases[0].swings)
        match self.plant.objective:
            case "npv":
                return self._net_present_value(margin)
            case "cvar":
                return 0.5 * profit + 0.5 * (self._tail_margin() - self.annuity)
            case "unit_cost":
                return self._per_product(profit)
            case "purity":
                return self._per_product(self.cases[0].inlets[self.plant.product][self.plant.components[1]])
        return profit

    def _net_present_value(self, margin):
        economics = self.plant.economics
        factor = laws.present_value(economics)
        tax_shield = economics.tax * factor / economics.life
        return (1 - economics.tax) * factor * margin - (1 - tax_shield) * self.capex

    def _tail_margin(self):
        """The mean margin of the worst scenarios, after Rockafellar and Uryasev."""
        threshold = self.model.addVar(lb=None)
        shortfalls = []
        for case in self.cases:
            shortfall = self.model.addVar()
            self.model.addCons(shortfall >= threshold - quicksum(case.incomes))
            shortfalls.append(case.weight * shortfall)
        return threshold - quicksum(shortfalls) / TAIL

    def _per_product(self, numerator):
        product = self.cases[0].flows[self.plant.product]
        ratio = self.model.addVar(lb=-laws.CEILING, ub=laws.CEILING)
        self.model.addCons(product >= self.least_product)
        self.model.addCons(ratio * product <= numerator)
        return ratio
