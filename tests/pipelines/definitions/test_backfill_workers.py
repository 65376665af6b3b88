"""A long backfill's days are planned in other processes, with the results that this one would get."""

import subprocess
import sys

import pytest

from pipelines.cluster import days
from pipelines.definitions import planning, resources
from pipelines.errors import RestockError
from pipelines.planning.day import STEPS
from pipelines.store import open_store
from pipelines.store.plans import plan_tables
from tests.support.runs import launch
from tests.support.sites import Shop, on

pytestmark = pytest.mark.slow

BACKFILL = ("backfill", "--from", on(-2), "--to", on(0))
WEBHOOK = "http://127.0.0.1:9/secret-token"


@pytest.fixture(autouse=True)
def two_workers_for_three_days(monkeypatch):
    monkeypatch.setattr(resources, "LEAST_DAYS", 3)
    for module in (resources, days):
        monkeypatch.setattr(module, "cores", lambda: 2)


@pytest.fixture
def short_of_cash(shop):
    shop.selling(("A", "B")).configure(money={"daily_budget": 600, "credit_limit": 100})
    shop.export("demand.csv", "date sku quantity", [(on(-n), s, n % 5 + 3) for n in range(70) for s in "AB"])
    for offset in (-2, -1):
        shop.stock(offset, {"A": 1, "B": -offset})
    return shop


def results(shop):
    with open_store(shop.site()) as store:
        rows = {  # As text, since no NaN equals another.
            name: list(map(repr, store.rows(f"FROM {name} ORDER BY ALL"))) for name in plan_tables(store)
        }
    return rows, {path.relative_to(shop.root): path.read_bytes() for path in shop.root.glob("plans/*/*")}


def test_workers_give_the_same_tables_and_files(short_of_cash, tmp_path, monkeypatch):
    shop, run_in_processes = short_of_cash.configure(alerts={"webhook": WEBHOOK}), days.run_in_processes
    alone = shop.copy(tmp_path / "alone")
    with monkeypatch.context() as patch:
        patch.setattr(resources, "LEAST_DAYS", 4)
        assert alone.restock(*BACKFILL).status == 0

    def checked(*arguments):
        assert WEBHOOK not in (shop.root / ".restock" / "backfill" / "restock.toml").read_text()
        opening = [sys.executable, "-c", "import duckdb; duckdb.connect('restock.duckdb')"]
        assert b"lock" in subprocess.run(opening, cwd=shop.root, capture_output=True).stderr
        return run_in_processes(*arguments)

    monkeypatch.setattr(days, "run_in_processes", checked)
    for step in ("make_items", "finish_forecast", "finish_options"):
        monkeypatch.setattr(planning, step, None)  # This process must not do them.
    assert shop.restock(*BACKFILL).status == 0
    rows, files = results(shop)
    assert (rows, files) == results(alone) and len(files) == 9 and rows["order_lines"] and rows["outlook"]
    assert list(shop.site().models.iterdir()) and not (shop.root / ".restock" / "backfill").exists()


def test_a_days_error_names_the_site_and_not_a_workers_copy(short_of_cash):
    short_of_cash.export("prices.csv", "date sku unit_cost price", [(on(-1), "A", 10, 15)])
    result = short_of_cash.restock(*BACKFILL)
    assert result.status == 2 and f"No item has a price on {on(-2)}" in result.err
    assert str(short_of_cash.root / "inbox") in result.err


def test_no_plan_is_changed_if_the_workers_fail(short_of_cash, monkeypatch):
    calls = []

    def killed(*arguments):
        calls.append(arguments)
        raise RestockError("A process of this run ended with the status -9.")

    monkeypatch.setattr(days, "run_in_processes", killed)
    short_of_cash.plan()
    before = short_of_cash.sql("FROM plan_steps ORDER BY ALL")
    result = short_of_cash.restock(*BACKFILL)
    assert result.status == 1 and "status -9" in result.err and len(calls) == 1
    assert short_of_cash.sql("FROM plan_steps ORDER BY ALL") == before


def test_workers_wait_for_the_inbox_although_funds_reads_no_selected_table(short_of_cash):
    shop = short_of_cash
    shop.plan()
    shop.stock(0, {"A": 777, "B": 0})
    assert launch(shop, ["stock", *STEPS], days=(-2, 0)).success
    assert shop.sql(f"SELECT on_hand FROM items WHERE date = '{on(0)}' AND sku = 'A'") == [(777,)]


def test_settings_that_have_become_unreadable_are_not_copied(shop, tmp_path):
    site = shop.site()
    for text in ("[site", "[site]\nnonsense = 1"):
        (shop.root / "restock.toml").write_text(text)
        (folder := tmp_path / f"copy-{len(text)}").mkdir()
        assert days._copy_site(site, None, folder) is None


def test_a_worker_imports_nothing_from_the_current_folder(tmp_path, monkeypatch):
    (tmp_path / "pipelines").mkdir()
    (tmp_path / "pipelines" / "__init__.py").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(filter(None, sys.path)))
    site = Shop(tmp_path / "site").site()
    with open_store(site):
        pass
    task = days.DaysTask(str(site.root), (on(0),), {}, with_outlook=False, threads=1)
    assert days.run_in_processes([task], 1, lambda _: None)[0]["days"]["date"].to_list() == [on(0)]
