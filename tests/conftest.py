import pytest

from tests.support.sites import Shop


@pytest.fixture(autouse=True)
def own_dagster_history(monkeypatch):
    """A developer's Dagster history is not for tests to write in."""
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    monkeypatch.delenv("RESTOCK_SITE", raising=False)
    monkeypatch.setenv("DAGSTER_DISABLE_TELEMETRY", "1")


@pytest.fixture
def shop(tmp_path):
    return Shop(tmp_path / "shop")
