"""Rows and terms as GAMS equations."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flowc.equations.expression import Data, Sense, always
from flowc.equations.form import Flags, Origin, RowScope
from flowc.targets.formulas import Formulas
from flowc.targets.gams.data import GamsSymbol, Parameters
from flowc.targets.gams.indexing import IndexedModel
from flowc.targets.gams.names import PERIOD, ZERO, Symbols, axes_of, quote, reference
from flowc.targets.naming import identifier, stem
from flowc.targets.text import WIDTH, wrap

_OPERATORS = {"==": "=e=", "<=": "=l=", ">=": "=g="}


@dataclass
class EquationSection:
    """Writes the GAMS equations."""

    model: IndexedModel
    formulas: Formulas
    symbols: Symbols
    parameters: Parameters
    needs_zero: bool = False
    """Whether a row has no variables and fails. GAMS would stop at it, rather than call the model infeasible."""

    def of_rows(self) -> Iterator[tuple[Origin, GamsSymbol]]:
        """Yields an equation for each side of each linear row."""
        rows = self.model.equations.rows
        each = (rows.scope == RowScope.EACH) & (len(self.model.equations.scenarios) > 1)
        axes = axes_of(each, rows.period)
        empty = (np.diff(rows.starts) == 0).tolist()
        for row in self.formulas.shown_rows():
            origin = rows.origins[row]
            limits = self.formulas.limits(row)
            for sense, limit in limits:
                if empty[row] and _holds_at_zero(sense, limit):
                    continue
                side = "lo" if sense == ">=" else "up"
                name = self.symbols.claim(identifier(stem(origin), side) if len(limits) > 1 else stem(origin), "eq")
                condition = ""
                if isinstance(limit, np.ndarray) and not np.isfinite(limit).all():
                    finite = np.isfinite(limit)
                    condition = self._condition(finite, name, origin)
                    limit = np.where(finite, limit, limit[finite.argmax()])
                left, shown, right = self.formulas.relation(row, sense, limit)
                self.needs_zero |= empty[row]
                relation = f"{ZERO if empty[row] else left} {_OPERATORS[shown]} {right}"
                yield origin, _equation(reference(name, axes[row]).text, origin, condition, relation)

    def of_terms(self) -> Iterator[tuple[Origin, GamsSymbol]]:
        """Yields an equation for each nonlinear term that is not written out in place."""
        for term, column in enumerate(self.model.equations.terms.result.tolist()):
            if not self.model.inlined[column]:
                origin = self.model.equations.variables.origins[column]
                result = self.formulas.columns[column]
                name = self.symbols.claim(identifier(self.symbols.columns[column], "eq"))
                applies = np.tile(self.model.term_periods[term], len(self.model.equations.scenarios))
                condition = "" if applies.all() else self._condition(applies, name, origin)
                relation = f"{result.text} =e= {self.formulas.term(term).text}"
                yield origin, _equation(reference(name, result.axes).text, origin, condition, relation)

    def _condition(self, applies: Flags, name: str, origin: Origin) -> str:
        """The dollar condition of an equation that applies only in some scenarios and periods."""
        table = applies.reshape(self.parameters.shape)
        if (table == table[0]).all() and table[0].sum() == 1:
            return f"$(ord({PERIOD}) = {table[0].argmax() + 1})"
        return (
            "$" + self.parameters.refer_to(applies.astype(np.float64), name, "on", f"1 where ({origin}) applies").text
        )


def _equation(name: str, origin: Origin, condition: str, relation: str) -> GamsSymbol:
    return GamsSymbol(name, quote(str(origin), origin.unit), write_definition(name + condition, relation))


def write_definition(head: str, relation: str) -> str:
    """Writes the definition of an equation, on several lines if it is long."""
    line = f"{head}.. {relation};"
    if len(line) <= WIDTH:
        return line
    body = f"    {relation};"
    sides = [body] if len(body) <= WIDTH else re.sub(r" (=[elg]= )", r"\n    \1", body).split("\n")
    return "\n".join([f"{head}..", *(wrap(side, " " * 8) for side in sides)])


def _holds_at_zero(sense: Sense, limit: Data) -> bool:
    stated = np.where(np.isfinite(limit), limit, 0.0)
    return (sense == "<=" or always(stated <= 0)) and (sense == ">=" or always(stated >= 0))
