"""Whatever befalls a run, the next one succeeds and the warehouse gets exactly one whole order."""

import hashlib
import os
import signal

import dagster as dg
import duckdb
import pytest

from tests.support.faults import Consumer, Run
from tests.support.sites import on

pytestmark = pytest.mark.end_to_end

ORDER = f"order-{on(0)}-r1"
FINISH = "pipelines.planning.day:Day.mark_finished"
STAGES = [
    ("os:rename", "dagster.new"),
    ("os:replace", "new.duckdb"),
    ("pipelines.store.queries:Store.insert", "ingest."),
    *((FINISH, step) for step in ("items", "forecast", "order_options", "allocation", "order")),
    ("os:replace", "report.html"),
    ("pipelines.orders.publishing:stage_and_commit", ""),
    ("pipelines.orders.outbox:write_durably", f"{ORDER}.json"),
    ("os:replace", "published/ledger"),
    ("os:replace", f"published/{ORDER}.json"),
]
AFTER_THE_COMMITMENT = [
    ("os:replace", f"outbox/{ORDER}-odoo.csv"),
    ("os:replace", f"outbox/{ORDER}.csv"),
    ("os:replace", f"outbox/{ORDER}.json"),
    ("shutil:rmtree", "staging"),
    ("pipelines.store.queries:Store.insert", "published.revisions"),
]


@pytest.fixture
def ready(shop):
    return shop.by_fifties(("A", "B")).configure(publish={"formats": ["odoo"]})


def run(shop, fault=None):
    return Run(shop, "run", "--date", on(0), fault=fault)


def assert_one_whole_order(shop, consumer):
    ((manifest, files),) = consumer.taken
    assert manifest["files"] == {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    assert [line.split(",")[4:6] for line in files[f"{ORDER}.csv"].decode().splitlines()[1:]] == [
        ["A", "50"],
        ["B", "50"],
    ]
    assert list((shop.root / "outbox").iterdir()) == []
    assert shop.sql("SELECT sku, quantity FROM published.standing_lines ORDER BY 1") == [("A", 50), ("B", 50)]
    assert shop.sql("SELECT count(*), sum(quantity) FROM demand") == [(120, 600)]


def test_killed_at_each_stage_up_to_the_commitment(ready):
    """Each run must get past the point at which the one before it was killed."""
    with Consumer(ready.root / "outbox") as consumer:
        for point in STAGES:
            killed = run(ready, ("kill", *point))
            assert killed.wait() == -signal.SIGKILL, (point, killed.output)
            assert consumer.taken == []
        last = run(ready)
        assert last.wait() == 0, last.output
    assert_one_whole_order(ready, consumer)
    with dg.DagsterInstance.from_config(str(ready.root / ".restock" / "dagster")) as instance:
        statuses = [each.status.value for each in instance.get_runs()]
    assert statuses[0] == "SUCCESS" and set(statuses[1:]) == {"FAILURE"}  # none keeps a place in the queue


@pytest.mark.parametrize("point", AFTER_THE_COMMITMENT, ids=lambda point: point[1])
def test_killed_after_the_commitment(ready, point):
    with Consumer(ready.root / "outbox") as consumer:
        assert run(ready, ("kill", *point)).wait() == -signal.SIGKILL
        last = run(ready)
        assert last.wait() == 0, last.output
    assert_one_whole_order(ready, consumer)


def test_a_full_disk(ready):
    with Consumer(ready.root / "outbox") as consumer:
        for point in [(FINISH, "forecast"), ("pipelines.orders.publishing:stage_and_commit", "")]:
            failed = run(ready, ("fill", *point))
            assert failed.wait() == 1
            assert "disk is full" in failed.output and "Traceback" not in failed.output
        assert consumer.taken == []
        assert run(ready).wait() == 0
    assert_one_whole_order(ready, consumer)


def test_two_runs_and_a_backfill_at_once(ready):
    ready.stock(-1, {"A": 7, "B": 7})
    with Consumer(ready.root / "outbox") as consumer:
        runs = [run(ready), Run(ready, "backfill", "--from", on(-1), "--to", on(0)), run(ready)]
        assert [each.wait() for each in runs] == [0, 0, 0], [each.output for each in runs]
    assert_one_whole_order(ready, consumer)


def test_a_bi_tool_holding_the_database_is_named(ready):
    ready.configure(storage={"busy_wait_seconds": 0.5}).plan()
    with Consumer(ready.root / "outbox") as consumer:
        with duckdb.connect(str(ready.root / "restock.duckdb"), read_only=True):
            blocked = run(ready)
            assert blocked.wait() == 1
        assert f"(PID {os.getpid()})" in blocked.output and "Traceback" not in blocked.output
        assert run(ready).wait() == 0
    assert_one_whole_order(ready, consumer)


def killed_before_the_outbox(shop):
    shop.by_fifties(("A", "B")).configure(defaults={"lead_days": 6})
    assert run(shop, ("kill", "os:replace", f"outbox/{ORDER}.csv")).wait() == -signal.SIGKILL
    return shop


def bought(shop):
    return sorted((name, row["sku"], row["quantity"]) for name, rows in shop.take().items() for row in rows)


def test_a_committed_order_outlasts_a_what_if_and_a_withdrawal(prepared):
    shop = prepared(killed_before_the_outbox)
    assert {line["state"] for line in shop.orders()} == {"staged"}
    shop.export("overrides.csv", "date sku quantity", [(on(0), "A", 100)]).plan(capital=9000.0)
    assert shop.restock("withdraw", "overrides.csv").status == 0 and shop.outbox() == {}
    assert shop.publish()["published"] and bought(shop) == [(ORDER, "A", "50"), (ORDER, "B", "50")]


@pytest.mark.parametrize(
    ("cancelled", "next_run", "sent"),
    [(None, 1, 0), (None, 21, 21), ([], 1, 1), (["A"], 1, 1), ([], 0, 0)],
    ids=["the next day", "three weeks later", "cancelled", "cancelled in part", "cancelled and run again"],
)
def test_a_committed_order_that_is_cancelled_or_stale_is_not_bought_twice(
    prepared, cancelled, next_run, sent
):
    shop = prepared(killed_before_the_outbox).selling(("A", "B"), days=range(-59, 22))
    if cancelled is not None:
        assert "had not reached the outbox" in shop.restock("cancel", "--date", on(0), *cancelled).out
    shop.stock(next_run, {"A": 0, "B": 0}).publish(next_run)
    assert bought(shop) == [(f"order-{on(sent)}-r1", sku, "50") for sku in "AB"]
    assert shop.sql("SELECT sum(quantity) FROM published.standing_lines") == [(100,)]
