"""Random blending plants with scenarios, as text. Each choice of traits stresses another part of a decomposition."""

import random

OPERATIONS = ("linear", "pooled", "switched", "curved")
SIZINGS = ("proportional", "catalogue", "concave", "optional")


def blending_plant(seed, operation, sizing, scenarios=3, *, contract=False, turndown=False, risk=False):
    """Without a `contract`, the scenarios differ in prices alone. With one, small designs are infeasible."""
    rng = random.Random(seed)

    def sized(load="inlet.mass"):
        rate = rng.uniform(0.5, 2.5)
        law = f"{100 * rate:.0f} USD * (size / 100 t/yr)^0.6"
        steps = sorted(rng.sample(range(20, 200, 10), 2))
        cost = {
            "proportional": f"fixed_cost = {rate:.2f} USD/t * size",
            "catalogue": f"sizes = [0 t/yr, {steps[0]} t/yr, {steps[1]} t/yr, 260 t/yr]; capex = {law}",
            "concave": f"capex = {law}",
            "optional": f"max_size = 260 t/yr; capex = {rng.randint(20, 90)} USD + {rate / 2:.2f} USD*yr/t * size",
        }[sizing]
        return f"load = {load}; {cost}" + ("; turndown = 40 %" if turndown else "")

    weights = [rng.randint(1, 4) for _ in range(scenarios)]
    rows = [
        f"| s{index} | {weight}/{sum(weights)} | {rng.uniform(5, 9):.1f} | {rng.uniform(9, 14):.1f} | "
        f"{rng.uniform(14, 21):.1f} | {rng.randint(10, 90)} |"
        for index, weight in enumerate(weights)
    ]
    optional = " optional" if sizing == "optional" else ""
    lines = [
        "material oil, sulfur: t",
        "economics { capital_charge = 100 % }",
        "scenarios market {",
        "| name | weight | sour [USD/t] | regular [USD/t] | premium [USD/t] | contract [t/yr] |",
        *rows,
        "}",
        "unit sour: source { mass_fractions = {sulfur: 3 %, oil: rest}; price = market.sour }",
        f"unit sweet: source {{ mass_fractions = {{sulfur: 1 %, oil: rest}}; price = {rng.randint(13, 16)} USD/t }}",
        f"unit plain: source {{ mass_fractions = {{sulfur: 2 %, oil: rest}}; price = {rng.randint(9, 11)} USD/t; "
        f"{sized('outlet.mass').replace('max_size = 260 t/yr; ', '')} }}",
        "unit regular: sink { price = market.regular; max = 100 t/yr; require inlet.w[sulfur] <= 2.5 % }",
        "unit premium: sink { price = market.premium; max = 160 t/yr; require inlet.w[sulfur] <= 1.5 % }",
        f"unit pool: mixer{optional} {{ {sized()} }}",
        "stream sour, sweet -> pool",
        "stream plain -> regular, premium",
    ]
    if operation == "pooled":
        lines.append("stream pool -> regular, premium")
    else:
        lines += [
            "stream pool -> premium",
            f"unit tank: mixer{optional} {{ {sized()} }}",
            "stream sour -> tank -> regular",
        ]
    extra = ""
    if operation == "switched":
        lines += ["var on: binary", "require sweet.outlet.mass <= 260 t/yr * on"]
        extra = f" - {rng.randint(50, 300)} USD/yr * on"
    if operation == "curved":
        extra = f" - {rng.randint(50, 200)} USD/yr * (sweet.outlet.mass / 100 t/yr)^0.7"
    if contract:
        lines.append("require contract: premium.inlet.mass >= market.contract")
    aim = "0.5 * profit - 0.5 * cvar(cost, 60 %)" if risk else "profit"
    return "\n".join([*lines, f"maximize {aim}{extra}", "report pool_size = pool.size"])


def pooling_plant(seed, scenarios, sizing="catalogue", supplies=1):
    """Two pools and two impurities. The scenarios differ in prices, and take turns at `supplies` levels of supply."""
    rng = random.Random(seed)
    law = "capex = {} USD * (size / 50 t/yr)^0.6"
    law = f"sizes = [0 t/yr, 20 t/yr, 45 t/yr, 90 t/yr]; {law}" if sizing == "catalogue" else law
    lines = ["material oil, sulfur, wax: t", "economics { capital_charge = 100 % }", "scenarios market {"]
    lines.append("| name | supply | p0 | p1 | p2 |")
    for index in range(scenarios):
        factors = " | ".join(f"{rng.uniform(0.75, 1.25):.2f}" for _ in range(3))
        lines.append(f"| s{index} | {0.8 ** (index % supplies):.2f} | {factors} |")
    lines.append("}")
    lines += [f"unit pool{i}: mixer {{ load = inlet.mass; {law.format(rng.randint(40, 160))} }}" for i in range(2)]
    for feed in range(5):
        shares = f"sulfur: {rng.uniform(0.5, 5):.2f} %, wax: {rng.uniform(0.5, 5):.2f} %, oil: rest"
        limits = f"price = {rng.randint(2, 10)} USD/t; max = market.supply * {rng.randint(20, 60)} t/yr"
        lines.append(f"unit f{feed}: source {{ mass_fractions = {{{shares}}}; {limits} }}")
        lines.append(f"stream f{feed} -> pool{feed % 2}")
    for index in range(3):
        limits = "; ".join(f"require inlet.w[{name}] <= {rng.uniform(2.2, 4.2):.2f} %" for name in ("sulfur", "wax"))
        market = f"price = market.p{index} * {rng.randint(12, 25)} USD/t; max = {rng.randint(10, 40)} t/yr"
        lines += [f"unit p{index}: sink {{ {market}; {limits} }}", f"stream pool0, pool1 -> p{index}"]
    return "\n".join([*lines, "maximize profit"])
