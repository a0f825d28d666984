"""Nine instances of the fewest matches, with their published utility costs and optima.

From Letsios, Kouyialis and Misener, Comput. Chem. Eng. 113 (2018) 57, who collected those of Furman and Sahinidis
(2004) and of Chen, Grossmann and Miller (2015). They give no units: here they are degC, kW/K and USD/(kW yr).
"""

from typing import NamedTuple


class Instance(NamedTuple):
    cost: float
    matches: int
    streams: str
    """Supply, target and CP of each."""
    utilities: str
    """Inlet, outlet and price of each. One that cools down is heating."""

    def flowsheet(self):
        lines = ["heat { approach = 10 K; network = fewest_matches }", "minimize cost"]
        for number, (supply, target, CP) in enumerate(map(str.split, self.streams.split(","))):
            lines.append(f"unit S{number}: duty {{ T_in = {supply} degC; T_out = {target} degC; CP = {CP} kW/K }}")
        for number, (inlet, outlet, price) in enumerate(map(str.split, self.utilities.split(","))):
            service = "heating" if float(inlet) > float(outlet) else "cooling"
            ends = f"T_in = {inlet} degC; T_out = {outlet} degC"
            lines.append(f"utility U{number}: {service} {{ {ends}; buy = {price} USD/(kW*yr) }}")
        return "\n".join(lines)


INSTANCES = {
    "4sp1": Instance(
        0.383275, 5, "320 200 16.67, 480 280 20, 140 320 14.45, 240 500 11.53", "540 539 0.001, 100 180 5e-05"
    ),
    "6sp-gg1": Instance(
        0, 3, "300 200 10, 200 190 100, 190 170 50, 160 180 50, 180 190 100, 190 230 25", "350 349 1, 30 50 1"
    ),
    "7sp-cm1": Instance(
        293.507,
        10,
        "626 586 9.802, 620 519 2.931, 528 353 6.161, 497 613 7.179, 389 576 0.641, 326 386 7.627, 313 566 1.69",
        "650 649 1, 293 308 1",
    ),
    "8sp-fs1": Instance(
        4645.2,
        11,
        "109 40 42.03, 295 45 3.24, 271 60 10.89, 287 60 1.98, 361 190 31.58, 66 340 40.51, 10 95 4.7, 137 138 1000",
        "370 369 1, 10 11 1",
    ),
    "10sp1": Instance(
        324.8985,
        10,
        "320 200 16670, 480 280 20000, 440 150 28000, 520 300 23800, 390 150 33600, 140 320 14450, 240 431 11530, "
        "100 430 16000, 180 350 32760, 200 400 26350",
        "100 101 5e-05",
    ),
    "15sp-tkm": Instance(
        514246.1,
        19,
        "137 14 5.3, 135 66 16.8, 111 110 3327, 105 95 135.4, 76 66 134.6, 75 74 928, 66 65 840, 65 64 12000, "
        "37 14 324, 4 112 56.6, 76 100 108.1, 70 90 205, 38 85 18.4, 45 70 280.1, 4 45 314",
        "150 149 88, 0 2 1",
    ),
    "28sp-as1": Instance(
        8590.76,
        30,
        "230 80 30, 200 40 45, 110 45 0.1, 115 40 0.1, 105 40 0.1, 110 42 0.1, 117 48 0.1, 103 50 0.12, "
        "110 45 0.1, 115 40 0.1, 105 40 0.1, 110 42 0.1, 117 48 0.1, 103 50 0.1, 115 42 0.1, 117 43 0.1, "
        "40 180 40, 140 280 60, 170 270 0.1, 175 265 0.1, 180 275 0.1, 168 277 0.1, 181 267 0.1, 170 270 0.1, "
        "175 265 0.1, 180 275 0.1, 168 277 0.1, 181 267 0.1",
        "300 230 1, 10 50 1",
    ),
    "balanced5": Instance(
        22460,
        14,
        "400 120 1, 340 120 2, 380 150 1.5, 300 100 2.5, 420 160 1.7, 160 400 1.5, 100 250 1.3, 50 300 2.5, "
        "200 380 2.8, 150 450 1.9",
        "500 499 80, 350 349 50, 20 21 20",
    ),
    "unbalanced5": Instance(
        89500,
        16,
        "400 120 6, 340 120 2, 380 150 0.5, 300 100 8, 420 160 3, 160 400 14, 100 250 3, 50 300 0.4, 200 380 2.5, "
        "150 450 2",
        "500 499 80, 350 349 50, 20 21 20",
    ),
}
