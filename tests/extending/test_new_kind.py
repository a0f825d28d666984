"""One file in the folder of kinds is all that a new kind needs. kinds/pasteuriser.py, beside this, is such a file."""

import sys
from dataclasses import replace
from pathlib import Path

import flowc
import flowc.kinds
import pytest
from flowc.kinds import kind_table
from flowc.plant.kind import VIOLET
from flowc_runtime import SolverFault, solve
from flowc_runtime.lsp.analysis import Documents
from flowc_runtime.lsp.completion import offers
from flowc_runtime.lsp.cursor import Cursor
from flowc_runtime.lsp.hover import hover_text
from flowc_runtime.lsp.meaning import Meaning
from support.flowsheets import errors_in, load_text, solve_text

JUICE = """
material syrup, aqua: t
heat { approach = 10 K }
utility steam: heating { T = 400 K; buy = 30 USD/MWh }
utility brine: cooling { T = 260 K; buy = 5 USD/MWh }
unit drums: source { supplies = syrup; max = 9 t/h; price = 100 USD/t }
unit mains: source { supplies = aqua }
unit line: pasteuriser { dilution = 3; T_cold = 280 K; T_hold = 360 K; cp = 4 kJ/(kg*K) }
unit bottles: sink { price = 50 USD/t }
stream drums -> line.concentrate
stream mains -> line.water
stream line -> bottles
report added = line.water.mass as t/h
report fed = line.inlet.mass as t/h
report heating = steam.bought as MW
report cooling = brine.bought as MW
maximize profit as USD/h
"""
MIXER_TYPE = "type pasteuriser: mixer { max = 4 t/h }"
OLDER_PLANT = """
material milk: t
unit farm: source { supplies = milk }
unit line: pasteuriser
unit shop: sink
stream farm -> line -> shop
maximize shop.inlet.mass as t/h
"""


@pytest.fixture(autouse=True)
def pasteuriser(monkeypatch):
    """Lets the folder beside this file count as part of flowc/kinds, for one test."""
    monkeypatch.setattr(flowc.kinds, "__path__", [*flowc.kinds.__path__, str(Path(__file__).parent / "kinds")])
    kind_table.cache_clear()
    yield kind_table().named["pasteuriser"]
    del sys.modules["flowc.kinds.pasteuriser"], flowc.kinds.pasteuriser
    kind_table.cache_clear()


def meaning_at(marked, tmp_path):
    """What the editor knows at the ‸."""
    before, _, after = marked.partition("‸")
    path = tmp_path / "plant.flow"
    documents = Documents()
    documents.update(path, before + after)
    analysis = documents.analysis(path)
    cursor = Cursor.at(before + after, analysis.files[path], before.count("\n"), len(before.rpartition("\n")[2]))
    return Meaning(cursor, analysis, None)


def test_it_solves_to_the_closed_form():
    """36 t/h is 40 kW/K. The cooling blend heats the cold one to within 10 K, which leaves 0.4 MW on each side."""
    solved = solve_text(JUICE)
    assert solved.values == pytest.approx({"added": 27, "fed": 36, "heating": 0.4, "cooling": 0.4})
    assert solved.objective == pytest.approx(36 * 50 - 9 * 100 - 0.4 * (30 + 5))


def test_its_answer_is_checked_and_reported(tmp_path):
    result = solve(load_text(JUICE))
    assert max(result.closure.mass, result.closure.energy) < 1e-9
    result.save(tmp_path / "result.html")
    assert "pasteuriser" in (tmp_path / "result.html").read_text(encoding="utf-8")


def test_a_wrong_law_is_caught_by_its_own_check(pasteuriser, monkeypatch):
    right = pasteuriser.equations
    monkeypatch.setattr(pasteuriser, "equations", lambda self, unit: right(replace(self, dilution=3.01), unit))
    with pytest.raises(SolverFault, match="the dilution round `line`"):
        solve(load_text(JUICE))


def test_a_wrong_balance_is_caught_by_the_general_check(pasteuriser, monkeypatch):
    def doubling(self, unit):
        unit.balance("outlet", {name: 2 * flow for name, flow in unit.at("inlet").items()})
        unit.require(unit.mass("water") == 3 * unit.mass("concentrate"), "dilution", unit.model.mass_flow)

    monkeypatch.setattr(pasteuriser, "equations", doubling)
    with pytest.raises(SolverFault, match="syrup round `line`"):
        solve(load_text(JUICE))


def test_a_kind_without_equations_cannot_be_used(monkeypatch):
    class Unfinished(flowc.kinds.Kind):
        name = "pasteuriser"

    monkeypatch.setitem(kind_table().named, "pasteuriser", Unfinished)
    with pytest.raises(TypeError, match="equations"):
        load_text(OLDER_PLANT)


