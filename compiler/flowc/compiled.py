"""A plant with its equations at each stage, for the runtime and the targets."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flowc.collector import pause_collector
from flowc.diagnostics import Diagnostic, Span, error, warning
from flowc.equations.expression import Derived, Expr, LeafSubstitution
from flowc.equations.form import Equations, Floats
from flowc.equations.layout import Layout
from flowc.equations.reformulation import Reformulation
from flowc.lowering.driver import lower
from flowc.lowering.networks.stagewise import STAGEWISE_REMARK, fixed_streams
from flowc.lowering.readouts import Readouts
from flowc.lowering.states.local_models import References
from flowc.plant.plant import Plant, Robustness
from flowc.presolve.switches import parse_passes
from flowc.reformulate.pipeline import prepare

_TARGETS_ONLY = "this export holds the utility targets, and not the network of exchangers"
_LEAKY_BIG_M = 1e5
"""A big-M of this many times the typical size lets flow through at another solver's integrality tolerance."""


@dataclass(frozen=True, eq=False)
class Compiled:
    """A plant, its equations at each stage of compilation, and the expressions to read off a solution."""

    plant: Plant
    nominal: Equations
    """As first lowered: exact cost laws, conditional rows, and the deviations of uncertain params."""
    exact: Equations
    """The same, after the robust counterpart if there is one. Answers are checked against these."""
    prepared: Reformulation
    """Fit for a solver. Each stage only appends columns to the one before."""
    layout: Layout
    readouts: Readouts
    robust_size: float | None
    is_stagewise: bool = False
    """Whether it holds a superstructure of the network of exchangers."""

    @property
    def equations(self) -> Equations:
        """The equations that a solver is given."""
        return self.prepared.equations

    @property
    def problem_class(self) -> str:
        """LP, MILP, NLP or MINLP."""
        return self.equations.problem_class

    def to_gams(self, *, without: Iterable[str] = ()) -> str:
        """The model as GAMS text, tightened by every pass that `without` does not name."""
        from flowc.presolve.tightening import tighten_equations
        from flowc.targets.gams import write_gams
        from flowc.targets.reports import Report

        if self._exports_its_network and not self.is_stagewise:
            return compile_plant(self.plant, stagewise=True).to_gams(without=without)
        equations = tighten_equations(self.equations, parse_passes(without)).equations
        equations, units = _for_export(equations, always=equations is not self.equations)
        first = self.layout.columns[0]
        in_units = LeafSubstitution(lambda atom: Expr({atom: units[first[atom]]}) if isinstance(atom, int) else None)
        reports = [
            Report(each.name, each.measure.text, in_units(_as_algebra(each.value))) for each in self.readouts.reports
        ]
        remarks = list(self.readouts.approximations.for_export())
        if self.plant.heat.network:
            remarks.append(STAGEWISE_REMARK if self.is_stagewise else f"{_TARGETS_ONLY.capitalize()}.")
        return write_gams(equations, title=self._title, reports=reports, layout=self.layout, remarks=remarks)

    def to_mps(self) -> str:
        """The model as MPS text."""
        from flowc.targets.mps import write_mps

        return write_mps(_for_export(self.equations)[0], title=self._title)

    def export_warnings(self) -> list[Diagnostic]:
        """A warning for each unit whose big-M is so loose that another solver's tolerance would let flow through."""
        from flowc.presolve.coefficient_tightening import loose_entries
        from flowc.presolve.scaling import typical_sizes

        rows = self.equations.rows
        if not self.equations.variables.integer.any():
            return []
        loose = loose_entries(self.equations, typical_sizes(self.equations), _LEAKY_BIG_M)
        origins = {origin.owner: origin for origin in (rows.origins[row] for row in rows.row_of_entry[loose])}
        hint = "give it a `max` or a `max_size` near the most that it could need"
        message = "has only a very loose limit, so another solver may use it without paying for it"
        return [warning(f"`{owner}` {message}", origin.span, hint) for owner, origin in origins.items()]

    def network_warnings(self, to_gams: bool) -> list[Diagnostic]:
        """A warning if the flowsheet asks for a network that an export cannot hold."""
        request = self.plant.heat.network
        if request is None or (to_gams and self._exports_its_network):
            return []
        hint = "only GAMS gets a network: the cheapest one, for duties that are data; remove `network` to silence this"
        return [warning(_TARGETS_ONLY, request.span, hint)]

    def to_listing(self) -> str:
        """The exact equations as text for people."""
        from flowc.targets.listing import write_listing

        return write_listing(self.exact)

    @property
    def _exports_its_network(self) -> bool:
        request = self.plant.heat.network
        return bool(request and request.goal == "cheapest" and fixed_streams(self.plant, self.readouts.cascades))

    @property
    def _title(self) -> str:
        return Path(self.plant.file).stem


@pause_collector()
def compile_plant(plant: Plant, references: References | None = None, stagewise: bool = False) -> Compiled:
    """Lowers a plant to equations, takes their robust counterpart if asked, and reformulates them for a solver."""
    try:
        lowered = lower(plant, references, stagewise)
    except RecursionError:
        raise error("an expression is nested too deeply to compile", Span(plant.file, 1)) from None
    exact = lowered.equations
    size = None
    if plant.robustness:
        from flowc.reformulate.robust import robust_counterpart

        size = _set_size(plant.robustness, exact)
        exact = robust_counterpart(exact, plant.robustness.set, size).equations
    return Compiled(plant, lowered.equations, exact, prepare(exact), lowered.layout, lowered.readouts, size, stagewise)


def _as_algebra(expr: Expr) -> Expr:
    """A report with each value from a flash written out, where it can be."""
    return LeafSubstitution(lambda atom: atom.as_algebra() if isinstance(atom, Derived) else None)(expr)


def _for_export(equations: Equations, always: bool = False) -> tuple[Equations, Floats]:
    """The equations, rescaled if they hold tiny figures, and each variable's new unit in terms of its old."""
    from flowc.presolve.row_scaling import has_tiny_figures, magnify

    if always or has_tiny_figures(equations):
        return magnify(equations)
    return equations, np.ones(len(equations.variables))


def _set_size(robustness: Robustness, equations: Equations) -> float:
    """The size of the uncertainty set: as stated, or from the a priori bound on the probability of violation."""
    from flowc.reformulate.probability import a_priori_size

    if robustness.violation is None:
        return robustness.size or 0.0
    parameters = {deviation.parameter for deviation in equations.deviations}
    return a_priori_size(robustness.set, robustness.violation, max(1, len(parameters)))
