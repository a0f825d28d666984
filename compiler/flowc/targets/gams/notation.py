"""How GAMS spells functions, sums and varying data."""

from __future__ import annotations

from flowc.equations.form import NONE, Equations, Floats, Origin
from flowc.equations.operators import ElementaryFunction
from flowc.targets.formulas import BY_PERIOD, BY_SCENARIO, Formula, Precedence, product, spell
from flowc.targets.gams.data import Parameters
from flowc.targets.gams.names import INDICES, WEIGHT, reference
from flowc.targets.naming import stem


class GamsNotation:
    """The `Notation` of GAMS. Data that vary become parameters."""

    def __init__(self, equations: Equations, parameters: Parameters) -> None:
        self._origins = equations.variables.origins
        self._parameters = parameters

    def data(self, values: Floats, origin: Origin, factor_of: int) -> Formula:
        if factor_of == NONE:
            return self._parameters.refer_to(values, stem(origin), "data", f"figure in {origin}")
        variable = self._origins[factor_of]
        return self._parameters.refer_to(values, stem(variable), "coef", f"coefficient of ({variable}) in ({origin})")

    def function(self, function: ElementaryFunction, argument: Formula) -> Formula:
        return spell(function.gams, argument, function.exponent)

    def mean(self, formula: Formula) -> Formula:
        return over("sum", BY_SCENARIO, product(reference(WEIGHT, BY_SCENARIO), formula))

    def over_periods(self, formula: Formula) -> Formula:
        return over("sum", BY_PERIOD, formula)


def over(operator: str, axes: int, formula: Formula) -> Formula:
    """Writes an indexed operation, such as `sum` or `smax`, over the axes."""
    index = f"({INDICES[axes]})" if "," in INDICES[axes] else INDICES[axes]
    return Formula(f"{operator}({index}, {formula.text})", Precedence.ATOM, formula.axes & ~axes)