def test_a_property_must_be_declared_to_be_read(pasteuriser, monkeypatch):
    monkeypatch.setattr(pasteuriser, "read", lambda unit: unit.properties["holding_time"])
    with pytest.raises(LookupError, match="holding_time"):
        load_text(JUICE)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("T_hold = 360 K", "T_hold = 360 kg", "`T_hold`"),
        ("dilution = 3;", "dilutoin = 3;", "has no property `dilutoin`"),
        ("mains -> line.water", "mains -> line", "has several inlets"),
        ("mains -> line.water", "mains -> bottles", "no stream enters `line.water`"),
        ("line -> bottles", "line.water -> bottles", "which is no outlet"),
    ],
)
def test_mistakes_are_named(right, wrong, message):
    assert message in errors_in(JUICE.replace(right, wrong))[0].message


def test_it_is_optional_and_sized_like_any_unit():
    sized = JUICE.replace("pasteuriser {", "pasteuriser optional { max_size = 20 t/h; fixed_cost = COST USD/h;")
    assert solve_text(sized.replace("COST", "1"))["fed"] == pytest.approx(20)
    assert solve_text(sized.replace("COST", "900")).built == []


def test_its_inlets_have_their_own_temperatures_and_may_be_a_types_ports():
    text = """
    material syrup, aqua: t { heat_capacity = 4 kJ/(kg*K) }
    type plant {
      unit line: pasteuriser { dilution = 3; T_cold = 280 K; T_hold = 360 K; cp = 4 kJ/(kg*K) }
      inlet thick = line.concentrate; inlet thin = line.water; outlet = line
    }
    unit drums: source { supplies = syrup; flow = 1 t/h; T = 340 K }
    unit mains: source { supplies = aqua; T = 300 K }
    unit works: plant
    unit bottles: sink
    stream drums -> works.thick
    stream mains -> works.thin
    stream works -> bottles
    report thin = works.line.water.T as K
    report blend = works.line.outlet.T as K
    """
    assert solve_text(text).values == pytest.approx({"thin": 300, "blend": 310})


def test_it_is_drawn(tmp_path):
    sheet = load_text(JUICE)
    assert [port for _, _, port in sheet.graph.in_edges("line", data="target_port")] == ["concentrate", "water"]
    assert sheet.unusable_units() == {}
    sheet.write_graph(tmp_path / "plant.svg")
    svg = (tmp_path / "plant.svg").read_text(encoding="utf-8")
    assert all(text in svg for text in ("pasteuriser", "to concentrate", "to water", VIOLET[0]))


def test_it_is_exported():
    model = flowc.compile(load_text(JUICE))
    assert "dilution" in model.to_gams(without=["all"])
    assert "dilution" in model.to_listing()


@pytest.mark.parametrize(
    ("typed", "word", "help"),
    [
        ("unit next: ‸", "pasteuriser", "dilutes a concentrate, heats the blend and cools it again"),
        ("unit next: pasteuriser { ‸", "T_hold", "what the blend is heated to"),
        ("unit next: pasteuriser { ‸", "max_size", "the largest size"),
        ("stream mains -> line.‸", "water", "what dilutes it"),
    ],
)
def test_it_is_completed(typed, word, help, tmp_path):
    assert (word, help) in [(offer.word, offer.help) for offer in offers(meaning_at(JUICE + typed, tmp_path))]


@pytest.mark.parametrize(
    ("marked", "text"),
    [
        ("pasteur‸iser", "pasteuriser: dilutes a concentrate, heats the blend and cools it again"),
        ("dilu‸tion", "dilution: mass of water per mass of concentrate"),
        ("stream li‸ne", "line: pasteuriser\nconcentrate: syrup\nwater: aqua\noutlet: syrup, aqua"),
        ("line.wa‸ter", "line.water: a port\ncarries aqua"),
    ],
)
def test_it_is_hovered(marked, text, tmp_path):
    assert hover_text(meaning_at(JUICE.replace(marked.replace("‸", ""), marked, 1), tmp_path)) == text


@pytest.mark.parametrize("declaration", [MIXER_TYPE, f"if true {{ {MIXER_TYPE} }}"])
def test_a_flowsheets_own_type_of_that_name_wins(declaration, tmp_path):
    text = OLDER_PLANT + declaration
    assert solve_text(text).objective == pytest.approx(4)
    assert "dilutes" not in hover_text(meaning_at(text.replace(": pasteuriser", ": pasteur‸iser"), tmp_path))
