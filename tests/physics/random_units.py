"""Draws one heater, mixer, valve, compressor or flash from a seed, and compares flowc with the reference fluids.

For many seeds: `PYTHONPATH=tests python -m physics.random_units FIRST LAST [decisions]`.
"""

import math
import random
import sys
from dataclasses import dataclass

from flowc_runtime import solve
from physics.reference_fluids import SPECIES, fluid, freezing_point
from support.flowsheets import load_text

KINDS = ("heater", "mixer", "valve", "compressor", "flash")
EFFICIENCY = 0.8
HALF_KELVIN = 15.0
"""In J/mol. A duty or work below a hundred times this is judged against it, not by its share."""


@dataclass(frozen=True)
class Case:
    kind: str
    model: str
    composition: dict
    T: tuple
    P: tuple

    def text(self, *, as_decisions=False):
        """With `as_decisions`, ranges and requirements stand for values, so that nothing is settled while compiling."""
        lines = [f"species {', '.join(self.composition)}"]
        if self.model:
            lines.append(f"thermo {{ model = {self.model} }}")
        T, P = [f"{each} K" for each in self.T], [f"{each} bar" for each in self.P]
        if as_decisions and self.kind in ("heater", "flash"):
            lines.append(f"require it.T == {T[1]}")
            T[1] = f"{0.8 * self.T[1]:.1f}..{1.1 * self.T[1]:.1f} K"
        if as_decisions and self.kind in ("valve", "compressor"):
            lines.append(f"require it.P == {P[1]}")
            P[1] = f"{0.5 * self.P[1]:.3f}..{1.5 * self.P[1]:.3f} bar"
        fractions = ", ".join(f"{name}: {share}" for name, share in self.composition.items())
        feed = f"source {{ mole_fractions = {{{fractions}}}; flow = 1 mol/s; P = {P[0]}"
        lines += [f"unit feed: {feed}; T = {T[0]} }}", "unit out: sink", "stream feed -> it"]
        if self.kind == "mixer":
            lines += [f"unit other: {feed}; T = {T[1]} }}", "stream other -> it"]
        body = {
            "heater": f"T = {T[1]}",
            "mixer": "adiabatic",
            "valve": f"P = {P[1]}",
            "compressor": f"P = {P[1]}; efficiency = {EFFICIENCY}",
            "flash": f"T = {T[1]}; P = {P[1]}",
        }[self.kind]
        lines.append(f"unit it: {self.kind} {{ {body} }}")
        if self.kind == "flash":
            lines += ["stream it.vapour, it.liquid -> out", "report vapour = it.vapour.moles / 1 mol/s"]
        else:
            lines += ["stream it -> out", "report vapour = it.outlet.vapour_fraction"]
        energy = "it.shaft_power" if self.kind == "compressor" else "it.heat"
        return "\n".join([*lines, f"report energy = {energy} as W", "report hot = it.T as K"]) + "\n"

    def reference(self, model=None):
        """The duty or work in W, and the states that enter and leave."""
        medium = fluid(self.composition, model or self.model or "ideal")
        P_in, P_out = (1e5 * each for each in self.P)
        entering = medium.at(self.T[0], P_in)
        if self.kind in ("heater", "flash"):
            leaving = medium.at(self.T[1], P_out)
            return leaving.h - entering.h, entering, leaving
        if self.kind == "compressor":
            work = (medium.where("s", entering.s, P_out).h - entering.h) / EFFICIENCY
            return work, entering, medium.where("h", entering.h + work, P_out)
        h = (entering.h + medium.at(self.T[1], P_in).h) / 2 if self.kind == "mixer" else entering.h
        return 0.0, entering, medium.where("h", h, P_out)


def draw(seed):
    """Every stream is above the melting points of its species, and a compressor is fed with a gas."""
    rng = random.Random(seed)
    kind = KINDS[seed % len(KINDS)]
    model = (None, "peng_robinson")[seed // len(KINDS) % 2]
    while True:
        names = rng.sample(list(SPECIES), rng.choice((1, 1, 2, 3, 4)))
        shares = [round(rng.uniform(0.5, 1.5) / len(names) * 0.7, 3) for _ in names[1:]]
        composition = dict(zip(names, [round(1 - sum(shares), 3), *shares], strict=True))
        coldest = max(200.0, *(freezing_point(name) + 5 for name in names))
        T = tuple(round(coldest * (1200 / coldest) ** rng.random() ** 2, 1) for _ in range(2))
        high, low = sorted((round(0.1 * 2000 ** rng.random(), 3) for _ in range(2)), reverse=True)
        P = {"valve": (high, low), "flash": (high, low), "compressor": (round(max(low, high / 10), 3), high)}
        case = Case(kind, model, composition, T, P.get(kind, (high, high)))
        try:
            _, entering, leaving = case.reference()
        except (ValueError, ArithmeticError):
            continue
        if coldest <= leaving.T <= 1200 and (kind != "compressor" or entering.vapour == 1):
            return case


def faults(case, *, as_decisions=False):
    """How flowc's answer differs from the reference by more than the manual promises."""
    result = solve(load_text(case.text(as_decisions=as_decisions)), time_limit=30)
    if result.status != "optimal":
        return [result.status]
    energy, entering, leaving = case.reference()
    found = {name: value.value for name, value in result.values.items()}
    states = [entering, leaving]
    if case.kind == "mixer":
        states.append(fluid(case.composition, case.model or "ideal").at(case.T[1], 1e5 * case.P[0]))
    wrong = [] if any(state.near_critical > 0.005 for state in states) else _differences(case, found, energy, leaving)
    is_noted = any("Peng-Robinson" in str(note) for note in result.notes)
    if case.model is None and energy and "water" not in case.composition and not is_noted:
        real, _, _ = case.reference("peng_robinson")
        # The reference may itself be 1.5 % from flowc's own Peng-Robinson, so only beyond 6.5 % is a note certain.
        if abs(real - found["energy"]) > max(0.065 * abs(real), 10 * HALF_KELVIN) and math.isfinite(real):
            wrong.append(f"no note that Peng-Robinson gives {real:.1f} W, not {found['energy']:.1f}")
    return wrong


def _differences(case, found, energy, leaving):
    wrong = []
    if abs(found["energy"] - energy) > max(0.015 * abs(energy), HALF_KELVIN):
        wrong.append(f"{found['energy']:.1f} W, not {energy:.1f}")
    if abs(found["vapour"] - leaving.vapour) > 0.01:
        wrong.append(f"a vapour fraction of {found['vapour']:.4f}, not {leaving.vapour:.4f}")
    if abs(found["hot"] - leaving.T) > max(0.5, 0.015 * abs(leaving.T - case.T[0])):
        wrong.append(f"{found['hot']:.2f} K, not {leaving.T:.2f}")
    return wrong


if __name__ == "__main__":
    from flowc_runtime.solvers import warm_solvers

    with warm_solvers():
        for number in range(int(sys.argv[1]), int(sys.argv[2])):
            drawn = draw(number)
            try:
                problems = faults(drawn, as_decisions="decisions" in sys.argv)
            except Exception as failure:
                problems = [repr(failure)[:300]]
            if problems:
                print(number, *vars(drawn).values(), problems, flush=True)
        print("done")
