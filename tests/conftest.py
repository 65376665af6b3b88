import gc
import os
import shutil
from functools import cache

import pytest

from tests.support.sites import Shop


def pytest_configure(config):
    """Tests run a process per core, where the libraries' own threads only get in each other's way."""
    if getattr(config.option, "numprocesses", None):
        os.environ.setdefault("POLARS_MAX_THREADS", "1")
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """Spares the garbage collector from scanning every imported object again and again."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def one_database_thread():
    """On a few rows, handing a query to another thread takes longer than running it."""
    from pipelines.store import opening

    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(opening._CONFIG, "threads", 1)
        yield


@pytest.fixture(autouse=True)
def own_dagster_history(monkeypatch):
    """A developer's Dagster history is not for tests to write in."""
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    monkeypatch.delenv("RESTOCK_SITE", raising=False)
    monkeypatch.setenv("DAGSTER_DISABLE_TELEMETRY", "1")


@pytest.fixture
def shop(tmp_path):
    return Shop(tmp_path / "shop")


@pytest.fixture(scope="session")
def prepared_sites(tmp_path_factory):
    return cache(lambda prepare: prepare(Shop(tmp_path_factory.mktemp("shop"))))


@pytest.fixture
def prepared(prepared_sites, tmp_path):
    """Gives a copy of the shop that `prepare(shop)` returns, which is called only once."""
    return lambda prepare: prepared_sites(prepare).copy(tmp_path / "prepared")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    quiet = [
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture
def buyer_of():
    """Opens a shop's workbench in this process."""
    from pipelines.workbench import Workbench
    from tests.support.workbench import Buyer

    opened = []

    def open_workbench(shop, **options):
        opened.append(Workbench(shop.site()))
        return Buyer(opened[-1], **options)

    yield open_workbench
    for each in opened:
        each.close()
