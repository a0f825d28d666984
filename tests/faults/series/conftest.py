import pytest
from support.series import read_periods


@pytest.fixture
def periods(tmp_path):
    """Reads text as the file of a `periods` table."""

    def read(text, block="", value="1", name="step"):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return read_periods(tmp_path / "a.csv", block, value, name)

    return read


@pytest.fixture
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path
