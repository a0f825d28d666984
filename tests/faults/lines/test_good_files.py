"""The bundled flowsheets raise no warning. The manual's examples are held to the same in test_docs.py."""

import flowc
import pytest
from flowc.lowering.driver import lower
from support.flowsheets import FLOWSHEETS

PLANTS = sorted([*FLOWSHEETS.glob("*.flow"), *FLOWSHEETS.glob("cases/*.flow")])


@pytest.mark.parametrize("path", PLANTS, ids=lambda path: path.stem)
def test_a_bundled_flowsheet_has_no_warning(path):
    sheet = flowc.load(path)
    assert sheet.warnings == ()
    assert lower(sheet._plant).readouts.warnings == ()
